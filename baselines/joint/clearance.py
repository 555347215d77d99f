"""Signed distances to the obstacles, from which the search's repelling springs are read.

The allowed altitudes are cut into layers, each with a table of what reaches into it.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from baselines.joint.grid import Grid, grid_over
from uav_env import Scenario
from uav_env.base.arrays import Array
from uav_env.city.airspace import OPEN_SKY, Airspace
from uav_env.city.solids import Solids

CELL, MAX_CELLS = 0.05, 300_000  # in altitudes, and in one layer
MAX_LAYERS, THINNEST_LAYER = 5, 0.25  # in altitudes too
FAR = 1e3  # in altitudes: beyond every obstacle, and above or below every flight
SPREAD = 5  # cells over which a top or a base is known, as a spring begins outside its obstacle


class Clearance(NamedTuple):
    """Tables (layers, rows, columns) in scaled units, which are empty if nothing is near."""

    grid: Grid
    lowest: float  # where the first layer begins
    per_layer: float  # layers for each unit of height
    room: Array  # the distance to an obstacle, which is negative inside one
    tops: Array  # of the obstacles in a cell, and their bases: empty if all are of every altitude
    bases: Array
    frame_m: tuple[complex, float]  # the origin and the unit, as the airspace is in metres
    airspace: Airspace


def clearance_of(scenario: Scenario, origin_m: Array, box: Array) -> Clearance:
    """The scenario's tables over a box (2 corners, 2) in scaled units."""
    obstacles, unit_m = scenario.model.constraints.obstacles, scenario.altitude_m
    empty = np.zeros((0, 0, 0), np.float32)
    grid = grid_over(box, CELL, MAX_CELLS)
    lowest_m, highest_m = scenario.model.vehicle.altitude.limits_m
    frame_m = complex(*origin_m), unit_m
    nothing = Clearance(grid, lowest_m / unit_m, 0.0, empty, empty, empty, frame_m, OPEN_SKY)
    if obstacles is None:
        return nothing
    span = (highest_m - lowest_m) / unit_m
    n_layers = min(int(span / THINNEST_LAYER) + 1, MAX_LAYERS) if obstacles.is_layered else 1
    solids, outlines = _in_cells(obstacles.solids, grid, origin_m, unit_m)
    edges_m = np.linspace(lowest_m, highest_m, n_layers + 1)
    room = np.full((n_layers, grid.rows, grid.columns), FAR, np.float32)
    tops, bases = (-room, room.copy()) if obstacles.is_layered else (empty, empty)
    for layer in range(n_layers):
        within = (solids.tops_m > edges_m[layer]) & (solids.bases_m < edges_m[layer + 1])
        if not within.any():
            continue
        highest = _highest(grid, outlines[within], solids.tops_m[within] / unit_m)
        if not (is_in := highest > -FAR).all():
            outside, inside = map(ndimage.distance_transform_edt, (~is_in, is_in))
            room[layer] = grid.cell * (outside - inside + is_in)
        elif obstacles.is_layered:  # so the only way out is up or down
            room[layer] = -FAR
        if obstacles.is_layered:
            lowest = -_highest(grid, outlines[within], -solids.bases_m[within] / unit_m)
            tops[layer] = ndimage.maximum_filter(highest, SPREAD)
            bases[layer] = ndimage.minimum_filter(lowest, SPREAD)
    if (room == FAR).all():
        return nothing
    tables = n_layers / (span or 1), room, tops, bases
    return Clearance(grid, nothing.lowest, *tables, frame_m, obstacles.airspace)


def _in_cells(solids: Solids, grid: Grid, origin_m: Array, unit_m: float) -> tuple[Solids, Array]:
    """The parts of the solids that are on the grid, and their outlines in cells from its corner."""
    import shapely

    corner_m, cell_m = origin_m + unit_m * np.array([grid.west, grid.south]), unit_m * grid.cell
    far_m = corner_m + cell_m * np.array([grid.columns, grid.rows])
    shapes = shapely.clip_by_rect(solids.shapes, *corner_m - cell_m, *far_m)
    solids = solids.with_shapes(shapes)
    return solids, shapely.transform(solids.shapes, lambda xy: (xy - corner_m) / cell_m + 0.5)


def _highest(grid: Grid, outlines: Array, heights: Array) -> Array:
    """(rows, columns): the most of the heights of the outlines in each cell, or `-FAR`."""
    import shapely
    from PIL import Image, ImageDraw

    image = Image.new("F", (grid.columns, grid.rows), -FAR)
    pen, order = ImageDraw.Draw(image), np.argsort(heights)
    corners = shapely.get_coordinates(outlines[order]).ravel().tolist()
    ends = 2 * np.cumsum(shapely.get_num_coordinates(outlines[order]))
    for first, end, height in zip([0, *ends], ends, heights[order].clip(max=FAR), strict=False):
        # With its edge, so that no thin one falls between the grid's points.
        pen.polygon(corners[first:end], fill=height, outline=height)
    return np.asarray(image)
