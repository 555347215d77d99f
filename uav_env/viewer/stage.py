"""Where everything goes in a frame, and the scales that all of its panels share."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from uav_env.base.arrays import Array
from uav_env.viewer.canvas import INK, Box, lettering
from uav_env.viewer.flight import CHARGE, HEIGHT, Flight, as_complex
from uav_env.viewer.rounding import round_above, round_below
from uav_env.viewer.skyline import City, HeightKey, height_key

MARGIN, HEADER, FOOTER = 16, 42, 36
CITY_KEY = 24  # a second row of the legend
MAP_SIDE, LONE_MAP_SIDE, LONE_CHART_WIDTH = 408, 432, 384
CHART_HEAD, CHART_FOOT = 20, 18
GAUGE, LONE_GAUGE = 68, 92  # each with its head
MAX_COLUMNS = 4
BANNER = 22
ROW_NAME_WIDTHS = 23, 76  # the least and the most, beside a chart
BITS = ("bit", "kbit", "Mbit", "Gbit", "Tbit")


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


class Axis(NamedTuple):
    """It runs from 0."""

    title: str
    end: float


class Panel(NamedTuple):
    """One plan's part of the frame. `schedule` and `bars` have a row for each user.

    Each gauge has its past under the schedule, and its present under the bars.
    """

    header: Box
    map: Box
    schedule: Box
    bars: Box
    name_width: float
    gauges: tuple[tuple[Box, Box], ...]
    bottom: float


@dataclass(frozen=True)
class Stage:
    """All that stays the same from frame to frame. Equal stages share one backdrop."""

    labels: tuple[str, ...]
    user_names: tuple[tuple[str, ...], ...]
    periods_s: tuple[float, ...]
    view: View
    top_rate: float  # at the end of the bars' axis
    bar_axes: tuple[Axis, ...]  # that, in each panel's own unit
    gauges: tuple[tuple[Axis, ...], ...]  # those of each panel
    reading_width: float
    blockage: bool
    walking: bool
    worst: bool
    ends: bool
    needs: bool
    uplink: bool
    cities: tuple[City | None, ...]  # that of each panel
    scale: float = 1.0

    @cached_property
    def panels(self) -> tuple[Panel, ...]:
        longest = [name for each in self.user_names for name in heapq.nlargest(20, each, key=len)]
        widest = max(lettering(name, INK, 10).get_width() for name in longest)
        name_width = min(max(widest, ROW_NAME_WIDTHS[0]), ROW_NAME_WIDTHS[1])
        n_gauges = max(map(len, self.gauges))
        if len(self.labels) == 1:  # the chart goes beside a lone map, to suit a screen
            header = Box(MARGIN, 0, LONE_MAP_SIDE + MARGIN + LONE_CHART_WIDTH, HEADER)
            ground = Box(MARGIN, HEADER, LONE_MAP_SIDE, LONE_MAP_SIDE)
            chart = Box(ground.right + MARGIN, HEADER, LONE_CHART_WIDTH, LONE_MAP_SIDE)
            return (_panel(header, ground, chart, name_width, [LONE_GAUGE] * n_gauges),)
        count = len(self.labels)
        columns = math.ceil(count / math.ceil(count / MAX_COLUMNS))
        rows, gauges = max(map(len, self.user_names)), [GAUGE] * n_gauges
        chart_height = CHART_HEAD + min(max(16 * rows, 48), 200) + CHART_FOOT + sum(gauges)
        panels = []
        for index in range(count):
            left = MARGIN + index % columns * (MAP_SIDE + MARGIN)
            top = index // columns * (HEADER + MAP_SIDE + 6 + chart_height)
            ground = Box(left, top + HEADER, MAP_SIDE, MAP_SIDE)
            chart = Box(left, ground.bottom + 6, MAP_SIDE, chart_height)
            header = Box(left, top, MAP_SIDE, HEADER)
            panels.append(_panel(header, ground, chart, name_width, gauges))
        return tuple(panels)

    @cached_property
    def footer(self) -> Box:
        right = max(panel.header.right for panel in self.panels)
        return Box(MARGIN, self.panels[-1].bottom, right - MARGIN, FOOTER)

    @property
    def height_key(self) -> HeightKey:
        return height_key(self.cities)

    @property
    def city_key(self) -> Box:
        """Under the footer, and of no height if there is no map."""
        return self.footer._replace(top=self.footer.bottom, height=CITY_KEY * any(self.cities))

    @property
    def size(self) -> tuple[int, int]:
        """In pixels, and even, as video encoders need."""
        half = self.scale / 2
        last = self.city_key
        return 2 * round((last.right + MARGIN) * half), 2 * round(last.bottom * half)


def set_stage(flights: Sequence[Flight], labels: Sequence[str], *, live: bool = False) -> Stage:
    """Fit the scales to the flights; if `live`, so that they seldom change as a flight grows."""
    scenarios = [flight.scenario for flight in flights]
    least_side_m = 3 * scenarios[0].altitude_m
    places_m = np.concatenate([flight.places_m for flight in flights])
    top_rate = max(scenario.rate_bound for scenario in scenarios)
    if live:
        first = flights[0]
        known_m = np.vstack([first.plan.positions_m[0], first.users_m[0], first.ends_m])
        view = _widened(_view_of(as_complex(known_m), least_side_m, 1.35), places_m)
        if not first.has_worst:  # the bound is the worst user's, and the others may pass it far
            top_rate *= 2 ** math.ceil(math.log2(max(first.rates_so_far.max() / top_rate, 1)))
    else:
        view = _view_of(places_m, least_side_m, 1.22)
        # A few lucky users' bars may run off the end, so that the others stay readable.
        totals = [flight.rates_so_far[-1] for flight in flights]
        ends = [top_rate, max(map(np.max, totals)), 2 * max(map(np.median, totals))]
        if not any(flight.has_worst for flight in flights):
            ends = [max(ends[1], 1e-3 * top_rate)]
        top_rate = min(float(end) for end in ends if end > 1e-4 * top_rate)
    top_rate, bar_axes = _bar_axes(flights, top_rate)
    return Stage(
        labels=tuple(labels),
        user_names=tuple(scenario.user_names for scenario in scenarios),
        periods_s=tuple(scenario.period_s for scenario in scenarios),
        view=view,
        top_rate=top_rate,
        bar_axes=bar_axes,
        gauges=_gauge_axes(flights, live),
        reading_width=170 if all(each.objective.name == "min-rate" for each in flights) else 200,
        blockage=any(flight.has_blockage for flight in flights),
        walking=any(flight.plan.tracks_m is not None for flight in flights),
        worst=any(flight.has_worst for flight in flights),
        ends=any(scenario.model.constraints.ends.places_m for scenario in scenarios),
        needs=any(scenario.model.traffic.is_used for scenario in scenarios),
        uplink=all(scenario.link == "uplink" for scenario in scenarios),
        cities=tuple(map(City.of, scenarios)),
    )


def _bar_axes(flights: Sequence[Flight], top_rate: float) -> tuple[float, tuple[Axis, ...]]:
    """Where users need data, bars count bits and have room for the needs."""
    needy = [flight.scenario for flight in flights if flight.scenario.model.traffic.is_used]
    if not needy:
        top_rate = round_above(top_rate)
        return top_rate, (Axis("rate so far, bit/s/Hz", top_rate),) * len(flights)
    has_surplus = any(flight.objective.name != "data" for flight in flights)
    top_rate = max(
        top_rate * has_surplus, *(float(each.model.traffic.needed_rates.max()) for each in needy)
    )
    top_bits = round_above(top_rate * needy[0].bits_per_rate)
    top_rate, power = top_bits / needy[0].bits_per_rate, math.floor(math.log10(top_bits) / 3)
    power = min(max(power, 0), len(BITS) - 1)
    ends = (top_rate * flight.scenario.bits_per_rate / 1000**power for flight in flights)
    return top_rate, tuple(Axis(f"{BITS[power]} so far", end) for end in ends)


def _gauge_axes(flights: Sequence[Flight], live: bool) -> tuple[tuple[Axis, ...], ...]:
    if not any(each.gauges for each in flights):
        return ((),) * len(flights)
    tops_m = (
        min(
            each.scenario.model.vehicle.altitude.limits_m[1],
            math.inf if live else 1.2 * each.plan.heights_m.max(),
        )
        for each in flights
    )
    ends = {
        CHARGE: max(flight.scenario.battery_j or 0 for flight in flights) / 1000,
        HEIGHT: round_above(max(tops_m)),
    }
    return tuple(tuple(Axis(title, ends[title]) for title in each.gauges) for each in flights)


def _panel(header: Box, ground: Box, chart: Box, name_width: float, gauges: list[int]) -> Panel:
    top, height = chart.top + CHART_HEAD, chart.height - CHART_HEAD - CHART_FOOT - sum(gauges)
    schedule = Box(chart.left + name_width + 5, top, 230 - name_width, height)
    bars = Box(schedule.right + 12, top, chart.right - schedule.right - 12, height)
    boxes, top = [], bars.bottom + CHART_FOOT
    for whole in gauges:
        band = {"top": top + CHART_HEAD - 2, "height": whole - CHART_HEAD - 4}
        boxes.append((schedule._replace(**band), bars._replace(**band)))
        top += whole
    return Panel(header, ground, schedule, bars, name_width, tuple(boxes), chart.bottom)


def _view_of(places_m: Array, least_side_m: float, room: float) -> View:
    low_m = complex(places_m.real.min(), places_m.imag.min())
    span_m = complex(places_m.real.max(), places_m.imag.max()) - low_m
    return View(low_m + span_m / 2, room * max(span_m.real, span_m.imag, least_side_m))


def _widened(view: View, places_m: Array) -> View:
    """Zoom out in whole steps, so that the picture does not tremble."""
    needed = 2.15 * np.abs((places_m - view.centre_m).view(float)).max() / view.side_m
    return View(view.centre_m, view.side_m * 1.25 ** math.ceil(math.log(max(needed, 1), 1.25)))
