"""An `Aircraft` in the simulation."""

import math

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from uav_env.base.arrays import Array
from uav_env.base.compiling import in_place, inlined
from uav_env.base.plane import length, squared
from uav_env.city.airspace import Airspace
from uav_env.city.obstacles import Obstacles
from uav_env.model.constraints.autopilot.costs import Craft, last_move, slot_j
from uav_env.model.constraints.autopilot.envelope import Envelope, nearest_move
from uav_env.model.constraints.autopilot.evasion import is_safe
from uav_env.model.constraints.autopilot.keeping import (
    KEPT,
    Batch,
    Demands,
    give_way,
    keep_way,
    sure_j,
)
from uav_env.model.constraints.autopilot.mending import MOVE, N_ROWS
from uav_env.model.constraints.autopilot.reach import sure_way_j
from uav_env.model.constraints.autopilot.styles import BLOCKED, LATE
from uav_env.model.constraints.autopilot.ways import first_way, is_found
from uav_env.model.constraints.separation.giving_way import clash
from uav_env.model.constraints.ways_home.homing import Trip
from uav_env.model.keys import LENGTH_TOLERANCE_M
from uav_env.model.rules import (
    ACCELERATION,
    BATTERY,
    CHARGE,
    DUE,
    HEIGHT,
    RISE,
    SEPARATION,
    SPEED,
    STALL,
    Rules,
)
from uav_env.model.rules_kernel import rules_in
from uav_env.model.state import State, Step
from uav_env.model.vehicle import Vehicle
from uav_env.model.vehicle.power import Constants, PowerModel

N_ENVELOPE, N_CONSTANTS = len(Envelope._fields), len(Constants._fields)
# Of the acceleration and the top speed: what an assisted control keeps back for giving way.
RESERVE = 0.25
# Of both UAVs' acceleration: what they count on to avoid each other, unassisted and assisted.
EVASIVE, CAUTIOUS = 0.9, 0.4


class AutopilotStep(Step):
    """Its state is each UAV's last move, and its way home."""

    moves_the_fleet = True

    def __init__(self, state: State, vehicle: Vehicle, obstacles: Obstacles | None) -> None:
        super().__init__(state)
        n_uavs, episodes = state.uavs.shape
        self._space = None if obstacles is None else obstacles.airspace
        self._numbers, self._pieces = _numbers_of(vehicle), vehicle.aircraft.power_model.pieces
        self._before = np.zeros((n_uavs, episodes), complex)
        self._velocities_mps = np.zeros((2 * n_uavs, episodes))
        self._has_clashed = np.zeros(episodes, bool)
        slots = vehicle.scenario.n_slots
        ways = n_uavs, episodes, slots
        self._held = np.empty(ways, complex), np.empty(ways), np.zeros(ways[:2], bool)
        self._work = _workspace(slots)
        self.arrays = self._before, self._velocities_mps, self._has_clashed, *self._held

        self.has_way = np.zeros((n_uavs, episodes), bool)
        fleet = state.uavs, state.ends, state.status
        craft = state.numbers, self._numbers, self._pieces
        _begin(self._space, self.has_way, *fleet, *self._held, *self._work, *craft)

    def observe(self, name: str) -> Array:
        return self._velocities_mps

    def limit_power(self) -> None:
        """Turn down any power that the way home has no charge for."""
        state = self.state
        if state.rules.battery_j < math.inf and state.rules.radio_w > 0:
            _limit_radio(state.powers, state.status, state.counts, state.numbers)

    def move(self) -> None:
        state = self.state
        _move(
            self._space,
            state.moves,
            state.uavs,
            state.ends,
            state.status,
            state.counts,
            state.powers,
            state.energy_j,
            self._before,
            self._velocities_mps,
            self._has_clashed,
            *self._held,
            *self._work,
            state.numbers,
            self._numbers,
            self._pieces,
            state.moves_left,
        )

    def ended_within_limits(self) -> Array:
        return ~self._has_clashed


def cheapest_ways_j(
    vehicle: Vehicle,
    obstacles: Obstacles | None,
    starts: Array,
    ends: Array,
    rules: Rules,
    enough_j: float,
) -> Array:
    """The least energy of the ways that are found from each start; infinite if there is none."""
    slots = vehicle.scenario.n_slots
    space = None if obstacles is None else obstacles.airspace
    numbers = np.array(rules._replace(battery_j=enough_j))
    ways_j, work = np.empty(len(starts)), _workspace(slots)
    craft = numbers, _numbers_of(vehicle), vehicle.aircraft.power_model.pieces
    _cheapest_ways(space, ways_j, starts, ends, *work, *craft)
    return np.where(ways_j < BLOCKED, ways_j, np.inf)


