"""The generalist's network: for each UAV, a score for each place to head for, and how to fly."""

from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

from agents.networks.pairs import PairLayer
from uav_env.core.controls import CLIMBS

UAV_FEATURES, USER_FEATURES, PAIR_FEATURES = 36, 14, 27
SPEEDS = (0.7, 0.85, 1.0, 1.15, 1.35)  # of the speed that a UAV can afford, if energy counts
POWERS = (0.0, 0.02, 0.08, 0.3, 1.0)  # of the most
OPTIONS = (len(SPEEDS), len(POWERS), len(CLIMBS))  # of how to fly to a target
OTHER_TARGETS = 2  # after the users: stay, and go to the end


class Features(NamedTuple):
    """The network's input, which `agents.generalist.features` works out."""

    uavs: Any  # (flights, uavs, UAV_FEATURES), with those of the whole mission
    users: Any  # (flights, users, USER_FEATURES)
    pairs: Any  # (flights, uavs, users, PAIR_FEATURES)
    neighbours: Any  # (flights, users, users): weights on the other users, by nearness


class AttentionPooling(nn.Module):
    """Pools the pairs of each UAV and of each user by attention, which suits any count."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.attention = nn.Linear(width, 3, bias=False)

    def forward(self, pairs: Tensor, far: Tensor) -> tuple[Tensor, Tensor]:
        """(flights, uavs, 2 x width) and (flights, users, width). `far` lowers the logits."""
        logits = self.attention(pairs).movedim(-1, 2) - far
        uavs = logits[:, :, :2].softmax(-1) @ pairs
        return uavs.flatten(2), (logits[:, :, 2, :, None].softmax(1) * pairs).sum(1)


class GeneralistNetwork(nn.Module):
    """A policy with no critic. Its weights do not depend on the numbers of UAVs and users."""

    far_weights: Tensor

    def __init__(self, width: int, depth: int) -> None:
        super().__init__()
        self.uav = nn.Linear(UAV_FEATURES, width)
        self.user = nn.Linear(USER_FEATURES, width, bias=False)
        self.pair = nn.Linear(PAIR_FEATURES, width, bias=False)
        self.layers = nn.ModuleList(PairLayer(width, AttentionPooling(width)) for _ in range(depth))
        self.gather = AttentionPooling(width)
        self.mind = nn.Linear(2 * width, width)
        self.pair_head = nn.Linear(width, 1 + sum(OPTIONS))
        self.uav_head = nn.Linear(width, (1 + OTHER_TARGETS) * (1 + sum(OPTIONS)))
        self.register_buffer("far_weights", torch.tensor([[2.0], [0.5], [2.0]]), persistent=False)
        with torch.no_grad():  # begin undecided, but for full power
            for head in (self.pair_head, self.uav_head):
                head.weight *= 0.1
                head.bias.zero_()
            self.uav_head.bias[len(SPEEDS) + len(POWERS)] = 2.0

    def forward(self, features: Features) -> Tensor:
        """(flights, uavs, targets, 1 + options): a target's logit, and those of its `OPTIONS`."""
        pairs = self.pair(features.pairs).add_(self.uav(features.uavs)[:, :, None])
        pairs = pairs.add_(self.user(features.users)[:, None]).relu_()
        far = features.pairs[:, :, None, :, 0] * self.far_weights  # attention begins with the near
        for layer in self.layers:
            pairs = layer(pairs, features.neighbours, far)
        state = self.mind(self.gather(pairs, far)[0]).relu_()
        by_uav = self.uav_head(state).unflatten(-1, (1 + OTHER_TARGETS, -1))
        logits: Tensor = torch.cat([self.pair_head(pairs), by_uav[:, :, 1:]], dim=2)
        return logits.add_(by_uav[:, :, :1])
