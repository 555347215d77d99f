"""Where everything goes in a frame, and the scales that all of its panels share."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from uav_env.base.arrays import Array
from uav_env.viewer.canvas import Box, text_sprite
from uav_env.viewer.city_picture import City, HeightKey, height_key
from uav_env.viewer.colours import INK
from uav_env.viewer.playback import BUFFER, CHARGE, CPU, HEIGHT, Playback
from uav_env.viewer.scales import Axis, GaugeAxis, View, as_complex, round_above
from uav_env.viewer.sites import NOUNS
from uav_env.viewer.waiting import AGE, QUEUE

MARGIN, HEADER, FOOTER = 16, 42, 36
CITY_KEY = 24  # a second row of the legend
HEADING_KEY, GROUND_KEY, TRAFFIC_KEY = 26, 26, 26  # and others
MAP_SIDE, LONE_MAP_SIDE, LONE_CHART_WIDTH = 408, 432, 384
CHART_HEAD, CHART_FOOT = 20, 18
GAUGE, LONE_GAUGE = 68, 92  # each with its head
ROW, WAITING_ROW = 16, 28  # a user's, under a map: without and with its queue or age
MOST_ROWS = 12.5  # more users share the height of so many
LEAST_LONE_ROWS_HEIGHT = 200  # with traffic, which needs more room and brings more gauges
MAX_COLUMNS = 4
BANNER = 22
ROW_NAME_WIDTHS = 23, 76  # the least and the most, beside a chart
BITS = ("bit", "kbit", "Mbit", "Gbit", "Tbit")


class Panel(NamedTuple):
    """The boxes of one plan in the frame. `schedule` and `bars` have a row for each user.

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
class FrameLayout:
    """All that stays the same from frame to frame. Equal layouts share one backdrop."""

    labels: tuple[str, ...]
    user_names: tuple[tuple[str, ...], ...]
    periods_s: tuple[float, ...]
    view: View
    top_rate: float  # at the end of the bars' axis
    bar_axes: tuple[Axis, ...]  # that, in each panel's unit
    gauges: tuple[tuple[GaugeAxis, ...], ...]  # those of each panel
    waiting_axes: tuple[GaugeAxis | None, ...]  # each panel's, for its users' queues or ages
    need_bars: tuple[bool, ...]  # whether each panel's bars show what is still needed
    has_traffic: bool
    score_width: float  # that a heading keeps free for the score
    # Which marks the legend explains:
    blockage: bool
    walking: bool
    worst: bool
    worst_meaning: str  # if it is not the lowest rate
    ends: bool
    ends_early: bool
    needs: bool
    uplink: bool
    rotors: bool
    arrows: bool
    wings: bool
    backhaul: bool
    site_kinds: tuple[str, ...]
    cities: tuple[City | None, ...]  # that of each panel
    scale: float = 1.0

    def bar_fractions(self, index: int, playback: Playback, slots: int | Array) -> Array:
        """The lengths of a panel's bars, as fractions of their axis: (..., users)."""
        if waiting := playback.scored_waiting:
            return np.asarray(waiting.user_means_s[slots] / self.bar_axes[index].end)
        return playback.useful_rates(slots) / self.top_rate

    @cached_property
    def panels(self) -> tuple[Panel, ...]:
        """Each plan's boxes: in a grid, or for a single plan with the chart beside the map."""
        longest = [name for each in self.user_names for name in heapq.nlargest(20, each, key=len)]
        widest = max(text_sprite(name, INK, 10).get_width() for name in longest)
        name_width = min(max(widest, ROW_NAME_WIDTHS[0]), ROW_NAME_WIDTHS[1])
        n_gauges = max(map(len, self.gauges))
        if len(self.labels) == 1:
            header = Box(MARGIN, 0, LONE_MAP_SIDE + MARGIN + LONE_CHART_WIDTH, HEADER)
            ground = Box(MARGIN, HEADER, LONE_MAP_SIDE, LONE_MAP_SIDE)
            gauges, chart_height = [LONE_GAUGE] * n_gauges, LONE_MAP_SIDE
            if self.has_traffic:
                gauges = [GAUGE] * n_gauges
                needed = CHART_HEAD + LEAST_LONE_ROWS_HEIGHT + CHART_FOOT + sum(gauges)
                chart_height = max(chart_height, needed)
            chart = Box(ground.right + MARGIN, HEADER, LONE_CHART_WIDTH, chart_height)
            return (_panel(header, ground, chart, name_width, gauges),)
        count = len(self.labels)
        columns = math.ceil(count / math.ceil(count / MAX_COLUMNS))
        rows, gauges = max(map(len, self.user_names)), [GAUGE] * n_gauges
        row = WAITING_ROW if any(self.waiting_axes) else ROW
        rows_height = round(row * min(max(rows, 3), MOST_ROWS))
        chart_height = CHART_HEAD + rows_height + CHART_FOOT + sum(gauges)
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
    def traffic_key(self) -> Box:
        """The legend's row for queues and ages, under the footer. It is flat if there are none."""
        height = TRAFFIC_KEY if any(self.waiting_axes) else 0
        return self.footer._replace(top=self.footer.bottom, height=height)

    @property
    def ground_key(self) -> Box:
        """The ground network's row of the legend, under that. It is flat if there is none."""
        height = GROUND_KEY if self.site_kinds else 0
        return self.footer._replace(top=self.traffic_key.bottom, height=height)

    @property
    def city_key(self) -> Box:
        """The box of the heights' legend, under that. It is flat if there is no map."""
        height = CITY_KEY if any(self.cities) else 0
        return self.footer._replace(top=self.ground_key.bottom, height=height)

    @property
    def heading_key(self) -> Box:
        """The legend's last row. It is flat if no UAV shows its heading."""
        height = HEADING_KEY if self.wings or self.arrows else 0
        return self.footer._replace(top=self.city_key.bottom, height=height)

    @property
    def size(self) -> tuple[int, int]:
        """The frame's width and height in pixels, both even, as video encoders need."""
        half = self.scale / 2
        last = self.heading_key
        return 2 * round((last.right + MARGIN) * half), 2 * round(last.bottom * half)


