"""Several files as one table: its parts, or one file for each user."""

import collections
import dataclasses
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

from uav_env.errors import InputError
from uav_env.readers.cells import Column, Grid
from uav_env.readers.columns import Table, batches, joined
from uav_env.readers.headings import NAMING_ROLES, Heading
from uav_env.readers.options import Reading, flag
from uav_env.readers.selection import selected
from uav_env.readers.sizes import MAX_FILE_BYTES, MAX_USERS
from uav_env.readers.sources import content_of
from uav_env.readers.tables import Found, interpret
from uav_env.readers.text import naming, read_bytes


def read_parts(paths: Sequence[Path], how: Reading) -> tuple[Found, float | None]:
    """What the files give, and the length of the window if there is one."""
    parts = _Parts(paths, how)
    try:
        if how.selects:
            table, span_s = selected(parts.batches, how)
        else:
            table, span_s = joined(parts.batches(), MAX_USERS), None
        if how.frame_s or how.time_format:
            _check_timed(table, "frame_s" if how.frame_s else "time_format")
        return interpret(table, span_s=span_s), span_s
    except InputError as error:
        if len(paths) > 1:  # a row's number names its file, and so does a file that is refused
            raise
        title = f"{parts.title}: " * bool(parts.title)
        raise InputError(f"{paths[0]}: {title}{error}") from None


def _check_timed(table: Table, option: str) -> None:
    if not table.all("time"):
        raise InputError(f"{flag(option)} needs a column of times: name it with --time")


class _Parts:
    def __init__(self, paths: Sequence[Path], how: Reading) -> None:
        self._paths, self._how, self.title = paths, how, ""
        self._is_stem_unique = len({path.stem for path in paths}) == len(paths)
        self._piped: dict[Path, bytes] = {}  # which cannot be read twice

    def batches(self) -> Iterator[Table]:
        """With their columns in the order of the first file's."""
        left_out: collections.Counter[str] = collections.Counter()
        first: Table | None = None
        for path in self._paths:
            with naming(path if len(self._paths) > 1 else None):
                for table in self._batches_of(path, left_out):
                    first = first or table
                    yield _in_order_of(first, table, self._paths[0])
        if first is None:
            skipped = " that could be read" * bool(left_out)
            raise InputError(f"it has no users: there is no row of data{skipped}")

    def _batches_of(self, path: Path, left_out: collections.Counter[str]) -> Iterator[Table]:
        if path not in self._piped and not (path.is_file() and path.stat().st_size):
            self._piped[path] = read_bytes(path, MAX_FILE_BYTES)
        grid = content_of(path, self._how, self._piped.get(path))
        if not isinstance(grid, Grid):
            raise InputError("it is a file of keys, and no table")
        self.title = grid.title
        for table in batches(grid, self._how, left_out, max_cells=math.inf):
            if len(self._paths) > 1:
                table = table.with_rows([(f"{at} of {path}", cells) for at, cells in table.rows()])
            if self._how.file_per_user:
                table = _as_user(table, path.stem if self._is_stem_unique else path.as_posix())
            yield table


def _as_user(table: Table, name: str) -> Table:
    for column in table.all("user"):
        if len(set(column.cells)) > 1:
            raise InputError(f"{column.name} tells of several users: drop --file-per-user")
    columns = [each for each in table.columns if each[0].role not in (*NAMING_ROLES, "key")]
    table = dataclasses.replace(table, columns=columns)
    return table.with_column("user", "the file's name", [name] * len(table))


def _in_order_of(first: Table, table: Table, first_path: Path) -> Table:
    def key(pair: tuple[Heading, Column]) -> tuple[str, float]:
        return pair[0].role, pair[0].unit or 0

    if sorted(map(key, first.columns)) != sorted(map(key, table.columns)):
        ours, theirs = (", ".join(it.name for _, it in each.columns) for each in (table, first))
        raise InputError(
            f"it has the columns {ours}, but {first_path} has {theirs}: import them apart"
        )
    columns = list(table.columns)
    ordered = [columns.pop(list(map(key, columns)).index(key(each))) for each in first.columns]
    return dataclasses.replace(table, columns=ordered)
