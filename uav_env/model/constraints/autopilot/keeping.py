"""Correcting one UAV's move so that it keeps a way home, and turning UAVs away from each other."""

import math
from typing import NamedTuple

from uav_env.base.arrays import Array
from uav_env.base.compiling import borrowing, inlined
from uav_env.base.plane import length
from uav_env.city.airspace import Airspace, is_open
from uav_env.model.constraints.autopilot.costs import Craft, last_move, slot_j
from uav_env.model.constraints.autopilot.envelope import nearest_move
from uav_env.model.constraints.autopilot.evasion import evasion, is_safe
from uav_env.model.constraints.autopilot.mending import MOVE
from uav_env.model.constraints.autopilot.reach import sure_way_j
from uav_env.model.constraints.autopilot.styles import BLOCKED, LATE, ON_THE_SPOT_M, Way
from uav_env.model.constraints.autopilot.ways import (
    find_way,
    is_found,
    mended_way,
    way_after_a_lead,
)
from uav_env.model.constraints.separation.giving_way import clash
from uav_env.model.constraints.ways_home.homing import Trip
from uav_env.model.keys import LENGTH_TOLERANCE_M
from uav_env.model.rules import (
    BATTERY,
    CHARGE,
    DUE,
    HEIGHT,
    NO_FLY,
    RETURN,
    RISE,
    SEPARATION,
    Rules,
)

HALVINGS = 4  # of the gap between a wish and the held way
GIVING_WAY_ROUNDS = 6
ROUNDING = 3e-7  # of an action, which is a float32
KEPT = -1  # in place of the limit that a move breaks


class Batch(NamedTuple):
    """The arrays of a batch that corrections read and write."""

    moves: Array  # (uavs, episodes): this slot's, as corrected so far
    before: Array  # the last slot's
    uavs: Array
    ends: Array
    status: Array
    way_moves: Array  # (uavs, episodes, slots): each UAV's `Way`
    way_rises_m: Array
    holds: Array  # (uavs, episodes): whether it has one. If not, `sure_j` has vouched for it
    work: Array  # `mending`'s workspace, whose moves are a draft
    work_rises_m: Array


class Demands(NamedTuple):
    """What a new way must meet."""

    craft: Craft
    kept_j: float  # of the charge
    avoids_others: bool  # whether it must keep clear of the other UAVs' ways


@inlined
def sure_j(space: Airspace | None, trip: Trip, before: complex, craft: Craft) -> float:
    """`sure_way_j` with the climb to the end, if that leaves the charge for a slot of the radio."""
    if space is not None:
        return LATE
    envelope, power, rules = craft
    climb_m = max(rules.altitude_m - trip.height_m, 0.0) * rules.must_land
    way_j = sure_way_j(trip, before, envelope, rules) + power.constants.weight_n * climb_m
    return way_j if way_j + rules.radio_w * rules.slot_s <= trip.budget_j else LATE


