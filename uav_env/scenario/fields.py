"""From a scenario's keys as they are given, with the files that they name, to plain data."""

import functools
import math
import os
from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
import pydantic
from pydantic import Field
from pydantic.fields import FieldInfo

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError, excerpt, unknown
from uav_env.base.sizes import MAX_GROUND_SITES, MAX_TRACK_ROWS, MAX_UAVS, MAX_USERS, check_limit
from uav_env.city.keys import read_maps
from uav_env.model.keys import Degrees, Points
from uav_env.model.network.eavesdroppers import Places
from uav_env.model.network.jammers import JammersKey
from uav_env.model.network.mobility import Tracks
from uav_env.model.network.stations import StationsKey
from uav_env.model.traffic.needs import Amount
from uav_env.readers import TABLE_KEYS, read_table_fields
from uav_env.readers.geography import Origin, reframed
from uav_env.readers.tables import TableRows
from uav_env.readers.tracks import RecordedTracks, recorded_tracks
from uav_env.scenario.late import LateUsers, rejoined, set_aside
from uav_env.scenario.masts import stations_of
from uav_env.scenario.misplaced import SITE_KEYS, bounds_of

MAX_NAME = 200
# Keys that tell about the users, and are no part of the problem:
ABOUT_USERS = (
    "user_names",
    "users_origin_deg",  # what their metres count from, if they were given in degrees
    "from_table",  # which of data_bits and origin_deg their table set, so that they go with it
    "late_users",
)
USERS_UNTIL = "users_until_s"  # a sweep's longest period, whose users all its periods have

FromTable: TypeAlias = frozenset[Literal["data_bits", "origin_deg"]]


class _SavedLateUsers(pydantic.BaseModel, extra="forbid"):
    tracks: Tracks
    before_rows: Annotated[
        list[Annotated[int, Field(ge=0, le=MAX_TRACK_ROWS)]], Field(fail_fast=True)
    ]
    user_names: list[str | int] | None = None
    data_bits: list[Amount] | None = None


def is_typed(users: Any) -> bool:
    """Whether users or tracks were given as numbers, and not by a table."""
    return not isinstance(users, str | os.PathLike | RecordedTracks | TableRows | None)


def from_table_of(keys: Mapping[str, Any]) -> frozenset[str]:
    """Which of these keys the users' table set."""
    given = keys.get("from_table")
    return _checked("from_table", FromTable, given) if given else frozenset()


def late_users_of(keys: Mapping[str, Any]) -> LateUsers | None:
    """The key `late_users`, checked."""
    given = keys.get("late_users")
    if given is None or isinstance(given, LateUsers):
        return given
    try:
        saved = _SavedLateUsers.model_validate(given)
    except pydantic.ValidationError as error:
        raise InputError(f"late_users: {first_cause(error)}") from None
    rows, lists = np.array(saved.tracks), (saved.user_names, saved.data_bits)
    late = LateUsers(rows, np.array(saved.before_rows), *lists)
    has_each = all(each is None or len(each) == len(late.numbers) for each in lists)
    if not has_each or len(saved.before_rows) != len(rows):
        raise InputError("late_users: the lengths of its lists do not match its tracks")
    return late


def checked_names(names: Any, n_users: int) -> tuple[str, ...]:
    """Each on one line. A blank one is the user's number."""
    if not isinstance(names, list | tuple) or not all(type(name) in (str, int) for name in names):
        raise InputError(f"user_names must be a list of names, not {excerpt(names)}")
    if len(names) != n_users:
        raise InputError(f"user_names has {len(names)} names, but there are {n_users} users")
    kept = (str(name)[:MAX_NAME] for name in names)
    lines = ("".join(char if char.isprintable() else " " for char in name) for name in kept)
    return tuple(" ".join(line.split()) or str(user) for user, line in enumerate(lines))


