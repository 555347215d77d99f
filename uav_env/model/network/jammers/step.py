"""Jamming in the simulation. It divides the gains into each receiver by the rise in its noise."""

from collections.abc import Callable

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled
from uav_env.model.channel import Channel
from uav_env.model.network.sites_step import GainsToSites, SitesStep
from uav_env.model.state import State


class JammedUsers(SitesStep):
    """On a downlink."""

    def __init__(self, state: State, places_m: Array, rises: Callable[[Array], Array]) -> None:
        super().__init__(state, places_m)
        self._rises, self._kept = rises, np.empty(state.totals.shape)
        self._jammed = np.empty(state.server_gains.shape)
        self.arrays = (self._kept,)

    def enter_slot(self) -> None:
        if self.users_are_new:
            self._kept[...] = 1 / self._rises(self.users_m).T

    def jammed(self, gains: Array) -> Array:
        return np.multiply(gains, self._kept, self._jammed)


class JammedServers(SitesStep):
    """On an uplink."""

    def __init__(
        self, state: State, places_m: Array, loudness: Array, channel: Channel, station_gains: Array
    ) -> None:
        super().__init__(state, places_m)
        (n_servers, _, episodes), self._n_uavs = state.server_gains.shape, len(state.uavs)
        self._to_uavs = GainsToSites(state, channel, places_m)
        self._loudness = loudness * state.overhead_gain
        self._jammer_gains = np.empty((n_servers, len(places_m), episodes))
        self._jammer_gains[self._n_uavs :] = station_gains[..., None] / state.overhead_gain
        self._jammed = np.empty(state.server_gains.shape)

    def jammed(self, gains: Array) -> Array:
        self._to_uavs.write(self._jammer_gains[: self._n_uavs])
        _jam(self._jammed, gains, self._jammer_gains, self._loudness)
        return self._jammed


@compiled
def _jam(jammed: Array, gains: Array, jammer_gains: Array, loudness: Array) -> None:
    n_servers, n_users, episodes = gains.shape
    rises = np.empty(episodes)
    for server in range(n_servers):
        rises[:] = 1
        for jammer in range(len(loudness)):
            for episode in range(episodes):
                rises[episode] += loudness[jammer] * jammer_gains[server, jammer, episode]
        for user in range(n_users):
            for episode in range(episodes):
                jammed[server, user, episode] = gains[server, user, episode] / rises[episode]
