"""Small-scale fading."""

import numpy as np

from uav_env.base import random_numbers
from uav_env.base.arrays import Array
from uav_env.model.channel.fading.equations import fading_gain
from uav_env.model.channel.links import Links
from uav_env.model.channel.part import ChannelPart
from uav_env.model.keys import key
from uav_env.model.state import State, Step


class Fading(ChannelPart):
    """Rician fading of unit mean power, drawn for each link and slot."""

    rician_k_db: float | None = key(
        None,
        "K-factor of Rician fading, in dB. If it is not set, there is no fading.",
        example=5,
        ge=-100,
        le=100,
    )

    is_mission = False
    is_random = True
    is_propagation = True
    is_smooth = True

    @property
    def k_factor(self) -> float:
        assert self.rician_k_db is not None
        return float(10 ** (self.rician_k_db / 10))

    def gain_factor(self, links: Links) -> Array:
        keys = links.random_keys(random_numbers.Stream.FADING)
        size_draws, phase_draws = random_numbers.uniform(*keys, 0), random_numbers.uniform(*keys, 1)
        return np.asarray(fading_gain(size_draws, phase_draws, self.k_factor))

    def mean_gain_factor(self, links: Links) -> float:
        return 1.0

    def start(self, state: State) -> Step:
        from uav_env.model.channel.fading.step import FadingStep

        return FadingStep(state, self.k_factor)