def _workspace(slots: int) -> tuple[Array, Array]:
    return np.empty((N_ROWS, slots), complex), np.empty(slots)


def _numbers_of(vehicle: Vehicle) -> Array:
    aircraft, scenario = vehicle.aircraft, vehicle.scenario
    envelope = Envelope(
        min_move_m=aircraft.min_move_m,
        max_move_m=scenario.max_move_m,
        max_change_m=aircraft.max_change_m,
        cruise_m=vehicle.cruise_mps * scenario.slot_s,
        lap_moves=2 * math.pi / aircraft.sharpest_turn_rad,
        pays_for_change=float(aircraft.has_inertia),
        hover_j=vehicle.hover_w * scenario.slot_s,
        most_j=aircraft.most_power_w * scenario.slot_s,
    )
    return np.array([*envelope, *aircraft.power_model.constants])


@inlined
def _craft_in(rules: Array, numbers: Array, pieces: Array) -> Craft:
    envelope = Envelope(*to_fixed_tuple(numbers, N_ENVELOPE))  # type: ignore[call-arg]
    constants = Constants(*to_fixed_tuple(numbers[N_ENVELOPE:], N_CONSTANTS))
    return envelope, PowerModel(constants, pieces), rules_in(rules)


@in_place
def _cheapest_ways(
    space: Airspace | None,
    ways_j: Array,
    starts: Array,
    ends: Array,
    work: Array,
    work_rises_m: Array,
    rules: Array,
    numbers: Array,
    pieces: Array,
) -> None:
    craft = _craft_in(rules, numbers, pieces)
    for each in range(len(starts)):
        trip = Trip(
            starts[each], craft[2].altitude_m, ends[each], len(work_rises_m) - 1, craft[2].battery_j
        )
        ways_j[each] = first_way(space, trip, craft, work, work_rises_m)


@in_place
def _begin(
    space: Airspace | None,
    has_way: Array,
    uavs: Array,
    ends: Array,
    status: Array,
    way_moves: Array,
    way_rises_m: Array,
    holds: Array,
    work: Array,
    work_rises_m: Array,
    rules: Array,
    numbers: Array,
    pieces: Array,
) -> None:
    craft, moves = _craft_in(rules, numbers, pieces), way_moves.shape[2] - 1
    for uav in range(len(uavs)):
        for each in range(uavs.shape[1]):
            height_m, charge_j = status[HEIGHT, uav, each], status[CHARGE, uav, each]
            trip = Trip(uavs[uav, each], height_m, ends[uav, each], moves, charge_j)
            way_j = sure_j(space, trip, 0j, craft)
            if not is_found(way_j, trip):
                way_j, holds[uav, each] = first_way(space, trip, craft, work, work_rises_m), True
                for left in range(moves):
                    way_moves[uav, each, left] = work[MOVE, left]
                    way_rises_m[uav, each, left] = work_rises_m[left]
            has_way[uav, each], status[DUE, uav, each] = is_found(way_j, trip), way_j


@in_place
def _limit_radio(powers: Array, status: Array, counts: Array, numbers: Array) -> None:
    rules = rules_in(numbers)
    for uav in range(len(powers)):
        for each in range(powers.shape[1]):
            spare_j = max(status[CHARGE, uav, each] - status[DUE, uav, each], 0.0)
            most = spare_j / (rules.radio_w * rules.slot_s)
            counts[BATTERY, each] += powers[uav, each] > most
            powers[uav, each] = min(powers[uav, each], most)


