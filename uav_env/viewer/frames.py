"""A whole frame: the panels, their headings, the legend and the clock."""

import dataclasses
import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from uav_env.base.arrays import Array
from uav_env.viewer import sprites
from uav_env.viewer.canvas import Box, Canvas, as_surface, darkened, text_sprite, uav_colour
from uav_env.viewer.charts import draw_axes, draw_chart, draw_gauge, draw_gauge_axes
from uav_env.viewer.city_picture import PALETTE, RIMS, SHADES, TITLES, overlay, zone_swatch
from uav_env.viewer.colours import BLOCKED, DONE, FAINT, INK, MUTED, NEED, PAPER, WORST
from uav_env.viewer.frame_layout import BANNER, FrameLayout, fit_layout
from uav_env.viewer.ground import draw_ground_key
from uav_env.viewer.labels import format_score, shortened
from uav_env.viewer.maps import MapPainter, draw_ground
from uav_env.viewer.playback import Playback
from uav_env.viewer.traffic import draw_traffic_key

SLOTS_PER_S = 15  # the envs' `render_fps`


class Renderer:
    """Draws plans side by side, on the clock of the shortest slot. One that has ended waits."""

    def __init__(
        self, playbacks: Sequence[Playback], labels: Sequence[str], *, live: bool = False
    ) -> None:
        self.playbacks, self.labels = playbacks, labels
        self.slot_s = min(playback.scenario.slot_s for playback in playbacks)
        periods_s = [playback.scenario.period_s for playback in playbacks]
        self.n_slots = math.ceil(max(periods_s) / self.slot_s * (1 - 2e-6))
        self._layout = fit_layout(playbacks, labels, live=live)

    def layout(self, scale: float) -> FrameLayout:
        """The layout at a scale."""
        if scale != self._layout.scale:
            self._layout = dataclasses.replace(self._layout, scale=scale)
        return _cached(self._layout)

    def draw(self, slot: int, scale: float = 1.0, coverage: bool = False) -> Array:
        """One frame, as (height, width, 3) bytes."""
        layout = self.layout(scale)
        frame = _backdrop(layout).copy()
        canvas = Canvas(as_surface(frame), scale)
        time_s = min((slot + 1) * self.slot_s, max(layout.periods_s))
        panels = zip(layout.panels, self.playbacks, layout.gauges, strict=True)
        for index, (panel, playback, gauges) in enumerate(panels):
            plan_slot = playback.slot_at((slot + 0.5) * self.slot_s)
            MapPainter(canvas, layout, index, playback, plan_slot).draw(coverage)
            draw_chart(canvas, layout, index, playback, plan_slot)
            for boxes, axis in zip(panel.gauges, gauges, strict=False):
                draw_gauge(canvas, *boxes, axis, playback, plan_slot)
            _draw_notes(canvas, panel.map, playback, plan_slot)
            _draw_score(canvas, panel.header, playback, plan_slot)
        at = complex(layout.footer.right, layout.footer.centre.imag)
        canvas.text(f"{time_s:.6g} s", at, INK, 14, align=1, bold=True)
        return frame


def _draw_notes(canvas: Canvas, ground: Box, playback: Playback, slot: int) -> None:
    """A banner on the map for how the flight has ended, and what the score rests on."""
    if playback.has_banner(slot):
        colour, words = DONE if playback.is_finished(slot) else NEED, playback.news(slot)
        if playback.shows_violations(slot):
            colour, words = WORST, f"infeasible: {', '.join(playback.score.violations)}"
        banner = ground._replace(height=BANNER)
        canvas.fill(colour, banner)
        canvas.clip(banner)
        canvas.text(words, complex(banner.left + 8, banner.centre.imag), PAPER, bold=True)
        canvas.clip(None)
    if playback.caveat:
        below = BANNER if playback.has_banner(slot) else 0
        canvas.text(playback.caveat, complex(ground.right - 6, ground.top + below + 11), align=1)


def _draw_score(canvas: Canvas, header: Box, playback: Playback, slot: int) -> None:
    """The score so far. It has the worst user's colour if it is that user's bar."""
    at = complex(header.right, header.centre.imag + 2)
    digits = format_score(playback.score_so_far(slot))
    when = playback.score_suffix(slot)
    if playback.is_min_rate:
        width = canvas.text(digits, at, WORST, 17, align=1, bold=True)
        canvas.text(playback.score_name + when, at - width - 7 + 2j, align=1)
        return
    name_width = 160 if playback.has_score_so_far else 110
    canvas.text(shortened(playback.score_name, name_width, 11) + when, at - 13j, align=1)
    if unit := playback.objective.unit:
        at -= 4 + canvas.text(unit, at + 6j, align=1)
    at -= 8 + canvas.text(digits, at + 4j, INK, 17, align=1, bold=True)
    if playback.direction:
        canvas.text(playback.direction, at + 6j, align=1)


