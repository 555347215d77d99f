"""An observation, arranged so that a plain MLP can learn from it on layouts it has not seen."""

import math

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import Tensor

from uav_env import unpack
from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled
from uav_env.core.observations import extra_columns, observation_size

Layout = tuple[int, int, tuple[str, ...]]  # the numbers of UAVs and users, and a mission's extras
LINK_FEATURES = 5


class Surroundings(BaseFeaturesExtractor):
    """The users as each UAV finds them, scaled to about 1. It has no weights.

    With `by_nearness` they come nearest first, so that their numbering need not be learnt away;
    an action that names users needs them in their own order. Of a PettingZoo agent's `own_view`,
    only its own UAV's surroundings are given.
    """

    def __init__(
        self,
        observation_space: spaces.Box,
        layout: Layout,
        by_nearness: bool,
        own_view: bool = False,
    ) -> None:
        super().__init__(observation_space, 1)
        self._layout, self._by_nearness, self._own_view = layout, by_nearness, own_view
        self._features_dim = self(torch.zeros(1, observation_space.shape[-1])).shape[-1]

    def forward(self, observations: Tensor) -> Tensor:
        rows, (n_uavs, n_users, _) = observations.numpy(), self._layout
        size, viewers = observation_size(*self._layout), 1 if self._own_view else n_uavs
        seen = unpack(rows[:, :size], n_uavs, n_users)
        more = {name: rows[:, at] for name, at in extra_columns(*self._layout).items()}
        sensed = rows[:, -n_users:].copy() if self._own_view else np.ones_like(seen.rates)
        mean_rate = seen.rates.sum(-1, keepdims=True) / sensed.sum(-1, keepdims=True).clip(1)

        lead = np.tanh(4 * (seen.rates - mean_rate)) * sensed
        own = [sensed] * self._own_view + ([more.pop("needs")] if "needs" in more else [])
        by_user = np.stack([lead, seen.velocities[..., 0], seen.velocities[..., 1], *own], axis=-1)
        shape = len(rows), viewers, n_users, LINK_FEATURES + by_user.shape[-1]
        pairs = np.empty(shape, np.float32)
        places = seen.uavs.copy(), seen.users.copy(), seen.qualities.copy()  # contiguous
        _list_users(pairs, *places, by_user, sensed, self._by_nearness)

        fleet = seen.uavs[:, 1:] - seen.uavs[:, :1], 2 * (seen.homes - seen.uavs)[:, :viewers]
        rest = 4 * seen.time_left - 2, 2 * mean_rate, seen.altitude, seen.reach, seen.snr
        uav_flags = rows[:, size : size + n_uavs]  # of a view
        parts = pairs, *fleet, *rest, *more.values(), uav_flags
        return torch.from_numpy(np.hstack([part.reshape(len(rows), -1) for part in parts]))


@compiled
def _list_users(
    pairs: Array,
    uavs: Array,
    users: Array,
    qualities: Array,
    by_user: Array,
    sensed: Array,
    by_nearness: bool,
) -> None:
    """For each user: its direction and distance, its link and the other UAVs', then `by_user`."""
    n_rows, viewers, n_users, _ = pairs.shape
    distances = np.empty(n_users)
    for row, uav in np.ndindex(n_rows, viewers):
        x, y = uavs[row, uav, 0], uavs[row, uav, 1]
        for user in range(n_users):  # those not sensed go last
            east, north = users[row, user, 0] - x, users[row, user, 1] - y
            distances[user] = math.sqrt(east**2 + north**2) if sensed[row, user] else math.inf
        for user in range(n_users):
            place, distance, links = 0, distances[user], 0.0
            for other in range(n_users):
                place += (distances[other], other) < (distance, user)
            for other in range(qualities.shape[1]):
                links += qualities[row, other, user]
            pair, link = pairs[row, uav, place if by_nearness else user], qualities[row, uav, user]
            pair[0] = (users[row, user, 0] - x) / (distance + 0.1)
            pair[1] = (users[row, user, 1] - y) / (distance + 0.1)
            pair[2] = 2 * distance - 1.5 if sensed[row, user] else 0.0
            pair[3], pair[4] = 3 * link - 1.5, 3 * (links - link) - 1
            for column in range(by_user.shape[2]):
                pair[LINK_FEATURES + column] = by_user[row, user, column]
