"""The geometry of the links between UAVs and users."""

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
    """The UAV-user links of some slots or episodes: all that a channel may depend on.

    `uavs_m` has shape (..., uavs, 2) and `users_m` (..., users, 2). `slot` and the episode's
    `seed` broadcast to the leading axes. Take constants from `scenario`, and positions from here.
    `altitudes_m` (..., uavs) is there only if the UAVs may climb; `height_m` always is.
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
        return np.asarray(self.altitudes_m)[..., None]

    @cached_property
    def ground_m(self) -> Array:
        """Horizontal distances, (..., uavs, users)."""
        east_m, north_m = (
            self.uavs_m[..., :, None, axis] - self.users_m[..., None, :, axis] for axis in (0, 1)
        )
        return np.asarray(np.sqrt(east_m**2 + north_m**2))

    @property
    def distance_m(self) -> Array:
        """Slant distances (8), (..., uavs, users)."""
        return np.asarray(np.sqrt(self.ground_m**2 + self.height_m**2))

    @property
    def elevation_deg(self) -> Array:
        """How far above the horizon each user sees each UAV, (..., uavs, users)."""
        return np.asarray(elevation_deg(self.ground_m, self.height_m))

    @cached_property
    def behind_buildings(self) -> Array:
        """Which links pass through a building, or begin inside one: (..., uavs, users)."""
        if self.scenario.buildings is None:
            return np.zeros(self.ground_m.shape, dtype=bool)
        from uav_env.city.sight import shadowed

        heights_m = self.scenario.altitude_m if self.altitudes_m is None else self.altitudes_m
        return shadowed(self.scenario.buildings, self.uavs_m, heights_m, self.users_m)

    def uniform(self, stream: int = 0) -> Array:
        """A fresh number in (0, 1) per slot and link, the same for every agent with this seed."""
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
