"""One scheduling LP, on chosen links, within the budgets (10) and (11)."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from baselines.errors import SolverError
from baselines.scheduling.demands import Demand
from uav_env.base.arrays import Array


class Solution(NamedTuple):
    """The optimum of a scheduling LP, and its dual variables."""

    shares: Array  # (slots, uavs, users)
    others: Array  # the columns of `gives` that follow the links'
    taken: Array  # (users,): the data that the demand has a use for
    worth: float
    prices: Array  # (users,)
    time_prices: Array  # (slots, uavs, users): the duals of (10) and (11), summed for each link


def solve(
    chosen: Array,
    gives: sparse.coo_array,
    past_data: Array,
    demand: Demand,
    bounds: Array | None = None,
) -> Solution:
    """The shares of the `chosen` links (slots, uavs, users) that are worth most.

    `gives` (users, columns) is the data that each column brings. The chosen links come first, and
    any further column needs `bounds` (columns, 2).
    """
    slots, uavs, users = chosen.shape
    slot, uav, user = np.nonzero(chosen)
    link, n_given = np.arange(len(slot)), gives.shape[1]
    shared = chosen.sum(axis=1) > 1  # elsewhere (10) implies (11)
    twice = shared[slot, user]
    shared_row = np.cumsum(shared)[slot * users + user] - 1
    first_shared = users + slots * uavs
    first_cut = first_shared + shared.sum()
    cuts = np.empty((0, len(demand.worths) + 1)) if demand.cuts is None else demand.cuts
    cut, column = np.nonzero(cuts[:, :-1])
    entries = (
        (-gives.data, gives.row, gives.col),
        (demand.takes.data, demand.takes.row, n_given + demand.takes.col),
        (np.ones(len(link)), users + slot * uavs + uav, link),
        (np.ones(twice.sum()), first_shared + shared_row[twice], link[twice]),
        (cuts[cut, column], first_cut + cut, n_given + column),
    )
    weights, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    limits = np.r_[past_data - demand.base, np.ones(first_cut - users), cuts[:, -1]]
    costs = np.r_[np.zeros(n_given), -demand.worths]
    matrix = sparse.coo_array((weights, (rows, columns)), shape=(len(limits), len(costs)))
    bounds = np.tile([0, np.inf], (n_given, 1)) if bounds is None else bounds
    found = linprog(costs, matrix, limits, bounds=np.r_[bounds, demand.bounds])
    if not found.success:
        raise SolverError(f"the scheduling LP failed: {found.message}")

    shares, user_duals = np.zeros(chosen.shape), np.zeros((slots, users))
    shares[chosen] = found.x[: len(link)].clip(0)
    shares /= shares.sum(axis=2, keepdims=True).clip(1)
    shares /= shares.sum(axis=1, keepdims=True).clip(1)
    duals = -found.ineqlin.marginals[:first_cut]
    prices, uav_duals, user_duals[shared] = np.split(duals, [users, first_shared])
    time_prices = uav_duals.reshape(slots, uavs, 1) + user_duals[:, None]
    taken = demand.base + np.ravel(demand.takes.tocsr() @ found.x[n_given:])
    return Solution(shares, found.x[len(link) : n_given], taken, -found.fun, prices, time_prices)
