"""Where everything goes in a frame, and the scales that all of its panels share."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from uav_env.arrays import Array
from uav_env.viewer.canvas import INK, Box, lettering
from uav_env.viewer.flight import Flight, as_complex

MARGIN, HEADER, FOOTER = 16, 42, 36
MAP_SIDE, LONE_MAP_SIDE, LONE_CHART_WIDTH = 408, 432, 384
CHART_HEAD, CHART_FOOT = 20, 18
MAX_COLUMNS = 4
BANNER = 22
ROW_NAME_WIDTHS = 23, 76  # the least and the most, beside a chart


class View(NamedTuple):
    """The square of ground that a map shows."""

    centre_m: complex
    side_m: float

    @property
    def bar_m(self) -> float:
        """The length of the scale bar, and of the grid's cells."""
        return round_below(self.side_m / 3.5)

    @property
    def bar_label(self) -> str:
        return f"{self.bar_m / 1000:g} km" if self.bar_m >= 1000 else f"{self.bar_m:g} m"

    def to_map(self, places_m: Array, box: Box) -> Array:
        return np.asarray(
            (places_m - self.centre_m).conj() * (box.width / self.side_m) + box.centre
        )


class Panel(NamedTuple):
    """One plan's part of the frame. `schedule` and `bars` have a row for each user."""

    header: Box
    map: Box
    schedule: Box
    bars: Box
    name_width: float


@dataclass(frozen=True)
class Stage:
    """All that stays the same from frame to frame. Equal stages share one backdrop."""

    labels: tuple[str, ...]
    user_names: tuple[tuple[str, ...], ...]
    periods_s: tuple[float, ...]
    view: View
    top_rate: float  # at the end of the bars' axis
    blockage: bool
    walking: bool
    scale: float = 1.0

    @cached_property
    def panels(self) -> tuple[Panel, ...]:
        longest = [name for each in self.user_names for name in heapq.nlargest(20, each, key=len)]
        widest = max(lettering(name, INK, 10).get_width() for name in longest)
        name_width = min(max(widest, ROW_NAME_WIDTHS[0]), ROW_NAME_WIDTHS[1])
        if len(self.labels) == 1:  # the chart goes beside a lone map, to suit a screen
            header = Box(MARGIN, 0, LONE_MAP_SIDE + MARGIN + LONE_CHART_WIDTH, HEADER)
            ground = Box(MARGIN, HEADER, LONE_MAP_SIDE, LONE_MAP_SIDE)
            chart = Box(ground.right + MARGIN, HEADER, LONE_CHART_WIDTH, LONE_MAP_SIDE)
            return (_panel(header, ground, chart, name_width),)
        count = len(self.labels)
        columns = math.ceil(count / math.ceil(count / MAX_COLUMNS))
        chart_height = (
            CHART_HEAD + min(max(16 * max(map(len, self.user_names)), 48), 200) + CHART_FOOT
        )
        panels = []
        for index in range(count):
            left = MARGIN + index % columns * (MAP_SIDE + MARGIN)
            top = index // columns * (HEADER + MAP_SIDE + 6 + chart_height)
            ground = Box(left, top + HEADER, MAP_SIDE, MAP_SIDE)
            chart = Box(left, ground.bottom + 6, MAP_SIDE, chart_height)
            panels.append(_panel(Box(left, top, MAP_SIDE, HEADER), ground, chart, name_width))
        return tuple(panels)

    @cached_property
    def footer(self) -> Box:
        right = max(panel.header.right for panel in self.panels)
        return Box(MARGIN, self.panels[-1].bars.bottom + CHART_FOOT, right - MARGIN, FOOTER)

    @property
    def size(self) -> tuple[int, int]:
        """In pixels, and even, as video encoders need."""
        half = self.scale / 2
        return 2 * round((self.footer.right + MARGIN) * half), 2 * round(self.footer.bottom * half)


def set_stage(flights: Sequence[Flight], labels: Sequence[str], *, live: bool = False) -> Stage:
    """Fit the scales to the flights; if `live`, so that they seldom change as a flight grows."""
    scenarios = [flight.scenario for flight in flights]
    least_side_m = 3 * scenarios[0].altitude_m
    places_m = np.concatenate([flight.places_m for flight in flights])
    top_rate = max(scenario.rate_bound for scenario in scenarios)
    if live:
        first = flights[0]
        at_start_m = as_complex(np.vstack([first.plan.positions_m[0], first.users_m[0]]))
        view = _widened(_view_of(at_start_m, least_side_m, 1.35), places_m)
    else:
        view = _view_of(places_m, least_side_m, 1.22)
        # A few lucky users' bars may run off the end, so that the others stay readable.
        totals = [flight.rates_so_far[-1] for flight in flights]
        ends = top_rate, max(map(np.max, totals)), 2 * max(map(np.median, totals))
        top_rate = min(float(end) for end in ends if end > 1e-4 * top_rate)
    step = round_below(top_rate / 4)
    return Stage(
        labels=tuple(labels),
        user_names=tuple(scenario.user_names for scenario in scenarios),
        periods_s=tuple(scenario.period_s for scenario in scenarios),
        view=view,
        top_rate=step * math.ceil(top_rate / step),
        blockage=any(flight.has_blockage for flight in flights),
        walking=any(flight.plan.tracks_m is not None for flight in flights),
    )


def round_below(amount: float) -> float:
    """The largest of ..., 1, 2, 5, 10, ... that is at most `amount`."""
    power = 10.0 ** math.floor(math.log10(amount))
    return power * max((digit for digit in (2, 5) if digit * power <= amount), default=1)


def _panel(header: Box, ground: Box, chart: Box, name_width: float) -> Panel:
    top, height = chart.top + CHART_HEAD, chart.height - CHART_HEAD - CHART_FOOT
    schedule = Box(chart.left + name_width + 5, top, 230 - name_width, height)
    bars = Box(schedule.right + 12, top, chart.right - schedule.right - 12, height)
    return Panel(header, ground, schedule, bars, name_width)


def _view_of(places_m: Array, least_side_m: float, room: float) -> View:
    low_m = complex(places_m.real.min(), places_m.imag.min())
    span_m = complex(places_m.real.max(), places_m.imag.max()) - low_m
    return View(low_m + span_m / 2, room * max(span_m.real, span_m.imag, least_side_m))


def _widened(view: View, places_m: Array) -> View:
    """Zoom out in whole steps, so that the picture does not tremble."""
    needed = 2.15 * np.abs((places_m - view.centre_m).view(float)).max() / view.side_m
    return View(view.centre_m, view.side_m * 1.25 ** math.ceil(math.log(max(needed, 1), 1.25)))
