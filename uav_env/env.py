"""The Gymnasium env behind all three ids."""

from typing import Any

import gymnasium
import numpy as np

from uav_env.arrays import Array
from uav_env.core.screen import METADATA, Screen
from uav_env.core.simulation import Simulation
from uav_env.errors import InputError
from uav_env.plan import Plan
from uav_env.scenario import Scenario
from uav_env.settings import Settings


class UAVNetworkEnv(gymnasium.Env[Array, Array]):
    """One period of the UAV network, a slot a step. `Settings.parse` has the arguments."""

    metadata = METADATA

    def __init__(self, render_mode: str | None = None, **arguments: Any) -> None:
        self.render_mode, self._screen = render_mode, Screen(render_mode)
        self._simulation = Simulation(Settings.parse(**arguments), episodes=1, record=True)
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
        super().reset(seed=seed)
        observations = self._simulation.reset(self.np_random, options)
        if self.render_mode == "human":
            self.render()
        return observations[0], {}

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
        info = {} if simulation.running else simulation.outcomes()[0]
        return observations[0], rewards.item(), not simulation.running, False, info

    def plan(self) -> Plan:
        """What the episode that has just ended flew."""
        return self._simulation.plan(0)

    def render(self) -> Any:
        return self._screen.render(self._simulation)

    def close(self) -> None:
        self._screen.close()
