"""From a table's columns to users or tracks in metres."""

import dataclasses
import re
from typing import Any

import numpy as np

from uav_env.arrays import Array
from uav_env.errors import InputError
from uav_env.readers.cells import Cell, Column, Grid, counts_up, numbers, readings, user_indices
from uav_env.readers.columns import ADVICE, Columns, find_columns
from uav_env.readers.geography import in_decimal_degrees, project
from uav_env.readers.headings import NAMING_ROLES, heading
from uav_env.readers.sizes import MAX_COORDINATE_M, MAX_USERS, check_limit
from uav_env.readers.times import seconds

_WITH_UNIT = re.compile(r"(.*\d) ?([a-zA-Z]{1,10})")


def interpret(grid: Grid, wanted: str | None = None) -> dict[str, list[Any]]:
    """The scenario key that a table gives: `users_m` or `tracks`, whichever is `wanted` or fits.

    With it comes `user_names`, if a column has them, and `users_origin_deg` if it is in degrees.
    """
    columns, named = find_columns(grid)
    time = _only(columns, "time")
    if time is not None and not named and wanted != "tracks":
        _check_unnamed_tracks(columns)
    if wanted == "tracks" or (time is not None and _users_return(columns, time[0])):
        if wanted == "users_m":
            raise InputError("it holds tracks, so give it as tracks and not as users_m")
        return _tracks(columns, grid.separator)
    for found, column in columns:
        if found.role in ("user", "id") and (index := _first_repeat(column)) is not None:
            raise column.error(index, "as in an earlier row: tracks need a column named time")
        if found.role == "step" and time is None and _has_several_each(column, columns):
            raise InputError(
                f"{column.name} seems to count the steps of tracks: "
                "give the columns time, user, x and y, or remove it"
            )
    first_rows = np.arange(len(columns[0][1].cells))
    check_limit("users", len(first_rows), MAX_USERS)
    users_m, frame = _places_m(columns, first_rows, grid.separator)
    return {"users_m": users_m.tolist()} | frame | _names(columns, first_rows)


def _tracks(columns: Columns, separator: str | None) -> dict[str, list[Any]]:
    time, candidates = _only(columns, "time"), _user_columns(columns)
    if time is None or not candidates:
        lacking = "time" if time is None else "user"
        raise InputError(
            f"tracks need the columns time, user, x and y, and none is named {lacking}"
        )
    users = user_indices(candidates[0])
    check_limit("users", users.max() + 1, MAX_USERS)
    for other in candidates[1:]:
        pairs = np.stack([users, user_indices(other)], axis=1)
        if not len(np.unique(pairs, axis=0)) == pairs[:, 0].max() + 1 == pairs[:, 1].max() + 1:
            raise InputError(
                f"{candidates[0].name} and {other.name} could each tell the user: "
                "name the right one user, and only it"
            )
    column, unit_s = time
    times_s = seconds(_dated(column, columns), unit_s, separator)
    order = np.lexsort((times_s, users))
    same_user = np.diff(users[order]) == 0
    if (twice := same_user & (np.diff(times_s[order]) == 0)).any():
        earlier, later = order[twice.argmax() :][:2]
        raise column.error(
            later, f"as in {column.row_word} {column.row_numbers[earlier]} of the same user"
        )
    first_rows = order[np.append(True, ~same_user)]
    places_m, frame = _places_m(columns, first_rows, separator)
    tracks = list(zip(times_s.tolist(), users.tolist(), *places_m.T.tolist(), strict=True))
    return {"tracks": tracks} | frame | _names(columns, first_rows)


def _names(columns: Columns, first_rows: Array) -> dict[str, list[Any]]:
    """From the first column that tells most of the users apart, with words before numbers."""
    spelt = [
        [_spelt(column.cells[row]) for row in first_rows.tolist()]
        for role in NAMING_ROLES
        for found, column in columns
        if found.role == role
    ]

    def merit(names: list[str]) -> tuple[bool, bool]:
        distinct = set(names) - {""}
        return 2 * len(distinct) > len(names), not all(map(str.isdecimal, distinct))

    names = max(spelt, key=merit, default=[])
    is_news = merit(names)[0] and names != list(map(str, range(len(names))))
    return {"user_names": names} if is_news else {}