def fit_layout(
    playbacks: Sequence[Playback], labels: Sequence[str], *, live: bool = False
) -> FrameLayout:
    """Fit the scales to the plans; if `live`, so that they seldom change as a plan grows."""
    scenarios = [playback.scenario for playback in playbacks]
    kinds = {kind for playback in playbacks for kind in playback.sites.kinds}
    top_rate, bar_axes = _bar_axes(playbacks, _top_rate(playbacks, live))
    needs = any(scenario.model.traffic.needs.is_used for scenario in scenarios)
    aircraft = [playback.aircraft for playback in playbacks]
    return FrameLayout(
        labels=tuple(labels),
        user_names=tuple(scenario.user_names for scenario in scenarios),
        periods_s=tuple(scenario.period_s for scenario in scenarios),
        view=_view(playbacks, live),
        top_rate=top_rate,
        bar_axes=_with_mean_waits(bar_axes, playbacks, live),
        gauges=_gauge_axes(playbacks, live),
        waiting_axes=_waiting_axes(playbacks, live),
        need_bars=tuple(needs and playback.scored_waiting is None for playback in playbacks),
        has_traffic=any(playback.waiting or CPU in playback.gauges for playback in playbacks),
        score_width=170 if all(playback.is_min_rate for playback in playbacks) else 200,
        blockage=any(playback.has_blockage for playback in playbacks),
        walking=any(playback.plan.tracks_m is not None for playback in playbacks),
        worst=any(playback.has_worst for playback in playbacks),
        worst_meaning=_worst_meaning(playbacks),
        ends=any(len(playback.ends_m) for playback in playbacks),
        ends_early=any(playback.objective.ends_early for playback in playbacks),
        needs=needs,
        uplink=not any(scenario.model.network.uavs_transmit for scenario in scenarios),
        rotors=not all(each.is_fixed_wing for each in aircraft),
        arrows=any(each.is_used and not each.is_fixed_wing for each in aircraft),
        wings=any(each.is_fixed_wing for each in aircraft),
        backhaul=any(scenario.model.ground.backhaul.is_used for scenario in scenarios),
        site_kinds=tuple(kind for kind in NOUNS if kind in kinds),
        cities=tuple(map(City.of, scenarios)),
    )


