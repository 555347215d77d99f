"""Heading for a place, round whatever is in the way."""

import math

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled
from uav_env.city.airspace import PATH, WALLS, WORKSPACE, Airspace
from uav_env.city.walls import is_clear
from uav_env.city.ways import march, short_path

WORK = 2e4  # of a search for the way, among some 100 corners


@compiled
def chase(
    space: Airspace, uavs: Array, heights_m: Array, wishes: Array, rises_m: Array, step_m: float
) -> Array:
    """Each UAV's move towards its wished position, or round what is in the way."""
    moves, first = np.empty(len(uavs), np.complex128), np.empty(1, np.complex128)
    for uav in range(len(uavs)):
        here, first[0], height_m, rise_m = uavs[uav], wishes[uav], heights_m[uav], rises_m[uav]
        if step_m > 0 and not is_clear(space[WALLS], here, first[0], (height_m, height_m, rise_m)):
            band = height_m + min(rise_m, 0.0), height_m + max(rise_m, 0.0), 0.0
            size = short_path(space, here, first[0], band, math.inf, WORK)
            if size > 0:
                march(space[WALLS], space[WORKSPACE][PATH][:size], band, step_m, first)
        moves[uav] = first[0] - here
    return moves
