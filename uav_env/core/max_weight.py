"""The online scheduler for queues and ages: it serves the links with the most weight x rate."""

import math

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled, inlined
from uav_env.base.formulas import Number
from uav_env.core.controls import UNCLAIMED
from uav_env.core.scheduler import FREE_TOLERANCE, NOBODY, best_server, best_user, settle_claims
from uav_env.model.keys import FRACTION_TOLERANCE
from uav_env.model.objectives.kinds import AGES, CUSTOM, DATA, FAIR, LEVEL, SUM
from uav_env.model.traffic.carrying import route_in
from uav_env.model.traffic.route import AGE, UPDATE_PART

CRUMB = 1e-9  # of a slot: less time than this is not shared out
HEAD_START = 0.05  # of the users' mean data so far, which keeps a weight finite


@inlined
def queue_weight(queue: Number) -> Number:
    """The eighth root. Any positive power keeps the queues stable wherever that is possible.

    With the first power, a UAV spends its time on long queues far away, and bits wait longer.
    """
    return np.sqrt(np.sqrt(np.sqrt(queue)))


@compiled
def schedule_max_weight(
    shares: Array,
    link_rates: Array,
    claims: Array,
    booked: Array,
    count: Array,
    backhaul_rates: Array,
    waiting: Array,
    fetched: Array,
    aboard: Array,
    updates: Array,
    totals: Array,
    terms: Array,
    priorities: Array,
    numbers: Array,
    shape: int,
) -> None:
    """Fill in one slot's shares: the agent's claims first, then greedily by weight x rate.

    A link gets the time that it needs to empty its user's queue, or to finish its user's update.
    A user's weight is `queue_weight`, or its squared age over the part of its update that is still
    to be sent. `priorities` multiply the weights.
    An update ages from its first bit. So a new one that would not fit in the rest of the slot waits
    for the next, unless there are so many users that the idle time would cost more.
    `booked` has the shares of the UAVs, if only the stations are to be scheduled.
    """
    route = route_in(numbers)
    n_servers, n_users, episodes = shares.shape
    n_uavs = 0 if len(booked) else len(fetched)  # among these servers
    merits, is_done = np.empty((n_servers, n_users)), np.empty(n_users, np.bool_)
    weights, wanted, free = np.empty(n_users), np.empty(n_users), np.empty(n_users)
    times, rooms, favourites = (
        np.empty(n_servers),
        np.empty(n_servers),
        np.empty(n_servers, np.int64),
    )
    shares[:] = 0
    for episode in range(episodes):
        count[episode] += settle_claims(claims, link_rates, episode)
        mean_total = 0.0
        for user in range(n_users if shape in (LEVEL, FAIR) else 0):
            mean_total += totals[user, episode] / n_users
        for user in range(n_users):
            if shape == AGES:
                wanted[user] = (1 - updates[UPDATE_PART, user, episode]) * route.update
                weights[user] = (updates[AGE, user, episode] + 1) ** 2 / wanted[user]
            else:
                wanted[user] = waiting[user, episode] - route.user_cpu
                had, term = totals[user, episode], terms[user, episode]
                weights[user] = _weight(shape, wanted[user], had, mean_total, term)
            weights[user] *= priorities[user, episode]
            free[user] = 1.0
            for uav in range(len(booked)):
                free[user] -= booked[uav, user, episode] * (1 + FREE_TOLERANCE)
            is_done[user] = wanted[user] <= 0 or free[user] < CRUMB
        for server in range(n_servers):
            times[server], rooms[server] = 1.0, math.inf
            if server < n_uavs and route.relays:
                kept = fetched[server, episode] if route.fetches_ahead else 0.0
                rooms[server] = kept + backhaul_rates[server, episode]
            for user in range(n_users):
                merits[server, user] = weights[user] * link_rates[server, user, episode]
            if server < n_uavs and route.uav_cpu and shape != AGES:
                outflow = route.uav_cpu + backhaul_rates[server, episode]
                _press_back(merits, wanted, aboard, outflow, server, episode)
            claimed = claims[server, episode]
            if claimed != UNCLAIMED:
                shares[server, claimed, episode], times[server], is_done[claimed] = 1, 0, True
        for server in range(n_servers):
            favourites[server] = best_user(merits, server, is_done) if times[server] else NOBODY
        for _ in range(2 * (n_servers + n_users)):  # every other turn uses up a server or a user
            server = best_server(merits, favourites, is_done, 0.0)
            if server == NOBODY:
                break
            user = favourites[server]
            rate = link_rates[server, user, episode]
            if shape == AGES and times[server] < min(wanted[user] / rate, 1.0):
                # What the time that is left would take off the age, if every update came sooner.
                gain = times[server] * n_users / (2 * n_servers) * priorities[user, episode]
                is_new = wanted[user] >= route.update * (1 - FRACTION_TOLERANCE)
                if is_new and gain < 1 and _adds_a_slot(wanted[user] / rate, times[server]):
                    _keep_those_that_fit(merits, link_rates, wanted, times[server], server, episode)
                    favourites[server] = best_user(merits, server, is_done)
                    continue
            share = min(times[server], free[user], min(wanted[user], rooms[server]) / rate)
            shares[server, user, episode] += share
            times[server] -= share
            rooms[server] -= share * rate
            free[user] -= share
            wanted[user] -= share * rate
            is_done[user] = min(free[user], wanted[user] / rate) < CRUMB
            if min(times[server], rooms[server] / rate) < CRUMB:
                favourites[server] = NOBODY


@inlined
def _weight(shape: int, queue: float, had: float, mean_total: float, term: float) -> float:
    """An objective of the mean rates weighs a user by the data that it `had`, and not its queue."""
    if shape == SUM:
        return 1.0
    if shape == DATA:
        return 1.0 if had < term else 1e-3
    if shape == CUSTOM:
        return term
    if shape in (LEVEL, FAIR):
        lag = (mean_total + 1e-100) / (had + HEAD_START * mean_total + 1e-100)
        return lag if shape == FAIR else lag**4
    return queue_weight(max(queue, 0.0))


@inlined
def _adds_a_slot(needed: float, time_left: float) -> bool:
    """Whether an update that needs so many slots would be older for beginning in the time left."""
    return math.ceil(needed - time_left) >= math.ceil(needed)


@inlined
def _keep_those_that_fit(
    merits: Array, link_rates: Array, wanted: Array, time_left: float, server: int, episode: int
) -> None:
    for user in range(len(wanted)):
        if wanted[user] / link_rates[server, user, episode] > time_left:
            merits[server, user] = 0.0


@inlined
def _press_back(
    merits: Array, wanted: Array, aboard: Array, outflow: float, uav: int, episode: int
) -> None:
    """Backpressure: a queue counts only by how far it passes its user's data aboard a busy UAV."""
    held = 0.0
    for user in range(len(wanted)):
        held += aboard[uav, user, episode]
    for user in range(len(wanted) if held > outflow else 0):
        staying = aboard[uav, user, episode] * (1 - outflow / held)
        merits[uav, user] *= 1 - staying / wanted[user] if wanted[user] > staying else 0.0
