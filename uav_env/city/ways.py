"""The shortest path round the obstacles at some altitudes, and how to fly it in straight moves."""

import math

from uav_env.base.arrays import Array
from uav_env.base.compiling import borrowing, compiled, inlined
from uav_env.base.plane import length, squared
from uav_env.city.airspace import (
    CORNERS,
    NODE_COLUMNS,
    PATH,
    ROOFS,
    WALLS,
    WORKSPACE,
    Airspace,
    Corners,
    Workspace,
)
from uav_env.city.roofs import is_inside
from uav_env.city.walls import (
    RING,
    Heights,
    Walls,
    cells_per_m,
    column_of,
    cross,
    first_entry,
    is_clear,
)

SLACK_M = 9.9e-4  # a leg may be this much too long for its moves, as the scorer allows it
NO_PATH, TOO_LONG, GAVE_UP = 0, -1, -2  # what a search returns in place of a path's size
START, END = 0, 1  # the first two nodes of a search, which may touch a wall. The rest are corners.
EAST, NORTH, CORNER, PARENT, FROM_START, TO_END, IS_SETTLED = range(NODE_COLUMNS)
MOST_FAILURES = 4  # sections in a row that give up
SECTION_CELLS = 5  # of the walls' index, which are about as wide as obstacles are apart
NEAR_M = 2.0  # within this, the millimetre that a UAV may be inside a wall turns a leg
POCKET_WORK = 20_000  # after this much, a search checks that its end is not walled in


@compiled
def path_between(
    space: Airspace, start: complex, end: complex, band: Heights, most_work: float
) -> tuple[int, Array]:
    """For Python: what `shortest_path` returns, and the path's places."""
    size = shortest_path(space, start, end, band, math.inf, most_work)
    return size, space[WORKSPACE][PATH][: max(size, 0)].copy()


@inlined
def shortest_path(
    space: Airspace, start: complex, end: complex, band: Heights, most_m: float, most_work: float
) -> int:
    """Write the shortest path into the workspace, and return how many places it has.

    It goes round all that reaches into the `band`. There may be `NO_PATH`, or none of up to
    `most_m`, which is `TOO_LONG`. A search `GAVE_UP` once it has weighed `most_work` legs
    more than the airspace's allowance.
    """
    if is_clear(space[WALLS], start, end, band):
        path = space[WORKSPACE][PATH]
        path[0], path[1] = start, end
        return 2
    return _widening_search(
        space[WALLS], space[CORNERS], space[WORKSPACE], (start, end), band, most_m, most_work
    )


@borrowing
def short_path(
    space: Airspace, start: complex, end: complex, band: Heights, most_m: float, most_work: float
) -> int:
    """`shortest_path`, or if that takes over `most_work`, a path that is found in sections.

    Each leads to a place further along the straight line, and is kept up to its last corner.
    """
    size = shortest_path(space, start, end, band, most_m, most_work)
    if size != GAVE_UP:
        return size
    (_, _, path, kept), cell_m = space[WORKSPACE], 1 / cells_per_m(space[WALLS])
    count, straight_m, ahead_m = 1, length(end - start), 0.0
    kept[0] = start
    failures = 0
    while ahead_m < straight_m and failures < MOST_FAILURES:
        ahead_m += cell_m * (SECTION_CELLS if size > 0 or not ahead_m else 1)
        waypoint = end + (start - end) * max(1 - ahead_m / straight_m, 0.0)
        size = NO_PATH
        if ahead_m >= straight_m or not is_inside(space[ROOFS], waypoint, band[0]):
            size = shortest_path(space, kept[count - 1], waypoint, band, math.inf, most_work)
            failures = failures + 1 if size == GAVE_UP else 0
        for corner in range(1, size - 1):
            kept[count], count = path[corner], min(count + 1, len(kept) - 1)
    if size <= 0 or count == len(kept) - 1:
        return GAVE_UP
    kept[count] = end
    for place in range(count + 1):
        path[place] = kept[place]
    return count + 1


