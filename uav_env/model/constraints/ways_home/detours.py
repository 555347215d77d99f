"""Among obstacles each UAV holds a way: every place of a flight to its end that it can afford.

The limits of open sky come first, as no way is shorter than the straight one. A move is then
allowed if a way on from it is found, and otherwise the way that is held is flown. Where
obstacles can be passed over or under, a way also fixes the altitudes.
"""

import math
from typing import TypeAlias

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.compiling import borrowing, compiled, inlined
from uav_env.base.plane import length
from uav_env.city.airspace import IS_LAYERED, Airspace, deflected, is_open
from uav_env.city.obstacles import Obstacles
from uav_env.city.ways import SLACK_M
from uav_env.model.constraints.battery.step import free_rise_m, reserve_j
from uav_env.model.constraints.ways_home.homing import (
    NEVER,
    Draft,
    Trip,
    Way,
    due_j,
    extra_climb_j,
    final_climb_j,
    find_way,
    fits,
    move_j,
    reach_m,
)
from uav_env.model.constraints.ways_home.tight import tight_way
from uav_env.model.rules import BATTERY, CHARGE, DUE, HEIGHT, NO_FLY, RETURN, RISE, Rules
from uav_env.model.rules_kernel import rules_in
from uav_env.model.vehicle.rotary_wing import climbing_j

Held: TypeAlias = tuple[Array, Array, Array, Array]
"""Each way's places (uavs, episodes, slots), from its end back to the UAV; their altitudes, if
the airspace is layered; and its moves and its joules (uavs, episodes)."""
Detours: TypeAlias = tuple[Airspace, Held, Draft]
Move: TypeAlias = tuple[complex, complex, float]  # from where, to where, and its rise
MOVES = 2  # of a `Held`

HALVINGS = 4
NO_WAY = -1  # in place of a way's moves. Such a UAV is left to itself, until a way is found.


def detours_for(
    obstacles: Obstacles, uavs: Array, ends: Array, status: Array, rules: Rules, n_slots: int
) -> Detours:
    """With a way for each UAV from its start."""
    places = np.empty((*uavs.shape, n_slots + 1), complex)
    heights_m = np.empty((*uavs.shape, (n_slots + 1) * obstacles.is_layered))
    held = places, heights_m, np.zeros(uavs.shape, np.int64), np.zeros(uavs.shape)
    detours = obstacles.airspace, held, (np.empty(n_slots, complex), np.empty(n_slots))
    _begin(detours, uavs, ends, status, np.array(rules))
    for uav, each in np.argwhere(held[MOVES] == NO_WAY).tolist():
        start, end, charge_j = uavs[uav, each], ends[uav, each], status[CHARGE, uav, each]
        trip = Trip(complex(start), rules.altitude_m, complex(end), n_slots - 1, float(charge_j))
        if found := tight_way(obstacles, trip, rules):
            way, draft = found
            _hold(held, uav, each, trip, draft, way)
            status[DUE, uav, each] = due_j(way.moves, way.joules, trip.moves, rules)
    return detours


@compiled
def _begin(detours: Detours, uavs: Array, ends: Array, status: Array, numbers: Array) -> None:
    (space, held, draft), rules = detours, rules_in(numbers)
    moves = len(draft[0]) - 1
    for uav in range(len(uavs)):
        for each in range(uavs.shape[1]):
            charge_j = status[CHARGE, uav, each]
            trip = Trip(uavs[uav, each], rules.altitude_m, ends[uav, each], moves, charge_j)
            way = find_way(space, trip, rules, draft, reach_m(trip, rules))
            if fits(way, trip, rules):
                _hold(held, uav, each, trip, draft, way)
                status[DUE, uav, each] = due_j(way.moves, way.joules, moves, rules)
            else:
                held[MOVES][uav, each] = NO_WAY


@inlined
def _trip_after(move: Move, end: complex, uav_status: Array, moves: int, rules: Rules) -> Trip:
    """For a UAV with this status. Its budget is what is left for level flight."""
    here, target, rise_m = move
    height_m = uav_status[HEIGHT] + rise_m
    climbs_j = climbing_j(rise_m) + final_climb_j(height_m, rules)
    return Trip(
        target, height_m, end, moves, uav_status[CHARGE] - move_j(target - here, rules) - climbs_j
    )


@inlined
def _hold(held: Held, uav: int, each: int, trip: Trip, draft: Draft, way: Way) -> None:
    """Hold a drafted way. Of one that is too long, only the beginning is kept."""
    places, heights_m, counts, joules = held
    if way.moves == NEVER:
        counts[uav, each] = NO_WAY
        return
    count = min(way.moves, len(draft[0]))
    counts[uav, each], joules[uav, each], places[uav, each, count] = count, way.joules, trip.start
    for move in range(count):
        places[uav, each, count - 1 - move] = draft[0][move]
    if heights_m.shape[2]:
        heights_m[uav, each, count] = trip.height_m
        for move in range(count):
            heights_m[uav, each, count - 1 - move] = draft[1][move]


