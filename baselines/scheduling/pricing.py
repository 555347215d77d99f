"""The users' prices for many flights at once, far quicker than by LPs.

At the right prices, each UAV serves whoever has the best price x rate. Here a user is served only
by its best link of the slot, which keeps (11), and "best" is softened to a power.
"""

from typing import NamedTuple

import numpy as np

from uav_env import Scenario
from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled, inner
from uav_env.model.objectives.kinds import DATA, FAIR, LEVEL, SUM

SQUARINGS = 5  # shares go as (price x rate) ** 32
ROUNDS = 20  # at each power on the way there
LEAST_PRICE = 1e-6
TINY = 1e-300


class Priced(NamedTuple):
    prices: Array  # (flights, users), of which the dearest is at most 1
    rates: Array  # (flights, users): mean rates that score what the prices promise
    shares: Array  # (flights, uavs, users), of the first slot


def priced(scenario: Scenario, rates: Array, had: Array | None = None) -> Priced:
    """Price link `rates` (flights, slots, uavs, users) of a period's last slots, for its objective.

    `had` (flights, users) are the mean rates from earlier slots.
    """
    flights, _, n_uavs, n_users = rates.shape
    had = np.zeros((flights, n_users)) if had is None else had
    found = Priced(
        np.ones((flights, n_users)),
        np.empty((flights, n_users)),
        np.zeros((flights, n_uavs, n_users)),
    )
    goal = scenario.model.objective.shape, scenario.model.traffic.needed_rates
    _price(*found, np.ascontiguousarray(rates, float), had, scenario.n_slots, *goal)
    return found


@compiled
def _price(
    prices: Array,
    promised: Array,
    first_shares: Array,
    rates: Array,
    had: Array,
    n_slots: int,
    shape: int,
    needs: Array,
) -> None:
    flights, slots, n_uavs, n_users = rates.shape
    best, owners = np.empty((slots, n_users)), np.empty((slots, n_users), np.uint32)
    shares, accounts = np.empty((slots, n_users)), np.empty((3, n_users))
    for flight in range(flights):
        best[:], owners[:], accounts[:] = 0, 0, 0
        for slot in range(slots):
            for uav in range(n_uavs):
                for user in range(n_users):
                    if rates[flight, slot, uav, user] / n_slots > best[slot, user]:
                        best[slot, user] = rates[flight, slot, uav, user] / n_slots
                        owners[slot, user] = uav
        own, per_best = prices[flight], 1 / (best.max() + TINY)
        for squarings in range(1, SQUARINGS + 1):
            for _ in range(ROUNDS * (shape != SUM)):
                _share(shares, accounts, best, owners, own * per_best, n_uavs, squarings)
                _adjust(own, accounts, had[flight], shape, needs, 2**squarings)
        _share(shares[:1], accounts, best, owners, own * per_best, n_uavs, SQUARINGS)
        for user in range(n_users):
            first_shares[flight, owners[0, user], user] = shares[0, user]
        carried = _carried(best, owners, own, n_uavs) + (own * had[flight]).sum()
        _promise(promised[flight], own, carried, shape, needs)


@inner
def _share(
    shares: Array,
    accounts: Array,
    best: Array,
    owners: Array,
    prices: Array,
    n_uavs: int,
    squarings: int,
) -> None:
    """Fill in the shares, each user's data, and how much of that is contested."""
    booked, data, contested = np.empty(n_uavs), accounts[0], accounts[1]
    data[:], contested[:] = 0, 0
    for slot in range(len(shares)):
        booked[:] = TINY
        for user in range(len(prices)):
            merit = prices[user] * best[slot, user]
            for _ in range(squarings):
                merit *= merit
            shares[slot, user] = merit
            booked[owners[slot, user]] += merit
        for user in range(len(prices)):
            share = shares[slot, user] / booked[owners[slot, user]]
            shares[slot, user] = share
            data[user] += share * best[slot, user]
            contested[user] += share * (1 - share) * best[slot, user]


@inner
def _adjust(
    prices: Array, accounts: Array, had: Array, shape: int, needs: Array, power: int
) -> None:
    """A damped, diagonal Newton step in log prices, with momentum: who lags gets dearer."""
    data, contested, drift = accounts[0], accounts[1], accounts[2]
    worth = (prices * (had + data)).sum()
    level, dearest = worth / prices.sum(), 0.0
    for user in range(len(prices)):
        due = level if shape == LEVEL else needs[user]
        if shape == FAIR:
            due = worth / len(prices) / prices[user]
        lack = due - had[user] - data[user]
        response = 1.3 * power * contested[user] + (due if shape == FAIR else 0.05 * data[user])
        drift[user] = min(max(lack / (response + TINY) + 0.5 * drift[user], -2 / power), 2 / power)
        prices[user] *= np.exp(drift[user])
        if shape == DATA:  # no bit is worth more than 1
            prices[user] = min(prices[user], 1.0)
        dearest = max(dearest, prices[user])
    for user in range(len(prices)):
        prices[user] = max(prices[user] / (1.0 if shape == DATA else dearest), LEAST_PRICE)


@inner
def _carried(best: Array, owners: Array, prices: Array, n_uavs: int) -> float:
    """The most that the slots can carry at these prices."""
    tops, carried = np.empty(n_uavs), 0.0
    for slot in range(len(best)):
        tops[:] = 0
        for user in range(len(prices)):
            uav = owners[slot, user]
            tops[uav] = max(tops[uav], prices[user] * best[slot, user])
        carried += tops.sum()
    return carried


@inner
def _promise(rates: Array, prices: Array, carried: float, shape: int, needs: Array) -> None:
    """The dual's value, as rates: it errs only by the square of the prices' error."""
    if shape == FAIR:
        rates[:] = carried / len(prices) / prices
    elif shape == DATA:
        rates[:] = needs * min((carried + (needs * (1 - prices)).sum()) / needs.sum(), 1.0)
    else:
        rates[:] = carried / prices.sum()
