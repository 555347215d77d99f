"""The link between each UAV and the ground stations, which limits what the UAV can carry."""

import functools
from typing import Literal

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError
from uav_env.base.formulas import Number
from uav_env.model.channel.links import Links
from uav_env.model.channel.path_loss import PathLoss
from uav_env.model.flight import squares
from uav_env.model.keys import PaperKeys, key
from uav_env.model.network import Network
from uav_env.model.network.backhaul.equations import backhaul_snr
from uav_env.model.network.budget import GainsTo, LinkBudget
from uav_env.model.network.part import GroundPart
from uav_env.model.observed import ObservationField, Units
from uav_env.model.state import RadioStep, State

RATES = ObservationField(
    "backhaul_rates",
    per="uav",
    high=8.0,
    quantity="rate",
    physical_name="backhaul_rates",
    brought_by="backhaul",
)


class Backhaul(GroundPart):
    """Each UAV has a band of its own to its best station, in line of sight and at its power."""

    backhaul: Literal["direct", "buffered"] | None = key(
        None,
        "How the UAVs reach the stations. With 'direct', a UAV carries in each slot no more than "
        "its link with the best station. With 'buffered', it may store bits. If it is not set, "
        "the backhaul has no limit.",
    )

    observation_fields = (RATES,)

    def __init__(self, scenario: PaperKeys) -> None:
        super().__init__(scenario)
        self._network = Network(scenario)

    @property
    def fetches_ahead(self) -> bool:
        return self.backhaul == "buffered" and self._network.uavs_transmit

    @property
    def ferries(self) -> bool:
        """Whether a UAV carries what it has collected, until it can hand it on."""
        return self.backhaul == "buffered" and not self._network.uavs_transmit

    @property
    def snrs_at_1_m(self) -> Array:
        """Of each station's link with a UAV."""
        scenario = self.scenario
        return self._network.stations.powers_w * scenario.reference_gain / scenario.noise_w

    def check(self) -> None:
        if not self._network.stations.is_used:
            raise InputError(
                'backhaul needs stations, such as [{"at_m": [0, 0], "serves": false}] for one '
                "that only gives the backhaul"
            )
        if self.fetches_ahead and self.scenario.model.traffic.arrivals.has_arrivals:
            raise InputError(
                "a buffered backhaul on a downlink cannot be combined with arrival_bps, as a UAV "
                "would fetch bits that do not exist yet: use backhaul='direct'"
            )

    def snrs(self, uavs_m: Number, heights_m: Number) -> Number:
        """Of UAVs at (..., uavs, 2) and heights (..., uavs, 1): (..., uavs, stations)."""
        stations, exponent = self._network.stations, PathLoss(self.scenario).path_loss_exponent
        ground2 = squares(uavs_m[..., None, :] - stations.places_m)
        distance2 = ground2 + (heights_m - stations.heights_m) ** 2
        return backhaul_snr(distance2, self.snrs_at_1_m, exponent)

    def best_masts_m(self, places_m: Array) -> Array:
        """The place of the best station for a UAV above each of some places (places, 2)."""
        best = self.snrs(places_m, self.scenario.altitude_m).argmax(axis=-1)
        return np.asarray(self._network.stations.places_m[best])

    def amend(self, budget: LinkBudget, links: Links, gains_to: GainsTo) -> LinkBudget:
        snrs = self.snrs(links.uavs_m, links.height_m)
        best = functools.reduce(np.maximum, (snrs[..., at] for at in range(snrs.shape[-1])))
        return budget.replace(backhaul_rates=np.log2(1 + best))

    def start(self, state: State) -> RadioStep:
        from uav_env.model.network.backhaul.step import BackhaulStep

        stations, exponent = self._network.stations, PathLoss(self.scenario).path_loss_exponent
        masts = np.c_[stations.places_m, stations.heights_m, self.snrs_at_1_m]
        return BackhaulStep(state, masts, exponent)

    def observation_unit(self, name: str, units: Units) -> float:
        return units.rate
