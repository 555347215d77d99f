"""Counter-based random numbers: each is a hash of its keys, such as the seed, a link and a slot.

So an agent's actions never change later draws, and no NumPy release changes them.
"""

import enum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uav_env.base.arrays import Array


class Stream(enum.IntEnum):
    """A first key for each use of an episode's seed; negative, to stay clear of users' own."""

    BLOCKAGE = -1
    FADING = -2
    WALK = -3
    AGENT = -4
    ISOLATION = -5
    CITY = -6
    ARRIVALS = -7


def uniform(*keys: ArrayLike) -> Array:
    """A uniform number in (0, 1) for each combination of integer keys, which broadcast."""
    return np.asarray(fraction(hashed(*keys)))


def hashed(*keys: ArrayLike) -> Array:
    """The hash's state after some keys, from which a kernel can go on."""
    state = np.zeros((), np.uint64)
    with np.errstate(over="ignore"):
        for key in keys:
            state = stir(state, np.asarray(key).astype(np.int64).view(np.uint64))
    return state


def unscored_seeds(draws: ArrayLike) -> Array:
    """A world's seed for each numbered draw. None is scored, as those are all below 2 ** 53."""
    return (2**53 * (1 + uniform(Stream.AGENT, draws))).astype(np.int64)


def stir(state: Any, key: Any) -> Any:
    """One round of SplitMix64, on unsigned 64-bit numbers or arrays of them."""
    state = state + key + np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


def fraction(state: Any) -> Any:
    """A stirred state as a number in (0, 1)."""
    return ((state >> np.uint64(12)) + 0.5) / 2.0**52
