"""Two trivial baselines. The env's own scheduler chooses whom they serve."""

from typing import Any

import numpy as np

from uav_env import Scenario, encode_action
from uav_env.base.arrays import Array


class Hover:
    """Stays at the start, at full power."""

    env_id = "UAVNetworkFlight-v0"

    def reset(self, scenario: Scenario, seed: int) -> None:
        still_m = np.zeros((scenario.n_uavs, 2))
        full_w = np.full(scenario.n_uavs, scenario.max_power_w)
        self._action = encode_action(scenario, still_m, full_w)

    def act(self, observation: Array, info: dict[str, Any]) -> Array:
        return self._action.copy()


class Random:
    """Draws every velocity, power and climb afresh, uniformly over the action space."""

    env_id = "UAVNetworkFlight-v0"

    def reset(self, scenario: Scenario, seed: int) -> None:
        numbers = 4 if scenario.model.vehicle.can_climb else 3
        self._rng, self._size = np.random.default_rng(seed), numbers * scenario.n_uavs

    def act(self, observation: Array, info: dict[str, Any]) -> Array:
        return self._rng.uniform(-1, 1, self._size).astype(np.float32)
