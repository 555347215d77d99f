"""A spatial index of bounding boxes, which tests a segment against 16 of them at once.

Each cell of a grid lists the boxes that reach into it or into its eight neighbours. So one cell
serves for a segment that is up to two cells long, and a longer one is cut into such pieces.
The test is in float32, and errs towards a hit: the caller then checks the exact geometry.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numba.cpython.unsafe import numbers

from uav_env.base.arrays import Array
from uav_env.base.compiling import inlined
from uav_env.base.simd import WIDTH, bits_below, larger, load, magnitude

Boxes: TypeAlias = tuple[tuple[float, float, float, float, float, float], Array, Array]
"""The grid, where each cell's blocks begin, and the blocks. A plain tuple is quick to pass.

The grid is (west, south, cells a metre, columns, rows, the highest top). A block is a SIMD batch:
the `FIELDS` of 16 boxes, with lengths in cells from the south-west corner of its cell.
"""

FIELDS = MIDDLE_X, MIDDLE_Y, HALF_X, HALF_Y, TOP, NUMBER = range(6)
BLOCK = len(FIELDS) * WIDTH
BOXES_A_CELL = 12  # on average, so that most cells need one block
ROUNDING = 1e-4  # of a cell, which is far above that of float32
MOST_UNCLIPPED = 16  # pieces: a longer segment is first clipped to the grid

lowest_bit: Any = numbers.trailing_zeros


class Piece(NamedTuple):
    """A piece of a segment: its middle within a cell, half of its span, and that cell's blocks."""

    x: float
    y: float
    half_x: float
    half_y: float
    first_block: int
    end_block: int


