"""Reading users' files: documents (JSON, TOML) and tables of users or tracks.

Each kind of table file becomes a `Grid` of cells, and all grids are then read alike: `columns`
finds the header, and `tables` turns the columns into metres.
"""

import re
from pathlib import Path
from typing import Any

from uav_env.errors import InputError
from uav_env.files import PathLike
from uav_env.readers.cells import Grid
from uav_env.readers.delimited import read_delimited
from uav_env.readers.documents import check_format, parse_json, parse_toml, read_json_rows
from uav_env.readers.geography import is_geojson, read_geojson
from uav_env.readers.headings import NON_ASCII_NAMES
from uav_env.readers.matrices import read_mat, read_npy
from uav_env.readers.sizes import MAX_FILE_BYTES
from uav_env.readers.tables import interpret
from uav_env.readers.text import decode, naming, read_bytes
from uav_env.readers.workbooks import read_workbook

__all__ = ["TABLE_KEYS", "check_format", "read_document", "read_scenario_fields", "read_table"]

TABLE_KEYS = ("users_m", "tracks")  # the scenario keys whose value may be the path of a table
MAP_KEYS = ("buildings", "no_fly_m")  # and those whose value may be the path of a map
_JSON_START = re.compile(r"\s*+(?:\{|\[\s*+[\[{])")
_BY_SIGNATURE = {b"PK\x03\x04": read_workbook, b"\x93NUMPY": read_npy, b"MATLAB 5.0": read_mat}
_REFUSED = {
    (b"\xd0\xcf\x11\xe0",): "an old .xls workbook, or one with a password: save it as .xlsx",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a pickle, which could run code: "
    "save it as .csv or .npy",
    (b"\x1f\x8b",): "compressed: unpack it first",
    (b"version https://git-lfs",): "a Git LFS pointer: fetch the file with git lfs pull",
}


def read_document(path: PathLike, max_bytes: int = MAX_FILE_BYTES) -> dict[str, Any]:
    """The keys of a JSON or TOML file."""
    with naming(path):
        text = decode(read_bytes(path, max_bytes))
        is_toml = Path(path).suffix.lower() == ".toml"
        return parse_toml(text) if is_toml else _keys(parse_json(text, max_bytes))


def read_scenario_fields(path: PathLike) -> dict[str, Any]:
    """The scenario keys that a scenario file, or a table of users or tracks, gives."""
    with naming(path):
        content = _content(path)
        if isinstance(content, Grid):
            return interpret(content)
        if {"scenario", "positions_m"} <= content.keys():
            raise InputError("it is a plan, not a scenario")
    beside = {
        key: Path(path).parent / name
        for key in (*TABLE_KEYS, *MAP_KEYS)
        if isinstance(name := content.get(key), str)
    }
    # A map's name with no suffix and no file is that of a generated city.
    return content | {
        key: file
        for key, file in beside.items()
        if key in TABLE_KEYS or file.suffix or file.is_file()
    }


def read_table(path: PathLike, key: str) -> list[Any]:
    """The rows that a table gives for one of `TABLE_KEYS`."""
    return read_table_fields(path, key)[key]


def read_table_fields(path: PathLike, key: str) -> dict[str, list[Any]]:
    """That key, and the others that `interpret` finds."""
    with naming(path):
        content = _content(path)
        if not isinstance(content, Grid):
            raise InputError(f"{key} must be a table or GeoJSON, not a file of keys")
        return interpret(content, key)


def _content(path: PathLike) -> Grid | dict[str, Any]:
    """A file's cells or keys. What it begins with counts for more than its suffix."""
    data, suffix = read_bytes(path, MAX_FILE_BYTES), Path(path).suffix.lower()
    for signature, read in _BY_SIGNATURE.items():
        if data.startswith(signature):
            return read(data)
    for signatures, what in _REFUSED.items():
        if data.startswith(signatures):
            raise InputError(f"it is {what}")
    if suffix == ".mat":
        return read_mat(data)
    text = decode(data, NON_ASCII_NAMES)
    if suffix == ".toml":
        return parse_toml(text)
    if suffix in (".json", ".geojson") or _JSON_START.match(text):
        document = parse_json(text, MAX_FILE_BYTES)
        if isinstance(document, list):
            return read_json_rows(document)
        return read_geojson(document) if is_geojson(_keys(document)) else document
    if suffix in (".yaml", ".yml", ".xml", ".kml", ".gpx", ".html"):
        raise InputError(f"{suffix} files are not read: save it as CSV, JSON, GeoJSON or TOML")
    return read_delimited(text)


def _keys(document: object) -> dict[str, Any]:
    if not isinstance(document, dict):
        raise InputError("it must be a JSON object of keys, in { }")
    return document
