"""Eavesdroppers on the ground, and so secrecy rates."""

from functools import cached_property
from typing import Annotated, TypeAlias

import numpy as np
from pydantic import AfterValidator, BeforeValidator

from uav_env.base.arrays import Array
from uav_env.base.formulas import Number, most_cost
from uav_env.base.sizes import MAX_LINKS, check_limit
from uav_env.model.channel.links import Links
from uav_env.model.keys import Points, key
from uav_env.model.network import Network
from uav_env.model.network.budget import GainsTo, LinkBudget
from uav_env.model.network.ground_loss import GroundLoss
from uav_env.model.network.jammers import Jammers
from uav_env.model.network.part import Sites, none_if_empty, offsets_field
from uav_env.model.network.site import as_list
from uav_env.model.state import RadioStep, State

Places: TypeAlias = Annotated[Points, BeforeValidator(as_list), AfterValidator(none_if_empty)]


class Eavesdroppers(Sites):
    """A link's secrecy rate is its rate less the best eavesdropper's, and at least 0.

    An eavesdropper suffers the jammers, and on a downlink also the other servers' interference.
    """

    eavesdroppers_m: Places | None = key(
        None,
        "The [x, y] position of each eavesdropper on the ground, in metres. Each link's rate "
        "becomes its secrecy rate.",
        example=[[900, -700], [-800, -600]],
    )

    observation_fields = (offsets_field("eavesdropper", "eavesdroppers_m", farthest=25.0),)

    @cached_property
    def places_m(self) -> Array:
        return np.reshape(self.eavesdroppers_m or (), (-1, 2))

    @cached_property
    def network(self) -> Network:
        return Network(self.scenario)

    @cached_property
    def noise_rises(self) -> Array:
        """Each eavesdropper's noise and jamming, over the noise alone."""
        return Jammers(self.scenario).noise_rises(self.places_m)

    @property
    def meets_the_uavs(self) -> bool:
        return self.network.uavs_transmit

    @property
    def has_ground_links(self) -> bool:
        return not self.network.uavs_transmit or Jammers(self.scenario).is_used

    def check(self) -> None:
        super().check()
        links = self.scenario.n_slots * self.network.n_servers * len(self.places_m)
        check_limit("slots x servers x eavesdroppers_m", links, MAX_LINKS)

    def user_gains(self, users_m: Array) -> Array:
        """From each user (..., users, 2) to the eavesdropper that hears it best, after jamming."""
        gains = GroundLoss(self.scenario).gains(self.places_m, users_m)
        return np.asarray((gains / self.noise_rises[:, None]).max(axis=-2))

    def amend(self, budget: LinkBudget, links: Links, gains_to: GainsTo) -> LinkBudget:
        network = self.network
        if network.uavs_transmit:
            gains = network.stations.gains_to(self.places_m, gains_to(self.places_m))
            gains = gains / self.noise_rises
        else:
            gains = self.user_gains(links.users_m)[..., None, :]

        def leaked_rates(power_w: Number) -> Number:
            if network.uavs_transmit:
                return most_cost(network.rates(gains, power_w))[..., None]
            return np.log2(1 + power_w[..., None] * gains / self.scenario.noise_w)

        return budget.replace(leaked_rates=leaked_rates)

    def start(self, state: State) -> RadioStep:
        from uav_env.model.network.eavesdroppers import step

        network, places_m = self.network, self.places_m
        if not network.uavs_transmit:
            return step.OverheardUsers(state, places_m, self.user_gains)
        channel, station_gains = self.scenario.model.channel, network.stations.gains(places_m)
        return step.OverheardServers(
            state, places_m, self.noise_rises, channel, station_gains, network.is_band_shared
        )
