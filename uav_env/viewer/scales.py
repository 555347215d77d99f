"""The scales of maps and charts, and the round numbers at which they end."""

import math
from typing import NamedTuple

import numpy as np

from uav_env.base.arrays import Array
from uav_env.city.footprints import Shapes
from uav_env.city.polygons import bounding_boxes
from uav_env.viewer.canvas import Box


def round_below(amount: float) -> float:
    """The largest of ..., 1, 2, 5, 10, ... that is at most `amount`."""
    power = 10.0 ** math.floor(math.log10(amount))
    return power * max((digit for digit in (2, 5) if digit * power <= amount), default=1)


def round_above(amount: float) -> float:
    """A round number that is at least `amount`, and at most a quarter more."""
    step = round_below(amount / 4)
    return step * math.ceil(amount / step - 1e-9)


def as_complex(points: Array) -> Array:
    """(..., 2) as x + iy, in which form all of the viewer's geometry is done."""
    return np.ascontiguousarray(points).view(complex)[..., 0]


class Axis(NamedTuple):
    """A chart's axis, from 0 to `end`."""

    title: str
    end: float


class GaugeAxis(NamedTuple):
    """The axis of the playback's gauge `name`. On it, 1 stands for `unit` of that gauge."""

    title: str
    end: float
    name: str
    unit: float = 1.0
    unit_name: str = ""

    @property
    def range(self) -> str:
        """The axis in words, for a chart that has no room for its ticks."""
        return f"{self.name}, 0 to {self.end:.4g} {self.unit_name}"

    def fractions(self, amounts: Array) -> Array:
        """How far along the axis these amounts of the gauge are."""
        return amounts / (self.unit * self.end)


class View(NamedTuple):
    """The square of ground that a map shows."""

    centre_m: complex
    side_m: float

    @classmethod
    def around(cls, places_m: Array, least_side_m: float, margin: float) -> "View":
        """The square about some places (x + iy), `margin` times as wide as they need."""
        low_m = complex(places_m.real.min(), places_m.imag.min())
        span_m = complex(places_m.real.max(), places_m.imag.max()) - low_m
        return cls(low_m + span_m / 2, margin * max(span_m.real, span_m.imag, least_side_m))

    def widened(self, places_m: Array) -> "View":
        """Zoomed out to hold more places: in whole steps, so that the picture does not tremble."""
        needed = 2.15 * np.abs((places_m - self.centre_m).view(float)).max() / self.side_m
        return View(self.centre_m, self.side_m * 1.25 ** math.ceil(math.log(max(needed, 1), 1.25)))

    @property
    def bar_m(self) -> float:
        """The length of the scale bar, and of the grid's cells."""
        return round_below(self.side_m / 3.5)

    @property
    def bar_label(self) -> str:
        return f"{self.bar_m / 1000:g} km" if self.bar_m >= 1000 else f"{self.bar_m:g} m"

    def to_map(self, places_m: Array, box: Box) -> Array:
        """Where places (..., 2) are drawn in a box, as x + iy with y downwards."""
        offsets_m = as_complex(places_m) - self.centre_m
        return np.asarray(offsets_m.conj() * (box.width / self.side_m) + box.centre)

    def shows(self, shapes: Shapes) -> Array:
        """Which of the buildings or zones may reach into it."""
        lows_m, highs_m = bounding_boxes(shapes.corners_m, shapes.firsts)
        middle_m, half_m = np.array([self.centre_m.real, self.centre_m.imag]), self.side_m / 2
        return np.all((lows_m <= middle_m + half_m) & (highs_m >= middle_m - half_m), axis=1)
