"""Blockage in the simulation."""

import functools
import math

import numpy as np

from uav_env.base import random_numbers
from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled
from uav_env.base.plane import length, squared
from uav_env.base.random_kernels import drawn, keyed
from uav_env.model.channel.blockage.equations import CELL_M, Area, clear_chance
from uav_env.model.channel.links import elevation_deg
from uav_env.model.rules import HEIGHT
from uav_env.model.state import State, Step

BLOCKAGE = int(random_numbers.Stream.BLOCKAGE)
STEPS = 1024  # of the table of chances


class BlockageStep(Step):
    def __init__(self, state: State, area: Area) -> None:
        super().__init__(state)
        self._law, self._chances = (area.a, area.b, area.blocked_gain), clear_chances(area)

    def scale_gains(self) -> None:
        state = self.state
        geometry = state.uavs, state.status, state.users
        _block(state.gains, *geometry, state.seeds, self._law, self._chances)


@functools.cache
def clear_chances(area: Area) -> Array:
    """The chance of a clear link at even steps of the elevation's sine, with one to spare."""
    sines = (np.arange(STEPS + 2) / STEPS).clip(max=1)
    return area.clear_probability(np.degrees(np.arcsin(sines)))


@compiled
def _block(
    gains: Array,
    uavs: Array,
    status: Array,
    users: Array,
    seeds: Array,
    law: tuple[float, float, float],
    chances: Array,
) -> None:
    """Weaken the `gains` of the links that are blocked.

    The table of `chances` settles all draws but those that fall within one of its steps.
    """
    n_uavs, n_users, episodes = gains.shape
    a, b, blocked_gain = law
    heights_m = status[HEIGHT]
    streams, states = np.empty(episodes, np.uint64), np.empty(episodes, np.uint64)
    draws, steps = np.empty(episodes), np.empty(episodes, np.uint32)
    uav_cells, user_cells = _cells(uavs), _cells(users)
    for episode in range(episodes):
        streams[episode] = keyed(np.uint64(0), (seeds[episode], BLOCKAGE))
    for user in range(n_users):
        for episode in range(episodes):
            cell = user_cells[user, 0, episode], user_cells[user, 1, episode]
            states[episode] = keyed(streams[episode], (user, *cell))
        for uav in range(n_uavs):
            for episode in range(episodes):
                cell = uav_cells[uav, 0, episode], uav_cells[uav, 1, episode]
                draws[episode] = drawn(states[episode], cell)
                ground2 = squared(uavs[uav, episode] - users[user, episode])
                height_m = heights_m[uav, episode]
                steps[episode] = STEPS * height_m / math.sqrt(ground2 + height_m**2)
            for episode in range(episodes):
                least, most = chances[steps[episode]], chances[steps[episode] + 1]
                if abs(2 * draws[episode] - least - most) <= most - least + 1e-9:
                    ground_m = length(uavs[uav, episode] - users[user, episode])
                    angle_deg = elevation_deg(ground_m, heights_m[uav, episode])
                    least = clear_chance(angle_deg, a, b)
                draws[episode] -= least
            for episode in range(episodes):  # apart, so that it vectorises and has no branch
                gains[uav, user, episode] *= blocked_gain if draws[episode] >= 0 else 1.0


@compiled
def _cells(places: Array) -> Array:
    """The columns and rows, (things, 2, episodes), of the grid cells that hold these places."""
    cells = np.empty((len(places), 2, places.shape[1]), np.int64)
    for thing in range(len(places)):
        for episode in range(places.shape[1]):
            cells[thing, 0, episode] = math.floor(places[thing, episode].real / CELL_M)
            cells[thing, 1, episode] = math.floor(places[thing, episode].imag / CELL_M)
    return cells
