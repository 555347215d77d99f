"""A slower search for a way, on a mission that leaves too little to spare for `homing`'s.

That one follows the shortest path, and can lose a move at each corner, since a move cannot bend.
This is a beam search over whole moves, which finds those that step aside to round a corner in one.
Failing that, `profile` searches the altitudes along each shortest path.
"""

import functools
import math

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled
from uav_env.base.plane import length
from uav_env.city.airspace import PATH, STANDOFF_M, WALLS, WORKSPACE, Airspace
from uav_env.city.obstacles import Obstacles
from uav_env.city.walls import EVERY_ALTITUDE, Heights, first_wall
from uav_env.city.ways import SLACK_M, path_between, path_length, shortest_path
from uav_env.model.constraints.ways_home.homing import (
    CHOICES,
    PRESENT,
    Draft,
    Trip,
    Way,
    altitudes_of,
    fits,
    flight_j,
    with_altitudes,
)
from uav_env.model.constraints.ways_home.profile import quickest_profile
from uav_env.model.rules import Rules
from uav_env.model.vehicle.rotary_wing import HOVER_W, climbing_j, propulsion_w

_ASIDE_DEG = np.array([1, 2, 4, 7, 11, 16, 22, 30, 40, 55, 75])
TURNS = np.exp(1j * np.radians(np.r_[0, _ASIDE_DEG, -_ASIDE_DEG]))  # from the shortest path
WIDEST_BEAM, NARROWEST_BEAM = 120, 3
MOST_PLACES = 4000  # in all the beams of a search, so that a long mission's are narrower
ALIKE_DEG = 1.5  # places count as one if they come at the next corner from within this angle
MOST_WORK = 100_000.0  # for each place's shortest path


@functools.lru_cache(64)
def tight_way(obstacles: Obstacles, trip: Trip, rules: Rules) -> tuple[Way, Draft] | None:
    """A way that fits the trip, or None if this search finds none either."""
    space, step_m = obstacles.airspace, _longest_step_m(trip, rules)
    if not rules.must_land or step_m <= 0:
        return None
    bands = []
    for choice in CHOICES if obstacles.is_layered else [PRESENT]:
        cruise_m, band = _altitudes_of(choice, space[WALLS], trip, rules)
        if math.isnan(cruise_m):
            continue
        bands.append(band)
        if (places := _beam_search(space, trip, band, step_m)) is None:
            continue
        draft = np.resize(places, trip.moves + 1), np.zeros(trip.moves + 1)
        way = Way(len(places), _flight_j(trip.start, places, rules), 0.0)
        if obstacles.is_layered:
            way = _with_altitudes(space, trip, way, cruise_m, rules, draft)
        if fits(way, trip, rules):
            return way, draft
    if not obstacles.is_layered or not rules.max_rise_m:
        return None
    for band in (EVERY_ALTITUDE, *bands):
        size, path = path_between(space, trip.start, trip.end, band, 1000 * MOST_WORK)
        if size > 0 and (found := quickest_profile(obstacles, path, step_m, rules)):
            places, heights_m = found
            climbs_j = climbing_j(np.diff(heights_m, prepend=trip.height_m)).sum()
            way = Way(len(places), _flight_j(trip.start, places, rules) + climbs_j, 0.0)
            if fits(way, trip, rules):
                return way, (places, heights_m)
    return None


_altitudes_of, _flight_j = compiled(altitudes_of), compiled(flight_j)
_with_altitudes = compiled(with_altitudes)


def _longest_step_m(trip: Trip, rules: Rules) -> float:
    """That the battery pays for in every move, or 0."""
    speeds_mps = np.linspace(rules.cruise_mps, rules.max_move_m / rules.slot_s, 10_000)
    needed_j = rules.slot_s * (trip.moves * propulsion_w(speeds_mps) + HOVER_W)
    return float(speeds_mps[needed_j <= trip.budget_j].max(initial=0) * rules.slot_s)


def _beam_search(space: Airspace, trip: Trip, band: Heights, step_m: float) -> Array | None:
    """The place after each of the trip's moves."""
    width = min(max(MOST_PLACES // max(trip.moves, 1), NARROWEST_BEAM), WIDEST_BEAM)
    beam, beams = np.array([trip.start]), []
    for moves_left in range(trip.moves - 1, -1, -1):
        reach_m = moves_left * step_m + SLACK_M
        places, corners, lengths_m = _next_places(space, beam, trip.end, band, step_m, reach_m)
        order = np.argsort(lengths_m, kind="stable")[: np.isfinite(lengths_m).sum()]
        if not len(order):
            return None
        bearings = np.rint(np.angle(places - corners, deg=True) / ALIKE_DEG)
        kinds = np.c_[corners.real, corners.imag, bearings][order]
        kept = order[np.sort(np.unique(kinds, axis=0, return_index=True)[1])[:width]]
        beam = places[kept]
        beams.append((beam, kept // (len(TURNS) + 1)))
        if (in_sight := corners[kept] == trip.end).any():
            flight, at = list[complex](), in_sight.argmax()
            for earlier, parents in reversed(beams):
                flight.insert(0, earlier[at])
                at = parents[at]
            return np.r_[flight[:-1], np.linspace(flight[-1], trip.end, moves_left + 1)]
    return None


@compiled
def _next_places(
    space: Airspace, beam: Array, end: complex, band: Heights, step_m: float, reach_m: float
) -> tuple[Array, Array, Array]:
    """Where one move leads from each place: on each of the `TURNS`, and to the next corner.

    With each come the next corner of its shortest path, and that path's length if it is in reach.
    """
    path, n_moves = space[WORKSPACE][PATH], len(TURNS) + 1
    places = np.zeros(len(beam) * n_moves, np.complex128)
    corners, lengths_m = places.copy(), np.full(len(places), math.inf)
    for parent, here in enumerate(beam):
        size = shortest_path(space, here, end, band, reach_m + step_m + SLACK_M, MOST_WORK)
        ahead_m = length(path[1] - here)
        heading = (path[1] - here) * (1 / max(ahead_m, 1e-12))
        for turn in range(n_moves if size > 0 else 0):
            move = heading * (step_m * TURNS[turn] if turn < len(TURNS) else min(ahead_m, step_m))
            part, wall = first_wall(space[WALLS], here, here + move, band)
            if wall >= 0:
                move *= max(part - 10 * STANDOFF_M / step_m, 0.0)
            size = shortest_path(space, here + move, end, band, reach_m, MOST_WORK)
            if size > 0 and path_length(path[:size]) <= reach_m:
                at = parent * n_moves + turn
                places[at], corners[at] = here + move, path[1]
                lengths_m[at] = path_length(path[:size])
    return places, corners, lengths_m
