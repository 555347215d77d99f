"""A row for each user: when it is served and by whom, and its rate so far."""

import numpy as np

from uav_env.arrays import Array
from uav_env.viewer import sprites
from uav_env.viewer.canvas import (
    FAINT,
    GRID,
    GROUND,
    INK,
    PAPER,
    UAV_COLOURS,
    WORST,
    Box,
    Canvas,
)
from uav_env.viewer.flight import Flight
from uav_env.viewer.labels import fitted
from uav_env.viewer.stage import Panel, round_below

_PALETTE = np.array(UAV_COLOURS, dtype=float) - GROUND
_TEXT_HEIGHT = 12


def draw_axes(
    canvas: Canvas, panel: Panel, names: tuple[str, ...], period_s: float, top_rate: float
) -> None:
    schedule, bars, n_users = panel.schedule, panel.bars, len(names)
    canvas.text("user", complex(schedule.left - 5, schedule.top - 10), size=10, align=1)
    canvas.text("schedule", complex(schedule.left + 4, schedule.top - 10), INK)
    canvas.text("rate so far, bit/s/Hz", complex(bars.left, bars.top - 10), INK)
    canvas.fill(GROUND, schedule)
    canvas.fill(GROUND, bars)
    canvas.fill(GRID, Box(bars.centre.real, bars.top, 1, bars.height))
    for box, end, unit in ((schedule, period_s, " s"), (bars, top_rate, "")):
        for part in (0, 0.5, 1):
            at = complex(box.left + part * box.width, box.bottom + 9)
            canvas.text(f"{part * end:.4g}{unit if part == 1 else ''}", at, size=10, align=part)
    rows_per_label = _TEXT_HEIGHT * n_users / schedule.height
    every = 1 if rows_per_label <= 1 else int(round_below(2.5 * rows_per_label))
    for user in range(0, n_users, every):
        at = complex(schedule.left - 5, schedule.top + (user + 0.5) * schedule.height / n_users)
        canvas.text(fitted(names[user], panel.name_width, 10), at, size=10, align=1)


def draw_chart(canvas: Canvas, panel: Panel, top_rate: float, flight: Flight, slot: int) -> None:
    _draw_schedule(canvas, panel.schedule, flight, slot)
    _draw_bars(canvas, panel.bars, flight.rates_so_far[slot] / top_rate)
    schedule, n_users = panel.schedule, flight.scenario.n_users
    if schedule.height / n_users >= 7:
        tops = schedule.top + np.arange(1, n_users) * schedule.height / n_users
        canvas.stripes(PAPER, schedule.left, tops, schedule.width, 1)


def _draw_schedule(canvas: Canvas, box: Box, flight: Flight, slot: int) -> None:
    """Each user's row takes the colour of the UAV that serves it, as strong as the share."""
    past = box._replace(width=box.width * (slot + 1) / flight.scenario.n_slots)
    shares = flight.mean_shares(slot + 1, canvas.rect(past).width)
    palette = _PALETTE.take(range(flight.scenario.n_uavs), axis=0, mode="wrap")
    colours = shares.transpose(2, 0, 1) @ palette + GROUND
    canvas.image(colours.clip(0, 255).astype(np.uint8), past)
    canvas.fill(INK, Box(past.right - 1, box.top - 2, 1, box.height + 4))


def _draw_bars(canvas: Canvas, box: Box, lengths: Array) -> None:
    """Bars of `lengths` from 0 to 1, and a line at the worst. One that runs over gets an arrow."""
    worst, pitch = int(lengths.argmin()), box.height / len(lengths)
    height = min(0.72 * pitch, 26)
    widths = lengths.clip(0, 1) * box.width
    middles = box.top + (np.arange(len(lengths)) + 0.5) * pitch
    canvas.stripes(FAINT, box.left, middles - height / 2, widths, height)
    canvas.stripes(WORST, box.left, middles[[worst]] - height / 2, widths[worst], height)
    for middle in middles[lengths > 1 + 1e-9].tolist():
        canvas.stamp(sprites.pointer(INK, canvas.scale * 0.8), complex(box.right - 4, middle))
    canvas.fill(WORST, Box(box.left + widths[worst], box.top, 1, box.height))
    at = complex(box.left - 5, middles[worst])
    canvas.stamp(sprites.pointer(WORST, canvas.scale), at)
