"""NumPy and MATLAB arrays. Nothing in them is ever unpickled or run."""

import io
import os
import subprocess
import sys
import warnings
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TypeAlias

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError, excerpt, unknown
from uav_env.base.sizes import MAX_FILE_BYTES, MAX_TRACK_ROWS, check_limit
from uav_env.readers.cells import Grid, Row, as_cell
from uav_env.readers.header import NOT_PLAIN_METRES
from uav_env.readers.headings import is_header, meanings
from uav_env.readers.mast_headings import mast_heading
from uav_env.readers.options import TableOptions

MAX_COLUMNS = 1000
TABLE_NAMES = ("users", "users_m", "tracks")
_Table: TypeAlias = Array | dict[str, Array]  # a matrix, or columns by their names
_COMPRESSED = 15  # the type of a MAT-file's element that zlib has packed
_ADVICE = "save a matrix named users or tracks, or use writetable for a CSV file"


def read_npy(data: bytes) -> Grid:
    """The cells of a plain array, or of a structured one with its fields as the header."""
    file = io.BytesIO(data)
    try:
        with warnings.catch_warnings(action="ignore"):
            array = np.load(file, allow_pickle=False)
    except Exception:  # the header is Python source, which can fail in many ways
        array = None
    if array is None or file.read(1):
        raise InputError("the array is damaged, or holds pickled objects, which could run code")
    if array.ndim > 2 or not array.nbytes:
        raise InputError(f"the array has shape {array.shape}, but a table has rows and columns")
    if array.dtype.names:
        return _grid({name: array.ravel()[name] for name in array.dtype.names})
    return _grid(np.atleast_2d(array))


def read_mat(data: bytes, options: TableOptions) -> Grid:
    """The cells of a MAT-file's one matrix, or of vectors whose names make a header."""
    if data.startswith(b"MATLAB 7.3") or data[126:128] not in (b"IM", b"MI"):
        raise InputError("it is a v7.3 (HDF5) file, or not a MAT-file: save it again with '-v7'")
    try:
        _check_unpacked_size(data)
        with np.load(io.BytesIO(_as_npz(data)), allow_pickle=False) as archive:
            check_limit("variables", len(archive), MAX_COLUMNS)
            variables = {name[1:]: array for name, array in archive.items()}
    except (zlib.error, subprocess.CalledProcessError):
        raise InputError("the MAT-file is damaged or cut short, or holds too much") from None
    scopes: dict[str, dict[str, Array]] = {}  # the workspace, as "", and each struct, as "site."
    for path, array in variables.items():
        struct, dot, name = path.rpartition(".")
        scopes.setdefault(struct + dot, {})[name] = array
    wanted = [name for name in options.columns.values() if isinstance(name, str)]
    tables = {at + name: it for at in scopes for name, it in _tables(scopes[at], wanted)}
    name = options.table or _likeliest(tables, variables)
    if name not in tables:
        raise unknown("--table", name, tables)
    return _grid(tables[name], name)


def _as_npz(data: bytes) -> bytes:
    command = [sys.executable, "-P", str(Path(__file__).with_name("mat_reader.py"))]
    env = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # each thread reserves memory
    return subprocess.run(command, input=data, env=env, capture_output=True, check=True).stdout


def _check_unpacked_size(data: bytes) -> None:
    """SciPy would inflate without bound. After the header, each variable has a type and a size."""
    order = "<u4" if data[126:128] == b"IM" else ">u4"
    start, unpacked, count = 128, 0, 0
    while start + 8 <= len(data):
        kind, size = np.frombuffer(data, order, 2, start).tolist()
        body, start, count = data[start + 8 : start + 8 + size], start + 8 + size, count + 1
        if kind == _COMPRESSED:
            unpacked += len(zlib.decompressobj().decompress(body, MAX_FILE_BYTES + 1 - unpacked))
        check_limit("unpacked bytes", unpacked, MAX_FILE_BYTES)
        check_limit("variables", count, MAX_COLUMNS)


def is_named_for_users(name: str) -> bool:
    return not set(name.lower().split(".")).isdisjoint(TABLE_NAMES)


