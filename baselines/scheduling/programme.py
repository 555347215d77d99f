"""One scheduling LP, on chosen links, within the budgets (10) and (11), and any backhaul.

A station that serves counts as one more UAV here, with no backhaul to limit it.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from baselines.errors import SolverError
from baselines.scheduling.demands import Demand
from uav_env.base.arrays import Array
from uav_env.model.network.backhaul import Capacity


class Backhauled(NamedTuple):
    """The UAVs' backhaul, and what a whole slot on each link (slots, servers, users) asks of it."""

    capacity: Capacity
    loads: Array


class Solution(NamedTuple):
    """The optimum of a scheduling LP, and its dual variables."""

    shares: Array  # (slots, uavs, users)
    others: Array  # the columns of `gives` that follow the links'
    taken: Array  # (users,): the data that the demand has a use for
    worth: float
    prices: Array  # (users,)
    time_prices: Array  # (slots, uavs, users): the duals of all that limits each link, summed


def solve(
    chosen: Array,
    gives: sparse.coo_array,
    past_data: Array,
    demand: Demand,
    bounds: Array | None = None,
    backhauled: Backhauled | None = None,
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
    bounds, first_backhaul, first_buffer = np.r_[bounds, demand.bounds], len(limits), len(costs)
    if backhauled is not None:
        loads, buffers, room, unit = _backhaul_rows(backhauled, chosen, len(costs))
        matrix = sparse.block_array([[matrix, None], [loads, buffers]], format="coo")
        limits, costs = np.r_[limits, room], np.r_[costs, np.zeros(buffers.shape[1])]
        bounds = np.r_[bounds, np.tile([0, np.inf], (buffers.shape[1], 1))]
    found = linprog(costs, matrix, limits, bounds=bounds)
    if not found.success:
        raise SolverError(f"the scheduling LP failed: {found.message}")

    shares, user_duals = np.zeros(chosen.shape), np.zeros((slots, users))
    shares[chosen] = found.x[: len(link)].clip(0)
    shares /= shares.sum(axis=2, keepdims=True).clip(1)
    shares /= shares.sum(axis=1, keepdims=True).clip(1)
    duals = -found.ineqlin.marginals[:first_cut]
    prices, uav_duals, user_duals[shared] = np.split(duals, [users, first_shared])
    time_prices = uav_duals.reshape(slots, uavs, 1) + user_duals[:, None]
    if backhauled is not None:
        backhaul_duals = -found.ineqlin.marginals[first_backhaul:].reshape(slots, -1, 1) / unit
        of_uavs = np.s_[:, : backhaul_duals.shape[1]]
        time_prices[of_uavs] += backhaul_duals * backhauled.loads[of_uavs]
    taken = demand.base + np.ravel(demand.takes.tocsr() @ found.x[n_given:first_buffer])
    return Solution(shares, found.x[len(link) : n_given], taken, -found.fun, prices, time_prices)


def _backhaul_rows(
    backhauled: Backhauled, chosen: Array, n_columns: int
) -> tuple[sparse.coo_array, sparse.coo_array, Array, float]:
    """A row for each slot and UAV: its entries for the links and for the buffers, and its limit.

    The last result is the unit in which they count.
    """
    (limits, direction), loads = backhauled
    n_slots, n_uavs = limits.shape
    unit = float(min(abs(limits).max(), loads.max())) or 1.0
    slot, server, _ = np.nonzero(chosen)
    [link] = np.nonzero(server < n_uavs)
    entries = loads[chosen][link] / unit, (slot[link] * n_uavs + server[link], link)
    of_links = sparse.coo_array(entries, shape=(limits.size, n_columns))
    shape = limits.size, (n_slots - 1) * n_uavs * abs(direction)
    rises = sparse.coo_array(shape)
    if shape[1]:
        rises = sparse.eye_array(*shape) - sparse.eye_array(*shape, k=-n_uavs)
    return of_links, sparse.coo_array(direction * rises), limits.ravel() / unit, unit
