"""A permutation-equivariant network over (UAV, user) pairs, for any number of either."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from agents.networks.pair_features import DERIVED_WIDTHS, N_FEATURES, Pairs
from uav_env.core.controls import CLIMBS, POWER_LEVELS
from uav_env.model.registry import PART_FIELDS


class Outputs(NamedTuple):
    """Logits for each UAV, and the state's value."""

    target: Tensor  # (batch, uavs, users + 1): the last is "stay"
    served: Tensor  # (batch, uavs, users + 1): the last is "leave it to the scheduler"
    power: Tensor  # (batch, uavs, levels)
    climb: Tensor  # (batch, uavs, climbs), or (batch, uavs, 0) without an altitude range
    value: Tensor  # (batch, 1)


class PairLayer(nn.Module):
    """A residual layer that gives a pair messages from its UAV, its user and the user's neighbours.

    The pairs of each UAV and of each user are pooled by their mean, or else by `gather`, which
    gives twice the width for a UAV.
    """

    def __init__(self, width: int, gather: nn.Module | None = None) -> None:
        super().__init__()
        self.gather = gather  # first, as a stored optimiser knows the weights by their order
        self.pair = nn.Linear(width, width, bias=False)
        self.uav = nn.Linear(width if gather is None else 2 * width, width)
        self.user = nn.Linear(2 * width, width, bias=False)
        self.out = nn.Linear(width, width, bias=False)

    def forward(self, pairs: Tensor, neighbours: Tensor, far: Tensor | None = None) -> Tensor:
        uavs, users = self.gather(pairs, far) if self.gather else (pairs.mean(2), pairs.mean(1))
        from_users = self.user(torch.cat([users, neighbours @ users], dim=-1))
        mixed = self.pair(pairs).add_(self.uav(uavs)[:, :, None]).add_(from_users[:, None])
        return pairs + self.out(mixed.relu_())


class PairNetwork(nn.Module):
    """The pairs policy's network. With `bfloat16`, all but the heads run in mixed precision.

    Each of the parts' fields in `extras` has a layer, which begins with no effect. So weights
    that were trained without them can be loaded, and fly as they did until they learn better.
    """

    def __init__(
        self, width: int, depth: int, bfloat16: bool = False, extras: tuple[str, ...] = ()
    ) -> None:
        super().__init__()
        self.mixed_precision = bfloat16
        self.embed = nn.Linear(N_FEATURES, width)
        self.layers = nn.ModuleList(PairLayer(width) for _ in range(depth))
        self.pair_head = nn.Linear(width, 2)
        self.uav_hidden = nn.Linear(width, width)
        self.uav_head = nn.Linear(width, 2 + len(POWER_LEVELS))
        self.critic = nn.Sequential(nn.Linear(width, 2 * width), nn.ReLU(), nn.Linear(2 * width, 1))
        with torch.no_grad():  # begin undecided, but for using the scheduler at full power
            self.pair_head.weight *= 0.1
            self.uav_head.weight *= 0.1
            self.uav_head.bias.zero_()
            self.uav_head.bias[1], self.uav_head.bias[-1] = 3.0, 2.0
        self.mission = nn.ModuleDict()
        for name in extras:
            n_features = DERIVED_WIDTHS.get(name, PART_FIELDS[name].width)
            self.mission[name] = nn.Linear(n_features, width, bias=False)
        if "altitudes" in extras:
            self.mission["climb"] = nn.Linear(width, len(CLIMBS))
        for weights in self.mission.parameters():
            nn.init.zeros_(weights)

    def forward(self, pairs: Pairs) -> Outputs:
        device = pairs.features.device.type
        with torch.autocast(device, torch.bfloat16, enabled=self.mixed_precision):
            hidden = self.embed(pairs.features)
            for name, features in pairs.extras.items():
                hidden = hidden + self.mission[name](features)
            hidden = hidden.relu()
            for layer in self.layers:
                hidden = layer(hidden, pairs.neighbours)
        hidden = hidden.float()
        uavs = hidden.mean(2)
        by_pair, state = self.pair_head(hidden), self.uav_hidden(uavs).relu()
        by_uav = self.uav_head(state)
        return Outputs(
            target=torch.cat([by_pair[..., 0], by_uav[..., :1]], dim=-1),
            served=torch.cat([by_pair[..., 1], by_uav[..., 1:2]], dim=-1),
            power=by_uav[..., 2:],
            climb=self.mission["climb"](state) if "climb" in self.mission else state[..., :0],
            value=self.critic(uavs.mean(1)),
        )
