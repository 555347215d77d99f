"""The local optimiser: positions, powers and prices all take a step after each gradient."""

from typing import NamedTuple

import numpy as np

from baselines.joint import energy, flight_step
from baselines.joint.energy import DUAL, FIRST_DUAL, N_BATTERY
from baselines.joint.flight_step import N_CHAIN, step_heights, step_positions, step_powers
from baselines.joint.gradients import N_PER_USER, N_SLOPES, PRICE, link_columns, measure
from baselines.joint.prices import estimate, priced_rate, set_prices, step_prices
from baselines.joint.scaled import HEIGHT, ScaledProblem
from uav_env.base import simd
from uav_env.base.arrays import Array
from uav_env.base.compiling import inner, threaded
from uav_env.base.simd import SimdBatch, if_less, spread
from uav_env.model.objectives.kinds import DATA, SUM
from uav_env.model.vehicle.rotary_wing import HOVER_W


class Pool(NamedTuple):
    """Candidate flights, each with its prices and its estimated value by the target."""

    flights: Array  # (count, slots, uavs, columns)
    prices: Array  # (count, users + uavs): the users' prices, and then the batteries'
    values: Array  # (count,), in nats

    def take(self, rows: Array) -> "Pool":
        return Pool(*(part[rows] for part in self))

    def best(self, count: int) -> "Pool":
        return self.take(np.argsort(-self.values, kind="stable")[:count])


class Annealing(NamedTuple):
    """A descent's number of steps, over which the soft maximum that gives the shares sharpens.

    A `final` one keeps each flight's best step by what its shares reach as they are.
    """

    steps: int
    first_sharpness: float
    last_sharpness: float
    final: bool = False
    blur: int = 0  # which of a gain map's tables it uses


def first_prices(problem: ScaledProblem, count: int) -> Array:
    """The prices (count, users + uavs) from which a new flight descends."""
    shape, terms, _ = problem.target
    equal_prices = np.full(len(terms), 1 if shape == DATA else 1 / len(terms))
    prices = terms if shape == SUM else equal_prices
    return np.tile(np.r_[prices, np.full(problem.n_uavs, FIRST_DUAL)], (count, 1))


def descend(problem: ScaledProblem, flights: Array, prices: Array, annealing: Annealing) -> Pool:
    """Improve each flight on its own. The flight limits then hold nearly, but not exactly."""
    count = len(flights)
    if problem.gain_map is not None:
        problem = problem._replace(gain_map=problem.gain_map.at(annealing.blur))
    packed = simd.pack(flights), simd.pack(prices), simd.pack(np.zeros(count))
    ramp = np.linspace(0, 1.25, annealing.steps + 1).clip(max=1)
    first, last = annealing.first_sharpness, annealing.last_sharpness
    _descend(problem, first * (last / first) ** ramp, annealing.final, packed)
    return Pool(*(simd.unpack(part, count) for part in packed))


@threaded
def _descend(problem: ScaledProblem, ramp: Array, final: bool, packed: tuple[Array, ...]) -> None:
    """Descend each SIMD batch of flights in place, with a step for each sharpness of the `ramp`."""
    all_flights, all_prices, values = packed
    n_slots, n_users, n_uavs = len(problem.users), len(problem.past_data), problem.n_uavs
    flight = simd.zeros((n_slots, n_uavs, all_flights.shape[3]))
    climbs, budget = all_flights.shape[3] > HEIGHT, problem.energy
    height_slots = n_slots if climbs else 0
    links = simd.zeros((n_users, n_uavs, link_columns(problem)))
    slopes = simd.zeros((n_slots, n_uavs, N_SLOPES))
    per_user, best_values = simd.zeros((n_users, N_PER_USER)), simd.over(values)
    steps, exponent = len(ramp) - 1, problem.target.energy_weight
    for batch in range(len(values)):
        kept, prices = simd.over(all_flights[batch]), simd.over(all_prices[batch])
        chain, batteries = simd.zeros((n_slots, n_uavs, N_CHAIN)), simd.zeros((n_uavs, N_BATTERY))
        height_chain = simd.zeros((height_slots, n_uavs, N_CHAIN))
        for_heights = simd.zeros((height_slots, n_uavs, N_SLOPES)), height_chain
        _copy_where(spread(1), kept, flight)
        if climbs:
            flight_step.confine_heights(problem, flight)
        set_prices(per_user, prices)
        for uav in range(n_uavs):
            batteries[uav, DUAL] = prices[n_users + uav]
        best_values[batch] = spread(-1e30)
        for step, sharpness in enumerate(ramp):
            measure(problem, flight, sharpness, per_user, slopes, links)
            total_j = energy.measure(problem, flight, batteries) if budget.counts else spread(1)
            if step == steps or (final and 2 * step > steps):
                penalty = flight_step.speed_penalty(problem, flight, chain, height_chain)
                if budget.counts:
                    penalty += priced_rate(per_user) * energy.battery_penalty(batteries, final)
                value = estimate(problem.target, per_user, penalty, final)
                if exponent:
                    value *= (n_uavs * HOVER_W * budget.span_s / total_j) ** exponent
                gain = value - best_values[batch]  # a flight gone NaN never gains
                _copy_where(gain, flight, kept)
                best_values[batch] = if_less(0, gain, value, best_values[batch])
                for at in range(n_users + n_uavs):
                    price = per_user[at, PRICE] if at < n_users else batteries[at - n_users, DUAL]
                    prices[at] = if_less(0, gain, price, prices[at])
            if step == steps:
                break
            strictness = 1 / min(10 * (1 - step / steps) + 0.1, 1)  # rises in the last tenth
            tuning = sharpness, strictness
            if budget.counts:
                priced_data = n_slots * priced_rate(per_user)
                energy.step_prices(problem, batteries, priced_data, total_j, sharpness)
            if climbs:
                step_heights(problem, flight, slopes, tuning, batteries, for_heights)
            step_positions(problem, flight, slopes, tuning, batteries, chain)
            step_powers(problem, flight, slopes, batteries)
            step_prices(problem.target, per_user, sharpness)


@inner
def _copy_where(gain: SimdBatch, source: Array, target: Array) -> None:
    """Copy the flights whose gain is positive."""
    for slot in range(len(source)):
        for uav in range(source.shape[1]):
            for column in range(source.shape[2]):
                new, old = source[slot, uav, column], target[slot, uav, column]
                target[slot, uav, column] = if_less(0, gain, new, old)
