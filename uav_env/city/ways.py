"""The shortest path round the obstacles, and how to fly it in straight moves."""

import heapq
import math

import numpy as np

from uav_env.arrays import Array
from uav_env.city.obstacles import STANDOFF_M, Airspace
from uav_env.city.walls import RING, TO_EAST, TO_NORTH, Walls, cross, first_wall, is_clear
from uav_env.compiling import borrowing, compiled, inlined
from uav_env.plane import length

SLACK_M = 9.9e-4  # a leg may be this much too long for its moves, as the scorer allows it


@compiled
def shortest_path(space: Airspace, start: complex, end: complex) -> Array:
    """Its places from the start to the end, or none if they are walled off from each other.

    This is A* over the corners of only those rings that have been in the way of some leg. A leg is
    tested when it is the best hope left, so a far city costs nothing, and nothing is precomputed.
    """
    index, turns, firsts = space
    if is_clear(index, start, end):
        return np.array([start, end])
    # Nodes 0 and 1 are the start and the end, which may touch a wall, and the rest are corners.
    corners, places, parents, ways_m = [0, 0], [start, end], [0, -1], [0.0, math.inf]
    reached, rings, hopes = [0], [-1], [(length(end - start), 0, 1)]
    while hopes and parents[1] < 0:
        _, node, other = heapq.heappop(hopes)
        if parents[other] >= 0:
            continue
        wall = first_wall(index, places[node], places[other])[1]
        ring = int(index[3][wall, RING])
        if wall < 0:
            parents[other] = node
            ways_m[other] = ways_m[node] + length(places[other] - places[node])
            first_source, first_target = len(reached), 1
            reached.append(other)
        elif ring not in rings:
            first_source, first_target = 0, len(places)
            rings.append(ring)
            for corner in range(firsts[ring], firsts[ring + 1]):
                corners.append(corner)
                places.append(turns[corner, 0])
                parents.append(-1)
                ways_m.append(math.inf)
        else:
            continue
        for node in reached[first_source:]:  # the legs that have just become possible
            for other in range(first_target, len(places)):
                leg = places[other] - places[node]
                if parents[other] < 0 and (
                    node == 0
                    or other == 1
                    or (_grazes(turns, corners[node], leg) and _grazes(turns, corners[other], leg))
                ):
                    total_m = ways_m[node] + length(leg) + length(end - places[other])
                    heapq.heappush(hopes, (total_m, node, other))
    if parents[1] < 0:
        return np.empty(0, np.complex128)
    path, node = [end], 1
    while node:
        node = parents[node]
        path.insert(0, places[node])
    return np.array(path)


@inlined
def _grazes(turns: Array, corner: int, leg: complex) -> bool:
    """Whether a leg's line has both of a corner's walls on one side, as a taut string would."""
    sides = cross(leg, turns[corner, 1]) * cross(leg, turns[corner, 2])
    return sides >= -1e-3 * (leg.real**2 + leg.imag**2)


@borrowing
def path_length(path: Array) -> float:
    total_m = 0.0
    for leg in range(1, len(path)):
        total_m += length(path[leg] - path[leg - 1])
    return total_m


@borrowing
def march(index: Walls, path: Array, step_m: float, places: Array) -> tuple[int, complex]:
    """Fill `places` with moves of at most `step_m`, until the path's end is in plain sight.

    Returns how many that takes, even if they do not all fit, and where they lead. A move cannot
    bend, so it runs on past a corner where that gains more than stopping there.
    """
    here, count, last = path[0], 0, len(path) - 1
    ahead = _farthest_seen(index, here, path, 1)
    while ahead < last:
        leg_m, stop = length(path[ahead] - here), path[ahead]
        moves = max(math.ceil((leg_m - SLACK_M) / step_m), 1)
        seen = _farthest_seen(index, stop, path, ahead + 1)
        left_m = length(path[seen] - stop) + path_length(path[seen:])
        for part in (1.0, 0.5):
            stretch = part * (moves * step_m / max(leg_m, 1e-9) - 1)
            beyond = path[ahead] + stretch * (path[ahead] - here)
            if is_clear(index, here, beyond) and is_clear(index, beyond, path[ahead + 1]):
                also = _farthest_seen(index, beyond, path, ahead + 1)
                then_m = length(path[also] - beyond) + path_length(path[also:])
                if then_m < left_m:
                    stop, seen, left_m = beyond, also, then_m
        count = add_leg(places, count, here, stop, moves)
        here, ahead = stop, seen
    return count, here


@borrowing
def add_leg(places: Array, count: int, start: complex, stop: complex, moves: int) -> int:
    for move in range(1, min(moves, len(places) - count) + 1):
        places[count + move - 1] = stop + (start - stop) * ((moves - move) / moves)
    return count + moves


@borrowing
def _farthest_seen(index: Walls, place: complex, path: Array, seen: int) -> int:
    while seen < len(path) - 1 and is_clear(index, place, path[seen + 1]):
        seen += 1
    return seen


@borrowing
def slid(index: Walls, here: complex, target: complex) -> complex:
    """The target if the move there is clear. Otherwise it slides along the wall in its way."""
    for turn in range(4):
        part, wall = first_wall(index, here, target)
        if wall < 0:
            return target
        span = complex(index[3][wall, TO_EAST], index[3][wall, TO_NORTH])
        inward, move = 1j * span * (1 / length(span)), target - here
        approach_m = (move * inward.conjugate()).real
        depth_m = min((1 - part) * approach_m + STANDOFF_M, approach_m)
        # Two walls can hand a move back and forth, and then it stops short.
        target -= inward * depth_m if turn < 2 else move * (depth_m / approach_m)
    return here
