"""The one function that checks and scores a plan. Every reported figure comes from it."""

from dataclasses import dataclass

import numpy as np

from uav_env.base.arrays import Array
from uav_env.model.objectives import Objective
from uav_env.model.objectives.custom import CustomObjective
from uav_env.plan import Plan
from uav_env.scenario import with_objective


@dataclass(frozen=True, eq=False)
class Score:
    """A plan's rates in bit/s/Hz, what it costs, and the limits that it breaks."""

    slot_rates: Array  # (slots, users)
    violations: tuple[str, ...]
    energy_j: float  # flight and radio, all UAVs
    slot_s: float
    bandwidth_hz: float
    objective: Objective
    slot_energies_j: Array  # (slots, uavs)
    custom_channel: bool  # the rates rest on the plan's own `gains`, which nothing checks

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def user_rates(self) -> Array:
        """Each user's mean rate over the period."""
        return np.asarray(self.slot_rates.mean(axis=0))

    @property
    def value(self) -> float:
        """The score by the mission's objective.

        An infeasible plan scores 0, or less if a custom objective can be negative. So it never
        scores more than a feasible plan.
        """
        return float(self.objective.judged(self.user_rates, self.energy_j, self.feasible))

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
    """Check every limit of the mission, and compute the users' rates (14).

    `objective`, a name or a function, stands in for the plan's own.
    """
    scenario, custom = with_objective(plan.scenario, objective or plan.objective)
    spent_j = plan.energies_j
    return Score(
        slot_rates=(plan.shares * plan.link_rates()).sum(axis=1),
        violations=scenario.model.violations(plan.flight),
        energy_j=float(spent_j.sum()),
        slot_s=scenario.slot_s,
        bandwidth_hz=scenario.bandwidth_hz,
        objective=Objective(scenario, custom),
        slot_energies_j=spent_j,
        custom_channel=plan.gains is not None,
    )
