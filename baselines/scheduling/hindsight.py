"""The best shares for a flight whose links are known, by any objective and on any link."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from baselines.errors import SolverError
from baselines.scheduling import demands, uplink
from baselines.scheduling.lp import best_for, best_shares
from uav_env import Plan, Scenario, link_rates
from uav_env.base.arrays import Array
from uav_env.model.objectives import Objective
from uav_env.model.objectives.kinds import CUSTOM, DATA, FAIR, LEVEL, SUM

ROUNDS = 40  # of LPs at most, where one is not exact
SETTLED = 0.008  # once no user's data moves by more, their logarithms are exact to about 1e-6
LEAST_RADIUS, LEAST_GAIN = 1e-4, 1e-7


class Radio(NamedTuple):
    """What the radios do in some slots, and the users' prices if an LP has found them."""

    power_w: Array  # (slots, uavs)
    shares: Array  # (slots, uavs, users)
    prices: Array | None = None


@dataclass(frozen=True)
class Outlook:
    """The slots that are still to be shared out. Data is a sum of share x rate over slots."""

    scenario: Scenario
    objective: Objective
    gains: Array  # (slots, uavs, users)
    had: Array  # (users,): data from earlier slots
    energy_j: float  # of the whole period

    @classmethod
    def of(cls, plan: Plan) -> Self:
        scenario, energy_j = plan.scenario, float(plan.energies_j.sum())
        objective = Objective(scenario, plan.objective)
        return cls(scenario, objective, plan.link_gains(), np.zeros(scenario.n_users), energy_j)

    @cached_property
    def snrs(self) -> Array:
        return self.gains * (self.scenario.max_power_w / self.scenario.noise_w)

    def link_rates(self, power_w: Array) -> Array:
        return free_rates(self.scenario, self.gains, power_w)

    def data(self, radio: Radio) -> Array:
        rates = self.scenario.model.network.rates(self.gains, radio.power_w, radio.shares)
        return np.asarray(self.had + (radio.shares * rates).sum(axis=(0, 1)))

    def worth(self, data: Array) -> Array:
        """The scores of data (..., users)."""
        return self.objective.values(data / self.scenario.n_slots, self.energy_j)

    def sensitivity(self, data: Array) -> float:
        """How much of the score hangs on the data, whatever constant the objective adds."""
        with np.errstate(invalid="ignore"):
            loss = self.worth(data) - self.worth(data / 2)
        return 2 * abs(float(np.nan_to_num(loss, posinf=0, neginf=0)))

    def value(self, radio: Radio) -> float:
        return float(np.nan_to_num(self.worth(self.data(radio)), nan=-np.inf))


def free_rates(scenario: Scenario, gains: Array, power_w: Array) -> Array:
    """Link rates before any shares are set. Where they depend on those, a downlink's stand in."""
    if scenario.model.network.shares_interfere:
        return link_rates(power_w[..., None] * gains, scenario.noise_w)
    return scenario.model.network.rates(gains, power_w, gains)


def scheduled(plan: Plan) -> Plan:
    """The plan with the best shares for its objective.

    On a shared uplink or by an objective of one's own they are a local optimum, and no worse than
    the plan's.
    """
    outlook, given = Outlook.of(plan), Radio(plan.power_w.clip(0), plan.shares.clip(0))
    radio = opening(outlook, given.power_w)
    if is_hard(outlook):
        booked = max(given.shares.sum(axis=axis).max() for axis in (1, 2))
        given = given._replace(shares=given.shares / max(booked, 1))
        starts = [radio, given] if outlook.value(given) > outlook.value(radio) else [radio]
        radio = max((improved(outlook, start) for start in starts), key=outlook.value)
    return plan.replace(shares=radio.shares)


def revised(outlook: Outlook, radio: Radio, rounds: int) -> Radio:
    """Shares for a new outlook: the best, or where that is hard, some `rounds` on from these."""
    if is_hard(outlook):
        return improved(outlook, radio, rounds)
    return opening(outlook, radio.power_w, radio.prices)


def is_hard(outlook: Outlook) -> bool:
    """Whether `opening` leaves something for `improved`."""
    return outlook.scenario.model.network.shares_interfere or outlook.objective.shape == CUSTOM


