"""The online scheduler. In `UAVNetwork-v0` it has only the stations, and elsewhere all servers."""

import math

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled, inlined
from uav_env.core.controls import UNCLAIMED
from uav_env.model.objectives.kinds import DATA, FAIR, LEVEL, SUM

FAIRNESS = 0.1  # how fast a user's weight falls with its lead
PATIENCE = 0.5  # of what is still to come: proportional fairness counts this as had
PRIOR = 0.01  # of a period: for this long before it, the pace is taken to have been the bound
FREE_TOLERANCE = 2e-7  # of a slot, for the rounding of an action's shares
NOBODY = -1


@compiled
def schedule(
    shares: Array,
    link_rates: Array,
    totals: Array,
    claims: Array,
    booked: Array,
    count: Array,
    n_slots: int,
    slot: int,
    rate_bound: float,
    shape: int,
    terms: Array,
) -> None:
    """Fill in one slot's shares: the agent's claims first, then greedily by each link's merit.

    For the max-min rate, a link's merit is rate x exp(-steepness x the user's data so far). The
    steepness grows as time runs out. It compares a user's lead with the data that is still to come
    at the pace so far, so that a poor flight or channel starves nobody. For other objectives, the
    merit is what the link would add to the score.

    The slot is divided into a few turns, so that the users' rates can end nearly equal even if
    the period is short. `booked` has the shares of any servers that are scheduled already.
    If several UAVs claim one user, the best link wins and the others are scheduled; `count`
    counts them.
    """
    n_servers, n_users, episodes = shares.shape
    turns = max(4, math.ceil(4 * n_users / n_slots))
    elapsed = slot / n_slots
    # For the max-min rate these are logarithms, which cannot underflow.
    merits = np.empty((n_servers, n_users))
    received, turn_weight = np.empty(n_users), 1 / (turns * n_slots)
    free_turns, favourites = np.empty(n_users, np.int64), np.empty(n_servers, np.int64)
    taken = np.empty(n_users, np.bool_)
    shares[:] = 0
    for episode in range(episodes):
        total = 0.0
        for user in range(n_users):  # indices, as slices would cost more than the rest
            total += totals[user, episode]
        pace = (total / n_users + PRIOR * rate_bound) / (elapsed + PRIOR)
        to_come = min(pace * (1 - elapsed), rate_bound / 4)  # capped, as a lead is never undone
        steepness = FAIRNESS / (to_come * (1 - elapsed))
        count[episode] += settle_claims(claims, link_rates, episode)
        for user in range(n_users):
            free = 1 + FREE_TOLERANCE
            for server in range(len(booked)):
                free -= booked[server, user, episode]
            free_turns[user] = int(free * turns)
        if shape != LEVEL:
            head_start = PATIENCE * to_come if shape == FAIR else 0.0
            for user in range(n_users):
                received[user] = totals[user, episode] + head_start
        for server in range(n_servers):
            if claims[server, episode] != UNCLAIMED:
                shares[server, claims[server, episode], episode] = 1
                free_turns[claims[server, episode]] = 0
                continue
            for user in range(n_users):
                if shape == LEVEL:
                    lead = steepness * totals[user, episode]
                    merits[server, user] = math.log(link_rates[server, user, episode]) - lead
                else:
                    added, term = (
                        link_rates[server, user, episode] * turn_weight,
                        terms[user, episode],
                    )
                    merits[server, user] = _worth(shape, added, received[user], term)
        for _ in range(turns):
            for user in range(n_users):
                taken[user] = free_turns[user] <= 0
            for server in range(n_servers):
                is_idle = claims[server, episode] == UNCLAIMED
                favourites[server] = best_user(merits, server, taken) if is_idle else NOBODY
            for _ in range(n_servers):
                server = best_server(merits, favourites, taken, -math.inf)
                if server == NOBODY:
                    break
                user, favourites[server] = favourites[server], NOBODY
                taken[user] = True
                free_turns[user] -= 1
                shares[server, user, episode] += 1 / turns
                rate = link_rates[server, user, episode]
                if shape == LEVEL:
                    for each in range(n_servers):
                        merits[each, user] -= steepness * rate / (turns * n_slots)
                    continue
                received[user] += rate * turn_weight
                for each in range(n_servers):
                    added = link_rates[each, user, episode] * turn_weight
                    merits[each, user] = _worth(shape, added, received[user], terms[user, episode])


def levelling_shares(parts: Array, had: Array, claims: Array) -> Array:
    """One slot's shares (uavs, users, episodes) that raise the lowest users to one level.

    `had` is each user's rate so far, and `parts` is what a whole slot on each link would add to it.
    A claimed user keeps its UAV. Any other user goes to the free UAV with the highest rate.
    """
    n_uavs, n_users, _ = parts.shape
    claimed = claims[:, None] == np.arange(n_users)[:, None]
    is_free = (claims == UNCLAIMED)[:, None] & ~claimed.any(axis=0)
    parts = np.where(is_free, parts, 0.0)
    is_best = (parts.argmax(axis=0) == np.arange(n_uavs)[:, None, None]) & (parts > 1e-100)
    costs = np.divide(1, parts, out=np.zeros_like(parts), where=is_best)  # in shares, of a rate

    # Water-filling. Sharing the slot among the n lowest users gives a level; the least is right.
    order = had.argsort(axis=0)
    ordered_costs = np.take_along_axis(costs, order[None], axis=1)
    ordered_had = np.take_along_axis(had, order, axis=0)
    with np.errstate(divide="ignore"):
        levels = (1 + (ordered_costs * ordered_had).cumsum(axis=1)) / ordered_costs.cumsum(axis=1)
    lacks = np.where(is_best, levels.min(axis=1, keepdims=True) - had, 0.0)
    shares = costs * lacks.clip(0)
    return np.asarray(shares / shares.sum(axis=1, keepdims=True).clip(1) + claimed)


@inlined
def _worth(shape: int, more: float, had: float, term: float) -> float:
    """What `more` rate for a user adds to the score, or minus infinity if it adds nothing."""
    if shape == FAIR:
        more /= had
    elif shape == DATA:
        more = min(more, term - had)
    elif shape != SUM:
        more *= term
    return more if more > 0 else -math.inf


@inlined
def settle_claims(claims: Array, rates: Array, episode: int) -> int:
    lost = 0
    for one in range(len(claims)):
        for other in range(0 if claims[one, episode] == UNCLAIMED else one):
            user = claims[one, episode]
            if user != UNCLAIMED and user == claims[other, episode]:
                is_better = rates[one, user, episode] > rates[other, user, episode]
                claims[other if is_better else one, episode] = UNCLAIMED
                lost += 1
    return lost


@inlined
def best_user(merits: Array, server: int, taken: Array) -> int:
    best, favourite = -math.inf, NOBODY
    for user in range(len(taken)):
        if merits[server, user] > best and not taken[user]:
            best, favourite = merits[server, user], user
    return favourite


@inlined
def best_server(merits: Array, favourites: Array, taken: Array, least: float) -> int:
    """The idle server with the best link. One whose favourite user is taken first chooses anew."""
    best, chosen = least, NOBODY
    for server in range(len(favourites)):
        if favourites[server] != NOBODY and taken[favourites[server]]:
            favourites[server] = best_user(merits, server, taken)
        if favourites[server] != NOBODY and merits[server, favourites[server]] > best:
            best, chosen = merits[server, favourites[server]], server
    return chosen
