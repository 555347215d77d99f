"""Stable-Baselines3's DQN and TD3 policies, each with the last layer that it needs here."""

from typing import Any

from stable_baselines3.dqn.policies import DQNPolicy, QNetwork
from stable_baselines3.td3.policies import Actor, TD3Policy
from torch import Tensor, nn

MOST_DRIVE = 1.5  # the mean size of what goes into TD3's tanh


class Duel(nn.Module):
    """The value of each of the team's actions: the state's, plus an advantage for each UAV's part.

    With an output for each action, one in 81 of the samples would teach each.
    """

    def __init__(self, width: int, n_uavs: int, choices: int) -> None:
        super().__init__()
        self.value, self.advantages = nn.Linear(width, 1), nn.Linear(width, n_uavs * choices)
        self._choices = choices

    def forward(self, hidden: Tensor) -> Tensor:
        values = self.value(hidden)
        for own in self.advantages(hidden).split(self._choices, dim=-1):
            own = 0.1 * (own - own.mean(-1, keepdim=True))  # one move matters little to a score
            values = (values[:, :, None] + own[:, None]).flatten(1)
        return values


class DuellingPolicy(DQNPolicy):
    def __init__(self, *arguments: Any, n_uavs: int, **keywords: Any) -> None:
        self._n_uavs = n_uavs
        super().__init__(*arguments, **keywords)

    def make_q_net(self) -> QNetwork:
        network = super().make_q_net()
        choices = round(int(network.action_space.n) ** (1 / self._n_uavs))
        network.q_net[-1] = Duel(self.net_arch[-1], self._n_uavs, choices)
        return network


class Restraint(nn.Module):
    """Without it the actor runs into the corners of the Box, where tanh lets no gradient back."""

    def forward(self, drives: Tensor) -> Tensor:
        return drives / (drives.abs().mean(-1, keepdim=True) / MOST_DRIVE).clamp(min=1)


class RestrainedPolicy(TD3Policy):
    def make_actor(self, features_extractor: Any = None) -> Actor:
        actor = super().make_actor(features_extractor)
        actor.mu.insert(-1, Restraint())
        return actor
