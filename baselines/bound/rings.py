"""Where a UAV may be while it serves a user: in one of the rings round that user."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from uav_env import Scenario
from uav_env.base.arrays import Array
from uav_env.model.channel.blockage.equations import AREAS
from uav_env.model.channel.path_loss.equations import nearness, path_gain
from uav_env.model.keys import LENGTH_TOLERANCE_M


@dataclass(frozen=True)
class Stations:
    """A station is a user and a ring, numbered user by user. The last ring has no outer edge."""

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
        """(users, users)."""
        users_m = np.array(self.scenario.users_m)
        return np.asarray(np.linalg.norm(users_m[:, None] - users_m, axis=-1))

    @cached_property
    def snrs(self) -> Array:
        """The best in each station."""
        return np.tile(snr_at(self.scenario, self.inner_m), self.scenario.n_users)

    @cached_property
    def leaks(self) -> Array:
        """The least part of a station's signal that each user hears, (stations, users).

        The UAV is at best straight behind its own user, and as low as it may fly.
        """
        scenario, apart_m = self.scenario, self.apart_m[:, None]
        quietest_m = (np.hypot(apart_m, 2 * lowest_m(scenario)) - apart_m) / 2
        behind_m = np.maximum(self.inner_m[:, None], quietest_m)
        leaks = snr_at(scenario, behind_m + apart_m) / snr_at(scenario, behind_m)
        if scenario.channel != "los":
            leaks *= AREAS[scenario.channel].blocked_gain
        if scenario.buildings is not None:
            leaks *= scenario.model.channel.shadows.blocked_gain
        return np.asarray(leaks.reshape(-1, scenario.n_users))

    def n_groups(self, size: int) -> int:
        return math.comb(self.shape[0], size) * int(self.shape[1] ** size)

    def groups(self, size: int) -> Array:
        """Every choice of so many stations of different users, (groups, size)."""
        n_users, n_rings = self.shape
        users = np.array(list(itertools.combinations(range(n_users), size)))
        rings = np.indices((n_rings,) * size).reshape(size, -1).T
        return np.asarray((rings[:, None] + users * n_rings).reshape(-1, size))


def lowest_m(scenario: Scenario) -> float:
    """The lowest altitude that the scorer lets pass."""
    return scenario.model.vehicle.altitude.limits_m[0] - LENGTH_TOLERANCE_M


def snr_at(scenario: Scenario, ground_m: Array) -> Array:
    """The best SNR of a user who is so far away."""
    near = nearness(ground_m**2, lowest_m(scenario), scenario.altitude_m**2)
    return np.asarray(
        scenario.model.channel.overhead_snr * path_gain(near, scenario.path_loss_exponent)
    )
