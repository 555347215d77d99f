"""Which links are worth an unknown share."""

import numpy as np

from uav_env import Scenario
from uav_env.base.arrays import Array

STATIONS = 3  # that may serve each user


def usable_links(scenario: Scenario, users_m: Array) -> Array:
    """A mask (..., servers, users) of all the UAVs' links, and of each user's best stations."""
    network = scenario.model.network
    received_w = network.station_power_w[:, None] * network.stations.gains(users_m)
    of_uavs = np.ones((*users_m.shape[:-2], scenario.n_uavs, scenario.n_users), bool)
    return np.concatenate([of_uavs, ranks(received_w, axis=-2) < STATIONS], axis=-2)


def ranks(merits: Array, axis: int) -> Array:
    """From 0 for the highest."""
    return np.argsort(np.argsort(-merits, axis=axis, kind="stable"), axis=axis)
