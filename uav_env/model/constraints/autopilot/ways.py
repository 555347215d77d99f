"""The search for an aircraft's way home: a flight to its end within every limit but separation.

A few simple styles of flying are tried in turn. Each is flown to the last slot and checked, so a
way that is found is sure to work. One that exists may be missed.
"""

import cmath
import math
from typing import NamedTuple, TypeAlias

from uav_env.base.arrays import Array
from uav_env.base.compiling import borrowing, inlined
from uav_env.base.plane import length, squared
from uav_env.city.airspace import IS_LAYERED, PATH, WALLS, WORKSPACE, Airspace, is_open
from uav_env.city.walls import Heights, is_clear
from uav_env.city.ways import path_length, short_path
from uav_env.model.constraints.autopilot.costs import Craft, last_move, slot_j
from uav_env.model.constraints.autopilot.envelope import (
    Envelope,
    direction,
    nearest_move,
    nearest_wing_move,
    steady_move_m,
    stoppable_m,
    stopping_m,
)
from uav_env.model.constraints.autopilot.mending import MOVE, economise, mend
from uav_env.model.constraints.ways_home.homing import CHOICES, Trip, altitudes_of, reach_m
from uav_env.model.rules import Rules

Way: TypeAlias = tuple[Array, Array]
"""Moves, and their rises. The index is the number of moves that are left after each."""

LATE, BLOCKED = math.inf, 1e300  # in place of the energy of a way that fails
ON_THE_SPOT_M = 1e-4

# What a UAV does with time to spare: it flies slowly, or on one wide arc to its end, or it circles
# where it is, or it circles at its end. Or else it stops, and then hurries from corner to corner.
STEADY, ARC, CIRCLE_HERE, CIRCLE_THERE, STOP_FIRST = range(5)
DETOUR = 5  # an arc that is so many times as long as the straight way, to get round another UAV
AS_DRAFTED = 6  # no style: the moves are there already, and are only checked
# The speed of its arc or its circles is one of these, or else a fraction of the cruising speed.
SLOWEST, AS_NOW = 0.0, -1.0
GENTLY = 0.7  # of the hardest braking. The rest is left for steering.
# Each style's pattern, speed and braking. The first few save energy, and are for batteries.
STYLES = (
    (ARC, 1.0, GENTLY),
    (ARC, 0.85, GENTLY),
    (ARC, 0.7, GENTLY),
    (ARC, 0.55, GENTLY),
    (ARC, 0.4, GENTLY),
    (CIRCLE_HERE, 0.8, GENTLY),
    (CIRCLE_THERE, 0.8, GENTLY),
    (CIRCLE_HERE, 0.5, GENTLY),
    (CIRCLE_THERE, 0.5, GENTLY),
    (ARC, SLOWEST, 1.0),
    (STEADY, SLOWEST, GENTLY),
    (STEADY, SLOWEST, 1.0),
    (ARC, AS_NOW, 1.0),
    (CIRCLE_HERE, SLOWEST, 1.0),
    (CIRCLE_THERE, SLOWEST, 1.0),
    (DETOUR, 1.1, GENTLY),
    (DETOUR, 1.3, GENTLY),
    (DETOUR, 1.7, GENTLY),
    (STOP_FIRST, SLOWEST, 1.0),
)
N_THRIFTY, N_CHOICES = 9, len(CHOICES)
SWERVES = tuple(cmath.rect(1, math.radians(angle)) for angle in (0, 25, -25, 50, -50, 70, -70))
ECONOMY_ROUNDS = 8
HEADINGS = tuple(cmath.rect(1, eighth * math.pi / 4) for eighth in range(8))
SLOWEST_OVER_STALL = 1.04  # so that the last moves can be a little shorter


class Style(NamedTuple):
    """One way of flying home."""

    pattern: int
    loiter_m: float  # the move on an arc or a circle
    braking_m: float
    side: float  # 1 to keep left of the straight way, and -1 for right


class Route(NamedTuple):
    """The path in the airspace's workspace, and the altitude at which it is flown."""

    size: int
    cruise_m: float
    band: Heights
    swerve: complex  # as the UAV stops first


