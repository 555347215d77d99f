"""A row for each user: when it is served and by whom, and its rate so far. Then the gauges."""

import numpy as np

from uav_env.base.arrays import Array
from uav_env.viewer import sprites
from uav_env.viewer.canvas import Box, Canvas, darkened, tint, uav_colour
from uav_env.viewer.colours import (
    DONE,
    FAINT,
    GRID,
    GROUND,
    INK,
    MAST,
    MUTED,
    NEED,
    PAPER,
    UAV_COLOURS,
    WAITING,
    WORST,
)
from uav_env.viewer.frame_layout import FrameLayout
from uav_env.viewer.labels import format_amount, shortened
from uav_env.viewer.playback import Playback, span_means
from uav_env.viewer.scales import GaugeAxis, round_below
from uav_env.viewer.traffic import draw_rows

_PALETTE = np.array(UAV_COLOURS, dtype=float) - GROUND
_TEXT_HEIGHT = 12


def draw_axes(canvas: Canvas, layout: FrameLayout, index: int) -> None:
    """Draw the titles, scales and users' names of a panel's schedule and bars."""
    panel, names, axis = layout.panels[index], layout.user_names[index], layout.bar_axes[index]
    schedule, bars, n_users = panel.schedule, panel.bars, len(names)
    canvas.text("user", complex(schedule.left - 5, schedule.top - 10), size=10, align=1)
    canvas.text("schedule", complex(schedule.left + 4, schedule.top - 10), INK)
    if waiting := layout.waiting_axes[index]:
        words = shortened(waiting.range, schedule.width - 58, 11)
        canvas.text(words, complex(schedule.right, schedule.top - 10), WAITING, align=1)
    canvas.text(axis.title, complex(bars.left, bars.top - 10), INK)
    if layout.need_bars[index]:
        canvas.text("still needed", complex(bars.right, bars.top - 10), NEED, align=1)
    canvas.fill(GROUND, schedule)
    canvas.fill(GROUND, bars)
    canvas.fill(GRID, Box(bars.centre.real, bars.top, 1, bars.height))
    for box, end, unit in ((schedule, layout.periods_s[index], " s"), (bars, axis.end, "")):
        for along, suffix in ((0, ""), (0.5, ""), (1, unit)):
            at = complex(box.left + along * box.width, box.bottom + 9)
            canvas.text(f"{along * end:.4g}{suffix}", at, size=10, align=along)
    rows_per_label = _TEXT_HEIGHT * n_users / schedule.height
    every = 1 if rows_per_label <= 1 else int(round_below(2.5 * rows_per_label))
    for user in range(0, n_users, every):
        at = complex(schedule.left - 5, schedule.top + (user + 0.5) * schedule.height / n_users)
        canvas.text(shortened(names[user], panel.name_width, 10), at, size=10, align=1)


def draw_chart(
    canvas: Canvas, layout: FrameLayout, index: int, playback: Playback, slot: int
) -> None:
    """Draw a panel's schedule and bars up to a slot."""
    panel = layout.panels[index]
    _draw_schedule(canvas, panel.schedule, layout.waiting_axes[index], playback, slot)
    lengths = layout.bar_fractions(index, playback, slot)
    _draw_bars(canvas, panel.bars, lengths, layout.top_rate, playback, slot)
    schedule, n_users = panel.schedule, playback.scenario.n_users
    if schedule.height / n_users >= 7:
        tops = schedule.top + np.arange(1, n_users) * schedule.height / n_users
        canvas.stripes(PAPER, schedule.left, tops, schedule.width, 1)
    _draw_finish(canvas, schedule, playback, slot)


def draw_gauge_axes(canvas: Canvas, past: Box, present: Box, axis: GaugeAxis) -> None:
    """Draw the titles and the scale of a gauge."""
    for box, title, indent in ((past, axis.title, 4), (present, "now", 0)):
        canvas.text(title, complex(box.left + indent, box.top - 9), INK)
        canvas.fill(GROUND, box)
        canvas.fill(GRID, Box(box.left, box.centre.imag, box.width, 1))
    for words, top in ((format_amount(axis.end), past.top + 4), ("0", past.bottom - 4)):
        canvas.text(words, complex(past.left - 5, top), size=10, align=1)


