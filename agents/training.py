"""A training run, top to bottom: start or resume, then rounds of learning, judging and saving."""

import dataclasses
import inspect
import json
import math
import sys
import time
import zlib
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import torch
from rich.console import Console
from rich.progress import Progress, TextColumn
from stable_baselines3 import PPO
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.logger import configure
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.utils import set_random_seed
from stable_baselines3.common.vec_env import VecEnv

import agents
from agents.checkpoint import Checkpoint
from agents.cloning import clone
from agents.config import Training
from agents.missions import map_digests, traits_of, validated, validation
from agents.models import begin_round, episode_decisions, kept_weights, new_env, new_model
from agents.resume import Curve, restore_run, save_run
from agents.streams import Stream
from uav_env.errors import HeldOpenError
from uav_env.files import PathLike, check_writable, write_text
from uav_env.observations import extras_of
from uav_env.readers import MAP_KEYS
from uav_env.rewards import sparse
from uav_env.settings import Settings, control_of


def train(training: Training, out: PathLike, **env_arguments: Any) -> Path:
    """Train into the folder `out`, or carry on there, and return the best checkpoint's path.

    `env_arguments` are those of `gymnasium.make`. Like Stable-Baselines3, this seeds the global
    generators of Python, NumPy and torch.
    """
    folder, design = Path(out), training.design
    problem = Settings.parse(control_of(design.env_id), **env_arguments)
    if problem.scenario.has_map:  # as it has been read
        env_arguments |= {key: getattr(problem.scenario, key) for key in (*MAP_KEYS, "origin_deg")}
    check_writable(folder, folder=True)
    torch.set_num_threads(training.threads)
    env, validation_env = (
        new_env(design, episodes, **env_arguments)
        for episodes in (training.batch_episodes, training.validation_episodes)
    )
    set_random_seed(Stream.TRAINING.seed(training.seed) % 2**32)
    model = new_model(training, env, problem.scenario, problem.objective)
    settings, state_path = _settings(training, problem), folder / "resume.pt"
    curve = restore_run(state_path, model, settings) if state_path.exists() else []
    began = time.process_time() - (curve[-1]["cpu_s"] if curve else 0)

    batch = training.batch_episodes * episode_decisions(training, problem.scenario)
    steps = batch * math.ceil(training.steps / batch)
    round_steps = batch * max(1, round(training.validate_every / batch))
    columns = (*Progress.get_default_columns(), TextColumn("{task.fields[note]}"))
    with Progress(*columns, console=Console(stderr=True)) as progress:
        if not curve:
            _prepare(model, training, problem, folder, progress)
        else:
            progress.console.print(f"{model.num_timesteps} of {steps} steps were done before")
        model.set_logger(configure(str(folder / "tensorboard"), ["tensorboard"]))
        task = progress.add_task("training", total=steps, completed=model.num_timesteps, note="")

        def advance(*_: Any) -> bool:
            progress.update(task, completed=model.num_timesteps)
            return True

        while not curve or model.num_timesteps < steps:
            if curve:
                _learn(model, training, min(round_steps, steps - model.num_timesteps), advance)
            point = {"steps": model.num_timesteps} | _validate(
                model.policy, validation_env, problem
            )
            curve.append(point | {"cpu_s": round(time.process_time() - began, 1)})
            _publish(folder, model, training, problem, settings, curve)
            save_run(state_path, model, settings, curve)
            progress.update(task, note=validation(point, settings))
            if not progress.console.is_terminal:  # a log shows no bar
                progress.console.print(
                    f"{point['steps']:>10} steps: {validation(point, settings, digits=4)}"
                )
        model.logger.close()
    return folder / agents.BEST_FILE


def _prepare(
    model: BaseAlgorithm,
    training: Training,
    problem: Settings,
    folder: Path,
    progress: Progress,
) -> None:
    """Give a new run its first weights."""
    if training.init is not None:
        start = Checkpoint.load(agents.checkpoint_path(training.init))
        start.check_design(training.design, extras_of(problem.scenario))
        fitted = start.policy(problem.scenario.n_uavs, problem.scenario.n_users)
        model.policy.load_state_dict(fitted.state_dict(), strict=False)  # missions may differ
    if training.clone_flights:
        assert isinstance(model, PPO)
        clone(model, training, problem, Path(training.clone_cache or folder / "flights"), progress)


