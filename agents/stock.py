"""A Stable-Baselines3 model of your own as an agent, with its normaliser and its hold."""

import pickle
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

import cloudpickle
import gymnasium
import numpy as np
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnvWrapper, VecNormalize

from uav_env import HoldAction, InputError, Scenario
from uav_env.arrays import Array
from uav_env.core.controls import action_space
from uav_env.files import PathLike
from uav_env.observations import sizes_of
from uav_env.readers.text import excerpt
from uav_env.sb3 import UAVNetworkVecEnv
from uav_env.settings import CONTROLS, check_count, control_of


def from_sb3(
    model: BaseAlgorithm | BasePolicy,
    env_id: str | None = None,
    normalizer: VecNormalize | PathLike | Literal[False] | None = None,
    hold: int | None = None,
    deterministic: bool = True,
) -> "Stock":
    """The agent that flies a copy of `model` as it is now, the way that it trained.

    What is left out is taken from the model: `env_id` from its spaces, and `normalizer` and
    `hold` from its env. A loaded model has no env, so give it those two. `normalizer` may be the
    file that `VecNormalize.save` wrote, which runs code when it is opened.
    """
    policy = getattr(model, "policy", model)
    if not isinstance(policy, BasePolicy):
        raise InputError(
            f"from_sb3 takes a model, such as PPO.load(path), or its policy, not {excerpt(model)}"
        )
    if not isinstance(space := policy.observation_space, gymnasium.spaces.Box):
        raise InputError("the model did not train on the flat observation of a UAVNetwork env")
    sizes = sizes_of(space)
    actions = policy.action_space
    fitting = [name for name in CONTROLS if action_space(CONTROLS[name], *sizes) == actions]
    if not fitting:
        raise InputError(f"the model's actions, {actions}, are those of no env id")
    if env_id is not None and control_of(env_id) != CONTROLS[fitting[0]]:
        raise InputError(f"env_id is {env_id}, but the model has the actions of {fitting[0]}")
    if hold is None:
        hold = int(np.prod(list(_holds(getattr(model, "env", None))), dtype=int))
    check_count("hold", hold)
    scaling = _scaling(model, normalizer)
    if scaling is not None and scaling[0].shape != space.shape:
        raise InputError("the normalizer is of another env's observations than the model's")
    copy = pickle.loads(cloudpickle.dumps(policy)).to("cpu")  # deepcopy refuses a trained one
    copy.optimizer = None
    return Stock(copy, fitting[0], sizes, scaling, hold, deterministic)


class Stock:
    """`scaling` is a normaliser's mean, spread and limit. A recurrent policy keeps its state."""

    def __init__(
        self,
        policy: BasePolicy,
        env_id: str,
        sizes: tuple[int, int],
        scaling: tuple[Array, Array, float] | None,
        hold: int,
        deterministic: bool,
    ) -> None:
        self.policy, self.env_id, self.hold = policy, env_id, hold
        self._sizes, self._scaling, self._deterministic = sizes, scaling, deterministic
        self._slot = 0
        self._state: tuple[Array, ...] | None = None

    def reset(self, scenario: Scenario, seed: int) -> None:
        if (scenario.n_uavs, scenario.n_users) != self._sizes:
            raise InputError(
                f"the model is for {self._sizes[0]} UAVs and {self._sizes[1]} users, but the "
                f"scenario has {scenario.n_uavs} and {scenario.n_users}"
            )
        self._slot, self._state = 0, None

    def act(self, observation: Array, info: dict[str, Any]) -> Array:
        if self._slot % self.hold == 0:
            if self._scaling is not None:
                mean, spread, limit = self._scaling
                observation = ((observation - mean) / spread).clip(-limit, limit).astype(np.float32)
            self._action, self._state = self.policy.predict(
                observation, self._state, np.array([self._slot == 0]), self._deterministic
            )
        self._slot += 1
        return self._action.copy()


def _scaling(model: Any, normalizer: Any) -> tuple[Array, Array, float] | None:
    if normalizer is None and isinstance(model, BaseAlgorithm):
        normalizer = model.get_vec_normalize_env()
        if normalizer is None and _was_normalised(model):
            raise InputError(
                "the model trained behind VecNormalize: give that as normalizer, or else False"
            )
    if normalizer is None or normalizer is False:
        return None
    if isinstance(normalizer, str | Path):
        normalizer = pickle.loads(Path(normalizer).read_bytes())
    if not isinstance(normalizer, VecNormalize):
        raise InputError(f"normalizer must be a VecNormalize or its file: {excerpt(normalizer)}")
    if not normalizer.norm_obs:
        return None
    seen: Any = normalizer.obs_rms
    return seen.mean.copy(), np.sqrt(seen.var + normalizer.epsilon), normalizer.clip_obs


def _was_normalised(model: BaseAlgorithm) -> bool:
    """A model keeps its last observation, raw and as it saw it. The SNR in those never changes."""
    raw: Any = model._last_original_obs
    seen: Any = model._last_obs
    if raw is None or seen is None:
        return raw is not None and isinstance(model, OnPolicyAlgorithm)
    return bool(raw[0, -1] != seen[0, -1])


def _holds(env: Any) -> Iterator[int]:
    """Of each layer of a training env that holds actions."""
    while isinstance(env, VecEnvWrapper):
        env = env.venv
    if isinstance(env, UAVNetworkVecEnv):
        yield env._hold
    elif isinstance(env, DummyVecEnv):
        layer = env.envs[0]
        while isinstance(layer, gymnasium.Wrapper):
            yield layer.slots if isinstance(layer, HoldAction) else 1
            layer = layer.env
    elif env is not None:
        raise InputError(f"give hold, 1 if none: it cannot be read from a {type(env).__name__}")