def draw_gauge(
    canvas: Canvas, past: Box, present: Box, axis: GaugeAxis, playback: Playback, slot: int
) -> None:
    """A line for each UAV up to this slot, and on the same scale a column."""
    amounts = playback.gauges[axis.name] / axis.unit
    n_slots, n_uavs = amounts.shape
    slots = np.array(playback.slots_until(slot, 120))
    tops = past.bottom - (amounts[slots].T / axis.end).clip(0, 1) * past.height
    colours = [uav_colour(uav) for uav in range(n_uavs)]
    lefts = past.left + (slots + 1) / n_slots * past.width
    canvas.curves(colours, lefts + 1j * tops, 1 if n_uavs > 4 else 1.6)
    canvas.fill(INK, Box(lefts[-1] - 1, past.top - 2, 1, past.height + 4))
    _draw_finish(canvas, past, playback, slot)
    pitch = present.width / n_uavs
    width = min(0.86 * pitch, 40)
    for uav, (colour, top) in enumerate(zip(colours, tops[:, -1].tolist(), strict=True)):
        column = Box(present.left + (uav + 0.5) * pitch - width / 2, top, width, past.bottom - top)
        canvas.fill(tint(colour, 0.3), column)
        canvas.fill(colour, column._replace(top=top - 1, height=2))
        words = format_amount(amounts[slot, uav])
        if 6.4 * len(words) <= pitch:
            at = complex(column.centre.real, top + (8 if column.height > 16 else -8))
            canvas.text(words, at, darkened(colour), 10, align=0.5)


def _draw_finish(canvas: Canvas, box: Box, playback: Playback, slot: int) -> None:
    """A line across a chart over time, where the mission was finished."""
    if playback.finished_slots and playback.is_finished(slot):
        right = box.left + box.width * playback.finished_slots / playback.scenario.n_slots
        canvas.fill(DONE, Box(right - 1, box.top - 2, 2, box.height + 4))


def _draw_schedule(
    canvas: Canvas, box: Box, waiting_axis: GaugeAxis | None, playback: Playback, slot: int
) -> None:
    """Each user's row takes the colour of its server, as strong as the share."""
    past = box._replace(width=box.width * (slot + 1) / playback.scenario.n_slots)
    shares = playback.mean_shares(slot + 1, canvas.rect(past).width)
    palette = _PALETTE.take(range(playback.scenario.n_uavs), axis=0, mode="wrap")
    colours = shares.transpose(2, 0, 1) @ palette + GROUND
    if playback.model.ground.stations.serving.size:
        mast_shares = playback.mean_mast_shares(slot + 1, canvas.rect(past).width)
        colours += mast_shares.T[..., None] * np.subtract(MAST, GROUND)
    colours = colours.clip(0, 255).astype(np.uint8)
    if playback.waiting and waiting_axis:
        amounts = span_means(playback.waiting.amounts[: slot + 1], canvas.rect(past).width)
        draw_rows(canvas, past, waiting_axis.fractions(amounts).T, colours)
    else:
        canvas.image(colours, past)
    canvas.fill(INK, Box(past.right - 1, box.top - 2, 1, box.height + 4))


def _draw_bars(
    canvas: Canvas, box: Box, lengths: Array, top_rate: float, playback: Playback, slot: int
) -> None:
    """Bars over the needs, and a line at the worst. One that runs over gets an arrow."""
    worst, pitch = playback.worst(slot), box.height / len(lengths)
    height = min(0.72 * pitch, 26)
    widths = lengths.clip(0, 1) * box.width
    middles = box.top + (np.arange(len(lengths)) + 0.5) * pitch
    traffic = playback.model.traffic
    shows_needs = traffic.needs.is_used and playback.scored_waiting is None
    if shows_needs:
        needs = traffic.needed_rates / top_rate * box.width
        canvas.stripes(tint(NEED, 0.3), box.left, middles - height / 2, needs, height)
    colour = tint(MUTED, 0.75) if shows_needs else FAINT
    canvas.stripes(colour, box.left, middles - height / 2, widths, height)
    if worst is not None:
        canvas.stripes(WORST, box.left, middles[[worst]] - height / 2, widths[worst], height)
    for middle in middles[lengths > 1 + 1e-9].tolist():
        canvas.stamp(sprites.pointer(INK, canvas.scale * 0.8), complex(box.right - 4, middle))
    if worst is not None:
        canvas.fill(WORST, Box(box.left + widths[worst], box.top, 1, box.height))
        canvas.stamp(sprites.pointer(WORST, canvas.scale), complex(box.left - 5, middles[worst]))
