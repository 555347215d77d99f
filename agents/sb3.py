"""Any Stable-Baselines3 model as an agent, with its normaliser and its hold."""

import math
import pickle
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import cloudpickle
import gymnasium
import numpy as np
import torch
from gymnasium.spaces import Box, Discrete
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from agents.conditions import WORLD_KEYS, Conditions, blind_keys, conditions_of, map_digests
from agents.converter import Converter
from uav_env import HoldAction, InputError, Scenario
from uav_env.base.arrays import Array
from uav_env.base.errors import check_count, excerpt
from uav_env.base.files import PathLike
from uav_env.core import compass
from uav_env.core.controls import action_space
from uav_env.core.observations import layout_of, observation_size
from uav_env.core.settings import CONTROLS, control_of
from uav_env.env import UAVNetworkEnv
from uav_env.map_observation import CELL_M, LAYERS, MapObservation, with_maps
from uav_env.model.channel.links import CustomChannel
from uav_env.model.objectives.custom import CustomObjective
from uav_env.model.registry import PART_FIELDS
from uav_env.sb3 import UAVNetworkVecEnv

VECTOR = "vector"  # the flat observation, among those of `MapObservation`

# The fields of the data's flow follow from several keys.
_FLOW_KEYS = {
    "fetched": ("backhaul",),
    "aboard": ("backhaul", "uav_cpu_hz"),
    "queues": ("objective", "arrival_bps"),
    **dict.fromkeys(("ages", "update_ages", "update_parts"), ("objective", "packet_bits")),
}


def from_sb3(
    model: BaseAlgorithm | BasePolicy,
    env_id: str | None = None,
    normalizer: VecNormalize | PathLike | Literal[False] | None = None,
    hold: int | None = None,
    deterministic: bool = True,
    cell_m: float | None = None,
) -> "SB3Agent":
    """Turn a Stable-Baselines3 model into an agent.

    The agent uses a copy of the model's policy, so further training does not change the agent.
    Arguments left at None are read from the model and its training environment. A model that was
    loaded from a file has no environment. For such a model, give `hold`, and also `normalizer` and
    `cell_m` if it was trained with them.

    Args:
        model: A model such as `PPO(...)` or `PPO.load(path)`, or its policy.
        env_id: The id of the training environment. It is inferred from the model's action space,
            so giving it only adds a check.
        normalizer: The `VecNormalize` wrapper used in training, or the file that its `save` method
            wrote. That file is a pickle, so opening it can run code. False means that observations
            are not normalised.
        hold: Number of slots for which each action was repeated in training. Use 1 if the model
            acted in every slot.
        deterministic: Whether to take the most likely action. If False, actions are sampled.
        cell_m: The cell size in metres of the `MapObservation` wrapper, if training used one.

    Returns:
        An agent with the same `env_id` attribute and the same methods `reset`, `act`, `blind_to`
            and `plan_for` as `Pilot`. It works only with the numbers of UAVs and users that the
            model was built for.

    Raises:
        InputError: If the model's spaces match none of the environments, or if a needed argument
            is missing and cannot be read from the model.
    """
    policy = getattr(model, "policy", model)
    if not isinstance(policy, BasePolicy):
        raise InputError(
            f"from_sb3 takes a model, such as PPO.load(path), or its policy, not {excerpt(model)}"
        )
    env = getattr(getattr(model, "env", None), "unwrapped", None)
    space, map_size = _flat_part(policy.observation_space)
    grid = _grid(env, map_size, cell_m)
    n_uavs, n_users, extras = layout_of(space)
    trained_id = _env_id(policy.action_space, n_uavs, n_users, "altitudes" in extras)
    if env_id is not None and control_of(env_id) != CONTROLS[trained_id]:
        raise InputError(f"env_id is {env_id}, but the model has the actions of {trained_id}")
    scaling = _scaling(model, normalizer, snr_at=observation_size(n_uavs, n_users) - 1)
    if scaling is not None and scaling[0].shape != space.shape:
        raise InputError("the normalizer and the model have different observation shapes")
    hold = _hold(env) if hold is None else hold
    check_count("hold", hold)
    copy = pickle.loads(cloudpickle.dumps(policy)).to("cpu")  # deepcopy refuses a trained one
    copy.optimizer = None
    converter = Converter(n_uavs, n_users, extras, extras, CONTROLS[trained_id] == "compass")
    conditions = _conditions(env)
    return SB3Agent(copy, trained_id, hold, converter, conditions, deterministic, scaling, grid)


