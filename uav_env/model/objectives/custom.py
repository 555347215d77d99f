"""A custom objective of the rates and the energy: calling it, and finding its worst values."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np

from uav_env.base.arrays import Array, as_floats
from uav_env.base.errors import InputError
from uav_env.model.keys import PaperKeys
from uav_env.model.vehicle import Vehicle

CustomObjective: TypeAlias = Callable[..., float]
"""A function of one episode's rates (users,) in bit/s/Hz and energy in J, or of its `Outcome`."""

FAINTEST_RATE = 1e-12  # bit/s/Hz, for an objective that has no value at 0, such as a logarithm
UNEVEN_TRIALS = 16


def custom_values(custom: CustomObjective, rates: Array, energy_j: Any) -> Array:
    """One call for each episode. NaN where a rate of 0 makes it raise, as a logarithm may."""
    rows = np.array(rates, float).reshape(-1, rates.shape[-1])
    energies_j = np.broadcast_to(energy_j, rates.shape[:-1]).ravel().tolist()
    found = []
    with np.errstate(all="ignore"):
        for row, spent_j in zip(rows, energies_j, strict=True):
            try:
                found.append(custom(row, spent_j))
            except (ArithmeticError, ValueError):
                if row.all() and spent_j:
                    raise
                found.append(math.nan)
    values = as_floats(found, "the objective")
    if values.size != len(rows):
        raise InputError(f"the objective must return one number, not shape {values.shape[1:]}")
    return values.reshape(rates.shape[:-1])


def extreme_values(objective: CustomObjective, scenario: PaperKeys) -> Iterator[float]:
    """The finite values of a function of the rates and the energy, at extreme outcomes.

    The extremes pair the least and the most energy with no rate, the best rate and uneven rates.
    So they include the worst outcome of any objective that is monotone in rate and in energy.
    """
    vehicle = Vehicle(scenario)
    for energy_j in (vehicle.least_fleet_j, vehicle.hover_j, vehicle.most_fleet_j):
        for rates in _extreme_rates(scenario):  # made anew, as an objective may write to them
            value = math.nan
            # An objective need not be defined at an outcome that no flight has.
            with contextlib.suppress(Exception), np.errstate(all="ignore"):
                value = np.asarray(objective(rates, energy_j), float).item()
            if math.isfinite(value):
                yield value


def _extreme_rates(scenario: Any) -> Array:
    """Rows of the users' mean rates. The best is twice a lone link's, to leave room for fading."""
    n_users = scenario.n_users
    best = 2 * scenario.rate_bound * n_users / min(scenario.n_uavs, n_users)
    even = np.outer([0, FAINTEST_RATE, scenario.rate_bound, best], np.ones(n_users))
    is_served = np.random.default_rng(0).random((UNEVEN_TRIALS, n_users)) < 0.5
    return np.vstack([even, np.where(is_served, best, FAINTEST_RATE)])