def _learn(model: BaseAlgorithm, training: Training, steps: int, on_step: Any) -> None:
    """One round. It is seeded afresh, so it goes the same way after a resume as without one."""
    done = model.num_timesteps
    seed, env = Stream.TRAINING.seed(training.seed, done + 1), model.get_env()
    assert env is not None
    set_random_seed(seed % 2**32)
    model.action_space.seed(seed)
    env.seed(seed)
    model.set_env(env, force_reset=True)
    begin_round(model, training)
    # PPO counts its rollouts between logs, and those with a replay buffer count episodes.
    log_interval = 1 if isinstance(model, PPO) else env.num_envs
    model.learn(steps, on_step, log_interval, reset_num_timesteps=False)


def _validate(policy: BasePolicy, env: VecEnv, problem: Settings) -> dict[str, float]:
    """The mean score of the likeliest actions, always on the same validation episodes."""
    env.seed(Stream.VALIDATION.seed())
    observations, dones = env.reset(), np.zeros(1, bool)
    while not dones.all():
        actions, _ = policy.predict(np.asarray(observations), deterministic=True)
        observations, _, dones, infos = env.step(actions)
    point = {
        "min_rate": float(np.mean([info["min_rate"] for info in infos])),
        "infeasible": float(np.mean([not info["feasible"] for info in infos])),
    }
    if "objective" in traits_of(problem.scenario, problem.objective):
        scores = np.array([info["score"] for info in infos])
        feasible = [info["feasible"] for info in infos]
        # A broken limit's 0 must not lift a negative mean.
        point["score"] = float(np.where(feasible, scores, min(scores.min(), 0)).mean())
    return point


def _publish(
    folder: Path,
    model: BaseAlgorithm,
    training: Training,
    problem: Settings,
    settings: dict[str, Any],
    curve: Curve,
) -> None:
    """Write what a user reads: the checkpoints, the curve and its TensorBoard log."""
    scenario, point = problem.scenario, curve[-1]
    versions = {name: version(name) for name in ("uav-env", "stable-baselines3", "torch")}
    checkpoint = Checkpoint(
        training.design,
        scenario.n_uavs,
        scenario.n_users,
        kept_weights(training.design, model.policy),
        users_m=None if problem.layout else [list(user_m) for user_m in scenario.users_m],
        origin={"settings": settings, "curve": curve, "versions": versions},
        extras=extras_of(scenario),
        mission=traits_of(scenario, problem.objective),
    )
    checkpoint.save(folder / "last.safetensors")
    if all(validated(point) > validated(earlier) for earlier in curve[:-1]):
        checkpoint.save(folder / agents.BEST_FILE)
    rows: list[Any] = [point.keys(), *(each.values() for each in curve)]
    try:
        write_text(folder / "curve.csv", "".join(",".join(map(str, row)) + "\n" for row in rows))
    except HeldOpenError as error:  # it is only for looking at, and the next validation tries again
        print(error, file=sys.stderr)
    for name in point.keys() & {"min_rate", "infeasible", "score"}:
        model.logger.record(f"validation/{name}", point[name])
    model.logger.dump(model.num_timesteps)


def _settings(training: Training, problem: Settings) -> dict[str, Any]:
    """All that shapes the run, as JSON data."""
    settings = dataclasses.asdict(training) | dataclasses.asdict(training.design)
    unset = problem.scenario.unset_keys
    settings |= problem.scenario.model_dump(exclude=unset) | {"n_users": problem.scenario.n_users}
    settings |= map_digests(problem.scenario)
    if problem.objective is not None:
        settings["own_objective"] = problem.objective
    settings |= {"n_envs": training.batch_episodes, "own_channel": problem.channel}
    for name in ("layout", "area_m", "energy_penalty_per_j"):
        settings[name] = getattr(problem, name)
    settings["reward"] = "sparse" if problem.reward is sparse else problem.reward
    del settings["threads"], settings["clone_cache"]
    if training.sensing_radius_m is None:
        del settings["sensing_radius_m"]
    if problem.layout:
        del settings["users_m"]  # placeholders
    return dict(json.loads(json.dumps(settings, default=_fingerprint)))


def _fingerprint(own: Any) -> str:
    """The name of a researcher's own function or object, and a checksum of its file."""
    definition = own if hasattr(own, "__name__") else type(own)
    try:
        checksum = zlib.crc32(Path(inspect.getfile(definition)).read_bytes())
    except (OSError, TypeError):  # typed into a console, or compiled
        return str(definition.__name__)
    return f"{definition.__name__}@{checksum:08x}"
