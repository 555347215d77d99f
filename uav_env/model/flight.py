"""A whole flight as arrays, and how far it is from breaking a constraint."""

from typing import NamedTuple

import numpy as np

from uav_env.base.arrays import Array


class Flight(NamedTuple):
    """What the UAVs do in every slot. The parts' equations take it."""

    positions_m: Array  # (slots, uavs, 2)
    heights_m: Array  # (slots, uavs)
    power_w: Array  # (slots, uavs)
    shares: Array  # (slots, uavs, users)

    @property
    def moves_m(self) -> Array:
        """The distance over the ground after each slot, (slots, uavs). The last slot is a hover."""
        return lengths(np.diff(self.positions_m, axis=0, append=self.positions_m[-1:]))

    @property
    def rises_m(self) -> Array:
        """The change in height after each slot, (slots, uavs)."""
        return np.diff(self.heights_m, axis=0, append=self.heights_m[-1:])


class Residual(NamedTuple):
    """A constraint in the form `excess <= 0`. Its `name` is listed in `Score.violations`."""

    name: str
    excess: Array | float
    tolerance: float

    @property
    def is_violated(self) -> bool:
        return bool(np.max(self.excess) > self.tolerance)


def lengths(vectors: Array) -> Array:
    """Of vectors (..., 2)."""
    return np.asarray(np.sqrt(vectors[..., 0] ** 2 + vectors[..., 1] ** 2))
