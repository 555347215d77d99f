"""A whole frame: the panels, their headings, the legend and the clock."""

import dataclasses
import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from uav_env.arrays import Array
from uav_env.viewer import sprites
from uav_env.viewer.canvas import (
    FAINT,
    INK,
    MUTED,
    PAPER,
    WORST,
    Box,
    Canvas,
    as_surface,
    uav_colour,
)
from uav_env.viewer.charts import draw_axes, draw_chart
from uav_env.viewer.flight import Flight
from uav_env.viewer.labels import fitted
from uav_env.viewer.maps import draw_ground, draw_map
from uav_env.viewer.stage import BANNER, Stage, set_stage

SLOTS_PER_S = 15  # the envs' `render_fps`
_READING_WIDTH = 170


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
        return self._stage

    def draw(self, slot: int, scale: float = 1.0, coverage: bool = False) -> Array:
        stage = self.stage(scale)
        frame = _backdrop(stage).copy()
        canvas = Canvas(as_surface(frame), scale)
        time_s = min((slot + 1) * self.slot_s, max(stage.periods_s))
        for panel, flight in zip(stage.panels, self.flights, strict=True):
            own_slot = flight.slot_at((slot + 0.5) * self.slot_s)
            draw_map(canvas, panel.map, stage.view, flight, own_slot, coverage)
            draw_chart(canvas, panel, stage.top_rate, flight, own_slot)
            _draw_reading(canvas, panel.header, panel.map, flight, own_slot)
        at = complex(stage.footer.right, stage.footer.centre.imag)
        canvas.text(f"{time_s:.6g} s", at, INK, 14, align=1, bold=True)
        return frame


def _draw_reading(canvas: Canvas, header: Box, ground: Box, flight: Flight, slot: int) -> None:
    """The lowest rate so far, which in the last slot is the score."""
    name, rate = "min rate so far", flight.rates_so_far[slot].min()
    if slot == flight.scenario.n_slots - 1:
        name, rate = "min rate", flight.score.min_rate
    if flight.shows_violations(slot):
        banner = ground._replace(height=BANNER)
        canvas.fill(WORST, banner)
        canvas.clip(banner)
        words = f"infeasible: {', '.join(flight.score.violations)}"
        canvas.text(words, complex(banner.left + 8, banner.centre.imag), PAPER, bold=True)
        canvas.clip(None)
    at = complex(header.right, header.centre.imag + 2)
    digits = f"{rate:.1e}" if 0 < abs(rate) < 0.001 else f"{rate:.3f}"
    width = canvas.text(digits, at, WORST, 17, align=1, bold=True)
    canvas.text(name, at - width - 7 + 2j, align=1)


@lru_cache(4)
def _backdrop(stage: Stage) -> Array:
    frame = np.full((*stage.size[::-1], 3), PAPER[0], np.uint8)
    canvas = Canvas(as_surface(frame), stage.scale)
    for index, panel in enumerate(stage.panels):
        header = panel.header
        label = fitted(stage.labels[index], header.width - _READING_WIDTH, 17, True)
        canvas.text(label, complex(header.left, header.centre.imag + 2), INK, 17, bold=True)
        draw_ground(canvas, panel.map, stage.view)
        draw_axes(canvas, panel, stage.user_names[index], stage.periods_s[index], stage.top_rate)
    _draw_legend(canvas, stage)
    return frame


def _draw_legend(canvas: Canvas, stage: Stage) -> None:
    colour, size = uav_colour(0), canvas.scale
    user = sprites.user(MUTED, False, size * 0.9)
    halo = sprites.halo(colour, sprites.POWER_LEVELS, size * 0.5)
    marks = {
        "UAV, halo: power": [halo, sprites.uav(0, size * 0.6, numbered=False)],
        "start": [sprites.home(colour, size * 0.9)],
        "user": [user],
        "worst user": [user, sprites.worst_ring(size * 0.85)],
    }
    lines = {"link, width: share": (canvas.line, INK, 2)}
    if stage.blockage:
        marks["no clear link"] = [sprites.user(MUTED, True, size * 0.9)]
        lines["blocked"] = (canvas.dashes, INK, 2)
    if stage.walking:
        lines["walk"] = (canvas.line, FAINT, 1)
    at = complex(stage.footer.left, stage.footer.centre.imag)
    for words, layers in marks.items():
        width = max(layer.get_width() for layer in layers) / size
        for layer in layers:
            canvas.stamp(layer, at + width / 2)
        at += width + 16 + canvas.text(words, at + width + 3)
    for words, (draw, ink, width) in lines.items():
        draw(ink, at, at + 20, width)
        at += 38 + canvas.text(words, at + 25)