def prepared(
    fields: dict[str, Any], known: Mapping[str, FieldInfo], drawn_within_m: Array | None = None
) -> dict[str, Any]:
    """Plain data for pydantic, after the checks whose messages we can word better than it.

    `drawn_within_m` bounds the users of a layout, for whom those in `fields` only stand in.
    """
    for key in SITE_KEYS:
        _check_site_count(key, fields.get(key))
    plain = {
        key: item.tolist() if isinstance(item, np.ndarray | np.generic) else item
        for key, item in fields.items()
        if key != "format"
    }
    for key, item in list(plain.items()):
        if key not in known and key not in (*ABOUT_USERS, USERS_UNTIL):
            # There are too many keys to list on one line.
            cause = str(unknown("key", key[:60], [*known, "user_names"])).rpartition("(known")[0]
            raise InputError(f'{cause}(the manual\'s page "Scenario keys" lists them all)')
        if isinstance(item, bool):
            raise InputError(f"{key} cannot be {str(item).lower()}")
        if key == "objective" and callable(item):
            raise InputError(
                "a scenario cannot hold a custom objective: "
                "give it as objective= to the env, or to solve, fly, score or compare"
            )
        if key in ("data_bits", "arrival_bps") and isinstance(item, Mapping | os.PathLike):
            raise InputError(f"{key} must be one number, or a list with one for each user")
    plain["from_table"], plain["late_users"] = from_table_of(plain), late_users_of(plain)
    centres = _read_tables(plain)
    _keep_users_of_period(plain, plain.get("period_s", known["period_s"].default))
    rows = {"users_m": MAX_USERS, "data_bits": MAX_USERS, "arrival_bps": MAX_USERS}
    rows |= {"start_m": MAX_UAVS, "end_m": MAX_UAVS}
    for key, limit in (rows | {"tracks": MAX_TRACK_ROWS}).items():
        if isinstance(plain.get(key), list | tuple):
            check_limit(f"rows in {key}", len(plain[key]), limit)
    origin = _share_origin(plain, centres)
    if plain.get("users_m") is None and plain.get("tracks") is not None:
        plain["tracks"] = _checked("tracks", Tracks, plain["tracks"])
        plain["users_m"] = recorded_tracks(plain["tracks"], np.zeros(1))[0].tolist()
    plain |= read_maps(plain, origin)
    has_users = isinstance(plain.get("users_m"), list | tuple) and plain["users_m"]
    # After the maps, since a map's middle is a better origin than that of a whole city's masts.
    if isinstance(plain.get("stations"), str | os.PathLike) and has_users:
        users_m = _users_bounds_m(plain) if drawn_within_m is None else drawn_within_m
        plain |= stations_of(plain["stations"], origin_of("origin_deg", plain), users_m)
    return plain


def _users_bounds_m(plain: Mapping[str, Any]) -> Array:
    """Of every place that the users' table gives, whatever the period."""
    places_m = [np.array(_checked("users_m", Points, plain["users_m"]))]
    if plain.get("tracks") is not None:
        places_m.append(np.array(_checked("tracks", Tracks, plain["tracks"]))[:, 2:])
    if plain["late_users"] is not None:
        places_m.append(plain["late_users"].tracks[:, 2:])
    return bounds_of(np.concatenate(places_m))


def _read_tables(plain: dict[str, Any]) -> dict[str, Origin | None]:
    """Put tables in place of their paths. Returns the origins of those that were in degrees."""
    centres: dict[str, Origin | None]
    centres = dict.fromkeys(TABLE_KEYS, origin_of("users_origin_deg", plain))
    for key in TABLE_KEYS:
        if isinstance(plain.get(key), str | os.PathLike):
            table = read_table_fields(plain[key], key)
            plain[key], centres[key] = table[key], origin_of("users_origin_deg", table)
            if plain.get("user_names") is None:
                plain["user_names"] = table.get("user_names")
            if "data_bits" in table and "data_bits" not in plain:
                plain["data_bits"] = table["data_bits"]
                plain["from_table"] |= {"data_bits"}
    return centres


