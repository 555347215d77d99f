"""A whole frame: the panels, their headings, the legend and the clock."""

import dataclasses
import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from uav_env.base.arrays import Array
from uav_env.viewer import sprites
from uav_env.viewer.canvas import (
    BLOCKED,
    FAINT,
    INK,
    MUTED,
    PAPER,
    WORST,
    Box,
    Canvas,
    as_surface,
    lettering,
    uav_colour,
)
from uav_env.viewer.charts import draw_axes, draw_chart, draw_gauge, draw_gauge_axes
from uav_env.viewer.flight import Flight
from uav_env.viewer.labels import fitted, reading
from uav_env.viewer.maps import draw_ground, draw_map
from uav_env.viewer.skyline import PALETTE, RIMS, SHADES, TITLES
from uav_env.viewer.stage import BANNER, Stage, set_stage
from uav_env.viewer.streets import lay, zone_swatch

SLOTS_PER_S = 15  # the envs' `render_fps`


class Reel:
    """Flights on a common clock, that of the shortest slot. One that has ended stands still."""

    def __init__(
        self, flights: Sequence[Flight], labels: Sequence[str], *, live: bool = False
    ) -> None:
        self.flights, self.labels = flights, labels
        self.slot_s = min(flight.scenario.slot_s for flight in flights)
        periods_s = [flight.scenario.period_s for flight in flights]
        self.n_slots = math.ceil(max(periods_s) / self.slot_s * (1 - 2e-6))
        self._stage = set_stage(flights, labels, live=live)

    def stage(self, scale: float) -> Stage:
        if scale != self._stage.scale:
            self._stage = dataclasses.replace(self._stage, scale=scale)
        return _first_equal(self._stage)

    def draw(self, slot: int, scale: float = 1.0, coverage: bool = False) -> Array:
        stage = self.stage(scale)
        frame = _backdrop(stage).copy()
        canvas = Canvas(as_surface(frame), scale)
        time_s = min((slot + 1) * self.slot_s, max(stage.periods_s))
        for panel, flight, gauges in zip(stage.panels, self.flights, stage.gauges, strict=True):
            own_slot = flight.slot_at((slot + 0.5) * self.slot_s)
            draw_map(canvas, panel.map, stage, flight, own_slot, coverage)
            draw_chart(canvas, panel, stage.top_rate, flight, own_slot)
            for boxes, axis in zip(panel.gauges, gauges, strict=False):
                draw_gauge(canvas, *boxes, axis, flight, own_slot)
            _draw_reading(canvas, panel.header, panel.map, flight, own_slot)
        at = complex(stage.footer.right, stage.footer.centre.imag)
        canvas.text(f"{time_s:.6g} s", at, INK, 14, align=1, bold=True)
        return frame


def _draw_reading(canvas: Canvas, header: Box, ground: Box, flight: Flight, slot: int) -> None:
    """The score so far. It has the worst user's colour if it is that user's bar."""
    if flight.shows_violations(slot):
        banner = ground._replace(height=BANNER)
        canvas.fill(WORST, banner)
        canvas.clip(banner)
        words = f"infeasible: {', '.join(flight.score.violations)}"
        canvas.text(words, complex(banner.left + 8, banner.centre.imag), PAPER, bold=True)
        canvas.clip(None)
    if flight.caveat:
        below = BANNER * flight.shows_violations(slot)
        canvas.text(flight.caveat, complex(ground.right - 6, ground.top + below + 11), align=1)
    at = complex(header.right, header.centre.imag + 2)
    digits = reading(flight.score_so_far(slot))
    when = " so far" * (slot < flight.scenario.n_slots - 1)
    if flight.objective.name == "min-rate":
        width = canvas.text(digits, at, WORST, 17, align=1, bold=True)
        canvas.text(flight.score_name + when, at - width - 7 + 2j, align=1)
        return
    canvas.text(fitted(flight.score_name, 160, 11) + when, at - 13j, align=1)
    if unit := flight.objective.unit:
        at -= 4 + canvas.text(unit, at + 6j, align=1)
    canvas.text(digits, at + 4j, INK, 17, align=1, bold=True)


@lru_cache(4)
def _first_equal(stage: Stage) -> Stage:
    """Each live frame sets its stage anew, and an earlier one has laid out its panels already."""
    return stage