@borrowing
def find_way(
    space: Airspace | None, trip: Trip, before: complex, craft: Craft, way: Way, passed: int
) -> float:
    """Draft a `way` for a UAV whose last move was `before`, and return its energy.

    That is the first within the budget, or else the least that was found. It is 0 without a
    battery, and `LATE` or `BLOCKED` if no way is found. To get another way than the first, let so
    many be `passed` over.
    """
    envelope, _, rules = craft
    if rules.must_land and _is_out_of_reach(trip, before, envelope):
        return LATE
    route = Route(2, trip.height_m, (trip.height_m, trip.height_m, 0.0), SWERVES[0])
    if space is None:
        return _try_styles(space, trip, before, craft, way, route, 0, len(STYLES), passed)
    least_j = LATE
    for choice in range(N_CHOICES if space[IS_LAYERED] else 1):
        cruise_m, band = altitudes_of(choice, space[WALLS], trip, rules)
        if math.isnan(cruise_m):
            continue
        # The last style has a path from each place where it can stop. The others share one.
        n_stops = len(SWERVES) if length(before) > 2 * envelope.max_change_m else 1
        for stop in range(-1, 0 if envelope.min_move_m else n_stops):
            first, last = (0, len(STYLES) - 1) if stop < 0 else (len(STYLES) - 1, len(STYLES))
            size, swerve, start = 2, SWERVES[max(stop, 0)], trip.start
            if stop >= 0:
                start, is_clear_to_stop = _stop(space, trip, before, swerve, envelope)
                if not is_clear_to_stop:
                    least_j = min(least_j, BLOCKED)
                    continue
            if rules.must_land:
                most_m = reach_m(trip, rules)
                size = short_path(space, start, trip.end, band, most_m, rules.search_work)
            if size > 0:
                route = Route(size, cruise_m, band, swerve)
                way_j = _try_styles(space, trip, before, craft, way, route, first, last, passed)
                least_j = min(least_j, way_j)
                if is_found(way_j, trip):
                    return way_j
    return least_j


@inlined
def _stop(
    space: Airspace, trip: Trip, move: complex, swerve: complex, envelope: Envelope
) -> tuple[complex, bool]:
    """Where a rotary wing comes to rest, and whether it gets there if it keeps its altitude."""
    here = trip.start
    for left in range(trip.moves, 0, -1):
        move = nearest_move(_braking(move, swerve, envelope), move, envelope, left - 1)
        if move == 0:
            break
        if not is_open(space, here, here + move, trip.height_m, trip.height_m):
            return here, False
        here += move
    return here, True


@inlined
def _braking(move: complex, swerve: complex, envelope: Envelope) -> complex:
    """The wished move of a rotary wing that brakes, with its thrust turned by `swerve`."""
    if length(move) <= 2 * envelope.max_change_m:
        return 0j
    return move - direction(move, 0j) * swerve * envelope.max_change_m


@borrowing
def mended_way(
    space: Airspace | None, trip: Trip, before: complex, craft: Craft, work: Array, rises_m: Array
) -> float:
    """Like `find_way`, by mending the moves in a workspace. It takes tens of times as long."""
    to_end, least_j = trip.end - trip.start, LATE
    if craft[2].must_land and _is_out_of_reach(trip, before, craft[0]):
        return LATE
    route = Route(2, trip.height_m, (trip.height_m, trip.height_m, 0.0), SWERVES[0])
    style = Style(AS_DRAFTED, 0.0, 0.0, 0.0)
    for turn in range(ECONOMY_ROUNDS + 1):
        if turn:
            economise(work, trip.moves, before, craft)
        if not mend(work, trip.moves, to_end, before, craft):
            break
        way_j = _fly(space, trip, before, 1 + 0j, craft, (work[MOVE], rises_m), route, style)[0]
        # It gives up once the rounds that are left could not close the gap at this pace.
        is_hopeless = (least_j - way_j) * (ECONOMY_ROUNDS - turn) < way_j - trip.budget_j
        is_stuck = way_j >= BLOCKED or least_j - way_j < 1e-5 * way_j
        least_j = min(least_j, way_j)
        if is_found(way_j, trip) or is_stuck or (is_hopeless and trip.budget_j > 0):
            break
    return least_j


