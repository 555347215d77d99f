"""`channel.scenario_gains`, compiled. Gains are relative to the gain straight overhead."""

import math
from typing import Any

import numpy as np

from uav_env import chance
from uav_env.arrays import Array
from uav_env.channel import CELL_M
from uav_env.compiling import compiled
from uav_env.core.plane import length, squared

BLOCKAGE, FADING = int(chance.Stream.BLOCKAGE), int(chance.Stream.FADING)

_stir, _fraction = compiled(chance.stir), compiled(chance.fraction)


@compiled
def line_of_sight(gains: Array, uavs: Array, users: Array, altitude_m: float) -> None:
    n_uavs, n_users, episodes = gains.shape
    for uav in range(n_uavs):
        for user in range(n_users):
            for episode in range(episodes):
                ground = squared(uavs[uav, episode] - users[user, episode])
                gains[uav, user, episode] = altitude_m**2 / (altitude_m**2 + ground)


@compiled
def block(
    gains: Array,
    uavs: Array,
    users: Array,
    seeds: Array,
    altitude_m: float,
    a: float,
    b: float,
    blocked_gain: float,
) -> None:
    n_uavs, n_users, episodes = gains.shape
    for user in range(n_users):
        for episode in range(episodes):
            place = users[user, episode]
            state = _keyed(np.uint64(0), (seeds[episode], BLOCKAGE, user, *_cell(place)))
            for uav in range(n_uavs):
                draw = _fraction(_keyed(state, _cell(uavs[uav, episode])))
                elevation = math.atan2(altitude_m, length(uavs[uav, episode] - place))
                if draw >= 1 / (1 + a * math.exp(-b * (math.degrees(elevation) - a))):
                    gains[uav, user, episode] *= blocked_gain


@compiled
def fade(gains: Array, seeds: Array, slot: int, k_factor: float) -> None:
    n_uavs, n_users, episodes = gains.shape
    for episode in range(episodes):
        state = _keyed(np.uint64(0), (seeds[episode], FADING, slot))
        for uav in range(n_uavs):
            for user in range(n_users):
                scattered = -math.log(_fraction(_keyed(state, (uav, user, 0))))
                phase = 2 * math.pi * _fraction(_keyed(state, (uav, user, 1)))
                beat = 2 * math.sqrt(k_factor * scattered) * math.cos(phase)
                gains[uav, user, episode] *= max(k_factor + scattered + beat, 0.0) / (k_factor + 1)


@compiled
def _cell(place: complex) -> tuple[int, int]:
    return math.floor(place.real / CELL_M), math.floor(place.imag / CELL_M)


@compiled
def _keyed(state: Any, keys: tuple[int, ...]) -> Any:
    for key in keys:
        state = _stir(state, np.uint64(key))
    return state
