"""An objective of one's own, which no kernel can call: a few searches for targets near it.

Each search also tells where the reachable rates end: at its prices, none are worth more than its
flight's. The next one aims at the rates that the objective likes best within those walls.
"""

from collections.abc import Callable

import numpy as np

from baselines.forecast import Forecast
from baselines.hindsight import Outlook, scheduled
from baselines.joint.finish import feasible
from baselines.joint.site import site_of
from baselines.joint.targets import Target, even, target_at
from uav_env import Plan, score
from uav_env.arrays import Array
from uav_env.objectives import FAIR, LEVEL, SUM, objective_of

AIMS, REFITS = 6, 3  # searches at most: within the walls, and then for `target_at` the best
WORTH_A_SEARCH = 2e-3  # as a relative rise in every rate
DRAWS, GENERATIONS = 160, 40  # of the cross-entropy search for an aim


def best_stand_in(
    search: Callable[[Target, Plan], tuple[Plan, Array]], circles: Plan, forecast: Forecast
) -> Plan:
    """`search(target, known)` gives a plan, and its users' prices."""
    best = scheduled(forecast.met(feasible(circles, site_of(circles.scenario))))
    walls = []  # rates r are taken to be out of reach unless wall @ r <= 1

    def try_target(target: Target) -> None:
        nonlocal best
        plan, prices = search(target, best)
        rates = Outlook.of(plan).link_rates(plan.power_w)
        walls.append(prices / ((rates * prices).max(axis=2).sum(axis=1).mean() + 1e-100))
        best = max(best, plan, key=lambda each: score(each).value)

    thrift = target_at(best).thrift
    for shape in (LEVEL, FAIR, SUM):
        try_target(even(shape, circles.scenario.n_users, thrift))
    for turn in range(AIMS):
        if (aim := _aim(best, np.array(walls), 0.7**turn)) is None:
            break
        try_target(Target(LEVEL, aim / aim.mean(), target_at(best).thrift))
    for _ in range(REFITS):
        before = best
        try_target(target_at(best))
        if score(best).value <= _hardly_better(before):
            break
    return best


def _aim(plan: Plan, walls: Array, boldness: float) -> Array | None:
    """The best rates on the walls near a plan's, or None if they are hardly better."""
    result, rng = score(plan), np.random.default_rng(0)
    objective, rates = objective_of(plan.scenario, plan.objective), result.user_rates
    walls = walls / (walls @ rates).clip(1)[:, None]
    most = 3 * boldness * (rates + rates.mean())
    lowest, highest = np.maximum(rates - most, 1e-3 * rates.mean()), rates + most
    mean, spread = rates, most / 3
    for _ in range(GENERATIONS):
        draws = rng.normal(mean, spread, (DRAWS, len(rates))).clip(lowest, highest) + 1e-100
        draws /= (draws @ walls.T).max(axis=1, keepdims=True)
        values = np.nan_to_num(objective.values(draws, result.energy_j), nan=-np.inf)
        elite = draws[np.argsort(-values)[: DRAWS // 8]]
        mean, spread = elite.mean(axis=0), (spread + elite.std(axis=0)) / 2
    return np.asarray(elite[0]) if values.max() > _hardly_better(plan) else None


def _hardly_better(plan: Plan) -> float:
    result, objective = score(plan), objective_of(plan.scenario, plan.objective)
    rates = (1 + WORTH_A_SEARCH) * result.user_rates
    return max(result.value, float(objective.values(rates, result.energy_j)))
