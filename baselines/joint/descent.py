"""The local optimiser: places, powers and prices all take a step after each measurement."""

from typing import NamedTuple

import numpy as np

from baselines.joint import lanes
from baselines.joint.kernels import compiled, inner
from baselines.joint.lanes import Lanes, if_less, larger, smaller, spread, sqrt
from baselines.joint.radio import BENEFIT, CONTESTED, CURVATURE, HARM, RATE, TINY, measure
from baselines.joint.site import EAST, NORTH, POWER, Site
from uav_env.arrays import Array

# Per slot and UAV, east and north of each: the tension in the next move, and the last step.
TENSION, STEP = 0, 2
PIVOT, SWAY = 4, 5  # scratch space of the tridiagonal solver
T = np.array([17, 6, 0.2, 0.25, 0.18, 1.0, 1, 0.17, 1.55, 2, 0.42, 7, 0.85, 0.43])


class Pool(NamedTuple):
    """Candidate flights, each with its users' prices and the max-min rate that it promises."""

    flights: Array  # (count, slots, uavs, 3)
    prices: Array  # (count, users)
    rates: Array  # (count,), in nats

    def take(self, rows: Array) -> "Pool":
        return Pool(*(part[rows] for part in self))

    def best(self, count: int) -> "Pool":
        return self.take(np.argsort(-self.rates, kind="stable")[:count])


class Stage(NamedTuple):
    """A number of steps, over which the schedule sharpens."""

    steps: int
    first_sharpness: float
    last_sharpness: float


def descend(site: Site, flights: Array, prices: Array, stage: Stage) -> Pool:
    """Improve each flight on its own. The flight limits hold nearly, not exactly."""
    count = len(flights)
    packed = lanes.pack(flights), lanes.pack(prices), lanes.pack(np.zeros(count))
    _descend(site, *packed, stage.steps, float(stage[1]), float(stage[2]), T)
    flights, prices, rates = (lanes.unpack(part, count) for part in packed)
    return Pool(flights, prices, np.where(np.isfinite(rates), rates, -np.inf))


@compiled
def _descend(
    site: Site,
    packed_flights: Array,
    packed_prices: Array,
    packed_rates: Array,
    steps: int,
    first_sharpness: float,
    last_sharpness: float,
    T: Array,
) -> None:
    n_slots, n_users, n_uavs = len(site.users), len(site.had), site.n_uavs
    links, slopes = lanes.zeros((n_users, n_uavs, 6)), lanes.zeros((n_slots, n_uavs, 5))
    served, rates = lanes.zeros((n_users, 2)), lanes.over(packed_rates)
    for batch in range(len(rates)):
        flight, prices = lanes.over(packed_flights[batch]), lanes.over(packed_prices[batch])
        chain, drifts = lanes.zeros((n_slots, n_uavs, 6)), lanes.zeros((n_users, 3))
        for user in range(n_users):
            drifts[user, 2] = spread(1)
        for step in range(steps + 1):
            progress = min(1.0, 1.25 * step / max(steps, 1))
            sharpness = first_sharpness * (last_sharpness / first_sharpness) ** progress
            measure(site, flight, prices, drifts, sharpness, links, slopes, served)
            if step < steps:
                calm = min(1.0, T[9] * 5 * (1 - step / steps) + 0.1)
                _step_places(site, flight, slopes, chain, calm, T)
                _step_powers(flight, slopes, min(1e-3 / site.snr, 1e-3), T)
                _step_prices(prices, served, drifts, sharpness, T)
        rates[batch] = _promise(site, flight, prices, served, chain, T)