@in_place
def _move(
    space: Airspace | None,
    moves: Array,
    uavs: Array,
    ends: Array,
    status: Array,
    counts: Array,
    powers: Array,
    energy_j: Array,
    before: Array,
    velocities_mps: Array,
    has_clashed: Array,
    way_moves: Array,
    way_rises_m: Array,
    holds: Array,
    work: Array,
    work_rises_m: Array,
    rules_numbers: Array,
    numbers: Array,
    pieces: Array,
    moves_left: int,
) -> None:
    """Correct the wished `moves` in place, make them, and charge the UAVs for the slot."""
    craft = _craft_in(rules_numbers, numbers, pieces)
    envelope, power, rules = craft
    n_uavs, episodes = uavs.shape
    batch = Batch(
        moves, before, uavs, ends, status, way_moves, way_rises_m, holds, work, work_rises_m
    )
    reserved = envelope
    if rules.assisted and rules.spare_moves:
        reserved = _reserved(envelope, rules.spare_moves / max(moves_left, 1))
    # Without this, a way that only just fits would silence the next slot.
    kept_j = rules.radio_w * rules.slot_s
    if rules.assisted:
        kept_j = _reserve_j(envelope, rules, moves_left)
    for uav in range(n_uavs):
        for each in range(episodes):
            radio_j = powers[uav, each] * rules.radio_w * rules.slot_s
            status[CHARGE, uav, each] -= radio_j
            energy_j[each] += radio_j
            wish, last = moves[uav, each], before[uav, each]
            if moves_left < 0:
                moves[uav, each], status[RISE, uav, each] = last_move(last, envelope), 0.0
                continue
            moves[uav, each] = nearest_move(wish, last, envelope, moves_left)
            _count(counts, each, wish, moves[uav, each], last, envelope)
            if space is None and rules.battery_j == math.inf:  # the usual case, which is quick
                there = uavs[uav, each] + moves[uav, each]
                trip = Trip(there, 0.0, ends[uav, each], moves_left, math.inf)
                if sure_way_j(trip, moves[uav, each], reserved, rules) < LATE:
                    holds[uav, each] = False
                    continue
            # A direct wish that keeps the envelope may be a plan's, so it gets every chance.
            is_exact = not rules.assisted and length(moves[uav, each] - wish) < LENGTH_TOLERANCE_M
            demands = Demands((reserved, power, rules), kept_j, not is_exact)
            limit = keep_way(space, batch, uav, each, moves_left, craft, demands, is_exact)
            if limit != KEPT:
                counts[limit, each] += 1

    if moves_left >= 0 and rules.separation_m > 0:
        braking_m = 2 * envelope.max_change_m * (CAUTIOUS if rules.assisted else EVASIVE)
        for uav in range(n_uavs):
            for other in range(uav):
                for each in range(episodes):
                    offset = uavs[uav, each] - uavs[other, each]
                    move = moves[uav, each] - moves[other, each]
                    if not is_safe(offset, move, braking_m, moves_left, rules):
                        turned = give_way(space, batch, each, moves_left, craft, braking_m)
                        counts[SEPARATION, each] += turned
        for uav in range(n_uavs):
            for other in range(uav):
                for each in range(episodes):
                    offset = uavs[uav, each] - uavs[other, each]
                    after = offset + moves[uav, each] - moves[other, each]
                    has_clashed[each] |= clash(offset, after, rules)

    per_s = 1 / rules.slot_s
    for uav in range(n_uavs):
        for each in range(episodes):
            move, rise_m = moves[uav, each], status[RISE, uav, each]
            spent_j = slot_j(move, before[uav, each], rise_m, envelope, power, rules)
            energy_j[each] += spent_j
            status[CHARGE, uav, each] -= spent_j
            status[HEIGHT, uav, each] += rise_m
            if moves_left >= 0:
                uavs[uav, each] += move
            before[uav, each] = move
            velocities_mps[2 * uav, each] = move.real * per_s
            velocities_mps[2 * uav + 1, each] = move.imag * per_s


@inlined
def _count(
    counts: Array, each: int, wish: complex, move: complex, before: complex, envelope: Envelope
) -> None:
    """Count the limits of the envelope that a wish passes."""
    wish2 = squared(wish)
    is_fast = wish2 > (envelope.max_move_m + LENGTH_TOLERANCE_M) ** 2
    is_slow = wish2 < max(envelope.min_move_m - LENGTH_TOLERANCE_M, 0.0) ** 2
    is_changed = squared(wish - move) > LENGTH_TOLERANCE_M**2
    is_first = before == 0 and envelope.min_move_m > 0
    is_abrupt = squared(move - before) > (envelope.max_change_m - 1e-9) ** 2 and not is_first
    counts[SPEED, each] += is_fast
    counts[STALL, each] += is_slow
    counts[ACCELERATION, each] += is_changed & (is_abrupt | (not (is_fast | is_slow)))


@inlined
def _reserved(envelope: Envelope, spare: float) -> Envelope:
    """With at least the `spare` fraction of the speed kept back too, up to a half."""
    kept = min(max(RESERVE, spare), 0.5)
    top_m = envelope.max_move_m - kept * (envelope.max_move_m - envelope.min_move_m)
    return Envelope(
        envelope.min_move_m,
        top_m,
        envelope.max_change_m * (1 - RESERVE),
        min(envelope.cruise_m, top_m),
        envelope.lap_moves / (1 - RESERVE),
        envelope.pays_for_change,
        envelope.hover_j,
        envelope.most_j,
    )


@inlined
def _reserve_j(envelope: Envelope, rules: Rules, moves_left: int) -> float:
    """For the radio, and for giving way."""
    radio_j = rules.radio_w * rules.slot_s * (moves_left + 1)
    return radio_j + envelope.hover_j * min(rules.spare_moves, moves_left / 2)
