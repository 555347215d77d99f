"""From the search's flights to a plan: the best of them, by exact shares and the true score."""

from collections.abc import Iterable

import numpy as np

from baselines import plain
from baselines.errors import SolverError
from baselines.forecast import Forecast
from baselines.joint.descent import Pool
from baselines.joint.repair import repaired
from baselines.joint.reroute import rerouted
from baselines.joint.scaled import ScaledProblem, flight_of, flown, scale_problem, with_gain_map
from baselines.joint.stitch import stitched
from baselines.joint.tours import shortest_tours
from baselines.obstacle_repair import FULL_WORK, QUICK_WORK, corrected, round_obstacles
from baselines.scheduling.horizon import Allocation, Horizon
from baselines.scheduling.mean_rates import first_allocation, polished
from baselines.scheduling.pricing import dual_rates
from uav_env import Plan, Scenario, score
from uav_env.base.arrays import Array
from uav_env.model.objectives.kinds import CUSTOM

TRIES = 3  # flights of the search that are scheduled, at most
DOUBT = 0.02  # how far a flight's estimate may be under its true value
# Each phase of stitching: its part of the rounds, and how many flights it then keeps.
PHASES = ((0.0, 4), (0.1, 1), (0.6, 1))
WORTH_A_TRY = 5e-4  # the least gain that an LP is solved for


def feasible(circles: Plan, problem: ScaledProblem, flights: Iterable[Array] = ()) -> Plan:
    """The first of some flights that can be repaired, or else the `circles`, or else any."""
    for flight in flights:
        if (plan := realised(circles, problem, flight)) is not None:
            return plan
    if _is_flyable(circles):
        return circles
    if (plan := realised(circles, problem, flight_of(circles, problem))) is not None:
        return plan
    return plain.last_resort(circles.scenario).replace(objective=circles.objective)


def _is_flyable(circles: Plan) -> bool:
    return circles.scenario.model.constraints.obstacles is None and score(circles).feasible


def realised(
    plan: Plan, problem: ScaledProblem, flight: Array, work: float = FULL_WORK
) -> Plan | None:
    """The plan with a flight near this one in its last slots, if one keeps every limit."""
    if (exact := repaired(plan.scenario, problem, flight)) is None:
        return None
    return _checked_round_obstacles(flown(plan, problem, exact), work)


def _checked_round_obstacles(plan: Plan, work: float = FULL_WORK) -> Plan | None:
    if plan.scenario.model.constraints.obstacles is None:
        return plan
    plan = round_obstacles(plan, work)
    return None if plan.scenario.model.violations(plan.flight) else plan


def tours(problem: ScaledProblem, seed: int) -> Array:
    """`shortest_tours`, round any obstacles."""
    return rerouted(problem, shortest_tours(problem, seed))[0]


def tour_flight(scenario: Scenario, seed: int) -> Plan:
    """The flight of the method `tour`, which serves nobody yet."""
    problem = scale_problem(scenario)
    if scenario.model.constraints.obstacles is not None:
        problem = with_gain_map(problem, Forecast(scenario), entries=1)  # it ignores shadows
    return feasible(plain.circles(scenario), problem, tours(problem, seed))


def best_plan(
    circles: Plan, problem: ScaledProblem, forecast: Forecast, pool: Pool, seed: int, stitches: int
) -> Plan:
    """The best by the true LP of the pool's first few flights, `tour`'s and the paper's circles.

    Prices bound what a flight's LP can give, so most need not be solved.
    """
    tried: list[tuple[float, Plan, Allocation]] = []
    n_users = circles.scenario.n_users

    def try_flight(plan: Plan, prices: Array) -> None:
        plan = forecast.met(plan)
        horizon, prices = Horizon.of(plan), prices[:n_users]
        rates = horizon.link_rates(plan.power_w)
        best = max((value for value, _, _ in tried), default=-np.inf)
        if value_bound(horizon, rates, prices) >= (1 + WORTH_A_TRY) * best:
            allocation = first_allocation(horizon, plan.power_w, prices)
            value = horizon.worth((allocation.shares * rates).sum(axis=(0, 1)))
            tried.append((float(np.nan_to_num(value, nan=-np.inf)), plan, allocation))

    first = None
    if problem.gain_map is not None and not forecast.is_random and circles.scenario.n_slots > 2:
        for plan, prices in _stitched(circles, problem, forecast, pool, seed, stitches):
            try_flight(plan, prices)
    for flight, prices, estimate in zip(*pool, strict=True):
        if len(tried) >= TRIES or (first is not None and estimate < (1 - DOUBT) * first):
            break
        if (exact := realised(circles, problem, flight, QUICK_WORK)) is not None:
            first = estimate if first is None else first
            try_flight(exact, prices)
    try:
        try_flight(feasible(circles, problem, tours(problem, seed)), pool.prices[0])
    except SolverError:  # no simple flight fits, though one of the search's may
        if not tried:
            raise
    if _is_flyable(circles):
        try_flight(circles, pool.prices[0])
    _, plan, allocation = max(tried, key=lambda each: each[0])
    checked = _checked_round_obstacles(plan)  # so that the env flies it as it is
    if checked is not None and corrected(plan, checked).any():
        plan = forecast.met(checked)
        allocation = first_allocation(Horizon.of(plan), plan.power_w, pool.prices[0, :n_users])
    allocation = polished(Horizon.of(plan), allocation)
    return plan.replace(power_w=allocation.power_w, shares=allocation.shares)


def _stitched(
    circles: Plan, problem: ScaledProblem, forecast: Forecast, pool: Pool, seed: int, rounds: int
) -> list[tuple[Plan, Array]]:
    """A table misjudges flights, so all get a little stitching, and ever fewer get ever more."""
    plans = [realised(circles, problem, flight, QUICK_WORK) for flight in pool.flights]
    entries = [(plan, prices, 0.0) for plan, prices in zip(plans, pool.prices, strict=True) if plan]
    rounds //= 1 if forecast.is_steady else 4
    for turn, (part, kept) in enumerate(PHASES):
        entries = [
            stitched(plan, problem, forecast, prices, int(part * rounds), seed + turn)
            for plan, prices, _ in entries
        ]
        entries = sorted(entries, key=lambda each: -each[2])[:kept]
    return [(plan, prices) for plan, prices, _ in entries]


def value_bound(horizon: Horizon, rates: Array, prices: Array) -> float:
    """A bound on the score of any shares, by weak duality."""
    if (shape := horizon.objective.shape) == CUSTOM:
        return -np.inf  # there is none, and its shares take long: only the first flight is tried
    carried = (rates * prices).max(axis=2).sum()
    needs = horizon.scenario.model.traffic.needed_rates * len(rates)
    return float(horizon.worth(dual_rates(prices, carried, shape, needs)))