@borrowing
def _widening_search(
    walls: Walls,
    corners: Corners,
    workspace: Workspace,
    ends: tuple[complex, complex],
    band: Heights,
    most_m: float,
    most_work: float,
) -> int:
    """A search takes the square of the corners in its reach, so short detours are tried first."""
    straight_m, cell_m = length(ends[1] - ends[0]), 1 / cells_per_m(walls)
    detour_m = 2 * cell_m**2 / max(straight_m, cell_m)  # which strays about a cell from the line
    _, _, allowance = corners
    work, most_work, may_be_walled_in = 0.0, most_work + allowance, True
    while True:
        reach_m = min(straight_m + detour_m, most_m)
        size, spent = _search(walls, corners, workspace, ends, band, reach_m, most_work - work)
        if size != TOO_LONG or reach_m == most_m:
            return size
        work, detour_m = work + spent, 2 * detour_m
        if may_be_walled_in and work > POCKET_WORK:  # from outside, that takes the whole map to see
            may_be_walled_in, back = False, (ends[1], ends[0])
            size, _ = _search(walls, corners, workspace, back, band, math.inf, float(POCKET_WORK))
            if size == NO_PATH:
                return NO_PATH


@borrowing
def _search(
    walls: Walls,
    corners: Corners,
    workspace: Workspace,
    ends: tuple[complex, complex],
    band: Heights,
    most_m: float,
    most_work: float,
) -> tuple[int, int]:
    """A* over the corners of only those rings that have been in the way of some leg.

    So a far city costs nothing, and nothing is computed beforehand. It also returns its work.
    """
    (nodes, marks, path, _), (turns, firsts, _), (start, end) = workspace, corners, ends
    marks[-1] = search = marks[-1] + 1  # a ring is known if its mark is the number of this search
    _add_node(nodes, START, start, -1, length(end - start))
    _add_node(nodes, END, end, -1, 0.0)
    nodes[START, FROM_START], nodes[START, IS_SETTLED] = 0, 1
    count, linked, work, is_cut_short = 2, 1, 0, False
    while work <= most_work:
        # Each turn weighs the legs into a new node, or else those out of the most promising one.
        if linked < count:
            node, is_new, linked = linked, True, linked + 1
        else:
            node, is_new = _most_promising(nodes, count), False
            if node < 0:
                return TOO_LONG if is_cut_short else NO_PATH, work
            if node == END:
                return _trace(nodes, path), work
            nodes[node, IS_SETTLED] = 1
        work += count
        for other in range(linked):
            if nodes[other, IS_SETTLED] != is_new:
                continue
            source, target = (other, node) if is_new else (node, other)
            here, there = _place(nodes, source), _place(nodes, target)
            if not _is_taut(turns, nodes, source, target, there - here):
                continue
            path_m = nodes[source, FROM_START] + length(there - here)
            if path_m >= nodes[target, FROM_START]:
                continue
            if path_m + nodes[target, TO_END] > most_m:
                is_cut_short = True
                continue
            wall = first_entry(walls, here, there - here, band)[1]
            if wall < 0:
                nodes[target, FROM_START], nodes[target, PARENT] = path_m, source
                continue
            ring = int(column_of(walls[1], wall, RING))
            if marks[ring] == search:
                continue
            marks[ring] = search
            for corner in range(firsts[ring], firsts[ring + 1]):
                place = turns[corner, 0]
                if length(place - start) + length(end - place) > most_m:
                    is_cut_short = True
                else:
                    _add_node(nodes, count, place, corner, length(end - place))
                    count += 1
    return GAVE_UP, work


@inlined
def _add_node(nodes: Array, node: int, place: complex, corner: int, to_end_m: float) -> None:
    nodes[node, EAST], nodes[node, NORTH], nodes[node, CORNER] = place.real, place.imag, corner
    nodes[node, FROM_START], nodes[node, TO_END], nodes[node, IS_SETTLED] = math.inf, to_end_m, 0