@inner
def _step_prices(prices: Array, served: Array, drifts: Array, sharpness: float, T: Array) -> None:
    """A diagonal Newton step with momentum, in log prices: who lags gets dearer."""
    mean, total, most = spread(TINY), spread(0), min(T[11] / sharpness, 0.3)
    for user in range(len(prices)):
        mean += prices[user] * served[user, RATE]
    for user in range(len(prices)):
        response = sharpness * served[user, CONTESTED] + T[8] * mean
        lag = mean - served[user, RATE]
        drift = (
            T[5] * lag
            + T[10] * (lag - drifts[user, 1]) * (1 - sharpness * served[user, CONTESTED] / response)
        ) / response + T[7] * drifts[user, 0]
        drifts[user, 1] = lag
        drifts[user, 2] = smaller(larger(1 + T[12] * lag / mean, 1 / (1 + T[13])), 1 + T[13])
        drift = smaller(larger(drift, -most), most)
        drifts[user, 0] = drift
        prices[user] = larger(prices[user] * (1 + drift), 1e-9)
        total += prices[user]
    for user in range(len(prices)):
        prices[user] /= total


@inner
def _step_powers(flight: Array, slopes: Array, least: float, T: Array) -> None:
    """Scale each power by a damped benefit / harm, then all alike until one is full."""
    n_slots, n_uavs, _ = flight.shape
    for slot in range(n_slots):
        highest = spread(TINY)
        for uav in range(n_uavs):
            benefit, harm = slopes[slot, uav, BENEFIT] + TINY, slopes[slot, uav, HARM] + TINY
            power = flight[slot, uav, POWER] * ((benefit + T[4] * harm) / (harm + T[4] * benefit))
            flight[slot, uav, POWER] = smaller(power, 1)
            highest = larger(highest, flight[slot, uav, POWER])
        for uav in range(n_uavs):
            flight[slot, uav, POWER] = larger(flight[slot, uav, POWER] / highest, least)


@inner
def _step_places(
    site: Site, flight: Array, slopes: Array, chain: Array, calm: float, T: Array
) -> None:
    """One ADMM step on a quadratic model of the rates, under the speed limit.

    A flight is a chain whose links cannot stretch. Solving for all of it at once carries a pull
    from end to end in one step, which a penalty on speed would take hundreds to do.
    """
    n_slots, n_uavs, _ = flight.shape
    last, typical = n_slots - 1, spread(TINY)
    for slot in range(n_slots):
        for uav in range(n_uavs):
            typical += slopes[slot, uav, CURVATURE]
    typical *= 1 / (n_slots * n_uavs)
    stiffness = typical * (T[0] / min(max(site.reach, 0.01), 3.0) / calm)
    give = 1 / stiffness

    # From here on, forces and curvatures are in units of the stiffness.
    for slot in range(n_slots):
        for uav in range(n_uavs):
            curvature = (T[1] * slopes[slot, uav, CURVATURE] + T[2] * typical) * give
            slopes[slot, uav, CURVATURE] = curvature
            for axis in (EAST, NORTH):
                momentum = T[3] * curvature * chain[slot, uav, STEP + axis]
                slopes[slot, uav, axis] = slopes[slot, uav, axis] * give + momentum
            for other in range(uav):
                east = flight[slot, uav, EAST] - flight[slot, other, EAST] + 1e-5
                north = flight[slot, uav, NORTH] - flight[slot, other, NORTH]
                push = larger(site.gap / sqrt(east * east + north * north + 1e-12) - 1, 0)
                for each, sign in ((uav, 1.0), (other, -1.0)):
                    slopes[slot, each, EAST] += sign * push * east
                    slopes[slot, each, NORTH] += sign * push * north
                    slopes[slot, each, CURVATURE] += if_less(0, push, 2, 0)
    for slot in range(last):
        for uav in range(n_uavs):
            held_east = chain[slot, uav, TENSION + EAST] * give
            held_north = chain[slot, uav, TENSION + NORTH] * give
            east = flight[slot + 1, uav, EAST] - flight[slot, uav, EAST] + held_east
            north = flight[slot + 1, uav, NORTH] - flight[slot, uav, NORTH] + held_north
            excess = larger(1 - site.reach / sqrt(east * east + north * north + TINY), 0)
            for axis, move, held in ((EAST, east, held_east), (NORTH, north, held_north)):
                chain[slot, uav, TENSION + axis] = excess * move * stiffness
                pull = 2 * excess * move - held
                slopes[slot, uav, axis] += pull
                slopes[slot + 1, uav, axis] -= pull
    _solve_chain(slopes, chain, len(site.ends) == 0)
    for slot in range(n_slots):
        for uav in range(n_uavs):
            for axis in (EAST, NORTH):
                flight[slot, uav, axis] += chain[slot, uav, STEP + axis]


