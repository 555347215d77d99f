"""Secrecy in the simulation. A difference of two rates is the logarithm of a ratio of 1 + SINRs."""

from collections.abc import Callable

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled, in_place
from uav_env.model.channel import Channel
from uav_env.model.network.kernels import one_plus_sinr
from uav_env.model.network.sites_step import GainsToSites, SitesStep
from uav_env.model.state import State


class OverheardServers(SitesStep):
    """On a downlink."""

    def __init__(
        self,
        state: State,
        places_m: Array,
        noise_rises: Array,
        channel: Channel,
        station_gains: Array,
        is_band_shared: bool,
    ) -> None:
        super().__init__(state, places_m)
        (n_servers, _, episodes), self._n_uavs = state.server_gains.shape, len(state.uavs)
        self._to_uavs = GainsToSites(state, channel, places_m)
        self._gains = np.empty((n_servers, len(places_m), episodes))
        self._gains[self._n_uavs :] = station_gains[..., None] / state.overhead_gain
        self._kept = np.ones(self._gains.shape) / noise_rises[:, None]
        self._is_band_shared = is_band_shared

    def keep_secret(self, ratios: Array) -> None:
        self._to_uavs.write(self._gains[: self._n_uavs])
        powers, snr = self.state.server_powers, self.state.overhead_snr
        _less_overheard_servers(ratios, self._gains, powers, self._kept, snr, self._is_band_shared)


class OverheardUsers(SitesStep):
    """On an uplink."""

    def __init__(self, state: State, places_m: Array, gains: Callable[[Array], Array]) -> None:
        super().__init__(state, places_m)
        self._gains, self._snrs = gains, np.empty(state.totals.shape)
        self.arrays = (self._snrs,)

    def enter_slot(self) -> None:
        if self.users_are_new:
            state = self.state
            self._snrs[...] = self._gains(self.users_m).T * state.overhead_snr / state.overhead_gain

    def keep_secret(self, ratios: Array) -> None:
        _less_overheard_users(ratios, self._snrs, self.state.server_powers)


@compiled
def _less_overheard_servers(
    ratios: Array, gains: Array, powers: Array, kept: Array, overhead_snr: float, shared: bool
) -> None:
    """`kept` is what jamming leaves of the gains, which each eavesdropper then hears as a user."""
    n_servers, n_users, episodes = ratios.shape
    overheard, best = np.empty(gains.shape), np.ones((n_servers, episodes))
    one_plus_sinr(overheard, gains * kept, powers, overhead_snr, shared)
    for server in range(n_servers):
        for each in range(gains.shape[1]):
            for episode in range(episodes):
                best[server, episode] = max(best[server, episode], overheard[server, each, episode])
    for server in range(n_servers):
        for user in range(n_users):
            for episode in range(episodes):
                ratio = ratios[server, user, episode] / best[server, episode]
                ratios[server, user, episode] = max(ratio, 1.0)


@in_place
def _less_overheard_users(ratios: Array, snrs: Array, powers: Array) -> None:
    n_servers, n_users, episodes = ratios.shape
    for server in range(n_servers):
        for user in range(n_users):
            for episode in range(episodes):
                overheard = powers[server, episode] * snrs[user, episode]
                ratio = ratios[server, user, episode] / (1 + overheard)
                ratios[server, user, episode] = max(ratio, 1.0)
