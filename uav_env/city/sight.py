"""Which links the buildings block, by exact geometry."""

import functools

import numpy as np

from uav_env import chance
from uav_env.arrays import Array
from uav_env.city.footprints import Buildings
from uav_env.city.walls import Walls, entry, first_entry, following, is_inside, walls_of
from uav_env.compiling import compiled

UNKNOWN, INDOORS = -1, -2  # where a link's culprit is no wall
STEPS_OUT = 400  # that a drawn user takes at most, to get out of the buildings


@functools.lru_cache(8)
def index_of(buildings: Buildings) -> Walls:
    corners_m, sizes = buildings.corners_m, buildings.sizes
    firsts, owners = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(sizes)), sizes)
    here = corners_m - corners_m[firsts][owners]
    there = here[following(sizes)]
    areas = np.add.reduceat(here[:, 0] * there[:, 1] - here[:, 1] * there[:, 0], firsts)
    order = np.arange(len(owners))
    order = np.where(areas[owners] < 0, (2 * firsts + sizes - 1)[owners] - order, order)
    return walls_of(corners_m[order], sizes, buildings.heights_m)


def shadowed(
    buildings: Buildings, uavs_m: Array, heights_m: Array | float, users_m: Array
) -> Array:
    """Which links (..., uavs, users) are blocked. `heights_m` broadcasts to (..., uavs)."""
    leading = np.broadcast_shapes(uavs_m.shape[:-2], users_m.shape[:-2], np.shape(heights_m)[:-1])

    def across(numbers: Array | float, count: int) -> Array:
        return np.broadcast_to(numbers, (*leading, count)).reshape(-1, count).T.copy()

    uavs, users = (across(x[..., 0] + 1j * x[..., 1], x.shape[-2]) for x in (uavs_m, users_m))
    index, kept = index_of(buildings), np.ones((len(uavs), *users.shape))
    culprits = np.empty(kept.shape, np.int32)
    find_indoors(culprits, index, users)
    shade(kept, culprits, index, uavs, across(heights_m, len(uavs)).astype(float), users, 0.0)
    return np.asarray(kept.transpose(2, 0, 1).reshape(*leading, len(uavs), len(users)) == 0)


def indoors(buildings: Buildings, places_m: Array) -> Array:
    """Which places (..., 2) are inside a building."""
    places = (places_m[..., 0] + 1j * places_m[..., 1]).reshape(1, -1)
    culprits = np.empty((1, *places.shape), np.int32)
    find_indoors(culprits, index_of(buildings), places)
    return np.asarray(culprits.reshape(places_m.shape[:-1]) == INDOORS)


def outdoors(buildings: Buildings, users_m: Array) -> Array:
    """Drawn users (..., 2), of whom any indoors go to a random place nearby that is not."""
    placed_m = users_m.reshape(-1, 2).copy()
    waiting = np.flatnonzero(indoors(buildings, placed_m))
    first_m = placed_m[waiting]
    for step in range(STEPS_OUT):
        if not len(waiting):
            break
        keys = (1000 * first_m).sum(axis=1, keepdims=True), chance.Stream.CITY, step, [0, 1]
        tried_m = first_m + 80 * 1.03**step * (chance.uniform(*keys) - 0.5)
        is_in = indoors(buildings, tried_m)
        placed_m[waiting[~is_in]] = tried_m[~is_in]
        waiting, first_m = waiting[is_in], first_m[is_in]
    return placed_m.reshape(users_m.shape)


@compiled
def find_indoors(culprits: Array, index: Walls, users: Array) -> None:
    """Begin the `culprits` (uavs, users, episodes) of users at new places."""
    for user in range(len(users)):
        culprit, seen = UNKNOWN, complex(np.nan)
        for episode in range(users.shape[1]):
            if users[user, episode] != seen:
                seen = users[user, episode]
                culprit = INDOORS if is_inside(index, seen) else UNKNOWN
            for uav in range(len(culprits)):
                culprits[uav, user, episode] = culprit


@compiled
def shade(
    gains: Array,
    culprits: Array,
    index: Walls,
    uavs: Array,
    heights_m: Array,
    users: Array,
    blocked_gain: float,
) -> None:
    """Weaken the blocked of these `gains`. The wall that last blocked a link is tried first."""
    n_uavs, n_users, episodes = gains.shape
    for uav in range(n_uavs):
        for user in range(n_users):
            for episode in range(episodes):
                wall, start = culprits[uav, user, episode], users[user, episode]
                ray, rise_m = uavs[uav, episode] - start, heights_m[uav, episode]
                if wall == UNKNOWN or (wall >= 0 and entry(index[3], wall, start, ray, rise_m) > 1):
                    wall = culprits[uav, user, episode] = first_entry(index, start, ray, rise_m)[1]
                gains[uav, user, episode] *= 1.0 if wall == UNKNOWN else blocked_gain
