"""The users' queues or ages on the map, in their rows of the chart, and in the legend."""

import numpy as np

from uav_env.base.arrays import Array
from uav_env.viewer import sprites
from uav_env.viewer.canvas import Box, Canvas, tint
from uav_env.viewer.colours import DONE, GROUND, MUTED, PAPER, WAITING
from uav_env.viewer.frame_layout import FrameLayout
from uav_env.viewer.labels import Labels
from uav_env.viewer.waiting import AGE, QUEUE

COLUMN_WIDTH, COLUMN_HEIGHT = 6, 30  # over a user, at the end of the axis
USER_RADIUS = 6
SCHEDULE_PART = 0.25  # of a row's height: the rest is for the queue or the age
MEANINGS = {QUEUE: "queue", AGE: "age of information"}


def draw_columns(
    canvas: Canvas, labels: Labels, users: list[complex], fractions: Array, size: float
) -> None:
    """A column on each user, as high as its `fractions` of the axis."""
    for user, height in zip(users, (fractions * COLUMN_HEIGHT * size).tolist(), strict=True):
        if height >= 0.5:
            labels.avoid(_draw_column(canvas, user, height, size))


def _draw_column(canvas: Canvas, user: complex, height: float, size: float) -> Box:
    width, foot = COLUMN_WIDTH * size, user.imag - USER_RADIUS * size
    column = Box(user.real - width / 2, foot - height, width, height)
    canvas.fill(PAPER, Box(column.left - 1, column.top - 1, width + 2, height + 2))
    canvas.fill(WAITING, column)
    return column


def draw_rows(canvas: Canvas, box: Box, fractions: Array, schedule: Array) -> None:
    """In each user's row, an area for its `fractions` (users, spans) over its `schedule`'s colours.

    A row that is too low for that becomes darker as the fraction grows.
    """
    n_users, spans = fractions.shape
    row_px = canvas.rect(box).height / n_users
    lines = max(round(row_px), 2)
    area_lines = lines - max(round(SCHEDULE_PART * lines), 1)
    lines_below = np.arange(area_lines)[::-1, None]
    filled = (fractions[:, None] * area_lines - lines_below).clip(0, 1)
    rows = np.empty((n_users, lines, spans, 3), np.uint8)
    rows[:, :area_lines] = filled[..., None] * np.subtract(tint(WAITING, 0.5), GROUND) + GROUND
    rows[:, area_lines:] = schedule[:, None]
    canvas.image(rows.reshape(-1, spans, 3), box, smooth=row_px < 2)


def draw_traffic_key(canvas: Canvas, layout: FrameLayout) -> None:
    """The legend's row for traffic."""
    at = complex(layout.traffic_key.left, layout.traffic_key.top + 8)
    for name in dict.fromkeys(axis.name for axis in layout.waiting_axes if axis):
        _draw_column(canvas, at + 10 + 7j, 11, 0.8)
        canvas.stamp(sprites.user(MUTED, False, canvas.scale * 0.8), at + 10 + 7j)
        at += 37 + canvas.text(f"column and area: {MEANINGS[name]}", at + 22)
    if layout.worst_meaning:
        at += 15 + canvas.text(f"worst user: {layout.worst_meaning}", at)
    if layout.ends_early:
        canvas.fill(DONE, Box(at.real + 9, at.imag - 8, 2, 16))
        canvas.text("mission finished: nothing is spent afterwards", at + 18)
