"""The equations and constants of probabilistic line of sight."""

from typing import NamedTuple

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.formulas import Number, formula
from uav_env.model.channel.links import DEGREES_PER_RADIAN

CELL_M = 50.0  # a link is drawn anew when either end enters another cell of this size


@formula
def clear_chance(elevation_deg: Number, a: float, b: float) -> Number:
    """The S-curve of Al-Hourani, Kandeepan and Lardner (2014)."""
    return 1 / (1 + a * np.exp(-b * (elevation_deg - a)))


@formula
def blockage_gain(clear: Number, blocked_gain: float) -> Number:
    """The mean part of its gain that a link keeps, if it is clear with this chance."""
    return blocked_gain + (1 - blocked_gain) * clear


@formula
def blockage_slope(clear: Number, b: float, blocked_gain: float) -> Number:
    """The slope of `blockage_gain` by the elevation in radians."""
    return (1 - blocked_gain) * b * DEGREES_PER_RADIAN * clear * (1 - clear)


class Area(NamedTuple):
    """An area's S-curve (Al-Hourani, Kandeepan and Lardner 2014), and what a blocked link loses."""

    a: float
    b: float
    blocked_loss_db: float

    @property
    def blocked_gain(self) -> float:
        return float(10 ** (-self.blocked_loss_db / 10))

    def clear_probability(self, elevation_deg: Array) -> Array:
        return clear_chance(elevation_deg, self.a, self.b)


AREAS = {
    "suburban": Area(4.88, 0.43, 20.9),
    "urban": Area(9.61, 0.16, 19.0),
    "dense-urban": Area(12.08, 0.11, 21.4),
    "high-rise": Area(27.23, 0.08, 31.7),
}