@lru_cache(4)
def _backdrop(stage: Stage) -> Array:
    frame = np.full((*stage.size[::-1], 3), PAPER[0], np.uint8)
    canvas = Canvas(as_surface(frame), stage.scale)
    for index, panel in enumerate(stage.panels):
        header = panel.header
        label = fitted(stage.labels[index], header.width - stage.reading_width, 17, True)
        canvas.text(label, complex(header.left, header.centre.imag + 2), INK, 17, bold=True)
        draw_ground(canvas, panel.map, stage, stage.cities[index])
        names, period_s = stage.user_names[index], stage.periods_s[index]
        draw_axes(canvas, panel, names, period_s, stage.bar_axes[index], stage.needs)
        for boxes, axis in zip(panel.gauges, stage.gauges[index], strict=False):
            draw_gauge_axes(canvas, *boxes, axis)
    _draw_legend(canvas, stage)
    if any(stage.cities):
        _draw_city_key(canvas, stage)
    return frame


def _draw_legend(canvas: Canvas, stage: Stage) -> None:
    colour, size = uav_colour(0), canvas.scale
    user = sprites.user(MUTED, False, size * 0.9)
    halo = sprites.halo(colour, sprites.LEVELS, size * 0.5)
    power = "users' power" if stage.uplink else "power"
    marks = {
        f"UAV, halo: {power}": [halo, sprites.uav(0, size * 0.6, numbered=False)],
        "start": [sprites.home(colour, size * 0.9)],
    }
    if stage.ends:
        marks["end"] = [sprites.pad(colour, size * 0.9)]
    if stage.needs:
        marks["user, arc: need"] = [sprites.need(2 * sprites.LEVELS // 3, size * 0.9), user]
    else:
        marks["user"] = [user]
    if stage.worst:
        marks["worst user"] = [user, sprites.worst_ring(size * 0.85)]
    lines = {"link, width: share": (canvas.line, INK, 2)}
    if stage.blockage:
        marks["no clear link"] = [sprites.user(MUTED, True, size * 0.9)]
        lines["blocked"] = (canvas.dashes, BLOCKED if any(stage.cities) else INK, 2)
    if stage.walking:
        lines["walk"] = (canvas.line, MUTED if any(stage.cities) else FAINT, 1)
    at = complex(stage.footer.left, stage.footer.centre.imag)
    # Type and gaps shrink if the keys would reach the clock.
    words_width = sum(lettering(words, MUTED, 11).get_width() for words in (*marks, *lines))
    room = stage.footer.width - 62 - 18 * len(marks) - 25 * len(lines)
    fit = min(room / (words_width + 13 * (len(marks) + len(lines))), 1)
    type_size, gap = 11 * max(fit, 0.9), 13 * max(4 * fit - 3, 0.5)
    for words, layers in marks.items():
        width = max(layer.get_width() for layer in layers) / size
        for layer in layers:
            canvas.stamp(layer, at + width / 2)
        at += width + 3 + gap + canvas.text(words, at + width + 3, size=type_size)
    for words, (draw, ink, width) in lines.items():
        draw(ink, at, at + 20, width)
        at += 25 + gap + canvas.text(words, at + 25, size=type_size)


def _draw_city_key(canvas: Canvas, stage: Stage) -> None:
    at = complex(stage.city_key.left, stage.city_key.top + 6)
    for first, title, ramp in zip((0, SHADES), TITLES, stage.height_key, strict=True):
        if ramp:
            low, high = ramp.ticks
            at += 8 + canvas.text(f"{title}:", at)
            at += 5 + canvas.text(low, at, size=10)
            bar = Box(at.real, at.imag - 5, 4 * SHADES, 10)
            canvas.image(RIMS[None, first : first + SHADES], bar)
            inner = Box(bar.left + 1, bar.top + 1, bar.width - 2, bar.height - 2)
            canvas.image(PALETTE[None, first : first + SHADES], inner)
            at += bar.width + 5
            at += 22 + canvas.text(high, at, size=10)
    if any(city and city.zones for city in stage.cities):
        corner = canvas.rect(Box(at.real, at.imag - 8, 16, 16)).topleft
        lay(canvas.surface, zone_swatch(16, canvas.scale), corner)
        canvas.text("no-fly zone", at + 21)
