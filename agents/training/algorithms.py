"""Stable-Baselines3's algorithms, and MAPPO, set up for this problem."""

import math
from typing import Any

import numpy as np
from stable_baselines3 import DQN, PPO, SAC, TD3
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.vec_env import VecMonitor

from agents.config import Design, Training
from agents.policy import PairPolicy, policy_class
from agents.training.mappo import MAPPO
from agents.training.optimiser import MuonAdam
from uav_env import InputError, Scenario
from uav_env.core.settings import Settings
from uav_env.model.objectives import Objective
from uav_env.model.objectives.whole_flight import extreme_values
from uav_env.sb3 import UAVNetworkVecEnv
from uav_env.team_batch import TeamVecEnv

MINIBATCH = 512
VALUE_WEIGHT = 100.0  # on the squared error, in `return_scale`s
REPLAY_TRANSITIONS = 200_000
# DQN and TD3, as tuned on the validation episodes.
DECISIONS_PER_UPDATE = 32
RETURN_SLOTS = 12  # of rewards in a target, before the network's own estimate
LEAST_EXPLORATION, EXPLORING_PART = 0.3, 0.2  # with less, DQN settles for its first idea
ACTION_NOISE = 0.5


def new_env(design: Design, episodes: int, **arguments: Any) -> UAVNetworkVecEnv:
    """A batch of what the algorithm learns on."""
    if design.algorithm == "mappo":
        radius_m = design.sensing_radius_m
        return TeamVecEnv(design.env_id, episodes, design.hold, radius_m, **arguments)
    if arguments.get("per_uav"):
        raise InputError("train takes no per_uav: to let each UAV decide, use the algorithm mappo")
    return UAVNetworkVecEnv(design.env_id, episodes, design.hold, **arguments)


def new_model(training: Training, env: UAVNetworkVecEnv, problem: Settings) -> BaseAlgorithm:
    """The algorithm. An episode's rewards sum to its merit, so only DQN and TD3 discount them."""
    scenario = problem.scenario
    layout = scenario.n_uavs, scenario.n_users, scenario.model.extra_fields
    kind, arguments = policy_class(training.design, layout)
    if isinstance(env, TeamVecEnv):
        return MAPPO(kind(**arguments), env, return_scale(problem))
    shared: dict[str, Any] = {"policy": kind, "env": VecMonitor(env), "gamma": 1.0, "device": "cpu"}
    if training.algorithm in ("dqn", "td3"):
        return _off_policy(training, shared | {"policy_kwargs": arguments}, scenario)
    if training.algorithm == "sac":
        return SAC(
            **shared,
            policy_kwargs=arguments,
            buffer_size=REPLAY_TRANSITIONS,
            learning_starts=1000,
            gradient_steps=math.ceil(env.num_envs / 4),
            ent_coef="auto_0.01",  # a step's reward is of that order
        )
    if kind is PairPolicy:
        arguments |= {"bfloat16": training.bfloat16, "optimizer_class": MuonAdam}
    decisions = episode_decisions(training, scenario)
    rollout = decisions * env.num_envs
    if rollout == 1:  # advantages cannot be normalised over one sample
        decisions = rollout = 2
    divisors = (size for size in range(2, rollout + 1) if rollout % size == 0)
    return PPO(
        **shared,
        policy_kwargs=arguments,
        n_steps=decisions,
        batch_size=min(divisors, key=lambda size: abs(math.log(size / MINIBATCH))),
        n_epochs=2 if kind is PairPolicy else 6,
        gae_lambda=0.9,
        vf_coef=VALUE_WEIGHT / return_scale(problem) ** 2,
    )


def _off_policy(training: Training, shared: dict[str, Any], scenario: Scenario) -> DQN | TD3:
    """Fresh weights first gather a batch of episodes at random, and loaded ones fly at once."""
    n_envs, decisions = training.batch_episodes, episode_decisions(training, scenario)
    shared["policy_kwargs"]["optimizer_kwargs"] = {"fused": True}
    shared |= {
        "gamma": 0.95 if training.algorithm == "td3" else 0.99,
        "n_steps": math.ceil(RETURN_SLOTS / training.hold),
        "batch_size": 256,
        "buffer_size": REPLAY_TRANSITIONS,
        "learning_starts": 0 if training.init else n_envs * decisions,
        # An even number, so that TD3's every other update needs no count kept over a resume.
        "gradient_steps": 2 * math.ceil(n_envs / DECISIONS_PER_UPDATE / 2),
    }
    if training.algorithm == "td3":
        spread = np.full(shared["env"].action_space.shape, ACTION_NOISE)
        return TD3(**shared, action_noise=NormalActionNoise(0 * spread, spread), tau=0.02)
    model = DQN(**shared, target_update_interval=max(1000, n_envs))
    first = LEAST_EXPLORATION if training.init else 1.0
    exploring = [0, EXPLORING_PART * training.steps], [first, LEAST_EXPLORATION]
    model.exploration_schedule = lambda _: float(np.interp(model.num_timesteps, *exploring))
    return model


def begin_round(model: BaseAlgorithm, training: Training) -> None:
    """Set all that changes over a run from its step count alone, which a resume restores."""
    if isinstance(model, PPO | MAPPO):
        model.ent_coef = training.entropy * (1 - model.num_timesteps / training.steps)
    if isinstance(model, DQN):
        model.exploration_rate = model.exploration_schedule(0)
        model._n_calls = model.num_timesteps // model.n_envs  # which times the target's updates
    zero_at = training.steps + training.validate_every / 4
    model.lr_schedule = lambda _: training.learning_rate * max(1 - model.num_timesteps / zero_at, 0)


def return_scale(problem: Settings) -> float:
    """About the size of a good episode's return. For the min rate, it is the rate bound."""
    scenario, objective = problem.scenario, Objective(problem.scenario, problem.objective)
    if objective.takes_outcome:
        if problem.objective is None:
            return 1.0  # which the reward's unit was chosen for
        scores = np.fromiter(extreme_values(problem.objective, scenario), float)
    else:
        rates = np.outer([1, 0.25], np.full(scenario.n_users, problem.scale.rate_bound))
        scores = objective.values(rates, scenario.model.vehicle.hover_j)
    return float(abs(scores[np.isfinite(scores)] / objective.reward_unit).max(initial=0)) or 1.0


def episode_decisions(training: Training, scenario: Scenario) -> int:
    """The actions in an episode, each of which is held for some slots."""
    return math.ceil(scenario.n_slots / training.hold)
