"""A map in square cells, drawn a tile at a time where it is first looked at."""

import functools
import itertools
from typing import Any

import numpy as np

from uav_env.arrays import Array
from uav_env.city.footprints import Buildings, Zones
from uav_env.city.polygons import shapes_of

TILE = 64  # cells a side
KEPT_TILES = 1024  # 8 MB, however wide the map is
INSET = 1e-6  # of a cell, so that a wall along its side does not mark it


class Raster:
    """Two layers of bytes: the buildings' heights, up to `highest_m`, and the obstacles.

    Cell (i, j) has its middle at (i, j) x `cell_m`. It shows the most of all that overlaps it,
    so nothing is too thin to be seen.
    """

    def __init__(
        self,
        zones: Zones | None,
        buildings: Buildings | None,
        altitude_limits_m: tuple[float, float],
        cell_m: float,
    ) -> None:
        import shapely

        self._arguments, self._cell_m = (zones, buildings, altitude_limits_m, cell_m), cell_m
        lowest_m, highest_m = altitude_limits_m
        heights_m = np.zeros(0) if buildings is None else buildings.heights_m
        built = np.c_[np.ceil(255 * heights_m / highest_m), 255 * (heights_m >= lowest_m)]
        self._shades = np.r_[np.tile([0, 255], (len(zones or ()), 1)), built.clip(max=255)]
        outlines_m = [*(zones or ()), *(buildings.outlines_m if buildings else ())]
        self._shapes = shapely.STRtree(shapes_of(outlines_m))
        self._tile = functools.lru_cache(KEPT_TILES)(self._drawn)

    def crop(self, west: int, south: int, size: int) -> Array:
        """(2, eastward, northward): a square of cells, from its south-west one."""
        layers = np.empty((2, size, size), np.uint8)
        for (column, x, from_x), (row, y, from_y) in itertools.product(
            _spans(west, size), _spans(south, size)
        ):
            layers[:, x, y] = self._tile(column, row)[:, from_x, from_y]
        return layers

    def _drawn(self, column: int, row: int) -> Array:
        import shapely

        cells = np.mgrid[:TILE, :TILE].reshape(2, -1) + TILE * np.array([[column], [row]])
        lows_m, highs_m = ((cells + side * (0.5 - INSET)) * self._cell_m for side in (-1, 1))
        near = self._shapes.query(shapely.box(*lows_m[:, 0], *highs_m[:, -1]))
        shades = np.zeros((TILE * TILE, 2), np.uint8)
        if len(near):
            squares = shapely.STRtree(shapely.box(*lows_m, *highs_m))
            shapes, marked = squares.query(self._shapes.geometries[near], "intersects")
            np.maximum.at(shades, marked, self._shades[near[shapes]].astype(np.uint8))
        return shades.T.reshape(2, TILE, TILE).copy()

    def __reduce__(self) -> tuple[Any, ...]:
        return raster_of, self._arguments


@functools.lru_cache(8)
def raster_of(*arguments: Any) -> Raster:
    """One `Raster` for all the envs and agents that look at a map."""
    return Raster(*arguments)


def _spans(first: int, count: int) -> list[tuple[int, slice, slice]]:
    """Each tile that a run of cells crosses, with their common part in the run and in the tile."""
    spans = []
    for tile in range(first // TILE, (first + count - 1) // TILE + 1):
        edge = tile * TILE
        low, high = max(first, edge), min(first + count, edge + TILE)
        spans.append((tile, slice(low - first, high - first), slice(low - edge, high - edge)))
    return spans
