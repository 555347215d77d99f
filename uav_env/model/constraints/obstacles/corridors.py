"""A smooth stand-in for the obstacles: planes that each move of a flight must stay behind."""

from collections.abc import Iterator

import numpy as np

from uav_env.base.arrays import Array
from uav_env.city.obstacles import Obstacles, segments
from uav_env.city.solids import Solids
from uav_env.model.flight import Flight, Residual, lengths
from uav_env.readers.lazy import shapely

CLEARANCE_M = 0.02
UNIT_M = 10.0


def corridors(
    obstacles: Obstacles, flight: Flight, near: Flight, radius_m: float
) -> Iterator[Residual]:
    """Constraints that keep a `flight` outside, as long as it is within `radius_m` of `near`.

    Each move then passes each obstacle on the side that `near` does, or over it, or under it.
    """
    (solids, tree), n_uavs = obstacles.forbidden, near.heights_m.shape[1]
    moves = segments(near.positions_m[:-1].reshape(-1, 2), near.positions_m[1:].reshape(-1, 2))
    heights_m = np.array([near.heights_m[:-1].ravel(), near.heights_m[1:].ravel()])
    reach_m = radius_m * np.sqrt(2)
    move, solid = tree.query(moves, "dwithin", reach_m)
    met = solids.where(solid)
    over_m = heights_m.min(axis=0)[move] - met.tops_m
    under_m = met.bases_m - heights_m.max(axis=0)[move]
    beside_m = shapely.distance(moves[move], met.shapes)
    is_beside = (beside_m > 0) & (beside_m > np.maximum(over_m, under_m))
    is_over = ~is_beside & (over_m >= under_m) & np.isfinite(over_m)
    is_under = ~is_beside & ~is_over & np.isfinite(under_m)

    walled, points_m, normals = _planes(moves, move[is_beside], met.where(is_beside), reach_m)
    for end in (0, 1):  # of each move
        for chosen, faces_m, sign in ((is_over, met.tops_m, 1), (is_under, met.bases_m, -1)):
            slots, uavs = np.divmod(move[chosen], n_uavs)
            clear_m = sign * (flight.heights_m[slots + end, uavs] - faces_m[chosen])
            yield Residual("no-fly", _clearances_m(near, slots + end) - clear_m, 0.0, UNIT_M)
        slots, uavs = np.divmod(walled, n_uavs)
        clear_m = ((flight.positions_m[slots + end, uavs] - points_m) * normals).sum(axis=-1)
        yield Residual("no-fly", _clearances_m(near, slots + end) - clear_m, 0.0, UNIT_M)


def _clearances_m(near: Flight, slots: Array) -> Array:
    """A start or an end may be right at a wall."""
    return np.where((slots == 0) | (slots == len(near.heights_m) - 1), 0.0, CLEARANCE_M)


def _planes(
    moves: Array, move: Array, solids: Solids, reach_m: float
) -> tuple[Array, Array, Array]:
    """Lines between some moves and the solid beside each: the move, a point and the normal.

    A move's nearest wall gives a line, which hides other walls. The nearest of the rest is next.
    """
    rings, owners = shapely.get_rings(solids.shapes, return_index=True)
    corners_m, ring = shapely.get_coordinates(rings, return_index=True)
    first = np.flatnonzero(ring[:-1] == ring[1:])
    walls_m, move = np.stack([corners_m[first], corners_m[first + 1]], 1), move[owners[ring[first]]]
    between = shapely.shortest_line(segments(walls_m[:, 0], walls_m[:, 1]), moves[move])
    points_m, on_move_m = shapely.get_coordinates(between).reshape(-1, 2, 2).swapaxes(0, 1)
    gaps_m = lengths(on_move_m - points_m)
    normals = (on_move_m - points_m) / gaps_m[:, None].clip(1e-300)

    left, kept = np.argsort(gaps_m, kind="stable")[: (gaps_m <= reach_m).sum()], [first[:0]]
    while len(left):
        _, nearest, which = np.unique(move[left], return_index=True, return_inverse=True)
        kept.append(left[nearest])
        plane = left[nearest][which]
        ahead_m = ((walls_m[left] - points_m[plane, None]) * normals[plane, None]).sum(axis=-1)
        left = left[(ahead_m.max(axis=1) > 1e-6) & (left != plane)]
    planes = np.concatenate(kept)
    return move[planes], points_m[planes], normals[planes]
