"""Objectives as piecewise-linear terms of the scheduling LP."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from uav_env.base.arrays import Array

# Logarithms of the knots of log(data), about the present data: close near it, and wide beyond.
_STEPS = np.cumsum(0.002 * 1.6 ** np.arange(16))
KNOTS = np.r_[-_STEPS[::-1], 0, _STEPS]
MAX_DRAWS = 20
SPARE_WORTH = 1e-4  # of the users' mean data, against the least
NUDGE = 1e-5


class Demand(NamedTuple):
    """Columns of the LP, each of which takes data from the users and adds to the objective."""

    takes: sparse.coo_array  # (users, columns)
    worths: Array  # (columns,)
    bounds: Array  # (columns, 2)
    base: Array | float = 0.0  # taken whatever the columns are
    cuts: Array | None = None  # (rows, columns + 1): limits on the columns, with the limit last

    def per(self, units: Array) -> "Demand":
        """The same, with each user's data counted in a unit of its own."""
        takes = sparse.coo_array(self.takes.multiply(1 / units[:, None]))
        return self._replace(takes=takes, base=self.base / units)


def level(n_users: int) -> Demand:
    """The least that any user has."""
    return Demand(sparse.coo_array(np.ones((n_users, 1))), np.ones(1), np.array([[0, np.inf]]))


def level_and_spare(n_users: int) -> Demand:
    """`level`, and then as much more for the others as costs it nothing."""
    takes = sparse.coo_array(np.c_[np.ones(n_users), np.eye(n_users)])
    worths = np.r_[1, np.full(n_users, SPARE_WORTH / n_users)]
    return Demand(takes, worths, np.tile([0, np.inf], (n_users + 1, 1)))


def total(most: Array) -> Demand:
    """The sum of the users' data, which cannot pass `most`."""
    return _pieces(most[:, None], most[:, None] / most.max())


def capped(needs: Array, most: Array) -> Demand:
    """The sum of the data up to each need. Spare time buys a margin, in case the links fail."""
    widths = np.c_[needs, needs / 4, most].clip(max=most[:, None])
    return _pieces(widths, widths * [1, 1e-5, 1e-6] / (widths[:, 0].mean() or 1))


def logarithms(data: Array) -> Demand:
    """The sum of the logarithms, from below, and exact at `data`."""
    widths = np.diff(data[:, None] * np.exp(KNOTS), prepend=0)
    return _pieces(widths, np.tile(np.r_[1, np.diff(KNOTS)], (len(data), 1)))


def sampled(
    worth: Callable[[Array], Array], data: Array, radius: float, past_data: Array
) -> Demand:
    """Any function, within a relative `radius` of `data`: the least of its tangents around there.

    That sees the kink of a minimum, which one gradient would not.
    """
    n_users, spans = len(data), radius * (data + 0.2 * data.mean()) + 1e-100
    lowest = (0.9 * (past_data - data) / spans).clip(-1, 0)  # short of 0, where a logarithm ends
    rng = np.random.default_rng(0)
    inside = rng.uniform(lowest, 1, (min(2 * n_users, MAX_DRAWS), n_users))
    starving = np.where(np.eye(n_users), lowest, 1)  # each user in turn, while the rest gain
    points = np.r_[inside, 0.1 * inside, starving, 0.1 * starving]
    points *= rng.uniform(0.8, 1, points.shape)  # on a tie, differences would show no slope
    nudges = NUDGE * np.eye(n_users + 1, n_users, -1)
    worths = worth(data + spans * (points[:, None] + nudges)) - worth(data)
    worths = np.where(np.isfinite(worths), worths, np.nan)
    slopes = (worths[:, 1:] - worths[:, :1]) / NUDGE
    # Where the function is not concave, a tangent is lifted clear of the present value.
    heights = abs(worths[:, 0] - (slopes * points).sum(axis=1))
    cuts = np.c_[-slopes, heights][np.isfinite(heights)]
    cuts = np.insert(cuts / (abs(cuts).max(initial=0) or 1), n_users, 1, axis=1)
    bounds = np.c_[np.r_[lowest, -n_users], np.r_[np.ones(n_users), n_users]]
    takes = sparse.coo_array(np.eye(n_users, n_users + 1) * spans[:, None])
    return Demand(takes, np.r_[np.zeros(n_users), 1], bounds, data, cuts)


def _pieces(widths: Array, worths: Array) -> Demand:
    """A concave function for each user, as pieces (users, pieces) that fill in their order."""
    users = np.arange(len(widths)).repeat(widths.shape[1])
    takes = sparse.coo_array((widths.ravel(), (users, np.arange(widths.size))))
    return Demand(takes, worths.ravel(), np.tile([0.0, 1.0], (widths.size, 1)))
