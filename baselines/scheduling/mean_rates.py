"""The best shares for a flight whose links are known, by an objective of the mean rates."""

import numpy as np

from baselines.errors import SolverError
from baselines.scheduling import demands, uplink
from baselines.scheduling.horizon import Allocation, Horizon
from baselines.scheduling.lp import best_for, best_shares
from uav_env.base.arrays import Array
from uav_env.model.objectives.kinds import CUSTOM, DATA, FAIR, LEVEL, SUM

ROUNDS = 40  # of LPs at most, where one is not exact
SETTLED = 0.008  # once no user's data moves by more, their logarithms are exact to about 1e-6
LEAST_RADIUS, LEAST_GAIN = 1e-4, 1e-7


def needs_ascent(horizon: Horizon) -> bool:
    """Whether one LP is not exact, so that `improved` has something to gain."""
    return horizon.scenario.model.network.shares_interfere or horizon.objective.shape == CUSTOM


def first_allocation(horizon: Horizon, power_w: Array, prices: Array | None = None) -> Allocation:
    """The best shares on `link_rates`; for a custom objective, the best of three guesses."""
    rates, past_data = horizon.link_rates(power_w), horizon.past_data
    shares, servers = np.zeros(rates.shape), useful_servers(rates, horizon.scenario.n_uavs)
    rates = rates if servers.all() else rates[:, servers]
    terms = horizon.terms(rates)

    def data(allocation: Allocation) -> Array:
        return np.asarray(past_data + (allocation.shares * rates).sum(axis=(0, 1)))

    def best(shape: int) -> Allocation:
        if shape == LEVEL:
            return Allocation(power_w, best_shares(rates, prices, past_data, terms), prices)
        allocation = Allocation(power_w, np.zeros(rates.shape), prices)
        slots_each = min(rates.size / len(past_data) ** 2, len(rates))
        guess = past_data + rates.max(axis=(0, 1)) * slots_each
        for _ in range(ROUNDS if shape == FAIR else 1):
            demand = _demand(horizon, shape, guess, 0)
            kept = allocation.shares > 0
            found = best_for(demand, rates, past_data, allocation.prices, kept, terms)
            allocation, before = Allocation(power_w, found.shares, found.prices), guess
            guess = np.maximum(data(allocation), 1e-3 * before)
            if np.allclose(guess, before, rtol=SETTLED, atol=0):
                break
        return allocation

    if horizon.objective.shape != CUSTOM:
        chosen = best(horizon.objective.shape)
    else:
        guesses = [best(shape) for shape in (LEVEL, FAIR, SUM)]
        worths = horizon.worth(np.array([data(allocation) for allocation in guesses]))
        chosen = guesses[np.nan_to_num(worths, nan=-np.inf).argmax()]
    shares[:, servers] = chosen.shares
    return chosen._replace(shares=shares)


def useful_servers(rates: Array, n_uavs: int) -> Array:
    """A mask without the stations that no optimum needs.

    One of a user's K best stations is always free, since there are only K - 1 other users.
    """
    is_useful, (_, n_servers, n_users) = np.arange(rates.shape[1]) < n_uavs, rates.shape
    if n_servers > n_uavs:
        is_useful[n_uavs + np.argsort(-rates[:, n_uavs:], axis=1)[:, :n_users]] = True
    return is_useful


def polished(horizon: Horizon, allocation: Allocation, rounds: int = 24) -> Allocation:
    """From a flight's `first_allocation` to the best powers and shares for its mission."""
    model = horizon.scenario.model
    if model.network.shares_interfere and not model.ground.parts:  # from the powers of a downlink
        full_w = horizon.scenario.max_power_w
        power = uplink.mirrored_powers(horizon.snrs, allocation.power_w / full_w, allocation.shares)
        allocation = allocation._replace(power_w=full_w * power)
    if needs_ascent(horizon):
        return improved(horizon, allocation, rounds, tune_power=True)
    return allocation


def improved(
    horizon: Horizon, allocation: Allocation, rounds: int = ROUNDS, tune_power: bool = False
) -> Allocation:
    """A trust-region ascent by LPs. `tune_power` frees a shared uplink's powers too."""
    value, radius = horizon.value(allocation), 0.25
    least_gain = LEAST_GAIN * horizon.sensitivity(horizon.data(allocation))
    for _ in range(rounds):
        try:
            trial, foreseen = _step(horizon, allocation, radius, tune_power)
        except SolverError:  # a model so near its limits that rounding leaves it no solution
            trial, foreseen = allocation, np.inf
        gain, foreseen_gain = horizon.value(trial) - value, foreseen - value
        if gain > 0:
            allocation, value = trial, value + gain
        allocation = allocation._replace(prices=trial.prices)
        ratio = gain / foreseen_gain if min(gain, foreseen_gain) > least_gain else 0.0
        radius = min(radius * (1.5 if ratio > 0.7 else 0.7 if ratio > 0.2 else 0.35), 1.0)
        if radius < LEAST_RADIUS:
            break
    return allocation


def _step(
    horizon: Horizon, allocation: Allocation, radius: float, tune_power: bool
) -> tuple[Allocation, float]:
    """The LP's choice near `allocation`, and the value that it foresees."""
    data, shape = horizon.data(allocation), horizon.objective.shape
    power_w, full_w = allocation.power_w, horizon.scenario.max_power_w
    demand = None if shape == LEVEL else _demand(horizon, shape, data, radius)
    if demand is None or horizon.scenario.model.network.shares_interfere:
        prices = np.ones(len(data)) if allocation.prices is None else allocation.prices
        power, n_uavs = horizon.budget.server_power_w(power_w) / full_w, horizon.scenario.n_uavs
        now = horizon.snrs, power, allocation.shares, horizon.past_data
        rates = horizon.budget.rates(power_w, allocation.shares)
        limits = rates, horizon.bottlenecks(rates)
        tuned = n_uavs if tune_power else 0
        power, found = uplink.step(*now, demand, prices, radius, tuned, *limits)
        power_w = full_w * power[:, :n_uavs] if tune_power else power_w
    else:
        rates, kept = horizon.link_rates(power_w), allocation.shares > 0
        terms = horizon.terms(rates)
        found = best_for(demand, rates, horizon.past_data, allocation.prices, kept, terms)
    trial = Allocation(power_w, found.shares, found.prices)
    if shape == CUSTOM:  # it may want a user to have less than it could
        offered = (horizon.data(trial) - horizon.past_data).clip(1e-300)
        parts = (found.taken - horizon.past_data) / offered
        less = trial._replace(shares=trial.shares * parts.clip(0, 1))
        trial = max(trial, less, key=horizon.value)
    return trial, float(horizon.worth(found.taken))


def _demand(horizon: Horizon, shape: int, data: Array, radius: float) -> demands.Demand:
    if shape == CUSTOM:
        return demands.sampled(horizon.worth, data, radius, horizon.past_data)
    full_w = horizon.scenario.max_power_w
    loudest = horizon.budget.server_power_w(np.full((1, horizon.scenario.n_uavs), full_w)) / full_w
    snrs = (horizon.snrs * loudest[..., None]).max(axis=1)
    most = horizon.past_data + np.log2(1 + snrs).sum(axis=0) + 1e-100
    if shape == FAIR:
        return demands.logarithms(np.where(data > 0, data, 1e-3 * most))
    if shape == DATA:
        scenario = horizon.scenario
        return demands.capped(scenario.model.traffic.needed_rates * scenario.n_slots, most)
    return demands.total(most)