@dataclass(eq=False, repr=False)
class SB3Agent:
    """Flies a Stable-Baselines3 policy, holding each action. A recurrent one keeps its state."""

    policy: BasePolicy
    env_id: str
    hold: int
    converter: Converter
    conditions: Conditions | None  # what it trained for, if that is known
    deterministic: bool = True
    scaling: tuple[Array, Array, float] | None = None  # a normaliser's mean, deviation and clip
    grid: tuple[int, float] | None = None  # the `size` and `cell_m` of any maps that it sees
    _objective: CustomObjective | None = None
    _state: tuple[Array, ...] | None = None
    _slot: int = 0

    def plan_for(self, objective: CustomObjective | None) -> None:
        """Tell the agent which custom objective it will be scored on.

        This affects only the result of `blind_to`. The policy's actions do not change.

        Args:
            objective: A function `f(rates, energy_j)`, or None for the scenario's objective.
        """
        self._objective = objective

    def reset(self, scenario: Scenario, seed: int) -> None:
        last = self.converter
        if (scenario.n_uavs, scenario.n_users) != (last.n_uavs, last.n_users):
            raise InputError(
                f"the model is for {last.n_uavs} UAVs and {last.n_users} users, but the "
                f"scenario has {scenario.n_uavs} and {scenario.n_users}"
            )
        self.converter = Converter.of(scenario, last.known, last.by_compass)
        self._scenario, self._slot, self._state = scenario, 0, None

    def act(self, observation: Array, info: dict[str, Any]) -> Array:
        """Choose the action for one slot.

        Call this once in every slot. The agent itself repeats each action for as many slots as in
        training, so do not wrap the environment in `HoldAction`.

        Args:
            observation: The flat observation of one episode, not normalised. It is a vector with
                the shape of the environment's `observation_space`.
            info: The environment's `info` dict. It is not used.

        Returns:
            One action of the whole fleet, in the action space of the environment `env_id`.

        Raises:
            InputError: If the observation does not fit the scenario that was given to `reset`.
        """
        converter = self.converter
        if np.shape(observation) != converter.shape:
            raise InputError(
                f"the policy is set for {converter.n_uavs} UAVs and {converter.n_users} users, "
                f"whose observations have shape {converter.shape}, not "
                f"{np.shape(observation)}: call reset() with the env's scenario"
            )
        if self._slot % self.hold == 0:
            seen, starts = self._seen(observation), np.array([self._slot == 0])
            with torch.inference_mode():
                predicted = self.policy.predict(seen, self._state, starts, self.deterministic)
            self._action, self._state = predicted
        self._slot += 1
        return converter.action(self._action)

    def _seen(self, observation: Array) -> Array | dict[str, Array]:
        vector = self.converter.observation(observation)
        if self.scaling is not None:
            mean, deviation, limit = self.scaling
            vector = ((vector - mean) / deviation).clip(-limit, limit).astype(np.float32)
        if self.grid is None:
            return vector
        return with_maps(self._scenario, observation, *self.grid) | {VECTOR: vector}

    def blind_to(self, scenario: Scenario, channel: CustomChannel | None = None) -> list[str]:
        """List the scenario keys that the policy was not trained for.

        If you pass `from_sb3` a model without its environment, we cannot tell what it was trained
        with. We then assume static users and line of sight, and infer other features from the
        fields of its observation.

        Args:
            scenario: The problem to fly.
            channel: The custom channel that the flight uses, if any.

        Returns:
            Key names, such as `["battery_j", "channel"]`. The list is empty if training covered
                every key in use.
        """
        flown = conditions_of(scenario, self._objective, channel)
        if self.conditions is not None:
            return blind_keys(self.conditions, flown)
        keys = {name: [field.brought_by] for name, field in PART_FIELDS.items()}
        keys |= {"spent": ["objective"], "room": [] if self.grid else list(map_digests(scenario))}
        keys |= {name: [key for key in _FLOW_KEYS[name] if key in flown] for name in _FLOW_KEYS}
        known, given = self.converter.known, scenario.model.extra_fields
        blind = [key for name in given if name not in known for key in keys[name]]
        if {"queues", "ages"} & set(known) - set(given):  # it was trained to shorten them
            blind.append("objective")
        world = [key for key in blind_keys({}, flown) if key in WORLD_KEYS]
        return list(dict.fromkeys(blind + world))