def _keep_users_of_period(plain: dict[str, Any], period_s: Any) -> None:
    """Move users between the problem and `late_users`, by when they first appear."""
    until_s, late = plain.pop(USERS_UNTIL, 0.0), plain["late_users"]
    if late is None and not isinstance(plain.get("tracks"), RecordedTracks):
        return
    period_s = _checked("period_s", float, period_s)
    until_s = max(period_s, _checked(USERS_UNTIL, float, until_s))
    # A list that was given with an entry for every user of the table keeps them all.
    given = [
        plain.get(key) for key in {"users_m", "data_bits", "arrival_bps"} - plain["from_table"]
    ]
    sizes = {len(each) for each in given if isinstance(each, list | tuple)}
    if late is not None:
        if late.first_s > until_s and len(sizes) < 2:
            return
        plain["tracks"] = _checked("tracks", Tracks, plain.get("tracks"))
        plain |= rejoined(plain, late)
    if max(row[1] for row in plain["tracks"]) + 1 in sizes:
        until_s = math.inf
    plain |= set_aside(plain, period_s, until_s)


def _share_origin(plain: dict[str, Any], centres: dict[str, Origin | None]) -> Origin | None:
    """Put users who were in degrees about `origin_deg`, which is their own unless it is given."""
    origin = origin_of("origin_deg", plain)
    in_degrees = {key: centre for key, centre in centres.items() if centre and plain.get(key)}
    for key, centre in in_degrees.items():
        if origin is None:
            plain["origin_deg"] = origin = centre
            plain["from_table"] |= {"origin_deg"}
        if centre == origin:
            continue
        plain[key] = _reframed(key, plain[key], centre, origin)
        if key == "tracks" and (late := plain["late_users"]):
            places_m = reframed(late.tracks[:, 2:], centre, origin)
            plain["late_users"] = late.replace(tracks=np.c_[late.tracks[:, :2], places_m])
    plain["users_origin_deg"] = origin if in_degrees else None
    return origin


def _reframed(key: str, given: Any, found: Origin, origin: Origin) -> list[Any]:
    """Users or tracks that were in degrees, about the scenario's origin and not their own."""
    rows = _checked(key, Tracks if key == "tracks" else Points, given)
    places_m = reframed(np.array(rows)[:, -2:], found, origin).tolist()
    return [(*row[:-2], *place_m) for row, place_m in zip(rows, places_m, strict=True)]


def origin_of(key: str, fields: Mapping[str, Any]) -> Origin | None:
    """A key that holds [longitude, latitude], checked."""
    given = fields.get(key)
    if given is None:
        return None
    return _checked(key, Degrees, given.tolist() if isinstance(given, np.ndarray) else given)


def sites_of(key: str, given: Any) -> Any:
    """One of `SITE_KEYS` that was given as numbers, checked."""
    kinds = {"stations": StationsKey, "jammers": JammersKey, "eavesdroppers_m": Places}
    _check_site_count(key, given)
    return _checked(key, kinds[key], given)


def _check_site_count(key: str, given: Any) -> None:
    if isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim):
        check_limit(key, len(given), MAX_GROUND_SITES)


def _checked(key: str, kind: Any, given: Any) -> Any:
    try:
        return _adapter(kind).validate_python(given)
    except pydantic.ValidationError as error:
        raise InputError(f"{key}{first_cause(error)}") from None


_adapter = functools.cache(pydantic.TypeAdapter)


def first_cause(error: pydantic.ValidationError) -> str:
    """Pydantic's first complaint, in our wording."""
    cause = error.errors()[0]
    parts = (part for part in cause["loc"] if part not in ("one", "each"))
    place = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in parts)
    place = place.removeprefix(".")
    if cause["type"] == "missing":
        return f"{place} is missing"
    if isinstance(own := cause.get("ctx", {}).get("error"), InputError):
        return f"{place}: {own}"
    message = cause["msg"].replace("Input should", "must").replace("valid tuple", "list")
    message = message.replace("Tuple should", "must").replace(" after validation", "")
    return f"{place}: {message.partition(', unable')[0]}, got {excerpt(cause['input'])}"
