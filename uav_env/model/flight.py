"""A whole flight as arrays, and how far it is from breaking a constraint."""

from typing import NamedTuple

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.formulas import Number
from uav_env.model.keys import LENGTH_TOLERANCE_M


class Flight(NamedTuple):
    """What the UAVs do in every slot. The parts' equations take it.

    The scorer fills it with NumPy arrays, and the refiner with arrays of unknowns.
    """

    positions_m: Number  # (slots, uavs, 2)
    heights_m: Number  # (slots, uavs)
    power_w: Number  # (slots, uavs)
    shares: Number  # (slots, uavs, users)
    station_shares: Number = None  # (slots, stations, users), if there are stations
    spent_j: Number = None  # (slots, uavs), if it is not just the vehicle's `energies_j`

    @property
    def moves_m(self) -> Number:
        """The move over the ground after each slot, (slots, uavs, 2). The last slot has none."""
        return np.diff(self.positions_m, axis=0, append=self.positions_m[-1:])

    @property
    def rises_m(self) -> Number:
        """The change in height after each slot, (slots, uavs)."""
        return np.diff(self.heights_m, axis=0, append=self.heights_m[-1:])


class Residual(NamedTuple):
    """A constraint in the form `excess <= 0`. Its `name` is listed in `Score.violations`."""

    name: str
    excess: Number
    tolerance: float
    unit: float = 1.0  # a large excess, by which the refiner scales it
    is_equality: bool = False  # if so, the form is `excess == 0`

    @property
    def is_violated(self) -> bool:
        excess = np.abs(self.excess) if self.is_equality else self.excess
        return bool(np.max(excess, initial=-np.inf) > self.tolerance)


def no_longer(name: str, vectors_m: Number, limit_m: float) -> Residual:
    """That vectors (..., 2) are at most so long. It compares squares, which are smooth at 0."""
    tolerance = (2 * limit_m + LENGTH_TOLERANCE_M) * LENGTH_TOLERANCE_M
    return Residual(name, squares(vectors_m) - limit_m**2, tolerance, unit=limit_m**2 or 1.0)


def no_shorter(name: str, vectors_m: Number, limit_m: float) -> Residual:
    """That vectors (..., 2) are at least so long."""
    tolerance = limit_m**2 - max(limit_m - LENGTH_TOLERANCE_M, 0.0) ** 2
    return Residual(name, limit_m**2 - squares(vectors_m), tolerance, unit=limit_m**2 or 1.0)


def squares(vectors: Number) -> Number:
    """The squared lengths of vectors (..., 2)."""
    return vectors[..., 0] ** 2 + vectors[..., 1] ** 2


def lengths(vectors: Array) -> Array:
    """Of vectors (..., 2)."""
    return np.asarray(np.sqrt(squares(vectors)))
