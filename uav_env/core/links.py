"""The gains of a batch of episodes, relative to the gain straight overhead."""

import functools
import math
from typing import Any

import numpy as np

from uav_env import chance, physics
from uav_env.arrays import Array
from uav_env.channel import CELL_M, Area
from uav_env.compiling import compiled
from uav_env.plane import length, squared
from uav_env.rules import HEIGHT

BLOCKAGE, FADING = int(chance.Stream.BLOCKAGE), int(chance.Stream.FADING)
STEPS = 1024
DROPPED = 44  # of a float's 52 fractional bits
FIRST_ROW = (1023 - 80) << (52 - DROPPED)  # a nearness of 2 ** -80, below any that can be

_stir, _fraction = compiled(chance.stir), compiled(chance.fraction)


@compiled
def nearness(near: Array, uavs: Array, gauges: Array, users: Array, altitude_m: float) -> None:
    """The gains in line of sight, if the exponent is 2."""
    n_uavs, n_users, episodes = near.shape
    for uav in range(n_uavs):
        for user in range(n_users):
            for episode in range(episodes):
                ground2 = squared(uavs[uav, episode] - users[user, episode])
                height_m = gauges[HEIGHT, uav, episode]
                near[uav, user, episode] = physics.nearness(ground2, height_m, altitude_m**2)


@functools.lru_cache(8)
def path_gains(exponent: float) -> Array:
    """`physics.path_gain` of each nearness whose bits end in `DROPPED` zeros."""
    bits = np.arange(FIRST_ROW, FIRST_ROW + 2**15, dtype=np.int64) << DROPPED
    return np.asarray(physics.path_gain(bits.view(float), exponent))


@compiled
def fall(gains: Array, near: Array, exponent: float, table: Array) -> None:
    """`physics.path_gain` to 1e-13, from its table and a binomial series: `**` is too slow."""
    flat, bits, power = gains.reshape(-1), near.reshape(-1).view(np.int64), exponent / 2
    terms = (power - 1) / 2, (power - 2) / 3, (power - 3) / 4
    for link in range(len(bits)):
        row = min(max((bits[link] >> DROPPED) - FIRST_ROW, 0), len(table) - 1)
        rest = (bits[link] & (2**DROPPED - 1)) / ((bits[link] & (2**52 - 2**DROPPED)) + 2**52)
        series = 1 + rest * terms[0] * (1 + rest * terms[1] * (1 + rest * terms[2]))
        flat[link] = table[row] * (1 + rest * power * series)


@functools.cache
def clear_chances(area: Area) -> Array:
    """The chance of a clear link at even steps of the elevation's sine, with one to spare."""
    sines = (np.arange(STEPS + 2) / STEPS).clip(max=1)
    return area.clear_probability(np.degrees(np.arcsin(sines)))


@compiled
def block(
    gains: Array,
    near: Array,
    uavs: Array,
    gauges: Array,
    users: Array,
    seeds: Array,
    law: tuple[float, float, float, float],
    chances: Array,
) -> None:
    """Weaken the blocked of these line-of-sight `gains`, whose `nearness` is `near`.

    The table of `chances` settles all draws but those that fall within one of its steps.
    """
    n_uavs, n_users, episodes = gains.shape
    altitude_m, a, b, blocked_gain = law
    heights_m = gauges[HEIGHT]
    streams, states = np.empty(episodes, np.uint64), np.empty(episodes, np.uint64)
    draws, steps = np.empty(episodes), np.empty(episodes, np.uint32)
    uav_cells, user_cells = _cells(uavs), _cells(users)
    for episode in range(episodes):
        streams[episode] = keyed(np.uint64(0), (seeds[episode], BLOCKAGE))
    for user in range(n_users):
        for episode in range(episodes):
            cell = user_cells[user, 0, episode], user_cells[user, 1, episode]
            states[episode] = keyed(streams[episode], (user, *cell))
        for uav in range(n_uavs):
            for episode in range(episodes):
                cell = uav_cells[uav, 0, episode], uav_cells[uav, 1, episode]
                draws[episode] = drawn(states[episode], cell)
                sine = math.sqrt(near[uav, user, episode]) * heights_m[uav, episode]
                steps[episode] = sine * (STEPS / altitude_m)
            for episode in range(episodes):
                least, most = chances[steps[episode]], chances[steps[episode] + 1]
                if abs(2 * draws[episode] - least - most) <= most - least + 1e-9:
                    ground_m = length(uavs[uav, episode] - users[user, episode])
                    elevation_deg = physics.elevation_deg(ground_m, heights_m[uav, episode])
                    least = physics.clear_chance(elevation_deg, a, b)
                draws[episode] -= least
            for episode in range(episodes):  # apart, so that it vectorises and has no branch
                gains[uav, user, episode] *= blocked_gain if draws[episode] >= 0 else 1.0


@compiled
def fade(gains: Array, seeds: Array, slot: int, k_factor: float) -> None:
    n_uavs, n_users, episodes = gains.shape
    for episode in range(episodes):
        state = keyed(np.uint64(0), (seeds[episode], FADING, slot))
        for uav in range(n_uavs):
            for user in range(n_users):
                size, phase = drawn(state, (uav, user, 0)), drawn(state, (uav, user, 1))
                gains[uav, user, episode] *= physics.fading_gain(size, phase, k_factor)


@compiled
def _cells(places: Array) -> Array:
    """The columns and rows, (things, 2, episodes), of the grid cells that hold these places."""
    cells = np.empty((len(places), 2, places.shape[1]), np.int64)
    for thing in range(len(places)):
        for episode in range(places.shape[1]):
            cells[thing, 0, episode] = math.floor(places[thing, episode].real / CELL_M)
            cells[thing, 1, episode] = math.floor(places[thing, episode].imag / CELL_M)
    return cells


@compiled
def keyed(state: Any, keys: tuple[int, ...]) -> Any:
    for key in keys:
        state = _stir(state, np.uint64(key))
    return state


@compiled
def drawn(state: Any, keys: tuple[int, ...]) -> float:
    """`chance.uniform` of the keys that led to `state`, and then of these."""
    return _fraction(keyed(state, keys))
