"""How data flows in one slot. The scorer and the simulation both call this.

The episode is the last axis. An amount of 1 is what a slot carries at 1 bit/s/Hz.
"""

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from uav_env.base.arrays import Array
from uav_env.base.compiling import borrowing, compiled, inlined
from uav_env.model.keys import FRACTION_TOLERANCE
from uav_env.model.network.backhaul.equations import fitting_fraction
from uav_env.model.traffic.route import AGE, UPDATE_AGE, UPDATE_PART, Route

ROUNDING = 1e-13
N_ROUTE = len(Route._fields)


@inlined
def route_in(numbers: Array) -> Route:
    """From `np.array(route)`, which passes to a kernel more quickly than the tuple."""
    return Route(*to_fixed_tuple(numbers, N_ROUTE))  # type: ignore[call-arg]


@borrowing
def carry(
    delivered: Array,
    computed: Array,
    sent: Array,
    backhaul_rates: Array,
    waiting: Array,
    fetched: Array,
    aboard: Array,
    scratch: Array,
    route: Route,
) -> None:
    """Turn what the links offer in one slot, `sent` (servers, users), into what is `delivered`.

    The users compute first. Then, wherever there is too little data or too little room, all who
    compete for it are cut by the same factor.
    """
    n_servers, n_users, episodes = sent.shape
    for user in range(n_users):
        for episode in range(episodes):
            delivered[user, episode] = min(waiting[user, episode], route.user_cpu)
            waiting[user, episode] -= delivered[user, episode]
    for user in range(n_users if route.is_queued else 0):
        scratch[:] = 0
        for server in range(n_servers):
            for episode in range(episodes):
                scratch[episode] += sent[server, user, episode]
        for episode in range(episodes):
            scratch[episode] = fitting_fraction(scratch[episode], waiting[user, episode])
        for server in range(n_servers):
            for episode in range(episodes):
                sent[server, user, episode] *= scratch[episode]
    for uav in range(len(fetched) if route.relays else 0):
        for episode in range(episodes):
            kept = fetched[uav, episode] if route.fetches_ahead else 0.0
            fetched[uav, episode] = kept + backhaul_rates[uav, episode]
        _fit(sent[uav], fetched[uav], scratch)
        for user in range(n_users):
            _take(sent[uav, user], fetched[uav])
    for server in range(n_servers if route.is_queued else 0):
        for user in range(n_users):
            _take(sent[server, user], waiting[user])
    for uav in range(len(aboard) if route.stores else 0):
        _compute_and_hand_on(
            sent[uav], aboard[uav], computed[uav], backhaul_rates[uav], scratch, route
        )
    for server in range(n_servers):
        for user in range(n_users):
            for episode in range(episodes):
                delivered[user, episode] += sent[server, user, episode]


@borrowing
def advance_ages(updates: Array, delivered: Array, update: float) -> None:
    """An update is as old as its first bit. Bits beyond a whole update are of no use."""
    n_users, episodes = delivered.shape
    for user in range(n_users):
        for episode in range(episodes):
            update_age = updates[UPDATE_AGE, user, episode] + 1
            part = updates[UPDATE_PART, user, episode] + delivered[user, episode] / update
            is_whole = part >= 1 - FRACTION_TOLERANCE
            is_under_way = (part > FRACTION_TOLERANCE) & (not is_whole)
            updates[AGE, user, episode] = (
                update_age if is_whole else updates[AGE, user, episode] + 1
            )
            updates[UPDATE_AGE, user, episode] = update_age if is_under_way else 0.0
            updates[UPDATE_PART, user, episode] = 0.0 if is_whole else part


@compiled
def carry_all(
    numbers: Array,
    offered: Array,
    backhaul_rates: Array,
    arrivals: Array,
    waiting: Array,
    fetched: Array,
    aboard: Array,
    updates: Array,
) -> tuple[Array, Array, Array, Array, Array, Array]:
    """`carry` in each slot of one episode. It returns the fields of a `Delivery`."""
    route, scratch = route_in(numbers), np.empty(1)
    (slots, _, n_users, _), n_uavs = offered.shape, len(fetched)
    delivered, computed = np.zeros((slots, n_users, 1)), np.zeros((slots, n_uavs, 1))
    stored, queues = np.zeros((slots, n_uavs)), np.zeros((slots, n_users))
    backlog, ages = np.zeros((slots, n_users)), np.zeros((slots, n_users))
    for slot in range(slots):
        for user in range(n_users):
            waiting[user, 0] += arrivals[slot, user, 0]
        links = offered[slot], backhaul_rates[slot]
        carry(delivered[slot], computed[slot], *links, waiting, fetched, aboard, scratch, route)
        if route.update:
            advance_ages(updates, delivered[slot], route.update)
        for user in range(n_users):
            queues[slot, user] = backlog[slot, user] = waiting[user, 0]
            ages[slot, user] = updates[AGE, user, 0]
            for uav in range(n_uavs):
                backlog[slot, user] += aboard[uav, user, 0]
                stored[slot, uav] += aboard[uav, user, 0]
        for uav in range(n_uavs if route.fetches_ahead else 0):
            stored[slot, uav] = fetched[uav, 0]
    return delivered[:, :, 0], stored, queues, backlog, computed[:, :, 0], ages


@inlined
def _compute_and_hand_on(
    sent: Array, aboard: Array, computed: Array, backhaul_rates: Array, scratch: Array, route: Route
) -> None:
    """Of one UAV. It takes what is `sent` aboard, and `sent` becomes what leaves it."""
    n_users, episodes = sent.shape
    scratch[:] = 0
    for user in range(n_users):
        for episode in range(episodes):
            aboard[user, episode] += sent[user, episode]
            scratch[episode] += aboard[user, episode]
    for episode in range(episodes):
        computed[episode] = min(scratch[episode], route.uav_cpu)
        outflow = route.uav_cpu + backhaul_rates[episode]
        scratch[episode] = fitting_fraction(scratch[episode], outflow)
    for user in range(n_users):
        for episode in range(episodes):
            sent[user, episode] = aboard[user, episode] * scratch[episode]
            aboard[user, episode] -= sent[user, episode]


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
    """Take amounts (episodes,) out of `stocks` (episodes,), and leave no rounding error."""
    for episode in range(len(stocks)):
        rest = stocks[episode] - amounts[episode]
        stocks[episode] = rest if rest > ROUNDING * abs(amounts[episode]) else 0.0