def _likeliest(tables: Mapping[str, _Table], variables: Mapping[str, Array]) -> str:
    named = list(filter(is_named_for_users, tables))
    # No other matrix may stand in for users that are in a table, a cell or an uneven struct.
    for name in [] if named else filter(is_named_for_users, variables):
        if variables[name].ndim != 2 or is_named_for_users(name.rpartition(".")[0]):
            raise InputError(f"{excerpt(name)} is not a matrix of real numbers: {_ADVICE}")
    choices = named or list(tables)
    if not choices:
        raise InputError(
            f"it has no matrix of positions: name vectors with --x and --y, or {_ADVICE}"
        )
    # A matrix whose rows are all one point may have been allocated, and never filled.
    matrix = None if named else variables.get(choices[0])
    is_unfilled = matrix is not None and len(matrix) > 1 and (matrix == matrix[0]).all()
    if len(choices) != 1 or is_unfilled:
        raise InputError(
            f"cannot tell which matrix is the table, among {excerpt(choices)}: name one with "
            f"--table, or vectors with --x and --y, or {_ADVICE}"
        )
    return choices[0]


def _tables(variables: Mapping[str, Array], wanted: list[str]) -> Iterator[tuple[str, _Table]]:
    """What could be the table, among the variables of the workspace or the fields of a struct."""
    vectors = {
        name: it.ravel() for name, it in variables.items() if it.size and it.size in it.shape
    }

    def beside(length: int) -> dict[str, Array]:
        """Other vectors as long as the table may be its times and its users, or masts' heights."""
        as_long = {name: each for name, each in vectors.items() if len(each) == length}
        return {name: each for name, each in as_long.items() if length > 2 or mast_heading(name)}

    names = [name for name, each in vectors.items() if each.dtype.kind != "U" or name in wanted]
    meant = [names[at] for at, it in meanings(names).items() if it.role not in ("step", "unit")]
    meant = [name for name in names if name in meant + wanted]
    # A lone number named T or N is a setting of the workspace, not a column.
    longest = max((len(vectors[name]) for name in meant), default=0)
    columns = {name: vectors[name] for name in meant if len(vectors[name]) > 1 or longest == 1}
    if has_columns := is_header(list(columns)) or not columns.keys().isdisjoint(wanted):
        yield ", ".join(columns), columns | beside(longest)
    for name, each in variables.items():
        if each.ndim != 2 or each.dtype.kind == "U":
            continue
        rows = _upright(each)
        is_matrix = min(each.shape) > 1 and not (has_columns and wanted)
        is_x_and_y = rows.shape[1] == 2 and not (has_columns or NOT_PLAIN_METRES.search(name))
        if is_x_and_y and beside(len(rows)):
            yield name, {"x": rows[:, 0], "y": rows[:, 1]} | beside(len(rows))
        elif is_matrix or (each.shape == (1, 2) and not has_columns):
            yield name, each


def _upright(matrix: Array) -> Array:
    """The paper has a column per user. Up to four columns could as well be two users' rows."""
    has_column_per_user = len(matrix) == 2 and matrix.shape[1] > 4 and matrix.dtype.kind in "iuf"
    return matrix.T if has_column_per_user else matrix


def _grid(table: _Table, name: str = "") -> Grid:
    if isinstance(table, dict):
        header, columns = list(table), list(table.values())
    else:  # with its name as a comment, since users_km is not in metres
        check_limit("columns (a table has a row per user)", _upright(table).shape[1], MAX_COLUMNS)
        header, columns = [f"# {name}"], list(_upright(table).T)
    if len({column.shape for column in columns}) > 1 or columns[0].ndim > 1:
        raise InputError(f"{excerpt(header)} must each have one value for each row")
    check_limit("rows", len(columns[0]), MAX_TRACK_ROWS)

    def rows() -> Iterator[Row]:
        yield Row(0, [*header])
        for start in range(0, len(columns[0]), 1000):
            batch = [_plain(column[start : start + 1000]) for column in columns]
            for number, items in enumerate(zip(*batch, strict=True), start=start + 1):
                yield Row(number, list(map(as_cell, items)))

    return Grid(rows(), title=name)


def _plain(column: Array) -> list[object]:
    if column.dtype.kind not in "iufSUM":
        raise InputError(f"it holds {excerpt(str(column.dtype))}, not real numbers or text")
    try:
        # Through text, a float32 0.1 stays 0.1, and a date stays a date.
        if column.dtype.kind == "f" and column.dtype.itemsize != 8:
            return [float(text) for text in column.astype(str)]
        return list((column.astype(str) if column.dtype.kind == "M" else column).tolist())
    except (ValueError, SystemError, OverflowError):
        raise InputError("the array's values are damaged") from None
