"""Obstacles as kernels take them, and what they do to a single move."""

import math
from typing import Final, TypeAlias

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.compiling import borrowing, compiled, inlined
from uav_env.base.plane import length
from uav_env.city.roofs import Roofs, first_roof, is_inside, roofs_of
from uav_env.city.solids import DEPTH_M, Solids
from uav_env.city.walls import (
    ENDLESS_M,
    TOP,
    Walls,
    column_of,
    first_entry,
    first_wall,
    following,
    is_clear,
    wall_at,
    wall_rows,
    walls_of,
)
from uav_env.readers.lazy import shapely

SKIN_M = DEPTH_M / 2  # how far the env lets a UAV in, so that it may run along a wall or a roof
STANDOFF_M = 1.2 * SKIN_M  # from that depth, so that a UAV that is led along a wall is just outside

Corners: TypeAlias = tuple[Array, Array, float]
"""The corners that a path may turn at, where those of each ring of walls begin, and an allowance.

A corner is its place, and the directions of its two walls from there, as complex numbers. A search
may always work for the allowance, which is enough to go round the largest few obstacles.
"""
Workspace: TypeAlias = tuple[Array, Array, Array, Array]
"""What a search for a path writes in: its nodes, a mark for each ring, the path, and a draft."""
Airspace: TypeAlias = tuple[Walls, Roofs, Corners, Workspace, bool]
"""The walls are `SKIN_M` inside the obstacles. The constants below index this tuple."""
WALLS: Final = 0
ROOFS: Final = 1
CORNERS: Final = 2
WORKSPACE: Final = 3
IS_LAYERED: Final = 4
PATH: Final = 2  # of the workspace: what the last search has found
NODE_COLUMNS = 7  # of a search's table of nodes

_NO_BOXES = (0.0, 0.0, 1.0, 0.0, 0.0, 0.0), np.zeros(1, int), np.zeros(0, np.float32)
OPEN_SKY: Airspace = (  # of the same types as any other, so that no kernel is compiled twice
    (_NO_BOXES, np.zeros(0)),
    (_NO_BOXES, np.zeros(1, int), np.zeros(0)),
    (np.zeros((0, 3), complex), np.zeros(1, int), 0.0),
    (np.zeros((2, NODE_COLUMNS)), np.zeros(1, int), np.zeros(2, complex), np.zeros(2, complex)),
    False,
)


def airspace_of(solids: Solids, joined: Solids, is_layered: bool) -> Airspace:
    """Build an `Airspace`. Roofs are the single `solids`', as a union may have many corners."""
    core = joined.shrunk(SKIN_M, join_style="mitre", mitre_limit=1.2)
    rings, owners = shapely.get_rings(core.shapes, return_index=True)
    is_outer = np.diff(owners, prepend=-1) > 0
    rings = np.where(shapely.is_ccw(rings) == is_outer, rings, shapely.reverse(rings))
    rows, sizes = _ring_rows(rings, core.bases_m[owners], core.tops_m[owners])
    allowance = 2.0 * np.sort(shapely.get_num_coordinates(solids.shapes))[-4:].sum() ** 2
    corners = *_convex_corners(rows[:, 0] + 1j * rows[:, 1], sizes), float(allowance)
    outlines = shapely.get_exterior_ring(solids.shapes)
    roofs = roofs_of(*_ring_rows(outlines, solids.bases_m + SKIN_M, solids.tops_m - SKIN_M))
    return walls_of(rows, sizes), roofs, corners, workspace_for(corners), is_layered


def workspace_for(corners: Corners) -> Workspace:
    """A new `Workspace`. A kernel that lets other threads run cannot share the airspace's."""
    nodes = len(corners[0]) + 2
    path = np.zeros(nodes, complex)
    return np.zeros((nodes, NODE_COLUMNS)), np.zeros(len(corners[1]), int), path, path.copy()


