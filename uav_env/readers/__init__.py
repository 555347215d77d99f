"""Reading users' files: documents (JSON, TOML) and tables of users or tracks.

`sources` makes a `Grid` of cells of each kind of table file, and all grids are then read alike:
`header` and `columns` find the columns, `motion` distinguishes tracks from static users where the
headings do not, and `tables` turns the columns into users or tracks in metres.
For an import, `options` holds what the user says, `multi_file` joins files, and `selection` keeps
rows. `masts` reads a table of ground stations from the same columns.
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
FILE_KEYS = (*TABLE_KEYS, *MAP_KEYS, "stations")  # all whose value may be a path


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
    for key in FILE_KEYS:
        if isinstance(content.get(key), str):
            file = Path(path).parent / content[key]
            # A map's name with no suffix and no file is that of a generated city.
            if key not in MAP_KEYS or file.suffix or file.is_file():
                content[key] = file
    return content


def read_table(path: PathLike, key: str) -> list[Any]:
    """Read the users' positions, or their tracks, from a table.

    The table may be delimited text such as CSV, an Excel workbook, a `.npy` or `.mat` file, JSON
    or GeoJSON. Columns are recognised by their headings, such as `x_m` and `y_m`, `lon` and `lat`,
    `time` and `user`. The manual's page "Input files and limits" lists the accepted forms,
    under "Table formats".

    This function returns only the rows. To keep the table's names, data demands and geographic
    origin as well, use `Scenario.load`.

    Args:
        path: The file to read.
        key: `"users_m"` for a table of static users, or `"tracks"` for recorded tracks.

    Returns:
        For `"users_m"`, a list with one `[x, y]` per user, in metres. For `"tracks"`, a list of
            `(time, user, x, y)` rows, in seconds and metres, with the users numbered from 0.
            Degrees are converted to metres east and north of the users' centre.

    Raises:
        InputError: If the file cannot be read, is ambiguous, or does not hold what `key` asks for.
    """
    return read_table_fields(path, key)[key]


def read_table_fields(path: PathLike, key: str) -> dict[str, list[Any]]:
    """The rows of `read_table` under their key, and any other keys that the table gives."""
    content = read_as_it_is(path, key)
    if not isinstance(content, TableKeys):
        raise InputError(f"{path}: {key} must be a table or GeoJSON, not a scenario file")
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
                raise InputError(f"{error} (these are options of uav-bench import)") from None
            if str(error).startswith(("too many bytes", "too many lines", "too many cells")):
                raise InputError(f"{error}; uav-bench import can read larger text files") from None
            raise
