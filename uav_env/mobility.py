"""Where users are in each slot: still, on a random walk, or on recorded tracks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from uav_env import chance
from uav_env.arrays import Array
from uav_env.errors import InputError

if TYPE_CHECKING:
    from uav_env.scenario import Scenario

WALK_MARGIN_M = 200.0  # walkers keep to the users' first bounding box, this much wider
VELOCITY_MEMORY_S = 60.0


def user_tracks(scenario: Scenario, users_m: Array, seeds: Array) -> Array:
    """Users' places, (slots, episodes, users, 2), from their first ones, (episodes, users, 2)."""
    shape = (scenario.n_slots, *users_m.shape)
    if scenario.tracks is not None:
        times_s = np.arange(scenario.n_slots) * scenario.slot_s
        return np.broadcast_to(recorded_tracks(scenario.tracks, times_s)[:, None], shape)
    if scenario.user_speed_mps == 0:
        return np.broadcast_to(users_m, shape)
    low_m = users_m.min(axis=1, keepdims=True) - WALK_MARGIN_M
    sides_m = users_m.max(axis=1, keepdims=True) + WALK_MARGIN_M - low_m
    keys = (seeds[:, None], np.array(chance.Stream.WALK), np.arange(users_m.shape[1]))
    walk = _gauss_markov if scenario.mobility == "gauss-markov" else _random_waypoint
    tracks_m = low_m + walk(scenario, users_m - low_m, sides_m, keys)
    tracks_m[0] = users_m
    return np.asarray(tracks_m)


def recorded_tracks(rows: Sequence[Sequence[float]], times_s: Array) -> Array:
    """Places at `times_s`, (times, users, 2), from rows of (time, user, x, y).

    A user moves in a straight line between its rows, and stands before its first and after its
    last.
    """
    table = np.array(rows, dtype=float)
    table = table[np.lexsort((table[:, 0], table[:, 1]))]
    users, firsts = np.unique(table[:, 1].astype(int), return_index=True)
    if users[-1] != len(users) - 1:
        absent = np.flatnonzero(users != np.arange(len(users)))[0]
        raise InputError(f"tracks: user {absent} has no row; users are numbered from 0")
    twice = np.flatnonzero((np.diff(table[:, :2], axis=0) == 0).all(axis=1))
    if len(twice):
        time_s, user = table[twice[0], :2]
        raise InputError(f"tracks: user {user:.0f} has two rows at {time_s:g} s")
    places_m = [
        [np.interp(times_s, own[:, 0], own[:, column]) for column in (2, 3)]
        for own in np.split(table, firsts[1:])
    ]
    return np.array(places_m).transpose(2, 0, 1)


def _gauss_markov(
    scenario: Scenario, first_m: Array, sides_m: Array, keys: tuple[Array, ...]
) -> Array:
    """Velocity is a stationary first-order Gaussian process; walkers bounce off the box."""
    memory = np.exp(-scenario.slot_s / VELOCITY_MEMORY_S)
    rms_move_m = scenario.user_speed_mps * scenario.slot_s * 2 / np.sqrt(np.pi)  # Rayleigh's mean
    moves_m = rms_move_m * chance.complex_normal(*keys, np.arange(scenario.n_slots)[:, None, None])
    for slot in range(1, scenario.n_slots):
        moves_m[slot] = memory * moves_m[slot - 1] + np.sqrt(1 - memory**2) * moves_m[slot]
    walked_m = np.cumsum(moves_m, axis=0) - moves_m
    free_m = first_m + np.stack([walked_m.real, walked_m.imag], axis=-1)
    return np.asarray(sides_m - np.abs(free_m % (2 * sides_m) - sides_m))


def _random_waypoint(
    scenario: Scenario, first_m: Array, sides_m: Array, keys: tuple[Array, ...]
) -> Array:
    """Walk at constant speed to a uniform point of the box, then pick the next."""

    def waypoint_m(leg: Array) -> Array:
        return sides_m * np.stack([chance.uniform(*keys, leg, axis) for axis in (0, 1)], axis=-1)

    leg = np.zeros(first_m.shape[:-1], dtype=int)
    target_m, places_m = waypoint_m(leg), [first_m]
    move_m = scenario.user_speed_mps * scenario.slot_s
    for _ in range(1, scenario.n_slots):
        ahead_m = target_m - places_m[-1]
        distance_m = np.linalg.norm(ahead_m, axis=-1)
        places_m.append(places_m[-1] + ahead_m * (move_m / distance_m.clip(move_m))[..., None])
        if (arrived := distance_m <= move_m).any():
            leg = leg + arrived
            target_m = waypoint_m(leg)
    return np.stack(places_m)
