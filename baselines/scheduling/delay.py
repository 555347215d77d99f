"""The shares with the least delay. With each backlog as an unknown, that is one LP."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from baselines.errors import SolverError
from baselines.scheduling.horizon import Horizon
from baselines.scheduling.lp import FEW_LINKS
from baselines.scheduling.programme import load_rows, rise_rows, shares_of, time_rows
from uav_env.base.arrays import Array

SERVERS = 2  # that may serve a user in a slot, if there are many links
FAINTEST = 1e-9  # of the best link's rate


def least_delay_shares(horizon: Horizon, link_rates: Array) -> Array:
    """For these link rates (slots, servers, users)."""
    chosen = link_rates > FAINTEST * link_rates.max()
    if link_rates.size > FEW_LINKS and link_rates.shape[1] > SERVERS:
        chosen &= link_rates >= np.sort(link_rates, axis=1)[:, [-SERVERS]]
    return shares_of(chosen, least_backlog(horizon, link_rates, chosen)[1])


def least_backlog(horizon: Horizon, link_rates: Array, chosen: Array) -> tuple[float, Array]:
    """The least sum of the backlogs after each slot, and the `chosen` links' shares that give it.

    A backlog is at least 0, and rises by at least what comes less what goes. The LP has no reason
    to make one any larger, so it follows the true backlog.
    """
    route, buffers = horizon.scenario.model.flow.route, horizon.buffers
    (slots, _, n_users), n_uavs = link_rates.shape, horizon.scenario.n_uavs
    unit = float(link_rates.max()) or 1.0
    times, _ = time_rows(chosen)
    coming = horizon.scenario.model.flow.inflows(horizon.arrivals, buffers)
    blocks = [
        [times, None],
        [-load_rows(link_rates / unit, chosen, 2, n_users), -rise_rows(slots, n_users, slots)],
    ]
    limits = [np.ones(times.shape[0]), -coming.ravel() / unit]
    costs = [np.zeros(times.shape[1]), np.ones(slots * n_users)]
    if horizon.outflows is not None:
        room, direction = horizon.scenario.model.flow.capacity(horizon.outflows, buffers)
        loads = load_rows(link_rates / unit, chosen, 1, n_uavs)
        blocks = [[*row, None] for row in blocks]
        blocks.append([loads, None, direction * rise_rows(slots, n_uavs, slots)])
        limits.append(room.ravel() / unit)
        costs.append(np.full(slots * n_uavs, route.stores))  # what is fetched ahead does not wait
    matrix = sparse.block_array(blocks, format="coo")
    found = linprog(np.concatenate(costs), matrix, np.concatenate(limits))
    if not found.success:
        raise SolverError(f"the scheduling LP failed: {found.message}")
    return unit * found.fun, found.x[: times.shape[1]]
