"""A map in square cells, drawn a tile at a time where it is first looked at."""

import functools
import itertools
from typing import Any

import numpy as np

from uav_env.base.arrays import Array
from uav_env.city.footprints import Buildings, Zones
from uav_env.city.polygons import shapes_of
from uav_env.city.solids import DEPTH_M
from uav_env.readers.lazy import shapely

TILE = 64  # cells a side
KEPT_TILES = 1024  # some 8 MB, however wide the map is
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
        self._arguments, self._cell_m = (zones, buildings, altitude_limits_m, cell_m), cell_m
        maps = [each for each in (zones, buildings) if each]
        self._tops_m = np.concatenate([each.heights_m for each in maps])
        self._bases_m = np.concatenate([each.bases_m for each in maps])
        self._shades = np.ceil(255 * self._tops_m / altitude_limits_m[1]).clip(max=255)
        self._shades[: len(zones or ())] = 0
        self._altitude_limits_m = altitude_limits_m
        self._shapes = shapely.STRtree(shapes_of([x for each in maps for x in each.outlines_m]))
        self._tile = functools.lru_cache(KEPT_TILES)(self._draw_tile)

    def crop(self, west: int, south: int, size: int, height_m: float) -> Array:
        """(2, eastward, northward): a square of cells from its south-west one, at an altitude."""
        layers = np.empty((2, size, size), np.uint8)
        tiles = itertools.product(_spans(west, size), _spans(south, size))
        for (column, x, from_x), (row, y, from_y) in tiles:
            tile, (cells, bases_m, tops_m) = self._tile(column, row)
            if len(cells):
                tile = tile.copy()
                tile[1].flat[cells[(bases_m < height_m) & (height_m < tops_m)]] = 255
            layers[:, x, y] = tile[:, from_x, from_y]
        return layers

    def _draw_tile(self, column: int, row: int) -> tuple[Array, tuple[Array, Array, Array]]:
        """A tile with the obstacles of every altitude, and the others' cells, bases and tops."""
        cells = np.mgrid[:TILE, :TILE].reshape(2, -1) + TILE * np.array([[column], [row]])
        lows_m, highs_m = ((cells + side * (0.5 - INSET)) * self._cell_m for side in (-1, 1))
        shapes = marked = self._shapes.query(shapely.box(*lows_m[:, 0], *highs_m[:, -1]))
        if len(shapes):
            squares = shapely.STRtree(shapely.box(*lows_m, *highs_m))
            found, marked = squares.query(self._shapes.geometries[shapes], "intersects")
            shapes = shapes[found]
        tile = np.zeros((2, TILE * TILE), np.uint8)
        np.maximum.at(tile[0], marked, self._shades[shapes].astype(np.uint8))
        bases_m, tops_m = self._bases_m[shapes] + DEPTH_M, self._tops_m[shapes] - DEPTH_M
        lowest_m, highest_m = self._altitude_limits_m
        is_impassable = (bases_m < lowest_m) & (highest_m < tops_m)
        tile[1, marked[is_impassable]] = 255
        others = (bases_m < highest_m) & (lowest_m < tops_m) & ~is_impassable
        return tile.reshape(2, TILE, TILE), (marked[others], bases_m[others], tops_m[others])

    def __reduce__(self) -> tuple[Any, ...]:
        return raster_of, self._arguments


@functools.lru_cache(8)
def raster_of(*arguments: Any) -> Raster:
    """One `Raster` for all the envs and agents that look at a map."""
    return Raster(*arguments)


def _spans(first: int, count: int) -> list[tuple[int, slice, slice]]:
    """Each tile that a run of cells crosses, with their overlap in the run and in the tile."""
    spans = []
    for tile in range(first // TILE, (first + count - 1) // TILE + 1):
        edge = tile * TILE
        low, high = max(first, edge), min(first + count, edge + TILE)
        spans.append((tile, slice(low - first, high - first), slice(low - edge, high - edge)))
    return spans
