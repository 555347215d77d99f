"""Tables on a regular grid, and their bilinear interpolation in the search's kernels."""

from typing import NamedTuple

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.compiling import inlined
from uav_env.base.simd import SimdBatch, floor, gather, larger, smaller


class Grid(NamedTuple):
    """A regular grid, in scaled units."""

    west: float
    south: float
    cell: float
    columns: int
    rows: int

    def points(self) -> Array:
        """Its points, (rows, columns, 2)."""
        steps = np.meshgrid(np.arange(self.columns), np.arange(self.rows))
        return np.asarray([self.west, self.south] + self.cell * np.stack(steps, axis=-1))


def grid_over(box: Array, cell: float, most: float) -> Grid:
    """A grid over a box, with larger cells if there would be more than `most`."""
    sides = box[1] - box[0]
    cell = float(max(cell, np.sqrt(sides.prod() / most), sides.max() / most))
    columns, rows = (sides / cell + 2).astype(int).tolist()
    return Grid(float(box[0, 0]), float(box[0, 1]), cell, columns, rows)


@inlined
def locate(grid: Grid, east: SimdBatch, north: SimdBatch) -> tuple[SimdBatch, SimdBatch, SimdBatch]:
    """The cell that holds a point, or the nearest; and how far across it and up it that is."""
    x = smaller(larger((east - grid.west) * (1 / grid.cell), 0), grid.columns - 1.01)
    y = smaller(larger((north - grid.south) * (1 / grid.cell), 0), grid.rows - 1.01)
    return floor(y) * grid.columns + floor(x), x - floor(x), y - floor(y)


@inlined
def read(
    table: Array, first: int, depth: int, grid: Grid, spot: tuple[SimdBatch, SimdBatch, SimdBatch]
) -> tuple[SimdBatch, SimdBatch, SimdBatch]:
    """The value, and its slopes to east and north, in a table with `depth` entries a point."""
    (cell, x, y), above = spot, first + depth * grid.columns
    at = cell * depth
    south_west, north_west = gather(table, first, at), gather(table, above, at)
    south_rise = gather(table, first + depth, at) - south_west
    north_rise = gather(table, above + depth, at) - north_west
    south = south_west + x * south_rise
    by_north = north_west + x * north_rise - south
    by_east = south_rise + y * (north_rise - south_rise)
    return south + y * by_north, by_east * (1 / grid.cell), by_north * (1 / grid.cell)