@inlined
def _is_allowed(way: Way, trip: Trip, rules: Rules) -> bool:
    """Whether a way fits. An assisted control's must also leave the reserves of open sky."""
    if not fits(way, trip, rules):
        return False
    if not (rules.assisted and way.bent_m):  # a straight way's have been seen to
        return True
    moves = trip.moves
    spared = Trip(*trip[:4], trip.budget_j - reserve_j(rules, moves))
    is_early = way.bent_m <= rules.max_move_m * (moves - min(rules.spare_moves, moves / 2))
    return is_early and fits(way, spared, rules)


@borrowing
def steer(
    detours: Detours,
    targets: Array,
    uavs: Array,
    ends: Array,
    status: Array,
    counts: Array,
    rules: Rules,
    moves_left: int,
) -> None:
    """Correct the `targets` and rises that enter an obstacle or leave no way, and hold the ways."""
    space, held, draft = detours
    is_frugal = rules.battery_j < math.inf
    for uav in range(len(uavs)):
        for each in range(uavs.shape[1]):
            here, wish, uav_status = uavs[uav, each], targets[uav, each], status[:, uav, each]
            target, rise_m = deflected(space, here, wish, uav_status[HEIGHT], uav_status[RISE])
            counts[NO_FLY, each] += (target != wish) | (rise_m != uav_status[RISE])
            targets[uav, each], uav_status[RISE] = target, rise_m
            move, end = (here, target, rise_m), ends[uav, each]
            if not (rules.must_land or is_frugal):
                continue
            if _extend(held, uav, each, move, uav_status, moves_left, rules):
                continue
            trip = _trip_after(move, end, uav_status, moves_left, rules)
            way = find_way(space, trip, rules, draft, reach_m(trip, rules))
            if _is_allowed(way, trip, rules):
                _hold(held, uav, each, trip, draft, way)
            elif held[MOVES][uav, each] != NO_WAY:
                safe = _fall_back(detours, uav, each, move, end, uav_status, moves_left, rules)
                targets[uav, each] = safe
                is_changed = length(safe - target) > SLACK_M
                is_changed |= space[IS_LAYERED] and abs(uav_status[RISE] - rise_m) > SLACK_M
                is_in_time = not rules.must_land or way.bent_m <= rules.max_move_m * moves_left
                counts[BATTERY if is_frugal and is_in_time else RETURN, each] += is_changed


@inlined
def _extend(
    held: Held, uav: int, each: int, move: Move, uav_status: Array, moves_left: int, rules: Rules
) -> bool:
    """Add a move to the held way, if the UAV can afford to fly it back. That takes no search."""
    (places, heights_m, counts, joules), (here, target, rise_m) = held, move
    count, back_j = counts[uav, each] + 1, 0.0
    spare_moves = min(rules.spare_moves, moves_left / 2) * rules.assisted
    if counts[uav, each] == NO_WAY or count > moves_left - spare_moves:
        return False
    if rules.battery_j < math.inf:
        back_j = joules[uav, each] + move_j(target - here, rules)
        if heights_m.shape[2]:
            back_j += extra_climb_j(uav_status[HEIGHT] + rise_m, uav_status[HEIGHT], rules)
        budget_j = _trip_after(move, 0j, uav_status, moves_left, rules).budget_j
        if budget_j - due_j(count, back_j, moves_left, rules) < reserve_j(rules, moves_left):
            return False
    places[uav, each, count], counts[uav, each], joules[uav, each] = target, count, back_j
    if heights_m.shape[2]:
        heights_m[uav, each, count] = uav_status[HEIGHT] + rise_m
    return True


