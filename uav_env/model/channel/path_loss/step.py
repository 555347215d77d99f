"""Path loss in the simulation. It is the first channel step, so it writes the gains."""

import functools

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled, in_place
from uav_env.base.plane import squared
from uav_env.model.channel.path_loss.equations import nearness, path_gain
from uav_env.model.rules import HEIGHT
from uav_env.model.state import State, Step

DROPPED = 44  # of a float's 52 fractional bits
FIRST_ROW = (1023 - 80) << (52 - DROPPED)  # a nearness of 2 ** -80, below any that can be


class PathLossStep(Step):
    def __init__(self, state: State, exponent: float) -> None:
        super().__init__(state)
        self._exponent = exponent

    def scale_gains(self) -> None:
        write_path_gains(self.state.gains, self.state, self.state.users, self._exponent)


def write_path_gains(gains: Array, state: State, places: Array, exponent: float) -> None:
    """Write the gains (uavs, places, episodes) of the UAVs' links with places on the ground."""
    _square_law(gains, state.uavs, state.status, places, state.rules.altitude_m)
    if exponent != 2:
        _raise_to_exponent(gains, exponent, _path_gains(exponent))


@in_place
def _square_law(near: Array, uavs: Array, status: Array, users: Array, altitude_m: float) -> None:
    """The gains in line of sight, if the exponent is 2."""
    n_uavs, n_users, episodes = near.shape
    for uav in range(n_uavs):
        for user in range(n_users):
            for episode in range(episodes):
                ground2 = squared(uavs[uav, episode] - users[user, episode])
                height_m = status[HEIGHT, uav, episode]
                near[uav, user, episode] = nearness(ground2, height_m, altitude_m**2)


@functools.lru_cache(8)
def _path_gains(exponent: float) -> Array:
    """`path_gain` of each nearness whose bits end in `DROPPED` zeros."""
    bits = np.arange(FIRST_ROW, FIRST_ROW + 2**15, dtype=np.int64) << DROPPED
    return np.asarray(path_gain(bits.view(float), exponent))


@compiled
def _raise_to_exponent(gains: Array, exponent: float, table: Array) -> None:
    """`path_gain` to 1e-13, from its table and a binomial series: `**` is too slow."""
    flat, bits, power = gains.reshape(-1), gains.reshape(-1).view(np.int64), exponent / 2
    terms = (power - 1) / 2, (power - 2) / 3, (power - 3) / 4
    for link in range(len(bits)):
        row = min(max((bits[link] >> DROPPED) - FIRST_ROW, 0), len(table) - 1)
        rest = (bits[link] & (2**DROPPED - 1)) / ((bits[link] & (2**52 - 2**DROPPED)) + 2**52)
        series = 1 + rest * terms[0] * (1 + rest * terms[1] * (1 + rest * terms[2]))
        flat[link] = table[row] * (1 + rest * power * series)
