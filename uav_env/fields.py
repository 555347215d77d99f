"""A scenario's keys as they are given: their types, the files that they name, and their errors."""

import functools
import os
from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
import pydantic
from pydantic import Discriminator, Field, PlainSerializer, PlainValidator, Tag
from pydantic.fields import FieldInfo

from uav_env.city.footprints import Buildings, Zones
from uav_env.city.keys import read_maps
from uav_env.errors import InputError, unknown
from uav_env.readers import MAP_KEYS, TABLE_KEYS, read_table_fields
from uav_env.readers.geography import Origin, reframed
from uav_env.readers.sizes import MAX_COORDINATE_M, MAX_TRACK_ROWS, MAX_UAVS, MAX_USERS, check_limit
from uav_env.readers.text import excerpt
from uav_env.tracks import Recorded, in_period, recorded_tracks

MAX_NAME = 200
USERS_OWN = ("user_names", "users_origin_deg")  # what a table tells of them, beside their places

Coordinate: TypeAlias = Annotated[
    float, Field(ge=-MAX_COORDINATE_M, le=MAX_COORDINATE_M, strict=True)
]
Point: TypeAlias = tuple[Coordinate, Coordinate]
TrackRow: TypeAlias = tuple[
    Annotated[float, Field(ge=0, le=1e12, strict=True)],
    Annotated[int, Field(ge=0, lt=MAX_USERS)],
    Coordinate,
    Coordinate,
]
# A million bad rows must not make a million error reports.
Points: TypeAlias = Annotated[tuple[Point, ...], Field(fail_fast=True)]
Tracks: TypeAlias = Annotated[tuple[TrackRow, ...], Field(min_length=1, fail_fast=True)]
ChannelName: TypeAlias = Literal["los", "suburban", "urban", "dense-urban", "high-rise"]
ObjectiveName: TypeAlias = Literal[
    "min-rate", "sum-rate", "proportional-fair", "data", "fair-bits-per-joule"
]
Altitude: TypeAlias = Annotated[float, Field(ge=0.1, le=1e5, strict=True)]
Amount: TypeAlias = Annotated[float, Field(ge=0, le=1e30, strict=True)]
# Each is told from its alternative by its form, so that an error speaks of the one that was meant.
Bits: TypeAlias = Annotated[
    Annotated[Amount, Tag("one")] | Annotated[tuple[Amount, ...], Tag("each")],
    Discriminator(lambda bits: "each" if isinstance(bits, list | tuple) else "one"),
]
Ends: TypeAlias = Annotated[
    Annotated[Literal["anywhere"], Tag("one")] | Annotated[Points, Tag("each")],
    Discriminator(lambda ends: "one" if isinstance(ends, str) else "each"),
]
Degrees: TypeAlias = tuple[
    Annotated[float, Field(ge=-180, le=360, strict=True)],
    Annotated[float, Field(ge=-90, le=90, strict=True)],
]
# `read_maps` has checked these.
_AS_READ = PlainValidator(lambda shapes: shapes)
_AS_LISTS = PlainSerializer(lambda shapes: shapes.to_list(), when_used="json")
BuildingsKey: TypeAlias = Annotated[Buildings, _AS_READ, _AS_LISTS]
ZonesKey: TypeAlias = Annotated[Zones, _AS_READ, _AS_LISTS]


