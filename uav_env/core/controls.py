"""The action spaces, and the kernels that read an action into moves, powers and shares.

A reader returns False, having counted nothing, if the action is not valid.
"""

import math
from typing import Any

import numpy as np
from gymnasium import spaces

from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled
from uav_env.core import compass
from uav_env.model.constraints.autopilot.envelope import approach
from uav_env.model.keys import FRACTION_TOLERANCE
from uav_env.model.rules import POWER, RISE, SHARE

POWER_LEVELS = (0.0, 1 / 9, 4 / 9, 1.0)  # of the maximum: even steps in amplitude
CLIMBS = (0.0, 1.0, -1.0)  # level, up, down
UNCLAIMED = -1
DISCRETE = ("waypoint", "compass")


def action_space(
    control: str, n_uavs: int, n_users: int, climbs: bool = False, per_uav: bool = False
) -> spaces.Space[Any]:
    """If the UAV `climbs`, that is the last of its numbers. Only a compass's can be joint."""
    if control == "compass" and per_uav:
        return spaces.MultiDiscrete([compass.n_choices(climbs)] * n_uavs)
    if control == "compass":
        return compass.team_space(n_uavs, climbs)
    if control == "waypoint":
        choices = [n_users + 1, n_users + 1, len(POWER_LEVELS)]
        if climbs:
            choices.append(len(CLIMBS))
        return spaces.MultiDiscrete(choices * n_uavs)
    numbers = 4 if climbs else 3
    if control == "direct":
        numbers += n_users
    return spaces.Box(-1.0, 1.0, (n_uavs * numbers,), dtype=np.float32)


@compiled
def read_box(
    actions: Array,
    moves: Array,
    powers: Array,
    status: Array,
    shares: Array,
    counts: Array,
    max_move_m: float,
    climbs: bool,
) -> bool:
    """Per UAV: velocity east and north, power and, under direct control, a share for each user."""
    valid = True
    for number in actions.reshape(-1):
        valid &= abs(number) < math.inf
    if not valid:
        return False
    n_uavs, episodes = moves.shape
    per_uav = actions.shape[1] // n_uavs
    for uav in range(n_uavs):
        first = uav * per_uav
        for episode in range(episodes):
            east, north = actions[episode, first], actions[episode, first + 1]
            moves[uav, episode] = complex(east * max_move_m, north * max_move_m)
            powers[uav, episode] = 0.5 + 0.5 * actions[episode, first + 2]
        if climbs:
            for episode in range(episodes):
                status[RISE, uav, episode] = actions[episode, first + per_uav - 1]
        for user in range(per_uav - 3 - climbs):
            for episode in range(episodes):
                shares[uav, user, episode] = 0.5 + 0.5 * actions[episode, first + 3 + user]
    limit_fractions(powers, counts[POWER])
    if per_uav > 3 + climbs:
        limit_shares(shares, counts[SHARE])
    return True


@compiled
def read_waypoints(
    actions: Array,
    moves: Array,
    powers: Array,
    status: Array,
    claims: Array,
    uavs: Array,
    users: Array,
    max_move_m: float,
    braking_m: float,
) -> bool:
    """Per UAV: a user to head for, a user to serve, and a power level.

    The index after the last user means "stay", or "leave it to the scheduler".
    """
    n_uavs, episodes = moves.shape
    n_users, per_uav = len(users), actions.shape[1] // n_uavs
    for episode in range(episodes):
        for uav in range(n_uavs):
            first = per_uav * uav
            target, served, level, climb = (
                _choice(actions[episode, first], n_users + 1),
                _choice(actions[episode, first + 1], n_users + 1),
                _choice(actions[episode, first + 2], len(POWER_LEVELS)),
                _choice(actions[episode, first + 3], len(CLIMBS)) if per_uav > 3 else 0,
            )
            if min(target, served, level, climb) < 0:
                return False
            ahead = users[target, episode] - uavs[uav, episode] if target < n_users else 0j
            moves[uav, episode] = approach(ahead, max_move_m, braking_m)
            claims[uav, episode] = served if served < n_users else UNCLAIMED
            powers[uav, episode] = POWER_LEVELS[level]
            status[RISE, uav, episode] = CLIMBS[climb]
    return True


@compiled
def _choice(number: float, choices: int) -> int:
    """`number` as an index, or -1 if it is not one of the choices."""
    return int(number) if 0 <= number < choices and number == int(number) else -1


@compiled
def limit_fractions(fractions: Array, count: Array) -> None:
    """Clip (things, episodes) to [0, 1]."""
    for thing in range(len(fractions)):
        for episode in range(len(count)):
            wish = fractions[thing, episode]
            fractions[thing, episode] = min(max(wish, 0.0), 1.0)
            count[episode] += abs(wish - 0.5) > 0.5 + FRACTION_TOLERANCE


@compiled
def limit_shares(shares: Array, count: Array) -> None:
    """Scale down the shares of each overbooked UAV (10), then of each overbooked user (11)."""
    n_uavs, n_users, episodes = shares.shape
    scale = np.empty(episodes)
    for uav in range(n_uavs):
        limit_fractions(shares[uav], count)
        scale[:] = 0
        for user in range(n_users):
            for episode in range(episodes):
                scale[episode] += shares[uav, user, episode]
        _invert_excess(scale, count)
        for user in range(n_users):
            for episode in range(episodes):
                shares[uav, user, episode] *= scale[episode]
    for user in range(n_users):
        scale[:] = 0
        for uav in range(n_uavs):
            for episode in range(episodes):
                scale[episode] += shares[uav, user, episode]
        _invert_excess(scale, count)
        for uav in range(n_uavs):
            for episode in range(episodes):
                shares[uav, user, episode] *= scale[episode]


@compiled
def _invert_excess(booked: Array, count: Array) -> None:
    for episode in range(len(booked)):
        count[episode] += booked[episode] > 1 + FRACTION_TOLERANCE
        booked[episode] = 1 / max(booked[episode], 1.0)
