"""Flying home in one simple style, move by move, and checking the flight."""

import math
from typing import NamedTuple, TypeAlias

from uav_env.base.arrays import Array
from uav_env.base.compiling import borrowing, inlined
from uav_env.base.plane import length, squared
from uav_env.city.airspace import PATH, WALLS, WORKSPACE, Airspace, is_open
from uav_env.city.walls import Heights, is_clear
from uav_env.city.ways import path_length
from uav_env.model.constraints.autopilot.costs import Craft, last_move, slot_j
from uav_env.model.constraints.autopilot.envelope import (
    Envelope,
    direction,
    nearest_move,
    nearest_wing_move,
    steady_move_m,
    stoppable_m,
)
from uav_env.model.constraints.ways_home.homing import Trip, clipped

Way: TypeAlias = tuple[Array, Array]
"""Moves, and their rises. The index is the number of moves that are left after each."""

LATE, BLOCKED = math.inf, 1e300  # in place of the energy of a way that fails
ON_THE_SPOT_M = 1e-4

# What a UAV does with time to spare: it flies slowly, or on one wide arc to its end, or it circles
# where it is, or it circles at its end. Or else it stops, and then hurries from corner to corner.
STEADY, ARC, CIRCLE_HERE, CIRCLE_THERE, STOP_FIRST = range(5)
DETOUR = 5  # an arc that is so many times as long as the straight way, to get round another UAV
AS_DRAFTED = 6  # no style: the moves are there already, and are only checked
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
def fly_style(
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
        if is_braking:
            wish = braking_wish(move, route.swerve, envelope)
        elif not rules.must_land:
            wish = _roaming(direction(move, heading), left, envelope, style)
        elif style.pattern not in (STOP_FIRST, AS_DRAFTED):
            wish, loiters = _homing(goal - here, beyond_m, move, heading, left, envelope, style)
            has_loitered |= loiters
        else:
            fastest_m = stoppable_m(length(goal - here), envelope.max_change_m)
            wish = direction(goal - here, 0j) * fastest_m
        if style.pattern == AS_DRAFTED:
            move = moves[left - 1]
        elif envelope.min_move_m and style.loiter_m > SLOWEST_OVER_STALL * envelope.min_move_m:
            # Flying slowly is dear, so it does not slow down to turn.
            least_m = max(min(style.loiter_m, length(wish), length(before)), envelope.min_move_m)
            move = nearest_wing_move(wish, before, least_m, envelope)
        else:
            move = nearest_move(wish, before, envelope, left - 1)

        next_m = height_m
        if rules.lowest_m < rules.highest_m:
            next_m = clipped(route.cruise_m, height_m, rules.max_rise_m)
            if rules.must_land:
                next_m = clipped(next_m, rules.altitude_m, (left - 1) * rules.max_rise_m)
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
def braking_wish(move: complex, swerve: complex, envelope: Envelope) -> complex:
    """The wished move of a rotary wing that brakes, with its thrust turned by `swerve`."""
    if length(move) <= 2 * envelope.max_change_m:
        return 0j
    return move - direction(move, 0j) * swerve * envelope.max_change_m
