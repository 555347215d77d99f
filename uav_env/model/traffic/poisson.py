"""Poisson numbers of packets. Each is a hash of the seed, the slot and the user."""

import math
from typing import Any

from uav_env.base.arrays import Array
from uav_env.base.compiling import in_place, inner
from uav_env.base.random_kernels import drawn, keyed

FEW = 10.0  # packets on average, below which they are counted up one by one


@in_place
def draw_packets(arrivals: Array, streams: Array, slot: int, means: Array, packet: float) -> None:
    """Fill `arrivals` (users, episodes). `means` is in packets, and `streams` are hash states."""
    n_users, episodes = arrivals.shape
    for user in range(n_users):
        mean, chance_of_none = means[user], math.exp(-means[user])
        for episode in range(episodes):
            if mean < FEW:
                uniform = drawn(streams[episode], (slot * n_users + user,))
                count = _by_inversion(uniform, mean, chance_of_none)
            else:
                count = _by_rejection(keyed(streams[episode], (slot * n_users + user,)), mean)
            arrivals[user, episode] = count * packet


@inner
def _by_inversion(uniform: float, mean: float, chance_of_none: float) -> float:
    count, chance = 0.0, chance_of_none
    while uniform > chance > 0:
        uniform -= chance
        count += 1
        chance *= mean / count
        if chance < 1e-17:  # all that is left is rounding
            break
    return count


@inner
def _by_rejection(stream: Any, mean: float) -> float:
    """Transformed rejection with a squeeze, with the constants of Hörmann (1993)."""
    width = 0.931 + 2.53 * math.sqrt(mean)
    tail = -0.059 + 0.02483 * width
    hat_scale, squeeze = 1.1239 + 1.1328 / (width - 3.4), 0.9277 - 3.6224 / (width - 2)
    attempt = 0
    while True:
        across, height = drawn(stream, (attempt,)) - 0.5, drawn(stream, (attempt + 1,))
        attempt += 2
        to_edge = 0.5 - abs(across)
        count = (2 * tail / to_edge + width) * across + mean + 0.43
        count -= count % 1
        if to_edge >= 0.07 and height <= squeeze:
            return count
        if count >= 0:
            log_chance = count * math.log(mean) - mean - math.lgamma(count + 1)
            if math.log(height * hat_scale / (tail / to_edge**2 + width)) <= log_chance:
                return count