def _env_id(actions: gymnasium.Space[Any], n_uavs: int, n_users: int, climbs: bool) -> str:
    """The id that has these actions."""
    is_joint = isinstance(actions, Discrete) and compass.fits(n_uavs, climbs)
    for env_id, control in CONTROLS.items():
        if action_space(control, n_uavs, n_users, climbs, per_uav=not is_joint) == actions:
            return env_id
    raise InputError(f"the model's actions, {actions}, are those of no env id")


def _flat_part(space: gymnasium.Space[Any]) -> tuple[Box, int | None]:
    """The flat observation's space, and the size of any maps beside it."""
    if isinstance(space, Box):
        return space, None
    parts = dict(space.spaces) if isinstance(space, gymnasium.spaces.Dict) else {}
    if isinstance(flat := parts.pop(VECTOR, None), Box) and parts:
        size = (parts.get("map_0", flat).shape or (0,))[-1]
        picture = Box(0, 255, (len(LAYERS), size, size), np.uint8)
        if parts == {f"map_{uav}": picture for uav in range(layout_of(flat)[0])}:
            return flat, size
    raise InputError(
        "the model must be trained on the flat observation of a UAVNetwork env, or on the "
        "unchanged observation of MapObservation (with which VecNormalize needs "
        f"norm_obs_keys=['{VECTOR}'])"
    )


def _grid(env: Any, size: int | None, cell_m: float | None) -> tuple[int, float] | None:
    if size is None:
        if cell_m is not None:
            raise InputError("cell_m is only for a model that was trained with MapObservation")
        return None
    if cell_m is None:
        cell_m = next((x.cell_m for x in _wrappers(env) if isinstance(x, MapObservation)), None)
    if cell_m is None:
        raise InputError(
            f"give the cell_m of the model's MapObservation, which is usually {CELL_M:g}"
        )
    return size, cell_m


def _conditions(env: Any) -> Conditions | None:
    """Those of a training env, if it is in this process."""
    if isinstance(env, DummyVecEnv):
        env = env.envs[0].unwrapped
    if not isinstance(env, UAVNetworkVecEnv | UAVNetworkEnv):
        return None
    settings = env._simulation.settings
    return conditions_of(settings.scenario, settings.objective, settings.channel)


def _scaling(model: Any, normalizer: Any, snr_at: int) -> tuple[Array, Array, float] | None:
    if normalizer is None and isinstance(model, BaseAlgorithm):
        normalizer = model.get_vec_normalize_env()
        if normalizer is None and _was_normalised(model, snr_at):
            raise InputError(
                "the model was trained with VecNormalize: pass that wrapper or its saved file as "
                "normalizer, or pass normalizer=False if it did not normalise observations"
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
    if isinstance(seen, dict):
        if [*seen] != [VECTOR]:
            raise InputError(f"the normalizer must have norm_obs_keys=['{VECTOR}'], not {[*seen]}")
        seen = seen[VECTOR]
    return seen.mean.copy(), np.sqrt(seen.var + normalizer.epsilon), normalizer.clip_obs


def _was_normalised(model: BaseAlgorithm, snr_at: int) -> bool:
    """A model keeps its last observation, raw and as it saw it. The SNR in those never changes."""
    raw: Any = model._last_original_obs
    seen: Any = model._last_obs
    if raw is None or seen is None:
        return raw is not None and isinstance(model, OnPolicyAlgorithm)
    raw, seen = (each[VECTOR] if isinstance(each, dict) else each for each in (raw, seen))
    return bool(raw[0, snr_at] != seen[0, snr_at])


def _wrappers(env: Any) -> Iterator[gymnasium.Env[Any, Any]]:
    """Gymnasium's, round a training env that is in this process."""
    layer = env.envs[0] if isinstance(env, DummyVecEnv) else None
    while isinstance(layer, gymnasium.Wrapper):
        yield layer
        layer = layer.env


def _hold(env: Any) -> int:
    """The slots for which a training env holds each action."""
    if isinstance(env, UAVNetworkVecEnv):
        return env._hold
    if isinstance(env, DummyVecEnv):
        return math.prod(layer.slots for layer in _wrappers(env) if isinstance(layer, HoldAction))
    source = "model that has no env" if env is None else type(env).__name__
    raise InputError(
        "give hold, the number of slots for which each action was repeated in training (1 if "
        f"actions were not repeated): it cannot be read from a {source}"
    )
