"""The built-in objectives.

Those for which higher is better are functions of the users' mean rates and the energy spent. Those
for which lower is better are functions of a whole flight's `Outcome`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.formulas import gain_minimum, least_gain
from uav_env.model.keys import PaperKeys
from uav_env.model.outcome import Outcome

# An objective's shape tells the schedulers how a user's worth changes with the data it has had:
# only the lowest counts, all count alike, by the logarithm, up to a need, or as a function says.
LEVEL, SUM, FAIR, DATA, CUSTOM = range(5)
# For the others, what counts is when the data comes: each bit, each update, or the last bit.
DELAY, AGES, FINISH = TIMED_SHAPES = 5, 6, 7


def _min_rate(scenario: PaperKeys, rates: Array, energy_j: Array) -> Any:
    return least_gain(rates)


def _sum_rate(scenario: PaperKeys, rates: Array, energy_j: Array) -> Any:
    return rates.sum(axis=-1)


def _geometric_mean(scenario: PaperKeys, rates: Array, energy_j: Array) -> Any:
    with np.errstate(divide="ignore"):
        return np.exp(np.log(rates.clip(0)).mean(axis=-1))


def _data_share(scenario: PaperKeys, rates: Array, energy_j: Array) -> Any:
    needed = scenario.model.traffic.needed_rates
    return gain_minimum(rates, needed).sum(axis=-1) / needed.sum()


def _fair_bits_per_joule(scenario: PaperKeys, rates: Array, energy_j: Array) -> Any:
    return scenario.n_users * scenario.bits_per_rate * least_gain(rates) / energy_j


def _delay_s(outcome: Outcome) -> float:
    return outcome.delay_s


def _age_s(outcome: Outcome) -> float:
    return float(outcome.ages_s.mean())


def _completion_time_s(outcome: Outcome) -> float:
    return outcome.completion_time_s or _unfinished(outcome)


def _energy_j(outcome: Outcome) -> float:
    return outcome.energy_j if outcome.finished_slots else _unfinished(outcome)


def _unfinished(outcome: Outcome) -> float:
    """Above any finished mission's score, and lower the nearer it came."""
    scenario = outcome.scenario
    lacking = outcome.lacking_bits[-1].sum() / scenario.model.traffic.needed_bits.sum()
    return float(cap_of(scenario) * (1 + lacking))


def cap_of(scenario: PaperKeys) -> float:
    """What no finished mission passes: the period, or for `energy` the batteries."""
    if scenario.model.objective.name == "energy":
        return float(scenario.n_uavs * scenario.model.constraints.battery.capacity_j)
    return scenario.period_s


class Kind(NamedTuple):
    """A built-in objective."""

    label: str
    unit: str
    formula: Callable[..., Any]
    shape: int
    counts_energy: bool = False  # whether the rates are divided by it

    @property
    def lower_is_better(self) -> bool:
        return self.shape in TIMED_SHAPES


KINDS = {
    "min-rate": Kind("max-min rate", "bit/s/Hz", _min_rate, LEVEL),
    "sum-rate": Kind("sum rate", "bit/s/Hz", _sum_rate, SUM),
    "proportional-fair": Kind("geometric mean rate", "bit/s/Hz", _geometric_mean, FAIR),
    "data": Kind("share of the data", "", _data_share, DATA),
    "fair-bits-per-joule": Kind("fair bits per joule", "bit/J", _fair_bits_per_joule, LEVEL, True),
    "delay": Kind("mean delay", "s", _delay_s, DELAY),
    "age": Kind("mean age", "s", _age_s, AGES),
    "completion-time": Kind("completion time", "s", _completion_time_s, FINISH),
    "energy": Kind("mission energy", "J", _energy_j, FINISH),
}