@borrowing
def keep_way(
    space: Airspace | None,
    batch: Batch,
    uav: int,
    each: int,
    moves_left: int,
    craft: Craft,
    demands: Demands,
    mends: bool,
) -> int:
    """Correct a UAV's move and rise so that it has a way home, and return the limit that did.

    If it `mends`, the slow searches are also tried before the wish is given up.
    """
    (envelope, _, rules), status, at = craft, batch.status, (uav, each, moves_left)
    here, last = batch.uavs[uav, each], batch.before[uav, each]
    wish, wished_m = batch.moves[uav, each], status[RISE, uav, each]
    way = batch.way_moves[uav, each], batch.way_rises_m[uav, each]

    rounding_m = ROUNDING * envelope.max_move_m
    is_on_way = batch.holds[uav, each] and length(wish - way[0][moves_left]) <= rounding_m
    limit = KEPT
    if not (is_on_way and abs(wished_m - way[1][moves_left]) < ON_THE_SPOT_M):
        limit = _try(space, batch, at, wish, wished_m, demands, mends)
        if limit == KEPT:
            return KEPT
    if not batch.holds[uav, each]:
        height_m, end = status[HEIGHT, uav, each], batch.ends[uav, each]
        trip = Trip(here, height_m, end, moves_left + 1, status[CHARGE, uav, each])
        batch.holds[uav, each] = is_found(find_way(space, trip, last, craft, way, 0), trip)
        if not batch.holds[uav, each]:  # `sure_way_j` was wrong about a fixed wing
            homeward = (end - here) * (1 / trip.moves)
            batch.moves[uav, each] = nearest_move(homeward, last, envelope, moves_left)
            return limit

    move, rise_m = way[0][moves_left], way[1][moves_left]
    if rules.battery_j < math.inf:
        status[DUE, uav, each] = _rest_j(way, moves_left, craft)
    if demands.avoids_others and _meets_others(batch, at, way[0], rules):
        _try(space, batch, at, move, rise_m, Demands(craft, 0.0, True), False)  # for a clear way
    if limit != KEPT:
        move, rise_m = _towards(space, batch, at, (move, rise_m), craft, demands)
    batch.moves[uav, each], status[RISE, uav, each] = move, rise_m
    is_changed = max(length(move - wish), abs(rise_m - wished_m)) > LENGTH_TOLERANCE_M
    return limit if is_changed else KEPT


@inlined
def _towards(
    space: Airspace | None,
    batch: Batch,
    at: tuple[int, int, int],
    safe: tuple[complex, float],
    craft: Craft,
    demands: Demands,
) -> tuple[complex, float]:
    """The move and rise that go furthest from the `safe` ones to the wished, by bisection."""
    (uav, each, moves_left), (safe_move, safe_m) = at, safe
    wish, wished_m = batch.moves[uav, each], batch.status[RISE, uav, each]
    if wished_m != safe_m:  # perhaps only the move needs correcting
        bare = Demands(craft, 0.0, False) if craft[2].battery_j == math.inf else demands
        if _try(space, batch, at, safe_move, wished_m, bare, False) == KEPT:
            safe, safe_m = (safe_move, wished_m), wished_m
    # The least step comes first, so that a UAV with nothing to spare takes only one search.
    low, high, part = 0.0, 1.0, 0.5**HALVINGS
    for _ in range(HALVINGS + 1):
        move = safe_move + (wish - safe_move) * part
        move = nearest_move(move, batch.before[uav, each], craft[0], moves_left)
        rise_m = safe_m + (wished_m - safe_m) * part
        if _try(space, batch, at, move, rise_m, demands, False) == KEPT:
            low, safe = part, (move, rise_m)
        elif low:
            high = part
        else:
            break
        part = (low + high) / 2
    return safe


@inlined
def _rest_j(way: Way, moves_left: int, craft: Craft) -> float:
    """The energy of a held way, after the present move."""
    (moves, rises_m), (envelope, power, rules) = way, craft
    rest_j = slot_j(last_move(moves[0], envelope), moves[0], 0.0, envelope, power, rules)
    for left in range(moves_left):
        rest_j += slot_j(moves[left], moves[left + 1], rises_m[left], envelope, power, rules)
    return rest_j


