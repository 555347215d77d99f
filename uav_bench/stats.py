"""Means, interquartile means and paired ratios, with 95% percentile bootstrap intervals.

Rates come as (members, units). A member is one of the checkpoints that stand as an agent, and a
unit is a scenario. The two axes are resampled independently, so an interval covers both.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uav_env.arrays import Array

BATCHES, BATCH = 40, 250  # 10,000 resamples, in pieces that stay small
TIE = 1e-6  # rates this close, relatively, differ only by rounding


class Estimate(NamedTuple):
    """A statistic and its interval, which a single run does not have."""

    value: float
    low: float | None = None
    high: float | None = None


def mean(rates: Array) -> Estimate:
    return _bootstrap(_mean, rates)


def interquartile_mean(rates: Array) -> Estimate:
    """The mean after dropping the lowest and the highest quarter, each rounded down."""

    def statistic(samples: Array) -> Array:
        cut = samples.shape[-1] // 4
        return _mean(np.sort(samples)[..., cut : samples.shape[-1] - cut])

    return _bootstrap(statistic, rates)


def paired_ratio(rates: Array, reference: Array) -> Estimate | None:
    """Mean over mean, each resample taking the same units of both; None if the reference has 0."""
    if not reference.any():
        return None
    with np.errstate(divide="ignore", invalid="ignore"):
        return _bootstrap(lambda ours, theirs: _mean(ours) / _mean(theirs), rates, reference)


def win_rate(rates: Array, reference: Array) -> float:
    """The share of units, over all pairs of members, with the higher rate. A tie counts half."""
    ours, theirs = rates[:, None], reference[None]
    tied = np.isclose(ours, theirs, rtol=TIE, atol=0)
    return float(np.where(tied, 0.5, ours > theirs).mean())


def _mean(samples: Array) -> Array:
    return np.asarray(samples.mean(axis=-1))


def _bootstrap(statistic: Callable[..., Array], *tables: Array) -> Estimate:
    value = float(statistic(*(table.ravel() for table in tables)))
    if all(table.size == 1 for table in tables):
        return Estimate(value)
    rng, n_units = np.random.default_rng(0), tables[0].shape[1]  # one table, one interval

    def resampled(table: Array, units: Array) -> Array:
        members = rng.integers(len(table), size=(BATCH, len(table), 1))
        return np.asarray(table[members, units].reshape(BATCH, -1))

    draws = []
    for _ in range(BATCHES):
        units = rng.integers(n_units, size=(BATCH, 1, n_units))
        draws.append(statistic(*(resampled(table, units) for table in tables)))
    # A ratio can be 0 / 0, which says nothing, or infinite, which cannot be interpolated.
    low, high = np.nanquantile(draws, [0.025, 0.975], method="inverted_cdf")
    return Estimate(value, float(low), float(high))
