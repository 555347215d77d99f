"""The local optimiser: places, powers and prices all take a step after each measurement."""

from typing import NamedTuple

import numpy as np

from baselines.joint.fuel import DUTY, FIRST_DUTY, TANKS, TOLL, overspent, read_tanks, step_tolls
from baselines.joint.places import CHAIN, confine_heights, overdraft, step_heights, step_places
from baselines.joint.prices import priced_rate, promise, step_prices
from baselines.joint.radio import (
    ACCOUNTS,
    BENEFIT,
    DRIFT,
    HARM,
    PRICE,
    SLOPES,
    TINY,
    WEIGHT,
    link_columns,
    measure,
)
from baselines.joint.scaled import HEIGHT, POWER, Site
from uav_env.base import simd
from uav_env.base.arrays import Array
from uav_env.base.compiling import inner, threaded
from uav_env.base.simd import SimdBatch, if_less, larger, smaller, spread
from uav_env.model.objectives.kinds import DATA, SUM
from uav_env.model.vehicle.rotary_wing import HOVER_W

N_ACCOUNTS, N_CHAIN, N_SLOPES, N_TANKS = map(len, (ACCOUNTS, CHAIN, SLOPES, TANKS))


class Pool(NamedTuple):
    """Candidate flights, each with its prices and the value of the target that it promises."""

    flights: Array  # (count, slots, uavs, columns)
    prices: Array  # (count, users + uavs): the users' prices, and then the batteries' duties
    rates: Array  # (count,), in nats

    def take(self, rows: Array) -> "Pool":
        return Pool(*(part[rows] for part in self))

    def best(self, count: int) -> "Pool":
        return self.take(np.argsort(-self.rates, kind="stable")[:count])


class Stage(NamedTuple):
    """A number of steps, over which the shares sharpen.

    A `final` stage keeps each flight's best step by what its shares reach as they are.
    """

    steps: int
    first_sharpness: float
    last_sharpness: float
    final: bool = False
    blur: int = 0  # which of a terrain's tables it uses


def first_prices(site: Site, count: int) -> Array:
    shape, terms, _ = site.target
    prices = terms if shape == SUM else np.full(len(terms), 1 if shape == DATA else 1 / len(terms))
    return np.tile(np.r_[prices, np.full(site.n_uavs, FIRST_DUTY)], (count, 1))


def descend(site: Site, flights: Array, prices: Array, stage: Stage) -> Pool:
    """Improve each flight on its own. The flight limits then hold nearly, but not exactly."""
    count, site = len(flights), site._replace(terrain=site.terrain and site.terrain.at(stage.blur))
    packed = simd.pack(flights), simd.pack(prices), simd.pack(np.zeros(count))
    ramp = np.linspace(0, 1.25, stage.steps + 1).clip(max=1)
    sharpness = stage.first_sharpness * (stage.last_sharpness / stage.first_sharpness) ** ramp
    _descend(site, sharpness, stage.final, *packed)
    return Pool(*(simd.unpack(part, count) for part in packed))


