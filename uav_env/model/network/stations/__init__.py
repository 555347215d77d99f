"""Masts on the ground, which may serve users and may give the UAVs their backhaul."""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, TypeAlias

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from uav_env.base.arrays import Array
from uav_env.base.formulas import Number
from uav_env.base.sizes import MAX_HEIGHT_M, MAX_POWER_W
from uav_env.model.channel.links import Links
from uav_env.model.flight import Flight, Residual
from uav_env.model.keys import FRACTION_TOLERANCE, key
from uav_env.model.network.budget import GainsTo, LinkBudget
from uav_env.model.network.ground_loss import GroundLoss
from uav_env.model.network.part import Sites, none_if_empty, offsets_field
from uav_env.model.network.site import Site, as_list
from uav_env.model.observed import MAX_QUALITY, ObservationField, Units
from uav_env.model.state import RadioStep, State


class Station(Site, frozen=True):
    """One mast."""

    example = '{"at_m": [0, 100], "height_m": 30}'

    height_m: float = Field(25.0, ge=0, le=MAX_HEIGHT_M, strict=True)
    power_w: float = Field(1.0, ge=0, le=MAX_POWER_W, strict=True)
    serves: bool = Field(True, strict=True)


StationsKey: TypeAlias = Annotated[
    tuple[Station, ...],
    Field(fail_fast=True),
    BeforeValidator(as_list),
    AfterValidator(none_if_empty),
]
OFFSETS = offsets_field("station", "stations", farthest=30.0)
QUALITIES = ObservationField(
    "station_qualities",
    per="user",
    high=2.5 * MAX_QUALITY,
    physical_name="station_qualities",
    brought_by="a station that serves",
)


class Stations(Sites):
    """A station that serves is one more server. It never moves, and always sends at its power."""

    stations: StationsKey | None = key(
        None,
        "Ground stations: the path of a table of masts, or a list of tables with at_m and "
        "optionally height_m (25), power_w (1) and serves (true).",
        example=[{"at_m": [0, 100], "height_m": 25, "power_w": 5, "serves": True}],
    )

    observation_fields = (OFFSETS, QUALITIES)

    @property
    def fields_in_use(self) -> tuple[ObservationField, ...]:
        return self.observation_fields if self.serving.size else (OFFSETS,)

    def __len__(self) -> int:
        return len(self.stations or ())

    @cached_property
    def places_m(self) -> Array:
        return np.reshape([each.at_m for each in self.stations or ()], (-1, 2))

    @cached_property
    def heights_m(self) -> Array:
        return np.array([each.height_m for each in self.stations or ()])

    @cached_property
    def powers_w(self) -> Array:
        return np.array([each.power_w for each in self.stations or ()])

    @cached_property
    def serving(self) -> Array:
        """The indices of the stations that serve."""
        return np.flatnonzero([each.serves for each in self.stations or ()])

    @property
    def has_ground_links(self) -> bool:
        return bool(self.serving.size)

    def gains(self, places_m: Array) -> Array:
        """Between the stations that serve and places (..., places, 2): (..., stations, places)."""
        masts_m, heights_m = self.places_m[self.serving], self.heights_m[self.serving]
        return GroundLoss(self.scenario).gains(masts_m, places_m, heights_m)

    def gains_to(self, places_m: Array, uav_gains: Array) -> Array:
        """The UAVs' gains (slots, uavs, places), followed by those of the stations that serve."""
        if not self.serving.size:
            return uav_gains
        slots, _, places = uav_gains.shape
        gains = np.broadcast_to(self.gains(places_m), (slots, len(self.serving), places))
        return np.concatenate([uav_gains, gains], axis=1)

    def split(self, shares: Number) -> tuple[Number, Number]:
        """From the servers' shares (slots, servers, users) to the UAVs' and all the stations'."""
        if not self.is_used:
            return shares, None
        n_uavs, (slots, n_servers, n_users) = self.scenario.n_uavs, shares.shape
        rows = np.full(len(self), n_servers)  # a row of zeros, unless the station serves
        rows[self.serving] = np.arange(n_uavs, n_servers)
        padded = np.concatenate([shares, np.zeros((slots, 1, n_users))], axis=1)
        return shares[:, :n_uavs], padded[:, rows]

    def amend(self, budget: LinkBudget, links: Links, gains_to: GainsTo) -> LinkBudget:
        return budget.replace(gains=self.gains_to(links.users_m, budget.gains))

    def residuals(self, flight: Flight) -> Iterator[Residual]:
        shares = flight.station_shares
        yield Residual("negative share", -shares, FRACTION_TOLERANCE)
        yield Residual("station overbooked", shares.sum(axis=2) - 1, FRACTION_TOLERANCE)

    def start(self, state: State) -> RadioStep:
        from uav_env.model.network.stations.step import StationsStep

        return StationsStep(state, self.places_m, self.gains)

    def observation_unit(self, name: str, units: Units) -> Array | float:
        return 1.0 if name == QUALITIES.name else units.length_m

    def recovered(self, name: str, observed: Array, user_rates: Array) -> Array:
        return observed if name == QUALITIES.name else super().recovered(name, observed, user_rates)
