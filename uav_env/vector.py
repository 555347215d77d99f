"""The native Gymnasium vector env, behind `gymnasium.make_vec`."""

from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from uav_env.adapters.adapter import METADATA, BatchAdapter
from uav_env.base.arrays import Array
from uav_env.base.errors import InputError, check_count, unknown
from uav_env.core.settings import Settings
from uav_env.plan import Plan

__all__ = ["HoldAction", "UAVNetworkVectorEnv"]


class _Autoresets:
    metadata: dict[str, Any]

    @property
    def autoreset_mode(self) -> AutoresetMode:
        """What a training loop has to know: whether the last step resets by itself.

        In the mode NextStep, which `metadata` shows, a loop may call `reset` after the last step,
        just as in Disabled. Libraries that do their own resets, as TorchRL does, read this.
        """
        if self.metadata["autoreset_mode"] is AutoresetMode.SAME_STEP:
            return AutoresetMode.SAME_STEP
        return AutoresetMode.DISABLED


class UAVNetworkVectorEnv(BatchAdapter, _Autoresets, VectorEnv[Array, Array, Array]):
    """A batch of episodes that all begin and end together, drawn from one generator.

    `max_episode_steps` truncates them as Gymnasium's `TimeLimit` does.
    """

    metadata = METADATA | {"render_modes": ["rgb_array"], "autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        record: bool = False,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
        **arguments: Any,
    ) -> None:
        modes = [mode.value for mode in AutoresetMode]
        if not isinstance(autoreset_mode, AutoresetMode) and autoreset_mode not in modes:
            raise unknown("autoreset mode", autoreset_mode, modes)
        self._autoreset = AutoresetMode(autoreset_mode)
        self._time_limit = None if max_episode_steps == -1 else max_episode_steps  # as in `make`
        if self._time_limit is not None:
            check_count("max_episode_steps", self._time_limit)
        self._open(Settings.parse(**arguments), num_envs, record, render_mode)
        self.metadata["autoreset_mode"] = self._autoreset
        self.num_envs = num_envs
        self.single_observation_space = self._simulation.observation_space
        self.single_action_space = self._simulation.action_space
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        options = dict(options or {})
        if not np.all(options.pop("reset_mask", True)):
            raise InputError("the episodes of a batch run in lockstep: reset all of them together")
        if isinstance(seed, list | tuple):
            raise InputError("a batch takes one seed, not a list")
        return self._begin(seed, options), self._info()

    def step(self, actions: Array) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        simulation, never = self._simulation, np.zeros(self.num_envs, dtype=bool)
        if self._is_over():
            if self._autoreset is not AutoresetMode.NEXT_STEP:
                raise ResetNeeded("no episode is running: call reset()")
            return self._begin(), np.zeros(self.num_envs), never, never.copy(), self._info()
        observations, rewards = simulation.step(actions)
        if not self._is_over():
            return observations, rewards, never, never.copy(), self._info()
        terminated, truncated = never | simulation.ended, never | self._is_cut_short()
        info = self._info()
        if self._autoreset is AutoresetMode.SAME_STEP:
            final_obs = np.fromiter(observations, dtype=object, count=self.num_envs)
            finals = self._for_all({"final_obs": final_obs, "final_info": info})
            observations, info = self._begin(), finals | self._info()
        return observations, rewards, terminated, truncated, info

    def plans(self) -> list[Plan]:
        """What the episodes that have just ended flew, until the next take their first step.

        The env must have been made with `record=True`.
        """
        return list(self.call("plan"))

    def render(self) -> Any:
        return None if self.render_mode is None else self.call("render")

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Each episode's `plan()`, `render()` or attribute, as `SyncVectorEnv` gives its envs'."""
        return tuple(self._call(each, name, *args, **kwargs) for each in range(self.num_envs))

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        self._set(
            name, list(values) if isinstance(values, list | tuple) else [values] * self.num_envs
        )

    def close_extras(self, **_: Any) -> None:
        self._close_viewer()

    def _is_over(self) -> bool:
        return self._simulation.ended or self._is_cut_short()

    def _is_cut_short(self) -> bool:
        return self._simulation.slot == self._time_limit

    def _info(self) -> dict[str, Any]:
        return self._for_all(self._simulation.outcome())

    def _for_all(self, info: dict[str, Any]) -> dict[str, Any]:
        """Add Gymnasium's masks, which say which envs each entry is about."""
        return info | {f"_{key}": np.ones(self.num_envs, dtype=bool) for key in info}


class HoldAction(VectorWrapper, _Autoresets):
    """`uav_env.HoldAction` for a native batch, whose episodes all end at one step."""

    def __init__(self, env: VectorEnv[Array, Array, Array], slots: int = 3) -> None:
        check_count("slots", slots)
        if not isinstance(env.unwrapped, UAVNetworkVectorEnv):
            raise InputError("this wraps a native batch: wrap single envs in uav_env.HoldAction")
        super().__init__(env)
        self.slots, self._batch = slots, env.unwrapped
        self.call, self.get_attr = self._batch.call, self._batch.get_attr

    def step(self, actions: Array) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        earned = np.zeros(self.num_envs)
        for _ in range(1 if self._batch._is_over() else self.slots):  # an autoreset is not held
            observations, rewards, terminated, truncated, info = self.env.step(actions)
            earned += rewards
            if terminated[0] or truncated[0]:
                break
        return observations, earned, terminated, truncated, info