def boxes_of(lows_m: Array, highs_m: Array, tops_m: Array) -> Boxes:
    """Index things by their south-west and north-east corners (boxes, 2), and their heights."""
    cell_m = _cell_m(lows_m, highs_m)
    origin_m = lows_m.min(axis=0) - 1.5 * cell_m
    lows, highs = (lows_m - origin_m) / cell_m - ROUNDING, (highs_m - origin_m) / cell_m + ROUNDING
    columns, rows = (highs.max(axis=0).astype(int) + 2).tolist()

    # Each box is listed in a rectangle of cells.
    corners, sides = lows.astype(int) - 1, highs.astype(int) - lows.astype(int) + 3
    boxes = np.repeat(np.arange(len(lows)), sides.prod(axis=1))
    north, east = np.divmod(_ranks(sides.prod(axis=1)), sides[boxes, 0])
    cells = (corners[boxes, 1] + north) * columns + corners[boxes, 0] + east
    order = np.argsort(cells, kind="stable")
    boxes, cells = boxes[order], cells[order]

    counts = np.bincount(cells, minlength=rows * columns)
    firsts = np.r_[0, np.cumsum(-(-counts // WIDTH))]
    blocks = np.zeros((firsts[-1], len(FIELDS), WIDTH), np.float32)
    blocks[:, TOP] = -np.inf  # so that the unused end of a SIMD batch is below every segment
    block, column = np.divmod(WIDTH * firsts[cells] + _ranks(counts), WIDTH)
    middles, halves = (lows + highs) / 2, (highs - lows) / 2
    blocks[block, MIDDLE_X, column] = middles[boxes, 0] - cells % columns
    blocks[block, MIDDLE_Y, column] = middles[boxes, 1] - cells // columns
    wide = halves * (1 + 1e-6)  # the rounding of a large box's middle grows with its size
    blocks[block, HALF_X, column], blocks[block, HALF_Y, column] = wide[boxes].T
    blocks[block, TOP, column] = tops_m[boxes] * (1 + 1e-6) + 1e-6
    blocks[block, NUMBER, column] = boxes
    west_m, south_m = origin_m.tolist()
    grid = west_m, south_m, 1 / cell_m, float(columns), float(rows), float(tops_m.max())
    return grid, firsts, blocks.ravel()


def _cell_m(lows_m: Array, highs_m: Array) -> float:
    """About a third of the side of a square that `BOXES_A_CELL` boxes reach into."""
    sides_m, sizes_m = highs_m.max(axis=0) - lows_m.min(axis=0), (highs_m - lows_m).max(axis=1)
    square_m = math.sqrt(sides_m.prod() * BOXES_A_CELL / len(lows_m))
    # The other two keep the index linear in size, for large boxes and for a long, thin map.
    least_m = max(math.sqrt((sizes_m**2).mean()), sides_m.max() / len(lows_m))
    return float(max((square_m - sizes_m.mean()) / 3, least_m, 1e-6))


def _ranks(counts: Array) -> Array:
    """0 to count - 1, for one count after another."""
    return np.asarray(np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts))


@inlined
def cut(boxes: Boxes, start: complex, ray: complex, margin: float) -> tuple[int, int, float]:
    """The range of a segment's pieces that are on the grid, and each one's fraction of its length.

    The pieces are short enough to be widened by a `margin`, which is under one cell.
    """
    west, south, per_m, columns, rows, _ = boxes[0]
    across, up = ray.real * per_m, ray.imag * per_m
    count = int(max(abs(across), abs(up)) * (0.5 / (1 - margin))) + 1
    if count == 1:  # as most moves are: the processor then need not wait for the division
        return 0, 1, 1.0
    if count <= MOST_UNCLIPPED:
        return 0, count, 1 / count
    x, y = (start.real - west) * per_m, (start.imag - south) * per_m
    per_x, per_y = 1 / (across + 1e-200), 1 / (up + 1e-200)
    enter = max(min(-x * per_x, (columns - x) * per_x), min(-y * per_y, (rows - y) * per_y), 0.0)
    leave = min(max(-x * per_x, (columns - x) * per_x), max(-y * per_y, (rows - y) * per_y), 1.0)
    if enter > leave:
        return 0, 0, 1.0
    return int(enter * count), min(int(leave * count) + 1, count), 1 / count


@inlined
def piece_of(boxes: Boxes, start: complex, ray: complex, number: int, fraction: float) -> Piece:
    """One of the pieces of `cut`. A single place is piece 0 of a ray of no length."""
    (west, south, per_m, columns, rows, _), firsts, _ = boxes
    half_x, half_y = ray.real * (0.5 * fraction * per_m), ray.imag * (0.5 * fraction * per_m)
    x = (start.real - west) * per_m + (2 * number + 1) * half_x
    y = (start.imag - south) * per_m + (2 * number + 1) * half_y
    if not (x >= 0 and x < columns and y >= 0 and y < rows):
        return Piece(0.0, 0.0, 0.0, 0.0, 0, 0)
    column, row = int(x), int(y)
    cell = np.uint64(row * int(columns) + column)  # unsigned, and so never counted from the end
    return Piece(x - column, y - row, half_x, half_y, firsts[cell], firsts[cell + np.uint64(1)])


@inlined
def boxes_hit(boxes: Boxes, block: int, piece: Piece, margin: float, height_m: float) -> int:
    """A bit for each box of a block that is above a height, and within `margin` cells of a piece.

    A box is missed if it lies apart from the piece along x, along y, or across the piece.
    """
    blocks, (x, y, half_x, half_y, _, _), first = boxes[2], piece, block * BLOCK
    east = load(blocks, first + MIDDLE_X * WIDTH) - x
    north = load(blocks, first + MIDDLE_Y * WIDTH) - y
    reach_x = load(blocks, first + HALF_X * WIDTH) + margin
    reach_y = load(blocks, first + HALF_Y * WIDTH) + margin
    along = larger(
        magnitude(east) - reach_x - abs(half_x), magnitude(north) - reach_y - abs(half_y)
    )
    across = magnitude(east * half_y - north * half_x) - reach_x * abs(half_y)
    across -= reach_y * abs(half_x)
    above_m = height_m - load(blocks, first + TOP * WIDTH)
    return int(bits_below(larger(larger(along, across), above_m), 1e-6))


@inlined
def next_box(boxes: Boxes, block: int, bits: Any) -> tuple[int, int]:
    """The number of the first box that `boxes_hit` has marked, and the marks that are left."""
    at = np.uint64(block * BLOCK + NUMBER * WIDTH + lowest_bit(bits))
    return int(boxes[2][at]), bits & (bits - 1)
