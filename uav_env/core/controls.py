"""The three action spaces, and the kernels that read an action into moves, powers and shares.

A reader returns False, having counted nothing, if the action is not valid.
"""

import math

import numpy as np
from gymnasium import spaces

from uav_env.arrays import Array
from uav_env.compiling import compiled
from uav_env.core.limits import POWER, SHARE, limit_fractions, limit_shares
from uav_env.core.plane import nearest_in_disc

POWER_LEVELS = (0.0, 1 / 9, 4 / 9, 1.0)  # of the maximum: even steps in amplitude
UNCLAIMED = -1


def action_space(control: str, n_uavs: int, n_users: int) -> spaces.Box | spaces.MultiDiscrete:
    if control == "waypoint":
        return spaces.MultiDiscrete([n_users + 1, n_users + 1, len(POWER_LEVELS)] * n_uavs)
    per_uav = 3 + n_users if control == "direct" else 3
    return spaces.Box(-1.0, 1.0, (n_uavs * per_uav,), dtype=np.float32)


@compiled
def read_box(
    actions: Array, moves: Array, powers: Array, shares: Array, counts: Array, max_move_m: float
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
        for user in range(per_uav - 3):
            for episode in range(episodes):
                shares[uav, user, episode] = 0.5 + 0.5 * actions[episode, first + 3 + user]
    limit_fractions(powers, counts[POWER])
    if per_uav > 3:
        limit_shares(shares, counts[SHARE])
    return True


@compiled
def read_waypoints(
    actions: Array,
    moves: Array,
    powers: Array,
    claims: Array,
    uavs: Array,
    users: Array,
    max_move_m: float,
) -> bool:
    """Per UAV: a user to head for, a user to serve, and a power level.

    The index after the last user means "stay", or "leave it to the scheduler".
    """
    n_uavs, episodes = moves.shape
    n_users = len(users)
    for episode in range(episodes):
        for uav in range(n_uavs):
            target, served, level = (
                _choice(actions[episode, 3 * uav], n_users + 1),
                _choice(actions[episode, 3 * uav + 1], n_users + 1),
                _choice(actions[episode, 3 * uav + 2], len(POWER_LEVELS)),
            )
            if min(target, served, level) < 0:
                return False
            ahead = users[target, episode] - uavs[uav, episode] if target < n_users else 0j
            moves[uav, episode] = nearest_in_disc(ahead, 0j, max_move_m)
            claims[uav, episode] = served if served < n_users else UNCLAIMED
            powers[uav, episode] = POWER_LEVELS[level]
    return True


@compiled
def _choice(number: float, choices: int) -> int:
    """`number` as an index, or -1 if it is not one of the choices."""
    return int(number) if 0 <= number < choices and number == int(number) else -1