def _worst_meaning(playbacks: Sequence[Playback]) -> str:
    scored = (playback.scored_waiting for playback in playbacks)
    means = dict.fromkeys(waiting.mean_name for waiting in scored if waiting)
    return f"highest {' or '.join(means)}" if means else ""


def _view(playbacks: Sequence[Playback], live: bool) -> View:
    """The ground that holds the users, the flights, and the sites that are near enough."""
    first = playbacks[0]
    least_side_m = 3 * first.scenario.altitude_m
    shown_m = places_m = np.concatenate([playback.places_m for playback in playbacks])
    if live:
        shown_m = as_complex(np.vstack([first.plan.positions_m[0], first.users_m[0], first.ends_m]))
    sites_m = [playback.sites.within_reach_m(shown_m) for playback in playbacks]
    view = View.around(np.concatenate([shown_m, *sites_m]), least_side_m, 1.35 if live else 1.22)
    return view.widened(places_m) if live else view


def _top_rate(playbacks: Sequence[Playback], live: bool) -> float:
    """The rate that the users' bars must have room for."""
    bound = max(playback.scenario.rate_bound for playback in playbacks)
    totals = [playback.rates_so_far[-1] for playback in playbacks]
    highest = max(float(rates.max()) for rates in totals)
    if not any(
        playback.has_worst for playback in playbacks
    ):  # then users may pass the bound by far
        doublings = math.ceil(math.log2(max(highest / bound, 1)))
        return bound * 2**doublings if live else max(highest, 1e-3 * bound)
    if live and any(playback.sites for playback in playbacks):  # then the bound is far too high
        return bound / 2 ** math.floor(math.log2(bound / min(max(highest, bound / 32), bound)))
    if live:
        return bound
    # A few lucky users' bars may run off the end, so that the others stay readable.
    typical = max(float(np.median(rates)) for rates in totals)
    return min(end for end in (bound, highest, 2 * typical) if end > 1e-4 * bound)


def _bar_axes(playbacks: Sequence[Playback], top_rate: float) -> tuple[float, tuple[Axis, ...]]:
    """Where users need data, bars count bits and have room for the needs."""
    needy = [
        playback.scenario for playback in playbacks if playback.scenario.model.traffic.needs.is_used
    ]
    if not needy:
        top_rate = round_above(top_rate)
        return top_rate, (Axis("rate so far, bit/s/Hz", top_rate),) * len(playbacks)
    needed_rate = max(float(each.model.traffic.needed_rates.max()) for each in needy)
    shows_surplus = any(
        playback.objective.name != "data" and not playback.objective.counts_waiting
        for playback in playbacks
    )
    top_rate = max(top_rate, needed_rate) if shows_surplus else needed_rate
    top_bits = round_above(top_rate * needy[0].bits_per_rate)
    top_rate = top_bits / needy[0].bits_per_rate
    power = min(max(math.floor(math.log10(top_bits) / 3), 0), len(BITS) - 1)
    ends = (top_rate * playback.scenario.bits_per_rate / 1000**power for playback in playbacks)
    return top_rate, tuple(Axis(f"{BITS[power]} so far", end) for end in ends)


def _with_mean_waits(
    axes: tuple[Axis, ...], playbacks: Sequence[Playback], live: bool
) -> tuple[Axis, ...]:
    """Where the mean delay or age is the score, the bars show each user's own."""
    scored = [playback.scored_waiting for playback in playbacks]
    if not any(scored):
        return axes
    top_s = max(float(waiting.user_means_s.max()) for waiting in scored if waiting)
    end_s = _end_for(top_s, playbacks[0].scenario.slot_s, live)
    return tuple(
        Axis(f"{waiting.mean_name} so far, s", end_s) if waiting else axis
        for waiting, axis in zip(scored, axes, strict=True)
    )


