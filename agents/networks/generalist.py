"""The generalist's network: for each UAV, a score for each place to head for, and how to fly."""

import torch
from torch import Tensor, nn

from agents.generalist.features import PAIR_FEATURES, UAV_FEATURES, USER_FEATURES, Senses
from uav_env.core.controls import CLIMBS

PACES = (0.7, 0.85, 1.0, 1.15, 1.35)  # of the speed that a UAV can afford, if energy counts
POWERS = (0.0, 0.02, 0.08, 0.3, 1.0)  # of the most
MANNERS = (len(PACES), len(POWERS), len(CLIMBS))
OTHER_TARGETS = 2  # after the users: stay, and go to the end


class Gathering(nn.Module):
    """What the pairs of each UAV and of each user say, by attention, which suits any count."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.attention = nn.Linear(width, 3, bias=False)

    def forward(self, pairs: Tensor, far: Tensor) -> tuple[Tensor, Tensor]:
        """Of each UAV, (flights, uavs, 2 x width), and of each user, (flights, users, width)."""
        logits = self.attention(pairs).movedim(-1, 2) - far
        uavs = logits[:, :, :2].softmax(-1) @ pairs
        return uavs.flatten(2), (logits[:, :, 2, :, None].softmax(1) * pairs).sum(1)


class Council(nn.Module):
    """A residual layer in which a pair hears from its UAV, its user and that user's neighbours."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.gather = Gathering(width)
        self.pair = nn.Linear(width, width, bias=False)
        self.uav = nn.Linear(2 * width, width)
        self.user = nn.Linear(2 * width, width, bias=False)
        self.out = nn.Linear(width, width, bias=False)

    def forward(self, pairs: Tensor, far: Tensor, neighbours: Tensor) -> Tensor:
        uavs, users = self.gather(pairs, far)
        heard = self.user(torch.cat([users, neighbours @ users], dim=-1))
        mixed = self.pair(pairs).add_(self.uav(uavs)[:, :, None]).add_(heard[:, None])
        return self.out(mixed.relu_()).add_(pairs)


class Network(nn.Module):
    """Its weights do not depend on the numbers of UAVs and users."""

    far_weights: Tensor

    def __init__(self, width: int, depth: int) -> None:
        super().__init__()
        self.uav = nn.Linear(UAV_FEATURES, width)
        self.user = nn.Linear(USER_FEATURES, width, bias=False)
        self.pair = nn.Linear(PAIR_FEATURES, width, bias=False)
        self.layers = nn.ModuleList(Council(width) for _ in range(depth))
        self.gather = Gathering(width)
        self.mind = nn.Linear(2 * width, width)
        self.pair_head = nn.Linear(width, 1 + sum(MANNERS))
        self.uav_head = nn.Linear(width, (1 + OTHER_TARGETS) * (1 + sum(MANNERS)))
        self.register_buffer("far_weights", torch.tensor([[2.0], [0.5], [2.0]]), persistent=False)
        with torch.no_grad():  # begin undecided, but for full power
            for head in (self.pair_head, self.uav_head):
                head.weight *= 0.1
                head.bias.zero_()
            self.uav_head.bias[len(PACES) + len(POWERS)] = 2.0

    def forward(self, senses: Senses) -> Tensor:
        """(flights, uavs, targets, 1 + manners): a target's logit, and those of its `MANNERS`."""
        pairs = self.pair(senses.pairs).add_(self.uav(senses.uavs)[:, :, None])
        pairs = pairs.add_(self.user(senses.users)[:, None]).relu_()
        far = senses.pairs[:, :, None, :, 0] * self.far_weights  # attention begins with the near
        for layer in self.layers:
            pairs = layer(pairs, far, senses.neighbours)
        mind = self.mind(self.gather(pairs, far)[0]).relu_()
        by_uav = self.uav_head(mind).unflatten(-1, (1 + OTHER_TARGETS, -1))
        logits: Tensor = torch.cat([self.pair_head(pairs), by_uav[:, :, 1:]], dim=2)
        return logits.add_(by_uav[:, :, :1])
