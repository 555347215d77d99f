"""The way into training, and the learners that are Stable-Baselines3's or act like them."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from rich.progress import Progress
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.utils import set_random_seed
from stable_baselines3.common.vec_env import VecEnv

import agents
from agents.checkpoint import Checkpoint
from agents.conditions import map_digests, traits_of
from agents.config import Training
from agents.training.algorithms import (
    begin_round,
    episode_decisions,
    kept_weights,
    new_env,
    new_model,
)
from agents.training.cloning import clone
from agents.training.generalist import GeneralistLearner
from agents.training.run import carry_out, settings_of, with_layout_read
from agents.training.streams import Stream
from uav_env.base.errors import InputError, note
from uav_env.base.files import PathLike, check_writable
from uav_env.core.rewards import sparse
from uav_env.core.settings import REWARDS, Settings, control_of
from uav_env.mixed import Mix
from uav_env.readers import MAP_KEYS


def train(
    training: Training,
    out: PathLike,
    mix: Mix | None = None,
    *,
    resume: bool = False,
    **env_arguments: Any,
) -> Path:
    """Train into the folder `out`, or carry on there, and return the best checkpoint's path.

    `env_arguments` are those of `gymnasium.make`, and a generalist's `mix` draws more for each
    batch. Like Stable-Baselines3, this seeds the global generators of Python, NumPy and torch.

    Nothing can tell whether custom code still does what it did. So a run that has any carries on
    only with `resume`. Without it the training starts anew, and the earlier run moves to a folder
    inside `out`.
    """
    folder, is_general = Path(out), training.algorithm == "generalist"
    if mix is not None and not is_general:
        raise InputError(f"a mix needs the algorithm generalist, not {training.algorithm}")
    for name in training.unused:
        note(f"{name} has no effect on this training: leave it out")
    env_arguments = with_layout_read(env_arguments)
    check_writable(folder, folder=True)
    torch.set_num_threads(training.threads)
    learner = (
        GeneralistLearner(training, mix, env_arguments)
        if is_general
        else SpecialistLearner(training, env_arguments)
    )
    carry_out(learner, folder, resume)
    return folder / agents.BEST_FILE


class SpecialistLearner:
    def __init__(self, training: Training, arguments: dict[str, Any]) -> None:
        self.training, design = training, training.design
        self.problem = problem = Settings.parse(control_of(design.env_id), **arguments)
        if problem.scenario.model.constraints.has_map:  # as it has been read
            arguments |= {key: getattr(problem.scenario, key) for key in (*MAP_KEYS, "origin_deg")}
        env, self._validation_env = (
            new_env(design, episodes, **arguments)
            for episodes in (training.batch_episodes, training.validation_episodes)
        )
        set_random_seed(Stream.TRAINING.seed(training.seed) % 2**32)
        self.model = new_model(training, env, problem)
        self.settings, self.runs_custom_code = settings_of(training, _described(problem))
        batch = training.batch_episodes * episode_decisions(training, problem.scenario)
        self.steps = batch * math.ceil(training.steps / batch)
        self.round_steps = batch * max(1, round(training.validate_every / batch))

    def prepare(self, folder: Path, progress: Progress) -> None:
        model, training, scenario = self.model, self.training, self.problem.scenario
        if training.init is not None:
            start = Checkpoint.load(agents.checkpoint_path(training.init))
            start.check_design(training.design, scenario.model.extra_fields)
            fitted = start.policy(scenario.n_uavs, scenario.n_users)
            model.policy.load_state_dict(fitted.state_dict(), strict=False)  # missions may differ
        if training.clone_flights:
            assert isinstance(model, PPO)
            cache = Path(training.clone_cache or folder / "flights")
            clone(model, training, self.problem, cache, progress)

    def learn(self, steps: int, logger: Logger, on_step: Callable[..., bool]) -> None:
        model, training = self.model, self.training
        seed, env = Stream.TRAINING.seed(training.seed, model.num_timesteps + 1), model.get_env()
        assert env is not None
        set_random_seed(seed % 2**32)
        model.action_space.seed(seed)
        env.seed(seed)
        model.set_env(env, force_reset=True)
        model.set_logger(logger)
        begin_round(model, training)
        # PPO counts its rollouts between logs, and those with a replay buffer count episodes.
        log_interval = 1 if isinstance(model, PPO) else env.num_envs
        model.learn(steps, on_step, log_interval, reset_num_timesteps=False)

    def validate(self) -> dict[str, float]:
        env: VecEnv = self._validation_env
        problem = self.problem
        env.seed(Stream.VALIDATION.seed())
        observations, dones = env.reset(), np.zeros(1, bool)
        returns = np.zeros(env.num_envs)
        while not dones.all():
            actions, _ = self.model.policy.predict(np.asarray(observations), deterministic=True)
            observations, rewards, dones, infos = env.step(actions)
            returns += rewards
        point = {
            "min_rate": float(np.mean([info["min_rate"] for info in infos])),
            "infeasible": float(np.mean([not info["feasible"] for info in infos])),
        }
        if "objective" in traits_of(problem.scenario, problem.objective):
            point["score"] = float(np.mean([info["score"] for info in infos]))
        if problem.reward not in REWARDS.values() or problem.energy_penalty_per_j:
            point["return"] = float(returns.mean())
        return point

    def checkpoint(self, origin: dict[str, Any]) -> Checkpoint:
        problem, scenario, design = self.problem, self.problem.scenario, self.training.design
        return Checkpoint(
            design,
            scenario.n_uavs,
            scenario.n_users,
            kept_weights(design, self.model.policy),
            users_m=None if problem.layout else [list(user_m) for user_m in scenario.users_m],
            origin=origin,
            extras=scenario.model.extra_fields,
            mission=traits_of(scenario, problem.objective, problem.channel),
        )


def _described(problem: Settings) -> dict[str, Any]:
    scenario = problem.scenario
    described = scenario.model_dump(exclude=scenario.unset_keys) | {"n_users": scenario.n_users}
    described |= map_digests(scenario)
    if problem.objective is not None:
        described["own_objective"] = problem.objective
    described["own_channel"] = problem.channel
    for name in ("layout", "area_m", "energy_penalty_per_j"):
        described[name] = getattr(problem, name)
    described["reward"] = "sparse" if problem.reward is sparse else problem.reward
    if problem.layout:
        del described["users_m"]  # placeholders
    return described
