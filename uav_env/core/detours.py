"""Among obstacles each UAV holds a way: every place of a flight to its end that it can afford.

The limits of open sky come first, as no way is shorter than the straight one. A move is then
allowed if a way on from it is found, and otherwise the way that is held is flown.
"""

import math
from typing import Any, TypeAlias

import numpy as np

from uav_env.arrays import Array
from uav_env.city.homing import NEVER, due_j, find_way, move_j
from uav_env.city.obstacles import Airspace
from uav_env.city.walls import is_clear
from uav_env.city.ways import SLACK_M, slid
from uav_env.compiling import borrowing, compiled, inlined, inner
from uav_env.core.battery import free_rise_m, reserve_j
from uav_env.energy import climbing_j
from uav_env.plane import length
from uav_env.rules import BATTERY, CHARGE, DUE, HEIGHT, NO_FLY, RETURN, RISE, Rules

Detours: TypeAlias = tuple[Airspace, Array, Array, Array]
"""With each way (uavs, episodes, slots), from its end back to the UAV; its moves; its joules."""

HALVINGS = 4
ROUNDING = 1e-7  # of a battery; the scorer allows ten times that


def detours_for(space: Airspace, fleet: tuple[int, ...], n_slots: int) -> Detours:
    ways = np.zeros((*fleet, n_slots + 1), complex)
    return space, ways, np.zeros(ways.shape[:2], np.int64), np.zeros(ways.shape[:2])


@compiled
def begin(
    detours: Detours, uavs: Array, ends: Array, gauges: Array, numbers: tuple[float, ...]
) -> None:
    rules, draft = Rules(*numbers), np.empty(detours[1].shape[2] - 1, np.complex128)
    moves = len(draft) - 1
    for uav in range(len(uavs)):
        for each in range(uavs.shape[1]):
            start, own = uavs[uav, each], gauges[:, uav, each]
            way = find_way(detours[0], start, ends[uav, each], own[CHARGE], moves, rules, draft)
            _adopt(detours, uav, each, start, draft, way)
            own[DUE] = due_j(way[0], way[1], moves, rules)


@inlined
def _climb_j(height_m: float, rules: Rules) -> float:
    return climbing_j(rules.altitude_m - height_m) * rules.must_land


@borrowing
def _budget_j(move: complex, own: Array, rules: Rules) -> float:
    """What a UAV with these gauges has for level flight, after this move and its rise."""
    climbs_j = climbing_j(own[RISE]) + _climb_j(own[HEIGHT] + own[RISE], rules)
    return own[CHARGE] - move_j(move, rules) - climbs_j


@borrowing
def _adopt(
    detours: Detours, uav: int, each: int, start: complex, draft: Array, way: tuple[Any, ...]
) -> None:
    """Hold a drafted way. Of one that is too long, only the beginning is kept."""
    _, ways, counts, joules = detours
    count = 0 if way[0] == NEVER else min(way[0], len(draft))
    counts[uav, each], joules[uav, each], ways[uav, each, count] = count, way[1], start
    for move in range(count):
        ways[uav, each, count - 1 - move] = draft[move]


@inner
def _way_on(
    space: Airspace,
    ends: tuple[complex, complex, complex],
    own: Array,
    moves: int,
    rules: Rules,
    spares: bool,
    draft: Array,
) -> tuple[int, float, float]:
    """`find_way` after a clear move between the first two `ends`; `NEVER` if it does not fit.

    If it `spares`, a bent way must leave the reserves that open sky has asked of a straight one.
    """
    here, target, end = ends
    budget_j = _budget_j(target - here, own, rules)
    count, joules, bent_m = find_way(space, target, end, budget_j, moves, rules, draft)
    if spares and bent_m:
        budget_j -= reserve_j(rules, moves)
        count += NEVER * (bent_m > rules.max_move_m * (moves - min(rules.spare_moves, moves / 2)))
    is_paid = due_j(count, joules, moves, rules) <= budget_j + ROUNDING * rules.battery_j
    return count if count <= moves and is_paid else NEVER, joules, bent_m


