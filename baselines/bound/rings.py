"""Where a UAV may be while it serves a user: in one of the rings round that user."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from uav_env import Scenario
from uav_env.base.arrays import Array
from uav_env.model.channel.path_loss.equations import nearness, path_gain
from uav_env.model.keys import LENGTH_TOLERANCE_M


@dataclass(frozen=True)
class Rings:
    """The rings round all users, numbered user by user. A user's last has no outer edge."""

    scenario: Scenario
    inner_m: Array  # (rings,), from 0

    @property
    def shape(self) -> tuple[int, int]:
        return self.scenario.n_users, len(self.inner_m)

    @cached_property
    def users(self) -> Array:
        return np.indices(self.shape)[0].ravel()

    @cached_property
    def apart_m(self) -> Array:
        """The distances between users, (users, users)."""
        users_m = np.array(self.scenario.users_m)
        return np.asarray(np.linalg.norm(users_m[:, None] - users_m, axis=-1))

    @cached_property
    def snrs(self) -> Array:
        """The best SNR in each ring."""
        return np.tile(snr_at(self.scenario, self.inner_m), self.scenario.n_users)

    @cached_property
    def cross_gains(self) -> Array:
        """The least part of a ring's signal that each user hears, (rings, users).

        The UAV is at best straight behind its own user, and as low as it may fly.
        """
        scenario, apart_m = self.scenario, self.apart_m[:, None]
        quietest_m = (np.hypot(apart_m, 2 * lowest_m(scenario)) - apart_m) / 2
        behind_m = np.maximum(self.inner_m[:, None], quietest_m)
        cross_gains = snr_at(scenario, behind_m + apart_m) / snr_at(scenario, behind_m)
        channel = scenario.model.channel
        if channel.blockage.is_used:
            cross_gains *= channel.blockage.area.blocked_gain
        if channel.shadows.is_used:
            cross_gains *= channel.shadows.blocked_gain
        return np.asarray(cross_gains.reshape(-1, scenario.n_users))

    def n_groups(self, size: int) -> int:
        return math.comb(self.shape[0], size) * int(self.shape[1] ** size)

    def groups(self, size: int) -> Array:
        """Every choice of so many rings of different users, (groups, size)."""
        n_users, n_rings = self.shape
        users = np.array(list(itertools.combinations(range(n_users), size)))
        choices = np.indices((n_rings,) * size).reshape(size, -1).T
        return np.asarray((choices[:, None] + users * n_rings).reshape(-1, size))


def lowest_m(scenario: Scenario) -> float:
    """The lowest altitude that the scorer lets pass."""
    return scenario.model.vehicle.altitude.limits_m[0] - LENGTH_TOLERANCE_M


def snr_at(scenario: Scenario, ground_m: Array) -> Array:
    """The best SNR of a user who is so far away."""
    near = nearness(ground_m**2, lowest_m(scenario), scenario.altitude_m**2)
    channel = scenario.model.channel
    return np.asarray(channel.overhead_snr * path_gain(near, channel.path_loss.path_loss_exponent))
