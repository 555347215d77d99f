"""The local optimiser: places, powers and prices all take a step after each measurement."""

from typing import NamedTuple

import numpy as np

from baselines.joint import lanes
from baselines.joint.lanes import Lanes, if_less, larger, smaller, spread
from baselines.joint.places import CHAIN, overdraft, step_places
from baselines.joint.radio import (
    ACCOUNTS,
    BENEFIT,
    CONTESTED,
    DRIFT,
    HARM,
    LINKS,
    PRICE,
    RATE,
    SLOPES,
    TINY,
    WEIGHT,
    measure,
)
from baselines.joint.site import POWER, Site
from uav_env.arrays import Array
from uav_env.compiling import inner, threaded

N_ACCOUNTS, N_CHAIN, N_LINKS, N_SLOPES = map(len, (ACCOUNTS, CHAIN, LINKS, SLOPES))


class Pool(NamedTuple):
    """Candidate flights, each with its users' prices and the max-min rate that it promises."""

    flights: Array  # (count, slots, uavs, 3)
    prices: Array  # (count, users), each row summing to 1
    rates: Array  # (count,), in nats

    def take(self, rows: Array) -> "Pool":
        return Pool(*(part[rows] for part in self))

    def best(self, count: int) -> "Pool":
        return self.take(np.argsort(-self.rates, kind="stable")[:count])


class Stage(NamedTuple):
    """A number of steps, over which the shares sharpen.

    A `final` stage keeps each flight's best step by its worst user's rate.
    """

    steps: int
    first_sharpness: float
    last_sharpness: float
    final: bool = False


def descend(site: Site, flights: Array, prices: Array, stage: Stage) -> Pool:
    """Improve each flight on its own. The flight limits then hold nearly, but not exactly."""
    count = len(flights)
    packed = lanes.pack(flights), lanes.pack(prices), lanes.pack(np.zeros(count))
    ramp = np.linspace(0, 1.25, stage.steps + 1).clip(max=1)
    sharpness = stage.first_sharpness * (stage.last_sharpness / stage.first_sharpness) ** ramp
    _descend(site, sharpness, stage.final, *packed)
    return Pool(*(lanes.unpack(part, count) for part in packed))


@threaded
def _descend(
    site: Site, sharpness: Array, final: bool, all_flights: Array, all_prices: Array, rates: Array
) -> None:
    n_slots, n_users, n_uavs = len(site.users), len(site.had), site.n_uavs
    flight = lanes.zeros((n_slots, n_uavs, 3))
    links = lanes.zeros((n_users, n_uavs, N_LINKS))
    slopes = lanes.zeros((n_slots, n_uavs, N_SLOPES))
    accounts, promised = lanes.zeros((n_users, N_ACCOUNTS)), lanes.over(rates)
    steps = len(sharpness) - 1
    for batch in range(len(rates)):
        kept, prices = lanes.over(all_flights[batch]), lanes.over(all_prices[batch])
        chain = lanes.zeros((n_slots, n_uavs, N_CHAIN))
        _copy_where(spread(1), kept, flight)
        for user in range(n_users):
            accounts[user, PRICE] = accounts[user, WEIGHT] = prices[user]
            accounts[user, DRIFT] = spread(0)
        promised[batch] = spread(-1)
        for step in range(steps + 1):
            measure(site, flight, sharpness[step], accounts, slopes, links)
            if step == steps or (final and 2 * step > steps):
                rate = _promise(accounts, overdraft(site, flight, chain), final)
                gain = rate - promised[batch]  # a flight gone NaN never gains
                _copy_where(gain, flight, kept)
                promised[batch] = if_less(0, gain, rate, promised[batch])
                for user in range(n_users):
                    prices[user] = if_less(0, gain, accounts[user, PRICE], prices[user])
            if step == steps:
                break
            strictness = 1 / min(10 * (1 - step / steps) + 0.1, 1)  # rises in the last tenth
            step_places(site, flight, slopes, sharpness[step], strictness, chain)
            _step_powers(site, flight, slopes)
            _step_prices(accounts, sharpness[step])


@inner
def _copy_where(gain: Lanes, source: Array, target: Array) -> None:
    """Copy the flights whose gain is positive."""
    for slot in range(len(source)):
        for uav in range(source.shape[1]):
            for column in range(3):
                new, old = source[slot, uav, column], target[slot, uav, column]
                target[slot, uav, column] = if_less(0, gain, new, old)


@inner
def _step_powers(site: Site, flight: Array, slopes: Array) -> None:
    """Scale each power by benefit / harm, at most fourfold, then all alike until one is full."""
    silence = 1e-3 / max(site.snr, 1.0)  # too low to interfere, but with a slope to return by
    for slot in range(len(flight)):
        highest = spread(TINY)
        for uav in range(site.n_uavs):
            benefit, harm = slopes[slot, uav, BENEFIT] + TINY, slopes[slot, uav, HARM] + TINY
            factor = (4 * benefit + harm) / (4 * harm + benefit)
            flight[slot, uav, POWER] = smaller(factor * flight[slot, uav, POWER], 1)
            highest = larger(highest, flight[slot, uav, POWER])
        for uav in range(site.n_uavs):
            flight[slot, uav, POWER] = larger(flight[slot, uav, POWER] / highest, silence)


@inner
def _mean_rate(accounts: Array) -> Lanes:
    mean = spread(TINY)
    for user in range(len(accounts)):
        mean += accounts[user, PRICE] * accounts[user, RATE]
    return mean


@inner
def _step_prices(accounts: Array, sharpness: float) -> None:
    """A damped, diagonal Newton step in log prices: who lags gets dearer.

    Who lags also pulls harder than its price, as in an augmented Lagrangian. Without that, prices
    and hovering times chase each other in circles.
    """
    mean, total, most = _mean_rate(accounts), spread(0), min(6 / sharpness, 0.3)
    for user in range(len(accounts)):
        response = 1.1 * sharpness * accounts[user, CONTESTED] + 2 * mean
        change = (mean - accounts[user, RATE]) / response + 0.25 * accounts[user, DRIFT]
        change = smaller(larger(change, -most), most)
        accounts[user, DRIFT] = change
        accounts[user, PRICE] = larger(accounts[user, PRICE] * (1 + change), 1e-9)
        total += accounts[user, PRICE]
    for user in range(len(accounts)):
        accounts[user, PRICE] /= total
        urgency = larger(2 - accounts[user, RATE] / mean, 0.5)
        accounts[user, WEIGHT] = accounts[user, PRICE] * urgency


@inner
def _promise(accounts: Array, owed: Lanes, final: bool) -> Lanes:
    """The max-min rate to expect of a flight that `owed` some of its rates to speeding.

    If it is not `final`, its users can still be levelled. Then that is the Lagrangian, less a
    second-order charge for the levelling.
    """
    mean, uneven = _mean_rate(accounts), spread(0)
    worst = mean
    for user in range(len(accounts)):
        rate = accounts[user, RATE]
        worst = smaller(worst, rate)
        uneven += accounts[user, PRICE] * (1 - rate / mean) * (mean - rate) / (rate + TINY)
    return worst - 2 * larger(owed, 0) if final else (mean - owed) / (1 + uneven)
