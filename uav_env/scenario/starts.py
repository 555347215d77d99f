"""The paper's initial circles (Section III-E). Episodes depend on them, so they never change."""

import functools
import json
from importlib import resources

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError
from uav_env.model.constraints.separation import least_gap_m
from uav_env.scenario import Scenario

SPIRAL_TURNS = 1200  # the last is beyond any obstacle


@functools.cache
def packing(count: int) -> tuple[Array, float]:
    """Centres, (count, 2), and radius of equal circles packed in the unit disc.

    Up to 6 form a ring, up to 20 are stored optima, and more lie on a hexagonal lattice.
    """
    if count == 1:
        centres = np.zeros((1, 2))
    elif count <= 6:
        centres = _on_circle(2 * np.pi * np.arange(count) / count)
    elif count <= 20:
        stored = resources.files("uav_env.scenario").joinpath("packings.json").read_bytes()
        centres = np.array(json.loads(stored)[str(count)])
    else:
        rows, columns = np.mgrid[-count : count + 1, -count : count + 1].reshape(2, -1)
        nearest = np.argsort(rows**2 + rows * columns + columns**2, kind="stable")[:count]
        centres = np.stack([columns + rows / 2, rows * np.sqrt(3) / 2], axis=-1)[nearest]
    radius = min(least_gap_m(centres) / 2, 1.0)
    extent = np.linalg.norm(centres, axis=1).max() + radius
    centres = centres / extent
    centres.flags.writeable = False
    return centres, float(radius / extent)


def initial_circles(scenario: Scenario, users_m: Array | None = None) -> tuple[Array, Array]:
    """Centres (..., uavs, 2) and radius (...) of the circles over `users_m` (..., users, 2).

    The users default to the scenario's. A pinned start plays no part.
    """
    users_m = np.array(scenario.users_m) if users_m is None else users_m
    centres, packed_radius = packing(scenario.n_uavs)
    middle_m = users_m.mean(axis=-2, keepdims=True)
    cover_m = np.linalg.norm(users_m - middle_m, axis=-1).max(axis=-1)
    cover_m = np.maximum(cover_m, scenario.min_separation_m / packed_radius)
    # (39) for N - 1 chords; the paper's own radius would break the speed limit.
    moves = max(scenario.n_slots - 1, 2)
    fastest_m = scenario.max_move_m / (2 * np.sin(np.pi / moves))
    radius_m = np.minimum(cover_m * packed_radius / 2, fastest_m)
    return middle_m + cover_m[..., None, None] * centres, radius_m


def start_positions(scenario: Scenario, users_m: Array | None = None) -> Array:
    """Where the UAVs start, (..., uavs, 2): `start_m`, or else on the circles at angle 0.

    One that would be inside an obstacle starts at a free place nearby.
    """
    if scenario.start_m is not None:
        batch = () if users_m is None else users_m.shape[:-2]
        return np.tile(scenario.start_m, (*batch, 1, 1))
    centres_m, radius_m = initial_circles(scenario, users_m)
    return outside(scenario, centres_m + radius_m[..., None, None] * np.array([1.0, 0.0]))


def outside(scenario: Scenario, fleets_m: Array) -> Array:
    """Places (..., uavs, 2), any that is no start moved to the first free one of a spiral."""
    if scenario.model.constraints.obstacles is None:
        return fleets_m
    moved_m = fleets_m.reshape(-1, scenario.n_uavs, 2).copy()
    is_taken = ~_is_free(scenario, moved_m)
    for uav in range(scenario.n_uavs):
        fleets = np.flatnonzero(is_taken[:, uav])
        for turns in np.arange(SPIRAL_TURNS).reshape(-1, 10):
            if not len(fleets):
                break
            spiral_m = 8 * 1.015 ** turns[:, None] * _on_circle(2.4 * turns)
            tried_m = moved_m[fleets, uav, None] + spiral_m
            others_m = np.delete(moved_m[fleets], uav, axis=1)
            gaps_m = np.linalg.norm(tried_m[:, :, None] - others_m[:, None], axis=-1)
            is_free = gaps_m.min(axis=-1, initial=np.inf) >= scenario.min_separation_m
            is_free &= _is_free(scenario, tried_m)
            found = is_free.any(axis=1)
            moved_m[fleets[found], uav] = tried_m[found, is_free[found].argmax(axis=1)].round(4)
            fleets = fleets[~found]
    return moved_m.reshape(fleets_m.shape)


