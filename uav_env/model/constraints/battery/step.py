"""Keeping each UAV's charge above the cost of its cheapest way to its end.

A wish that leaves less is drawn towards that way, which can therefore always be flown.
"""

import math

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled, inlined, inner
from uav_env.base.plane import length
from uav_env.model.keys import FRACTION_TOLERANCE
from uav_env.model.rules import BATTERY, CHARGE, DUE, HEIGHT, RISE, Rules
from uav_env.model.rules_kernel import rules_in
from uav_env.model.state import State, Step
from uav_env.model.vehicle.rotary_wing import HOVER_W, least_energy_j, slot_energy_j

HALVINGS = 10
CRUMBS = 0.01  # of a slot's hover: less spare charge than this is not worth the search


class BatteryStep(Step):
    """The charge is a row of `State.status`, since the other limits read it too."""

    def __init__(self, state: State, capacity_j: float, sets_aside: bool) -> None:
        super().__init__(state)
        self._capacity_j, self._sets_aside = capacity_j, sets_aside

    def observe(self, name: str) -> Array:
        return self.state.left_j if self._sets_aside else self.state.charges_j

    def limit_power(self) -> None:
        state = self.state
        if state.rules.radio_w > 0:
            fleet = state.uavs, state.ends, state.status, state.counts
            _limit_radio(state.powers, *fleet, state.numbers, state.moves_left + 1)

    def keep_way_home(self) -> None:
        state = self.state
        fleet = state.uavs, state.ends, state.status, state.counts
        _ration(state.targets, *fleet, state.numbers, state.moves_left)

    def ended_within_limits(self) -> Array:
        overdraft_j = FRACTION_TOLERANCE * self._capacity_j
        return np.asarray((self.state.left_j >= -overdraft_j).all(axis=0))


@compiled
def ways_home_j(uavs: Array, ends: Array, status: Array, numbers: Array, moves: int) -> Array:
    """What each UAV's cheapest way to its end takes in an open sky, (uavs, episodes)."""
    rules, ways_j = rules_in(numbers), np.empty(uavs.shape)
    for uav, each in np.ndindex(uavs.shape):
        to_end = complex(ends[uav, each] - uavs[uav, each])
        ways_j[uav, each] = _way_j(to_end, status[HEIGHT, uav, each], moves, rules)
    return ways_j


@compiled
def _limit_radio(
    powers: Array,
    uavs: Array,
    ends: Array,
    status: Array,
    counts: Array,
    numbers: Array,
    moves_left: int,
) -> None:
    """Turn down any power that the way to the end has no charge for."""
    rules, count = rules_in(numbers), counts[BATTERY]
    per_j = 1 / (rules.radio_w * rules.slot_s)
    for uav in range(len(powers)):
        ways_j = _ways_j(uavs[uav], ends[uav], status[HEIGHT, uav], moves_left, rules)
        for episode in range(len(count)):
            due_j = max(ways_j[episode], status[DUE, uav, episode])
            most = max(status[CHARGE, uav, episode] - due_j, 0.0) * per_j
            count[episode] += powers[uav, episode] > most
            powers[uav, episode] = min(powers[uav, episode], most)


@compiled
def _ration(
    targets: Array,
    uavs: Array,
    ends: Array,
    status: Array,
    counts: Array,
    numbers: Array,
    moves_left: int,
) -> None:
    """Correct the `targets` and rises that cost too much. `moves_left` come after this one.

    A correction keeps a reserve for the radio and for giving way, if it still can.
    """
    rules, count = rules_in(numbers), counts[BATTERY]
    kept_j = reserve_j(rules, moves_left)
    floor_j, enough_j = kept_j * rules.assisted, kept_j + CRUMBS * HOVER_W * rules.slot_s
    episodes = len(count)
    spares_j, cheapest = np.empty(episodes), np.empty(episodes, np.complex128)
    for uav in range(len(uavs)):
        heights_m, rises_m, charges_j = status[HEIGHT, uav], status[RISE, uav], status[CHARGE, uav]
        short = 0
        for each in range(episodes):
            move, to_end = targets[uav, each] - uavs[uav, each], ends[uav, each] - uavs[uav, each]
            cost_j = _cost_j(move, rises_m[each], to_end, heights_m[each], moves_left, rules)
            spares_j[each] = charges_j[each] - cost_j
            short += spares_j[each] < floor_j
        if not short:
            continue
        for each in range(episodes):
            move, to_end = targets[uav, each] - uavs[uav, each], ends[uav, each] - uavs[uav, each]
            cheapest[each] = _cheapest_move(move, to_end, moves_left, rules)
        ways_j = _ways_j(uavs[uav], ends[uav], heights_m, moves_left + 1, rules)
        for each in range(episodes):
            if spares_j[each] >= floor_j:
                continue
            count[each] += 1
            here, height_m = uavs[uav, each], heights_m[each]
            move, rise_m = cheapest[each], free_rise_m(rises_m[each], height_m, rules)
            if charges_j[each] - ways_j[each] > enough_j:
                wish, way = (targets[uav, each] - here, rises_m[each]), ends[uav, each] - here
                budget_j = charges_j[each] - kept_j
                move, rise_m = _towards(
                    wish, (move, rise_m), way, height_m, budget_j, moves_left, rules
                )
            targets[uav, each], rises_m[each] = here + move, rise_m