def _ring_rows(rings: Array, bases_m: Array, tops_m: Array) -> tuple[Array, Array]:
    """The `wall_rows` of Shapely's rings, and how many each ring has."""
    sizes = shapely.get_num_coordinates(rings)
    corners_m = np.delete(shapely.get_coordinates(rings), np.cumsum(sizes) - 1, axis=0)
    tops_m, bases_m = tops_m.clip(max=ENDLESS_M), bases_m.clip(-ENDLESS_M)
    return wall_rows(corners_m, sizes - 1, tops_m, bases_m), sizes - 1


def _convex_corners(places: Array, sizes: Array) -> tuple[Array, Array]:
    after = following(sizes)
    ahead = np.exp(1j * np.angle(places[after] - places))
    behind = np.empty_like(ahead)
    behind[after] = -ahead
    bend = ahead.conjugate() * behind  # the angle inside, which is under 180 degrees if convex
    outward = -(ahead + behind) / bend.imag.clip(1e-9)
    outward /= (abs(outward) / 100).clip(1)
    is_convex = (bend.imag > 1e-9) | (bend.real > 0.999999)
    corners = np.column_stack([places + STANDOFF_M * outward, ahead, behind])[is_convex]
    return corners, np.r_[0, np.cumsum(is_convex)[np.cumsum(sizes) - 1]]


@compiled
def are_within(roofs: Roofs, places: Array, heights_m: Array) -> Array:
    """Which places are inside by more than the skin."""
    is_in = np.ones(len(places), np.bool_)
    for each in range(len(places)):
        for side in (1 + 0j, -1 + 0j, 1j, -1j):
            if not is_inside(roofs, places[each] + SKIN_M * side, heights_m[each]):
                is_in[each] = False
                break
    return is_in


@inlined
def is_open(space: Airspace, here: complex, there: complex, from_m: float, to_m: float) -> bool:
    """Whether a move from outside the obstacles stays outside them."""
    if not is_clear(space[WALLS], here, there, (from_m, from_m, to_m - from_m)):
        return False
    return not space[IS_LAYERED] or math.isnan(first_roof(space[ROOFS], here, there, from_m, to_m))


@borrowing
def clearing_height(walls: Walls, here: complex, there: complex, height_m: float) -> float:
    """The lowest height, from this one up, at which a level move meets no wall; or over 1e29."""
    while height_m < ENDLESS_M:
        wall = first_wall(walls, here, there, (height_m, height_m, 0.0))[1]
        if wall < 0:
            break
        height_m = column_of(walls[1], wall, TOP) + SKIN_M
    return height_m


@inlined
def deflected(
    space: Airspace, here: complex, target: complex, height_m: float, rise_m: float
) -> tuple[complex, float]:
    """The target and the rise of a move, corrected if it would enter an obstacle.

    The UAV then slides along the wall in its way, and sinks no further than a roof.
    """
    while True:
        there = _slide(space[WALLS], here, target, height_m, rise_m)
        if not space[IS_LAYERED]:
            return there, rise_m
        roof_m = first_roof(space[ROOFS], here, there, height_m, height_m + rise_m)
        if math.isnan(roof_m):
            return there, rise_m
        if rise_m < 0:
            rise_m = min(roof_m + SKIN_M - height_m, 0.0)
        else:
            rise_m = max(roof_m - SKIN_M - height_m, 0.0)


@borrowing
def _slide(walls: Walls, here: complex, target: complex, height_m: float, rise_m: float) -> complex:
    for turn in range(4):
        fraction, wall = first_entry(walls, here, target - here, (height_m, height_m, rise_m))
        if wall < 0:
            return target
        _, span, _, _ = wall_at(walls[1], wall)
        inward, move = 1j * span * (1 / length(span)), target - here
        approach_m = (move * inward.conjugate()).real
        depth_m = min((1 - fraction) * approach_m + STANDOFF_M, approach_m)
        # Two walls can hand a move back and forth, and then it stops short.
        target -= inward * depth_m if turn < 2 else move * (depth_m / approach_m)
    return here
