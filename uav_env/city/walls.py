"""Walls in a grid of cells, so that a segment meets only those along its way."""

import math
from typing import TypeAlias

import numpy as np

from uav_env.arrays import Array
from uav_env.compiling import borrowing, compiled, inlined

Walls: TypeAlias = tuple[tuple[float, float, float, float], Array, Array, Array]
"""(west, south, cells a metre, tallest), and three tables. A plain tuple passes to kernels quickly.

cells (rows, columns, 2) has each one's tallest wall, and how many outlines hold the middle of its
west side. firsts (cells + 1,) has where its walls begin in the last, whose columns are these.
"""
EAST, NORTH, TO_EAST, TO_NORTH, TOP, RING = range(6)  # the inside is to the left of a wall
Wall: TypeAlias = tuple[complex, complex, float]  # a row's first corner, its span and its top
TALLEST, DEPTH = range(2)
MISS = math.inf, -1
WALLS_A_CELL = 3  # on average, at least: a step to the next cell costs as much as a few walls
ROUNDING = 1e-9  # of a cell or a segment


def walls_of(corners_m: Array, sizes: Array, tops_m: Array) -> Walls:
    """From rings of `sizes` corners, which each have their inside to the left."""
    rings = np.repeat(np.arange(len(sizes)), sizes)
    spans_m = corners_m[following(sizes)] - corners_m
    walls = np.column_stack([corners_m, spans_m, tops_m[rings], rings])
    low_m, sides_m, most = (
        corners_m.min(axis=0),
        np.ptp(corners_m, axis=0),
        len(walls) / WALLS_A_CELL,
    )
    least_m = max(math.sqrt(sides_m.prod() / most), sides_m.max() / most)
    cell_m = max(np.hypot(*spans_m.T).mean(), least_m)
    low_m = low_m - cell_m * np.array([0.3183099, 0.2718282])  # off the round numbers of a map
    columns, rows = (sides_m / cell_m + 1.5).astype(int)
    frame = float(low_m[0]), float(low_m[1]), float(1 / cell_m), float(tops_m.max())
    members, listed = _memberships(walls, frame, int(columns))
    order = np.lexsort((-walls[listed, TOP], members))
    cells = np.zeros((rows, columns, 2))
    np.maximum.at(cells.reshape(-1, 2)[:, TALLEST], members, walls[listed, TOP])
    firsts = np.searchsorted(members[order], np.arange(rows * columns + 1))
    index = frame, cells, firsts, walls[listed[order]]
    _fill_depths(index)
    return index


def following(sizes: Array) -> Array:
    """The index of the next corner of its ring, for each corner."""
    lasts = np.cumsum(sizes) - 1
    after = np.arange(1, sizes.sum() + 1)
    after[lasts] = lasts + 1 - sizes
    return after


@compiled
def _memberships(walls: Array, frame: tuple[float, ...], columns: int) -> tuple[Array, Array]:
    """Pairs of a cell and a wall that passes through it."""
    west, south, per_m, _ = frame
    cells, listed = [], []
    for wall in range(len(walls)):
        x, y = (walls[wall, EAST] - west) * per_m, (walls[wall, NORTH] - south) * per_m
        dx, dy = walls[wall, TO_EAST] * per_m, walls[wall, TO_NORTH] * per_m
        for row in range(int(min(y, y + dy) - 1e-6), int(max(y, y + dy) + 1e-6) + 1):
            one, other = x, x + dx
            if dy != 0:
                one = x + dx * min(max((row - 1e-6 - y) / dy, 0.0), 1.0)
                other = x + dx * min(max((row + 1 + 1e-6 - y) / dy, 0.0), 1.0)
            for column in range(int(min(one, other) - 1e-6), int(max(one, other) + 1e-6) + 1):
                cells.append(row * columns + column)
                listed.append(wall)
    return np.array(cells), np.array(listed)


@compiled
def _fill_depths(index: Walls) -> None:
    cells = index[1]
    for row in range(cells.shape[0]):
        for column in range(cells.shape[1] - 1):
            east = _west_side(index, row, column + 1)
            cells[row, column + 1, DEPTH] = _depth(index, row, column, east)


@borrowing
def _west_side(index: Walls, row: int, column: int) -> complex:
    west, south, per_m, _ = index[0]
    return complex(west + column / per_m, south + (row + 0.5) / per_m)


