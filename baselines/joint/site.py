"""The problem as the kernels see it: lengths in altitudes, and powers in noise floors.

A flight is a float32 array (slots, uavs, 3) of east, north and power as a part of the maximum.
"""

from typing import NamedTuple

import numpy as np

from uav_env import Scenario
from uav_env.arrays import Array
from uav_env.channel import AREAS
from uav_env.scoring import least_gap_m
from uav_env.starts import circle_flight

EAST, NORTH, POWER = range(3)
# Below this range rates are linear in the SNR, and above it noise plays no part. So the best
# flight stays the same, and float32 is safe.
SNR_RANGE = (1e-4, 1e15)


class Site(NamedTuple):
    """A period, or the rest of one, on some grid of slots."""

    users: Array  # (slots, users, 2)
    had: Array  # (users,): data received before, in nats per hertz and slot still to come
    n_uavs: int
    ends: Array  # (2, uavs, 2): first and last places, or (0, uavs, 2) for a loop from anywhere
    reach: float  # the longest move
    gap: float  # the least separation
    snr: float  # straight below a UAV
    blockage: tuple[float, float, float]  # the S-curve's a and b, and a blocked link's gain


def origin_m(scenario: Scenario) -> Array:
    return np.asarray(np.mean(scenario.users_m, axis=0))


def scaled(scenario: Scenario, places_m: Array) -> Array:
    """Places (..., 2) in the site's frame."""
    return np.asarray((places_m - origin_m(scenario)) / scenario.altitude_m)


def site_of(scenario: Scenario) -> Site:
    """The whole period, with users where they start. A lone slot counts as two."""
    users = scaled(scenario, np.array(scenario.users_m)).astype(np.float32)
    ends, gap_m = np.empty((0, scenario.n_uavs, 2)), scenario.min_separation_m
    if scenario.start_m is not None:
        ends = scaled(scenario, np.array([scenario.start_m] * 2))
        gap_m = min(gap_m, least_gap_m(np.array(scenario.start_m)))  # it may be a hair under
    area = AREAS.get(scenario.channel)
    return Site(
        users=np.tile(users, (max(scenario.n_slots, 2), 1, 1)),
        had=np.zeros(scenario.n_users),
        n_uavs=scenario.n_uavs,
        ends=ends,
        reach=scenario.max_move_m / scenario.altitude_m,
        gap=gap_m / scenario.altitude_m,
        snr=float(np.clip(scenario.overhead_snr, *SNR_RANGE)),
        blockage=(area.a, area.b, area.blocked_gain) if area else (0.0, 0.0, 1.0),
    )


def circles(scenario: Scenario) -> Array:
    """The paper's initial flight, at full power. It is always feasible."""
    places = scaled(scenario, circle_flight(scenario))
    flight = np.concatenate([places, np.ones_like(places[..., :1])], axis=-1)
    return flight if len(flight) > 1 else flight.repeat(2, axis=0)


def regridded(site: Site, slots: int) -> Site:
    """The same time span in another number of slots."""
    reach = site.reach * (len(site.users) - 1) / (slots - 1)
    return site._replace(users=resampled(site.users[None], slots)[0], reach=reach)


def resampled(series: Array, slots: int) -> Array:
    """Interpolate (count, slots, ., .) linearly to another number of slots."""
    at = np.linspace(0, series.shape[1] - 1, slots)
    before = np.minimum(at.astype(int), series.shape[1] - 2)
    part = (at - before).astype(series.dtype)[:, None, None]
    return np.ascontiguousarray(series[:, before] * (1 - part) + series[:, before + 1] * part)