def _waiting_axes(playbacks: Sequence[Playback], live: bool) -> tuple[GaugeAxis | None, ...]:
    """All panels' queues share one axis, and so do their ages."""
    tops = {QUEUE: 0.0, AGE: 0.0}
    for playback in playbacks:
        if waiting := playback.waiting:
            first_bits = playback.model.traffic.needed_bits.max() if waiting.name == QUEUE else 0
            tops[waiting.name] = max(tops[waiting.name], first_bits, waiting.amounts.max())
    if not any(playback.waiting for playback in playbacks):
        return (None,) * len(playbacks)
    scenario = playbacks[0].scenario
    arrivals = scenario.model.traffic.arrivals
    least_bits = max(arrivals.mean_bits.max(), 1.0)
    queues_bits = _end_for(tops[QUEUE], least_bits, live and arrivals.has_arrivals)
    ages_s = _end_for(tops[AGE], scenario.slot_s, live)
    axes = {
        QUEUE: _bits_axis(QUEUE, "queue", queues_bits, least_end=1),
        AGE: GaugeAxis("age, s", ages_s, AGE, 1.0, "s"),
    }
    return tuple(axes[each.waiting.name] if each.waiting else None for each in playbacks)


def _gauge_axes(playbacks: Sequence[Playback], live: bool) -> tuple[tuple[GaugeAxis, ...], ...]:
    """The axes of each panel's gauges, which all panels scale alike."""
    ends = {CHARGE: 0.0, HEIGHT: 0.0, CPU: 100.0}
    for playback in playbacks:
        if (battery := playback.model.constraints.battery).is_used:
            ends[CHARGE] = max(ends[CHARGE], battery.capacity_j / 1000)
        top_m = playback.model.vehicle.altitude.limits_m[1]
        if not live:
            top_m = min(top_m, 1.2 * playback.plan.heights_m.max())
        ends[HEIGHT] = max(ends[HEIGHT], top_m)
    ends[HEIGHT] = round_above(ends[HEIGHT])
    axes = {name: GaugeAxis(name, end, name) for name, end in ends.items()}
    axes[BUFFER] = _buffer_axis(playbacks, live)
    return tuple(tuple(axes[name] for name in each.gauges) for each in playbacks)


def _buffer_axis(playbacks: Sequence[Playback], live: bool) -> GaugeAxis:
    """A buffer has no capacity, so the axis fits what it has held."""
    top_bits = max(playback.fullest_buffer_bits for playback in playbacks)
    top_bits = _end_for(top_bits, playbacks[0].scenario.slot_bits, live)
    # Amounts have two digits or more, unless they are to be compared with queues.
    has_queues = any(playback.model.flow.has_queues for playback in playbacks)
    return _bits_axis(BUFFER, "buffer", top_bits, least_end=1 if has_queues else 10)


def _end_for(top: float, least: float, live: bool) -> float:
    """The round end of an axis that holds `top`. If `live`, it is 10 x `least`, or a doubling."""
    top = max(top, least)
    if live:
        top = 10 * least * 2 ** max(math.ceil(math.log2(top / least / 10)), 0)
    return round_above(top)


def _bits_axis(name: str, noun: str, top_bits: float, least_end: float) -> GaugeAxis:
    """In the largest unit in which it ends at `least_end` or more."""
    power = min(max(math.floor(math.log10(top_bits / least_end) / 3), 0), len(BITS) - 1)
    unit_bits = 1000**power
    return GaugeAxis(f"{noun}, {BITS[power]}", top_bits / unit_bits, name, unit_bits, BITS[power])


def _panel(header: Box, ground: Box, chart: Box, name_width: float, gauges: list[int]) -> Panel:
    top, height = chart.top + CHART_HEAD, chart.height - CHART_HEAD - CHART_FOOT - sum(gauges)
    schedule = Box(chart.left + name_width + 5, top, 230 - name_width, height)
    bars = Box(schedule.right + 12, top, chart.right - schedule.right - 12, height)
    boxes, top = [], bars.bottom + CHART_FOOT
    for gauge_height in gauges:
        band = {"top": top + CHART_HEAD - 2, "height": gauge_height - CHART_HEAD - 4}
        boxes.append((schedule._replace(**band), bars._replace(**band)))
        top += gauge_height
    return Panel(header, ground, schedule, bars, name_width, tuple(boxes), chart.bottom)
