"""Poisson numbers of packets. Each is a hash of the seed, the slot and the user."""

import functools
import math
from typing import Any

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled, in_place, inlined, inner
from uav_env.base.random_kernels import drawn, keyed

MANY = 2000.0  # packets on average, from which a table of their distribution would be too long
SPREAD = 9.0  # standard deviations to each side of the mean, beyond which only rounding is left
TAIL = 20  # more counts above that, as a small mean has a long tail
GUIDES = 512  # places at which the search of a table may begin


@functools.lru_cache(4)
def tables_of(means: tuple[float, ...]) -> tuple[Array, Array, Array]:
    """What `draw_packets` needs to know of the users' mean numbers of packets in a slot."""
    return np.array(means), *_tabulate(np.array(means))


@in_place
def draw_packets(
    arrivals: Array,
    waiting: Array,
    streams: Array,
    slot: int,
    packet: float,
    means: Array,
    cumulative: Array,
    guides: Array,
) -> None:
    """Fill `arrivals` (users, episodes), and add them to `waiting`. `streams` are hash states."""
    n_users, episodes = arrivals.shape
    for user in range(n_users):
        mean, draw = means[user], slot * n_users + user
        if mean < MANY:
            lowest = _lowest_count(mean)
            for episode in range(episodes):
                uniform = drawn(streams[episode], (draw,))
                above = np.uint64(guides[user, np.uint64(uniform * GUIDES)])
                while cumulative[user, above] < uniform:
                    above += np.uint64(1)
                arrivals[user, episode] = (lowest + above) * packet
        else:
            hat = _hat_of(mean)
            for episode in range(episodes):
                count = _by_rejection(keyed(streams[episode], (draw,)), mean, hat)
                arrivals[user, episode] = count * packet
        for episode in range(episodes):
            waiting[user, episode] += arrivals[user, episode]


@compiled
def _tabulate(means: Array) -> tuple[Array, Array]:
    """Each user's distribution function from its lowest count on, and guides into that.

    Guide g is the first entry that reaches g / `GUIDES`, so a search takes a step or two.
    """
    largest = np.where(means < MANY, means, 0.0).max()
    cumulative = np.ones((len(means), int(2 * SPREAD * math.sqrt(largest)) + TAIL))
    guides = np.zeros((len(means), GUIDES), np.uint16)
    for user, mean in enumerate(means):
        if not 0 < mean < MANY:
            continue
        total, lowest = 0.0, _lowest_count(mean)
        for above in range(cumulative.shape[1] - 1):  # the last stays 1, and ends every search
            total += math.exp(_log_chance(lowest + above, mean))
            cumulative[user, above] = total
        above = 0
        for guide in range(GUIDES):
            while cumulative[user, above] < guide / GUIDES:
                above += 1
            guides[user, guide] = above
    return cumulative, guides


@inner
def _lowest_count(mean: float) -> float:
    return max(np.floor(mean - SPREAD * math.sqrt(mean)), 0.0)


@inner
def _log_chance(count: float, mean: float) -> float:
    return count * math.log(mean) - mean - math.lgamma(count + 1)


@inner
def _hat_of(mean: float) -> tuple[float, float, float, float]:
    """The constants of Hörmann (1993): the hat's width, tail and height, and the squeeze."""
    width = 0.931 + 2.53 * math.sqrt(mean)
    tail = -0.059 + 0.02483 * width
    return width, tail, 1.1239 + 1.1328 / (width - 3.4), 0.9277 - 3.6224 / (width - 2)


@inlined
def _by_rejection(stream: Any, mean: float, hat: tuple[float, float, float, float]) -> float:
    """Transformed rejection with a squeeze."""
    width, tail, hat_scale, squeeze = hat
    attempt = 0
    while True:
        across, height = drawn(stream, (attempt,)) - 0.5, drawn(stream, (attempt + 1,))
        attempt += 2
        to_edge = 0.5 - abs(across)
        count = np.floor((2 * tail / to_edge + width) * across + mean + 0.43)
        if to_edge >= 0.07 and height <= squeeze:
            return count
        if count < 0 or (to_edge < 0.013 and height > to_edge):
            continue
        if math.log(height * hat_scale / (tail / to_edge**2 + width)) <= _log_chance(count, mean):
            return count
