"""The search for an aircraft's way home: a flight to its end within every limit but separation.

A few simple styles of flying are tried in turn. Each is flown to the last slot and checked, so a
way that is found is sure to work. One that exists may be missed.
"""

import cmath
import math

from uav_env.base.arrays import Array
from uav_env.base.compiling import borrowing, inlined
from uav_env.base.plane import length
from uav_env.city.airspace import IS_LAYERED, WALLS, Airspace, is_open
from uav_env.city.ways import short_path
from uav_env.model.constraints.autopilot.costs import Craft, slot_j
from uav_env.model.constraints.autopilot.envelope import Envelope, direction, nearest_move
from uav_env.model.constraints.autopilot.mending import MOVE, economise, mend
from uav_env.model.constraints.autopilot.reach import is_out_of_reach, sure_way_j
from uav_env.model.constraints.autopilot.styles import (
    ARC,
    AS_DRAFTED,
    BLOCKED,
    CIRCLE_HERE,
    CIRCLE_THERE,
    DETOUR,
    LATE,
    SLOWEST_OVER_STALL,
    STEADY,
    STOP_FIRST,
    Route,
    Style,
    Way,
    braking_wish,
    fly_style,
)
from uav_env.model.constraints.ways_home.homing import CHOICES, Trip, altitudes_of, reach_m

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
TURNINGS, LONGEST_LEAD = (0.0, 0.5, -0.5, 1.0, -1.0), 8  # of the acceleration; and moves
ECONOMY_ROUNDS = 8
HEADINGS = tuple(cmath.rect(1, eighth * math.pi / 4) for eighth in range(8))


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
    if rules.must_land and is_out_of_reach(trip, before, envelope):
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
        move = nearest_move(braking_wish(move, swerve, envelope), move, envelope, left - 1)
        if move == 0:
            break
        if not is_open(space, here, here + move, trip.height_m, trip.height_m):
            return here, False
        here += move
    return here, True


@borrowing
def way_after_a_lead(
    space: Airspace | None, trip: Trip, before: complex, craft: Craft, way: Way
) -> float:
    """Like `find_way`, for a UAV that first flies on or turns for a while, to clear an obstacle."""
    if space is None:
        return LATE
    envelope, power, rules = craft
    for turning in TURNINGS:
        here, move, spent_j = trip.start, before, 0.0
        for left in range(trip.moves - 1, max(trip.moves - 1 - LONGEST_LEAD, 0), -1):
            across = 1j * direction(move, 0j) * (turning * envelope.max_change_m)
            wish = direction(move + across, 0j) * length(move)
            last, move = move, nearest_move(wish, move, envelope, left)
            can_sink = abs(trip.height_m - rules.altitude_m) <= left * rules.max_rise_m
            if rules.must_land and not can_sink:
                break
            if not is_open(space, here, here + move, trip.height_m, trip.height_m):
                break
            if rules.battery_j < math.inf:
                spent_j += slot_j(move, last, 0.0, envelope, power, rules)
            here, way[0][left], way[1][left] = here + move, move, 0.0
            onward = Trip(here, trip.height_m, trip.end, left, trip.budget_j - spent_j)
            way_j = find_way(space, onward, move, craft, way, 0)
            if is_found(way_j, onward):
                return min(way_j + spent_j, trip.budget_j)
    return LATE


@borrowing
def mended_way(
    space: Airspace | None, trip: Trip, before: complex, craft: Craft, work: Array, rises_m: Array
) -> float:
    """Like `find_way`, by mending the moves in a workspace. It takes tens of times as long."""
    to_end, least_j = trip.end - trip.start, LATE
    if craft[2].must_land and is_out_of_reach(trip, before, craft[0]):
        return LATE
    route = Route(2, trip.height_m, (trip.height_m, trip.height_m, 0.0), SWERVES[0])
    style = Style(AS_DRAFTED, 0.0, 0.0, 0.0)
    for turn in range(ECONOMY_ROUNDS + 1):
        if turn:
            economise(work, trip.moves, before, craft)
        if not mend(work, trip.moves, to_end, before, craft):
            break
        way = work[MOVE], rises_m
        way_j, _ = fly_style(space, trip, before, 1 + 0j, craft, way, route, style)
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
            pace_m = length(to_end) / max(trip.moves, 1)
            pattern, loiter_m = ARC, max(speed * pace_m, envelope.min_move_m)
        has_loitered = False
        for turn in range(2 if loiters else 1):
            side = -near_side if turn else near_side
            style = Style(pattern, loiter_m * loiters, braking * envelope.max_change_m, side)
            # Among obstacles, a first move is tried on each of eight headings.
            for eighth in range(8 if space is not None and is_free and loiters else 1):
                heading = HEADINGS[eighth]
                way_j, has_loitered = fly_style(
                    space, trip, before, heading, craft, way, route, style
                )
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
