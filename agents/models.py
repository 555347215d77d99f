"""Stable-Baselines3's policies and algorithms, set up for this problem."""

import math
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.policies import ActorCriticPolicy, BasePolicy
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.sac.policies import SACPolicy

from agents.config import Design, Training
from agents.optimiser import MuonAdam
from agents.policy import PairPolicy
from uav_env import Scenario
from uav_env.core.controls import action_space
from uav_env.objectives import OwnObjective, objective_of
from uav_env.observations import observation_space
from uav_env.settings import control_of

MINIBATCH = 512
VALUE_WEIGHT = 100.0  # on the squared error, in `return_scale`s
REPLAY_TRANSITIONS = 200_000


def new_policy(
    design: Design, n_uavs: int, n_users: int, extras: tuple[str, ...] = ()
) -> BasePolicy:
    """A policy to load weights into and fly. Torch's global generator is left as it was."""
    kind, arguments = _policy_class(design)
    actions = action_space(control_of(design.env_id), n_uavs, n_users, "altitudes" in extras)
    seen = observation_space(n_uavs, n_users, extras)
    arguments["optimizer_class"] = lambda *_, **__: None  # a real one takes seconds to import
    with torch.random.fork_rng(devices=[]):
        return kind(seen, actions, lambda _: 0.0, **arguments).eval()


def new_model(
    training: Training, env: VecEnv, scenario: Scenario, own: OwnObjective | None = None
) -> PPO | SAC:
    """The learner. An episode is finite and its rewards sum to the score, so none is discounted."""
    kind, arguments = _policy_class(training.design)
    shared: dict[str, Any] = {"policy": kind, "env": env, "gamma": 1.0, "device": "cpu"}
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
    return PPO(
        **shared,
        policy_kwargs=arguments,
        n_steps=decisions,
        batch_size=min(
            (size for size in range(2, rollout + 1) if rollout % size == 0),
            key=lambda size: abs(math.log(size / MINIBATCH)),
        ),
        n_epochs=2 if kind is PairPolicy else 6,
        gae_lambda=0.9,
        vf_coef=VALUE_WEIGHT / return_scale(scenario, own) ** 2,
    )


def return_scale(scenario: Scenario, own: OwnObjective | None) -> float:
    """About the size of a good episode's return. For the min rate, it is the rate bound."""
    rates = np.outer([1, 0.25], np.full(scenario.n_users, scenario.rate_bound))
    scores = np.nan_to_num(
        objective_of(scenario, own).values(rates, scenario.hover_j), posinf=0, neginf=0
    )
    return float(abs(scores).max() / (scenario.reward_unit if own is None else 1)) or 1.0


def episode_decisions(training: Training, scenario: Scenario) -> int:
    return math.ceil(scenario.n_slots / training.hold)


def _policy_class(design: Design) -> tuple[Any, dict[str, Any]]:
    if design.policy == "pairs":
        return PairPolicy, {"width": design.width, "depth": design.depth}
    layers = {"net_arch": [design.width] * design.depth}
    return (ActorCriticPolicy if design.algorithm == "ppo" else SACPolicy), layers
