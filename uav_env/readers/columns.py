"""Finding a table's header and its columns among titles, comments and blank rows."""

import itertools
import re
from collections.abc import Iterable, Iterator
from typing import TypeAlias

from uav_env.errors import InputError
from uav_env.readers.cells import Cell, Column, Grid, Row, count_numbers, counts_up
from uav_env.readers.headings import Heading, heading, is_header, meanings
from uav_env.readers.sizes import MAX_CELLS, MAX_TRACK_ROWS, MAX_USERS, check_limit
from uav_env.readers.text import excerpt

Columns: TypeAlias = list[tuple[Heading, Column]]

HEAD_ROWS = 300  # the header is among this many rows that are not blank
ADVICE = "add a header such as x,y or lat,lon or time,user,x,y"
UNNAMED = {2: ["x", "y"], 4: ["time", "user", "x", "y"]}
_COORDINATES = ("x", "y", "longitude", "latitude")
_COMMENT = re.compile(r"(?:#+|%+|//|```)\s*")
_EXCEL_ERROR = re.compile(r"#[A-Z/0_]{2,}[!?]|#N/?[AVDB]")
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|mean|average|median):?", re.IGNORECASE)
_TITLE = re.compile(r"[^\w+.-]*[^\W\d_]{2}")
_RULE = re.compile(r"[-=:+|]{3,}")
_OTHER_UNIT = re.compile(  # but "a 2 km square" is no unit of the table
    r"(?<![a-z\d])(?<!\d[ -])(km|kilomet\w+|ft|feet|miles)(?![a-z/])", re.IGNORECASE
)
_NOT_PLAIN_METRES = re.compile(
    r"(?<![a-z])(km|kilomet\w+|ft|feet|miles?|deg|degrees?|lat(itude)?s?|lo?ng?|longitudes?"
    r"|latlon\w*|lonlat|northings?|y[\W_]*x)(?![a-z])",
    re.IGNORECASE,
)


def find_columns(grid: Grid) -> tuple[Columns, bool]:
    """The columns that mean something, and whether a header named them."""
    rows = _filled(grid.rows)
    head: list[Row] = []
    for row in rows:  # wide rows end the search early, since it looks at every cell
        head.append(row)
        if len(head) == HEAD_ROWS or sum(len(each.cells) for each in head) > 1000 * HEAD_ROWS:
            break
    if not head:
        raise InputError("it has no rows")
    named = _named(head)
    header, start = named or _unnamed(head)
    if named and grid.separator in (" ", "\t") and _has_row_labels(head[start:], header):
        header = ["", *header]
    meant = meanings(header)
    if any(found.role == "x" and not found.unit for found in meant.values()):
        _check_titles([row for row in head[: start - 1] if named and not is_header(row.cells)])
    timed = any(found.role == "time" for found in meant.values())
    limit, what = (MAX_TRACK_ROWS, "rows of tracks") if timed else (MAX_USERS, "users")
    gaps = [] if named else [place for place in range(len(header)) if place not in meant]
    numbers: list[int] = []
    kept: list[tuple[Cell, ...]] = []
    for number, cells in _body(itertools.chain(head[start:], rows), header):
        # Between spaces an empty cell cannot be seen, and would shift the ones after it.
        if len(cells) > len(header) or (grid.separator == " " and len(cells) < len(header)):
            hint = " (decimal commas need ; between cells)" if grid.separator == "," else ""
            raise InputError(
                f"row {number}: it has {len(cells)} cell{'s' * (len(cells) > 1)}, "
                f"but the table has {len(header)} columns{hint}"
            )
        if any(cells[place] != "" for place in gaps if place < len(cells)):
            raise InputError(f"row {number}: its cells are not in the columns of the first row")
        if len(kept) == limit:
            raise InputError(f"{grid.row_word} {number}: too many {what}: the limit is {limit:,}")
        if isinstance(cells[0], str) and _SUMMARY.fullmatch(cells[0]):
            raise InputError(f"row {number}: {cells[0]!r} is a summary and no user: delete the row")
        numbers.append(number)
        kept.append(tuple([cells[place] if place < len(cells) else "" for place in meant]))
    if not kept:
        raise InputError("it has no users: there is no row of data")
    columns = [
        (found, Column(" ".join(str(header[place]).split()), cells, numbers, grid.row_word))
        for (place, found), cells in zip(meant.items(), zip(*kept, strict=True), strict=True)
    ]
    return columns, named is not None


def _filled(rows: Iterable[Row]) -> Iterator[Row]:
    """The rows that are not blank, without the empty cells at their ends."""
    total = 0
    for row in rows:
        total += len(row.cells)
        check_limit("cells", total, MAX_CELLS)
        while row.cells and row.cells[-1] == "":
            row.cells.pop()
        if row.cells:
            yield row


def _named(head: list[Row]) -> tuple[list[Cell], int] | None:
    """The header, if there is one, and the index of the row after it."""
    plain = [index for index, row in enumerate(head) if not _is_comment(row)]
    found = None
    for index in plain:  # a title may speak of x and y too, so the last before the data counts
        if is_header(head[index].cells):
            found = index
        elif found is not None and count_numbers(head[index].cells):
            break
    if found is not None:
        header = head[found].cells
        for index in plain[: plain.index(found)]:
            if _has_coordinates(head[index], header):
                raise InputError(
                    f"row {head[index].number}: it looks like data, but is above the header: "
                    "move it down, or begin it with #"
                )
        if found + 1 < len(head) and all(map(_RULE.fullmatch, map(str, _content(head[found + 1])))):
            return header, found + 2
        if found + 1 < len(head) and (merged := _with_units(header, head[found + 1].cells)):
            return merged, found + 2
        return header, found + 1
    if list(map(str, head[0].cells)) == ["", "0", "1"] and _has_row_labels(head[1:], ["x", "y"]):
        return ["", "x", "y"], 1  # as pandas writes a plain array
    # NumPy and MATLAB write the header as a comment, and "#" may head a column of numbers.
    first = next((index for index in plain if count_numbers(head[index].cells)), 0)
    for index in reversed(range(first)):
        cells = head[index].cells
        bare = _COMMENT.sub("", str(cells[0]), count=1)
        for header in ([bare, *cells[1:]], cells[1:]) if bare == "" else ([bare, *cells[1:]],):
            if is_header(header) and len(header) == len(head[first].cells):
                return header, index + 1
    return None


