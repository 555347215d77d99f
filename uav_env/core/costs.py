"""The objectives for which lower is better, as they add up in the simulation."""

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.compiling import in_place
from uav_env.core.finishing import UNFINISHED, Finishing
from uav_env.model.objectives.kinds import AGES, DELAY, cap_of
from uav_env.model.outcome import ratio
from uav_env.model.state import State
from uav_env.model.traffic.route import AGE
from uav_env.model.traffic.step import FlowStep
from uav_env.scenario import Scenario


class Costs:
    """A step's reward is minus what its slot adds to the score, over the reward's unit.

    For delay that is the backlog, and for age the users' mean age. For completion time and energy
    it is the slot's time or energy, and the step also earns the share of the data that it delivers.
    """

    def __init__(
        self, scenario: Scenario, state: State, flow: FlowStep, finishing: Finishing | None
    ) -> None:
        self._scenario, self._state, self._flow, self._finishing = scenario, state, flow, finishing
        objective, self._n_slots = scenario.model.objective, scenario.n_slots
        self._shape, self._counts_energy = objective.shape, objective.name == "energy"
        if self._shape == DELAY:
            expected = scenario.model.traffic.expected_bits.sum() / scenario.slot_bits
            self._per_slot = scenario.slot_s / expected / objective.reward_unit
        elif self._shape == AGES:
            cells = scenario.n_users * scenario.n_slots
            self._per_slot = scenario.slot_s / cells / objective.reward_unit
        else:
            self._cap = cap_of(scenario)

    def rewards(self, potential: Array) -> Array:
        """Of the slot that was just flown. They are added to `potential`."""
        rewards, flow, state = np.empty(len(potential)), self._flow, self._state
        if self._finishing is None:
            costs = flow.backlog if self._shape == DELAY else flow.age
            _charge(rewards, potential, costs, self._per_slot)
            return rewards
        progress = self._finishing.slots, self._finishing.lacking, state.energy_j
        per_j = 1 / self._cap if self._counts_energy else 0.0
        _raise_finishing(rewards, potential, *progress, per_j, state.slot, self._n_slots)
        return rewards

    def scores(self) -> Array:
        """Of the slots so far. After the last, they are the feasible flights' scores."""
        scenario, state, flow, finishing = self._scenario, self._state, self._flow, self._finishing
        if self._shape == AGES:
            return np.asarray(scenario.slot_s * flow.aged / (scenario.n_users * max(state.slot, 1)))
        if finishing is None:
            came = came_so_far(state, flow, self._n_slots).sum(axis=0)
            return np.asarray(scenario.slot_s * ratio(flow.waited.sum(axis=0), came))
        is_finished = finishing.slots != UNFINISHED
        spent = state.energy_j
        if not self._counts_energy:
            spent = scenario.slot_s * np.where(is_finished, finishing.slots, state.slot)
        if state.slot < self._n_slots:
            return np.array(spent)
        return np.where(is_finished, spent, self._cap * (1 + finishing.lacking))


def came_so_far(state: State, flow: FlowStep, n_slots: int) -> Array:
    """Between steps: each user's data of the slots so far, delivered or not: (users, episodes)."""
    return np.asarray(state.totals * n_slots + _undelivered(state, flow, n_slots))


def _undelivered(state: State, flow: FlowStep, n_slots: int) -> Array:
    """Between steps, the queues also hold the arrivals of the slot that is yet to be served."""
    waiting = flow.waiting if state.slot == n_slots else (flow.waiting - flow.arrivals).clip(0)
    return np.asarray(waiting + flow.aboard.sum(axis=0))


def backlog_bits(scenario: Scenario, state: State, flow: FlowStep | None) -> Array:
    """What is undelivered of each user's `data_bits` and arrivals: (users, episodes)."""
    if flow is not None and flow.route.is_queued:
        return np.asarray((flow.waiting + flow.aboard.sum(axis=0)) * scenario.slot_bits)
    needed_bits = scenario.model.traffic.needed_bits[:, None]
    return np.asarray((needed_bits - state.totals * scenario.bits_per_rate).clip(0))


def ages_s(scenario: Scenario, state: State, flow: FlowStep | None) -> Array:
    """Each user's age of information, or 0 if there are no updates: (users, episodes)."""
    return np.zeros(state.totals.shape) if flow is None else flow.updates[AGE] * scenario.slot_s


def queue_figures(scenario: Scenario, state: State, flow: FlowStep) -> dict[str, Array]:
    """What `info` reports beside the score, since waiting ends with the period."""
    came = came_so_far(state, flow, scenario.n_slots)
    undelivered = _undelivered(state, flow, scenario.n_slots).sum(axis=0)
    return {
        "undelivered_share": ratio(undelivered, came.sum(axis=0)),
        "worst_delay_s": scenario.slot_s * ratio(flow.waited, came).max(axis=0),
    }


@in_place
def _charge(rewards: Array, potential: Array, costs: Array, per_cost: float) -> None:
    for each in range(len(rewards)):
        rewards[each] = costs[each] * per_cost
        potential[each] += rewards[each]


@in_place
def _raise_finishing(
    rewards: Array,
    potential: Array,
    finished_slots: Array,
    lacking: Array,
    energy_j: Array,
    per_j: float,
    slot: int,
    n_slots: int,
) -> None:
    """The potential is minus the fraction of the cap that is spent, and minus the data's lag."""
    for each in range(len(rewards)):
        slots = slot if finished_slots[each] == UNFINISHED else finished_slots[each]
        spent = energy_j[each] * per_j if per_j else slots / n_slots
        lag = lacking[each] - (1 - slot / n_slots)
        rewards[each] = -spent - lag - potential[each]
        potential[each] = -spent - lag
