"""Stable-Baselines3's policies and algorithms, set up for this problem."""

import math
from typing import Any

import numpy as np
import torch
from stable_baselines3 import DQN, PPO, SAC, TD3
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.policies import ActorCriticPolicy, BasePolicy
from stable_baselines3.common.vec_env import VecMonitor
from stable_baselines3.sac.policies import SACPolicy

from agents.config import Design, Training
from agents.networks.mlp import DuellingPolicy, RestrainedPolicy
from agents.networks.mlp_features import Layout, Surroundings
from agents.policy import PairPolicy
from agents.training.mappo import MAPPO, TeamPolicy
from agents.training.optimiser import MuonAdam
from uav_env import InputError, Scenario
from uav_env.core.controls import action_space
from uav_env.core.observations import observation_space
from uav_env.core.settings import Settings, control_of
from uav_env.model.objectives import Objective
from uav_env.sb3 import UAVNetworkVecEnv
from uav_env.team_batch import TeamVecEnv

MINIBATCH = 512
VALUE_WEIGHT = 100.0  # on the squared error, in `return_scale`s
REPLAY_TRANSITIONS = 200_000
TARGET = "_target."  # in the names of a target network's weights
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
        raise InputError("train takes no per_uav: for a choice by each UAV, take mappo")
    return UAVNetworkVecEnv(design.env_id, episodes, design.hold, **arguments)


def new_policy(
    design: Design, n_uavs: int, n_users: int, extras: tuple[str, ...] = ()
) -> BasePolicy:
    """A policy to load weights into and fly. Torch's global generator is left as it was."""
    kind, arguments = _policy_class(design, (n_uavs, n_users, extras))
    with torch.random.fork_rng(devices=[]):
        if kind is TeamPolicy:
            return kind(**arguments).eval()
        actions = action_space(control_of(design.env_id), n_uavs, n_users, "altitudes" in extras)
        seen = observation_space(n_uavs, n_users, extras)
        arguments["optimizer_class"] = _nothing  # a real one takes seconds to import
        return kind(seen, actions, _nothing, **arguments).eval()


def _nothing(*_: Any, **__: Any) -> None:
    """Unlike a lambda, it can be pickled."""


def new_model(training: Training, env: UAVNetworkVecEnv, problem: Settings) -> BaseAlgorithm:
    """The learner. An episode's rewards sum to the score, so only DQN and TD3 discount them."""
    scenario = problem.scenario
    layout = scenario.n_uavs, scenario.n_users, scenario.model.extra_fields
    kind, arguments = _policy_class(training.design, layout)
    if isinstance(env, TeamVecEnv):
        return MAPPO(kind(**arguments), env, return_scale(problem))
    shared: dict[str, Any] = {"policy": kind, "env": VecMonitor(env), "gamma": 1.0, "device": "cpu"}
    if training.algorithm in ("dqn", "td3"):
        return _replaying(training, shared | {"policy_kwargs": arguments}, scenario)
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
        vf_coef=VALUE_WEIGHT / return_scale(problem) ** 2,
    )


def _replaying(training: Training, shared: dict[str, Any], scenario: Scenario) -> DQN | TD3:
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
    model.lr_schedule = lambda _: (
        training.learning_rate
        * max(1 - model.num_timesteps / (training.steps + training.validate_every / 4), 0.0)
    )


def return_scale(problem: Settings) -> float:
    """About the size of a good episode's return. For the min rate, it is the rate bound."""
    scenario, own = problem.scenario, problem.objective
    rates = np.outer([1, 0.25], np.full(scenario.n_users, problem.scale.rate_bound))
    scores = np.nan_to_num(
        Objective(scenario, own).values(rates, scenario.model.vehicle.hover_j), posinf=0, neginf=0
    )
    return float(abs(scores).max() / (scenario.reward_unit if own is None else 1)) or 1.0


def episode_decisions(training: Training, scenario: Scenario) -> int:
    return math.ceil(scenario.n_slots / training.hold)


def kept_weights(design: Design, policy: BasePolicy) -> dict[str, torch.Tensor]:
    """What a checkpoint holds: all but the target networks of DQN and TD3, which only trail."""
    weights = policy.state_dict()
    if design.algorithm not in ("dqn", "td3"):
        return weights
    return {name: tensor for name, tensor in weights.items() if TARGET not in name}


def load_weights(policy: BasePolicy, weights: dict[str, torch.Tensor]) -> None:
    """A target network that was not kept begins as a copy of the one that it trails."""
    targets = (name for name in policy.state_dict() if TARGET in name)
    policy.load_state_dict({name: weights[name.replace(TARGET, ".")] for name in targets} | weights)


def _policy_class(design: Design, layout: Layout) -> tuple[Any, dict[str, Any]]:
    if design.policy == "pairs":
        return PairPolicy, {"width": design.width, "depth": design.depth}
    layers: dict[str, Any] = {"net_arch": [design.width] * design.depth}
    if design.algorithm in ("ppo", "sac"):
        return (ActorCriticPolicy if design.algorithm == "ppo" else SACPolicy), layers
    control = control_of(design.env_id)
    inputs = {"layout": layout, "by_nearness": control in ("flight", "compass")}
    if design.algorithm == "mappo":
        return TeamPolicy, layers | inputs | {"control": control}
    layers |= {"features_extractor_class": Surroundings, "features_extractor_kwargs": inputs}
    if design.algorithm == "dqn":
        return DuellingPolicy, layers | {"n_uavs": layout[0]}
    return RestrainedPolicy, layers