@borrowing
def _fall_back(
    detours: Detours,
    uav: int,
    each: int,
    wished: Move,
    end: complex,
    uav_status: Array,
    moves_left: int,
    rules: Rules,
) -> complex:
    """The next place of the best way from here, or one nearer to the wish that has a way too.

    It also sets the rise that goes with it.
    """
    (space, held, draft), (here, wish, wished_rise_m) = detours, wished
    (places, heights_m, counts, joules), height_m = held, uav_status[HEIGHT]
    is_frugal = rules.battery_j < math.inf
    if is_frugal:
        wished_rise_m = free_rise_m(wished_rise_m, height_m, rules)
    moves, budget_j = moves_left + 1, uav_status[CHARGE] - final_climb_j(height_m, rules)
    is_late = counts[uav, each] > moves
    held_j = due_j(counts[uav, each], joules[uav, each], moves, rules)
    trip = Trip(here, height_m, end, moves, budget_j - reserve_j(rules, moves_left))
    way = find_way(space, trip, rules, draft, math.inf if is_late else reach_m(trip, rules))
    is_paid = due_j(way.moves, way.joules, moves, rules) <= max(held_j, budget_j)
    if way.moves != NEVER and (is_late or (way.moves <= moves and is_paid)):
        _hold(held, uav, each, trip, draft, way)

    has_arrived = counts[uav, each] == 0
    count = counts[uav, each] = max(counts[uav, each] - 1, 0)
    safe = places[uav, each, count]
    safe_rise_m = heights_m[uav, each, count] - height_m if space[IS_LAYERED] else wished_rise_m
    if is_frugal and space[IS_LAYERED]:
        joules[uav, each] -= extra_climb_j(height_m, height_m + safe_rise_m, rules)
    if is_frugal and not has_arrived:
        joules[uav, each] -= move_j(safe - here, rules)

    wished_m = height_m + wished_rise_m
    if safe_rise_m != wished_rise_m and is_open(space, here, safe, height_m, wished_m):
        trip = _trip_after((here, safe, wished_rise_m), end, uav_status, moves_left, rules)
        way = find_way(space, trip, rules, draft, reach_m(trip, rules))
        if fits(way, trip, rules):  # so only the place needs correcting
            _hold(held, uav, each, trip, draft, way)
            safe_rise_m = wished_rise_m

    is_apart = max(length(wish - safe), abs(wished_rise_m - safe_rise_m)) > SLACK_M
    for _ in range(HALVINGS if is_apart else 0):
        middle, rise_m = (safe + wish) * 0.5, (safe_rise_m + wished_rise_m) * 0.5
        if is_open(space, here, middle, height_m, height_m + rise_m):
            trip = _trip_after((here, middle, rise_m), end, uav_status, moves_left, rules)
            way = find_way(space, trip, rules, draft, reach_m(trip, rules))
            if _is_allowed(way, trip, rules):
                _hold(held, uav, each, trip, draft, way)
                safe, safe_rise_m = middle, rise_m
                continue
        wish, wished_rise_m = middle, rise_m
    uav_status[RISE] = safe_rise_m
    return safe


@borrowing
def passable(
    detours: Detours | None,
    trip: tuple[complex, complex, complex],
    otherwise: complex,
    uav_status: Array,
    moves_left: int,
    rules: Rules,
) -> complex:
    """For a UAV that gives way: the target of a trip (here, target, end), kept out of obstacles.

    It is `otherwise` if it leaves no way on; but with no `moves_left`, at -1, none is asked for.
    """
    if detours is None:
        return trip[1]
    (space, _, draft), (here, wish, end) = detours, trip
    target, rise_m = deflected(space, here, wish, uav_status[HEIGHT], uav_status[RISE])
    if rise_m != uav_status[RISE]:  # giving way changes no rise
        return otherwise
    if moves_left < 0 or not (rules.must_land or rules.battery_j < math.inf):
        return target
    onward = _trip_after((here, target, rise_m), end, uav_status, moves_left, rules)
    way = find_way(space, onward, rules, draft, reach_m(onward, rules))
    return target if fits(way, onward, rules) else otherwise


@borrowing
def settle(
    detours: Detours,
    targets: Array,
    uavs: Array,
    ends: Array,
    status: Array,
    rules: Rules,
    moves_left: int,
) -> None:
    """Find new ways for the UAVs that have given way, and set what each way is `DUE`."""
    space, held, draft = detours
    places, heights_m, counts, joules = held
    for uav in range(len(uavs)):
        for each in range(uavs.shape[1]):
            here, target, uav_status = uavs[uav, each], targets[uav, each], status[:, uav, each]
            if space[IS_LAYERED] and target == here:  # told to wait, it may be over a roof
                uav_status[RISE] = deflected(
                    space, here, here, uav_status[HEIGHT], uav_status[RISE]
                )[1]
            if not (rules.must_land or rules.battery_j < math.inf):
                continue
            count, height_m = counts[uav, each], uav_status[HEIGHT] + uav_status[RISE]
            is_off = count != NO_WAY and target != places[uav, each, count]
            if count != NO_WAY and space[IS_LAYERED]:
                is_off |= abs(height_m - heights_m[uav, each, count]) > 1e-9
            if is_off:
                move = here, target, uav_status[RISE]
                trip = _trip_after(move, ends[uav, each], uav_status, moves_left, rules)
                _hold(held, uav, each, trip, draft, find_way(space, trip, rules, draft, math.inf))
            if counts[uav, each] == NO_WAY:
                uav_status[DUE] = 0
            else:
                level_j = due_j(counts[uav, each], joules[uav, each], moves_left, rules)
                uav_status[DUE] = level_j + final_climb_j(height_m, rules)
