"""The geometry of the links between UAVs and users."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from uav_env.base import random_numbers
from uav_env.base.arrays import Array
from uav_env.base.formulas import Number, formula
from uav_env.model.state import State

DEGREES_PER_RADIAN = 180 / math.pi


@formula
def elevation_deg(ground: Number, height: Number) -> Number:
    return np.arctan2(height, ground) * DEGREES_PER_RADIAN


@dataclass(frozen=True)
class Links:
    """The geometry of the UAV-user links. A custom channel function receives it.

    There are M UAVs and K users. The leading axes, written `...`, run over episodes or slots.
    A channel function must work for any leading axes, and return linear power gains (..., M, K).

    Attributes:
        scenario (Scenario): The scenario, for constants such as `reference_gain`. Do not read
            positions from it: when users are drawn at random, its positions are dummies.
        uavs_m: The UAVs' horizontal positions, (..., M, 2), in metres.
        users_m: The users' positions, (..., K, 2), in metres.
        slot: The slot's index, from 0. It is an integer, or an array that broadcasts to (...).
        seed: The seed of the episode's random channel. It is an integer, or an array that
            broadcasts to (...).
        altitudes_m: The UAVs' altitudes, (..., M), in metres. It is None if the scenario has no
            `altitude_range_m`.
        height_m (Array | float): The UAVs' altitudes in metres, in a shape that broadcasts to
            (..., M, K). It is never None.
        ground_m (Array): The horizontal length of each link, (..., M, K), in metres.
        distance_m (Array): The 3D length of each link, (..., M, K), in metres.
        elevation_deg (Array): The elevation angle of each UAV as seen from each user,
            (..., M, K), in degrees.
        behind_buildings (Array): Whether each link passes through a building or starts inside
            one, (..., M, K). It is all false if the scenario has no `buildings`.
    """

    scenario: Any  # a `Scenario`, which is built on this module
    uavs_m: Array
    users_m: Array
    slot: ArrayLike = 0
    seed: ArrayLike = 0
    altitudes_m: Array | None = None

    @property
    def height_m(self) -> Array | float:
        """The UAVs' altitudes, in a shape that broadcasts to (..., uavs, users)."""
        if self.altitudes_m is None:
            return self.scenario.altitude_m
        return np.expand_dims(self.altitudes_m, -1)

    @cached_property
    def ground_m(self) -> Array:
        """Horizontal distances, (..., uavs, users)."""
        east_m, north_m = (
            self.uavs_m[..., :, None, axis] - self.users_m[..., None, :, axis] for axis in (0, 1)
        )
        return np.sqrt(east_m**2 + north_m**2)

    @property
    def distance_m(self) -> Array:
        """Slant distances (8), (..., uavs, users)."""
        return np.sqrt(self.ground_m**2 + self.height_m**2)

    @property
    def elevation_deg(self) -> Array:
        """How far above the horizon each user sees each UAV, (..., uavs, users)."""
        return elevation_deg(self.ground_m, self.height_m)

    @cached_property
    def behind_buildings(self) -> Array:
        """Which links pass through a building, or begin inside one: (..., uavs, users)."""
        if self.scenario.buildings is None:
            return np.zeros(self.ground_m.shape, dtype=bool)
        from uav_env.city.sight import shadowed

        heights_m = self.scenario.altitude_m if self.altitudes_m is None else self.altitudes_m
        return shadowed(self.scenario.buildings, self.uavs_m, heights_m, self.users_m)

    def towards(self, places_m: Array) -> "Links":
        """The links of the same UAVs with other places (places, 2) on the ground."""
        shape = (*self.uavs_m.shape[:-2], *places_m.shape)
        return dataclasses.replace(self, users_m=np.broadcast_to(places_m, shape))

    def uniform(self, stream: int = 0) -> Array:
        """Draw a uniform random number for each link, independently in each slot.

        The numbers are a hash of the seed, the stream, the slot, the UAV and the user. So every
        agent that is flown with the same seed gets the same numbers, whatever it does.

        Args:
            stream: Selects an independent set of numbers. Two calls with the same stream return
                the same numbers, so use 0, 1, 2, ... for separate random effects.

        Returns:
            Numbers in the open interval (0, 1), of shape (..., M, K).
        """
        return random_numbers.uniform(*self.random_keys(stream))

    def random_keys(self, stream: int) -> tuple[ArrayLike, ...]:
        """What `uniform` hashes: the seed, the stream, the slot, the UAV and the user."""
        seed, slot = (
            np.broadcast_to(key, self.ground_m.shape[:-2])[..., None, None]
            for key in (self.seed, self.slot)
        )
        return (seed, stream, slot, *np.indices(self.ground_m.shape[-2:], sparse=True))


CustomChannel: TypeAlias = Callable[[Links], Array]
"""Any function or object that gives the links' power gains, of shape (..., uavs, users)."""


def present_links(scenario: Any, state: State) -> Links:
    """The links of the slot to be served next, with the episodes as their leading axis."""
    from uav_env.base.plane import to_points

    altitudes_m = state.heights_m.T.copy() if scenario.model.vehicle.can_climb else None
    uavs_m, users_m = to_points(state.uavs.T), to_points(state.users.T)
    return Links(scenario, uavs_m, users_m, state.slot, state.seeds.copy(), altitudes_m)
