"""A table's cells, and the numbers and users that people write in them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from uav_env.arrays import Array
from uav_env.errors import InputError, note
from uav_env.readers.text import excerpt

Cell: TypeAlias = str | int | float  # "" is empty
SKIP = "--skip-bad-rows leaves out such rows"


class Row(NamedTuple):
    number: int  # as an editor shows it; 0 for a header that the file keeps elsewhere
    cells: list[Cell]


@dataclass(frozen=True)
class Grid:
    """The rows of any kind of file, read as they are needed."""

    rows: Iterable[Row]
    separator: str | None = None  # of a text file; " " is any white space
    row_word: str = "row"
    title: str = ""  # the format or the variable, where the file's name does not tell it
    is_matrix: bool = False  # and so cannot be given a header
    is_exact: bool = False  # a simulator wrote it, with decimal points and no slips in its ids
    users_stay: bool = False  # they are there before their first row and after their last


@dataclass(frozen=True)
class Column:
    """The cells under one heading."""

    name: str
    cells: Sequence[Cell]
    row_numbers: Sequence[int | str]  # with the file, if there are several
    row_word: str

    def error(self, index: int, cause: str) -> InputError:
        """The error for a cell; `cause` continues a sentence about it."""
        cell = self.cells[index]
        what = f"is empty: {SKIP}" if cell == "" else f"is {excerpt(cell)}, {cause}"
        return InputError(f"{self.row_word} {self.row_numbers[index]}: {self.name} {what}")


_GROUPING = " \u00a0\u2009\u202f'\u2019"
_TO_ASCII = {ord("\u2212"): "-"} | {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}
_NUMBERS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d++|[1-9]\d{{0,2}}(?:[{other}{_GROUPING}]\d{{3}})++)(?:{fraction})?"
        rf"|[{mark}]\d++)(?:[eE][+-]?\d++)?",
        re.ASCII,
    )
    for mark, other, fraction in ((".", ",", r"\.\d*+"), (",", ".", r",\d++"))
}
_TO_PYTHON = {
    ".": str.maketrans("", "", "," + _GROUPING),
    ",": str.maketrans(",", ".", "." + _GROUPING),
}
_WHOLE = re.compile(r"(-?\d{1,30})(?:[.,]0*)?", re.ASCII)


def as_cell(item: object) -> Cell:
    """The cell for a value of a workbook, an array or a GeoJSON property."""
    if isinstance(item, float) or (type(item) is int and abs(item) < 10**30):
        return item
    if isinstance(item, bytes):
        return item.decode(errors="backslashreplace").strip()
    return "" if item is None else str(item).strip()


def readings(cell: Cell) -> dict[str, float]:
    """The number that a cell is under each decimal mark, "." and ",", that fits it."""
    if not isinstance(cell, str):
        return {".": cell, ",": cell}
    text = cell if cell.isascii() else cell.translate(_TO_ASCII)
    return {
        mark: float(text.translate(_TO_PYTHON[mark]))
        for mark, pattern in _NUMBERS.items()
        if pattern.fullmatch(text)
    }


def count_numbers(cells: Iterable[Cell]) -> int:
    return sum(bool(readings(cell)) for cell in cells)


def counts_up(cells: Iterable[Cell]) -> bool:
    """Whether the values are 0, 1, 2, ... or 1, 2, 3, ..., in any order."""
    values = {readings(cell).get(".", readings(cell).get(",")) for cell in set(cells)}
    return any(values == set(range(first, first + len(values))) for first in (0, 1))


def numbers(
    columns: Sequence[Column], separator: str | None, decimal: str | None, *, small: bool = False
) -> Array:
    """The columns' numbers, (rows, columns). `small` ones, such as degrees, are under 1000.

    1,234 and 1.234 have two readings. Without a `decimal` mark, they are decimals if the table
    shows that to be its mark, and refused if not: a wrong guess is out by a factor of a thousand.
    """
    values = np.empty((len(columns[0].cells), len(columns)))
    shown: set[str] = set()
    doubtful: dict[str, tuple[Column, int]] = {}
    has_whole = False
    for index in range(len(values)):
        for place, column in enumerate(columns):
            cell = column.cells[index]
            found = readings(cell)
            if decimal and found:
                if decimal not in found:
                    raise column.error(index, f"but the decimal mark is '{decimal}': see --decimal")
                found = {decimal: found[decimal]}
            if not found:
                raise column.error(index, f"which is not a number: {SKIP}")
            value = min(found.values(), key=abs)
            if not math.isfinite(value):
                raise column.error(index, f"which is not a finite number: {SKIP}")
            if len(found) == 1:
                shown.update(found)
            elif found["."] != found[","]:
                doubtful.setdefault("." if value == found["."] else ",", (column, index))
            else:
                has_whole = True
            values[index, place] = value
    if not shown and (separator in (",", " ") or not has_whole):
        shown = {"," if separator == ";" else "."}
    for mark, (column, index) in doubtful.items():
        if shown != {mark} and not small:
            cause = (
                f"where '{mark}' may mark decimals or thousands: give --decimal . or --decimal ,"
            )
            raise column.error(index, cause)
    return values


def spelt(cell: Cell) -> str:
    """A workbook gives the id 7 as 7.0, and an empty cell may come as NaN."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else str(cell) * (cell == cell)
    return str(cell)


def user_spelling(cell: Cell, is_exact: bool) -> str:
    """The same for the cells that are surely one user."""
    if is_exact:
        return spelt(cell)
    whole = _WHOLE.fullmatch(str(cell))
    return whole[1] if whole else unicodedata.normalize("NFKC", spelt(cell))


def user_indices(column: Column, is_exact: bool, is_given: bool) -> Array:
    """Each row's user, from 0: numbered users in rising order, named ones as they appear.

    Spellings that differ only in case or spaces are refused, or warned of if the column `is_given`.
    """
    doubt = None
    spellings: dict[Cell, str] = {}
    alike: dict[int | str, str] = {}
    for index, cell in enumerate(column.cells):
        if cell in spellings:
            continue
        spellings[cell] = own = user_spelling(cell, is_exact)
        if not own:
            raise column.error(index, f"which names no user: {SKIP}")
        whole = _WHOLE.fullmatch(own)
        key = int(whole[1]) if whole else "".join(own.casefold().split()).strip(".,;:")
        if (earlier := alike.setdefault(key, own)) != own and not is_exact:
            if not is_given:
                cause = f"which may or may not be the user {excerpt(earlier)}"
                raise column.error(index, f"{cause}: --user takes each spelling for a user")
            doubt = doubt or f"{excerpt(earlier)} and {excerpt(own)} are taken as two users"
    if doubt:
        note(f"{column.name}: {doubt}")
    users = list(dict.fromkeys(spellings.values()))
    if all(isinstance(key, int) for key in alike):
        users.sort(key=lambda own: int(user_spelling(own, False)))
    order = {own: rank for rank, own in enumerate(users)}
    return np.array([order[spellings[cell]] for cell in column.cells])
