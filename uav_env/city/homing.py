"""A lone UAV's cheapest flight to its end among obstacles, place by place."""

import math

import numpy as np

from uav_env.arrays import Array
from uav_env.city.obstacles import Airspace
from uav_env.city.walls import Walls, is_clear
from uav_env.city.ways import SLACK_M, add_leg, march, path_length, shortest_path
from uav_env.compiling import compiled, inlined, inner
from uav_env.energy import HOVER_W, propulsion_w
from uav_env.plane import length
from uav_env.rules import Rules

NEVER = 1 << 40  # moves


@compiled
def find_way(
    space: Airspace,
    start: complex,
    end: complex,
    budget_j: float,
    moves: int,
    rules: Rules,
    places: Array,
) -> tuple[int, float, float]:
    """Fill `places` with a flight to the end, where it then hovers; in `moves`, if it can.

    Returns its moves, their joules, and its path's length if that is not straight. On a battery it
    is steady, and weaves if hovering would leave none of the budget for the radio.
    """
    index, end = space[0], end if rules.must_land else start
    path = shortest_path(space, start, end)
    if not len(path):
        return NEVER, math.inf, math.inf
    is_frugal, total_m = rules.battery_j < math.inf, path_length(path)
    cruise_m, step_m = rules.cruise_mps * rules.slot_s, max(rules.max_move_m, 1e-9)
    fastest_m = step_m
    if is_frugal:
        step_m = min(max(total_m / max(moves, 1), cruise_m, 1e-9), fastest_m)
    while True:
        bent, here = march(index, path, step_m, places)
        last_m = length(end - here)
        count = bent + max(math.ceil((last_m - SLACK_M) / step_m), 0)
        if count <= moves or step_m == fastest_m:
            break
        step_m = min(step_m * max(1 + 0.5 * (count - moves) / count, 1.01), fastest_m)
    if is_frugal and count < moves and last_m > (count - bent) * cruise_m:
        count = min(bent + math.ceil(last_m / max(cruise_m, 1e-9)), moves)
    add_leg(places, bent, here, end, count - bent)
    joules = _flight_j(start, places[: min(count, len(places))], rules) if is_frugal else 0.0
    is_short = due_j(count, joules, moves, rules) > budget_j - rules.radio_w * rules.slot_s
    if is_frugal and is_short and count <= moves and last_m < (moves - bent) * cruise_m:
        count = _weave(index, here, end, places[bent:moves], count - bent, rules) + bent
        joules = _flight_j(start, places[:count], rules)
    return count, joules, total_m * (len(path) > 2)


@inner
def _weave(
    index: Walls, here: complex, end: complex, places: Array, taken: int, rules: Rules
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
        aside_m = math.sqrt(max(cruise_m**2 - gap_m**2 / 4, 0.0)) * (1 - turn % 2 * 2)
        apex = turning + across * complex(gap_m / 2, aside_m)
        legs = (here, turning), (turning, apex), (apex, end)
        if is_clear(index, *legs[0]) and is_clear(index, *legs[1]) and is_clear(index, *legs[2]):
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


@inner
def _flight_j(start: complex, places: Array, rules: Rules) -> float:
    joules = 0.0
    for place in places:
        joules, start = joules + move_j(place - start, rules), place
    return joules


@inlined
def due_j(count: int, joules: float, moves: int, rules: Rules) -> float:
    """With the hovering that follows, to the last slot."""
    return joules + max(moves - count + 1, 1) * HOVER_W * rules.slot_s


@compiled
def needs(
    space: Airspace, starts: Array, ends: Array, moves: int, numbers: tuple[float, ...]
) -> Array:
    """Of the cheapest way between each start and end: its moves, joules and bent length."""
    rules, draft = Rules(*numbers), np.empty(moves + 1, np.complex128)
    found = np.empty((3, len(starts)))
    for each in range(len(starts)):
        count, joules, bent_m = find_way(space, starts[each], ends[each], 0.0, moves, rules, draft)
        found[0, each], found[2, each] = count, bent_m
        found[1, each] = due_j(count, joules, moves, rules)
    return found
