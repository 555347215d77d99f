"""Text tables: cells between tabs, semicolons, bars, commas or spaces."""

import contextlib
import csv
import itertools
import re
from collections.abc import Iterable, Iterator

from uav_env.base.errors import InputError
from uav_env.readers.cells import Cell, Grid, Row, count_numbers
from uav_env.readers.headings import is_header
from uav_env.readers.text import lines_of

SEPARATORS = "\t;|, "  # in order of preference: a comma may be a decimal mark
SAMPLE_CHARACTERS = 100_000
# A unit in brackets stays with its heading, "ID" with "User", and a time of day with its date.
_WORD = re.compile(
    r'"([^"]*+)"|(\d{4}-\d\d-\d\d \d\d:\S++|[A-Z][A-Za-z]++ (?:ID|Id|N[Oo]\.)(?!\S)'
    r"|[^ \t]++(?: [(\[][^()\[\]]{1,12}[)\]])?)"
)


def read_delimited(head: str, blocks: Iterable[str], skip_rows: int = 0) -> Grid:
    """The cells of a text table, split by the separator that makes the most sense of its head."""
    sample = "".join(head[:SAMPLE_CHARACTERS].splitlines(keepends=True)[skip_rows:])
    separator = max(SEPARATORS, key=lambda each: _fit(sample, each))
    return Grid(_rows(blocks, separator), separator)


def _fit(sample: str, separator: str) -> tuple[int, ...]:
    """Whether there are rows of data and a header, and how many rows are only numbers."""
    rows: list[list[Cell]] = []
    with contextlib.suppress(InputError):
        for row in itertools.islice((row for row in _rows([sample], separator) if row.cells), 300):
            rows.append([cell for cell in row.cells if cell != ""])
    numeric = [cells for cells in rows if count_numbers(cells) >= 2]
    # In "1,5 200" the space is far likelier to separate two cells than to mark thousands.
    unspaced = ([cell for cell in cells if " " not in str(cell)] for cells in numeric)
    # Numbers with units or degree signs are no numbers yet, but they fill the header's columns.
    header = next(filter(is_header, rows), None)
    has_data = bool(numeric) or (header is not None and len(rows[-1]) == len(header))
    pairs = zip(unspaced, numeric, strict=True)
    n_all_numbers = sum(count_numbers(some) == len(cells) for some, cells in pairs)
    splits_words = not numeric and any(len(cells) > 1 for cells in rows[-1:])  # for the message
    return has_data, header is not None, n_all_numbers, bool(numeric), splits_words


def _rows(blocks: Iterable[str], separator: str) -> Iterator[Row]:
    lines = lines_of(blocks)
    if separator == " ":
        for number, line in enumerate(lines, start=1):
            words = _WORD.findall(line.strip())
            yield Row(number, [(quoted or bare).strip() for quoted, bare in words])
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and _swallows_rows(cells, separator):
                raise InputError(f"row {number}: a quotation mark is not closed on its row")
            yield Row(number, [cell.strip() for cell in cells])
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f"row {number}: a quotation mark is never closed") from None


def _swallows_rows(cells: Iterable[str], separator: str) -> bool:
    """A quoted note may span lines, but lines of numbers in it are rows that would be lost."""
    return any(
        count_numbers(text.strip() for text in line.split(separator)) >= 2
        for cell in cells
        if "\n" in cell
        for line in cell.split("\n")
    )
