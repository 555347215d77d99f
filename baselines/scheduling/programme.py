"""One scheduling LP, on chosen links, within the budgets (10) and (11), and any bottlenecks.

A station that serves counts as one more UAV here, with no backhaul to limit it.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from baselines.errors import SolverError
from baselines.scheduling.demands import Demand
from uav_env.base.arrays import Array
from uav_env.model.traffic.flow import Capacity


class Bottlenecks(NamedTuple):
    """What limits the data, apart from the links."""

    of_uavs: Capacity | None  # the backhaul and the processors
    of_users: Capacity | None  # the data that has arrived
    loads: Array  # (slots, servers, users): what a whole slot on each link asks of them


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
    bottlenecks: Bottlenecks | None = None,
) -> Solution:
    """The shares of the `chosen` links (slots, uavs, users) that are worth most.

    `gives` (users, columns) is the data that each column brings. The chosen links come first, and
    any further column needs `bounds` (columns, 2).
    """
    slots, uavs, users = chosen.shape
    n_links, n_given = int(chosen.sum()), gives.shape[1]
    times, shared = time_rows(chosen)
    first_shared, first_cut = users + slots * uavs, users + times.shape[0]
    cuts = np.empty((0, len(demand.worths) + 1)) if demand.cuts is None else demand.cuts
    cut, column = np.nonzero(cuts[:, :-1])
    entries = (
        (-gives.data, gives.row, gives.col),
        (demand.takes.data, demand.takes.row, n_given + demand.takes.col),
        (times.data, users + times.row, times.col),
        (cuts[cut, column], first_cut + cut, n_given + column),
    )
    weights, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    limits = np.r_[past_data - demand.base, np.ones(first_cut - users), cuts[:, -1]]
    costs = np.r_[np.zeros(n_given), -demand.worths]
    matrix = sparse.coo_array((weights, (rows, columns)), shape=(len(limits), len(costs)))
    bounds = np.tile([0, np.inf], (n_given, 1)) if bounds is None else bounds
    bounds, first_buffer = np.r_[bounds, demand.bounds], len(costs)
    blocks = []  # of each capacity: the axis that it limits, its rows and its unit
    for axis, capacity in enumerate(bottlenecks[:2] if bottlenecks else (), 1):
        if bottlenecks is None or capacity is None:
            continue
        unit = float(min(abs(capacity.limits).max(), bottlenecks.loads.max())) or 1.0
        loads = load_rows(bottlenecks.loads / unit, chosen, axis, capacity.limits.shape[1])
        loads.resize((loads.shape[0], len(costs)))
        buffers = capacity.direction * rise_rows(slots, capacity.limits.shape[1], slots - 1)
        buffers = sparse.coo_array(buffers if capacity.direction else (loads.shape[0], 0))
        blocks.append((axis, slice(len(limits), len(limits) + loads.shape[0]), unit))
        matrix = sparse.block_array([[matrix, None], [loads, buffers]], format="coo")
        limits = np.r_[limits, capacity.limits.ravel() / unit]
        costs = np.r_[costs, np.zeros(buffers.shape[1])]
        bounds = np.r_[bounds, np.tile([0, np.inf], (buffers.shape[1], 1))]
    found = linprog(costs, matrix, limits, bounds=bounds)
    if not found.success:
        raise SolverError(f"the scheduling LP failed: {found.message}")

    shares, user_duals = shares_of(chosen, found.x[:n_links]), np.zeros((slots, users))
    duals = -found.ineqlin.marginals
    prices, uav_duals, user_duals[shared] = np.split(duals[:first_cut], [users, first_shared])
    time_prices = uav_duals.reshape(slots, uavs, 1) + user_duals[:, None]
    for axis, block, unit in blocks:
        assert bottlenecks is not None
        load_prices = np.expand_dims(duals[block].reshape(slots, -1), 3 - axis) / unit
        limited = np.s_[:, : load_prices.shape[1]] if axis == 1 else np.s_[:]
        time_prices[limited] += load_prices * bottlenecks.loads[limited]
    taken = demand.base + np.ravel(demand.takes.tocsr() @ found.x[n_given:first_buffer])
    return Solution(shares, found.x[n_links:n_given], taken, -found.fun, prices, time_prices)


def time_rows(chosen: Array) -> tuple[sparse.coo_array, Array]:
    """(10) for each slot and server, and then (11) for the slots and users of the second result.

    The columns are the `chosen` links, and each row's limit is 1.
    """
    slots, servers, users = chosen.shape
    slot, server, user = np.nonzero(chosen)
    shared = chosen.sum(axis=1) > 1  # elsewhere (10) implies (11)
    [twice] = np.nonzero(shared[slot, user])
    shared_row = slots * servers + np.cumsum(shared)[slot * users + user] - 1
    rows, columns = np.r_[slot * servers + server, shared_row[twice]], np.r_[: len(slot), twice]
    shape = slots * servers + int(shared.sum()), len(slot)
    return sparse.coo_array((np.ones(len(rows)), (rows, columns)), shape=shape), shared


def load_rows(loads: Array, chosen: Array, axis: int, count: int) -> sparse.coo_array:
    """What the `chosen` links carry in each slot for the first `count` servers (1) or users (2)."""
    indices = np.nonzero(chosen)
    [link] = np.nonzero(indices[axis] < count)
    entries = loads[chosen][link], (indices[0][link] * count + indices[axis][link], link)
    return sparse.coo_array(entries, shape=(len(chosen) * count, len(indices[0])))


def rise_rows(slots: int, count: int, held_slots: int) -> sparse.coo_array:
    """The rise in each slot of `count` buffers, which hold something after `held_slots` slots."""
    shape = slots * count, held_slots * count
    if not held_slots:
        return sparse.coo_array(shape)
    rises = sparse.eye_array(*shape)
    return sparse.coo_array(rises - sparse.eye_array(*shape, k=-count) if slots > 1 else rises)


def shares_of(chosen: Array, solved: Array) -> Array:
    """From a solver's values for the `chosen` links, which may pass the budgets by a rounding."""
    shares = np.zeros(chosen.shape)
    shares[chosen] = solved.clip(0)
    shares /= shares.sum(axis=2, keepdims=True).clip(1)
    return np.asarray(shares / shares.sum(axis=1, keepdims=True).clip(1))
