"""From a table's coordinates to metres."""

import contextlib
import re
from typing import NamedTuple

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError
from uav_env.base.sizes import MAX_COORDINATE_M
from uav_env.readers import geography
from uav_env.readers.cells import Column, cell_error, finite_numbers, likeliest_numbers, refuse
from uav_env.readers.columns import WITH_UNIT, Table
from uav_env.readers.geography import MAX_RADIUS_M, Origin, to_metres
from uav_env.readers.header import NAME_THEM
from uav_env.readers.headings import COORDINATES, heading
from uav_env.readers.options import UNITS_M

MIN_SPREAD_M = 10  # no UAV has to move for users who are all this close
ROUNDING_M = 2  # by which whole metres and degrees with five decimals may differ
SCALE_ERROR = 0.005  # of metres that were worked out from degrees on a round Earth
WIDEST_DEG = 4  # a wider table in degrees would be past the limit of the projection
_PART = r"(\d{1,3}(?:[.,]\d{1,20})?)"
_ANGLE = re.compile(  # 46.52 N, -6.62°, or N 46°31'27.5"
    rf"([-+NSEW]?) ?{_PART}(?: ?([°º])(?: ?{_PART} ?['\u2032\u2019]"
    rf"(?: ?{_PART} ?(?:''|[\"\u2033\u201d]))?)?)? ?([NSEW]?)",
    re.ASCII,
)


class Places(NamedTuple):
    """A table's places in metres, and where they came from."""

    metres: Array
    origin: Origin | None  # if they were on the Earth
    columns: str  # as the summary names them
    doubt: str | None = None


def as_written(table: Table) -> tuple[Array, bool]:
    """The coordinates as the table has them, and whether they are longitude and latitude."""
    pair, is_degrees = _main_pair(table)
    if is_degrees or table.options.epsg == 4326:
        return rough_numbers(table), is_degrees
    return table.numbers(*(_without_units(table, column) for column in pair)), False


def rough_numbers(table: Table, pair: list[Column] | None = None) -> Array:
    """The numbers of a pair, or the main one, with no care for whether 1.234 may be thousands."""
    columns = [_without_units(table, column) for column in pair or _main_pair(table)[0]]
    return np.stack([finite_numbers(column, table.options.decimal) for column in columns], axis=1)


def is_readable(table: Table) -> Array:
    """Whether each row has coordinates: numbers, angles, or numbers with a unit."""
    is_good = np.ones(len(table), bool)
    for column in table.all(*(("x", "y") if _prefers_plane(table) else COORDINATES)):
        is_filled = np.isfinite(likeliest_numbers(column))
        for row in np.flatnonzero(~is_filled):
            if table.role_of(column.name) in ("x", "y"):
                split = WITH_UNIT.match(str(column.iloc[row]))
                is_filled[row] = bool(split and heading(f"x {split[2]}"))
            else:
                is_filled[row] = bool(_ANGLE.fullmatch(str(column.iloc[row])))
        is_good &= is_filled
    return is_good


def places_of(table: Table, first_rows: Array) -> Places:
    """Each row's place in metres. `first_rows` are those where the users begin."""
    plane = _pair(table, "x", "y")
    for option in ("epsg", "unit"):
        if getattr(table.options, option) and not plane:
            raise InputError(f"--{option} needs x and y columns: name them with --x and --y")
    if table.options.epsg:
        system = f"EPSG:{table.options.epsg}"
        return _projected(_from_system(table, plane), first_rows, plane, system)
    pair, is_degrees = _main_pair(table)
    if not is_degrees:
        planar = _on_plane(table, plane)
        with contextlib.suppress(InputError):  # x and y were asked for, whatever the degrees are
            if angles := _pair(table, "longitude", "latitude"):
                planar = _aligned(planar, rough_numbers(table, angles), may_move=False) or planar
        return planar
    degrees = rough_numbers(table)
    on_earth = _projected(degrees, first_rows, pair, "degrees")
    if not plane or np.allclose(rough_numbers(table, plane), degrees):
        return on_earth
    return _reconciled(_on_plane(table, plane), on_earth, degrees, plane + pair)


def in_degrees(table: Table) -> tuple[Array, str] | None:
    """Each row's longitude and latitude, however far apart, and their columns. None for metres."""
    pair, is_degrees = _main_pair(table)
    if table.options.epsg:
        return _from_system(table, pair), f"{_pair_name(pair)} (EPSG:{table.options.epsg})"
    if not is_degrees:
        return None
    degrees = rough_numbers(table)
    _check_degrees(degrees, pair)
    return degrees, f"{_pair_name(pair)} (degrees)"