@threaded
def _descend(
    site: Site, sharpness: Array, final: bool, all_flights: Array, all_prices: Array, rates: Array
) -> None:
    n_slots, n_users, n_uavs = len(site.users), len(site.had), site.n_uavs
    flight, climbs = (
        simd.zeros((n_slots, n_uavs, all_flights.shape[3])),
        all_flights.shape[3] > HEIGHT,
    )
    links = simd.zeros((n_users, n_uavs, link_columns(site)))
    slopes = simd.zeros((n_slots, n_uavs, N_SLOPES))
    lifts = simd.zeros((n_slots * climbs, n_uavs, N_SLOPES))
    accounts, promised = simd.zeros((n_users, N_ACCOUNTS)), simd.over(rates)
    steps, thrift = len(sharpness) - 1, site.target.thrift
    for batch in range(len(rates)):
        kept, prices = simd.over(all_flights[batch]), simd.over(all_prices[batch])
        chain, tanks = simd.zeros((n_slots, n_uavs, N_CHAIN)), simd.zeros((n_uavs, N_TANKS))
        hoist = simd.zeros((n_slots * climbs, n_uavs, N_CHAIN))
        _copy_where(spread(1), kept, flight)
        if climbs:
            confine_heights(site, flight)
        for user in range(n_users):
            accounts[user, PRICE] = accounts[user, WEIGHT] = prices[user]
            accounts[user, DRIFT] = spread(0)
        for uav in range(n_uavs):
            tanks[uav, DUTY] = prices[n_users + uav]
        promised[batch] = spread(-1e30)
        for step in range(steps + 1):
            measure(site, flight, sharpness[step], accounts, slopes, links)
            total_j = read_tanks(site, flight, tanks) if site.fuel.counts else spread(1)
            if step == steps or (final and 2 * step > steps):
                owed = overdraft(site, flight, chain, hoist)
                if site.fuel.counts:
                    owed += priced_rate(accounts) * overspent(tanks, final)
                rate = promise(site.target, accounts, owed, final)
                if thrift:
                    rate *= (n_uavs * HOVER_W * site.fuel.span_s / total_j) ** thrift
                gain = rate - promised[batch]  # a flight gone NaN never gains
                _copy_where(gain, flight, kept)
                promised[batch] = if_less(0, gain, rate, promised[batch])
                for at in range(n_users + n_uavs):
                    price = accounts[at, PRICE] if at < n_users else tanks[at - n_users, DUTY]
                    prices[at] = if_less(0, gain, price, prices[at])
            if step == steps:
                break
            strictness = 1 / min(10 * (1 - step / steps) + 0.1, 1)  # rises in the last tenth
            if site.fuel.counts:
                step_tolls(site, tanks, n_slots * priced_rate(accounts), total_j, sharpness[step])
            if climbs:
                step_heights(site, flight, slopes, sharpness[step], strictness, tanks, lifts, hoist)
            step_places(site, flight, slopes, sharpness[step], strictness, tanks, chain)
            step_powers(site, flight, slopes, tanks)
            step_prices(site.target, accounts, sharpness[step])


@inner
def _copy_where(gain: SimdBatch, source: Array, target: Array) -> None:
    """Copy the flights whose gain is positive."""
    for slot in range(len(source)):
        for uav in range(source.shape[1]):
            for column in range(source.shape[2]):
                new, old = source[slot, uav, column], target[slot, uav, column]
                target[slot, uav, column] = if_less(0, gain, new, old)


@inner
def step_powers(site: Site, flight: Array, slopes: Array, tanks: Array) -> None:
    """Scale each power by benefit / harm, at most fourfold, then all alike until one is full.

    Only a radio that costs much beside the rotors may be better off with none at full.
    """
    silence = 1e-3 / max(site.snr, 1.0)  # too low to interfere, but with a slope to return by
    radio_j = site.fuel.radio_w * site.fuel.span_s / (len(flight) - 1)
    is_dear = site.fuel.counts and site.fuel.radio_w > 0.005 * HOVER_W
    for slot in range(len(flight)):
        highest = spread(1 if is_dear else TINY)
        for uav in range(site.n_uavs):
            benefit, harm = slopes[slot, uav, BENEFIT] + TINY, slopes[slot, uav, HARM] + TINY
            if is_dear:
                harm += tanks[uav, TOLL] * radio_j * flight[slot, uav, POWER]
            factor = (4 * benefit + harm) / (4 * harm + benefit)
            flight[slot, uav, POWER] = smaller(factor * flight[slot, uav, POWER], 1)
            highest = larger(highest, flight[slot, uav, POWER])
        for uav in range(site.n_uavs):
            flight[slot, uav, POWER] = larger(flight[slot, uav, POWER] / highest, silence)
