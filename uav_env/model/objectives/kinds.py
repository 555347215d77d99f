"""The built-in objectives, as functions of the users' mean rates and the energy spent."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.formulas import gain_minimum, least_gain
from uav_env.model.keys import PaperKeys
from uav_env.model.traffic import Traffic

# An objective's shape tells the schedulers how a user's worth changes with the data it has had:
# only the lowest counts, all count alike, by the logarithm, up to a need, or as a function says.
LEVEL, SUM, FAIR, DATA, CUSTOM = range(5)


def _min_rate(scenario: PaperKeys, rates: Array, energy_j: Array) -> Any:
    return least_gain(rates)


def _sum_rate(scenario: PaperKeys, rates: Array, energy_j: Array) -> Any:
    return rates.sum(axis=-1)


def _geometric_mean(scenario: PaperKeys, rates: Array, energy_j: Array) -> Any:
    with np.errstate(divide="ignore"):
        return np.exp(np.log(rates.clip(0)).mean(axis=-1))


def _data_share(scenario: PaperKeys, rates: Array, energy_j: Array) -> Any:
    needed = Traffic(scenario).needed_rates
    return gain_minimum(rates, needed).sum(axis=-1) / needed.sum()


def _fair_bits_per_joule(scenario: PaperKeys, rates: Array, energy_j: Array) -> Any:
    return scenario.n_users * scenario.bits_per_rate * least_gain(rates) / energy_j


class Kind(NamedTuple):
    """A built-in objective. Its formula takes the scenario, the mean rates and the energy."""

    label: str
    unit: str
    formula: Callable[[PaperKeys, Array, Array], Any]
    shape: int
    counts_energy: bool = False


KINDS = {
    "min-rate": Kind("max-min rate", "bit/s/Hz", _min_rate, LEVEL),
    "sum-rate": Kind("sum rate", "bit/s/Hz", _sum_rate, SUM),
    "proportional-fair": Kind("geometric mean rate", "bit/s/Hz", _geometric_mean, FAIR),
    "data": Kind("share of the data", "", _data_share, DATA),
    "fair-bits-per-joule": Kind("fair bits per joule", "bit/J", _fair_bits_per_joule, LEVEL, True),
}
