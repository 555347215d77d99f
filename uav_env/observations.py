"""The layout of an observation, and the way back from it to metres and rates."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from uav_env.arrays import Array
from uav_env.errors import InputError
from uav_env.scenario import Scenario

EXTENT = 5.0  # bound on places and velocities, in length units
MAX_QUALITY = 4.0  # 24 dB above the gain straight overhead


class Observation(NamedTuple):
    """The parts of a flat observation, in their order, as views with its leading axes.

    Places are relative to the centroid of the users' first places, in the episode's length unit:
    ten altitudes (1 km by default), or more if the site would not fit within +-5 of them.
    """

    time_left: Any  # (): slots still to serve / slots
    uavs: Any  # (uavs, 2)
    rates: Any  # (users,): data so far / period / `Scenario.rate_bound`
    qualities: Any  # (uavs, users): (gain / gain straight overhead) ** (1 / 4)
    users: Any  # (users, 2)
    velocities: Any  # (users, 2): over the last slot, in length units per period
    homes: Any  # (uavs, 2)
    altitude: Any  # (): in length units
    reach: Any  # (): top speed x period / 10, in length units
    snr: Any  # (): the SNR straight overhead, in dB / 100


def _shapes(n_uavs: int, n_users: int) -> Observation:
    uavs, users = (n_uavs, 2), (n_users, 2)
    return Observation((), uavs, (n_users,), (n_uavs, n_users), users, users, uavs, (), (), ())


def observation_size(n_uavs: int, n_users: int) -> int:
    return 4 + 4 * n_uavs + 5 * n_users + n_uavs * n_users


def unpack(observation: Any, n_uavs: int, n_users: int) -> Observation:
    """Split observations (..., size), from NumPy or torch, by UAV and by user."""
    if observation.shape[-1] != observation_size(n_uavs, n_users):
        raise InputError(
            f"an observation of {n_uavs} UAVs and {n_users} users has "
            f"{observation_size(n_uavs, n_users)} numbers, not {observation.shape[-1]}"
        )
    parts, first = [], 0
    for shape in _shapes(n_uavs, n_users):
        end = first + (shape[0] if shape else 1) * (shape[1] if len(shape) == 2 else 1)
        parts.append(observation[..., first:end].reshape((*observation.shape[:-1], *shape)))
        first = end
    return Observation(*parts)


def observation_space(n_uavs: int, n_users: int) -> spaces.Box:
    high = np.full(observation_size(n_uavs, n_users), EXTENT, dtype=np.float32)
    low = -high
    lows, highs = unpack(low, n_uavs, n_users), unpack(high, n_uavs, n_users)
    tops = {"time_left": 1, "rates": max_rate(n_users), "qualities": MAX_QUALITY}
    for name, top in (tops | {"altitude": 1, "reach": 1}).items():
        getattr(lows, name)[...], getattr(highs, name)[...] = 0, top
    return spaces.Box(low, high, dtype=np.float32)


def sizes_of(space: spaces.Box) -> tuple[int, int]:
    """The numbers of UAVs and users behind an observation space, read from its bounds."""
    n_uavs = int(np.argmax(space.low[1:] == 0)) // 2  # the rates follow the UAVs' places
    n_users = (space.shape[0] - 4 - 4 * n_uavs) // (5 + n_uavs)
    if min(n_uavs, n_users) < 1 or space != observation_space(n_uavs, n_users):
        raise InputError("this is not the observation space of a UAVNetwork env, left unwrapped")
    return n_uavs, n_users


def max_rate(n_users: int) -> float:
    """The bound on an observed rate: twice what one user could get, to leave room for fading."""
    return 2.0 * n_users


def frame(scenario: Scenario, users_m: Array, homes_m: Array) -> tuple[Array, Array]:
    """The origin (..., 2) and length unit (...) of episodes with these first places."""
    origin_m = users_m.mean(axis=-2, keepdims=True)
    spread_m = np.abs(np.concatenate([users_m, homes_m], axis=-2) - origin_m).max(axis=(-2, -1))
    return origin_m[..., 0, :], length_unit_m(scenario, spread_m)


def length_unit_m(scenario: Scenario, spread_m: Array | float) -> Array:
    """The unit in which all that starts within `spread_m` of the origin stays within the bounds."""
    roam_m = max(scenario.max_speed_mps / 2, 4 * scenario.user_speed_mps) * scenario.period_s
    return np.asarray(np.maximum(10 * scenario.altitude_m, (spread_m + roam_m) / EXTENT))


@dataclass(frozen=True)
class Present:
    """One observation in physical units, to float32 precision."""

    slot: int
    uavs_m: Array  # (uavs, 2)
    homes_m: Array  # (uavs, 2)
    users_m: Array  # (users, 2)
    user_velocities_mps: Array  # (users, 2)
    rates: Array  # (users,): data so far / period, in bit/s/Hz; they end as `user_rates`
    gains: Array  # (uavs, users)


def present(scenario: Scenario, observation: Array) -> Present:
    """What an observation of `scenario` says, for agents that think in metres."""
    seen = unpack(np.asarray(observation, dtype=float), scenario.n_uavs, scenario.n_users)
    origin_m = np.mean(scenario.users_m, axis=0)
    unit_m = scenario.altitude_m / seen.altitude
    return Present(
        slot=round(float(1 - seen.time_left) * scenario.n_slots),
        uavs_m=origin_m + unit_m * seen.uavs,
        homes_m=origin_m + unit_m * seen.homes,
        users_m=origin_m + unit_m * seen.users,
        user_velocities_mps=seen.velocities * unit_m / scenario.period_s,
        rates=seen.rates * scenario.rate_bound,
        gains=seen.qualities**4 * scenario.reference_gain / scenario.altitude_m**2,
    )