@borrowing
def first_way(
    space: Airspace | None, trip: Trip, craft: Craft, work: Array, rises_m: Array
) -> float:
    """`find_way` from the start, into a workspace. It tries harder, or the mission is refused."""
    way = work[MOVE], rises_m
    work[MOVE, :] = 0
    way_j = find_way(space, trip, 0j, craft, way, 0)
    if is_found(way_j, trip):
        return way_j
    if way_j < BLOCKED:  # the cheapest is drafted again
        find_way(space, Trip(*trip[:4], way_j), 0j, craft, way, 0)
    return min(way_j, mended_way(space, trip, 0j, craft, work, rises_m))


@inlined
def is_found(way_j: float, trip: Trip) -> bool:
    return way_j < BLOCKED and way_j <= trip.budget_j


@inlined
def sure_way_j(trip: Trip, before: complex, envelope: Envelope, rules: Rules) -> float:
    """In an open sky with time to spare, more than a way's level flight takes. Otherwise `LATE`.

    It takes no search. For a rotary wing it is proved: it is the style `STOP_FIRST`. For a fixed
    wing it allows for slowing down, turning round and flying straight, with room to spare.
    """
    change_m, top_m = envelope.max_change_m, max(envelope.max_move_m, 1e-9)
    before_m, to_end = length(before), (trip.end - trip.start) * rules.must_land
    if not envelope.min_move_m:
        braking_m = stopping_m(before_m, change_m) - before_m
        distance_m = length(to_end - before * (braking_m / max(before_m, 1e-300)))
        moves = before_m / change_m + 1
        if rules.must_land:
            moves += _quickest_moves(distance_m, top_m, change_m / 2) + 2
        if moves > trip.moves:
            return LATE
        return moves * envelope.most_j + (trip.moves + 1 - moves) * envelope.hover_j
    if rules.must_land:
        slowing = (before_m - envelope.min_move_m) / change_m
        astray_m = slowing * (before_m + envelope.min_move_m) / 2
        astray_m += envelope.lap_moves * envelope.min_move_m / math.pi
        distance_m = length(to_end)
        laps = 0.6 if distance_m > 2 * astray_m else 1.5  # near its end it may need a full circle
        moves = slowing + laps * envelope.lap_moves + 3
        if moves + _quickest_moves(distance_m + astray_m, top_m, change_m) > trip.moves:
            return LATE
    return (trip.moves + 1) * envelope.most_j


@inlined
def _quickest_moves(distance_m: float, top_m: float, change_m: float) -> float:
    """The time to cover a distance from rest."""
    if 2 * distance_m * change_m < top_m**2:
        return math.sqrt(2 * distance_m / change_m)
    return distance_m / top_m + top_m / (2 * change_m)


@inlined
def _is_out_of_reach(trip: Trip, before: complex, envelope: Envelope) -> bool:
    """Whether the end is too far even if every move gains all that it can in one direction."""
    to_end, moves, change_m = trip.end - trip.start, trip.moves, envelope.max_change_m
    is_wing = envelope.min_move_m > 0
    if is_wing and before == 0:
        return length(to_end) > moves * envelope.max_move_m + ON_THE_SPOT_M
    coasting = before * (moves if is_wing else moves / 2)
    for towards in (to_end, to_end - coasting):
        axis = direction(towards, 1 + 0j).conjugate()
        along_m, gained_m = (before * axis).real, 0.0
        for done in range(1, moves + 1):
            top_m = max(envelope.max_move_m, length(before) - done * change_m)
            most_m = min(along_m + done * change_m, top_m)
            gained_m += most_m if is_wing else min(most_m, (moves + 1 - done) * change_m)
        if gained_m < (to_end * axis).real - ON_THE_SPOT_M:
            return True
    return False


