"""From a file to its cells or keys. What it begins with counts for more than its suffix."""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from uav_env.base.errors import InputError
from uav_env.base.files import PathLike
from uav_env.base.sizes import MAX_FILE_BYTES, MAX_LINES, check_limit
from uav_env.readers import ns2, sumo
from uav_env.readers.cells import Grid
from uav_env.readers.delimited import read_delimited
from uav_env.readers.documents import as_keys, parse_json, parse_toml
from uav_env.readers.geography import is_geojson
from uav_env.readers.matrices import read_mat, read_npy
from uav_env.readers.options import TableOptions
from uav_env.readers.records import read_geojson, read_json_rows
from uav_env.readers.text import blocks_of, decode, encoding_of, opened, read_bytes
from uav_env.readers.workbooks import read_workbook

START_BYTES = 1_000_000
HEAD_CHARACTERS = 100_000
_JSON_START = re.compile(r"\s*+(?:\{|\[\s*+[\[{])")
_XML_ROOT = re.compile(r"\s*+(?:(?:<\?.*?\?>|<!--.*?-->|<![^<>]*+>)\s*+)*+<([\w!-]+)", re.S)


def content_of(path: PathLike, options: TableOptions, data: bytes | None) -> Grid | dict[str, Any]:
    """A file's cells or keys, from its `data`. Without that, text streams from the disk."""

    def all_bytes() -> bytes:
        return data or read_bytes(path, MAX_FILE_BYTES)

    def blocks() -> Iterator[str]:
        with io.BytesIO(data) if data else opened(path) as file:
            yield from blocks_of(file, encoding)

    suffix, start = Path(path).suffix.lower(), data or _start(path)
    is_npy = start.startswith(b"\x93NUMPY")
    if start.startswith(b"PK\x03\x04"):
        return read_workbook(all_bytes(), options.table)
    if start.startswith(b"MATLAB 5.0") or (suffix == ".mat" and not is_npy):
        return read_mat(all_bytes(), options)
    if options.table is not None:
        raise InputError("--table names a sheet or a variable, and this file has none")
    if is_npy:
        return read_npy(all_bytes())
    if suffix == ".toml":
        return parse_toml(decode(all_bytes()))
    encoding = encoding_of(start)
    head = next(blocks(), "")[:HEAD_CHARACTERS]
    if suffix in (".json", ".geojson") or _JSON_START.match(head):
        document = parse_json(decode(all_bytes()), MAX_FILE_BYTES)
        if isinstance(document, list):
            return read_json_rows(document)
        return read_geojson(document, options) if is_geojson(as_keys(document)) else document
    if data:
        check_limit("lines", sum(block.count("\n") for block in blocks()), MAX_LINES)
    root = _XML_ROOT.match(head)
    if root and root[1] == "fcd-export":
        return sumo.read_fcd(blocks())
    if ns2.is_ns2(head):
        return ns2.read_ns2(blocks)
    if (root and re.search(r"<\?xml|</|/>", head)) or suffix in (".yaml", ".yml"):
        what = f"XML that begins with <{root[1][:40]}>" if root else "YAML"
        raise InputError(f"it is {what}: only SUMO's fcd-output, CSV, JSON and TOML are read")
    return sumo.with_kinds_joined(read_delimited(head, blocks(), options.skip_rows or 0))


def _start(path: PathLike) -> bytes:
    """Enough of a file to tell its kind and its encoding, with no character cut in two."""
    with opened(path) as file:
        start = file.read(START_BYTES)
    end = len(start)
    if end == START_BYTES:
        end = next((at for at in range(end, 0, -4) if start[at - 1] < 0x40), end)
    return start[:end]