def origin_of_x_and_y(table: Table, degrees: Array) -> Origin | None:
    """The origin about which a table's degrees come to its x and y, if it has those too."""
    with contextlib.suppress(InputError):  # the degrees are enough, whatever x and y are
        if (plane := _pair(table, "x", "y")) and not table.options.epsg:
            aligned = _aligned(_on_plane(table, plane), degrees, may_move=True)
            return aligned.origin if aligned else None
    return None


def _pair(table: Table, *roles: str) -> list[Column]:
    found = [column for role in roles if (column := table.only(role)) is not None]
    return found if len(found) == 2 else []


def _prefers_plane(table: Table) -> bool:
    return bool(table.options.x or table.options.epsg or table.options.unit)


def _main_pair(table: Table) -> tuple[list[Column], bool]:
    """The columns of the places, and whether they are longitude and latitude."""
    plane = _pair(table, "x", "y")
    if not (plane and _prefers_plane(table)) and (angles := _pair(table, "longitude", "latitude")):
        return angles, True
    if not plane:
        raise InputError(f"it has no pair of coordinates: {NAME_THEM}")
    return plane, False


def _pair_name(pair: list[Column]) -> str:
    return f"{pair[0].name} and {pair[1].name}"


def _without_units(table: Table, column: Column) -> Column:
    """The column without its units, or with minutes, seconds and hemispheres worked in."""
    hemispheres = {"longitude": "EW", "latitude": "NS"}.get(table.roles[column.name].role)
    if hemispheres is None:
        return table.with_unit(column)[0]
    column = column.copy()
    for index, cell in enumerate(column.tolist()):
        angle = _ANGLE.fullmatch(cell) if isinstance(cell, str) else None
        if not angle or not (angle[1].isalpha() or angle[3] or angle[6]):
            continue
        texts = (text or "0" for text in angle.group(2, 4, 5))
        degrees, minutes, seconds = (float(text.replace(",", ".")) for text in texts)
        sign = angle[1] + angle[6]
        if sign not in ("", "+", "-", *hemispheres) or max(minutes, seconds) > 60:
            cause = f"which is not degrees {' or '.join(hemispheres)}"
            raise cell_error(column, index, f"{cause}: name the columns with --lon and --lat")
        degrees = degrees + minutes / 60 + seconds / 3600
        column.iat[index] = -degrees if sign in ("-", hemispheres[1]) else degrees
    return column


def _check_degrees(degrees: Array, pair: list[Column]) -> None:
    for column, angles, (low, high) in zip(pair, degrees.T, [(-180, 360), (-90, 90)], strict=True):
        refuse(
            column,
            (angles < low) | (angles > high),
            f"which is not from {low} to {high} degrees: name the columns with --lon and --lat, "
            "or --x, --y and --epsg; or leave the row out with --box",
        )


def _projected(degrees: Array, first_rows: Array, pair: list[Column], system: str) -> Places:
    """About the mean of the users' first places, so that users and their tracks share a frame."""
    _check_degrees(degrees, pair)
    origin = geography.centre_of(degrees[first_rows])
    metres, distance_m = to_metres(degrees, origin)
    if distance_m.max() > MAX_RADIUS_M:
        far = int(distance_m.argmax())
        cause = (
            f"which is {distance_m[far] / 1000:,.0f} km from the users' centre, and the limit is "
            f"{MAX_RADIUS_M // 1000} km: select a smaller area with --box"
        )
        raise cell_error(pair[0], far, cause)
    return Places(metres, origin, f"{_pair_name(pair)} ({system})", _doubt_if_crowded(metres))


def _from_system(table: Table, plane: list[Column]) -> Array:
    places = as_written(table)[0]
    try:
        crs = geography.coordinate_system(table.options.epsg)
    except InputError as error:
        raise InputError(f"--epsg {error}") from None
    if (unit_m := _units_m(table, plane)[0]) and crs.is_projected:
        # The heading's ft may be the system's survey foot, two millionths longer.
        ratio = unit_m / crs.axis_info[0].unit_conversion_factor
        if abs(ratio - 1) > 1e-5:
            places = places * ratio
    try:
        return geography.in_degrees(places, crs)
    except geography.MisplacedError as error:
        raise cell_error(plane[0], error.row, f"and {error}; see --epsg, --x and --y") from None


