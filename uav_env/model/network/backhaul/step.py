"""The backhaul in the simulation."""

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled, in_place
from uav_env.base.plane import squared
from uav_env.model.network.backhaul.equations import backhaul_snr, fitting_fraction
from uav_env.model.network.backhaul.flow import carry
from uav_env.model.rules import HEIGHT
from uav_env.model.state import Carrier, State

FERRY_BONUS = 0.05  # at most, for a link that is faster than the backhaul: it breaks their ties


class BackhaulStep(Carrier):
    """It holds the `Buffers` of each episode. `masts` has rows of x, y, height and SNR at 1 m."""

    def __init__(
        self,
        state: State,
        masts: Array,
        exponent: float,
        waiting: Array,
        fetches_ahead: bool,
        ferries: bool,
    ) -> None:
        super().__init__(state)
        self._masts, self._exponent = masts, exponent
        self._fetches_ahead, self._ferries = fetches_ahead, ferries
        self._rates, self._fetched = np.zeros(state.uavs.shape), np.zeros(state.uavs.shape)
        self._waiting = waiting[:, None].repeat(state.uavs.shape[1], axis=1)
        self._aboard: Array = np.zeros(state.shares.shape)
        self._usable, self._had = np.empty(state.link_rates.shape), np.empty(state.totals.shape)
        self.arrays = (self._rates, self._waiting, self._fetched, self._aboard)

    def enter_slot(self) -> None:
        state = self.state
        _one_plus_best_snr(self._rates, state.uavs, state.status, self._masts, self._exponent)
        np.log2(self._rates, self._rates)

    def observe(self, name: str) -> Array:
        if name == "aboard":
            return self._aboard.reshape(-1, len(self.state.seeds))
        return self._fetched if name == "fetched" else self._rates

    def data_so_far(self, n_slots: int) -> Array:
        if not self._ferries:
            return self.state.totals
        _add_aboard(self._had, self.state.totals, self._aboard, n_slots)
        return self._had

    def usable_rates(self) -> Array:
        """A ferry collects more, but a scheduler that counted on that would fill it unfairly."""
        bonus = FERRY_BONUS if self._ferries else 0.0
        _cap(
            self._usable,
            self.state.link_rates,
            self._rates,
            self._fetched,
            self._fetches_ahead,
            bonus,
        )
        return self._usable

    def shorten_shares(self) -> None:
        if not self._ferries:
            _shorten(self.state.server_shares, self.state.link_rates, self._usable)

    def deliver(self, sent: Array, n_slots: int) -> None:
        state, stores = self.state, (self._fetches_ahead, self._ferries)
        links = state.server_shares, state.link_rates
        buffers = self._waiting, self._fetched, self._aboard
        _deliver(state.totals, sent, *links, self._rates, *buffers, *stores, n_slots)


@in_place
def _one_plus_best_snr(
    ratios: Array, uavs: Array, status: Array, masts: Array, exponent: float
) -> None:
    n_uavs, episodes = uavs.shape
    ratios[:] = 1
    for mast in range(len(masts)):
        place, height_m = complex(masts[mast, 0], masts[mast, 1]), masts[mast, 2]
        for uav in range(n_uavs):
            for episode in range(episodes):
                above_m = status[HEIGHT, uav, episode] - height_m
                distance2 = squared(uavs[uav, episode] - place) + above_m * above_m
                ratio = 1 + backhaul_snr(distance2, masts[mast, 3], exponent)
                ratios[uav, episode] = max(ratios[uav, episode], ratio)


@in_place
def _add_aboard(had: Array, totals: Array, aboard: Array, n_slots: int) -> None:
    n_uavs, n_users, episodes = aboard.shape
    for user in range(n_users):
        for episode in range(episodes):
            had[user, episode] = totals[user, episode]
        for uav in range(n_uavs):
            for episode in range(episodes):
                had[user, episode] += aboard[uav, user, episode] / n_slots


@in_place
def _cap(
    usable: Array,
    link_rates: Array,
    backhaul_rates: Array,
    fetched: Array,
    fetches_ahead: bool,
    bonus: float,
) -> None:
    n_servers, n_users, episodes = usable.shape
    for server in range(n_servers):
        for user in range(n_users):
            for episode in range(episodes):
                rate = most = link_rates[server, user, episode]
                if server < len(fetched):
                    kept = fetched[server, episode] if fetches_ahead else 0.0
                    most = kept + backhaul_rates[server, episode]
                if rate > most:
                    rate = most * (1 + bonus * (1 - most / rate))
                usable[server, user, episode] = rate


@in_place
def _shorten(shares: Array, link_rates: Array, usable: Array) -> None:
    n_servers, n_users, episodes = shares.shape
    for server in range(n_servers):
        for user in range(n_users):
            for episode in range(episodes):
                link = server, user, episode
                shares[link] *= fitting_fraction(link_rates[link], usable[link])


@compiled
def _deliver(
    totals: Array,
    sent: Array,
    shares: Array,
    link_rates: Array,
    backhaul_rates: Array,
    waiting: Array,
    fetched: Array,
    aboard: Array,
    fetches_ahead: bool,
    ferries: bool,
    n_slots: int,
) -> None:
    n_servers, n_users, episodes = shares.shape
    np.multiply(shares, link_rates, sent)
    carry(sent, backhaul_rates, waiting, fetched, aboard, fetches_ahead, ferries)
    for server in range(n_servers):
        for user in range(n_users):
            for episode in range(episodes):
                totals[user, episode] += sent[server, user, episode] * (1 / n_slots)
