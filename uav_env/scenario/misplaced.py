"""Implausible positions: degrees that were given as metres, and things far from every user."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError
from uav_env.city.footprints import Outline
from uav_env.readers import FILE_KEYS, MAP_KEYS, TABLE_KEYS
from uav_env.readers.geography import MAX_RADIUS_M, Origin, to_metres

Scenario: TypeAlias = Any  # the class calls this module, so it cannot be imported here

OUTLINES = "outlines"  # stands for corners and sites, without their distance from the users
TYPED_USERS = "typed users"  # stands for users that came as numbers, and not from a table
SITE_KEYS = ("stations", "jammers", "eavesdroppers_m")
KEYS = frozenset((*TABLE_KEYS, *MAP_KEYS, *SITE_KEYS, "start_m", "end_m"))  # those with places
NEAR_M = 3000  # wider than a park, or the fields about a town
ZONES_NEAR_M = MAX_RADIUS_M + 50_000  # what cropping leaves of a file, from users near its origin
NEAR_DEG = 0.2  # about 20 km
GRID_M = 100_000  # coordinates of UTM and of national grids are larger than this


def keys_to_check(document: Mapping[str, Any]) -> frozenset[str]:
    """All of `KEYS`, unless the document was saved with its places as numbers."""
    version = document.get("format")
    has_numbers = all(isinstance(document.get(key), list | None) for key in FILE_KEYS)
    if "format" not in document or not has_numbers:
        return KEYS
    if version == 1:  # which had no map, no end and no origin, so those were typed in later
        return KEYS if "origin_deg" in document else KEYS - {*TABLE_KEYS, "start_m"}
    if version == 2:  # of a release without these checks, and without sites
        return frozenset(SITE_KEYS)
    # It may be an episode whose users were drawn far from the map. Degrees were typed in later.
    return frozenset((OUTLINES, "start_m", "end_m"))


def check(scenario: Scenario, keys: Collection[str]) -> None:
    """Raise if the positions under `keys` are implausible."""
    # A made-up map, which has no origin, may be put far off on purpose, but not in another frame.
    near_m = MAX_RADIUS_M if scenario.origin_deg is None else NEAR_M
    for cause in causes(scenario, keys, near_m):
        raise InputError(cause)


def check_layout(places_m: Array, origin_deg: Origin | None) -> None:
    """Raise if a layout that was given as a list seems to be in degrees."""
    if look_like_degrees(places_m, origin_deg):
        raise InputError(_users_in_degrees("layout"))


def causes(
    scenario: Scenario, keys: Collection[str] = KEYS | {TYPED_USERS}, near_m: float = NEAR_M
) -> Iterator[str]:
    """What seems wrong with the places of `keys`, each with its likely cause."""
    if TYPED_USERS in keys and users_look_like_degrees(scenario):
        yield _users_in_degrees("tracks" if scenario.tracks else "users_m")
    has_new_users = any(key in keys for key in TABLE_KEYS)
    for key, places_m in (
        ("start_m", scenario.start_m),
        ("end_m", scenario.model.constraints.ends.places_m),
    ):
        if not places_m:
            continue
        if key in keys and _are_degrees_near(places_m, scenario.origin_deg):
            yield f"{key} looks like degrees, but must be metres east and north of origin_deg"
        elif (key in keys or has_new_users) and (cause := _far_end(scenario, key, places_m)):
            yield cause
    yield from _site_causes(scenario, keys, has_new_users)
    for key in MAP_KEYS:
        if getattr(scenario, key) is None:
            continue
        cause = None
        if key in keys or OUTLINES in keys:
            cause = _corners_in_degrees(scenario, key)
        if cause is None and (key in keys or has_new_users):
            cause = _far_map(scenario, key, near_m)
        if cause is not None:
            yield cause


def _site_causes(scenario: Scenario, keys: Collection[str], has_new_users: bool) -> Iterator[str]:
    ground = scenario.model.ground
    for sites in (ground.stations, ground.jammers, ground.eavesdroppers):
        if not sites.is_used:
            continue
        [key], places_m = sites.keys, sites.places_m
        if (key in keys or OUTLINES in keys) and look_like_degrees(places_m, scenario.origin_deg):
            advice = "must be metres east and north of origin_deg"
            if key == "stations":
                advice += ", or the path of a table with the columns lon and lat"
            yield f"{key} looks like degrees, but {advice}"
        elif (key in keys or has_new_users) and (cause := _far_end(scenario, key, places_m)):
            yield cause


def users_look_like_degrees(scenario: Scenario) -> bool:
    if scenario.tracks is None or not _is_speck(scenario.users_m):
        return look_like_degrees(scenario.users_m, scenario.origin_deg)
    return look_like_degrees([row[2:] for row in scenario.tracks], scenario.origin_deg)


def look_like_degrees(places_m: Any, origin_deg: Origin | None) -> bool:
    """Distinct places within a metre, away from (0, 0); or any at the origin's own numbers."""
    if _are_degrees_near(places_m, origin_deg):
        return True
    return _is_speck(places_m) and np.abs(places_m[0]).max() > 2 and np.ptp(places_m, axis=0).any()


def _users_in_degrees(key: str) -> str:
    return (
        f"{key} looks like degrees, but a list is read as metres: give the path of a table with "
        "the columns lon and lat, or with x_m and y_m if they are metres"
    )


