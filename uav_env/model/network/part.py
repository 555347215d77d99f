"""What every part of the ground network has: a change to the links' rates, or to what arrives."""

from typing import Any

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.sizes import MAX_GROUND_SITES, MAX_LINKS, check_limit
from uav_env.model.channel.links import Links
from uav_env.model.network.budget import GainsTo, LinkBudget
from uav_env.model.observed import ObservationField, Units
from uav_env.model.part import Part
from uav_env.model.state import RadioStep, State

NEAREST = 3  # the sites of each kind whose places a UAV observes


class GroundPart(Part):
    """The scorer, the scheduling LP and the refiner all get its effect from `amend`."""

    def amend(self, budget: LinkBudget, links: Links, gains_to: GainsTo) -> LinkBudget:
        """The budget of the slots of `links`, with this part's effect."""
        raise NotImplementedError

    def start(self, state: State) -> RadioStep:
        raise NotImplementedError

    @property
    def meets_the_uavs(self) -> bool:
        """Whether it has links of its own with the UAVs, which follow the scenario's channel."""
        return False

    @property
    def has_ground_links(self) -> bool:
        """Whether `ground_loss_exponent` matters to it."""
        return False


class Sites(GroundPart):
    """Things of one kind at fixed places on the ground. Its only key lists them."""

    @property
    def places_m(self) -> Array:
        """(sites, 2)."""
        raise NotImplementedError

    def check(self) -> None:
        [name], scenario, count = self.keys, self.scenario, len(self.places_m)
        check_limit(name, count, MAX_GROUND_SITES)
        links = scenario.n_slots * (scenario.n_uavs + scenario.n_users) * count
        check_limit(f"slots x (UAVs + users) x {name}", links, MAX_LINKS)

    def observation_unit(self, name: str, units: Units) -> Array | float:
        return units.length_m

    def recovered(self, name: str, observed: Array, user_rates: Array) -> Array:
        return np.reshape(observed, (-1, NEAREST, 2))


def offsets_field(name: str, key: str, farthest: float) -> ObservationField:
    """From each UAV to the `NEAREST` sites. Each kind needs a bound of its own: see `layout_of`."""
    return ObservationField(
        f"{name}_offsets",
        per="uav",
        width=2 * NEAREST,
        low=-farthest,
        high=farthest,
        quantity="length",
        physical_name=f"{name}_offsets_m",
        brought_by=key,
    )


def none_if_empty(sites: Any) -> Any:
    """An empty list of sites poses the same problem as none, so it is stored alike."""
    return sites or None