@borrowing
def _try(
    space: Airspace | None,
    batch: Batch,
    at: tuple[int, int, int],
    move: complex,
    rise_m: float,
    demands: Demands,
    mends: bool,
) -> int:
    """If there is a way on from a move, hold it and return `KEPT`. Otherwise return the limit."""
    (uav, each, moves_left), status, craft = at, batch.status, demands.craft
    envelope, power, rules = craft
    here, height_m = batch.uavs[uav, each], status[HEIGHT, uav, each]
    if space is not None and not is_open(space, here, here + move, height_m, height_m + rise_m):
        return NO_FLY
    budget_j = status[CHARGE, uav, each] - demands.kept_j
    if rules.battery_j < math.inf:
        budget_j -= slot_j(move, batch.before[uav, each], rise_m, envelope, power, rules)
    trip = Trip(here + move, height_m + rise_m, batch.ends[uav, each], moves_left, budget_j)
    way_j = sure_j(space, trip, move, craft)
    if is_found(way_j, trip):
        batch.holds[uav, each], status[DUE, uav, each] = False, way_j
        return KEPT

    moves, rises_m = batch.work[MOVE], batch.work_rises_m
    way_j = find_way(space, trip, move, craft, (moves, rises_m), 0)
    if mends and not is_found(way_j, trip):
        way_j = min(way_j, way_after_a_lead(space, trip, move, craft, (moves, rises_m)))
    if mends and not is_found(way_j, trip):
        for left in range(moves_left):
            moves[left] = batch.way_moves[uav, each, left] if batch.holds[uav, each] else move
        way_j = min(way_j, mended_way(space, trip, move, craft, batch.work, rises_m))
    if not is_found(way_j, trip):
        return RETURN if way_j == LATE else NO_FLY if way_j == BLOCKED else BATTERY
    moves[moves_left], rises_m[moves_left] = move, rise_m
    passed = 0
    while demands.avoids_others and _meets_others(batch, at, moves, rules):
        passed += 1
        way_j = find_way(space, trip, move, craft, (moves, rises_m), passed)
        if not is_found(way_j, trip):
            return SEPARATION
    batch.holds[uav, each], status[DUE, uav, each] = True, way_j
    for left in range(moves_left + 1):
        batch.way_moves[uav, each, left] = moves[left]
        batch.way_rises_m[uav, each, left] = rises_m[left]
    return KEPT


@borrowing
def _meets_others(batch: Batch, at: tuple[int, int, int], moves: Array, rules: Rules) -> bool:
    """Whether a UAV with these `moves` comes too close to the held way of any other."""
    uav, each, _ = at
    for other in range(len(batch.uavs)):
        if other != uav and batch.holds[other, each] and _meets(batch, at, moves, other, rules):
            return True
    return False


@inlined
def _meets(batch: Batch, at: tuple[int, int, int], moves: Array, other: int, rules: Rules) -> bool:
    uav, each, moves_left = at
    offset = batch.uavs[uav, each] - batch.uavs[other, each]
    for left in range(moves_left, -1, -1):
        before, offset = offset, offset + moves[left] - batch.way_moves[other, each, left]
        if clash(before, offset, rules):
            return True
    return False


@borrowing
def give_way(
    space: Airspace | None, batch: Batch, each: int, moves_left: int, craft: Craft, braking_m: float
) -> int:
    """Turn one episode's UAVs away from each other, as far as their ways home allow.

    It returns how many of them it turned.
    """
    (envelope, _, rules), moves = craft, batch.moves
    demands, turned = Demands(craft, 0.0, False), 0
    for turn in range(GIVING_WAY_ROUNDS):
        is_settled = True
        for one in range(len(moves)):
            for other in range(one):
                offset = batch.uavs[one, each] - batch.uavs[other, each]
                move = moves[one, each] - moves[other, each]
                if is_safe(offset, move, braking_m, moves_left, rules):
                    continue
                if batch.holds[one, each] and batch.holds[other, each]:
                    at, way_moves = (one, each, moves_left), batch.way_moves[one, each]
                    if not _meets(batch, at, way_moves, other, rules):
                        continue  # their ways show how they can pass
                # The first takes half of the change, and the second all that is then left.
                for uav, part in ((one, 0.5 if turn == 0 else 1.0), (other, -1.0)):
                    was, move = moves[uav, each], moves[one, each] - moves[other, each]
                    wish = was + part * evasion(offset, move, braking_m, rules.separation_m)
                    last = batch.before[uav, each]
                    moves[uav, each] = nearest_move(wish, last, envelope, moves_left)
                    keep_way(space, batch, uav, each, moves_left, craft, demands, False)
                    has_turned = length(moves[uav, each] - was) > LENGTH_TOLERANCE_M
                    turned += has_turned and turn == 0
                    is_settled &= not has_turned
        if is_settled:
            break
    return turned
