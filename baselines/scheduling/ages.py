"""The shares with the freshest updates, by rollouts of the max-weight scheduler.

Age is not smooth, so no LP gives them. In each slot, the scheduler is tried with several sets of
priorities, each is run on for some slots, and the one that leaves the least age is kept.
"""

import numpy as np

from baselines.scheduling.horizon import Horizon
from baselines.scheduling.programme import shares_of
from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled
from uav_env.core.controls import UNCLAIMED
from uav_env.core.max_weight import schedule_max_weight
from uav_env.model.objectives.kinds import AGES
from uav_env.model.traffic.carrying import advance_ages, carry, route_in
from uav_env.model.traffic.route import AGE

TRIALS = 16  # sets of priorities in each slot, of which the first is the best so far
LOOKAHEAD = 24  # slots
SPREAD = 1.0  # of the logarithm of a trial's priorities
# So that an update is whole even after the rounding of an observation, and of an action.
RATE_MARGIN, SHARE_MARGIN = 2e-6, 1e-7
MOST_WORK = 3e8  # slots x users x links in all the rollouts of a pass


def freshest_shares(horizon: Horizon, link_rates: Array, passes: int) -> Array:
    """After so many passes over all the slots. With none, only the first slot is searched."""
    slots, n_servers, n_users = link_rates.shape
    searched, rng = slots if passes else 1, np.random.default_rng(slots)
    trials = int(np.clip(MOST_WORK / (searched * LOOKAHEAD * n_servers * n_users**2), 1, TRIALS))
    trials *= 1 if passes else 4
    backhaul_rates = horizon.budget.backhaul_rates
    if backhaul_rates is None:
        backhaul_rates = np.zeros((slots, horizon.scenario.n_uavs))
    links = (
        link_rates * (1 - RATE_MARGIN - n_users * SHARE_MARGIN),
        np.ascontiguousarray(backhaul_rates),
    )
    numbers = np.array(horizon.scenario.model.flow.route)
    priorities, best = np.ones((slots, n_users)), (np.inf, np.zeros(link_rates.shape))
    for _ in range(max(passes, 1)):
        draws = rng.lognormal(0, SPREAD, (searched, n_users, trials))
        found = _one_pass(priorities, draws, *links, horizon.buffers.updates, numbers)
        best = min(best, found, key=lambda each: each[0])
    is_served = best[1] > 0
    return shares_of(is_served, best[1][is_served] + SHARE_MARGIN)


@compiled
def _one_pass(
    priorities: Array,
    draws: Array,
    link_rates: Array,
    backhaul_rates: Array,
    first_updates: Array,
    numbers: Array,
) -> tuple[float, Array]:
    """Improve `priorities` in place, slot by slot. It returns the summed ages and the shares."""
    slots, _, n_users = link_rates.shape
    updates, total, shares = first_updates.copy(), 0.0, np.empty(link_rates.shape)
    for slot in range(slots):
        ahead = slice(slot, slot + LOOKAHEAD)
        tried = priorities[slot].copy().reshape(n_users, 1)
        if slot < len(draws):
            tried = draws[slot].copy()
            tried[:, 0] = priorities[slot]
            future = priorities[ahead], link_rates[ahead], backhaul_rates[ahead]
            priorities[slot] = tried[:, _rollouts(tried, *future, updates, numbers)[0].argmin()]
        now = slice(slot, slot + 1)
        tried = priorities[slot].copy().reshape(n_users, 1)
        present = priorities[now], link_rates[now], backhaul_rates[now]
        ages, served, after = _rollouts(tried, *present, updates, numbers)
        total, shares[slot], updates = total + ages[0], served[:, :, 0], after[:, :, 0].copy()
    return total, shares


@compiled
def _rollouts(
    tried: Array,
    priorities: Array,
    link_rates: Array,
    backhaul_rates: Array,
    first_updates: Array,
    numbers: Array,
) -> tuple[Array, Array, Array]:
    """With the priorities `tried` (users, trials) in the first slot, and then `priorities`.

    It returns each trial's sum of the ages, and its shares and updates after the last slot.
    """
    (slots, n_servers, n_users), n_uavs, trials = (
        link_rates.shape,
        backhaul_rates.shape[1],
        tried.shape[1],
    )
    route, ages, scratch = route_in(numbers), np.zeros(trials), np.empty(trials)
    updates, weights = np.empty((len(first_updates), n_users, trials)), tried.copy()
    updates[:] = first_updates.reshape(len(first_updates), n_users, 1)
    shares, rates = np.empty((n_servers, n_users, trials)), np.empty((n_servers, n_users, trials))
    backhaul, fetched = np.zeros((n_uavs, trials)), np.zeros((n_uavs, trials))
    waiting, aboard = np.full((n_users, trials), np.inf), np.zeros((n_uavs, n_users, trials))
    claims, count = np.full((n_servers, trials), UNCLAIMED), np.zeros(trials, np.int64)
    delivered = np.zeros((n_users, trials))
    for slot in range(slots):
        for server, user in np.ndindex(n_servers, n_users):
            rates[server, user] = link_rates[slot, server, user]
        for uav in range(n_uavs):
            backhaul[uav] = backhaul_rates[slot, uav]
        for user in range(n_users if slot else 0):
            weights[user] = priorities[slot, user]
        buffers, unused = (backhaul, waiting, fetched, aboard), (delivered, delivered)
        servers = shares, rates, claims, shares[:0], count
        schedule_max_weight(*servers, *buffers, updates, *unused, weights, numbers, AGES)
        rates *= shares
        carry(delivered, fetched, rates, *buffers, scratch, route)
        advance_ages(updates, delivered, route.update)
        for user, trial in np.ndindex(n_users, trials):
            ages[trial] += updates[AGE, user, trial]
    return ages, shares, updates
