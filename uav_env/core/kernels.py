"""The arithmetic of one slot. Gains are relative to the gain straight overhead."""

import math

import numpy as np

from uav_env.arrays import Array
from uav_env.compiling import compiled
from uav_env.core.plane import length
from uav_env.energy import propulsion_w
from uav_env.observations import EXTENT, MAX_QUALITY

SOFTNESS = 0.5  # of the rate bound: the offset of the soft minimum

_propulsion_w = compiled(propulsion_w)


@compiled
def one_plus_sinr(ratios: Array, gains: Array, powers: Array, overhead_snr: float) -> None:
    """1 + SINR (13). The logarithm is left to NumPy, whose own is vectorised."""
    n_uavs, n_users, episodes = gains.shape
    received = np.empty(episodes)
    noise = 1 / overhead_snr
    for user in range(n_users):
        received[:] = 0
        for uav in range(n_uavs):
            for episode in range(episodes):
                received[episode] += powers[uav, episode] * gains[uav, user, episode]
        for uav in range(n_uavs):
            for episode in range(episodes):
                signal = powers[uav, episode] * gains[uav, user, episode]
                ratios[uav, user, episode] = 1 + signal / (received[episode] - signal + noise)


@compiled
def serve(totals: Array, shares: Array, link_rates: Array, n_slots: int) -> None:
    """Add one slot's part of each user's mean rate (14)."""
    n_uavs, n_users, episodes = shares.shape
    weight = 1 / n_slots
    for uav in range(n_uavs):
        for user in range(n_users):
            for episode in range(episodes):
                carried = shares[uav, user, episode] * link_rates[uav, user, episode]
                totals[user, episode] += weight * carried


@compiled
def spend(energy_j: Array, moves: Array, powers: Array, slot_s: float, max_power_w: float) -> None:
    n_uavs, episodes = moves.shape
    per_second = 1 / slot_s
    for uav in range(n_uavs):
        for episode in range(episodes):
            flight_w = _propulsion_w(length(moves[uav, episode]) * per_second)
            energy_j[episode] += slot_s * (flight_w + powers[uav, episode] * max_power_w)


@compiled
def raise_potential(rises: Array, potential: Array, totals: Array, rate_bound: float) -> None:
    """Update the soft minimum of the users' totals, and write how much it rose.

    It is the power mean of order -8 of (total + offset), less the offset: exact if all are equal.
    """
    n_users, episodes = totals.shape
    offset = SOFTNESS * rate_bound
    rises[:] = 0
    for user in range(n_users):
        for episode in range(episodes):
            rises[episode] += (offset / (offset + totals[user, episode])) ** 8
    for episode in range(episodes):
        root = math.sqrt(math.sqrt(math.sqrt(n_users / rises[episode])))
        soft_minimum = offset * (root - 1)
        rises[episode] = soft_minimum - potential[episode]
        potential[episode] = soft_minimum


@compiled
def observe(
    observations: Array,
    uavs: Array,
    totals: Array,
    gains: Array,
    origins: Array,
    per_m: Array,
    time_left: float,
    rate_bound: float,
    max_rate: float,
) -> None:
    """Write the leading parts of each observation, which change at every step."""
    n_uavs, n_users, episodes = gains.shape
    parts = np.empty((1 + 2 * n_uavs + n_users + n_uavs * n_users, episodes), np.float32)
    parts[0] = time_left
    row = 1
    for uav in range(n_uavs):
        for episode in range(episodes):
            place = uavs[uav, episode] - origins[episode]
            parts[row, episode] = _bounded(place.real * per_m[episode])
            parts[row + 1, episode] = _bounded(place.imag * per_m[episode])
        row += 2
    per_bound = 1 / rate_bound
    for user in range(n_users):
        for episode in range(episodes):
            parts[row, episode] = min(totals[user, episode] * per_bound, max_rate)
        row += 1
    for uav in range(n_uavs):
        for user in range(n_users):
            for episode in range(episodes):
                quality = np.sqrt(np.sqrt(np.float32(gains[uav, user, episode])))
                parts[row, episode] = min(quality, np.float32(MAX_QUALITY))
            row += 1
    for episode in range(episodes):
        for column in range(row):
            observations[episode, column] = parts[column, episode]


@compiled
def observe_users(
    observations: Array,
    n_uavs: int,
    users: Array,
    walked: Array,
    origins: Array,
    per_m: Array,
    n_slots: int,
) -> None:
    """Write the two parts that follow those, which change only if the users move."""
    n_users, episodes = users.shape
    first = 1 + 2 * n_uavs + n_users + n_uavs * n_users
    for episode in range(episodes):
        for user in range(n_users):
            place = (users[user, episode] - origins[episode]) * per_m[episode]
            velocity = walked[user, episode] * (n_slots * per_m[episode])
            for pair, vector in ((user, place), (n_users + user, velocity)):
                observations[episode, first + 2 * pair] = _bounded(vector.real)
                observations[episode, first + 2 * pair + 1] = _bounded(vector.imag)


@compiled
def _bounded(number: float) -> float:
    return min(max(number, -EXTENT), EXTENT)
