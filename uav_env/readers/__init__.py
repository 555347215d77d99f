"""Reading users' files: documents (JSON, TOML) and tables of users or tracks.

`sources` makes a `Grid` of cells of each kind of table file, and all grids are then read alike:
`header` and `columns` find the columns, `motion` distinguishes tracks from still users where the
headings do not, and `tables` turns the columns into users or tracks in metres.
For an import, `options` holds what the user says, `parts` joins files, and `selection` keeps rows.
"""

import collections
import re
from pathlib import Path
from typing import Any

from uav_env.base.errors import InputError, naming
from uav_env.base.files import PathLike
from uav_env.base.sizes import MAX_FILE_BYTES, MAX_USERS
from uav_env.readers.cells import Grid
from uav_env.readers.columns import batches, read_all
from uav_env.readers.documents import as_keys, check_format, parse_json, parse_toml
from uav_env.readers.multi_file import resolved_batches
from uav_env.readers.options import TableOptions
from uav_env.readers.sources import content_of
from uav_env.readers.tables import TableKeys, interpret
from uav_env.readers.text import decode, read_bytes

__all__ = ["TABLE_KEYS", "check_format", "read_document", "read_scenario_fields", "read_table"]

TABLE_KEYS = ("users_m", "tracks")  # the scenario keys whose value may be the path of a table
MAP_KEYS = ("buildings", "no_fly_m")  # and those whose value may be the path of a map


def read_document(path: PathLike, max_bytes: int = MAX_FILE_BYTES) -> dict[str, Any]:
    """The keys of a JSON or TOML file."""
    with naming(path):
        text = decode(read_bytes(path, max_bytes))
        is_toml = Path(path).suffix.lower() == ".toml"
        return parse_toml(text) if is_toml else as_keys(parse_json(text, max_bytes))


def read_scenario_fields(path: PathLike) -> dict[str, Any]:
    """The scenario keys that a scenario file, or a table of users or tracks, gives."""
    content = read_as_it_is(path)
    if isinstance(content, TableKeys):
        return content.logged_keys(path)
    if {"scenario", "positions_m"} <= content.keys():
        raise InputError(f"{path}: it is a plan, not a scenario")
    for key in (*TABLE_KEYS, *MAP_KEYS):
        if isinstance(content.get(key), str):
            file = Path(path).parent / content[key]
            # A map's name with no suffix and no file is that of a generated city.
            if key in TABLE_KEYS or file.suffix or file.is_file():
                content[key] = file
    return content


def read_table(path: PathLike, key: str) -> list[Any]:
    """The rows that a table gives for one of `TABLE_KEYS`.

    Text has cells between commas, semicolons, tabs, bars or spaces, in UTF-8, UTF-16, UTF-32 or a
    Windows code page. Titles, blank rows and comments (#, %, //) are skipped. Of a workbook, the
    one sheet that holds numbers is read, with hidden rows, and formulas as their stored results.
    A .npy file has a matrix or named fields. A MAT-file has one matrix, or one named users or
    tracks, or vectors named like columns; they may be fields, as in site.users or users(k).x.
    A matrix with two rows and five or more columns has a column per user. JSON is a list of rows
    or of objects, and GeoJSON has points.

    Headings come in any case and order, such as:

        x, y: X, x (m), x_km, pos_x, Site X, Easting, E; in m, km, cm, mm, ft or mi.
        degrees: lat, Latitude (°N), stop_lon, lng; as -6.62, 6.62° W or 6°37'12"W.
        time: t, time_ms, timestamp, or date and time; in s, ms, us, ns, min or h.
        user: user, UE, node_id, vehicle_id; failing those, id or name.
        data: data_bits, Data (Mbit), data_bytes, data (MB); in bit or B, with k, M, G, T or Ki, Mi.
        names: name, label, site_id or the user column: the first that tells most users apart,
            with words before numbers.
    """
    return read_table_fields(path, key)[key]


def read_table_fields(path: PathLike, key: str) -> dict[str, list[Any]]:
    """The rows of `read_table` under their key, and any other keys that the table gives."""
    content = read_as_it_is(path, key)
    if not isinstance(content, TableKeys):
        raise InputError(f"{path}: {key} must be a table or GeoJSON, not a file of keys")
    return content.logged_keys(path)


def read_as_it_is(
    path: PathLike, wanted: str | None = None, max_users: int = MAX_USERS
) -> TableKeys | dict[str, Any]:
    """What a table gives without any option, or the keys of a document."""
    with naming(path):
        try:
            grid = content_of(path, TableOptions(), read_bytes(path, MAX_FILE_BYTES))
            if not isinstance(grid, Grid):
                return grid
            tables = resolved_batches(batches(grid, TableOptions(), collections.Counter()))
            return interpret(read_all(tables, max_users), wanted, max_users)
        except InputError as error:
            if re.search(r" --[a-z]", str(error)):
                raise InputError(f"{error} (options of uav-bench import)") from None
            if str(error).startswith(("too many bytes", "too many lines", "too many cells")):
                raise InputError(f"{error}; uav-bench import streams a larger text table") from None
            raise