def opening(outlook: Outlook, power_w: Array, prices: Array | None = None) -> Radio:
    """The best shares on `Outlook.link_rates`; for an own objective, the best of three guesses."""
    rates, had = outlook.link_rates(power_w), outlook.had

    def data(radio: Radio) -> Array:
        return np.asarray(had + (radio.shares * rates).sum(axis=(0, 1)))

    def best(shape: int) -> Radio:
        if shape == LEVEL:
            return Radio(power_w, best_shares(rates, prices, had), prices)
        radio = Radio(power_w, np.zeros(rates.shape), prices)
        guess = had + rates.max(axis=(0, 1)) * min(rates.size / len(had) ** 2, len(rates))
        for _ in range(ROUNDS if shape == FAIR else 1):
            demand = _demand(outlook, shape, guess, 0)
            found = best_for(demand, rates, had, radio.prices, radio.shares > 0)
            radio, before = Radio(power_w, found.shares, found.prices), guess
            guess = np.maximum(data(radio), 1e-3 * before)
            if np.allclose(guess, before, rtol=SETTLED, atol=0):
                break
        return radio

    if outlook.objective.shape != CUSTOM:
        return best(outlook.objective.shape)
    guesses = [best(shape) for shape in (LEVEL, FAIR, SUM)]
    worths = outlook.worth(np.array([data(radio) for radio in guesses]))
    return guesses[np.nan_to_num(worths, nan=-np.inf).argmax()]


def mirrored(outlook: Outlook, radio: Radio) -> Radio:
    """A downlink's radios, with the powers that serve its users alike on the uplink."""
    full_w = outlook.scenario.max_power_w
    power = uplink.mirrored_powers(outlook.snrs, radio.power_w / full_w, radio.shares)
    return radio._replace(power_w=full_w * power)


def improved(
    outlook: Outlook, radio: Radio, rounds: int = ROUNDS, tune_power: bool = False
) -> Radio:
    """A trust-region ascent by LPs. `tune_power` frees a shared uplink's powers too."""
    value, radius = outlook.value(radio), 0.25
    least_gain = LEAST_GAIN * outlook.sensitivity(outlook.data(radio))
    for _ in range(rounds):
        try:
            trial, foreseen = _step(outlook, radio, radius, tune_power)
        except SolverError:  # a model so near its limits that rounding leaves it no solution
            trial, foreseen = radio, np.inf
        gain, hope = outlook.value(trial) - value, foreseen - value
        if gain > 0:
            radio, value = trial, value + gain
        radio = radio._replace(prices=trial.prices)
        kept = gain / hope if min(gain, hope) > least_gain else 0.0
        radius = min(radius * (1.5 if kept > 0.7 else 0.7 if kept > 0.2 else 0.35), 1.0)
        if radius < LEAST_RADIUS:
            break
    return radio


def _step(outlook: Outlook, radio: Radio, radius: float, tune_power: bool) -> tuple[Radio, float]:
    """The LP's choice near `radio`, and the value that it foresees."""
    data, shape, full_w = outlook.data(radio), outlook.objective.shape, outlook.scenario.max_power_w
    demand = None if shape == LEVEL else _demand(outlook, shape, data, radius)
    if demand is None or outlook.scenario.model.network.shares_interfere:
        prices = np.ones(len(data)) if radio.prices is None else radio.prices
        now = outlook.snrs, radio.power_w / full_w, radio.shares, outlook.had
        power, found = uplink.step(*now, demand, prices, radius, tune_power)
        trial = Radio(full_w * power if tune_power else radio.power_w, found.shares, found.prices)
    else:
        rates = outlook.link_rates(radio.power_w)
        found = best_for(demand, rates, outlook.had, radio.prices, radio.shares > 0)
        trial = Radio(radio.power_w, found.shares, found.prices)
    if shape == CUSTOM:  # it may want a user to have less than it could
        parts = (found.taken - outlook.had) / (outlook.data(trial) - outlook.had).clip(1e-300)
        less = trial._replace(shares=trial.shares * parts.clip(0, 1))
        trial = max(trial, less, key=outlook.value)
    return trial, float(outlook.worth(found.taken))


def _demand(outlook: Outlook, shape: int, data: Array, radius: float) -> demands.Demand:
    if shape == CUSTOM:
        return demands.sampled(outlook.worth, data, radius, outlook.had)
    most = outlook.had + np.log2(1 + outlook.snrs.max(axis=1)).sum(axis=0) + 1e-100
    if shape == FAIR:
        return demands.logarithms(np.where(data > 0, data, 1e-3 * most))
    if shape == DATA:
        return demands.capped(
            outlook.scenario.model.traffic.needed_rates * outlook.scenario.n_slots, most
        )
    return demands.total(most)
