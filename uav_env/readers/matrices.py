"""NumPy and MATLAB arrays. Nothing in them is ever unpickled or run."""

import dataclasses
import io
import itertools
import math
import struct
import warnings
import zlib
from collections.abc import Iterator, Mapping
from typing import TypeAlias

import numpy as np

from uav_env.arrays import Array
from uav_env.errors import InputError, unknown
from uav_env.readers.cells import Grid, Row, as_cell
from uav_env.readers.headings import is_header, meanings
from uav_env.readers.options import Reading
from uav_env.readers.sizes import MAX_FILE_BYTES, MAX_TRACK_ROWS, MAX_USERS, check_limit
from uav_env.readers.text import excerpt

MAX_COLUMNS = 1000
TABLE_NAMES = ("users", "users_m", "tracks")
_MAX_STRUCT_ITEMS = 20 * MAX_USERS
_NO_VECTORS = ("step", "unit", "key")
_Table: TypeAlias = Array | dict[str, Array]
_Elements: TypeAlias = Iterator[tuple[int, memoryview]]
# From the level 5 MAT-file format: the types of elements, and the classes of arrays.
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_NUMBER_TYPES |= {12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED = 14, 15
_STRUCT_CLASS, _NUMBER_CLASSES, _OBJECT_CLASS = 2, range(6, 16), 17
_COMPLEX_FLAG = 0x800
_ADVICE = "save a matrix named users or tracks, or use writetable for a CSV file"


def read_npy(data: bytes) -> Grid:
    """The cells of a plain array, or of a structured one with its fields as the header."""
    file, npy = io.BytesIO(data), np.lib.format
    try:
        with warnings.catch_warnings(action="ignore"):
            first_version = npy.read_magic(file) == (1, 0)
            read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
            shape, by_column, dtype = read_header(file)
    except Exception:  # the header is Python source, which can fail in many ways
        raise InputError("the array's header is damaged") from None
    if dtype.hasobject:
        raise InputError("it holds pickled objects, which could run code: save plain numbers")
    stored = len(data) - file.tell()
    if not stored or min(shape, default=0) < 0 or math.prod(shape) * dtype.itemsize != stored:
        raise InputError(f"its header promises shape {excerpt(shape)}, but {stored:,} bytes follow")
    if len(shape) > 2 or dtype.subdtype:
        raise InputError(f"the array has shape {excerpt(shape)}, but a table has rows and columns")
    array = np.frombuffer(data, dtype, offset=file.tell())
    if dtype.names:
        return _from_columns({name: array[name] for name in dtype.names})
    return _from_matrix(np.atleast_2d(array.reshape(shape, order="F" if by_column else "C")))


def read_mat(data: bytes, how: Reading) -> Grid:
    """The cells of a MAT-file's one matrix, or of vectors whose names make a header."""
    if data.startswith(b"MATLAB 7.3") or data[126:128] not in (b"IM", b"MI"):
        kind = "a MATLAB v7.3 (HDF5) file" if data.startswith(b"MATLAB 7.3") else "not a v7 file"
        raise InputError(f"it is {kind}: in MATLAB or Octave, save it again with '-v7'")
    try:
        found = list(_variables(memoryview(data)[128:], "<" if data[126:128] == b"IM" else ">"))
    except InputError:
        raise
    except (ValueError, LookupError, struct.error, zlib.error):
        raise InputError("the MAT-file is damaged or cut short") from None
    scopes: dict[str, dict[str, Array]] = {}
    for scope, name, array in found:
        if array is not None:
            scopes.setdefault(scope, {})[name] = array
    wanted = [name for name in how.columns.values() if isinstance(name, str)]
    tables = {name: each for scope in scopes.items() for name, each in _tables(*scope, wanted)}
    deep = [name for _, name, array in found if array is not None and array.ndim > 2]
    if how.table in deep:
        raise InputError(f"{excerpt(how.table)} has over two dimensions: save a 2-D slice of it")
    if how.table is not None and how.table not in tables:
        raise unknown("--table", how.table, tables)
    name = how.table or _likeliest(tables, found)
    title, table, is_guess = name, tables[name], not (how.table or _is_named(name))
    if deep and is_guess:
        title += f" ({deep[0]} is skipped, as it has over two dimensions)"
    if is_guess and not isinstance(table, dict) and len(table) > 1 and (table == table[0]).all():
        raise InputError(
            f"{title} is not known to hold positions, and all its rows are one point: "
            "name the users' matrix users, or give it as --table"
        )
    grid = _from_columns(table) if isinstance(table, dict) else _from_matrix(table, name)
    return dataclasses.replace(grid, title=title)


def _is_named(name: str) -> bool:
    return not set(name.lower().split(".")).isdisjoint(TABLE_NAMES)


def _likeliest(tables: Mapping[str, _Table], found: list[tuple[str, str, Array | None]]) -> str:
    named = list(filter(_is_named, tables))
    for scope, name, array in found:
        # No other matrix may stand in for users that are in a table, a cell or an uneven struct.
        is_unread = array is None or array.ndim > 2
        unread = scope if scope.lower() in TABLE_NAMES else name if is_unread else ""
        if unread.lower() in TABLE_NAMES and not named:
            raise InputError(f"{excerpt(unread)} is not a matrix of real numbers: {_ADVICE}")
    choices = named or list(tables)
    if len(choices) > 1:
        raise InputError(
            f"{excerpt(choices[0])} and {excerpt(choices[1])} could each be the table: "
            "name one with --table"
        )
    if not choices:
        raise InputError(
            "it has no matrix of real numbers, nor vectors x and y: "
            f"name the vectors with --x and --y, {_ADVICE}"
        )
    return choices[0]


def _tables(
    struct_name: str, variables: Mapping[str, Array], wanted: list[str]
) -> Iterator[tuple[str, _Table]]:
    """What could be the table, among the variables of the workspace or the fields of a struct."""
    prefix = f"{struct_name}." if struct_name else ""
    names = [name for name, each in variables.items() if each.size in each.shape]
    meant = [at for at, found in meanings(names).items() if found.role not in _NO_VECTORS]
    vectors = {
        name: variables[name].ravel()
        for at, name in enumerate(names)
        if at in meant or name in wanted
    }
    # A lone number named T or N is a setting of the workspace, not a column.
    longest = max(map(len, vectors.values()), default=0)
    columns = {name: each for name, each in vectors.items() if len(each) > 1 or longest == 1}
    if has_columns := is_header(list(columns)) or not columns.keys().isdisjoint(wanted):
        yield prefix + ", ".join(columns), columns
    for name, each in variables.items():
        is_matrix = each.ndim == 2 and min(each.shape) > 1 and not (has_columns and wanted)
        if is_matrix or (each.shape == (1, 2) and not has_columns):
            yield prefix + name, each


def _from_matrix(matrix: Array, name: str = "") -> Grid:
    # The paper has a column per user. Up to four columns could as well be two users' rows.
    if len(matrix) == 2 and matrix.shape[1] > 4 and matrix.dtype.kind in "iuf":
        matrix = matrix.T

    def rows() -> Iterator[Row]:
        check_limit("columns (a table has a row per user)", matrix.shape[1], MAX_COLUMNS)
        yield Row(0, [f"# {name}"])  # as a comment, since users_km is not in metres
        yield from _rows(list(matrix.T))

    return Grid(rows(), is_matrix=True)


def _from_columns(columns: Mapping[str, Array]) -> Grid:
    def rows() -> Iterator[Row]:
        first = next(iter(columns))
        for name, column in columns.items():
            if column.ndim > 1 or len(column) != len(columns[first]):
                raise InputError(f"{excerpt(name)} needs one value for each of {excerpt(first)}")
        yield Row(0, list(columns))
        yield from _rows(list(columns.values()))

    return Grid(rows())


def _rows(columns: list[Array]) -> Iterator[Row]:
    check_limit("rows", len(columns[0]), MAX_TRACK_ROWS)
    for start in range(0, len(columns[0]), 1000):
        batch = [_plain(column[start : start + 1000]) for column in columns]
        for number, items in enumerate(zip(*batch, strict=True), start=start + 1):
            yield Row(number, [as_cell(item) for item in items])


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


def _variables(data: memoryview, order: str) -> Iterator[tuple[str, str, Array | None]]:
    """Each variable's struct (or ""), its name, and its values if they are real numbers.

    SciPy's reader inflates without bound, and crashes on damage.
    """
    room = MAX_FILE_BYTES
    for count, (kind, body) in enumerate(_elements(data, order), start=1):
        check_limit("variables", count, MAX_COLUMNS)
        if kind == _COMPRESSED:
            inflater = zlib.decompressobj()
            inflated = inflater.decompress(body, room + 1)
            room -= len(inflated)
            check_limit("unpacked bytes", MAX_FILE_BYTES - room, MAX_FILE_BYTES)
            if not inflater.eof:
                raise ValueError("cut short")
            kind, body = next(_elements(memoryview(inflated), order), (0, body))
        if kind != _MATRIX:
            raise ValueError("not a variable")
        array_class, name, array, rest = _array(body, order)
        if array_class == _STRUCT_CLASS:
            yield from ((name, *field) for field in _fields(rest, order))
        elif name:  # MATLAB keeps its objects' innards in a nameless array
            yield "", name, array


def _array(body: memoryview, order: str) -> tuple[int, str, Array | None, _Elements]:
    """An array's class, its name, its values if they are real numbers, and what else it holds."""
    parts = _elements(body, order)
    if not body:
        return 0, "", None, parts
    (_, flag_bytes), (_, shape), (_, name) = itertools.islice(parts, 3)
    [flags] = struct.unpack_from(order + "I", flag_bytes)
    array_class, array = flags & 0xFF, None
    if array_class == _OBJECT_CLASS:  # such as a table: it has no shape
        name = shape
    if array_class in _NUMBER_CLASSES and not flags & _COMPLEX_FLAG:
        [(number_type, values)] = parts
        sides = np.frombuffer(shape[:256], order + "u4").tolist()
        array = np.frombuffer(values, order + _NUMBER_TYPES[number_type]).reshape(sides, order="F")
    return array_class, bytes(name[:100]).decode("latin-1"), array, parts


def _fields(parts: _Elements, order: str) -> Iterator[tuple[str, Array | None]]:
    """A struct's fields. An array of structs, as in users(k).x, gives each field a row per k."""
    (_, width_bytes), (_, packed) = itertools.islice(parts, 2)
    [width] = struct.unpack_from(order + "I", width_bytes)
    starts = range(0, len(packed), width or 1)
    check_limit("fields", len(starts), MAX_COLUMNS)
    items = [_array(body, order)[2] for _, body in itertools.islice(parts, _MAX_STRUCT_ITEMS + 1)]
    check_limit("values in a struct", len(items), _MAX_STRUCT_ITEMS)
    for index, start in enumerate(starts):
        name = bytes(packed[start : start + width]).partition(b"\0")[0].decode("latin-1")
        own = items[index :: len(starts)]
        rows = [each.ravel() for each in own if each is not None]
        if len(own) == 1:
            yield name, own[0]
        else:
            is_even = len(rows) == len(own) and len(set(map(len, rows))) == 1
            yield name, np.array(rows) if is_even else None


def _elements(data: memoryview, order: str) -> _Elements:
    """Each tagged element's type and content."""
    while data:
        kind, size = struct.unpack_from(order + "II", data)
        if kind >> 16:  # a small element shares eight bytes with its tag
            yield kind & 0xFFFF, data[4:8][: kind >> 16]
            data = data[8:]
            continue
        if 8 + size > len(data):
            raise ValueError("cut short")
        yield kind, data[8 : 8 + size]
        data = data[8 + size + (0 if kind == _COMPRESSED else -size % 8) :]
