"""The level faces of solids: their roofs, and the undersides of those that are off the ground."""

import math
from typing import TypeAlias

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.compiling import borrowing
from uav_env.city.boxes import Boxes, boxes_hit, boxes_of, cut, next_box, piece_of
from uav_env.city.polygons import bounding_boxes
from uav_env.city.walls import EAST, NORTH, TOP, cross, wall_at

Roofs: TypeAlias = tuple[Boxes, Array, Array]
"""An index with a box round each outline; where its walls begin; and the rows of all walls."""


def roofs_of(rows: Array, sizes: Array) -> Roofs:
    """Index the roofs of simple outlines, which may overlap, from their `wall_rows`."""
    firsts = np.r_[0, np.cumsum(sizes)]
    lows_m, highs_m = bounding_boxes(rows[:, [EAST, NORTH]], firsts[:-1])
    return boxes_of(lows_m, highs_m, rows[firsts[:-1], TOP]), firsts, rows.ravel()


@borrowing
def _holds(rows: Array, first: int, end: int, place: complex) -> bool:
    """Whether a place is within the outline of these walls, or on it."""
    is_in = False
    for wall in range(first, end):
        corner, span, _, _ = wall_at(rows, wall)
        after = wall_at(rows, wall + 1 if wall + 1 < end else first)[0]
        side = cross(span, place - corner)
        if side == 0 and ((place - corner) * (place - after).conjugate()).real <= 0:
            return True
        # A line from the place to the east crosses an odd number of walls if it is inside.
        is_spanned = (corner.imag > place.imag) != (after.imag > place.imag)
        is_in ^= is_spanned & ((side > 0) == (span.imag > 0))
    return is_in


@borrowing
def is_inside(roofs: Roofs, place: complex, height_m: float) -> bool:
    """Whether a place at a height is within a solid, or on its wall."""
    boxes, firsts, rows = roofs
    piece = piece_of(boxes, place, 0j, 0, 1.0)
    for block in range(piece.first_block, piece.end_block):
        bits = boxes_hit(boxes, block, piece, 0.0, height_m)
        while bits:
            solid, bits = next_box(boxes, block, bits)
            _, _, top_m, base_m = wall_at(rows, firsts[solid])
            if base_m < height_m < top_m and _holds(rows, firsts[solid], firsts[solid + 1], place):
                return True
    return False


@borrowing
def first_roof(roofs: Roofs, start: complex, stop: complex, from_m: float, to_m: float) -> float:
    """The height of the first roof that a segment sinks through, or NaN if there is none.

    For a segment that rises, it is that of the first underside.
    """
    boxes, firsts, rows = roofs
    least, found_m, ray = math.inf, math.nan, stop - start
    if from_m == to_m:
        return found_m
    first, last, fraction = cut(boxes, start, ray, 0.0)
    for number in range(first, last):
        piece = piece_of(boxes, start, ray, number, fraction)
        for block in range(piece.first_block, piece.end_block):
            bits = boxes_hit(boxes, block, piece, 0.0, min(from_m, to_m))
            while bits:
                solid, bits = next_box(boxes, block, bits)
                _, _, top_m, base_m = wall_at(rows, firsts[solid])
                if not (to_m < top_m <= from_m or from_m <= base_m < to_m):
                    continue
                face_m = top_m if to_m < from_m else base_m
                along = (face_m - from_m) / (to_m - from_m)
                place = start + along * ray
                if along < least and _holds(rows, firsts[solid], firsts[solid + 1], place):
                    least, found_m = along, face_m
    return found_m
