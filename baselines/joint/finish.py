"""From the search's flights to a plan: the best of them, by exact shares and the true score."""

from collections.abc import Iterable

import numpy as np

from baselines.errors import SolverError
from baselines.hindsight import Outlook, Radio, improved, is_hard, mirrored, opening
from baselines.joint.descent import Pool
from baselines.joint.repair import repaired
from baselines.joint.site import Site, flight_of, flown
from baselines.joint.tours import shortest_tours
from baselines.plain import escorted
from uav_env import Plan, score
from uav_env.arrays import Array
from uav_env.objectives import DATA, FAIR, OWN

TRIES = 3  # flights of the search that are scheduled, at most
DOUBT = 0.02  # how far a flight's promise may be under its true value
WORTH_A_TRY = 5e-4  # the least gain that an LP is solved for


def feasible(circles: Plan, site: Site, flights: Iterable[Array] = ()) -> Plan:
    """The first of some flights that can be repaired, or else the `circles`, or else any."""
    for flight in flights:
        if (exact := repaired(site, flight)) is not None:
            return flown(circles, site, exact)
    if score(circles).feasible:
        return circles
    if (exact := repaired(site, flight_of(circles, site))) is not None:
        return flown(circles, site, exact)
    return escorted(circles.scenario).replace(objective=circles.objective)


def best_plan(circles: Plan, site: Site, pool: Pool, seed: int) -> Plan:
    """The best by the true LP of the pool's first few flights, `tour`'s and the paper's circles.

    Prices bound what a flight's LP can give, so most need not be solved.
    """
    tried: list[tuple[float, Plan, Radio]] = []

    def try_flight(plan: Plan, prices: Array) -> None:
        outlook, prices = Outlook.of(plan), prices[: len(site.had)]
        rates = outlook.link_rates(plan.power_w)
        best = max((value for value, _, _ in tried), default=-np.inf)
        if _hope(outlook, rates, prices) >= (1 + WORTH_A_TRY) * best:
            radio = opening(outlook, plan.power_w, prices)
            value = outlook.worth((radio.shares * rates).sum(axis=(0, 1)))
            tried.append((float(np.nan_to_num(value, nan=-np.inf)), plan, radio))

    first = None
    for flight, prices, promise in zip(*pool, strict=True):
        if len(tried) == TRIES or (first is not None and promise < (1 - DOUBT) * first):
            break
        if (exact := repaired(site, flight)) is not None:
            first = promise if first is None else first
            try_flight(flown(circles, site, exact), prices)
    try:
        try_flight(feasible(circles, site, shortest_tours(site, seed)), pool.prices[0])
    except SolverError:  # no simple flight fits, though one of the search's may
        if not tried:
            raise
    if score(circles).feasible:
        try_flight(circles, pool.prices[0])
    _, plan, radio = max(tried, key=lambda each: each[0])
    radio = polished(Outlook.of(plan), radio)
    return plan.replace(power_w=radio.power_w, shares=radio.shares)


def polished(outlook: Outlook, radio: Radio, rounds: int = 24) -> Radio:
    """From the `opening` shares of a flight of the search to the mission's own radios."""
    if outlook.scenario.shares_interfere:
        radio = mirrored(outlook, radio)
    return improved(outlook, radio, rounds, tune_power=True) if is_hard(outlook) else radio


def _hope(outlook: Outlook, rates: Array, prices: Array) -> float:
    """A bound on the score of any shares: what the most priced data could buy."""
    most, shape = (rates * prices).max(axis=2).sum(), outlook.objective.shape
    if shape == OWN:  # there is none, and its shares take long: only the first flight is tried
        return -np.inf
    if shape == DATA:
        needs = outlook.scenario.needed_rates * len(rates)
        return float(min((most + (1 - prices).clip(0) @ needs) / needs.sum(), 1))
    bought = most / (len(prices) * prices if shape == FAIR else np.full(len(prices), prices.sum()))
    return float(outlook.worth(bought))
