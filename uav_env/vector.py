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
        """`SAME_STEP` if the last step resets the batch by itself, and otherwise `DISABLED`.

        Libraries that do their own resets, such as TorchRL, read this attribute. In the mode
        NextStep, they may call `reset` after the last step, just as in the mode Disabled.
        `metadata["autoreset_mode"]` always has the true mode.
        """
        if self.metadata["autoreset_mode"] is AutoresetMode.SAME_STEP:
            return AutoresetMode.SAME_STEP
        return AutoresetMode.DISABLED


class UAVNetworkVectorEnv(BatchAdapter, _Autoresets, VectorEnv[Array, Array, Array]):
    """A Gymnasium vector env that steps a whole batch of episodes in compiled code.

    Make it with `gymnasium.make_vec("uav_env:UAVNetworkFlight-v0", num_envs=64, ...)`. Each
    episode follows the rules of `UAVNetworkEnv`, and draws its own users, packets and channel.

    **Action.** One row per episode. A row is an action of the single env with the same id, for
    example each UAV's velocity and power in `UAVNetworkFlight-v0`.

    **Observation.** A float32 array with one row per episode. A row is the single env's
    observation: the time left, the positions, the users' rates so far and the link qualities.

    **Reward.** An array (num_envs,) of the rewards of `UAVNetworkEnv`.

    **Episode end.** All episodes terminate together, after N steps. They cannot be reset
    separately. Each entry of `info` is an array whose first axis is the episode.

    Args:
        num_envs: The number of episodes in the batch.
        autoreset_mode: Gymnasium's `"NextStep"`, `"SameStep"` or `"Disabled"`.
        record: If true, the flights are kept, so that `plans` can return them.
        render_mode: `"rgb_array"` or None. A batch cannot open a window.
        max_episode_steps: Truncates the episodes after this many steps, as Gymnasium's
            `TimeLimit` does.
        **arguments: The arguments of `UAVNetworkEnv`, including any scenario key.

    Attributes:
        autoreset_mode (AutoresetMode): Not always the true mode, which is in `metadata`. With
            `"NextStep"` it is `DISABLED`, so that libraries such as TorchRL do their own resets.
        metadata (dict): Gymnasium's metadata. `metadata["autoreset_mode"]` is the true mode.
        render_mode (str | None): The render mode.
        spec (EnvSpec | None): How the env was made.

    Raises:
        InputError: If an argument is invalid, or the batch has over 50 million links. That
            number is num_envs x M x K, and N times as much when flights are recorded. They always
            are if the objective is a function of an `Outcome`.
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
        """Start new episodes in the whole batch.

        Args:
            seed: One integer, which seeds all the episodes.
            options: Changes for these episodes only. `"scenario"` and `"start_m"` are as in
                `UAVNetworkEnv.reset`. Each may also be a list with one entry per episode. The
                scenarios of a list may differ only in their users and start positions.
                `"repeats": r` gives each group of r consecutive episodes the same users, user
                movement, packets and channel. r must divide `num_envs`.

        Returns:
            The first observations, (num_envs, size), and `info`.

        Raises:
            InputError: If `seed` is a list, or a `reset_mask` selects only some episodes.
        """
        options = dict(options or {})
        if not np.all(options.pop("reset_mask", True)):
            raise InputError("the episodes of a batch start and end together: reset all of them")
        if isinstance(seed, list | tuple):
            raise InputError("a batch takes one seed, not a list")
        return self._begin(seed, options), self._info()

    def step(self, actions: Array) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        """Advance every episode by one slot.

        Args:
            actions: An element of `action_space`, with one row per episode.

        Returns:
            Gymnasium's tuple `(observations, rewards, terminated, truncated, info)`. The first
                axis of each array is the episode.

        Raises:
            InputError: If the actions have the wrong shape, a NaN or an unknown choice.
            ResetNeeded: If no episodes are running, and the batch does not reset itself.
        """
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
        """Return the flights of the episodes that have just ended.

        They stay available after a reset, until the first step of the next episodes.

        Returns:
            One `Plan` per episode.

        Raises:
            InputError: If the env was made without `record=True`, or the episodes have not ended.
        """
        return list(self.call("plan"))

    def render(self) -> Any:
        """Draw the slot that was served last, in every episode.

        Returns:
            A tuple of uint8 images (height, width, 3), or None if there is no `render_mode`.
        """
        return None if self.render_mode is None else self.call("render")

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Call a method, or read an attribute, for each episode, as `SyncVectorEnv.call` does.

        Args:
            name: The method `"plan"` or `"render"`, or an attribute such as `"scenario"`.
            *args: Passed to the method.
            **kwargs: Passed to the method.

        Returns:
            One result per episode.

        Raises:
            InputError: If `name` is any other method.
        """
        return tuple(self._call(each, name, *args, **kwargs) for each in range(self.num_envs))

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Read an attribute for each episode.

        Args:
            name: The attribute's name, such as `"scenario"`.

        Returns:
            One value per episode.
        """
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
    """Repeats each action of a batch for several slots, and sums the rewards.

    This is `uav_env.HoldAction` for the envs that `gymnasium.make_vec` returns.

    Args:
        env: A `UAVNetworkVectorEnv`, or a wrapper around one.
        slots: The number of slots for which each action is repeated.

    Attributes:
        autoreset_mode (AutoresetMode): The same as that of the wrapped batch.
        metadata (dict): The metadata of the wrapped batch.

    Raises:
        InputError: If `env` is another kind of vector env, such as a `SyncVectorEnv`.
    """

    def __init__(self, env: VectorEnv[Array, Array, Array], slots: int = 3) -> None:
        check_count("slots", slots)
        if not isinstance(env.unwrapped, UAVNetworkVectorEnv):
            raise InputError(
                "uav_env.vector.HoldAction wraps only a native batch (UAVNetworkVectorEnv): "
                "wrap each single env in uav_env.HoldAction instead"
            )
        super().__init__(env)
        self.slots, self._batch = slots, env.unwrapped
        self.call, self.get_attr = self._batch.call, self._batch.get_attr

    def step(self, actions: Array) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        """Apply the actions for `slots` slots, or until the episodes end.

        Args:
            actions: An element of `action_space`, with one row per episode.

        Returns:
            The batch's result for the last of those slots, with the rewards summed over them.
        """
        earned = np.zeros(self.num_envs)
        for _ in range(1 if self._batch._is_over() else self.slots):  # an autoreset is not held
            observations, rewards, terminated, truncated, info = self.env.step(actions)
            earned += rewards
            if terminated[0] or truncated[0]:
                break
        return observations, earned, terminated, truncated, info