def _are_degrees_near(places_m: Any, origin_deg: Origin | None) -> bool:
    """Whether all are about the origin's longitude and latitude, in either order."""
    if origin_deg is None or max(map(abs, origin_deg)) < 1:  # then metres would look the same
        return False
    lower_deg, higher_deg = sorted(origin_deg)
    return all(
        abs(min(place) - lower_deg) < NEAR_DEG and abs(max(place) - higher_deg) < NEAR_DEG
        for place in places_m
    )


def _corners_in_degrees(scenario: Scenario, key: str) -> str | None:
    outlines_m = getattr(scenario, key).outlines_m
    specks = map(_is_speck, outlines_m)
    # A real city may have a mast or a sliver among its buildings.
    if not (all(specks) if key == "buildings" else any(specks)):
        return None
    index = next(index for index, each in enumerate(outlines_m) if _is_speck(each))
    width_m, depth_m = np.ptp(outlines_m[index], axis=0)
    return (
        f"{key}[{index}] is only {width_m:.2g} x {depth_m:.2g} m, so its corners look like "
        f"degrees: give them in metres, or give {key} as a map file or as GeoJSON"
    )


def _is_speck(outline_m: Outline) -> bool:
    """Degrees that are taken as metres make a speck at a longitude's and a latitude's numbers."""
    smaller, larger = sorted(map(abs, outline_m[0]))
    return (
        smaller <= 90 and larger <= 360 and all(math.dist(outline_m[0], at) < 1 for at in outline_m)
    )


def _far_end(scenario: Scenario, key: str, places_m: Any) -> str | None:
    users_m = _users_bounds_m(scenario)
    gap_m = gaps_to_m(np.array(places_m), users_m).max()
    travel_m = (scenario.max_speed_mps + scenario.user_speed_mps) * scenario.period_s
    # The env's own starts lie in a circle about the users, and are spread to keep their gaps.
    spread_m = math.dist(*users_m) + scenario.n_uavs * scenario.min_separation_m
    if gap_m <= MAX_RADIUS_M + travel_m + spread_m:
        return None
    return (
        f"{key} has a point {gap_m / 1000:,.0f} km or more from every user, so either it or the "
        "users are in another coordinate system, such as UTM: give both in metres from the same "
        "(0, 0), which is origin_deg if the users were given in degrees"
    )


def _far_map(scenario: Scenario, key: str, near_m: float) -> str | None:
    corners_m = getattr(scenario, key).corners_m
    map_m, users_m = bounds_of(corners_m), _users_bounds_m(scenario)
    near_m += scenario.user_speed_mps * scenario.period_s
    flight_m = max(near_m, scenario.n_slots * scenario.max_move_m)
    # UAVs may cross the map on their way to the users, or from them.
    ends_m = [*(scenario.start_m or ()), *(scenario.model.constraints.ends.places_m or ())]
    ends_m = [end_m for end_m in ends_m if _gap_m(bounds_of([end_m]), users_m) <= flight_m]
    gap_m = _gap_m(map_m, bounds_of([*users_m, *ends_m]))
    if gap_m <= near_m:
        return None
    # Zones are sparse, and the nearest may well be far off.
    is_in_reach = gap_m <= max(ZONES_NEAR_M, flight_m, np.ptp(map_m, axis=0).max())
    if key == "no_fly_m" and is_in_reach and not _is_swapped(map_m, gap_m, scenario.origin_deg):
        return None
    if abs(users_m).max() > GRID_M and abs(map_m).max() < abs(users_m).max() / 2:
        cause = (
            "the users seem to be in another coordinate system, such as UTM. Give them in degrees, "
            "or give their system to uav-bench import as --epsg"
        )
    elif scenario.origin_deg is not None:
        longitude, latitude = scenario.origin_deg
        cause = (
            "check that the map covers the users' area, and that longitude comes first in the map "
            f"and in origin_deg ({longitude:.4f}, {latitude:.4f})"
        )
    else:
        cause = "give both in metres from the same (0, 0). A generated city is centred on (0, 0)"
    return f"{key} is {_gap_m(map_m, users_m) / 1000:,.1f} km or more from every user: {cause}"


def _is_swapped(map_m: Array, gap_m: float, origin_deg: Origin | None) -> bool:
    """Whether the map is much nearer to the origin with latitude first than to the users."""
    if origin_deg is None or abs(origin_deg[0]) > 90:
        return False
    swapped_m, _ = to_metres(np.array([origin_deg[::-1]]), origin_deg)
    return _gap_m(map_m, bounds_of(swapped_m)) < gap_m / 4


def _users_bounds_m(scenario: Scenario) -> Array:
    """Of every place where a user is at some time, or may be drawn."""
    source = scenario._users
    if source.drawn_within_m is not None:
        return source.drawn_within_m
    places_m = np.array(scenario.tracks or scenario.users_m)[:, -2:]
    if source.late_users is not None:
        places_m = np.r_[places_m, source.late_users.tracks[:, 2:]]
    return bounds_of(places_m)


def bounds_of(places_m: Any) -> Array:
    """[[west, south], [east, north]]."""
    east_m, north_m = np.transpose(places_m)  # apart, as NumPy is slow along a narrow array
    return np.array([[east_m.min(), north_m.min()], [east_m.max(), north_m.max()]])


def gaps_to_m(places_m: Array, bounds_m: Array) -> Array:
    """How far each place is outside the bounds."""
    return np.asarray(np.linalg.norm(places_m - places_m.clip(*bounds_m), axis=1))


def _gap_m(bounds_m: Array, others_m: Array) -> float:
    gaps_m = np.maximum(bounds_m[0] - others_m[1], others_m[0] - bounds_m[1])
    return float(np.linalg.norm(gaps_m.clip(0)))