def _is_free(scenario: Scenario, places_m: Array) -> Array:
    """Outside the obstacles, and with room to keep moving if the UAV cannot hover all the time."""
    constraints, vehicle = scenario.model.constraints, scenario.model.vehicle
    assert constraints.obstacles is not None
    can_pay = constraints.battery.period_budget_j >= vehicle.hover_w * scenario.period_s
    if constraints.ends.places_m or (can_pay and not vehicle.aircraft.is_fixed_wing):
        return ~constraints.obstacles.contain(places_m, scenario.altitude_m)
    return constraints.can_go_round(places_m)


def pinned(scenario: Scenario) -> Scenario:
    """Return the scenario with the UAVs' start positions fixed.

    If a scenario has no `start_m`, a planner may choose where the UAVs start, but an environment
    starts them on the initial circles of Wu, Zeng and Zhang (2018). This function sets `start_m`
    to the environment's start positions. Use it to compare a planner and a policy from the same
    start.

    Args:
        scenario: Any scenario.

    Returns:
        A copy of the scenario with `start_m` set, or the scenario itself if it has a `start_m`.

    Raises:
        InputError: If the mission is impossible from these start positions, for example because
            `end_m` is out of reach.
    """
    if scenario.start_m is not None:
        return scenario
    try:
        return scenario.replace(start_m=start_positions(scenario))
    except InputError as error:
        if not scenario.model.mission_keys:
            raise
        raise InputError(f"{error}, from the default start positions: give a start_m") from None


def within_reach(scenario: Scenario, starts_m: Array) -> Array:
    """The starts (episodes, uavs, 2) of drawn layouts, moved if a set end is too far from them.

    Such a fleet starts in the formation of its ends, as near to where it would have as it can.
    """
    ends_m = np.array(scenario.model.constraints.ends.places_m)
    if scenario.model.constraints.obstacles is not None:
        return _within_reach_round(scenario, starts_m, ends_m)
    fits = scenario.model.constraints.can_reach(np.linalg.norm(starts_m - ends_m, axis=-1)).all(
        axis=-1
    )
    if fits.all():
        return starts_m
    offsets_m = (starts_m - ends_m).mean(axis=-2, keepdims=True)
    parts = np.linspace(1, 0, 101)[:, None, None]
    reached = scenario.model.constraints.can_reach(parts * np.linalg.norm(offsets_m, axis=-1))
    moved_m = ends_m + offsets_m * parts.ravel()[reached.argmax(axis=0), None]
    return np.where(np.reshape(fits, (-1, 1, 1)), starts_m, moved_m)


def _within_reach_round(scenario: Scenario, starts_m: Array, ends_m: Array) -> Array:
    offsets_m, moved_m = (starts_m - ends_m).mean(axis=-2, keepdims=True), starts_m.copy()
    waiting = np.arange(len(starts_m))
    for part in np.linspace(1, 0, 21):
        waiting = waiting[~scenario.model.constraints.can_go_round(moved_m[waiting]).all(axis=-1)]
        if not len(waiting):
            break
        moved_m[waiting] = ends_m + part * offsets_m[waiting]
    return moved_m


def with_users(template: Scenario, users_m: Array) -> Scenario:
    """A drawn layout, pinned where the env would start it: within reach of any set ends."""
    scenario = template.replace(users_m=users_m)
    if scenario.model.constraints.ends.places_m is None:
        return pinned(scenario)
    return scenario.replace(start_m=within_reach(scenario, start_positions(scenario)[None])[0])


def circle_flight(scenario: Scenario) -> Array:
    """The initial trajectories (40), (slots, uavs, 2), shifted to pass through a pinned start.

    All UAVs turn in step on equal circles, so they keep the gaps that they start with.
    """
    _, radius_m = initial_circles(scenario)
    turn = _on_circle(np.linspace(0, 2 * np.pi, scenario.n_slots))
    return np.asarray(start_positions(scenario) + radius_m * (turn - turn[0])[:, None])


def _on_circle(angles: Array) -> Array:
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1)