@inlined
def _place(nodes: Array, node: int) -> complex:
    return complex(nodes[node, EAST], nodes[node, NORTH])


@inlined
def _most_promising(nodes: Array, count: int) -> int:
    """Of those that are reached and not yet settled, or -1."""
    least_m, found = math.inf, -1
    for node in range(count):
        total_m = nodes[node, FROM_START] + nodes[node, TO_END]
        if total_m < least_m and not nodes[node, IS_SETTLED]:
            least_m, found = total_m, node
    return found


@inlined
def _trace(nodes: Array, path: Array) -> int:
    size, node = 1, END
    while node != START:
        size, node = size + 1, int(nodes[node, PARENT])
    node = END
    for at in range(size - 1, -1, -1):
        path[at], node = _place(nodes, node), int(nodes[node, PARENT])
    return size


@inlined
def _is_taut(turns: Array, nodes: Array, source: int, target: int, leg: complex) -> bool:
    """Whether a leg could be part of a shortest path. An end may be too near a corner to tell."""
    if (source == START or target == END) and squared(leg) < NEAR_M**2:
        return True
    is_taut = source == START or _grazes(turns, int(nodes[source, CORNER]), leg)
    return is_taut and (target == END or _grazes(turns, int(nodes[target, CORNER]), leg))


@inlined
def _grazes(turns: Array, corner: int, leg: complex) -> bool:
    """Whether a leg's line has both of a corner's walls on one side, as a taut string would."""
    sides = cross(leg, turns[corner, 1]) * cross(leg, turns[corner, 2])
    return sides >= -1e-3 * squared(leg)


@borrowing
def path_length(path: Array) -> float:
    """The sum of a path's legs, in metres."""
    total_m = 0.0
    for leg in range(1, len(path)):
        total_m += length(path[leg] - path[leg - 1])
    return total_m


@borrowing
def march(
    walls: Walls, path: Array, band: Heights, step_m: float, places: Array
) -> tuple[int, complex]:
    """Fill `places` with moves of at most `step_m`, until the path's end is in plain sight.

    Returns how many that takes, even if they do not all fit, and where they lead. A move cannot
    bend, so it runs on past a corner where that gains more than stopping there.
    """
    here, count, last = path[0], 0, len(path) - 1
    ahead = _farthest_seen(walls, here, path[:last], band, 1)  # its end is out of sight, or next
    while ahead < last:
        leg_m, stop = length(path[ahead] - here), path[ahead]
        moves = max(math.ceil((leg_m - SLACK_M) / step_m), 1)
        seen = _farthest_seen(walls, stop, path, band, ahead + 1)
        left_m = length(path[seen] - stop) + path_length(path[seen:])
        for fraction in (1.0, 0.5):
            stretch = fraction * (moves * step_m / max(leg_m, 1e-9) - 1)
            beyond = path[ahead] + stretch * (path[ahead] - here)
            if length(path[last] - beyond) >= left_m:
                continue
            is_reached = is_clear(walls, here, beyond, band)
            if is_reached and is_clear(walls, beyond, path[ahead + 1], band):
                also = _farthest_seen(walls, beyond, path, band, ahead + 1)
                then_m = length(path[also] - beyond) + path_length(path[also:])
                if then_m < left_m:
                    stop, seen, left_m = beyond, also, then_m
        count = add_leg(places, count, here, stop, moves)
        here, ahead = stop, seen
    return count, here


@borrowing
def add_leg(places: Array, count: int, start: complex, stop: complex, moves: int) -> int:
    """Write a straight leg's equal moves after `count` others, and return the new count."""
    for move in range(1, min(moves, len(places) - count) + 1):
        places[count + move - 1] = stop + (start - stop) * ((moves - move) / moves)
    return count + moves


@inlined
def _farthest_seen(walls: Walls, place: complex, path: Array, band: Heights, seen: int) -> int:
    while seen < len(path) - 1 and is_clear(walls, place, path[seen + 1], band):
        seen += 1
    return seen
