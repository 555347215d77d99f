"""A lone UAV's cheapest flight to its end among obstacles, place by place."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.compiling import borrowing, compiled, inlined
from uav_env.base.plane import length
from uav_env.city.airspace import (
    IS_LAYERED,
    PATH,
    WALLS,
    WORKSPACE,
    Airspace,
    clearing_height,
    is_open,
)
from uav_env.city.walls import Heights, Walls, is_clear
from uav_env.city.ways import SLACK_M, add_leg, march, path_length, short_path
from uav_env.model.constraints.ways_home.weaving import weaving_move
from uav_env.model.rules import Rules
from uav_env.model.rules_kernel import rules_in
from uav_env.model.vehicle.rotary_wing import HOVER_W, climbing_j, propulsion_w

NEVER = 1 << 40  # moves
ROUNDING = 1e-7  # of a battery; the scorer allows ten times that
# Where obstacles can be passed over or under, a way is sought at these altitudes in turn.
CHOICES = PRESENT, BETWEEN, FINAL, OVER_THE_TOP, HIGHEST, LOWEST = range(6)
SHARES = 3  # for each: none of its climbing is done on the spot, or half, or all
N_TRIES = len(CHOICES) * SHARES

Draft: TypeAlias = tuple[Array, Array]
"""The place and the altitude after each move. Altitudes count only in a layered airspace."""


class Way(NamedTuple):
    """What a flight to the end takes."""

    moves: int
    joules: float  # without the climb to the end's altitude, which every way has to pay for
    bent_m: float  # the length of its path, or 0 if that is straight


class Trip(NamedTuple):
    """From where a UAV must get to its end, and with how many moves and joules."""

    start: complex
    height_m: float
    end: complex
    moves: int
    budget_j: float


@borrowing
def find_way(space: Airspace, trip: Trip, rules: Rules, draft: Draft, most_m: float) -> Way:
    """Draft a flight to the end, where it then hovers; within the trip's means, if it can.

    It takes `NEVER` if none is found whose path is `most_m` long at most.
    """
    if not space[IS_LAYERED]:
        band = trip.height_m, trip.height_m, 0.0
        return _level_way(space, trip, band, rules, most_m, draft[0])
    cheapest, least_j = -1, math.inf
    for turn in range(N_TRIES + 1):
        # If no way is paid for, the cheapest is drafted anew in a last turn.
        choice, share = divmod(turn if turn < N_TRIES else cheapest, SHARES)
        if share and rules.battery_j == math.inf:  # then the UAV hurries, and has moves to spare
            continue
        cruise_m, band = altitudes_of(choice, space[WALLS], trip, rules)
        if math.isnan(cruise_m):
            continue
        # On a battery it would take all its time, so some is kept for climbing on the spot.
        climbs = _climbs(cruise_m - trip.height_m, rules)
        climbs += _climbs(cruise_m - rules.altitude_m, rules) if rules.must_land else 0
        kept = min(climbs * share // (SHARES - 1), trip.moves)
        if share and not kept:
            continue
        level = Trip(trip.start, trip.height_m, trip.end, trip.moves - kept, trip.budget_j)
        way = _level_way(space, level, band, rules, min(most_m, reach_m(level, rules)), draft[0])
        way = with_altitudes(space, trip, way, cruise_m, rules, draft)
        if way.moves == NEVER:
            continue
        if turn == N_TRIES or fits(way, trip, rules):
            return way
        needed_j = due_j(way.moves, way.joules, trip.moves, rules)
        if needed_j < least_j:
            cheapest, least_j = turn, needed_j
    return Way(NEVER, math.inf, math.inf)


@inlined
def reach_m(trip: Trip, rules: Rules) -> float:
    """The longest path that could be flown in time."""
    return trip.moves * (rules.max_move_m + SLACK_M)


@inlined
def fits(way: Way, trip: Trip, rules: Rules) -> bool:
    """Whether a way is in time and paid for."""
    is_paid = (
        due_j(way.moves, way.joules, trip.moves, rules)
        <= trip.budget_j + ROUNDING * rules.battery_j
    )
    return way.moves <= trip.moves and is_paid


@borrowing
def altitudes_of(choice: int, walls: Walls, trip: Trip, rules: Rules) -> tuple[float, Heights]:
    """For one of `CHOICES`, the altitude to cruise at and the band whose obstacles to go round.

    The altitude is NaN if the choice adds nothing to those before it.
    """
    own_m, final_m = trip.height_m, rules.altitude_m if rules.must_land else trip.height_m
    low_m, high_m = min(own_m, final_m), max(own_m, final_m)
    spare_m = (rules.max_rise_m * trip.moves - (high_m - low_m)) / 2  # to go beyond both, and back
    highest_m, lowest_m = (
        min(high_m + spare_m, rules.highest_m),
        max(low_m - spare_m, rules.lowest_m),
    )
    cruise_m = math.nan
    if choice == PRESENT:
        cruise_m = own_m
    elif choice == BETWEEN and own_m != final_m:
        return own_m, (low_m, high_m, 0.0)
    elif choice == FINAL and own_m != final_m:
        cruise_m = final_m
    elif choice == OVER_THE_TOP:
        clearing_m = clearing_height(walls, trip.start, trip.end, high_m)
        cruise_m = clearing_m if high_m < clearing_m < highest_m else math.nan
    elif choice == HIGHEST and highest_m > high_m:
        cruise_m = highest_m
    elif choice == LOWEST and lowest_m < low_m:
        cruise_m = lowest_m
    return cruise_m, (cruise_m, cruise_m, 0.0)


@borrowing
def with_altitudes(
    space: Airspace, trip: Trip, way: Way, cruise_m: float, rules: Rules, draft: Draft
) -> Way:
    """Give a drafted way its altitudes: to `cruise_m` at once, and from there as late as can be.

    With moves to spare, it may first climb on the spot. It takes `NEVER` if it meets an obstacle.
    """
    (places, heights_m), (count, joules, bent_m) = draft, way
    own_m, final_m = trip.height_m, rules.altitude_m if rules.must_land else cruise_m
    ups, downs = _climbs(cruise_m - own_m, rules), _climbs(cruise_m - final_m, rules)
    spare = trip.moves - count
    if spare < 0 or _climbs(final_m - own_m, rules) > trip.moves:
        return Way(NEVER, math.inf, math.inf)
    tried = -1
    for waits in (0, min(ups, spare // 2), min(ups, spare)):
        if waits == tried:
            continue
        tried, total = waits, min(max(waits + count, ups) + downs, trip.moves)
        here, height_m, extra_j, flown = trip.start, own_m, 0.0, 0
        while flown < total:
            there = _after(places, trip.start, min(flown + 1 - waits, count))
            next_m = clipped(cruise_m, own_m, (flown + 1) * rules.max_rise_m)
            if rules.must_land:
                next_m = clipped(next_m, final_m, (total - flown - 1) * rules.max_rise_m)
            if not is_open(space, here, there, height_m, next_m):
                break
            extra_j += extra_climb_j(height_m, next_m, rules)
            here, height_m, heights_m[flown], flown = there, next_m, next_m, flown + 1
        if flown == total:
            for move in range(total - 1, -1, -1):
                places[move] = _after(places, trip.start, min(move + 1 - waits, count))
            return Way(total, joules + extra_j + (total - count) * HOVER_W * rules.slot_s, bent_m)
    return Way(NEVER, math.inf, math.inf)


@inlined
def _after(places: Array, start: complex, moves: int) -> complex:
    return places[moves - 1] if moves > 0 else start


@inlined
def clipped(height_m: float, middle_m: float, most_m: float) -> float:
    return min(max(height_m, middle_m - most_m), middle_m + most_m)


@inlined
def _climbs(rise_m: float, rules: Rules) -> int:
    """The moves that it takes to rise or sink so far."""
    return math.ceil(min(max(abs(rise_m) - 1e-9, 0.0) / max(rules.max_rise_m, 1e-300), NEVER))


@inlined
def final_climb_j(height_m: float, rules: Rules) -> float:
    return climbing_j(rules.altitude_m - height_m) * rules.must_land


@inlined
def extra_climb_j(from_m: float, to_m: float, rules: Rules) -> float:
    """What a rise adds to the climbing that has to be done anyway."""
    return climbing_j(to_m - from_m) + final_climb_j(to_m, rules) - final_climb_j(from_m, rules)


@borrowing
def _level_way(
    space: Airspace, trip: Trip, band: Heights, rules: Rules, most_m: float, places: Array
) -> Way:
    """The way round all that reaches into a band.

    On a battery it is steady, and weaves if hovering would leave none of the budget for the radio.
    """
    walls, start, moves = space[WALLS], trip.start, trip.moves
    end = trip.end if rules.must_land else start
    size = short_path(space, start, end, band, most_m, rules.search_work)
    if size <= 0:
        return Way(NEVER, math.inf, math.inf)
    path = space[WORKSPACE][PATH][:size]
    is_frugal, total_m = rules.battery_j < math.inf, path_length(path)
    cruise_m, step_m = rules.cruise_mps * rules.slot_s, max(rules.max_move_m, 1e-9)
    fastest_m = step_m
    if is_frugal:
        step_m = min(max(total_m / max(moves, 1), cruise_m, 1e-9), fastest_m)
    while True:
        bent, here = march(walls, path, band, step_m, places) if size > 2 else (0, start)
        last_m = length(end - here)
        count = bent + max(math.ceil((last_m - SLACK_M) / step_m), 0)
        if count <= moves or step_m == fastest_m:
            break
        step_m = min(step_m * max(1 + 0.5 * (count - moves) / count, 1.01), fastest_m)
    if is_frugal and count < moves and last_m > (count - bent) * cruise_m:
        count = min(bent + math.ceil(last_m / max(cruise_m, 1e-9)), moves)
    add_leg(places, bent, here, end, count - bent)
    joules = flight_j(start, places[: min(count, len(places))], rules) if is_frugal else 0.0
    is_short = due_j(count, joules, moves, rules) > trip.budget_j - rules.radio_w * rules.slot_s
    if is_frugal and is_short and count <= moves and last_m < (moves - bent) * cruise_m:
        count = _weave(walls, band, here, end, places[bent:moves], count - bent, rules) + bent
        joules = flight_j(start, places[:count], rules)
    return Way(count, joules, total_m if size > 2 else 0.0)


@borrowing
def _weave(
    walls: Walls,
    band: Heights,
    here: complex,
    end: complex,
    places: Array,
    taken: int,
    rules: Rules,
) -> int:
    """Make a straight leg that has `taken` some of `places` fill them, at the cruising speed.

    It flies most of the leg, turns aside, and then goes to and fro between there and the end.
    """
    cruise_m, moves, leg_m = rules.cruise_mps * rules.slot_s, len(places), length(end - here)
    if moves < 2 and rules.must_land:
        return taken
    axis = (end - here) * (1 / leg_m) if leg_m > 1e-9 else 1 + 0j
    lead = min(int(leg_m / cruise_m), moves - 2) if rules.must_land else 0
    if rules.must_land and (moves - lead) % 2:
        lead += -1 if lead else 1
    for turn in range(24 if leg_m <= 1e-9 else 2):
        heading = axis * np.exp(0.53j * (turn // 2))
        turning = here + heading * (lead * cruise_m)
        gap_m = length(end - turning)
        across = (end - turning) * (1 / gap_m) if gap_m > 1e-9 else heading
        apex = turning + across * weaving_move(gap_m, cruise_m, -1 if turn % 2 else 1)
        if (
            is_clear(walls, here, turning, band)
            and is_clear(walls, turning, apex, band)
            and is_clear(walls, apex, end, band)
        ):
            add_leg(places, 0, here, turning, lead)
            for move in range(lead, moves):
                places[move] = end if (move - lead) % 2 else apex
            return moves
    if taken:  # with no room beside the leg, its last move is flown back and forth
        back = places[taken - 2] if taken > 1 else here
        while taken + 2 <= moves:
            places[taken], places[taken + 1], taken = back, end, taken + 2
    return taken


@inlined
def move_j(move: complex, rules: Rules) -> float:
    return rules.slot_s * propulsion_w(length(move) / rules.slot_s)


@borrowing
def flight_j(start: complex, places: Array, rules: Rules) -> float:
    joules = 0.0
    for place in places:
        joules, start = joules + move_j(place - start, rules), place
    return joules


@inlined
def due_j(count: int, joules: float, moves: int, rules: Rules) -> float:
    """With the hovering that follows, to the last slot."""
    return joules + max(moves - count + 1, 1) * HOVER_W * rules.slot_s


@compiled
def have_ways(space: Airspace, starts: Array, ends: Array, moves: int, numbers: Array) -> Array:
    """Whether a way that fits a whole period's time and battery is found from each start."""
    rules, draft = rules_in(numbers), (np.empty(moves + 1, np.complex128), np.empty(moves + 1))
    found = np.empty(len(starts), np.bool_)
    for each in range(len(starts)):
        trip = Trip(starts[each], rules.altitude_m, ends[each], moves, rules.battery_j)
        found[each] = fits(find_way(space, trip, rules, draft, reach_m(trip, rules)), trip, rules)
    return found