@inlined
def reserve_j(rules: Rules, moves_left: int) -> float:
    """For the radio, and for giving way."""
    spare_s = rules.slot_s * min(rules.spare_moves, moves_left / 2)
    return rules.radio_w * rules.slot_s * (moves_left + 1) + HOVER_W * spare_s


@inner
def affordable(
    move: complex, to_end: complex, status: Array, moves_left: int, rules: Rules
) -> complex:
    """The move, or one near it that a UAV with this `status` has the charge for."""
    height_m, rise_m, charge_j = status[HEIGHT], status[RISE], status[CHARGE]
    if _cost_j(move, rise_m, to_end, height_m, moves_left, rules) <= charge_j:
        return move
    safe = _cheapest_move(move, to_end, moves_left, rules), rise_m
    return _towards((move, rise_m), safe, to_end, height_m, charge_j, moves_left, rules)[0]


@inner
def _towards(
    wish: tuple[complex, float],
    safe: tuple[complex, float],
    to_end: complex,
    height_m: float,
    budget_j: float,
    moves_left: int,
    rules: Rules,
) -> tuple[complex, float]:
    """The move and rise that go furthest from the `safe` ones to the wished, by bisection."""
    for _ in range(HALVINGS):
        middle = (safe[0] + wish[0]) * 0.5, (safe[1] + wish[1]) * 0.5
        if _cost_j(middle[0], middle[1], to_end, height_m, moves_left, rules) <= budget_j:
            safe = middle
        else:
            wish = middle
    return safe


@inner
def _ways_j(places: Array, ends: Array, heights_m: Array, moves: int, rules: Rules) -> Array:
    """A loop of its own, which the compiler can vectorise."""
    ways_j = np.empty(len(places))
    for each in range(len(places)):
        ways_j[each] = _way_j(ends[each] - places[each], heights_m[each], moves, rules)
    return ways_j


@inlined
def _way_j(to_end: complex, height_m: float, moves: int, rules: Rules) -> float:
    distance_m = length(to_end) if rules.must_land else moves * rules.cruise_mps * rules.slot_s
    rise_m = (rules.altitude_m - height_m) * rules.must_land
    return least_energy_j(distance_m, rise_m, moves, rules.slot_s, rules.cruise_mps)


@inlined
def _cost_j(
    move: complex, rise_m: float, to_end: complex, height_m: float, moves_left: int, rules: Rules
) -> float:
    """Of this move, and of the cheapest way on from there."""
    now_j = slot_energy_j(length(move) * (1 / rules.slot_s), rise_m, 0.0, rules.slot_s)
    return now_j + _way_j(to_end - move, height_m + rise_m, moves_left, rules)


@inlined
def _cheapest_move(wish: complex, to_end: complex, moves_left: int, rules: Rules) -> complex:
    """Of the moves that begin a cheapest way to the end, the nearest to the wish."""
    cruise_m, distance_m = rules.cruise_mps * rules.slot_s, length(to_end)
    axis = to_end * (1 / distance_m) if distance_m > 1e-9 else 1 + 0j
    wish_m = length(wish)
    turn = wish * axis.conjugate() * (1 / wish_m) if wish_m > 1e-9 else 1 + 0j
    if rules.must_land:
        if moves_left == 0 or distance_m >= (moves_left + 1) * cruise_m:
            return axis * min(distance_m / (moves_left + 1), rules.max_move_m + 1e-9)
        # By the law of cosines: the rest of the way must fit, and a single move must fit exactly.
        least = distance_m**2 + (1 - moves_left**2) * cruise_m**2
        least = min(least / max(2 * distance_m * cruise_m, 1e-300), 1.0)
        cosine = least if moves_left == 1 else min(max(turn.real, least, -1.0), 1.0)
        turn = complex(cosine, math.copysign(math.sqrt(1 - cosine**2), turn.imag))
    return axis * turn * cruise_m


@inlined
def free_rise_m(rise_m: float, height_m: float, rules: Rules) -> float:
    """As much of a rise as adds nothing to the climbing that has to be done."""
    if not rules.must_land:
        return min(rise_m, 0.0)
    due_m = rules.altitude_m - height_m
    return min(max(rise_m, min(due_m, 0.0)), max(due_m, 0.0))
