"""Fading in the simulation."""

import numpy as np

from uav_env.base import random_numbers
from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled
from uav_env.base.random_kernels import drawn, keyed
from uav_env.model.channel.fading.equations import fading_gain
from uav_env.model.state import State, Step

FADING = int(random_numbers.Stream.FADING)


class FadingStep(Step):
    def __init__(self, state: State, k_factor: float) -> None:
        super().__init__(state)
        self._k_factor = k_factor

    def scale_gains(self) -> None:
        _fade(self.state.gains, self.state.seeds, self.state.slot, self._k_factor)


@compiled
def _fade(gains: Array, seeds: Array, slot: int, k_factor: float) -> None:
    n_uavs, n_users, episodes = gains.shape
    for episode in range(episodes):
        state = keyed(np.uint64(0), (seeds[episode], FADING, slot))
        for uav in range(n_uavs):
            for user in range(n_users):
                size, phase = drawn(state, (uav, user, 0)), drawn(state, (uav, user, 1))
                gains[uav, user, episode] *= fading_gain(size, phase, k_factor)
