"""What the network is told about each (UAV, user) pair.

Every feature is unchanged when the site is moved or turned, and follows a relabelling. The room
is told on eight bearings, so its features are exactly unchanged only by eighths of a turn.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from uav_env import unpack
from uav_env.city.obstacles import BEARINGS
from uav_env.core.observations import extra_columns

N_FEATURES = 34
EXTRA_FEATURES = {"needs": 3, "charges": 3, "spent": 1, "altitudes": 2, "room": 4}
FAR = 3.0  # stands for the distance to a neighbour that does not exist


class Pairs(NamedTuple):
    features: Tensor  # (batch, uavs, users, N_FEATURES)
    neighbours: Tensor  # (batch, users, users): weights on the other users, by nearness
    headings: Tensor  # (batch, uavs, users, 2): the velocity action that heads for the user
    extras: dict[str, Tensor]  # a mission's: (batch, uavs or 1, users or 1, EXTRA_FEATURES)


def describe(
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
    rival = _least_of_others(distance)

    received = snr * seen.qualities**4
    interference = received.sum(1, keepdim=True) - received
    shared_rate = torch.log1p(received / (1 + interference)) / torch.log1p(snr)
    rates = seen.rates[:, None]
    lead = rates - rates.mean(-1, keepdim=True)
    merit = torch.log(shared_rate + 1e-3) - 2 * lead / time_left.clamp(min=0.02)

    outward = homes + torch.tensor([1e-6, 0.0], device=homes.device)[:, None, None, None]
    outward = outward / _length(outward)  # each UAV's own x axis
    columns = [
        2 * time_left - 1,
        torch.exp(-10 * time_left),
        distance.clamp(max=FAR) - 1,
        2 * torch.exp(-6 * distance),
        from_home.clamp(max=FAR) - 1,
        to_home.clamp(max=FAR),
        (3 * (time_left - (distance + from_home) / reach)).clamp(-1, 3),
        torch.tanh(8 * (time_left - (distance + from_home) / reach)),
        torch.exp(-10 * (time_left - to_home / reach).clamp(min=0)),
        torch.log(rival.clamp(max=FAR) + 0.2),
        _least_of_others(from_home).clamp(max=FAR) - 1,
        between_uavs.amin(-1, keepdim=True).clamp(max=FAR) - 1,
        2 * between_users.amin(-1)[:, None].clamp(max=1.5) - 1,
        3 * torch.log1p(received) / torch.log1p(snr) - 1,
        3 * torch.log1p(interference) / torch.log1p(snr) - 1,
        4 * shared_rate - 1,
        torch.log(seen.qualities**4 * (1 + 100 * distance**2) + 1e-4) / 3,  # blockage and fading
        (3 * rates - 1).clamp(max=5),
        (4 * lead).clamp(-4, 4),
        torch.tanh(20 * lead),
        torch.exp(-15 * (rates - rates.amin(-1, keepdim=True))),
        torch.exp(merit - merit.amax(-1, keepdim=True)),
        (heading * homeward).sum(0) / to_home.clamp(min=0.05),
        (heading * velocities).sum(0),
    ]
    for vector in (ahead, heading, users, homeward, velocities):
        columns.append((vector * outward).sum(0).clamp(-FAR, FAR))
        columns.append((vector[1] * outward[0] - vector[0] * outward[1]).clamp(-FAR, FAR))
    features = torch.stack(torch.broadcast_tensors(*columns)).movedim(0, -1).contiguous()
    nearness = torch.exp(-3 * between_users)
    neighbours = nearness / (0.3 + nearness.sum(-1, keepdim=True))
    more = {
        name: _room(observations[:, at], ahead)
        if name == "room"
        else _extra(name, observations[:, at], time_left, scale, distance)
        for name, at in extra_columns(n_uavs, n_users, extras).items()
    }
    return Pairs(features, neighbours, heading.movedim(0, -1), more)


def _extra(name: str, seen: Tensor, time_left: Tensor, scale: Tensor, distance: Tensor) -> Tensor:
    """The features of one part that a mission appends."""
    seen = seen[:, None] if name == "needs" else seen[..., None]
    if name == "needs":
        pace = seen / time_left.clamp(min=0.02)
        columns = [(3 * seen).clamp(max=5), torch.tanh(50 * seen), pace.clamp(max=3)]
    elif name == "charges":
        columns = [2 * seen - 1, torch.tanh(4 * (seen - time_left)), torch.exp(-10 * seen)]
    elif name == "spent":
        columns = [torch.log((seen + time_left).clamp(min=0.1))]
    else:
        height = seen * scale
        columns = [torch.log(10 * height + 1e-3), torch.atan2(height, distance)]
    return torch.stack(torch.broadcast_tensors(*columns), dim=-1)


def _room(seen: Tensor, ahead: Tensor) -> Tensor:
    """How near an obstacle is towards the user, to the left and right of that, and at all.

    Each is 0 under an open sky.
    """
    nearness = 1 - seen.reshape(len(seen), -1, 1, BEARINGS)
    towards = torch.atan2(ahead[1], ahead[0])[..., None] * BEARINGS / (2 * torch.pi)
    bearings, half = torch.arange(BEARINGS, device=seen.device), BEARINGS / 2
    weights = (1 - ((towards - bearings + half) % BEARINGS - half).abs()).clamp(min=0)
    columns = [(weights.roll(turn, -1) * nearness).sum(-1) for turn in (0, 1, -1)]
    return torch.stack(torch.broadcast_tensors(*columns, nearness.amax(-1)), dim=-1)


def _length(vectors: Tensor) -> Tensor:
    return torch.hypot(vectors[0], vectors[1])


def _least_of_others(distances: Tensor) -> Tensor:
    """For each UAV and user of (batch, uavs, users), the least over the other UAVs."""
    if distances.shape[1] == 1:
        return torch.full_like(distances, FAR)
    least = distances.amin(1, keepdim=True)
    is_least = distances == least
    second = distances.masked_fill(is_least, torch.inf).amin(1, keepdim=True)
    return torch.where(is_least & (is_least.sum(1, keepdim=True) == 1), second, least)
