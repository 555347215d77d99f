"""The scheduling LP (17): the time shares that give the highest max-min rate, or other demand.

Its dual puts a price on each user, and a UAV serves only users whose price x rate is the highest
in that slot. So rough prices pick out the few links that matter. The LP is solved on those, and
links are added until its own duals prove that no other would help.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import sparse

from baselines.errors import SolverError
from baselines.scheduling import demands, programme
from baselines.scheduling.demands import Demand
from baselines.scheduling.programme import Bottlenecks, Solution
from uav_env.base.arrays import Array

FEW_LINKS = 20_000  # so few that guessing prices does not pay
WHOLE_LP_LINKS = 2500  # so few that even a good guess does not
NEAR_BEST = 0.97  # of a UAV's best price x rate: such links are tried first
TRADES = 8  # per user: links by which it could take time from another, tried at once
RANGE = 1e6  # links this much better than the faintest user's best count as no better than that
GAP = 1e-7  # relative, between the rate reached and the duals' bound on it


class Terms(NamedTuple):
    """What else an LP has to mind, and how exact it has to be."""

    bottlenecks: Bottlenecks | None = None
    uses_spare_time: bool = False  # whether servers that cannot help the lowest user serve others
    gap: float = GAP
    most_rounds: int | None = None  # of adding links


PLAIN = Terms()


def best_shares(
    link_rates: Array,
    prices: Array | None = None,
    past_data: Array | None = None,
    terms: Terms = PLAIN,
) -> Array:
    """The best shares for these link rates, both (slots, uavs, users), within (10) and (11).

    `prices` (users,) are a guess at the duals. They save time, and do not change the rate.
    `past_data` (users,) is what each got in earlier slots.
    """
    _check_finite(link_rates)
    faintest = link_rates.max(axis=(0, 1)).min()
    scale = min(link_rates.max(), RANGE * faintest or np.inf) or 1.0
    rates = (link_rates / scale).clip(max=1)
    leads = np.zeros(rates.shape[2]) if past_data is None else (past_data - past_data.min()) / scale
    demand = demands.level_and_spare if terms.uses_spare_time else demands.level
    return _allot(rates, leads, demand(len(leads)), prices, None, terms).shares


def best_for(
    demand: Demand,
    link_rates: Array,
    past_data: Array,
    prices: Array | None,
    kept: Array | None = None,
    terms: Terms = PLAIN,
) -> Solution:
    """As `best_shares`, for any demand. The links of the mask `kept` are among those tried."""
    _check_finite(link_rates)
    units = link_rates.max(axis=(0, 1))
    units = np.where(units > 0, units, 1.0)
    if link_rates.size <= WHOLE_LP_LINKS:
        prices = None
    if prices is not None:
        prices = (prices.clip(0) + 1e-6 * prices.max() + 1e-100) * units
    scaled = link_rates / units, past_data / units, demand.per(units)
    found = _allot(*scaled, prices, kept, terms)
    return found._replace(taken=found.taken * units, prices=found.prices / units)


def _check_finite(link_rates: Array) -> None:
    if not np.isfinite(link_rates).all():
        raise SolverError("the scheduling LP was given link rates that are not finite")


def _allot(
    rates: Array,
    leads: Array,
    demand: Demand,
    prices: Array | None,
    kept: Array | None,
    terms: Terms,
) -> Solution:
    """The LP by column generation, from the links that are nearly the best at `prices`."""
    bottlenecks = terms.bottlenecks
    is_guided = prices is not None and bottlenecks is None  # the users' prices leave those out
    if not is_guided and rates.size <= FEW_LINKS:
        return _solve(rates, leads, demand, np.ones(rates.shape, dtype=bool), bottlenecks)
    prices = rough_prices(rates) if prices is None else prices
    merits = rates.reshape(-1, len(prices)) * prices  # a row is one UAV in one slot
    holders, best = merits.argmax(axis=1), merits.max(axis=1, keepdims=True)
    merits /= best + 1e-3 * best.mean() + 1e-300  # a near-silent UAV has little to trade
    chosen = (merits >= NEAR_BEST) & _highest(merits, 4, axis=1)
    chosen[np.arange(len(holders)), holders] = True
    chosen |= _cheapest_trades(np.where(chosen, 0, merits), holders)
    if kept is not None:
        chosen |= kept.reshape(chosen.shape)
    for turn in itertools.count(1):
        found = _solve(rates, leads, demand, chosen.reshape(rates.shape), bottlenecks)
        profits = (found.prices * rates - found.time_prices).clip(0) / max(found.worth, 1e-12)
        profits = np.where(chosen, 0, profits.reshape(chosen.shape))
        if profits.max(axis=1).sum() <= terms.gap or turn == terms.most_rounds:
            break
        # The duals of a small LP are wild, so the guess still has a say in which links to add.
        wanted = _cheapest_trades(merits * (profits > 0), holders)
        wanted |= _highest(profits, turn, axis=0)
        if turn > 3:
            wanted |= _highest(profits, 1, axis=1)
        chosen |= wanted & (profits > 0)
    return found


def _cheapest_trades(merits: Array, holders: Array) -> Array:
    """For each user, the best row to take from each of the few users who hold its best ones."""
    trades, open_merits = np.zeros(merits.shape, dtype=bool), merits.copy()
    users = np.arange(merits.shape[1])
    for _ in range(TRADES):
        rows = open_merits.argmax(axis=0)
        trades[rows, users] |= open_merits[rows, users] > 0
        open_merits[holders[:, None] == holders[rows]] = 0
    return trades


def _highest(merits: Array, count: int, axis: int) -> Array:
    """A mask of the `count` highest along an axis."""
    count = min(count, merits.shape[axis])
    best = np.argpartition(-merits, count - 1, axis=axis).take(range(count), axis=axis)
    mask = np.zeros(merits.shape, dtype=bool)
    np.put_along_axis(mask, best, True, axis=axis)
    return mask


def rough_prices(link_rates: Array) -> Array:
    """Diagonal Newton steps on a softened dual, which hardens as they go.

    The prices of `pricing` are no substitute: from them, a large LP takes many times as long.
    """
    rates = link_rates.reshape(-1, link_rates.shape[2]).clip(1e-20).astype(np.float32)
    prices, drift = 1 / rates.max(axis=0), np.zeros(rates.shape[1], np.float32)
    for sharpness in np.geomspace(2, 100, 120).tolist():
        merits = rates * prices
        merits *= sharpness / merits.max(axis=1, keepdims=True)
        shares = np.exp(merits.clip(sharpness - 30) - sharpness)
        shares /= shares.sum(axis=1, keepdims=True)
        served = shares * rates
        totals = served.sum(axis=0)
        mean = (prices * totals).sum() / prices.sum()
        response = sharpness * (served * (1 - shares)).sum(axis=0) + mean
        drift = (0.7 * drift + (mean - totals) / response).clip(-2 / sharpness, 2 / sharpness)
        prices *= np.exp(drift)
    return np.asarray(prices, dtype=float)


def _solve(
    rates: Array, leads: Array, demand: Demand, chosen: Array, bottlenecks: Bottlenecks | None
) -> Solution:
    users = np.nonzero(chosen)[2]
    entries = rates[chosen], (users, np.arange(len(users)))
    gives = sparse.coo_array(entries, shape=(len(leads), len(users)))
    return programme.solve(chosen, gives, leads, demand, bottlenecks=bottlenecks)
