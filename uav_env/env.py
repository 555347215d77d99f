"""The Gymnasium env behind every id."""

from typing import Any

import gymnasium
import numpy as np

from uav_env.adapters.adapter import Adapter
from uav_env.base.arrays import Array
from uav_env.base.errors import InputError
from uav_env.core.settings import Settings
from uav_env.plan import Plan
from uav_env.scenario import Scenario


class UAVNetworkEnv(Adapter, gymnasium.Env[Array, Array]):
    """One period of the UAV network, a slot a step. `Settings.parse` has the arguments."""

    def __init__(self, render_mode: str | None = None, **arguments: Any) -> None:
        self._open(Settings.parse(**arguments), 1, True, render_mode)
        self.observation_space = self._simulation.observation_space
        self.action_space = self._simulation.action_space
        self._action_shape = self.action_space.shape

    @property
    def scenario(self) -> Scenario:
        """The scenario of the present episode, with its users and its start."""
        return self._simulation.played(0)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        observations = self._begin(seed, options)
        if self.render_mode == "human":
            self.render()
        return observations[0], self._simulation.outcomes()[0]

    def step(self, action: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        simulation = self._simulation
        try:
            action = np.asarray(action)
        except ValueError:
            raise InputError("an action must be a flat array of numbers") from None
        if action.shape != self._action_shape:
            raise InputError(f"the action must have shape {self._action_shape}, not {action.shape}")
        observations, rewards = simulation.step(action[None])
        if self.render_mode == "human":
            self.render()
        info = simulation.outcomes()[0] if simulation.reporting else {}
        return observations[0], rewards.item(), simulation.ended, False, info

    def plan(self) -> Plan:
        """What the episode that has just ended flew, until the next takes its first step."""
        return self._simulation.plan(0)

    def render(self) -> Any:
        return self._frame()

    def close(self) -> None:
        self._close_viewer()
