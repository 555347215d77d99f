"""An objective as the kernels see it. For a custom one, the nearest of these stands in."""

from typing import NamedTuple

import numpy as np

from uav_env import Plan, Scenario, score
from uav_env.base.arrays import Array
from uav_env.base.formulas import Number, gain_minimum, least_gain
from uav_env.model.objectives import Objective
from uav_env.model.objectives.kinds import DATA, FAIR, LEVEL, SUM

NUDGE = 0.05  # relative, of the differences that probe an objective
TRADE = 0.2  # and of the trades between users that show its shape
MAX_ENERGY_WEIGHT = 5.0


class Target(NamedTuple):
    """A function of the users' rates r and the `terms` t, over energy ** `energy_weight`.

    By `shape` it is LEVEL: min(r / t), SUM: sum(t r), FAIR: prod(r ** t) or DATA: sum(min(r, t)).
    """

    shape: int
    terms: Array  # (users,)
    energy_weight: float = 0.0

    def worth(self, rates: Number, energy_j: Number) -> Number:
        """Its value at rates (..., users) and energies (...), which may be unknowns."""
        if self.shape == LEVEL:
            worth = least_gain(rates / self.terms)
        elif self.shape == FAIR:
            worth = np.exp((np.log(rates) * self.terms).sum(axis=-1))
        elif self.shape == SUM:
            worth = (rates * self.terms).sum(axis=-1)
        else:
            worth = gain_minimum(rates, self.terms).sum(axis=-1)
        return worth / energy_j**self.energy_weight


def even(shape: int, n_users: int, energy_weight: float = 0.0) -> Target:
    """The target of this shape in which all users count alike."""
    return Target(shape, np.full(n_users, 1.0 if shape == LEVEL else 1 / n_users), energy_weight)


def target_of(scenario: Scenario) -> Target:
    """The scenario's built-in objective as a target, or the min rate if it is not of the rates."""
    if scenario.model.objective.lower_is_better:
        return even(LEVEL, scenario.n_users)
    if (shape := scenario.model.objective.shape) == DATA:
        return Target(DATA, scenario.model.traffic.needed_rates)
    return even(shape, scenario.n_users, float(scenario.model.objective.counts_energy))


def target_at(plan: Plan) -> Target:
    """The target that behaves most like a plan's objective, around the plan's rates."""
    if plan.objective is None:
        return target_of(plan.scenario)
    objective, result = Objective(plan.scenario, plan.objective), score(plan)
    n_users, energy_j = plan.scenario.n_users, result.energy_j
    rates = result.user_rates + 1e-3 * result.user_rates.mean() + 1e-100
    value = objective.values(rates, energy_j)

    def rise(changes: Array, more_j: float = 0.0) -> Array:
        found = objective.values(rates * (1 + changes), energy_j + more_j)
        return np.asarray(np.nan_to_num(found - value, posinf=0, neginf=0))

    parts = (rise(NUDGE * np.eye(n_users)) - rise(-NUDGE * np.eye(n_users))).clip(0)
    growth = float(rise(np.full(n_users, NUDGE)) - rise(np.full(n_users, -NUDGE))) / (2 * NUDGE)
    if growth <= 0 or not parts.any():
        return Target(LEVEL, rates / rates.mean())
    still, more_j = np.zeros(n_users), NUDGE * energy_j
    energy_weight = float(rise(still, -more_j) - rise(still, more_j)) / (2 * NUDGE * growth)
    energy_weight, parts = min(max(energy_weight, 0.0), MAX_ENERGY_WEIGHT), parts / parts.sum()

    # Trades that are even at the slopes cost a sum nothing, a product little and a minimum much.
    trades = TRADE * np.random.default_rng(0).choice([-1, 1], (32, n_users))
    trades -= (trades @ parts)[:, None]
    loss = -rise(trades).mean() / growth
    products_loss = (trades**2 @ parts).mean() / 2
    if loss <= products_loss / 4:
        return Target(SUM, parts / rates / (parts / rates).sum() + 1e-6, energy_weight)
    if loss <= 3.5 * products_loss:
        return Target(FAIR, (parts + 1e-6) / (parts + 1e-6).sum(), energy_weight)
    return Target(LEVEL, rates / rates.mean(), energy_weight)
