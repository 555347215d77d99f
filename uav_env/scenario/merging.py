"""Applying changes to a scenario's keys, and dropping those that depend on replaced users."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from uav_env.base.errors import InputError
from uav_env.city.footprints import Buildings, Zones
from uav_env.city.keys import is_from_a_map
from uav_env.readers import MAP_KEYS, TABLE_KEYS
from uav_env.scenario.fields import from_table_of, late_users_of, origin_of
from uav_env.scenario.misplaced import SITE_KEYS

_OF_A_TABLE = frozenset((*TABLE_KEYS, "user_names", "users_origin_deg", "data_bits"))


def merged(keys: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`keys` with `changes`. What came with the users goes when others take their place."""
    kept = {key: item for key, item in keys.items() if key not in changes}
    from_table = from_table_of(keys) - changes.keys()
    is_as_read = keys.keys() <= _OF_A_TABLE and not _names_table(keys)
    if is_as_read and isinstance(kept.get("data_bits"), list):
        from_table |= {"data_bits"}
    is_replaced = replaces_users(keys, changes)
    _check_origin_stays(keys, changes, is_replaced)
    if is_replaced:
        # Plain numbers count from the scenario's origin, but a table has a frame of its own.
        is_table = "users_origin_deg" in changes or _names_table(changes)
        gone = {"user_names", "late_users"}
        if is_table or "origin_deg" in changes:
            gone.add("users_origin_deg")
        if is_table and "origin_deg" in from_table and not _in_metres(keys):
            gone.add("origin_deg")
        if "data_bits" in from_table or kept.get("data_bits") is None:
            gone.add("data_bits")
        kept = {key: item for key, item in kept.items() if key not in gone}
        from_table -= gone
    elif "tracks" in changes:
        kept.pop("late_users", None)
    elif "data_bits" in changes and (late := late_users_of(kept)):
        kept["late_users"] = late.replace(data_bits=None)
    from_table |= from_table_of(changes)
    return {**kept, **changes, "from_table": sorted(from_table)}


def replaces_users(keys: Mapping[str, Any], changes: Mapping[str, Any]) -> bool:
    """Users who keep their places or their tracks are still the same users."""
    if all(changes.get(key) is None for key in TABLE_KEYS):
        return False
    if any(keys.get(key) is not None and key not in changes for key in TABLE_KEYS):
        return False
    if changes.get("users_origin_deg") is not None:  # the same metres may be other places
        return True
    if changes.get("tracks") is not None:
        return changes["tracks"] is not keys.get("tracks")
    return not is_same(changes["users_m"], keys.get("users_m"))


def is_same(places: Any, others: Any) -> bool:
    try:
        return bool(np.array_equal(places, others))
    except ValueError:  # rows of unequal length
        return False


def _check_origin_stays(
    keys: Mapping[str, Any], changes: Mapping[str, Any], users_are_replaced: bool
) -> None:
    """What is in degrees would move with it, and what is in metres by now would not."""
    if keys.get("origin_deg") is None:
        return
    # In a saved file, the users' origin still tells what origin_deg was before an edit.
    before = origin_of("users_origin_deg", keys) if "format" in keys else None
    before = before or origin_of("origin_deg", keys)
    after = origin_of("origin_deg", changes if "origin_deg" in changes else keys)
    if after == before:
        return
    kept = {key: item for key, item in keys.items() if key not in changes}
    left_behind = [key for key in MAP_KEYS if isinstance(kept.get(key), Buildings | Zones)]
    # A scenario that was built, or saved, no longer tells whether its sites were in degrees.
    listed = list | tuple if "format" in keys else tuple
    left_behind += [key for key in SITE_KEYS if isinstance(kept.get(key), listed)]
    users_are_on_earth = keys.get("users_origin_deg") is not None and not users_are_replaced
    if after is not None and users_are_on_earth:
        left_behind = _in_metres(kept)
    elif after is None:  # then it changes only if a new file brings another
        has_map = any(is_from_a_map(key, changes.get(key)) for key in MAP_KEYS)
        has_masts = isinstance(changes.get("stations"), str | os.PathLike)
        if users_are_on_earth or not (has_map or has_masts or _names_table(changes)):
            return
        left_behind = [key for key in _in_metres(kept) if key in (*MAP_KEYS, *SITE_KEYS)]
    for key in left_behind:
        raise InputError(
            f"origin_deg cannot change alone: {key} is in metres from the old origin {before}, "
            f"so give {key} again with it"
        )


def _in_metres(keys: Mapping[str, Any]) -> list[str]:
    """The keys, besides the users', that hold places about the origin."""
    placed = (*MAP_KEYS, "start_m", "end_m")
    sites = [key for key in SITE_KEYS if not isinstance(keys.get(key), str | os.PathLike | None)]
    return [key for key in placed if isinstance(keys.get(key), list | tuple)] + sites


def _names_table(keys: Mapping[str, Any]) -> bool:
    return any(isinstance(keys.get(key), str | os.PathLike) for key in TABLE_KEYS)
