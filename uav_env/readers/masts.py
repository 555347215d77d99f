"""A table of masts, row by row. `scenario.masts` makes stations of the rows near the users."""

import collections
import functools
import os
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError, counted
from uav_env.base.files import PathLike, file_digest
from uav_env.base.sizes import MAX_FILE_BYTES, MAX_MAST_ROWS, check_limit
from uav_env.readers import places
from uav_env.readers.cells import Grid
from uav_env.readers.columns import Table, batches, joined
from uav_env.readers.geography import Origin
from uav_env.readers.headings import COORDINATES
from uav_env.readers.mast_columns import FIELDS, is_blank, lists_cells, read_role, site_numbers
from uav_env.readers.mast_headings import hints_at
from uav_env.readers.matrices import is_named_for_users
from uav_env.readers.options import TableOptions
from uav_env.readers.sources import content_of
from uav_env.readers.text import read_bytes

_HEAD_THEM = "head the columns lon and lat for degrees, or x_m and y_m for metres"
_ADVICE = {  # in place of an option of `uav-bench import`, as those apply only to users
    "skip-bad-rows": "correct the row, or delete it",
    "skip-rows": "put a header in the first row",
    "decimal": "write it without a thousands mark, and with more or fewer than three decimals",
    "table": "save the masts in a file of their own",
}


@dataclass(frozen=True, eq=False)
class MastRows:
    """The rows that have a place. Several may be of one mast."""

    places: Array  # (rows, 2), in metres or in degrees
    is_degrees: bool
    origin: Origin | None  # of its x and y, if it has those as well as degrees
    fields: dict[str, Array]  # those of a station that it has columns for; NaN if blank
    sites: Array  # (rows,): the same number where rows name the same site, or -1
    columns: str  # as the summary names them
    remarks: tuple[str, ...]


def read_masts(path: PathLike) -> MastRows:
    """Read a table in any of the formats of a table of users."""
    if Path(path).is_file():
        return _read_once(os.fspath(path), file_digest(path))
    return _read(path)  # a pipe, which a digest would empty


@functools.lru_cache(4)
def _read_once(path: str, digest: str) -> MastRows:
    """Once for each content, as every case of a comparison asks, and a register is long."""
    return _read(path)


def _read(path: PathLike) -> MastRows:
    try:
        return _interpret(_table(path))
    except InputError as error:
        raise InputError(_reworded(str(error))) from None


def _table(path: PathLike) -> Table:
    grid = content_of(path, TableOptions(), read_bytes(path, MAX_FILE_BYTES))
    if not isinstance(grid, Grid):
        raise InputError("stations must be a table or GeoJSON points, not a file of keys")
    if is_named_for_users(grid.title):
        raise InputError(f"it holds the matrix {grid.title}: {_ADVICE['table']}")
    held, count = [], 0
    for table in batches(grid, TableOptions(), collections.Counter()):
        count += len(table)
        check_limit("rows of masts", count, MAX_MAST_ROWS)
        held.append(table)
    if not held:
        raise InputError("it has no masts: there is no row of data")
    if held[0].is_assumed and held[0].all("time"):  # as four columns of users would be tracks
        raise InputError(f"{held[0].cells.index[0]}: it has 4 unnamed columns: {_HEAD_THEM}")
    return joined(held)


def _interpret(table: Table) -> MastRows:
    has_place = ~np.all([is_blank(column) for column in table.all(*COORDINATES)], axis=0)
    if not has_place.any():
        raise InputError("it has no masts: no row has a position")
    remarks, fields, sources = [], {}, ""
    if missing := int((~has_place).sum()):
        remarks.append(f"left out {counted(missing, 'row')} with no position")
    for role, field in FIELDS.items():
        values, heading = read_role(table, role)
        if heading is not None:
            fields[field] = values[has_place]
            sources += f"; {field} from {heading}"
            continue
        for name in table.cells:
            if hints_at(role, name) and not is_blank(table.cells[name]).all():
                remarks.append(f"the column {name} is not used: if it is {field}, rename it so")
    if lists_cells(table):
        remarks.append(
            "its rows are cells, whose positions are estimates. Only those of an LTE base station "
            "can be joined by their numbers, and all operators and bands share the users' band: "
            "keep one operator's LTE rows to avoid too much interference"
        )
    table = table.rows(has_place)
    if found := places.in_degrees(table):
        points, columns = found
        origin = places.origin_of_x_and_y(table, points)
    else:
        points, origin, columns, doubt = places.places_of(table, np.arange(len(table)))
        if doubt and "degrees" in doubt:
            remarks.append(f"its positions look like degrees, but are read as metres: {_HEAD_THEM}")
    sites = site_numbers(table)
    return MastRows(points, bool(found), origin, fields, sites, columns + sources, tuple(remarks))


def _reworded(message: str) -> str:
    """The table reader's message, with advice that works for masts."""
    message = message.replace("users must be", "masts must be").replace("not a user", "not a mast")
    message = message.replace(" or (time, user, x, y)", "")
    if option := re.search(r" --([a-z-]+)", message):
        cause = message[: option.start() + 1].rpartition(": ")[0]
        return f"{cause}: {_ADVICE.get(option[1], _HEAD_THEM)}"
    return message
