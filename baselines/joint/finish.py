"""From the search's flights to a plan: the best of them, by exact shares and the true score."""

from collections.abc import Iterable

import numpy as np

from baselines import plain
from baselines.errors import SolverError
from baselines.forecast import Forecast
from baselines.joint.descent import Pool
from baselines.joint.repair import repaired
from baselines.joint.reroute import rerouted
from baselines.joint.scaled import Site, flight_of, flown, site_of, surveyed
from baselines.joint.stitch import stitched
from baselines.joint.tours import shortest_tours
from baselines.obstacle_repair import FULL_WORK, QUICK_WORK, corrected, escorted
from baselines.scheduling.hindsight import Outlook, Radio, improved, is_hard, mirrored, opening
from uav_env import Plan, Scenario, score
from uav_env.base.arrays import Array
from uav_env.model.objectives.kinds import CUSTOM, DATA, FAIR

TRIES = 3  # flights of the search that are scheduled, at most
DOUBT = 0.02  # how far a flight's promise may be under its true value
HEATS = (
    (0.0, 4),
    (0.1, 1),
    (0.6, 1),
)  # a part of the rounds of stitching, and the flights then kept
WORTH_A_TRY = 5e-4  # the least gain that an LP is solved for


def feasible(circles: Plan, site: Site, flights: Iterable[Array] = ()) -> Plan:
    """The first of some flights that can be repaired, or else the `circles`, or else any."""
    for flight in flights:
        if (plan := realised(circles, site, flight)) is not None:
            return plan
    if circles.scenario.model.constraints.obstacles is None and score(circles).feasible:
        return circles
    if (plan := realised(circles, site, flight_of(circles, site))) is not None:
        return plan
    return plain.last_resort(circles.scenario).replace(objective=circles.objective)


def realised(plan: Plan, site: Site, flight: Array, work: float = FULL_WORK) -> Plan | None:
    """The plan with a flight near this one in its last slots, if one keeps every limit."""
    if (exact := repaired(site, flight)) is None:
        return None
    return _round_obstacles(flown(plan, site, exact), work)


def _round_obstacles(plan: Plan, work: float = FULL_WORK) -> Plan | None:
    if plan.scenario.model.constraints.obstacles is None:
        return plan
    plan = escorted(plan, work)
    return None if plan.scenario.model.violations(plan.flight) else plan


def tours(site: Site, seed: int) -> Array:
    """`shortest_tours`, round any obstacles."""
    return rerouted(site, shortest_tours(site, seed))[0]


def tour_flight(scenario: Scenario, seed: int) -> Plan:
    """The flight of the method `tour`, which serves nobody yet."""
    site = site_of(scenario)
    if scenario.model.constraints.obstacles is not None:
        site = surveyed(site, Forecast(scenario), entries=1)  # of shadows it takes no notice
    return feasible(plain.circles(scenario), site, tours(site, seed))


def best_plan(
    circles: Plan, site: Site, forecast: Forecast, pool: Pool, seed: int, stitches: int
) -> Plan:
    """The best by the true LP of the pool's first few flights, `tour`'s and the paper's circles.

    Prices bound what a flight's LP can give, so most need not be solved.
    """
    tried: list[tuple[float, Plan, Radio]] = []

    def try_flight(plan: Plan, prices: Array) -> None:
        plan = forecast.met(plan)
        outlook, prices = Outlook.of(plan), prices[: len(site.had)]
        rates = outlook.link_rates(plan.power_w)
        best = max((value for value, _, _ in tried), default=-np.inf)
        if _hope(outlook, rates, prices) >= (1 + WORTH_A_TRY) * best:
            radio = opening(outlook, plan.power_w, prices)
            value = outlook.worth((radio.shares * rates).sum(axis=(0, 1)))
            tried.append((float(np.nan_to_num(value, nan=-np.inf)), plan, radio))

    first = None
    if site.terrain is not None and not forecast.is_random and circles.scenario.n_slots > 2:
        for plan, prices in _stitched(circles, site, forecast, pool, seed, stitches):
            try_flight(plan, prices)
    for flight, prices, promise in zip(*pool, strict=True):
        if len(tried) >= TRIES or (first is not None and promise < (1 - DOUBT) * first):
            break
        if (exact := realised(circles, site, flight, QUICK_WORK)) is not None:
            first = promise if first is None else first
            try_flight(exact, prices)
    try:
        try_flight(feasible(circles, site, tours(site, seed)), pool.prices[0])
    except SolverError:  # no simple flight fits, though one of the search's may
        if not tried:
            raise
    if circles.scenario.model.constraints.obstacles is None and score(circles).feasible:
        try_flight(circles, pool.prices[0])
    _, plan, radio = max(tried, key=lambda each: each[0])
    checked = _round_obstacles(plan)  # so that the env flies it as it is
    if checked is not None and corrected(plan, checked).any():
        plan = forecast.met(checked)
        radio = opening(Outlook.of(plan), plan.power_w, pool.prices[0, : len(site.had)])
    radio = polished(Outlook.of(plan), radio)
    return plan.replace(power_w=radio.power_w, shares=radio.shares)


def _stitched(
    circles: Plan, site: Site, forecast: Forecast, pool: Pool, seed: int, rounds: int
) -> list[tuple[Plan, Array]]:
    """A table misjudges flights, so all get a little stitching, and ever fewer get ever more."""
    plans = [realised(circles, site, flight, QUICK_WORK) for flight in pool.flights]
    field = [(plan, prices, 0.0) for plan, prices in zip(plans, pool.prices, strict=True) if plan]
    rounds //= 1 if forecast.is_steady else 4
    for turn, (part, kept) in enumerate(HEATS):
        field = [
            stitched(plan, site, forecast, prices, int(part * rounds), seed + turn)
            for plan, prices, _ in field
        ]
        field = sorted(field, key=lambda each: -each[2])[:kept]
    return [(plan, prices) for plan, prices, _ in field]


def polished(outlook: Outlook, radio: Radio, rounds: int = 24) -> Radio:
    """From the `opening` shares of a flight of the search to the mission's own radios."""
    if outlook.scenario.model.network.shares_interfere:
        radio = mirrored(outlook, radio)
    return improved(outlook, radio, rounds, tune_power=True) if is_hard(outlook) else radio


def _hope(outlook: Outlook, rates: Array, prices: Array) -> float:
    """A bound on the score of any shares: what the most priced data could buy."""
    most, shape = (rates * prices).max(axis=2).sum(), outlook.objective.shape
    if shape == CUSTOM:  # there is none, and its shares take long: only the first flight is tried
        return -np.inf
    if shape == DATA:
        needs = outlook.scenario.model.traffic.needed_rates * len(rates)
        return float(min((most + (1 - prices).clip(0) @ needs) / needs.sum(), 1))
    bought = most / (len(prices) * prices if shape == FAIR else np.full(len(prices), prices.sum()))
    return float(outlook.worth(bought))
