"""The users' prices for many flights at once, far quicker than by LPs.

At the right prices, each UAV serves whoever has the best price x rate. Here a user is served only
by its best link of the slot, which keeps (11), and "best" is softened to a power.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from uav_env import Scenario
from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled, inner
from uav_env.model.objectives.kinds import DATA, FAIR, LEVEL, SUM

SQUARINGS = 5  # shares go as (price x rate) ** 32
ROUNDS = 20  # at each power on the way there
LEAST_PRICE = 1e-6
TINY = 1e-300
# Each user's best rate (slots, users), the UAV that gives it, and the number of UAVs.
_Links: TypeAlias = tuple[Array, Array, int]


class Priced(NamedTuple):
    """The solution of each flight's softened dual."""

    prices: Array  # (flights, users), of which the dearest is at most 1
    rates: Array  # (flights, users): mean rates whose score is the dual's value
    shares: Array  # (flights, uavs, users), of the first slot


def priced(scenario: Scenario, rates: Array, past_data: Array | None = None) -> Priced:
    """Price link `rates` (flights, slots, uavs, users) of a period's last slots, for its objective.

    `past_data` (flights, users) are the mean rates from earlier slots.
    """
    shape, needs = scenario.model.objective.shape, scenario.model.traffic.needed_rates
    flights, _, n_uavs, n_users = rates.shape
    each = flights, n_users
    found = Priced(np.ones(each), np.empty(each), np.zeros((flights, n_uavs, n_users)))
    past_data = np.zeros(each) if past_data is None else past_data
    _price(found, np.ascontiguousarray(rates, float), past_data, scenario.n_slots, shape, needs)
    return found


@compiled
def _price(
    found: Priced, rates: Array, past_data: Array, n_slots: int, shape: int, needs: Array
) -> None:
    flights, slots, n_uavs, n_users = rates.shape
    best, owners = np.empty((slots, n_users)), np.empty((slots, n_users), np.uint32)
    shares, per_user = np.empty((slots, n_users)), np.empty((3, n_users))
    links = best, owners, n_uavs
    for flight in range(flights):
        best[:], owners[:], per_user[:] = 0, 0, 0
        for slot in range(slots):
            for uav in range(n_uavs):
                for user in range(n_users):
                    if rates[flight, slot, uav, user] / n_slots > best[slot, user]:
                        best[slot, user] = rates[flight, slot, uav, user] / n_slots
                        owners[slot, user] = uav
        prices, per_best = found.prices[flight], 1 / (best.max() + TINY)
        if shape != SUM:  # in a sum, all prices are 1
            for squarings in range(1, SQUARINGS + 1):
                for _ in range(ROUNDS):
                    _share(shares, per_user, links, prices * per_best, squarings)
                    _adjust(prices, per_user, past_data[flight], shape, needs, 2**squarings)
        _share(shares[:1], per_user, links, prices * per_best, SQUARINGS)
        for user in range(n_users):
            found.shares[flight, owners[0, user], user] = shares[0, user]
        carried = _carried(links, prices) + (prices * past_data[flight]).sum()
        found.rates[flight] = dual_rates(prices, carried, shape, needs)


@inner
def _share(shares: Array, per_user: Array, links: _Links, prices: Array, squarings: int) -> None:
    """Fill in the shares, each user's data, and how much of that is contested."""
    best, owners, n_uavs = links
    booked, data, contested = np.empty(n_uavs), per_user[0], per_user[1]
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
    prices: Array, per_user: Array, past_data: Array, shape: int, needs: Array, power: int
) -> None:
    """A damped, diagonal Newton step in log prices, with momentum: who lags gets dearer."""
    data, contested, drift = per_user[0], per_user[1], per_user[2]
    worth = (prices * (past_data + data)).sum()
    level, dearest = worth / prices.sum(), 0.0
    for user in range(len(prices)):
        due = level if shape == LEVEL else needs[user]
        if shape == FAIR:
            due = worth / len(prices) / prices[user]
        lack = due - past_data[user] - data[user]
        response = 1.3 * power * contested[user] + (due if shape == FAIR else 0.05 * data[user])
        drift[user] = min(max(lack / (response + TINY) + 0.5 * drift[user], -2 / power), 2 / power)
        prices[user] *= np.exp(drift[user])
        if shape == DATA:  # no bit is worth more than 1
            prices[user] = min(prices[user], 1.0)
        dearest = max(dearest, prices[user])
    for user in range(len(prices)):
        prices[user] = max(prices[user] / (1.0 if shape == DATA else dearest), LEAST_PRICE)


@inner
def _carried(links: _Links, prices: Array) -> float:
    """The most that the slots can carry at these prices."""
    best, owners, n_uavs = links
    tops, carried = np.empty(n_uavs), 0.0
    for slot in range(len(best)):
        tops[:] = 0
        for user in range(len(prices)):
            uav = owners[slot, user]
            tops[uav] = max(tops[uav], prices[user] * best[slot, user])
        carried += tops.sum()
    return carried


@inner
def dual_rates(prices: Array, carried: float, shape: int, needs: Array) -> Array:
    """Rates whose score is the dual's value, if the sum of price x rate is at most `carried`.

    That bounds the best score, and errs only by the square of the prices' error.
    """
    if shape == FAIR:
        return carried / len(prices) / prices
    if shape == DATA:
        return needs * min((carried + (needs * (1 - prices)).sum()) / needs.sum(), 1.0)
    return np.full(len(prices), carried / prices.sum())
