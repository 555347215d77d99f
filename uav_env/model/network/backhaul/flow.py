"""How data flows through the UAVs' backhaul. The scorer and the simulation both call this.

The episode is the last axis. An amount of 1 is what a slot carries at 1 bit/s/Hz.
"""

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled, inlined
from uav_env.model.network.backhaul.equations import fitting_fraction


@compiled
def carry(
    sent: Array,
    backhaul_rates: Array,
    waiting: Array,
    fetched: Array,
    aboard: Array,
    fetches_ahead: bool,
    ferries: bool,
) -> None:
    """Turn what the links offer in one slot, `sent` (servers, users), into what arrives.

    Wherever there is too little room, all who compete for it are cut by the same factor.
    """
    _, n_users, episodes = sent.shape
    scratch = np.empty(episodes)
    has_needs = waiting[0, 0] < np.inf
    for user in range(n_users if has_needs else 0):
        _fit(sent[:, user], waiting[user], scratch)
    for uav in range(0 if ferries else len(fetched)):
        for episode in range(episodes):
            kept = fetched[uav, episode] if fetches_ahead else 0.0
            fetched[uav, episode] = kept + backhaul_rates[uav, episode]
        _fit(sent[uav], fetched[uav], scratch)
        _take(sent[uav], fetched[uav])
    for user in range(n_users if has_needs else 0):
        _take(sent[:, user], waiting[user])
    for uav in range(len(aboard) if ferries else 0):
        for user in range(n_users):
            for episode in range(episodes):
                aboard[uav, user, episode] += sent[uav, user, episode]
                sent[uav, user, episode] = aboard[uav, user, episode]
        _fit(sent[uav], backhaul_rates[uav], scratch)
        for user in range(n_users):
            for episode in range(episodes):
                aboard[uav, user, episode] -= sent[uav, user, episode]


@compiled
def carry_all(
    offered: Array,
    backhaul_rates: Array,
    waiting: Array,
    fetched: Array,
    aboard: Array,
    fetches_ahead: bool,
    ferries: bool,
) -> tuple[Array, Array]:
    """`carry` in each slot of one episode. It returns the fields of a `Delivery`."""
    stored = np.zeros(backhaul_rates.shape[:2])
    for slot in range(len(offered)):
        carry(offered[slot], backhaul_rates[slot], waiting, fetched, aboard, fetches_ahead, ferries)
        for uav in range(len(fetched)):
            stored[slot, uav] = fetched[uav, 0] if fetches_ahead else aboard[uav].sum()
    return offered.sum(axis=1)[:, :, 0], stored


@inlined
def _fit(amounts: Array, limits: Array, factors: Array) -> None:
    """Scale amounts (links, episodes) down, so that their sums are within `limits` (episodes,)."""
    factors[:] = 0
    for link in range(len(amounts)):
        for episode in range(len(limits)):
            factors[episode] += amounts[link, episode]
    for episode in range(len(limits)):
        factors[episode] = fitting_fraction(factors[episode], limits[episode])
    for link in range(len(amounts)):
        for episode in range(len(limits)):
            amounts[link, episode] *= factors[episode]


@inlined
def _take(amounts: Array, stocks: Array) -> None:
    """Take amounts (links, episodes) out of `stocks` (episodes,), which rounding leaves at 0."""
    for link in range(len(amounts)):
        for episode in range(len(stocks)):
            stocks[episode] = max(stocks[episode] - amounts[link, episode], 0.0)