def _has_row_labels(rows: list[Row], header: list[Cell]) -> bool:
    """R and pandas number the rows, in a first column that has no heading."""
    labels = [row.cells[0] for row in rows if len(row.cells) == len(header) + 1]
    return len(rows) == len(set(labels)) > 1 and counts_up(labels)


def _check_titles(rows: list[Row]) -> None:
    for row in rows:
        if word := _OTHER_UNIT.search(" ".join(map(str, row.cells))):
            raise InputError(
                f"row {row.number}: it says {excerpt(word[0])}, but the header has no unit: "
                "give it one, as in x_km,y_km or x_m,y_m"
            )


def _with_units(header: list[Cell], below: list[Cell]) -> list[Cell] | None:
    """The header joined with the row below it, if that row gives the units."""
    if count_numbers(below) or len(below) > len(header):
        return None
    merged: list[Cell] = []
    for name, unit in itertools.zip_longest(header, below, fillvalue=""):
        alone, joined = heading(name), heading(f"{name} {unit}")
        if alone and alone.role in (*_COORDINATES, "time"):
            if not (joined and (joined.unit or unit == "\u00b0" or alone.role == "time")):
                return None
            name = f"{name} {unit}"
        merged.append(name)
    return merged


def _unnamed(head: list[Row]) -> tuple[list[Cell], int]:
    """The header that a table without one is taken to have, and the index of its first row."""
    start = next(
        (index for index, row in enumerate(head) if not (_is_comment(row) or _is_title(row))), None
    )
    if start is None:
        raise InputError(
            f"it has no row of numbers; row {head[-1].number} is {_shown(head[-1].cells)}: "
            "give each coordinate a column of its own"
        )
    for row in head[:start]:
        if not _is_comment(row) and len(_content(row)) > 1:
            raise InputError(
                f"row {row.number}: cannot tell which of {_shown(row.cells)} are the coordinates: "
                "name them x and y (in m, km or ft), or lat and lon"
            )
        if word := _NOT_PLAIN_METRES.search(" ".join(map(str, row.cells))):
            place = f"row {row.number}: it" if row.number else "the variable's name"
            raise InputError(
                f"{place} says {excerpt(word[0])}, but columns without names are x and y in "
                "metres: name them, as in x_km,y_km or lat,lon"
            )
    rows = [row for row in head[start : start + 2] if not _is_comment(row)]
    places = sorted({place for row in rows for place, cell in enumerate(row.cells) if cell != ""})
    if len(places) not in UNNAMED:
        widest = max(rows, key=lambda row: len(_content(row)))
        raise InputError(
            f"row {widest.number}: it has {len(places)} unnamed column{'s' * (len(places) > 1)} "
            f"({_shown(_content(widest))}), so x and y are unknown: {ADVICE}"
        )
    numbered = [str(place) for place in range(len(places))]
    if len(rows) > 1 and list(map(str, rows[0].cells)) == numbered:
        raise InputError(
            f"row {rows[0].number}: {','.join(numbered)} may be data, or the numbers that pandas "
            f"gives to columns: {ADVICE}"
        )
    names = dict(zip(places, UNNAMED[len(places)], strict=True))
    return [names.get(place, "") for place in range(places[-1] + 1)], start


def _body(rows: Iterable[Row], header: list[Cell]) -> Iterator[Row]:
    """The rows of data. One that begins with # and is whole may be a comment, or user #3."""
    marked: Row | None = None
    has_plain = False
    for row in rows:
        if not _is_comment(row):
            has_plain = True
            yield row
        elif _has_coordinates(row, header):
            marked = marked or row
            yield row
        if marked and has_plain:
            raise InputError(
                f"row {marked.number}: {excerpt(marked.cells[0])} may begin a comment or name a "
                "user: delete the row, or its first mark"
            )


def _has_coordinates(row: Row, header: list[Cell]) -> bool:
    if count_numbers(row.cells) < 2:
        return False
    cells = [
        cell
        for cell, name in zip(row.cells, header, strict=False)
        if (found := heading(name)) and found.role in _COORDINATES
    ]
    return count_numbers(cells) == len(cells) >= 2


def _is_comment(row: Row) -> bool:
    first = row.cells[0]
    if not isinstance(first, str) or not _COMMENT.match(first) or _EXCEL_ERROR.fullmatch(first):
        return False
    # Excel shows, and so copies, a number that is too wide for its column as ####.
    return not (first.startswith("###") and not first.strip("#") and count_numbers(row.cells))


def _is_title(row: Row) -> bool:
    cells = _content(row)
    if len(cells) == 1:
        return bool(_TITLE.match(str(cells[0])))
    return not count_numbers(cells)


def _content(row: Row) -> list[Cell]:
    return [cell for cell in row.cells if cell != ""]


def _shown(cells: list[Cell]) -> str:
    return ", ".join(map(excerpt, cells[:6])) + (", ..." if len(cells) > 6 else "")
