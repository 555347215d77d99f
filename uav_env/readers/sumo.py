"""SUMO's floating-car data: `--fcd-output` as XML, and as CSV."""

import dataclasses
import itertools
from collections.abc import Iterable, Iterator
from xml.parsers import expat

from uav_env.base.errors import InputError
from uav_env.readers.cells import Cell, Grid, Row

TITLE = "SUMO floating-car data"
KINDS = ("vehicle", "person", "container")
_FIELDS = ("id", "x", "y")


def read_fcd(blocks: Iterable[str]) -> Grid:
    """A row for each vehicle, person and container in each step."""
    return Grid(_rows(blocks), row_word="line", title=TITLE, is_exact=True)


def with_kinds_joined(grid: Grid) -> Grid:
    """A text table as it is, unless it is SUMO's, where each kind of user has separate columns."""
    rows = iter(grid.rows)
    first = next(rows, Row(1, []))
    kinds = {
        kind: [first.cells.index(name) for name in names]
        for kind in KINDS
        if set(names := [f"{kind}_{field}" for field in _FIELDS]) <= set(first.cells)
    }
    if "timestep_time" not in first.cells or not kinds:
        return dataclasses.replace(grid, rows=itertools.chain([first], rows))
    joined = _joined(first, rows, kinds) if len(kinds) > 1 else itertools.chain([first], rows)
    return dataclasses.replace(grid, rows=joined, title=TITLE, is_exact=True)


def _name(kind: str, name: Cell) -> Cell:
    """A person may have the id of a vehicle."""
    return name if kind == "vehicle" or name == "" else f"{kind} {name}"


def _joined(header: Row, rows: Iterable[Row], kinds: dict[str, list[int]]) -> Iterator[Row]:
    """All users in the columns of the first kind."""
    shared, *others = kinds.values()
    spare = set(itertools.chain(*others))
    yield Row(header.number, ["-" if at in spare else name for at, name in enumerate(header.cells)])
    for number, cells in rows:
        cells += [""] * (len(header.cells) - len(cells))
        found = [(kind, at) for kind, at in kinds.items() if cells[at[0]] != ""]
        for kind, (name, x, y) in found:
            moved = dict(zip(shared, [_name(kind, cells[name]), cells[x], cells[y]], strict=True))
            yield Row(number, [moved.get(at, cell) for at, cell in enumerate(cells)])
        if not found:
            yield Row(number, cells)


def _rows(blocks: Iterable[str]) -> Iterator[Row]:
    parser, time = expat.ParserCreate(), ""
    rows = [Row(0, ["time", *_FIELDS])]

    def begin(tag: str, attributes: dict[str, str]) -> None:
        nonlocal time
        if tag == "timestep":
            time = attributes.get("time", "")
        elif tag in KINDS:
            name, x, y = (attributes.get(field, "") for field in _FIELDS)
            rows.append(Row(parser.CurrentLineNumber, [time, _name(tag, name), x, y]))

    # There is no entity to expand: a document that declares one is not taken for SUMO's.
    parser.StartElementHandler = begin
    try:
        for block in blocks:
            parser.Parse(block)
            yield from rows
            rows.clear()
        parser.Parse("", True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise InputError(f"line {error.lineno}: the XML is damaged or cut short: {cause}") from None
    yield from rows
