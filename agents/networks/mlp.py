"""The MLP policies of DQN, TD3 and MAPPO."""

from typing import Any

import torch
from gymnasium import spaces
from gymnasium.vector.utils import batch_space
from stable_baselines3.common.distributions import Distribution, make_proba_distribution
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.torch_layers import create_mlp
from stable_baselines3.dqn.policies import DQNPolicy, QNetwork
from stable_baselines3.td3.policies import Actor, TD3Policy
from torch import Tensor, nn

from agents.networks.mlp_features import EgocentricFeatures, Layout
from uav_env.adapters.views import view_space
from uav_env.core.controls import action_space
from uav_env.core.observations import observation_space

MOST_PREACTIVATION = 1.5  # the mean size of what goes into TD3's tanh


class DuellingHead(nn.Module):
    """The value of each of the team's actions: the state's, plus an advantage for each UAV's part.

    With an output for each action, one in 81 of the samples would teach each.
    """

    def __init__(self, width: int, n_uavs: int, choices: int) -> None:
        super().__init__()
        self.value, self.advantages = nn.Linear(width, 1), nn.Linear(width, n_uavs * choices)
        self._choices = choices

    def forward(self, hidden: Tensor) -> Tensor:
        values = self.value(hidden)
        for advantages in self.advantages(hidden).split(self._choices, dim=-1):
            centred = 0.1 * (advantages - advantages.mean(-1, keepdim=True))  # a move adds little
            values = (values[:, :, None] + centred[:, None]).flatten(1)
        return values


class DuellingPolicy(DQNPolicy):
    """Stable-Baselines3's DQN policy, with a `DuellingHead`."""

    def __init__(self, *arguments: Any, n_uavs: int, **keywords: Any) -> None:
        self._n_uavs = n_uavs
        super().__init__(*arguments, **keywords)

    def make_q_net(self) -> QNetwork:
        network = super().make_q_net()
        choices = round(int(network.action_space.n) ** (1 / self._n_uavs))
        network.q_net[-1] = DuellingHead(self.net_arch[-1], self._n_uavs, choices)
        return network


class PreactivationLimit(nn.Module):
    """Without it the actor runs into the corners of the Box, where tanh lets no gradient back."""

    def forward(self, inputs: Tensor) -> Tensor:
        return inputs / (inputs.abs().mean(-1, keepdim=True) / MOST_PREACTIVATION).clamp(min=1)


class UnsaturatedTD3Policy(TD3Policy):
    """Stable-Baselines3's TD3 policy, with a `PreactivationLimit` before its tanh."""

    def make_actor(self, features_extractor: Any = None) -> Actor:
        actor = super().make_actor(features_extractor)
        actor.mu.insert(-1, PreactivationLimit())
        return actor


class TeamPolicy(BasePolicy):
    """MAPPO's actor and critic. To `predict`, an observation has a row for each agent."""

    def __init__(
        self, control: str, layout: Layout, net_arch: list[int], by_nearness: bool
    ) -> None:
        n_uavs, n_users, extras = layout
        view, state = view_space(*layout), observation_space(*layout)
        single, team = (
            action_space(control, count, n_users, "altitudes" in extras, per_uav=True)
            for count in (1, n_uavs)
        )
        super().__init__(batch_space(view, n_uavs), team)

        def layers(inputs: EgocentricFeatures, outputs: int) -> nn.Sequential:
            return nn.Sequential(inputs, *create_mlp(inputs.features_dim, outputs, net_arch))

        is_box = isinstance(single, spaces.Box)
        outputs = single.shape[0] if isinstance(single, spaces.Box) else spaces.flatdim(single)
        self.actor = layers(EgocentricFeatures(view, layout, by_nearness, per_uav=True), outputs)
        self.critic = layers(EgocentricFeatures(state, layout, by_nearness=True), 1)
        self.log_std = nn.Parameter(torch.full((outputs,), -0.5)) if is_box else None
        self._distribution = make_proba_distribution(single)
        self.actor[-1].apply(lambda last: self.init_weights(last, gain=0.01))  # begin undecided

    def distribution(self, views: Tensor) -> Distribution:
        """Over the action of each agent of `views` (episodes, agents, size), row by row."""
        spread = () if self.log_std is None else (self.log_std,)
        return self._distribution.proba_distribution(self.actor(views.flatten(0, 1)), *spread)

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        actions = self.distribution(observation).get_actions(deterministic)
        return actions.reshape(len(observation), -1)
