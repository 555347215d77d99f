"""The scale of a problem's links. Observations, rewards and the scheduler count in it."""

import math
from typing import NamedTuple, Self

import numpy as np

from uav_env.base import random_numbers
from uav_env.base.arrays import Array
from uav_env.model.channel.links import CustomChannel, Links
from uav_env.scenario import Scenario

MOST_DRAWS, MOST_LINKS = 128, 100_000  # of the one call that measures a custom channel


class Scale(NamedTuple):
    """What a user gets straight below a UAV at `altitude_m`."""

    overhead_gain: float
    overhead_snr: float  # at full power
    rate_bound: float  # the max-min rate in bit/s/Hz, if every link were that good

    @classmethod
    def of(cls, scenario: Scenario, overhead_gain: float | None = None) -> Self:
        """The scale of the scenario's keys, or of a channel with another `overhead_gain`."""
        if overhead_gain is None:
            return cls(
                scenario.model.channel.overhead_gain,
                scenario.model.channel.overhead_snr,
                scenario.rate_bound,
            )
        snr = scenario.max_power_w * overhead_gain / scenario.noise_w
        return cls(overhead_gain, snr, scenario.model.rate_bound(snr))

    @classmethod
    def measured(cls, scenario: Scenario, channel: CustomChannel, users_m: Array) -> Self:
        """The scale of a custom channel: its median gain straight above `users_m` (users, 2).

        The keys' scale stays if it is a typical one of those gains, as it is for a channel that
        only adds shadowing, fading or outages to `line_of_sight`.
        """
        gains = _overhead_gains(scenario, channel, users_m)
        gains = gains[gains > 0]
        if not gains.size:
            return cls.of(scenario)
        low, median, high = np.quantile(gains, [0.25, 0.5, 0.9]).tolist()
        is_typical = low * (1 - 1e-9) <= scenario.model.channel.overhead_gain <= high * (1 + 1e-9)
        return cls.of(scenario, None if is_typical else median)

    @property
    def shown_snr(self) -> float:
        """The SNR as an observation has it: in dB, over 100."""
        return math.log10(self.overhead_snr) / 10


def _overhead_gains(scenario: Scenario, channel: CustomChannel, users_m: Array) -> Array:
    """Gains (draws, uavs) of UAVs that take turns over the users, in the first slot."""
    n_uavs, n_users = scenario.n_uavs, scenario.n_users
    draws = max(1, min(MOST_DRAWS, MOST_LINKS // (n_uavs * n_users)))
    below = np.arange(draws * n_uavs).reshape(draws, n_uavs) % n_users
    altitudes_m = None
    if scenario.model.vehicle.can_climb:
        altitudes_m = np.full((draws, n_uavs), scenario.altitude_m)
    seeds = random_numbers.unscored_seeds(np.arange(draws))
    all_users_m = np.tile(users_m, (draws, 1, 1))
    gains = scenario.model.channel.custom_gains(
        channel, Links(scenario, users_m[below], all_users_m, 0, seeds, altitudes_m)
    )
    return np.take_along_axis(gains, below[..., None], axis=-1)[..., 0]