@borrowing
def _depth(index: Walls, row: int, column: int, place: complex) -> float:
    """How many outlines hold a place in a cell, from the walls between it and the west side."""
    _, cells, firsts, walls = index
    known, cell = _west_side(index, row, column), row * cells.shape[1] + column
    depth, way = cells[row, column, DEPTH], place - known
    for wall in range(firsts[cell], firsts[cell + 1]):
        first = complex(walls[wall, EAST], walls[wall, NORTH])
        span = complex(walls[wall, TO_EAST], walls[wall, TO_NORTH])
        if (cross(way, first - known) > 0) != (cross(way, first + span - known) > 0):
            depth += int(cross(span, place - first) > 0) - int(cross(span, known - first) > 0)
    return depth


@inlined
def cross(one: complex, other: complex) -> float:
    """Positive if the other points to the left of the one."""
    return one.real * other.imag - one.imag * other.real


@borrowing
def is_inside(index: Walls, place: complex) -> bool:
    """Whether a place is within an outline, or on a wall."""
    (west, south, per_m, _), cells, firsts, walls = index
    x, y = (place.real - west) * per_m, (place.imag - south) * per_m
    if not (0 <= x < cells.shape[1] and 0 <= y < cells.shape[0]):
        return False
    cell = int(y) * cells.shape[1] + int(x)
    for wall in range(firsts[cell], firsts[cell + 1]):
        span = complex(walls[wall, TO_EAST], walls[wall, TO_NORTH])
        along = (place - complex(walls[wall, EAST], walls[wall, NORTH])) * span.conjugate()
        if along.imag == 0 and 0 <= along.real <= span.real**2 + span.imag**2:
            return True
    return _depth(index, int(y), int(x), place) > 0


@inlined
def entry(wall: Wall, start: complex, ray: complex, rise_m: float) -> tuple[float, float]:
    """Above 0 if a ray that rises from the ground enters through a wall; and how far along it."""
    gap, span, top_m = wall[0] - start, wall[1], wall[2]
    whole, along, across = cross(span, ray), cross(span, gap), cross(ray, gap)
    # One number, since a branch for each limit would be mispredicted.
    within = min(min(along, across), min(whole - along, whole - across)) + ROUNDING * whole
    return min(min(within, whole), top_m * whole - along * rise_m), along / whole


@borrowing
def wall_at(walls: Array, index: int) -> Wall:
    row = np.uint64(index)  # and so never counted from the end
    first = complex(walls[row, EAST], walls[row, NORTH])
    return first, complex(walls[row, TO_EAST], walls[row, TO_NORTH]), walls[row, TOP]


@borrowing
def first_entry(index: Walls, start: complex, ray: complex, rise_m: float) -> tuple[float, int]:
    """The least `entry` of a ray, and its wall, or `MISS`. It walks the cells under the ray."""
    (west, south, per_m, tallest_m), cells, firsts, walls = index
    rows, columns, _ = cells.shape
    x, y = (start.real - west) * per_m, (start.imag - south) * per_m
    dx, dy = ray.real * per_m + 1e-200, ray.imag * per_m + 1e-200  # never 0
    per_x, per_y = 1 / dx, 1 / dy
    enter = max(min(-x * per_x, (columns - x) * per_x), min(-y * per_y, (rows - y) * per_y), 0.0)
    enter = min(enter, 2.0)  # far past the end, where it could overflow
    leave = min(tallest_m / (rise_m + 1e-200), 1.0)
    column, row = math.floor(x + enter * dx + 1e-9 * dx), math.floor(y + enter * dy + 1e-9 * dy)
    next_x, next_y = (column + (dx > 0) - x) * per_x, (row + (dy > 0) - y) * per_y
    least, found = MISS
    while enter <= min(leave, least) and 0 <= column < columns and 0 <= row < rows:
        if cells[np.uint64(row), np.uint64(column), TALLEST] > enter * rise_m:
            cell = np.uint64(row * columns + column)
            for wall in range(firsts[cell], firsts[cell + np.uint64(1)]):
                own = wall_at(walls, wall)
                if own[2] <= enter * rise_m:  # and so are the cell's others
                    break
                margin, part = entry(own, start, ray, rise_m)
                if margin > 0 and part < least:
                    least, found = part, wall
        if next_x < next_y:
            enter, next_x, column = next_x, next_x + abs(per_x), column + (1 if dx > 0 else -1)
        else:
            enter, next_y, row = next_y, next_y + abs(per_y), row + (1 if dy > 0 else -1)
    return least, found


@borrowing
def first_wall(index: Walls, start: complex, stop: complex) -> tuple[float, int]:
    """`first_entry` of a move, which no wall is too low for."""
    return first_entry(index, start, stop - start, 0.0)


@borrowing
def is_clear(index: Walls, start: complex, stop: complex) -> bool:
    return first_wall(index, start, stop)[1] < 0