@borrowing
def _try_styles(
    space: Airspace | None,
    trip: Trip,
    before: complex,
    craft: Craft,
    way: Way,
    route: Route,
    first: int,
    last: int,
    passed: int,
) -> float:
    """`find_way` on one route, with some of `STYLES`."""
    envelope, _, rules = craft
    is_wing, has_battery = envelope.min_move_m > 0, rules.battery_j < math.inf
    is_free = is_wing and before == 0  # of its heading
    to_end = trip.end - trip.start
    is_early = sure_way_j(trip, before, envelope, rules) < LATE
    near_side = math.copysign(1.0, (before * to_end.conjugate()).imag)
    least_j = LATE
    wants_another = passed > 0
    for index in range(first if has_battery else max(first, N_THRIFTY), last):
        pattern, speed, braking = STYLES[index]
        loiters = pattern not in (STEADY, STOP_FIRST)
        if not _is_worth_trying(index, is_wing, space is None, wants_another):
            continue
        if space is None and pattern == STOP_FIRST and not is_early:
            continue
        loiter_m = min(SLOWEST_OVER_STALL * envelope.min_move_m, envelope.max_move_m)
        loiter_m = max(loiter_m, length(before) if speed == AS_NOW else speed * envelope.cruise_m)
        if pattern == DETOUR:
            pattern, loiter_m = (
                ARC,
                max(speed * length(to_end) / max(trip.moves, 1), envelope.min_move_m),
            )
        has_loitered = False
        for turn in range(2 if loiters else 1):
            side = -near_side if turn else near_side
            style = Style(pattern, loiter_m * loiters, braking * envelope.max_change_m, side)
            # Among obstacles, a first move is tried on each of eight headings.
            for eighth in range(8 if space is not None and is_free and loiters else 1):
                heading = HEADINGS[eighth]
                way_j, has_loitered = _fly(space, trip, before, heading, craft, way, route, style)
                if not is_found(way_j, trip):
                    least_j = min(least_j, way_j)
                elif passed:
                    passed -= 1
                else:
                    return way_j
            if loiters and not has_loitered and space is None:
                if speed == SLOWEST and not wants_another:  # no other style is any quicker
                    return least_j
                break  # the other side is the same flight
    return least_j


@inlined
def _is_worth_trying(index: int, is_wing: bool, is_open_sky: bool, wants_another: bool) -> bool:
    pattern, _, braking = STYLES[index]
    if pattern == DETOUR:
        return wants_another
    if is_open_sky and pattern in (CIRCLE_HERE, CIRCLE_THERE):
        return False
    if pattern in (STEADY, STOP_FIRST):  # a wing neither stops nor brakes
        return not is_wing or (pattern == STEADY and braking == 1)
    return is_wing or index < N_THRIFTY


@borrowing
def _fly(
    space: Airspace | None,
    trip: Trip,
    move: complex,
    heading: complex,
    craft: Craft,
    way: Way,
    route: Route,
    style: Style,
) -> tuple[float, bool]:
    """Fly a style into `way`, after a `move`. A UAV at rest faces along `heading`.

    It returns the way's energy, and whether the UAV ever had time to spare.
    """
    (envelope, power, rules), (moves, rises_m) = craft, way
    here, height_m, spent_j = trip.start, trip.height_m, 0.0
    has_battery, is_braking = rules.battery_j < math.inf, style.pattern == STOP_FIRST
    corner, goal, beyond_m, has_loitered = 1, trip.end, 0.0, not rules.must_land
    if space is not None and route.size > 2:
        goal, beyond_m = _corner(space, route, corner)
    for left in range(trip.moves, 0, -1):
        is_at_rest = squared(move) < 1e-12
        is_braking &= not is_at_rest
        if space is not None and corner < route.size - 1:
            following = space[WORKSPACE][PATH][corner + 1]
            if style.pattern == STOP_FIRST:
                can_turn = is_at_rest or envelope.max_change_m > 2 * envelope.max_move_m
                has_passed = squared(goal - here) < 1e-12 and can_turn
            else:
                has_passed = is_clear(space[WALLS], here, following, route.band)
            if has_passed:
                corner += 1
                goal, beyond_m = _corner(space, route, corner)

        before, wish = move, 0j
        if style.pattern == AS_DRAFTED:
            move = moves[left - 1]
        elif is_braking:
            wish = _braking(move, route.swerve, envelope)
        elif not rules.must_land:
            wish = _roaming(direction(move, heading), left, envelope, style)
        elif style.pattern != STOP_FIRST:
            wish, loiters = _homing(goal - here, beyond_m, move, heading, left, envelope, style)
            has_loitered |= loiters
        else:
            fastest_m = stoppable_m(length(goal - here), envelope.max_change_m)
            wish = direction(goal - here, 0j) * fastest_m
        if style.pattern == AS_DRAFTED:
            pass
        elif envelope.min_move_m and style.loiter_m > SLOWEST_OVER_STALL * envelope.min_move_m:
            # Flying slowly is dear, so it does not slow down to turn.
            least_m = max(min(style.loiter_m, length(wish), length(before)), envelope.min_move_m)
            move = nearest_wing_move(wish, before, least_m, envelope)
        else:
            move = nearest_move(wish, before, envelope, left - 1)

        next_m = height_m
        if rules.lowest_m < rules.highest_m:
            next_m = _clipped(route.cruise_m, height_m, rules.max_rise_m)
            if rules.must_land:
                next_m = _clipped(next_m, rules.altitude_m, (left - 1) * rules.max_rise_m)
        if space is not None and not is_open(space, here, here + move, height_m, next_m):
            return BLOCKED, has_loitered
        if has_battery:
            spent_j += slot_j(move, before, next_m - height_m, envelope, power, rules)
        moves[left - 1], rises_m[left - 1] = move, next_m - height_m
        here, height_m = here + move, next_m

    if rules.must_land and squared(trip.end - here) > ON_THE_SPOT_M**2:
        return LATE, has_loitered
    if not envelope.min_move_m and length(move) > envelope.max_change_m + ON_THE_SPOT_M:
        return LATE, has_loitered
    if has_battery:
        spent_j += slot_j(last_move(move, envelope), move, 0.0, envelope, power, rules)
    return spent_j, has_loitered