def _spelt(cell: Cell) -> str:
    """A workbook gives the id 7 as 7.0, and an empty cell may come as NaN."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else str(cell) * (cell == cell)
    return str(cell)


def _places_m(
    columns: Columns, first_rows: Array, separator: str | None
) -> tuple[Array, dict[str, list[Any]]]:
    x, y, longitude, latitude = (
        _only(columns, role) for role in ("x", "y", "longitude", "latitude")
    )
    if not (longitude and latitude):
        if not (x and y):
            raise InputError(f"it has no pair of coordinates: {ADVICE}")
        _check_unit_columns(columns, x[1])
        return _plane_m([x[0], y[0]], [x[1], y[1]], separator), {}
    angles = [in_decimal_degrees(longitude[0], "EW"), in_decimal_degrees(latitude[0], "NS")]
    degrees = numbers(angles, separator, small=True)
    projected_m, origin = project(degrees, first_rows, longitude[0], latitude[0])
    if not (x and y) or np.allclose(numbers([x[0], y[0]], separator, small=True), degrees):
        return projected_m, {"users_origin_deg": list(origin)}
    # Both pairs are given. x and y are the user's own frame, if they are true to scale.
    places_m = _plane_m([x[0], y[0]], [x[1], y[1]], separator)
    spans_m = [np.linalg.norm(each - each[0], axis=1) for each in (places_m, projected_m)]
    if not np.allclose(spans_m[0], spans_m[1], rtol=0.005, atol=2):
        raise InputError(
            f"{x[0].name}, {y[0].name} and {latitude[0].name}, {longitude[0].name} "
            "give different distances: keep one pair"
        )
    return places_m, {}


def _plane_m(pair: list[Column], units_m: list[float | None], separator: str | None) -> Array:
    if None in units_m and set(units_m) - {None, 1.0}:
        raise InputError(f"only one of {pair[0].name} and {pair[1].name} has a unit: give both one")
    places = numbers(pair, separator)
    scale = np.array([unit_m or 1.0 for unit_m in units_m])
    for index, axis in np.argwhere(abs(places) > MAX_COORDINATE_M / scale)[:1]:
        raise pair[axis].error(index, f"past the limit of {MAX_COORDINATE_M / 1000:,.0f} km")
    # Maps export degrees as X and Y, and real users do not all stand within a metre.
    if units_m == [None, None] and 0 < np.ptp(places, axis=0).max() < 1 < abs(places).max() <= 180:
        raise pair[0].error(
            0, "and all places look like degrees: name the columns lon and lat, or x_m and y_m"
        )
    # Rounding takes off the product's last-digit error: 1.13 km is 1130 m.
    return np.where(scale == 1, places, (places * scale).round(7))


def _only(columns: Columns, role: str) -> tuple[Column, float | None] | None:
    """The column with a role, and its unit."""
    matches = [(column, found.unit) for found, column in columns if found.role == role]
    if len(matches) > 1:
        raise InputError(
            f"the columns {matches[0][0].name} and {matches[1][0].name} could each be {role}: "
            "keep one"
        )
    return _with_unit_from_cells(*matches[0], role) if matches else None


def _with_unit_from_cells(
    column: Column, unit: float | None, role: str
) -> tuple[Column, float | None]:
    """Cells such as "12 km" as numbers, if all have one unit and the heading has no other."""
    first = _WITH_UNIT.fullmatch(str(column.cells[0]))
    found = heading(f"{role} {first[2]}") if first and role in ("x", "y", "time") else None
    if not (first and found and found.unit and unit in (None, found.unit)):
        return column, unit
    cells = []
    for index, cell in enumerate(column.cells):
        if not (parts := _WITH_UNIT.fullmatch(str(cell))) or parts[2] != first[2]:
            raise column.error(index, f"but the first row is in {first[2]}")
        cells.append(parts[1])
    return dataclasses.replace(column, cells=cells), found.unit


def _check_unit_columns(columns: Columns, unit_m: float | None) -> None:
    """A column of units is not applied, since it may be another column's. It must not disagree."""
    for column in [column for found, column in columns if found.role == "unit" and not unit_m]:
        for cell in dict.fromkeys(column.cells):
            if (found := heading(f"x {cell}")) and found.unit not in (None, 1.0):
                cause = "but x and y have no unit: give them one, as in x_km,y_km or x_m,y_m"
                raise column.error(column.cells.index(cell), cause)


def _user_columns(columns: Columns) -> list[Column]:
    """The columns that may tell the user. An id or a name counts if none is named user."""
    plain = [column for _, column in columns if column.name.lower() == "user"]
    named = [column for found, column in columns if found.role == "user"]
    return plain or named or [column for found, column in columns if found.role in ("id", "name")]


def _users_return(columns: Columns, time: Column) -> bool:
    """Whether a table with times follows users, or only notes when each was seen."""
    candidates = _user_columns(columns)
    if not candidates and len(set(time.cells)) > 1:
        raise InputError(
            f"it has a column {time.name} but none named user, so its rows may be one user's "
            f"track or many users: add a user column, or remove {time.name}"
        )
    for column in candidates:
        # Two sites may share a name by chance, but in tracks most rows are of a known user.
        if column.name.lower() == "name" and 2 / 3 <= len(set(column.cells)) / len(time.cells) < 1:
            raise column.error(
                _first_repeat(column) or 0,
                f"as in an earlier row: for tracks call that column user, else remove {time.name}",
            )
    return any(len(set(column.cells)) < len(column.cells) for column in candidates)


def _has_several_each(steps: Column, columns: Columns) -> bool:
    """Whether several steps have several rows, and no column shows those to be distinct users."""
    if any(_first_repeat(column) is None for column in _user_columns(columns)):
        return False
    return 1 < len(set(steps.cells)) < len(steps.cells)


def _first_repeat(column: Column) -> int | None:
    seen = set()
    for index, cell in enumerate(column.cells):
        if cell in seen and cell != "":
            return index
        seen.add(cell)
    return None


def _check_unnamed_tracks(columns: Columns) -> None:
    """Four unnamed columns are tracks if the second is plainly users and the first is no index."""
    (_, time), (_, user), *_ = columns
    is_users = _first_repeat(user) is not None and (
        counts_up(user.cells) or not any(map(readings, set(user.cells)))
    )
    if not is_users or (_first_repeat(time) is None and counts_up(time.cells)):
        raise InputError(
            f"row {time.row_numbers[0]}: it has 4 unnamed columns that are not plainly "
            f"time, user, x and y: {ADVICE}"
        )


def _dated(time: Column, columns: Columns) -> Column:
    """Times of day with their dates in front, if those are in a column apart and differ."""
    date = _only(columns, "date")
    if date is None or len(set(date[0].cells)) == 1 or readings(time.cells[0]):
        return time
    cells = [
        clock if "-" in str(clock)[:5] else f"{str(day).removesuffix(' 00:00:00')} {clock}"
        for day, clock in zip(date[0].cells, time.cells, strict=True)
    ]
    return dataclasses.replace(time, cells=cells)
