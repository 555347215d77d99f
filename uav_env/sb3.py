"""The native Stable-Baselines3 `VecEnv`."""

from typing import Any

import numpy as np

from uav_env.adapters.adapter import METADATA, BatchAdapter
from uav_env.base.arrays import Array
from uav_env.base.errors import InputError, check_count, require
from uav_env.core.settings import Settings, control_of

require("stable_baselines3", "rl")

from stable_baselines3.common.vec_env import VecEnv  # noqa: E402

__all__ = ["UAVNetworkVecEnv"]


class UAVNetworkVecEnv(BatchAdapter, VecEnv):
    """A batch of episodes of `env_id` that holds each action for `hold` slots.

    With `record`, `env_method("plan")` gives the plans of those that have just ended. The other
    arguments are the env's. The episodes begin and end together, and are drawn from one
    generator, so only the first env's seed counts.
    """

    def __init__(
        self,
        env_id: str,
        num_envs: int,
        hold: int = 1,
        record: bool = False,
        render_mode: str | None = None,
        **arguments: Any,
    ) -> None:
        check_count("hold", hold)
        self._open(Settings.parse(control_of(env_id), **arguments), num_envs, record, render_mode)
        self._hold, simulation = hold, self._simulation
        super().__init__(num_envs, simulation.observation_space, simulation.action_space)
        self.metadata["render_fps"] = max(METADATA["render_fps"] / hold, 1)

    def reset(self) -> Array:
        seed, options = self._seeds[0], self._options[0]
        if any(self._options) and any(each is not options for each in self._options):
            if any(each.keys() != options.keys() for each in self._options):
                raise InputError("give every env of the batch the same kinds of option")
            options = {name: [each[name] for each in self._options] for name in options}
        self._reset_seeds()
        self._reset_options()
        observations = self._begin(seed, options)
        self.reset_infos = self._simulation.outcomes()
        return observations

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Array, Array, Array, list[dict[str, Any]]]:
        simulation, earned = self._simulation, np.zeros(self.num_envs)
        for _ in range(self._hold):
            observations, rewards = self._step(self._actions)
            earned += rewards
            if simulation.ended:
                break
        dones, infos = np.full(self.num_envs, simulation.ended), simulation.outcomes()
        if simulation.ended:
            for info, last in zip(infos, observations, strict=True):
                info |= {"terminal_observation": last, "TimeLimit.truncated": False}
            observations, self.reset_infos = self._begin(), simulation.outcomes()
        return observations, earned, dones, infos

    def _step(self, actions: Array) -> tuple[Array, Array]:
        """One slot."""
        return self._simulation.step(actions)

    def get_images(self) -> list[Array | None]:
        return self.env_method("render")

    def close(self) -> None:
        self._close_viewer()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [self._of_episode(each, attr_name) for each in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        self._set(attr_name, [value for _ in self._get_indices(indices)])

    def env_method(
        self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any
    ) -> list[Any]:
        episodes = self._get_indices(indices)
        return [self._call(each, method_name, *args, **kwargs) for each in episodes]

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
