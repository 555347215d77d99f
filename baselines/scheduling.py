"""The scheduling LP (17): the time shares that give the highest max-min rate."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from baselines.errors import SolverError
from uav_env.arrays import Array


def best_shares(link_rates: Array) -> Array:
    """The best shares for these link rates, both (slots, uavs, users), within (10) and (11)."""
    slots, uavs, users = link_rates.shape
    if not np.isfinite(link_rates).all():
        raise SolverError("the scheduling LP was given link rates that are not finite")
    slot, uav, user = np.indices(link_rates.shape).reshape(3, -1)
    link, scale = np.arange(link_rates.size), link_rates.max() or 1.0
    totals = sparse.coo_array((-link_rates.ravel() / scale, (user, link)))
    per_uav = sparse.coo_array((np.ones(len(link)), (slot * uavs + uav, link)))
    per_user = sparse.coo_array((np.ones(len(link)), (slot * users + user, link)))
    solution = linprog(
        np.r_[np.zeros(len(link)), -1],
        sparse.block_array([[totals, np.ones((users, 1))], [per_uav, None], [per_user, None]]),
        np.r_[np.zeros(users), np.ones(slots * (uavs + users))],
    )
    if not solution.success:
        raise SolverError(f"the scheduling LP failed: {solution.message}")
    shares = solution.x[:-1].reshape(link_rates.shape).clip(0)
    shares /= shares.sum(axis=2, keepdims=True).clip(1)
    return np.asarray(shares / shares.sum(axis=1, keepdims=True).clip(1))
