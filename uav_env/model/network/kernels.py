"""The links' rates in the simulation. Gains are relative to the gain straight overhead."""

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled, in_place
from uav_env.model.network import sinr, user_interference


@compiled
def one_plus_sinr(
    ratios: Array, gains: Array, powers: Array, overhead_snr: float, shared: bool
) -> None:
    """1 + SINR (13) on a downlink. The logarithm is left to NumPy, whose own is vectorised."""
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
                ratios[uav, user, episode] = 1 + sinr(signal, received[episode], noise, shared)


@compiled
def one_plus_uplink_sinr(
    ratios: Array, gains: Array, powers: Array, shares: Array, overhead_snr: float
) -> None:
    """The same on a shared uplink, where each UAV hears the users that the others serve."""
    n_uavs, n_users, episodes = gains.shape
    interference_and_noise = np.full((n_uavs, episodes), 1 / overhead_snr)
    sent = np.empty(episodes)
    for user in range(n_users):
        sent[:] = 0
        for uav in range(n_uavs):
            for episode in range(episodes):
                sent[episode] += powers[uav, episode] * shares[uav, user, episode]
        for uav in range(n_uavs):
            for episode in range(episodes):
                for_this_uav = powers[uav, episode] * shares[uav, user, episode]
                gain = gains[uav, user, episode]
                interference_and_noise[uav, episode] += user_interference(
                    gain, sent[episode], for_this_uav
                )
    for uav in range(n_uavs):
        for user in range(n_users):
            for episode in range(episodes):
                signal = powers[uav, episode] * gains[uav, user, episode]
                ratios[uav, user, episode] = 1 + signal / interference_and_noise[uav, episode]


@in_place
def serve(totals: Array, shares: Array, link_rates: Array, n_slots: int) -> None:
    """Add one slot's part of each user's mean rate (14)."""
    n_uavs, n_users, episodes = shares.shape
    weight = 1 / n_slots
    for uav in range(n_uavs):
        for user in range(n_users):
            for episode in range(episodes):
                carried = shares[uav, user, episode] * link_rates[uav, user, episode]
                totals[user, episode] += weight * carried
