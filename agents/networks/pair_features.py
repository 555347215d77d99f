"""What the pairs policy is told about each (UAV, user) pair.

Every feature is unchanged when the layout is moved or turned, and follows a relabelling. Obstacles
are sensed on eight bearings, so their features are exactly unchanged only by eighths of a turn.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from agents.networks.features import least_of_others, part_fields, rate_features, time_features
from uav_env import unpack
from uav_env.city.obstacles import BEARINGS
from uav_env.model.registry import PART_FIELDS

N_FEATURES = 34
FAR = 3.0  # stands for the distance to a neighbour that does not exist
# How many features `_of_field` works out from these fields. Any other is taken as it is observed.
DERIVED_WIDTHS = {"needs": 3, "charges": 3, "spent": 1, "altitudes": 2, "room": 4}
DERIVED_WIDTHS |= {"queues": 3, "ages": 3}


class Pairs(NamedTuple):
    """The input of a `PairNetwork`."""

    features: Tensor  # (batch, uavs, users, N_FEATURES)
    neighbours: Tensor  # (batch, users, users): weights on the other users, by nearness
    headings: Tensor  # (batch, uavs, users, 2): the velocity action that heads for the user
    extras: dict[str, Tensor]  # of each part's field: (batch, uavs or 1, users or 1, features)


def pair_features(
    observations: Tensor, n_uavs: int, n_users: int, extras: tuple[str, ...] = ()
) -> Pairs:
    """Lengths are in tens of altitudes, times in periods, and rates in overhead rates."""
    seen = unpack(observations, n_uavs, n_users)
    scale = 0.1 / seen.altitude[:, None, None]
    time_left, snr = seen.time_left[:, None, None], 10 ** (10 * seen.snr[:, None, None])
    reach = (10 * seen.reach[:, None, None] * scale).clamp(min=0.01)
    # Points are (2, batch, uavs or 1, users or 1), so that they broadcast over the pairs.
    uavs, homes = ((part * scale).movedim(-1, 0)[..., None] for part in (seen.uavs, seen.homes))
    users, velocities = (
        (part * scale).movedim(-1, 0)[:, :, None] for part in (seen.users, seen.velocities)
    )
    ahead, homeward = users - uavs, homes - uavs
    distance, to_home, from_home = _length(ahead), _length(homeward), _length(users - homes)
    heading = ahead / distance.clamp(min=0.05)
    between_users = _length(users - users.mT) + FAR * torch.eye(n_users, device=users.device)
    between_uavs = _length(uavs - uavs.mT) + FAR * torch.eye(n_uavs, device=uavs.device)
    slack = time_left - (distance + from_home) / reach  # on the way home by this user

    received = snr * seen.qualities**4
    interference = received.sum(1, keepdim=True) - received
    shared_rate = torch.log1p(received / (1 + interference)) / torch.log1p(snr)
    rates = seen.rates[:, None]
    lead = rates - rates.mean(-1, keepdim=True)
    priority = torch.log(shared_rate + 1e-3) - 2 * lead / time_left.clamp(min=0.02)

    columns = [
        *time_features(time_left),
        distance.clamp(max=FAR) - 1,
        2 * torch.exp(-6 * distance),
        from_home.clamp(max=FAR) - 1,
        to_home.clamp(max=FAR),
        (3 * slack).clamp(-1, 3),
        torch.tanh(8 * slack),
        torch.exp(-10 * (time_left - to_home / reach).clamp(min=0)),
        torch.log(least_of_others(distance, FAR).clamp(max=FAR) + 0.2),
        least_of_others(from_home, FAR).clamp(max=FAR) - 1,
        between_uavs.amin(-1, keepdim=True).clamp(max=FAR) - 1,
        2 * between_users.amin(-1)[:, None].clamp(max=1.5) - 1,
        3 * torch.log1p(received) / torch.log1p(snr) - 1,
        3 * torch.log1p(interference) / torch.log1p(snr) - 1,
        4 * shared_rate - 1,
        torch.log(seen.qualities**4 * (1 + 100 * distance**2) + 1e-4) / 3,  # blockage and fading
        *rate_features(rates),
        torch.exp(priority - priority.amax(-1, keepdim=True)),
        (heading * homeward).sum(0) / to_home.clamp(min=0.05),
        (heading * velocities).sum(0),
    ]
    outward = homes + torch.tensor([1e-6, 0.0], device=homes.device)[:, None, None, None]
    outward = outward / _length(outward)  # each UAV's own x axis
    for vector in (ahead, heading, users, homeward, velocities):
        columns.append((vector * outward).sum(0).clamp(-FAR, FAR))
        columns.append((vector[1] * outward[0] - vector[0] * outward[1]).clamp(-FAR, FAR))
    features = torch.stack(torch.broadcast_tensors(*columns)).movedim(0, -1).contiguous()
    nearness = torch.exp(-3 * between_users)
    neighbours = nearness / (0.3 + nearness.sum(-1, keepdim=True))
    of_parts = {
        name: _of_field(name, field, time_left, scale, ahead)
        for name, field in part_fields(observations, n_uavs, n_users, extras).items()
    }
    return Pairs(features, neighbours, heading.movedim(0, -1), of_parts)


def _of_field(name: str, field: Tensor, time_left: Tensor, scale: Tensor, ahead: Tensor) -> Tensor:
    """The features of one field that a part appends."""
    if PART_FIELDS[name].quantity == "length":
        field = field * scale[..., None]
    seen = field[..., 0]
    if name == "needs":
        needed_rate = seen / time_left.clamp(min=0.02)
        columns = [(3 * seen).clamp(max=5), torch.tanh(50 * seen), needed_rate.clamp(max=3)]
    elif name in ("queues", "ages"):  # which span decades, and count mostly by who has the most
        of_most = seen / seen.amax(-1, keepdim=True).clamp(min=1e-3)
        columns = [torch.log1p(10 * seen) / 2, torch.tanh(20 * seen), 2 * of_most**2]
    elif name == "charges":
        columns = [2 * seen - 1, torch.tanh(4 * (seen - time_left)), torch.exp(-10 * seen)]
    elif name == "spent":
        columns = [torch.log((seen + time_left).clamp(min=0.1))]
    elif name == "altitudes":
        columns = [torch.log(10 * seen + 1e-3), torch.atan2(seen, _length(ahead))]
    elif name == "room":
        columns = _obstacle_nearness(field, ahead)
    else:
        return field
    return torch.stack(torch.broadcast_tensors(*columns), dim=-1)


def _obstacle_nearness(room: Tensor, ahead: Tensor) -> list[Tensor]:
    """Towards the user, to the left and right of that, and at all. Each is 0 under an open sky."""
    nearness = 1 - room
    towards = torch.atan2(ahead[1], ahead[0])[..., None] * BEARINGS / (2 * torch.pi)
    bearings, half = torch.arange(BEARINGS, device=room.device), BEARINGS / 2
    weights = (1 - ((towards - bearings + half) % BEARINGS - half).abs()).clamp(min=0)
    sides = [(weights.roll(turn, -1) * nearness).sum(-1) for turn in (0, 1, -1)]
    return [*sides, nearness.amax(-1)]


def _length(vectors: Tensor) -> Tensor:
    return torch.hypot(vectors[0], vectors[1])
