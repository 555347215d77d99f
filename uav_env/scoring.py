"""The one function that checks and scores a plan. Every reported figure comes from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from uav_env.base.arrays import Array
from uav_env.model.objectives import Objective
from uav_env.model.objectives.custom import CustomObjective
from uav_env.model.outcome import Outcome
from uav_env.plan import Plan
from uav_env.scenario import with_objective


@dataclass(frozen=True, eq=False)
class Score:
    """The result of `score`: a plan's objective value, rates, energy and violated constraints.

    If the plan is infeasible, `value` and `min_rate` report a failure. The other figures are
    computed from the plan as it is.

    Attributes:
        value (float): The plan's score, in the unit of the objective. An infeasible plan
            never scores better than a feasible one. It scores 0 by the built-in objectives for
            which higher is better.
        lower_is_better (bool): True for `delay`, `age`, `completion-time`, `energy` and a custom
            objective that is marked with `minimise`.
        merit (float): `value`, or minus `value` if lower is better. Use it to pick the best plan.
        feasible (bool): True if the plan satisfies every constraint.
        violations: The names of the constraints that the plan violates, such as `"speed"`. It is
            empty if the plan is feasible.
        min_rate (float): The lowest of `user_rates`, in bit/s/Hz. It is 0 if the plan is
            infeasible.
        user_rates (Array): Each user's mean rate over the period, in bit/s/Hz. Shape (K,).
        slot_rates: Each user's rate in each slot, in bit/s/Hz. Shape (N, K). With a `backhaul` or
            computing, bits count in the slot in which they are delivered.
        energy_j: The energy that all UAVs together use in joules.
        slot_energies_j: The energy that each UAV uses in each slot, in joules. Shape (N, M).
        bits_per_joule (float): The total number of bits of all users, divided by `energy_j`.
        jain_index (float): Jain's fairness index of `user_rates`. It is 1 if all users get the
            same rate, 1/K if only one user is served, and 0 if no user is served.
        access_delays_s (Array): Each user's longest wait for service, in seconds. Shape (K,). A
            user waits in any slot in which its rate is zero or less than half of its mean rate.
            The period is taken to repeat, so a wait can continue from the last slot to the first.
        undelivered_share (float): The fraction of `data_bits` and of the arrivals that is not
            delivered by the end of the period. It is 0 without either.
        worst_delay_s (float): The mean wait of a bit, for the user whose bits wait longest.
        outcome: All that happened in each slot, as an `Outcome`.
        objective: The objective that `value` measures. `objective.label` is its name for display,
            and `objective.unit` is its unit.
        custom_channel: True if the rates were computed from the plan's `gains`. Those gains come
            from a custom channel, and `score` cannot verify them.
        slot_s: The scenario's slot length, in seconds.
        bandwidth_hz: The scenario's bandwidth, in hertz.
    """

    slot_rates: Array  # (slots, users)
    violations: tuple[str, ...]
    energy_j: float  # flight and radio, all UAVs
    slot_s: float
    bandwidth_hz: float
    objective: Objective
    slot_energies_j: Array  # (slots, uavs)
    custom_channel: bool  # the rates rest on the plan's own `gains`, which nothing checks
    outcome: Outcome

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def user_rates(self) -> Array:
        """Each user's mean rate over the period."""
        return np.asarray(self.slot_rates.mean(axis=0))

    @cached_property
    def value(self) -> float:
        """The score by the mission's objective. An infeasible plan gets its `failure_score`."""
        merits = [self.objective.merit_of(self.outcome)] if self.feasible else []
        return float(self.objective.judged(np.array(merits), [self.feasible])[0])

    @property
    def lower_is_better(self) -> bool:
        return self.objective.lower_is_better

    @property
    def merit(self) -> float:
        return self.objective.sign * self.value

    @property
    def undelivered_share(self) -> float:
        return self.outcome.undelivered_share if self._has_loads else 0.0

    @property
    def worst_delay_s(self) -> float:
        return float(self.outcome.user_delays_s.max()) if self._has_loads else 0.0

    @property
    def _has_loads(self) -> bool:
        return bool(self.outcome.scenario.model.traffic.expected_bits.any())

    @property
    def min_rate(self) -> float:
        """The lowest of `user_rates`, or 0 if the plan is infeasible."""
        return float(self.user_rates.min()) if self.feasible else 0.0

    @property
    def bits_per_joule(self) -> float:
        """The bits that all users received, over the energy spent."""
        return float(self.slot_rates.sum() * self.slot_s * self.bandwidth_hz / self.energy_j)

    @property
    def jain_index(self) -> float:
        """1 if all users get the same rate, 1 / users if one gets it all, 0 if none is served."""
        rates = self.user_rates
        return float(rates.mean() ** 2 / (rates**2).mean()) if rates.any() else 0.0

    @property
    def access_delays_s(self) -> Array:
        """Each user's longest wait, round the period, with under half of its mean rate."""
        served = (self.slot_rates >= self.user_rates / 2) & (self.slot_rates > 0)
        slots = np.arange(2 * len(served))[:, None]
        last_served = np.maximum.accumulate(np.where(np.tile(served, (2, 1)), slots, -1), axis=0)
        return np.asarray((slots - last_served).max(axis=0).clip(max=len(served)) * self.slot_s)


def score(plan: Plan, objective: str | CustomObjective | None = None) -> Score:
    """Check a plan against every constraint of its scenario, and compute its score.

    An infeasible plan does not raise an error. Check `feasible` and `violations` in the result.

    Args:
        plan: The plan to score.
        objective: The objective to score by. Pass the name of a built-in objective, or a custom
            function `f(rates, energy_j)` or `f(outcome)`. The default is the plan's custom
            objective if it has one, and otherwise the scenario's objective.

    Returns:
        The objective's value, the users' rates, the energy used and any violated constraints.

    Raises:
        InputError: If the objective is unknown, or a custom objective returns an invalid value.
    """
    scenario, custom = with_objective(plan.scenario, objective or plan.objective)
    if scenario is not plan.scenario:  # the objective decides what is queued, and when flying ends
        plan = plan.replace(scenario=scenario)
    outcome = plan.outcome()
    spent_j = outcome.energies_j
    return Score(
        outcome=outcome,
        slot_rates=np.array(outcome.rates),
        violations=scenario.model.violations(plan.flight._replace(spent_j=spent_j)),
        energy_j=outcome.energy_j,
        slot_s=scenario.slot_s,
        bandwidth_hz=scenario.bandwidth_hz,
        objective=Objective(scenario, custom),
        slot_energies_j=np.array(spent_j),
        custom_channel=plan.gains is not None,
    )
