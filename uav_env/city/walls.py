"""The upright faces of solids, and the first of them that a segment enters through."""

import math
from typing import TypeAlias

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.compiling import borrowing, inlined
from uav_env.city.boxes import Boxes, boxes_hit, boxes_of, cut, lowest_bit, next_box, piece_of

Walls: TypeAlias = tuple[Boxes, Array]
"""An index with a box round each `GROUP` of rows, and those rows: one for each wall."""
N_COLUMNS = 7
EAST, NORTH, TO_EAST, TO_NORTH, TOP, BASE, RING = range(N_COLUMNS)  # the inside is to its left
Wall: TypeAlias = tuple[complex, complex, float, float]  # its first corner, span, top and base
Heights: TypeAlias = tuple[float, float, float]
"""The lowest and highest altitude at a segment's start, and how much both rise along it.

They are equal for a real move or link. A band between them stands for every flight within it.
"""
GROUP = 4  # walls in turn round a ring, so that most buildings are one box
MISS = math.inf, -1
ENDLESS_M = 1e30  # the top of a solid that cannot be flown over; its negative is such a base
EVERY_ALTITUDE = ENDLESS_M / 2, -ENDLESS_M / 2, 0.0  # `Heights` that only such solids block
ROUNDING = 1e-9  # of a segment


def wall_rows(corners_m: Array, sizes: Array, tops_m: Array, bases_m: Array) -> Array:
    """A row for each wall, from rings of `sizes` corners that each have a top and a base."""
    rings = np.repeat(np.arange(len(sizes)), sizes)
    spans_m = corners_m[following(sizes)] - corners_m
    return np.column_stack([corners_m, spans_m, tops_m[rings], bases_m[rings], rings])


def walls_of(rows: Array, sizes: Array) -> Walls:
    """Index the `wall_rows` of rings that have their inside to the left."""
    spare = -sizes % GROUP  # walls of no length fill each ring's last group
    ends = np.repeat(np.cumsum(sizes), spare)
    fillers = rows[ends - 1]
    fillers[:, [TO_EAST, TO_NORTH]] = 0
    rows = np.insert(rows, ends, fillers, axis=0)
    groups = rows.reshape(-1, GROUP, N_COLUMNS)
    firsts_m = groups[..., [EAST, NORTH]]
    corners_m = np.concatenate([firsts_m, firsts_m + groups[..., [TO_EAST, TO_NORTH]]], axis=1)
    return boxes_of(corners_m.min(axis=1), corners_m.max(axis=1), groups[:, 0, TOP]), rows.ravel()


@inlined
def cells_per_m(walls: Walls) -> float:
    """The resolution of the walls' index. A cell is about as wide as obstacles are apart."""
    (grid, _, _), _ = walls
    return grid[2]


def following(sizes: Array) -> Array:
    """The index of the next corner of its ring, for each corner."""
    lasts = np.cumsum(sizes) - 1
    after = np.arange(1, sizes.sum() + 1)
    after[lasts] = lasts + 1 - sizes
    return after


@inlined
def cross(one: complex, other: complex) -> float:
    """Positive if the other points to the left of the one."""
    return one.real * other.imag - one.imag * other.real


@inlined
def column_of(rows: Array, wall: int, column: int) -> float:
    """One number of a wall's row."""
    return rows[np.uint64(wall * N_COLUMNS + column)]  # unsigned: never counted from the end


@inlined
def wall_at(rows: Array, wall: int) -> Wall:
    """The wall that has this row."""
    first = complex(column_of(rows, wall, EAST), column_of(rows, wall, NORTH))
    span = complex(column_of(rows, wall, TO_EAST), column_of(rows, wall, TO_NORTH))
    return first, span, column_of(rows, wall, TOP), column_of(rows, wall, BASE)


@inlined
def crossing(wall: Wall, start: complex, ray: complex, heights: Heights) -> tuple[float, float]:
    """A margin that is above 0 if a ray enters through a wall, and how far along the ray."""
    (first, span, top_m, base_m), (low_m, high_m, rise_m) = wall, heights
    gap = first - start
    det, along, across = cross(span, ray), cross(span, gap), cross(ray, gap)
    # The crossing is at along / det of the ray, and at across / det of the wall.
    # The margin is one number, since a branch for each limit would be mispredicted.
    within = min(min(along, across), min(det - along, det - across)) + ROUNDING * det
    below_top = (top_m - low_m) * det - along * rise_m
    above_base = (high_m - base_m) * det + along * rise_m
    return min(min(within, det), min(below_top, above_base)), along / det


@inlined
def _facing(rows: Array, first: int, start: complex, ray: complex) -> int:
    """A bit for each wall of a group that a ray's line would enter through. Most have one."""
    bits = 0
    for wall in range(GROUP):
        corner, span, _, _ = wall_at(rows, first + wall)
        det, across = cross(span, ray), cross(ray, corner - start)
        bits |= int(min(across, det - across) + ROUNDING * det > 0) << wall
    return bits


@inlined
def first_entry(walls: Walls, start: complex, ray: complex, heights: Heights) -> tuple[float, int]:
    """How far along a ray it first enters through a wall, and that wall; or `MISS`."""
    (boxes, rows), (low_m, _, rise_m) = walls, heights
    highest_m = boxes[0][-1]
    first, last, fraction = cut(boxes, start, ray, 0.0)
    least, found = MISS
    for number in range(first, last):
        height_m = low_m + min(number * rise_m, (number + 1) * rise_m) * fraction
        if least <= number * fraction or (rise_m >= 0 and height_m >= highest_m):
            break
        piece = piece_of(boxes, start, ray, number, fraction)
        for block in range(piece.first_block, piece.end_block):
            bits = boxes_hit(boxes, block, piece, 0.0, height_m)
            while bits:
                group, bits = next_box(boxes, block, bits)
                facing = _facing(rows, GROUP * group, start, ray)
                while facing:
                    wall, facing = GROUP * group + lowest_bit(facing), facing & (facing - 1)
                    margin, along = crossing(wall_at(rows, wall), start, ray, heights)
                    along = along if margin > 0 else math.inf
                    found = wall if along < least else found
                    least = along if along < least else least
    return least, found


@borrowing
def first_wall(walls: Walls, start: complex, stop: complex, heights: Heights) -> tuple[float, int]:
    """`first_entry` of a move. It is a call, so that its many uses compile quickly."""
    return first_entry(walls, start, stop - start, heights)


@inlined
def is_clear(walls: Walls, start: complex, stop: complex, heights: Heights) -> bool:
    """Whether a move enters through no wall."""
    return first_wall(walls, start, stop, heights)[1] < 0