def _reconciled(planar: Places, on_earth: Places, degrees: Array, columns: list[Column]) -> Places:
    """Places that a map lines up with, in the frame of the table's x and y if that can be."""
    if aligned := _aligned(planar, degrees, may_move=True):
        return aligned
    spans_m = [np.linalg.norm(it.metres - it.metres[0], axis=1) for it in (planar, on_earth)]
    is_to_scale = np.allclose(spans_m[0], spans_m[1], rtol=SCALE_ERROR, atol=ROUNDING_M)
    if is_to_scale and _is_far_from_0(planar):  # a national grid, or UTM
        doubt = (
            f"{planar.columns} are too far from 0 to be kept, so the degrees are used instead, "
            "with (0, 0) at the users' centre"
        )
        return on_earth._replace(doubt=doubt)
    problem = "differ by rotation or reflection" if is_to_scale else "give different distances"
    x, y, longitude, latitude = (column.name for column in columns)
    raise InputError(
        f"the pairs ({x}, {y}) and ({longitude}, {latitude}) {problem}: choose one, with "
        f"--lon {longitude} --lat {latitude}, or with --x {x} --y {y}"
    )


def _aligned(planar: Places, degrees: Array, may_move: bool) -> Places | None:
    """With the origin about which the degrees come to these places, if there is one."""
    if _is_far_from_0(planar):
        return None
    origin = geography.origin_of_plane(planar.metres, degrees)
    metres = to_metres(degrees, origin)[0]
    miss_m = np.linalg.norm(metres - planar.metres, axis=1).max()
    if miss_m <= ROUNDING_M:
        return planar._replace(origin=origin)
    if may_move and miss_m <= ROUNDING_M + SCALE_ERROR * np.ptp(metres, axis=0).max():
        return Places(metres, origin, f"its degrees, in the frame of {planar.columns}")
    return None


def _is_far_from_0(places: Places) -> bool:
    return bool(np.linalg.norm(places.metres, axis=1).max() > MAX_RADIUS_M)


def _units_m(table: Table, pair: list[Column]) -> list[float | None]:
    if unit := table.options.unit:
        return [UNITS_M[unit] if isinstance(unit, str) else unit] * 2
    units_m = [table.with_unit(column)[1] for column in pair]
    if None in units_m and set(units_m) - {None, 1.0}:
        raise InputError(f"only one of {_pair_name(pair)} has a unit: give both one, or --unit")
    # A column of units is not applied, since it may be another column's. It must not disagree.
    for column in [] if units_m[0] else table.all("unit"):
        for cell in column.unique():
            if (found := heading(f"x {cell}")) and found.unit not in (None, 1.0):
                cause = "but x and y have no unit: give them one, as in x_km,y_km or --unit km"
                refuse(column, column == cell, cause)
    return units_m


def _on_plane(table: Table, pair: list[Column]) -> Places:
    units_m = _units_m(table, pair)
    places = table.numbers(*(_without_units(table, column) for column in pair))
    scale = np.array([unit_m or 1.0 for unit_m in units_m])
    for column, is_far in zip(pair, (abs(places) > MAX_COORDINATE_M / scale).T, strict=True):
        cause = f"beyond the limit of {MAX_COORDINATE_M / 1000:,.0f} km: see --unit and --box"
        refuse(column, is_far, cause)
    # Rounding takes off the product's last-digit error: 1.13 km is 1130 m.
    metres = np.where(scale == 1, places, (places * scale).round(7))
    advice = ": if the positions are not in metres, use uav-bench import, and give --unit"
    doubt = _doubt_if_crowded(metres, advice)
    if units_m == [None, None] and _look_like_degrees(places):
        east, north = ("N", "N") if table.is_assumed else (pair[0].name, pair[1].name)
        advice = f"give --lon {east} --lat {north}, or --unit m if they are metres"
        if np.ptp(places, axis=0).max() < WIDEST_DEG:
            raise cell_error(pair[0], 0, f"and all positions look like degrees: {advice}")
        doubt = (
            "its positions look like degrees, but are read as metres: "
            f"use uav-bench import, and {advice}"
        )
    unit = "m" if scale[0] == 1 else f"units of {scale[0]:g} m"
    if table.is_assumed:
        unit += ", no header"
    return Places(metres, None, f"{_pair_name(pair)} ({unit})", doubt)


def _look_like_degrees(places: Array) -> bool:
    """Maps export degrees as X and Y: a small patch away from 0, or a wider one in fine digits."""
    span, reach = np.ptp(places, axis=0).max(), abs(places).max(axis=0)
    if not (span > 0 and 1 < reach.max() <= 180):
        return False
    is_fine = (places != places.round(2)).mean() > 0.5
    return bool(span < 1 or (is_fine and 3 * span < reach.max() and reach.min() <= 90))


def _doubt_if_crowded(metres: Array, advice: str = "") -> str | None:
    span_m = np.ptp(metres, axis=0).max()
    if len(metres) == 1 or span_m >= MIN_SPREAD_M:
        return None
    return f"all users lie within {max(1, np.ceil(span_m)):.0f} m{advice}"
