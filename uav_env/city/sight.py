"""Which links the buildings block, by exact geometry."""

import functools
import math
from typing import TypeAlias

import numpy as np

from uav_env.base import random_numbers
from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled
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

City: TypeAlias = tuple[Walls, Roofs, bool]  # the last is whether any building is off the ground

GROUND_M = -1e-9  # at which users are looked for, so that a building of no height holds them too
STEPS_OUT = 400  # that a drawn user takes at most, to get out of the buildings

_stir, _fraction = compiled(random_numbers.stir), compiled(random_numbers.fraction)


@functools.lru_cache(8)
def index_of(buildings: Buildings) -> City:
    corners_m, sizes = buildings.corners_m, buildings.sizes
    firsts, owners = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(sizes)), sizes)
    here = corners_m - corners_m[firsts][owners]
    there = here[following(sizes)]
    areas = np.add.reduceat(here[:, 0] * there[:, 1] - here[:, 1] * there[:, 0], firsts)
    order = np.arange(len(owners))
    order = np.where(areas[owners] < 0, (2 * firsts + sizes - 1)[owners] - order, order)
    is_raised = buildings.bases_m > 0
    bases_m = np.where(is_raised, buildings.bases_m, -ENDLESS_M)
    rows = wall_rows(corners_m[order], sizes, buildings.heights_m, bases_m)
    return walls_of(rows, sizes), roofs_of(rows, sizes), bool(is_raised.any())


def shadowed(
    buildings: Buildings, uavs_m: Array, heights_m: Array | float, users_m: Array
) -> Array:
    """Which links (..., uavs, users) are blocked. `heights_m` broadcasts to (..., uavs)."""
    leading = np.broadcast_shapes(uavs_m.shape[:-2], users_m.shape[:-2], np.shape(heights_m)[:-1])

    def across(numbers: Array | float, count: int) -> Array:
        return np.broadcast_to(numbers, (*leading, count)).reshape(-1, count).T.copy()

    uavs, users = (across(x[..., 0] + 1j * x[..., 1], x.shape[-2]) for x in (uavs_m, users_m))
    index, kept = index_of(buildings), np.ones((len(uavs), *users.shape))
    culprits = no_culprits(*kept.shape)
    find_indoors(culprits, index, users)
    shade(kept, culprits, index, uavs, across(heights_m, len(uavs)).astype(float), users, 0.0)
    return np.asarray(kept.transpose(2, 0, 1).reshape(*leading, len(uavs), len(users)) == 0)


def indoors(buildings: Buildings, places_m: Array) -> Array:
    """Which places (..., 2) are inside a building. Under a bridge, a place is outdoors."""
    places = (places_m[..., 0] + 1j * places_m[..., 1]).reshape(1, -1)
    culprits = no_culprits(1, *places.shape)
    find_indoors(culprits, index_of(buildings), places)
    return np.asarray(culprits[0, 0, TOP].reshape(places_m.shape[:-1]) == np.inf)


def outdoors(buildings: Buildings, users_m: Array) -> Array:
    """Drawn users (..., 2), of whom any indoors go to a random place nearby that is not."""
    placed_m = np.array(users_m, float, order="C")
    _step_out(index_of(buildings), placed_m.reshape(-1, 2))
    return placed_m


@compiled
def _step_out(index: City, users_m: Array) -> None:
    _, roofs, _ = index
    for user in range(len(users_m)):
        first = place = complex(users_m[user, 0], users_m[user, 1])
        state = _stir(np.uint64(0), np.uint64(np.int64(1000 * (first.real + first.imag))))
        for step in range(STEPS_OUT):
            if not is_inside(roofs, place, GROUND_M):
                users_m[user, 0], users_m[user, 1] = place.real, place.imag
                break
            east = _stir(state, np.uint64(2 * step))
            north = _stir(state, np.uint64(2 * step + 1))
            place = first + (80 + 4 * step) * complex(_fraction(east) - 0.5, _fraction(north) - 0.5)


def no_culprits(n_uavs: int, n_users: int, episodes: int) -> Array:
    """Room for the wall that last blocked each link, in the columns of `Walls` up to `TOP`."""
    return np.zeros((n_uavs, n_users, TOP + 1, episodes))


@compiled
def find_indoors(culprits: Array, index: City, users: Array) -> None:
    """Mark the `culprits` of users at new places (users, episodes). Those indoors have no top."""
    _, roofs, _ = index
    for user in range(len(users)):
        is_in, seen = False, complex(np.nan)
        for each in range(users.shape[1]):
            if users[user, each] != seen:
                seen = users[user, each]
                is_in = is_inside(roofs, seen, GROUND_M)
            for uav in range(len(culprits)):
                top_m = culprits[uav, user, TOP, each]
                culprits[uav, user, TOP, each] = np.inf if is_in else top_m if top_m < np.inf else 0


@compiled
def shade(
    gains: Array,
    culprits: Array,
    index: City,
    uavs: Array,
    heights_m: Array,
    users: Array,
    blocked_gain: float,
) -> None:
    """Weaken the blocked of these `gains`. Most are still behind their culprit."""
    n_uavs, n_users, episodes = gains.shape
    (walls, roofs, any_raised), kept = index, np.empty(episodes)
    for uav in range(n_uavs):
        for user in range(n_users):
            known = culprits[uav, user]
            for each in range(episodes):  # with no branch, so that it vectorises
                first = complex(known[EAST, each], known[NORTH, each])
                span, top_m = complex(known[TO_EAST, each], known[TO_NORTH, each]), known[TOP, each]
                start, link = users[user, each], (0.0, 0.0, heights_m[uav, each])
                wall = first, span, top_m, -ENDLESS_M
                margin = crossing(wall, start, uavs[uav, each] - start, link)[0]
                kept[each] = blocked_gain if (margin > 0) | (top_m == np.inf) else 2.0
            for each in range(episodes):
                if kept[each] <= 1:
                    continue
                start, stop, height_m = users[user, each], uavs[uav, each], heights_m[uav, each]
                found = first_entry(walls, start, stop - start, (0.0, 0.0, height_m))[1]
                is_blocked = found >= 0
                if is_blocked and column_of(walls[1], found, BASE) < 0:  # a culprit has no base
                    for column in range(TOP + 1):
                        known[column, each] = column_of(walls[1], found, column)
                if any_raised and not is_blocked:
                    is_blocked = not math.isnan(first_roof(roofs, start, stop, 0.0, height_m))
                kept[each] = blocked_gain if is_blocked else 1.0
            for each in range(episodes):
                gains[uav, user, each] *= kept[each]
