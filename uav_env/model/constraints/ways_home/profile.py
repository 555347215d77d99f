"""The quickest flight along a given path that climbs and sinks past whatever is on it.

It is a breadth-first search over a grid of distances along the path and of altitudes. So it finds
what no single cruising altitude does, such as a flight over one obstacle and under the next.
"""

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled
from uav_env.city.airspace import Airspace, is_open
from uav_env.city.obstacles import Obstacles
from uav_env.model.rules import Rules

STOPS_A_MOVE, LEVELS_A_CLIMB = 4, 2
MOST_STATES = 400_000  # of the grid, which take a few seconds
ROUNDING_M = 1e-6


def quickest_profile(
    obstacles: Obstacles, path: Array, step_m: float, rules: Rules
) -> tuple[Array, Array] | None:
    """The place and the altitude after each move, from `rules.altitude_m` and back to it."""
    corners_m = np.r_[0, np.cumsum(abs(np.diff(path)))]
    n_stops = STOPS_A_MOVE * corners_m[-1] / step_m
    n_levels = LEVELS_A_CLIMB * (rules.highest_m - rules.lowest_m) / max(rules.max_rise_m, 1e-9)
    if (2 * n_stops + 2) * (n_levels + 2) > MOST_STATES:
        return None
    even_m = np.arange(0, corners_m[-1], step_m / STOPS_A_MOVE)
    stops_m = np.unique(np.r_[even_m, corners_m[-1] - even_m, corners_m])
    places, levels_m = np.interp(stops_m, corners_m, path), _levels_m(obstacles, path, rules)
    level = int(abs(levels_m - rules.altitude_m).argmin())
    limits_m = step_m + ROUNDING_M, rules.max_rise_m + ROUNDING_M
    sources = _sources(obstacles.airspace, stops_m, places, levels_m, level, *limits_m)

    state, states = (len(stops_m) - 1) * len(levels_m) + level, list[int]()
    if sources[state] < 0:
        return None
    while state != level:
        states.insert(0, state)
        state = sources[state]
    stops, levels = np.divmod(np.array(states, int), len(levels_m))
    return places[stops], levels_m[levels]


def _levels_m(obstacles: Obstacles, path: Array, rules: Rules) -> Array:
    """Even steps from the start's altitude, and the tops and bases that are on the path."""
    import shapely

    solids, apart_m = obstacles.solids, rules.max_rise_m / LEVELS_A_CLIMB
    met = solids.where(
        shapely.intersects(solids.shapes, shapely.LineString(np.c_[path.real, path.imag]))
    )
    above_m = np.arange(rules.altitude_m, rules.highest_m, apart_m)
    below_m = np.arange(rules.altitude_m, rules.lowest_m, -apart_m)
    levels_m = np.r_[rules.altitude_m, above_m, below_m, met.tops_m, met.bases_m]
    return np.unique(
        np.r_[levels_m.clip(rules.lowest_m, rules.highest_m), rules.lowest_m, rules.highest_m]
    )


@compiled
def _sources(
    space: Airspace,
    stops_m: Array,
    places: Array,
    levels_m: Array,
    first_level: int,
    step_m: float,
    rise_m: float,
) -> Array:
    """For each state, numbered stop by stop, the one before it on a quickest flight, or -1."""
    n_levels = len(levels_m)
    sources, queue = (
        np.full(len(stops_m) * n_levels, -1),
        np.empty(len(stops_m) * n_levels, np.int64),
    )
    sources[first_level] = queue[0] = first_level
    taken, queued = 0, 1
    while taken < queued:
        state, taken = queue[taken], taken + 1
        stop, level = divmod(state, n_levels)
        lowest = level
        while lowest and levels_m[level] - levels_m[lowest - 1] <= rise_m:
            lowest -= 1
        for ahead in range(stop, len(stops_m)):
            if stops_m[ahead] - stops_m[stop] > step_m:
                break
            for other in range(lowest, n_levels):
                if levels_m[other] - levels_m[level] > rise_m:
                    break
                following = ahead * n_levels + other
                if sources[following] < 0 and is_open(
                    space, places[stop], places[ahead], levels_m[level], levels_m[other]
                ):
                    sources[following], queue[queued], queued = state, following, queued + 1
    return sources
