"""Jammers on the ground, on the users' band."""

from functools import cached_property
from typing import Annotated, TypeAlias

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from uav_env.base.arrays import Array
from uav_env.base.sizes import MAX_POWER_W
from uav_env.model.channel.links import Links
from uav_env.model.keys import key
from uav_env.model.network import Network
from uav_env.model.network.budget import GainsTo, LinkBudget
from uav_env.model.network.ground_loss import GroundLoss
from uav_env.model.network.part import Sites, none_if_empty, offsets_field
from uav_env.model.network.site import Site, as_list
from uav_env.model.state import RadioStep, State


class Jammer(Site, frozen=True):
    """One jammer."""

    example = '{"at_m": [200, 300], "power_w": 1}'

    power_w: float = Field(ge=0, le=MAX_POWER_W, strict=True)


JammersKey: TypeAlias = Annotated[
    tuple[Jammer, ...],
    Field(fail_fast=True),
    BeforeValidator(as_list),
    AfterValidator(none_if_empty),
]


class Jammers(Sites):
    """They add to the noise of whoever listens: the users, or on an uplink the servers."""

    jammers: JammersKey | None = key(
        None,
        "Jammers on the ground, which send noise on the users' band: a list of tables with at_m "
        "and power_w.",
        example=[{"at_m": [200, 300], "power_w": 1}],
    )

    observation_fields = (offsets_field("jammer", "jammers", farthest=20.0),)

    @cached_property
    def places_m(self) -> Array:
        return np.reshape([each.at_m for each in self.jammers or ()], (-1, 2))

    @cached_property
    def loudness(self) -> Array:
        """Each jammer's power over the noise power."""
        return np.array([each.power_w for each in self.jammers or ()]) / self.scenario.noise_w

    @cached_property
    def network(self) -> Network:
        return Network(self.scenario)

    @property
    def meets_the_uavs(self) -> bool:
        return not self.network.uavs_transmit

    @property
    def has_ground_links(self) -> bool:
        return self.network.uavs_transmit

    def noise_rises(self, places_m: Array) -> Array:
        """Noise and jamming over the noise alone, at places (..., places, 2) on the ground."""
        gains = GroundLoss(self.scenario).gains(self.places_m, places_m)
        return np.asarray(1 + (self.loudness[:, None] * gains).sum(axis=-2))

    def amend(self, budget: LinkBudget, links: Links, gains_to: GainsTo) -> LinkBudget:
        if self.network.uavs_transmit:
            rises = self.noise_rises(links.users_m)[..., None, :]
        else:
            gains = self.network.stations.gains_to(self.places_m, gains_to(self.places_m))
            rises = 1 + (gains * self.loudness).sum(axis=-1, keepdims=True)
        return budget.replace(gains=budget.gains / rises)

    def start(self, state: State) -> RadioStep:
        from uav_env.model.network.jammers import step

        if self.network.uavs_transmit:
            return step.JammedUsers(state, self.places_m, self.noise_rises)
        station_gains = self.network.stations.gains(self.places_m)
        channel = self.scenario.model.channel
        return step.JammedServers(state, self.places_m, self.loudness, channel, station_gains)
