"""The native Stable-Baselines3 `VecEnv`."""

from typing import Any

import numpy as np

from uav_env.arrays import Array
from uav_env.core.simulation import Simulation
from uav_env.errors import InputError, require
from uav_env.settings import Settings, check_count, control_of

require("stable_baselines3", "rl")

from stable_baselines3.common.vec_env import VecEnv  # noqa: E402

__all__ = ["UAVNetworkVecEnv"]


class UAVNetworkVecEnv(VecEnv):
    """A batch of episodes of `env_id` that holds each action for `hold` slots.

    The other arguments are the env's. The episodes begin and end together, and are drawn from
    one generator, so only the first env's seed counts.
    """

    render_mode = None

    def __init__(self, env_id: str, num_envs: int, hold: int = 1, **arguments: Any) -> None:
        check_count("hold", hold)
        settings = Settings.parse(control_of(env_id), **arguments)
        self._simulation = simulation = Simulation(settings, num_envs, record=False)
        self._hold, self._rng = hold, np.random.default_rng()
        super().__init__(num_envs, simulation.observation_space, simulation.action_space)

    def reset(self) -> Array:
        if self._seeds[0] is not None:
            self._rng = np.random.default_rng(self._seeds[0])
        options = self._options[0]
        if any(self._options) and any(each is not options for each in self._options):
            if any(each.keys() != {"scenario"} for each in self._options):
                raise InputError("give every env of the batch a scenario, and no other option")
            options = {"scenario": [each["scenario"] for each in self._options]}
        self._reset_seeds()
        self._reset_options()
        return self._simulation.reset(self._rng, options)

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Array, Array, Array, list[dict[str, Any]]]:
        simulation, earned = self._simulation, np.zeros(self.num_envs)
        for _ in range(self._hold):
            observations, rewards = simulation.step(self._actions)
            earned += rewards
            if not simulation.running:
                break
        dones = np.full(self.num_envs, not simulation.running)
        if simulation.running:
            return observations, earned, dones, [{} for _ in dones]
        infos = [
            outcome | {"terminal_observation": last, "TimeLimit.truncated": False}
            for outcome, last in zip(simulation.outcomes(), observations, strict=True)
        ]
        return simulation.reset(self._rng), earned, dones, infos

    def close(self) -> None:
        """There is nothing to release."""

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise InputError("a native batch has no separate envs to set an attribute on")

    def env_method(self, method_name: str, *args: Any, **kwargs: Any) -> list[Any]:
        raise InputError("a native batch has no separate envs to call a method on")

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
