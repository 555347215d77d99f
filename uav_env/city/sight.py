"""Which links the buildings block, by exact geometry."""

import functools
import math
from typing import TypeAlias

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled
from uav_env.base.random_kernels import drawn, keyed
from uav_env.city.footprints import Buildings
from uav_env.city.roofs import Roofs, first_roof, is_inside, roofs_of
from uav_env.city.walls import (
    BASE,
    EAST,
    ENDLESS_M,
    NORTH,
    TO_EAST,
    TO_NORTH,
    TOP,
    Walls,
    column_of,
    crossing,
    first_entry,
    following,
    wall_rows,
    walls_of,
)

BuildingIndex: TypeAlias = tuple[Walls, Roofs, bool]  # and whether any building is off the ground

GROUND_M = -1e-9  # at which users are looked for, so that a building of no height holds them too
UNDECIDED = 2.0  # in place of a factor of gain, for a link that its last wall does not block
STEPS_OUT = 400  # that a drawn user takes at most, to get out of the buildings


@functools.lru_cache(8)
def index_of(buildings: Buildings) -> BuildingIndex:
    """The buildings' walls and roofs in a spatial index, as kernels take them."""
    corners_m, sizes, firsts = buildings.corners_m, buildings.sizes, buildings.firsts
    owners = np.repeat(np.arange(len(sizes)), sizes)
    here = corners_m - corners_m[firsts][owners]
    there = here[following(sizes)]
    areas = np.add.reduceat(here[:, 0] * there[:, 1] - here[:, 1] * there[:, 0], firsts)
    forwards = np.arange(len(owners))
    backwards = (2 * firsts + sizes - 1)[owners] - forwards
    order = np.where(areas[owners] < 0, backwards, forwards)  # so that all run anticlockwise
    is_raised = buildings.bases_m > 0
    bases_m = np.where(is_raised, buildings.bases_m, -ENDLESS_M)
    rows = wall_rows(corners_m[order], sizes, buildings.heights_m, bases_m)
    return walls_of(rows, sizes), roofs_of(rows, sizes), bool(is_raised.any())


def shadowed(
    buildings: Buildings, uavs_m: Array, heights_m: Array | float, users_m: Array
) -> Array:
    """Which links (..., uavs, users) are blocked. `heights_m` broadcasts to (..., uavs)."""
    leading = np.broadcast_shapes(uavs_m.shape[:-2], users_m.shape[:-2], np.shape(heights_m)[:-1])

    def episodes_last(numbers: Array | float, count: int) -> Array:
        return np.broadcast_to(numbers, (*leading, count)).reshape(-1, count).T.copy()

    uavs = episodes_last(uavs_m[..., 0] + 1j * uavs_m[..., 1], uavs_m.shape[-2])
    users = episodes_last(users_m[..., 0] + 1j * users_m[..., 1], users_m.shape[-2])
    index, factors = index_of(buildings), np.ones((len(uavs), *users.shape))
    last_walls = empty_wall_cache(*factors.shape)
    find_indoors(last_walls, index, users)
    heights_m = episodes_last(heights_m, len(uavs)).astype(float)
    shade(factors, last_walls, index, uavs, heights_m, users, 0.0)
    return np.asarray(factors.transpose(2, 0, 1).reshape(*leading, len(uavs), len(users)) == 0)


def indoors(buildings: Buildings, places_m: Array) -> Array:
    """Which places (..., 2) are inside a building. Under a bridge, a place is outdoors."""
    places = (places_m[..., 0] + 1j * places_m[..., 1]).reshape(1, -1)
    last_walls = empty_wall_cache(1, *places.shape)
    find_indoors(last_walls, index_of(buildings), places)
    return np.asarray(last_walls[0, 0, TOP].reshape(places_m.shape[:-1]) == np.inf)


def outdoors(buildings: Buildings, users_m: Array) -> Array:
    """Drawn users (..., 2), of whom any indoors go to a random place nearby that is not."""
    placed_m = np.array(users_m, float, order="C")
    _step_out(index_of(buildings), placed_m.reshape(-1, 2))
    return placed_m


@compiled
def _step_out(index: BuildingIndex, users_m: Array) -> None:
    _, roofs, _ = index
    for user in range(len(users_m)):
        first = place = complex(users_m[user, 0], users_m[user, 1])
        state = keyed(np.uint64(0), (int(1000 * (first.real + first.imag)),))
        for step in range(STEPS_OUT):
            if not is_inside(roofs, place, GROUND_M):
                users_m[user, 0], users_m[user, 1] = place.real, place.imag
                break
            east, north = drawn(state, (2 * step,)), drawn(state, (2 * step + 1,))
            place = first + (80 + 4 * step) * complex(east - 0.5, north - 0.5)


def empty_wall_cache(n_uavs: int, n_users: int, episodes: int) -> Array:
    """An empty cache of the wall that last blocked each link: its columns up to `TOP`."""
    return np.zeros((n_uavs, n_users, TOP + 1, episodes))


@compiled
def find_indoors(last_walls: Array, index: BuildingIndex, users: Array) -> None:
    """Mark in the cache which users (users, episodes) are indoors, by a wall of infinite height."""
    _, roofs, _ = index
    for user in range(len(users)):
        is_in, seen = False, complex(np.nan)
        for each in range(users.shape[1]):
            if users[user, each] != seen:
                seen = users[user, each]
                is_in = is_inside(roofs, seen, GROUND_M)
            for uav in range(len(last_walls)):
                if is_in:
                    last_walls[uav, user, TOP, each] = np.inf
                elif last_walls[uav, user, TOP, each] == np.inf:
                    last_walls[uav, user, TOP, each] = 0


@compiled
def shade(
    gains: Array,
    last_walls: Array,
    index: BuildingIndex,
    uavs: Array,
    heights_m: Array,
    users: Array,
    blocked_gain: float,
) -> None:
    """Multiply the blocked links' `gains` by `blocked_gain`, trying each one's last wall first."""
    n_uavs, n_users, episodes = gains.shape
    (walls, roofs, any_raised), factors = index, np.empty(episodes)
    for uav in range(n_uavs):
        for user in range(n_users):
            cached = last_walls[uav, user]
            for each in range(episodes):  # with no branch, so that it vectorises
                first = complex(cached[EAST, each], cached[NORTH, each])
                span = complex(cached[TO_EAST, each], cached[TO_NORTH, each])
                top_m = cached[TOP, each]
                start, link = users[user, each], (0.0, 0.0, heights_m[uav, each])
                wall = first, span, top_m, -ENDLESS_M
                margin = crossing(wall, start, uavs[uav, each] - start, link)[0]
                factors[each] = blocked_gain if (margin > 0) | (top_m == np.inf) else UNDECIDED
            for each in range(episodes):
                if factors[each] != UNDECIDED:
                    continue
                start, stop, height_m = users[user, each], uavs[uav, each], heights_m[uav, each]
                found = first_entry(walls, start, stop - start, (0.0, 0.0, height_m))[1]
                is_blocked = found >= 0
                if is_blocked and column_of(walls[1], found, BASE) < 0:  # the cache holds no base
                    for column in range(TOP + 1):
                        cached[column, each] = column_of(walls[1], found, column)
                if any_raised and not is_blocked:
                    is_blocked = not math.isnan(first_roof(roofs, start, stop, 0.0, height_m))
                factors[each] = blocked_gain if is_blocked else 1.0
            for each in range(episodes):
                gains[uav, user, each] *= factors[each]