@inlined
def _corner(space: Airspace, route: Route, corner: int) -> tuple[complex, float]:
    """A corner of the path, and the length of the path from there on."""
    path = space[WORKSPACE][PATH]
    return path[corner], path_length(path[corner : route.size])


@inlined
def _roaming(heading: complex, left: int, envelope: Envelope, style: Style) -> complex:
    """The wished move of a UAV that may end anywhere."""
    move_m = _loiter_m(left, envelope, style)
    if style.pattern in (CIRCLE_HERE, CIRCLE_THERE):
        return heading * _sharpest_turn(move_m, envelope, style.side) * move_m
    return heading * move_m


@inlined
def _homing(
    ahead: complex,
    beyond_m: float,
    before: complex,
    facing: complex,
    left: int,
    envelope: Envelope,
    style: Style,
) -> tuple[complex, bool]:
    """The wished move and whether it loiters, if the next corner or the end is `ahead`."""
    ahead_m = length(ahead)
    distance_m, loiter_m = ahead_m + beyond_m, _loiter_m(left, envelope, style)
    bearing = ahead * (1 / ahead_m) if ahead_m > 1e-9 else -direction(before, -facing)
    if envelope.min_move_m:
        pace_m = distance_m / left
    else:
        pace_m = steady_move_m(distance_m, left, style.braking_m)
    if pace_m >= loiter_m or left == 1:
        return bearing * pace_m, False

    if style.pattern != ARC:
        lap_moves = 2 * math.pi * loiter_m / envelope.max_change_m + 2
        has_time = distance_m < loiter_m * (left - 1.5 * lap_moves)
        is_near = distance_m < 2 * loiter_m * lap_moves / math.pi
        if has_time and (is_near or style.pattern == CIRCLE_HERE):
            turn = _sharpest_turn(loiter_m, envelope, style.side)
            return direction(before, facing) * turn * loiter_m, True
        if has_time:
            return bearing * loiter_m, True
    if beyond_m:
        return bearing * loiter_m, True
    # An arc that is longer than its chord by loiter_m / pace_m sets out at about this angle to it.
    # The formula is exact for two moves, and near enough for more, since each move corrects it.
    spare = 1 - pace_m / loiter_m
    cosine = 1 - spare * (left - 1) * (2 * spare / left + 3 * (1 - spare) / (left + 1))
    turn = complex(cosine, style.side * math.sqrt(max(1 - cosine**2, 0.0)))
    return bearing * turn * loiter_m, True


@inlined
def _loiter_m(left: int, envelope: Envelope, style: Style) -> float:
    """A rotary wing has to slow down in time."""
    return style.loiter_m if envelope.min_move_m else min(style.loiter_m, style.braking_m * left)


@inlined
def _sharpest_turn(move_m: float, envelope: Envelope, side: float) -> complex:
    cosine = max(1 - 0.5 * (envelope.max_change_m / max(move_m, 1e-9)) ** 2, -1.0)
    return complex(cosine, -side * math.sqrt(1 - cosine**2))


@inlined
def _clipped(height_m: float, middle_m: float, most_m: float) -> float:
    return min(max(height_m, middle_m - most_m), middle_m + most_m)
