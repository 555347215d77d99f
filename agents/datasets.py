"""An agent's episodes as a Minari dataset, for offline learning."""

import math
import re
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, cast

import gymnasium
import minari
import numpy as np
from minari.data_collector import EpisodeBuffer
from minari.dataset.minari_storage import MinariStorage

from uav_env import Agent, InputError
from uav_env.agent import agent_seed, isolated
from uav_env.base.files import PathLike, check_writable
from uav_env.core.settings import Settings, control_of
from uav_env.readers import MAP_KEYS
from uav_env.scenario.layout_table import LayoutTable


def record(
    agent: Agent, name: str, seeds: Iterable[int], out: PathLike, **env_arguments: Any
) -> Path:
    """Write an episode a seed into the new folder `out`, whose name is the dataset's id.

    Minari keeps `env_arguments` as JSON, to make the env again, so none can be a function. A map
    is kept as its shapes and a table as its places, so that the dataset depends on no file.
    Its actions are those of the action space, so the env schedules any stations.
    """
    folder = Path(out).absolute()
    if not re.fullmatch(r"[-\w]+-v\d+", folder.name):
        raise InputError(
            f"Minari needs a folder name that ends in a version, such as joint-v0, "
            f"not {folder.name!r}"
        )
    if folder.exists():
        raise InputError(f"{out} exists already: give the dataset another name or version")
    check_writable(folder, folder=True)
    with gymnasium.make(agent.env_id, **_with_shapes(agent.env_id, env_arguments)) as env:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".draft-", dir=folder.parent) as draft:
            data = Path(draft, folder.name, "data")
            data.parent.mkdir()
            storage = MinariStorage.new(data, env.observation_space, env.action_space, env.spec)
            storage.update_metadata(
                {
                    "dataset_id": folder.name,
                    "algorithm_name": name,
                    "description": f"Flights of {name} in {agent.env_id}.{_direction(env)}",
                    "minari_version": minari.__version__,
                }
            )
            storage.update_episodes(_episodes(agent, env, seeds))
            data.parent.rename(folder)
    return folder


def _direction(env: gymnasium.Env) -> str:
    """What a reader must know, if the scores and the rewards run opposite ways."""
    objective = cast(Any, env.unwrapped)._simulation.settings.scenario.model.objective
    if not objective.lower_is_better:
        return ""
    return (
        f" The score is the {objective.label}, for which lower is better. Rewards are higher for "
        f"better: by default they sum to the score over {objective.reward_unit:g} {objective.unit}."
    )


def _with_shapes(env_id: str, arguments: dict[str, Any]) -> dict[str, Any]:
    posed = {name: item for name, item in arguments.items() if name != "render_mode"}
    settings = Settings.parse(control_of(env_id), **posed)
    if isinstance(settings.layout, LayoutTable):
        arguments = arguments | {"layout": settings.layout.places_m.tolist()}
    if settings.scenario.origin_deg is not None:
        arguments = arguments | {"origin_deg": list(settings.scenario.origin_deg)}
    named = [key for key in (*MAP_KEYS, "stations") if arguments.get(key) is not None]
    keys = settings.scenario.to_dict() if named else {}
    return arguments | {key: keys.get(key) for key in named}


def _episodes(agent: Agent, env: gymnasium.Env, seeds: Iterable[int]) -> Iterator[EpisodeBuffer]:
    for seed in seeds:
        observation, info = env.reset(seed=seed)
        scenario = cast(Any, env.unwrapped).scenario
        # Copies, since an agent may write over what it is given and what it returns.
        observations, actions, rewards, ends = [observation.copy()], [], [], []
        with isolated(scenario, agents_seed := agent_seed(seed)) as known:
            agent.reset(known, agents_seed)
            for _ in range(scenario.n_slots):
                action = agent.act(observation, info)
                if cast(Any, env.unwrapped)._simulation.takes_stations(np.shape(action)):
                    action = action[: math.prod(env.action_space.shape or ())]
                observation, reward, terminated, _, info = env.step(action)
                actions.append(np.array(action, dtype=env.action_space.dtype))
                observations.append(observation.copy())
                rewards.append(reward)
                ends.append(terminated)
        yield EpisodeBuffer(
            seed=seed,
            observations=np.array(observations),
            actions=np.array(actions),
            rewards=rewards,
            terminations=ends,
            truncations=[False] * len(ends),
            infos={},
        )
