"""Where users are in each slot: on a random walk, or on recorded tracks."""

import math
from typing import Any

import numpy as np

from uav_env.base import random_numbers
from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled, inlined
from uav_env.base.plane import length, to_core
from uav_env.base.random_kernels import drawn, keyed
from uav_env.model.network.mobility import VELOCITY_MEMORY_S, WALK_MARGIN_M, Mobility
from uav_env.readers.tracks import recorded_tracks

WALK = int(random_numbers.Stream.WALK)


def user_tracks(mobility: Mobility, users_m: Array, seeds: Array) -> Array:
    """Moving users' places, (slots, users, episodes), from their first, (episodes, users, 2)."""
    scenario, users = mobility.scenario, to_core(users_m)
    shape = (scenario.n_slots, *users.shape)
    if mobility.tracks is not None:
        times_s = np.arange(scenario.n_slots) * scenario.slot_s
        return np.broadcast_to(to_core(recorded_tracks(mobility.tracks, times_s)[:, None]), shape)
    low_m = users_m.min(axis=1, keepdims=True) - WALK_MARGIN_M
    high_m = users_m.max(axis=1, keepdims=True) + WALK_MARGIN_M
    [corners], [sides] = to_core(low_m), to_core(high_m - low_m)
    tracks, move_m = np.empty(shape, complex), mobility.user_speed_mps * scenario.slot_s
    if mobility.mobility == "gauss-markov":
        memory = np.exp(-scenario.slot_s / VELOCITY_MEMORY_S)
        rms_move_m = move_m * 2 / np.sqrt(np.pi)  # by Rayleigh's mean
        _gauss_markov(tracks, users - corners, corners, sides, seeds, rms_move_m, memory)
    else:
        _random_waypoint(tracks, users - corners, corners, sides, seeds, move_m)
    tracks[0] = users
    return tracks


@compiled
def _gauss_markov(
    tracks: Array,
    firsts: Array,
    corners: Array,
    sides: Array,
    seeds: Array,
    rms_move_m: float,
    memory: float,
) -> None:
    """Velocity is a stationary first-order Gaussian process; walkers bounce off the box."""
    n_slots, n_users, episodes = tracks.shape
    states, sizes, turns = np.empty(episodes, np.uint64), np.empty(episodes), np.empty(episodes)
    for user in range(n_users):
        moves, walked = np.zeros((2, episodes)), np.zeros((2, episodes))  # east, then north
        for episode in range(episodes):
            states[episode] = keyed(np.uint64(0), (seeds[episode], WALK, user))
        for slot in range(n_slots):
            for episode in range(episodes):
                state = keyed(states[episode], (slot,))
                sizes[episode], turns[episode] = drawn(state, (0,)), drawn(state, (1,))
            for episode in range(episodes):  # apart, since it would keep a loop from vectorising
                sizes[episode] = math.log(sizes[episode])
            kept, fresh = (memory, math.sqrt(1 - memory**2)) if slot else (0.0, 1.0)
            for episode in range(episodes):
                size_m = fresh * rms_move_m * math.sqrt(-sizes[episode])
                east, north = _heading(turns[episode])
                moves[0, episode] = kept * moves[0, episode] + size_m * east
                moves[1, episode] = kept * moves[1, episode] + size_m * north
            for episode in range(episodes):
                first, side = firsts[user, episode], sides[episode]
                east = _bounced(first.real + walked[0, episode], side.real)
                north = _bounced(first.imag + walked[1, episode], side.imag)
                tracks[slot, user, episode] = corners[episode] + complex(east, north)
            walked += moves


@inlined
def _heading(turn: float) -> tuple[float, float]:
    """Cosine and sine of a part of a turn, to rounding. Unlike the library's, it vectorises."""
    angle = (turn - 0.5) * (math.pi / 2)  # a quarter, so that the series is short
    cosine = sine = 1.0
    for order in range(16, 0, -2):
        cosine = 1 - cosine * (angle * angle * (1 / (order * (order - 1))))
        sine = 1 - sine * (angle * angle * (1 / (order * (order + 1))))
    sine *= angle
    cosine, sine = cosine * cosine - sine * sine, 2 * cosine * sine
    return sine * sine - cosine * cosine, -2 * cosine * sine


@inlined
def _bounced(free_m: float, side_m: float) -> float:
    return side_m - abs(free_m - 2 * side_m * np.floor(free_m / (2 * side_m)) - side_m)


@compiled
def _random_waypoint(
    tracks: Array, firsts: Array, corners: Array, sides: Array, seeds: Array, move_m: float
) -> None:
    """Walk at constant speed to a uniform point of the box, then pick the next."""
    n_slots, n_users, episodes = tracks.shape
    for user in range(n_users):
        for episode in range(episodes):
            state, leg = keyed(np.uint64(0), (seeds[episode], WALK, user)), 0
            place, target = firsts[user, episode], _waypoint(state, leg, sides[episode])
            for slot in range(1, n_slots):
                distance_m = length(target - place)
                place += (target - place) * (move_m / max(distance_m, move_m))
                tracks[slot, user, episode] = corners[episode] + place
                if distance_m <= move_m:
                    leg += 1
                    target = _waypoint(state, leg, sides[episode])


@compiled
def _waypoint(state: Any, leg: int, side: complex) -> complex:
    return complex(side.real * drawn(state, (leg, 0)), side.imag * drawn(state, (leg, 1)))
