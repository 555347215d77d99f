"""An observation, arranged so that a plain MLP can learn from it on layouts it has not seen."""

import math

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import Tensor

from agents.networks.features import part_fields
from uav_env import unpack
from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled
from uav_env.core.observations import observation_size
from uav_env.model.registry import PART_FIELDS

Layout = tuple[int, int, tuple[str, ...]]  # the numbers of UAVs and users, and the parts' fields
LINK_FEATURES = 5


class EgocentricFeatures(BaseFeaturesExtractor):
    """The users as each UAV finds them, scaled to about 1. It has no weights.

    With `by_nearness` they come nearest first, so that their numbering need not be learnt away;
    an action that names users needs them in their own order. With `per_uav` the observation is a
    PettingZoo agent's, and only that agent's UAV lists the users.
    """

    def __init__(
        self,
        observation_space: spaces.Box,
        layout: Layout,
        by_nearness: bool,
        per_uav: bool = False,
    ) -> None:
        super().__init__(observation_space, 1)
        self._layout, self._by_nearness, self._per_uav = layout, by_nearness, per_uav
        self._features_dim = self(torch.zeros(1, observation_space.shape[-1])).shape[-1]

    def forward(self, observations: Tensor) -> Tensor:
        rows, (n_uavs, n_users, _) = observations.numpy(), self._layout
        size, viewers = observation_size(*self._layout), 1 if self._per_uav else n_uavs
        seen = unpack(rows[:, :size], n_uavs, n_users)
        sensed = rows[:, -n_users:].copy() if self._per_uav else np.ones_like(seen.rates)
        mean_rate = seen.rates.sum(-1, keepdims=True) / sensed.sum(-1, keepdims=True).clip(1)
        lead = np.tanh(4 * (seen.rates - mean_rate)) * sensed

        of_users, of_fleet = [lead[:, None, :, None], seen.velocities[:, None]], []
        if self._per_uav:
            of_users.append(sensed[:, None, :, None])
        for name, field in part_fields(rows, *self._layout).items():
            if PART_FIELDS[name].per in ("user", "link"):
                of_users.append(field[:, :viewers])
            else:
                of_fleet.append(field)
        shape = len(rows), viewers, n_users
        by_user = np.concatenate([np.broadcast_to(x, (*shape, x.shape[-1])) for x in of_users], -1)
        pairs = np.empty((*shape, LINK_FEATURES + by_user.shape[-1]), np.float32)
        contiguous = seen.uavs.copy(), seen.users.copy(), seen.qualities.copy(), by_user.copy()
        _list_users(pairs, *contiguous, sensed, self._by_nearness)

        fleet = seen.uavs[:, 1:] - seen.uavs[:, :1], 2 * (seen.homes - seen.uavs)[:, :viewers]
        episode = 4 * seen.time_left - 2, 2 * mean_rate, seen.altitude, seen.reach, seen.snr
        sensed_uavs = rows[:, size : size + n_uavs]  # empty, unless `per_uav`
        parts = pairs, *fleet, *episode, *of_fleet, sensed_uavs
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
            rank, distance, links = 0, distances[user], 0.0
            for other in range(n_users):
                rank += (distances[other], other) < (distance, user)
            for other in range(qualities.shape[1]):
                links += qualities[row, other, user]
            pair, link = pairs[row, uav, rank if by_nearness else user], qualities[row, uav, user]
            pair[0] = (users[row, user, 0] - x) / (distance + 0.1)
            pair[1] = (users[row, user, 1] - y) / (distance + 0.1)
            pair[2] = 2 * distance - 1.5 if sensed[row, user] else 0.0
            pair[3], pair[4] = 3 * link - 1.5, 3 * (links - link) - 1
            for column in range(by_user.shape[3]):
                pair[LINK_FEATURES + column] = by_user[row, uav, user, column]