@inner
def _solve_chain(slopes: Array, chain: Array, free: bool) -> None:
    """Solve (curvature + the chain's Laplacian) x step = force, by Thomas's algorithm.

    The ends are held first. If they are `free` they then move as one, and SWAY is how far each
    slot follows them.
    """
    n_slots, n_uavs, _ = chain.shape
    last = n_slots - 1
    for uav in range(n_uavs):
        for slot in (0, last):
            chain[slot, uav, STEP + EAST] = chain[slot, uav, STEP + NORTH] = spread(0)
            chain[slot, uav, PIVOT], chain[slot, uav, SWAY] = spread(0), spread(1)
    for slot in range(1, last):
        for uav in range(n_uavs):
            pivot = 1 / (slopes[slot, uav, CURVATURE] + 2 - chain[slot - 1, uav, PIVOT])
            chain[slot, uav, PIVOT] = pivot
            chain[slot, uav, SWAY] = pivot * larger(chain[slot - 1, uav, SWAY], 1e-12)
            for axis in (EAST, NORTH):
                force = slopes[slot, uav, axis] + chain[slot - 1, uav, STEP + axis]
                chain[slot, uav, STEP + axis] = pivot * force
    for slot in range(last - 1, 0, -1):
        for uav in range(n_uavs):
            for part in (STEP + EAST, STEP + NORTH, SWAY):
                chain[slot, uav, part] += chain[slot, uav, PIVOT] * chain[slot + 1, uav, part]
    if not free:
        return
    for uav in range(n_uavs):
        slack = larger(2 - chain[1, uav, SWAY] - chain[last - 1, uav, SWAY], 0)
        curvature = slopes[0, uav, CURVATURE] + slopes[last, uav, CURVATURE] + slack
        for axis in (EAST, NORTH):
            force = slopes[0, uav, axis] + slopes[last, uav, axis]
            force += chain[1, uav, STEP + axis] + chain[last - 1, uav, STEP + axis]
            shift = force / curvature
            for slot in range(n_slots):
                chain[slot, uav, STEP + axis] += shift * chain[slot, uav, SWAY]


@inner
def _promise(
    site: Site, flight: Array, prices: Array, served: Array, chain: Array, T: Array
) -> Lanes:
    """The max-min rate to expect once the users are level and the speed limit holds.

    That is the Lagrangian, less a second-order charge for users who are not level yet.
    """
    n_slots, n_uavs, _ = flight.shape
    mean, uneven, overdrawn = spread(TINY), spread(0), spread(0)
    for user in range(len(prices)):
        mean += prices[user] * served[user, RATE]
    for user in range(len(prices)):
        lag = 1 - served[user, RATE] / mean
        uneven += prices[user] * lag * lag * mean / (served[user, RATE] + TINY)
    for slot in range(n_slots - 1):
        for uav in range(n_uavs):
            east = flight[slot + 1, uav, EAST] - flight[slot, uav, EAST]
            north = flight[slot + 1, uav, NORTH] - flight[slot, uav, NORTH]
            excess = sqrt(east * east + north * north) - site.reach
            east, north = chain[slot, uav, TENSION + EAST], chain[slot, uav, TENSION + NORTH]
            overdrawn += excess * sqrt(east * east + north * north)
    return (mean - overdrawn * (1 / n_slots)) / (1 + T[6] * uneven)
