"""What the steps of stations, jammers and eavesdroppers share: their places, and their gains."""

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.compiling import in_place
from uav_env.base.plane import squared, to_points
from uav_env.model.channel import Channel
from uav_env.model.channel.links import present_links
from uav_env.model.channel.path_loss.step import write_path_gains
from uav_env.model.network.part import NEAREST
from uav_env.model.state import RadioStep, State


class SitesStep(RadioStep):
    """It observes the offsets from each UAV to the nearest sites."""

    def __init__(self, state: State, places_m: Array) -> None:
        super().__init__(state)
        (n_uavs, episodes), self._places_m = state.uavs.shape, places_m
        self._places = places_m @ [1, 1j]
        self._offsets_m = np.empty((n_uavs * NEAREST * 2, episodes))
        self._ranked = np.empty((2, NEAREST, episodes))

    def observe(self, name: str) -> Array:
        _nearest_offsets(self._offsets_m, self._ranked, self.state.uavs, self._places)
        return self._offsets_m

    @property
    def users_are_new(self) -> bool:
        return self.state.slot == 0 or self.state.users_move

    @property
    def users_m(self) -> Array:
        """(episodes, users, 2)."""
        return to_points(self.state.users.T)


class GainsToSites:
    """The mean gains (uavs, sites, episodes) between the UAVs and some sites, as in `State`."""

    def __init__(self, state: State, channel: Channel, places_m: Array) -> None:
        self._state, self._channel, self._places_m = state, channel, places_m
        self._places = (places_m @ [1, 1j])[:, None].repeat(state.uavs.shape[1], axis=1)
        self._is_path_loss = channel.parts == channel.parts[:1]

    def write(self, gains: Array) -> None:
        state, channel = self._state, self._channel
        if self._is_path_loss:
            write_path_gains(gains, state, self._places, channel.path_loss.path_loss_exponent)
            return
        links = present_links(channel.path_loss.scenario, state).towards(self._places_m)
        gains[...] = channel.mean_gains(links).transpose(1, 2, 0) / state.overhead_gain


@in_place
def _nearest_offsets(offsets_m: Array, ranked: Array, uavs: Array, places: Array) -> None:
    """East and north to the nearest place, the next, and so on. If places run out, the last stays.

    `ranked` is scratch space for their squared distances and their indices.
    """
    n_uavs, episodes = uavs.shape
    distances2, indices, kept = ranked[0], ranked[1], min(NEAREST, len(places))
    for uav in range(n_uavs):
        distances2[:] = np.inf
        for place in range(len(places)):
            for episode in range(episodes):  # an insertion sort
                distance2, index = squared(places[place] - uavs[uav, episode]), float(place)
                for rank in range(min(kept, place + 1)):
                    if distance2 < distances2[rank, episode]:
                        distance2, distances2[rank, episode] = distances2[rank, episode], distance2
                        index, indices[rank, episode] = indices[rank, episode], index
        for rank in range(NEAREST):
            row = 2 * (uav * NEAREST + rank)
            for episode in range(episodes):
                offset = places[int(indices[min(rank, kept - 1), episode])] - uavs[uav, episode]
                offsets_m[row, episode], offsets_m[row + 1, episode] = offset.real, offset.imag