@inner
def steer(
    detours: Detours | None,
    targets: Array,
    uavs: Array,
    ends: Array,
    gauges: Array,
    counts: Array,
    rules: Rules,
    moves_left: int,
) -> None:
    """Correct the `targets` that enter an obstacle or leave no way, and hold the ways from them."""
    if detours is None:
        return
    space, ways, sizes, joules = detours
    draft = np.empty(ways.shape[2] - 1, np.complex128)
    is_frugal, spares = rules.battery_j < math.inf, rules.assisted > 0
    spare_moves = min(rules.spare_moves, moves_left / 2) * rules.assisted
    for uav in range(len(uavs)):
        for each in range(uavs.shape[1]):
            here, wish = uavs[uav, each], targets[uav, each]
            target = targets[uav, each] = slid(space[0], here, wish)
            counts[NO_FLY, each] += target != wish
            if not (rules.must_land or is_frugal):
                continue
            size, back_j = sizes[uav, each] + 1, 0.0
            can_go_back = size <= moves_left - spare_moves  # the way that it came: no search
            if can_go_back and is_frugal:
                back_j = joules[uav, each] + move_j(target - here, rules)
                spare_j = _budget_j(target - here, gauges[:, uav, each], rules)
                spare_j -= due_j(size, back_j, moves_left, rules)
                can_go_back = spare_j >= reserve_j(rules, moves_left)
            if can_go_back:
                ways[uav, each, size], sizes[uav, each], joules[uav, each] = target, size, back_j
                continue
            own, end = gauges[:, uav, each], ends[uav, each]
            way = _way_on(space, (here, target, end), own, moves_left, rules, spares, draft)
            if way[0] != NEVER:
                _adopt(detours, uav, each, target, draft, way)
                continue
            is_in_time = not rules.must_land or way[2] <= rules.max_move_m * moves_left
            trip = here, target, end
            targets[uav, each] = _fall_back(detours, uav, each, trip, own, moves_left, rules, draft)
            is_changed = length(targets[uav, each] - target) > SLACK_M
            counts[BATTERY if is_frugal and is_in_time else RETURN, each] += is_changed


@inner
def _fall_back(
    detours: Detours,
    uav: int,
    each: int,
    trip: tuple[complex, complex, complex],
    own: Array,
    moves_left: int,
    rules: Rules,
    draft: Array,
) -> complex:
    """The next place of the best way from here, or one nearer to the wish that has a way too."""
    (space, ways, sizes, joules), (here, wish, end) = detours, trip
    if rules.battery_j < math.inf:
        own[RISE] = free_rise_m(own[RISE], own[HEIGHT], rules)
    moves, budget_j = moves_left + 1, own[CHARGE] - _climb_j(own[HEIGHT], rules)
    held_j = due_j(sizes[uav, each], joules[uav, each], moves, rules)
    way = find_way(space, here, end, budget_j - reserve_j(rules, moves_left), moves, rules, draft)
    is_paid = due_j(way[0], way[1], moves, rules) <= max(held_j, budget_j)
    if sizes[uav, each] > moves or (way[0] <= moves and is_paid):
        _adopt(detours, uav, each, here, draft, way)
    sizes[uav, each] = max(sizes[uav, each] - 1, 0)
    safe = ways[uav, each, sizes[uav, each]]
    if safe != here and rules.battery_j < math.inf:
        joules[uav, each] -= move_j(safe - here, rules)
    for _ in range(HALVINGS if length(wish - safe) > SLACK_M else 0):
        middle = (safe + wish) * 0.5
        if is_clear(space[0], here, middle):
            spares = rules.assisted > 0
            way = _way_on(space, (here, middle, end), own, moves_left, rules, spares, draft)
            if way[0] != NEVER:
                _adopt(detours, uav, each, middle, draft, way)
                safe = middle
                continue
        wish = middle
    return safe


@inner
def passable(
    detours: Detours | None,
    trip: tuple[complex, complex, complex],
    otherwise: complex,
    own: Array,
    moves_left: int,
    rules: Rules,
) -> complex:
    """For a UAV that gives way: the target of a trip (here, target, end), kept out of obstacles.

    It is `otherwise` if it leaves no way on; but with no `moves_left`, at -1, none is asked for.
    """
    if detours is None:
        return trip[1]
    space, (here, target, end) = detours[0], trip
    target = slid(space[0], here, target)
    if moves_left < 0 or not (rules.must_land or rules.battery_j < math.inf):
        return target
    draft = np.empty(detours[1].shape[2] - 1, np.complex128)
    way = _way_on(space, (here, target, end), own, moves_left, rules, False, draft)
    return otherwise if way[0] == NEVER else target


@inner
def settle(
    detours: Detours | None,
    targets: Array,
    uavs: Array,
    ends: Array,
    gauges: Array,
    rules: Rules,
    moves_left: int,
) -> None:
    """Find new ways for the UAVs that have given way, and set what each way is `DUE`."""
    if detours is None:
        return
    if not (rules.must_land or rules.battery_j < math.inf):
        return
    space, ways, sizes, joules = detours
    draft = np.empty(ways.shape[2] - 1, np.complex128)
    for uav in range(len(uavs)):
        for each in range(uavs.shape[1]):
            target = targets[uav, each]
            if target != ways[uav, each, sizes[uav, each]]:
                budget_j = _budget_j(target - uavs[uav, each], gauges[:, uav, each], rules)
                way = find_way(space, target, ends[uav, each], budget_j, moves_left, rules, draft)
                _adopt(detours, uav, each, target, draft, way)
            height_m = gauges[HEIGHT, uav, each] + gauges[RISE, uav, each]
            level_j = due_j(sizes[uav, each], joules[uav, each], moves_left, rules)
            gauges[DUE, uav, each] = level_j + _climb_j(height_m, rules)
