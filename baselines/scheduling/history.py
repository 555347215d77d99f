"""The slots that an agent has served, so that it can ask a custom objective of the whole flight."""

import numpy as np

from baselines.scheduling.horizon import Allocation, Horizon
from uav_env import Outcome, Plan, Scenario
from uav_env.base.arrays import Array


class History:
    """What the links offered and what arrived, as it was observed slot by slot."""

    def __init__(self, scenario: Scenario) -> None:
        slots, n_users = scenario.n_slots, scenario.n_users
        self._offered = np.zeros((slots, scenario.model.network.n_servers, n_users))
        self._backhaul_rates = np.zeros((slots, scenario.n_uavs))
        self._arrivals, self._users_m = np.zeros((slots, n_users)), np.zeros((slots, n_users, 2))
        self._waiting = scenario.model.flow.first_buffers().waiting  # after the last slot

    def merit(self, plan: Plan, horizon: Horizon, ahead: Allocation, users_m: Array) -> float:
        """Of the slots so far, and then of those of a `horizon`. `plan` has the whole flight."""
        scenario = plan.scenario
        self._write(horizon, ahead, users_m)
        delivery = scenario.model.flow.delivery(self._offered, self._backhaul_rates, self._arrivals)
        arrivals_bits = self._arrivals * scenario.slot_bits
        outcome = Outcome(scenario, plan.flight, self._users_m, arrivals_bits, delivery)
        return float(np.nan_to_num(horizon.objective.merit_of(outcome), nan=-np.inf))

    def serve(self, horizon: Horizon, ahead: Allocation, users_m: Array) -> None:
        """Keep the first slot of a horizon."""
        self._write(horizon, ahead, users_m)
        self._waiting = horizon.delivery(ahead).waiting[0]

    def _write(self, horizon: Horizon, ahead: Allocation, users_m: Array) -> None:
        to_come = slice(-horizon.n_slots, None)
        self._offered[to_come], self._users_m[to_come] = horizon.offered(ahead), users_m
        if horizon.budget.backhaul_rates is not None:
            self._backhaul_rates[to_come] = horizon.budget.backhaul_rates
        if horizon.scenario.model.traffic.arrivals.has_arrivals:
            self._arrivals[to_come] = horizon.arrivals
            self._arrivals[to_come.start] = (horizon.buffers.waiting - self._waiting).clip(0)