@lru_cache(4)
def _cached(layout: FrameLayout) -> FrameLayout:
    """An equal layout from an earlier live frame, which has its panels worked out already."""
    return layout


@lru_cache(4)
def _backdrop(layout: FrameLayout) -> Array:
    """All of a frame that does not depend on the slot."""
    frame = np.full((*layout.size[::-1], 3), PAPER[0], np.uint8)
    canvas = Canvas(as_surface(frame), layout.scale)
    for index, panel in enumerate(layout.panels):
        header = panel.header
        label = shortened(layout.labels[index], header.width - layout.score_width, 17, True)
        canvas.text(label, complex(header.left, header.centre.imag + 2), INK, 17, bold=True)
        draw_ground(canvas, panel.map, layout, layout.cities[index])
        draw_axes(canvas, layout, index)
        for boxes, axis in zip(panel.gauges, layout.gauges[index], strict=False):
            draw_gauge_axes(canvas, *boxes, axis)
    _draw_legend(canvas, layout)
    draw_traffic_key(canvas, layout)
    draw_ground_key(canvas, layout)
    if any(layout.cities):
        _draw_city_key(canvas, layout)
    _draw_heading_key(canvas, layout)
    return frame


def _draw_legend(canvas: Canvas, layout: FrameLayout) -> None:
    colour, size = uav_colour(0), canvas.scale
    user = sprites.user(MUTED, False, size * 0.9)
    halo = sprites.halo(colour, sprites.LEVELS, size * 0.5)
    power = "users' power" if layout.uplink else "power"
    if layout.rotors:
        uav = sprites.uav(0, size * 0.6, numbered=False)
    else:
        uav = sprites.aeroplane(0, 0, size * 0.55, numbered=False)
    marks = {
        f"UAV, halo: {power}": [halo, uav],
        "start": [sprites.home(colour, size * 0.9)],
    }
    if layout.ends:
        marks["end"] = [sprites.pad(colour, size * 0.9)]
    if layout.needs:
        marks["user, arc: need"] = [sprites.need(2 * sprites.LEVELS // 3, size * 0.9), user]
    else:
        marks["user"] = [user]
    if layout.worst:
        marks["worst user"] = [user, sprites.worst_ring(size * 0.85)]
    lines = {"link, width: share": (canvas.line, INK, 2)}
    if layout.blockage:
        marks["all blocked"] = [sprites.user(MUTED, True, size * 0.9)]
        lines["blocked"] = (canvas.dashes, BLOCKED if any(layout.cities) else INK, 2)
    if layout.walking:
        lines["walk"] = (canvas.line, MUTED if any(layout.cities) else FAINT, 1)
    at = complex(layout.footer.left, layout.footer.centre.imag)
    # Text and gaps shrink if the keys would reach the clock.
    words_width = sum(text_sprite(words, MUTED, 11).get_width() for words in (*marks, *lines))
    free_width = layout.footer.width - 62 - 18 * len(marks) - 25 * len(lines)
    fit = min(free_width / (words_width + 13 * (len(marks) + len(lines))), 1)
    text_size, gap = 11 * max(fit, 0.9), 13 * max(4 * fit - 3, 0.5)
    for words, layers in marks.items():
        width = max(layer.get_width() for layer in layers) / size
        for layer in layers:
            canvas.stamp(layer, at + width / 2)
        at += width + 3 + gap + canvas.text(words, at + width + 3, size=text_size)
    for words, (draw, ink, width) in lines.items():
        draw(ink, at, at + 20, width)
        at += 25 + gap + canvas.text(words, at + 25, size=text_size)


def _draw_heading_key(canvas: Canvas, layout: FrameLayout) -> None:
    """It has a row of its own, as the first row may be full."""
    at, size = complex(layout.heading_key.left + 14, layout.heading_key.top + 8), canvas.scale * 0.6
    if layout.wings:
        canvas.stamp(sprites.aeroplane(0, 0, size, numbered=False), at)
        at += 45 + canvas.text("fixed wing, nose: direction of flight", at + 17)
    if layout.arrows:
        canvas.stamp(sprites.arrow(darkened(uav_colour(0)), 0, size), at)
        canvas.stamp(sprites.uav(0, size, numbered=False), at)
        canvas.text("arrow: direction of flight, none at rest", at + 21)


def _draw_city_key(canvas: Canvas, layout: FrameLayout) -> None:
    at = complex(layout.city_key.left, layout.city_key.top + 6)
    for first, title, ramp in zip((0, SHADES), TITLES, layout.height_key, strict=True):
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
    if any(city and city.zones for city in layout.cities):
        corner = canvas.rect(Box(at.real, at.imag - 8, 16, 16)).topleft
        overlay(canvas.surface, zone_swatch(16, canvas.scale), corner)
        canvas.text("no-fly zone", at + 21)
