"""The shipped specialists, whose choices a new generalist imitates at first on their problems.

Taking turns, so that one UAV serves alone while the other flies, is slow to find by trial.
"""

import functools

import torch
from torch import Tensor

from agents.checkpoint import Checkpoint
from agents.networks.pair_features import pair_features
from uav_env import Scenario

NEAREST_POWERS = [0, 2, 3, 4]  # of the generalist's, to each of a specialist's


def teacher_of(scenario: Scenario) -> str | None:
    """The specialist that trained on much the same problem, if one did."""
    is_alike = scenario.n_uavs == 2 and scenario.n_users <= 12 and 60 <= scenario.period_s <= 130
    if not is_alike or scenario.model.mission_keys or scenario.max_speed_mps != 50:
        return None
    if scenario.model.channel.blockage.is_used:
        return "ppo-urban"
    return "ppo-mobile" if scenario.model.network.mobility.is_used else "ppo"


def agreement(
    teacher: str, scenario: Scenario, observations: Tensor, targets: Tensor, powers: Tensor
) -> Tensor:
    """The mean, over its choices, of a pupil's log probabilities of them: (rows,)."""
    with torch.no_grad():
        advice = _network(teacher)(pair_features(observations, scenario.n_uavs, scenario.n_users))
    places = advice.target.softmax(-1) * targets[..., :-1]  # it never heads for its end
    levels = advice.power.softmax(-1) * powers[..., NEAREST_POWERS]
    return torch.cat([places, levels], dim=-1).sum((1, 2))


@functools.cache
def _network(name: str) -> torch.nn.Module:
    checkpoint = Checkpoint.load(name)
    return checkpoint.policy(checkpoint.n_uavs, checkpoint.n_users).get_submodule("network")
