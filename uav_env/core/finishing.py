"""A mission that ends once its data is delivered and its UAVs have landed."""

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.compiling import in_place
from uav_env.base.plane import length, squared
from uav_env.city.chasing import chase
from uav_env.model.constraints.autopilot.envelope import approach
from uav_env.model.keys import FRACTION_TOLERANCE, LENGTH_TOLERANCE_M
from uav_env.model.rules import CHARGE, HEIGHT, RISE
from uav_env.model.rules_kernel import rules_in
from uav_env.model.state import State, Step
from uav_env.scenario import Scenario

UNFINISHED = 0
# The rows of the ledger: as it stood after the last slot, and what has gone unbilled since the end.
BEFORE, UNBILLED = range(2)


class Finishing(Step):
    """It notes when each episode was finished, and takes back the energy of the slots since.

    If a UAV leaves its end again, the mission was not finished after all, and they are billed.
    No continuous action hits an end to the millimetre. So once all is delivered, an assisted
    control flies the UAVs to their ends, and holds them there.
    """

    def __init__(self, state: State, scenario: Scenario) -> None:
        super().__init__(state)
        model, episodes = scenario.model, len(state.seeds)
        self._needs = model.traffic.needed_rates
        self.slots = np.full(episodes, UNFINISHED)  # that each mission took
        self.lacking = np.ones(episodes)  # the share of the data
        self._energies_j = np.zeros((2, episodes))
        self._charges_j = np.zeros((2, *state.uavs.shape))
        self._charges_j[BEFORE] = state.charges_j
        self._any_is_delivered = False  # until then, there is nothing to steer or to take back
        self.arrays = self.slots, self.lacking, self._energies_j, self._charges_j

        self.steers_home = bool(state.rules.assisted and state.rules.must_land)
        self._obstacles = model.constraints.obstacles
        self._braking_m, self._move_m = model.vehicle.aircraft.braking_m, scenario.max_move_m
        if model.objective.name == "energy":
            self._move_m = model.vehicle.longest_range_mps * scenario.slot_s

    def after_serving(self) -> None:
        state = self.state
        fleet = state.uavs, state.ends, state.status, state.numbers
        data = self.lacking, state.totals, self._needs
        self._any_is_delivered = _note_finished(self.slots, *data, *fleet, state.slot)
        if not (self._any_is_delivered and self.steers_home):
            return
        _steer_home(state.moves, self.lacking, *fleet, self._move_m, self._braking_m)
        if self._obstacles is not None:
            for each in np.flatnonzero((self.lacking == 0) & (self.slots == UNFINISHED)):
                self._steer_round_obstacles(int(each))

    def after_moving(self) -> None:
        if not self._any_is_delivered:
            return
        state = self.state
        ledgers = state.energy_j, self._energies_j, state.status, state.set_aside_j, self._charges_j
        _take_back(*ledgers, self.slots, state.slot)

    def _steer_round_obstacles(self, each: int) -> None:
        assert self._obstacles is not None
        state = self.state
        uavs, heights_m = state.uavs[:, each].copy(), state.heights_m[:, each].copy()
        rises_m = state.rises[:, each] * state.rules.max_rise_m
        origin = self._obstacles.airspace, uavs, heights_m
        ahead = chase(*origin, state.ends[:, each].copy(), rises_m, self._move_m)
        state.moves[:, each] = abs(state.moves[:, each]) * np.exp(1j * np.angle(ahead))


@in_place
def _note_finished(
    slots: Array,
    lacking: Array,
    totals: Array,
    needs: Array,
    uavs: Array,
    ends: Array,
    status: Array,
    numbers: Array,
    slot: int,
) -> bool:
    """Update `lacking` and `slots`, and say if any episode has delivered all its data."""
    rules, episodes, any_is_delivered = rules_in(numbers), len(slots), False
    per_need = 1 / needs.sum()
    lacking[:] = 0
    for user in range(len(needs)):
        due = needs[user] * (1 - FRACTION_TOLERANCE)
        for each in range(episodes):
            lacking[each] += max(due - totals[user, each], 0.0) * per_need
    for each in range(episodes):
        is_finished = lacking[each] == 0
        any_is_delivered |= is_finished
        for uav in range(len(uavs) if is_finished and rules.must_land else 0):
            is_finished &= squared(uavs[uav, each] - ends[uav, each]) <= LENGTH_TOLERANCE_M**2
            is_finished &= abs(status[HEIGHT, uav, each] - rules.altitude_m) <= LENGTH_TOLERANCE_M
        if not is_finished:
            slots[each] = UNFINISHED
        elif slots[each] == UNFINISHED:
            slots[each] = slot + 1
    return any_is_delivered


@in_place
def _steer_home(
    moves: Array,
    lacking: Array,
    uavs: Array,
    ends: Array,
    status: Array,
    numbers: Array,
    move_m: float,
    braking_m: float,
) -> None:
    """The farthest UAV makes moves of `move_m`. The others arrive with it, as they must wait."""
    rules = rules_in(numbers)
    for each in range(len(lacking)):
        if lacking[each] > 0:
            continue
        farthest_m = 1e-100
        for uav in range(len(uavs)):
            farthest_m = max(farthest_m, length(ends[uav, each] - uavs[uav, each]))
        for uav in range(len(uavs)):
            ahead = ends[uav, each] - uavs[uav, each]
            paced_m = move_m * length(ahead) / farthest_m
            if move_m == rules.max_move_m:  # nothing is gained by saving energy
                paced_m = move_m
            moves[uav, each] = approach(
                ahead, max(paced_m, rules.cruise_mps * rules.slot_s), braking_m
            )
            if rules.max_rise_m:
                rise = (rules.altitude_m - status[HEIGHT, uav, each]) / rules.max_rise_m
                status[RISE, uav, each] = min(max(rise, -1.0), 1.0)


@in_place
def _take_back(
    energy_j: Array,
    energies_j: Array,
    status: Array,
    set_aside_j: Array,
    charges_j: Array,
    slots: Array,
    flown_slots: int,
) -> None:
    for each in range(len(slots)):
        is_over = UNFINISHED < slots[each] < flown_slots
        if is_over:
            energies_j[UNBILLED, each] += energy_j[each] - energies_j[BEFORE, each]
            energy_j[each] = energies_j[BEFORE, each]
        else:
            energy_j[each] += energies_j[UNBILLED, each]
            energies_j[UNBILLED, each], energies_j[BEFORE, each] = 0, energy_j[each]
        for uav in range(len(set_aside_j) if charges_j[BEFORE, 0, 0] < np.inf else 0):
            spent_j = charges_j[BEFORE, uav, each] - status[CHARGE, uav, each]
            refund_j = spent_j if is_over else -charges_j[UNBILLED, uav, each]
            set_aside_j[uav, each] += refund_j
            charges_j[UNBILLED, uav, each] += refund_j
            charges_j[BEFORE, uav, each] = status[CHARGE, uav, each]