def merged(keys: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """What is `USERS_OWN` goes when they are replaced."""
    _check_origin_stays(keys, changes)
    if all(keys.get(key) is None for key in USERS_OWN):
        return {**keys, **changes}
    replaced = changes.get("tracks") is not None
    if "users_m" in changes:
        try:
            replaced |= not np.array_equal(changes["users_m"], keys.get("users_m", ()))
        except ValueError:
            replaced = True
    return {**keys, **dict.fromkeys(USERS_OWN * replaced), **changes}


def _check_origin_stays(keys: Mapping[str, Any], changes: Mapping[str, Any]) -> None:
    """Users in degrees would move with it, and a map that is in metres by now would not."""
    kept = [key for key in MAP_KEYS if isinstance(keys.get(key), Buildings | Zones)]
    kept = [key for key in kept if key not in changes]
    if not kept or keys.get("origin_deg") is None or changes.get("origin_deg") is None:
        return
    if (before := origin_of("origin_deg", keys)) != origin_of("origin_deg", changes):
        raise InputError(
            f"origin_deg cannot change alone: {kept[0]} is in metres about {before}, "
            f"so give {kept[0]} again with it"
        )


def checked_names(names: Any, n_users: int) -> tuple[str, ...]:
    """Each on one line. A blank one is the user's number."""
    if not isinstance(names, list | tuple) or not all(type(name) in (str, int) for name in names):
        raise InputError(f"user_names must be a list of names, not {excerpt(names)}")
    if len(names) != n_users:
        raise InputError(f"user_names has {len(names)} names, but there are {n_users} users")
    kept = (str(name)[:MAX_NAME] for name in names)
    lines = ("".join(char if char.isprintable() else " " for char in name) for name in kept)
    return tuple(" ".join(line.split()) or str(user) for user, line in enumerate(lines))


def prepared(fields: dict[str, Any], known: Mapping[str, FieldInfo]) -> dict[str, Any]:
    """Plain data for pydantic, after the checks whose messages we can word better than it."""
    plain = {
        key: item.tolist() if isinstance(item, np.ndarray | np.generic) else item
        for key, item in fields.items()
        if key != "format"
    }
    for key, item in list(plain.items()):
        if key not in known and key not in USERS_OWN:
            raise unknown("key", key[:60], [*known, "user_names"])
        if isinstance(item, bool):
            raise InputError(f"{key} cannot be {str(item).lower()}")
        if key == "objective" and callable(item):
            raise InputError(
                "a scenario cannot hold an objective of your own: "
                "give it as objective= to the env, or to solve, fly, score or compare"
            )
        if key == "data_bits" and isinstance(item, Mapping | os.PathLike):
            raise InputError("data_bits must be one number, or a list with one for each user")
    centres: dict[str, Origin | None]  # of those that were in degrees
    centres = dict.fromkeys(TABLE_KEYS, origin_of("users_origin_deg", plain))
    for key in TABLE_KEYS:
        if isinstance(plain.get(key), str | os.PathLike):
            table = read_table_fields(plain[key], key)
            plain[key], centres[key] = table[key], origin_of("users_origin_deg", table)
            if plain.get("user_names") is None:
                plain["user_names"] = table.get("user_names")
    if isinstance(plain.get("tracks"), Recorded):
        period_s = _checked("period_s", float, plain.get("period_s", known["period_s"].default))
        # Other keys that have an entry for each user would be out of step.
        keeps_all = any(
            isinstance(plain.get(key), list | tuple) for key in ("users_m", "data_bits")
        )
        plain["tracks"], plain["user_names"] = in_period(
            plain["tracks"], plain.get("user_names"), period_s, keeps_all
        )
    rows = {"users_m": MAX_USERS, "data_bits": MAX_USERS, "start_m": MAX_UAVS, "end_m": MAX_UAVS}
    for key, limit in (rows | {"tracks": MAX_TRACK_ROWS}).items():
        if isinstance(plain.get(key), list | tuple):
            check_limit(f"rows in {key}", len(plain[key]), limit)
    origin = origin_of("origin_deg", plain)
    in_degrees = {key: centre for key, centre in centres.items() if centre and plain.get(key)}
    for key, centre in in_degrees.items():
        origin = origin or centre
        if centre != origin:
            plain[key] = _reframed(key, plain[key], centre, origin)
    plain["users_origin_deg"] = origin if in_degrees else None
    if plain.get("users_m") is None and plain.get("tracks") is not None:
        plain["tracks"] = _checked("tracks", Tracks, plain["tracks"])
        plain["users_m"] = recorded_tracks(plain["tracks"], np.zeros(1))[0].tolist()
    return plain | read_maps(plain, origin)


def _reframed(key: str, given: Any, found: Origin, origin: Origin) -> list[Any]:
    """Users or tracks that were in degrees, about the scenario's origin and not their own."""
    rows = _checked(key, Tracks if key == "tracks" else Points, given)
    places_m = reframed(np.array(rows)[:, -2:], found, origin).tolist()
    return [(*row[:-2], *place_m) for row, place_m in zip(rows, places_m, strict=True)]


def origin_of(key: str, fields: Mapping[str, Any]) -> Origin | None:
    given = fields.get(key)
    if given is None:
        return None
    return _checked(key, Degrees, given.tolist() if isinstance(given, np.ndarray) else given)


def _checked(key: str, kind: Any, given: Any) -> Any:
    try:
        return _adapter(kind).validate_python(given)
    except pydantic.ValidationError as error:
        raise InputError(f"{key}{first_cause(error)}") from None


_adapter = functools.cache(pydantic.TypeAdapter)


def first_cause(error: pydantic.ValidationError) -> str:
    cause = error.errors()[0]
    parts = (part for part in cause["loc"] if part not in ("one", "each"))
    place = "".join(f"[{part}]" if isinstance(part, int) else part for part in parts)
    if cause["type"] == "missing":
        return f"{place} is missing"
    message = cause["msg"].replace("Input should", "must").replace("valid tuple", "list")
    message = message.replace("Tuple should", "must").replace(" after validation", "")
    return f"{place}: {message.partition(', unable')[0]}, got {excerpt(cause['input'])}"
