"""The best shares for a flight whose links are known, by any objective and on any link."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from baselines.errors import SolverError
from baselines.scheduling import demands, uplink
from baselines.scheduling.lp import GAP, Terms, best_for, best_shares
from baselines.scheduling.programme import Backhauled
from uav_env import Plan, Scenario
from uav_env.base.arrays import Array
from uav_env.model.network.backhaul import Buffers, Capacity
from uav_env.model.network.budget import LinkBudget
from uav_env.model.objectives import Objective
from uav_env.model.objectives.kinds import CUSTOM, DATA, FAIR, LEVEL, SUM

ROUNDS = 40  # of LPs at most, where one is not exact
SETTLED = 0.008  # once no user's data moves by more, their logarithms are exact to about 1e-6
STATIONS_GAP, ROUGH_ROUNDS = 1e-4, 3
LEAST_RADIUS, LEAST_GAIN = 1e-4, 1e-7


class Allocation(NamedTuple):
    """The powers and shares of some slots, and the users' prices if an LP has found them."""

    power_w: Array  # (slots, uavs)
    shares: Array  # (slots, servers, users)
    prices: Array | None = None


@dataclass(frozen=True)
class Horizon:
    """The scheduling problem of the slots that are still to come."""

    scenario: Scenario
    objective: Objective
    budget: LinkBudget
    delivered: Array  # (users,): data from earlier slots
    energy_j: float  # of the whole period
    buffers: Buffers
    is_rough: bool = False  # whether a large LP may stop short of its optimum

    @classmethod
    def of(cls, plan: Plan, is_rough: bool = False) -> Self:
        scenario, energy_j = plan.scenario, float(plan.energies_j.sum())
        objective, delivered = Objective(scenario, plan.objective), np.zeros(scenario.n_users)
        buffers = scenario.model.ground.backhaul.first_buffers()
        return cls(scenario, objective, plan.link_budget(), delivered, energy_j, buffers, is_rough)

    @cached_property
    def snrs(self) -> Array:
        """At the users' or the UAVs' full power."""
        return np.asarray(self.budget.gains * (self.scenario.max_power_w / self.scenario.noise_w))

    @cached_property
    def past_data(self) -> Array:
        """What each user has had, or will get from what is aboard the UAVs."""
        return np.asarray(self.delivered + self._deliverable.aboard.sum(axis=0))

    @cached_property
    def capacity(self) -> Capacity | None:
        if (backhaul_rates := self.budget.backhaul_rates) is None:
            return None
        return self.scenario.model.ground.backhaul.capacity(backhaul_rates, self._deliverable)

    @property
    def _deliverable(self) -> Buffers:
        backhaul_rates = self.budget.backhaul_rates
        return self.buffers if backhaul_rates is None else self.buffers.deliverable(backhaul_rates)

    def terms(self, link_rates: Array) -> Terms:
        """For an LP on these rates. Stations make ties by the thousand, which are slow to break."""
        has_stations = bool(self.scenario.model.ground.stations.serving.size)
        return Terms(
            backhauled=self.capacity and Backhauled(self.capacity, link_rates),
            uses_spare_time=has_stations,
            gap=STATIONS_GAP if has_stations else GAP,
            most_rounds=ROUGH_ROUNDS if self.is_rough else None,
        )

    def link_rates(self, power_w: Array) -> Array:
        """Before any shares are set. Where the rates depend on those, a downlink's stand in."""
        return np.asarray(self.budget.rates(power_w))

    def data(self, allocation: Allocation) -> Array:
        offered = allocation.shares * self.budget.rates(allocation.power_w, allocation.shares)
        if (backhaul_rates := self.budget.backhaul_rates) is None:
            return np.asarray(self.delivered + offered.sum(axis=(0, 1)))
        delivery = self.scenario.model.ground.backhaul.delivery(
            offered, backhaul_rates, self.buffers
        )
        return np.asarray(self.delivered + delivery.rates.sum(axis=0))

    def worth(self, data: Array) -> Array:
        """The scores of data (..., users)."""
        return self.objective.values(data / self.scenario.n_slots, self.energy_j)

    def sensitivity(self, data: Array) -> float:
        """How much of the score hangs on the data, whatever constant the objective adds."""
        with np.errstate(invalid="ignore"):
            loss = self.worth(data) - self.worth(data / 2)
        return 2 * abs(float(np.nan_to_num(loss, posinf=0, neginf=0)))

    def value(self, allocation: Allocation) -> float:
        return float(np.nan_to_num(self.worth(self.data(allocation)), nan=-np.inf))


def scheduled(plan: Plan, is_rough: bool = False) -> Plan:
    """The plan with the best shares for its objective.

    On a shared uplink or for a custom objective they are a local optimum, and no worse than
    the plan's.
    """
    horizon, given = (
        Horizon.of(plan, is_rough),
        Allocation(plan.power_w.clip(0), plan.server_shares.clip(0)),
    )
    allocation = first_allocation(horizon, given.power_w)
    if needs_ascent(horizon):
        booked = max(given.shares.sum(axis=axis).max() for axis in (1, 2))
        given = given._replace(shares=given.shares / max(booked, 1))
        is_given_better = horizon.value(given) > horizon.value(allocation)
        starts = [allocation, given] if is_given_better else [allocation]
        allocation = max((improved(horizon, start) for start in starts), key=horizon.value)
    return plan.with_server_shares(allocation.shares)


def revised(horizon: Horizon, allocation: Allocation, rounds: int) -> Allocation:
    """Shares for a new horizon: the best, or if that `needs_ascent`, `rounds` on from these."""
    if needs_ascent(horizon):
        return improved(horizon, allocation, rounds)
    return first_allocation(horizon, allocation.power_w, allocation.prices)


def needs_ascent(horizon: Horizon) -> bool:
    """Whether one LP is not exact, so that `improved` has something to gain."""
    return horizon.scenario.model.network.shares_interfere or horizon.objective.shape == CUSTOM


def first_allocation(horizon: Horizon, power_w: Array, prices: Array | None = None) -> Allocation:
    """The best shares on `link_rates`; for a custom objective, the best of three guesses."""
    rates, past_data = horizon.link_rates(power_w), horizon.past_data
    shares, servers = np.zeros(rates.shape), _useful_servers(rates, horizon.scenario.n_uavs)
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


def _useful_servers(rates: Array, n_uavs: int) -> Array:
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
        limits = horizon.budget.rates(power_w, allocation.shares), horizon.capacity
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
