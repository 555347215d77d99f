"""From a grid's rows to columns under their headings, a batch of rows at a time."""

import collections
import dataclasses
import itertools
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError, counted, excerpt, naming
from uav_env.base.sizes import MAX_CELLS, MAX_TRACK_ROWS, check_limit
from uav_env.readers.cells import SKIP, Cell, Column, Grid, Row, numbers, refuse
from uav_env.readers.header import Header, find_header, has_coordinates, is_comment
from uav_env.readers.headings import COORDINATES, Heading, heading
from uav_env.readers.lazy import pd
from uav_env.readers.mast_headings import mast_heading
from uav_env.readers.options import TableOptions

HEAD_ROWS = 300  # the header is among this many rows that are not blank
BATCH_ROWS = 5000
MOST_UNUSED = 100  # columns that are kept although their headings mean nothing
WITH_UNIT = re.compile(r"^(.*\d) ?([a-zA-Z]{1,10})$")
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|mean|average|median):?", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """A batch of a table's rows, with what their columns mean and how they were read."""

    cells: "pd.DataFrame"
    roles: Mapping[str, Heading]  # of the columns that mean something, by their names
    grid: Grid  # that they are from
    options: TableOptions
    is_assumed: bool  # whether nothing names the columns, so that they go by their order
    left_out: collections.Counter[str]  # rows, by the reason; all batches share it

    def __len__(self) -> int:
        return len(self.cells)

    def all(self, *roles: str) -> list[Column]:
        """The columns that have one of these roles."""
        return [self.cells[name] for name, found in self.roles.items() if found.role in roles]

    def role_of(self, name: str) -> str | None:
        return self.roles[name].role if name in self.roles else None

    def only(self, role: str) -> "Column | None":
        """The column that has this role, or None. Two are refused."""
        found = self.all(role)
        if len(found) > 1:
            raise InputError(
                f"the columns {found[0].name} and {found[1].name} could each be {role}: "
                "rename one, or choose with --x and --y, --lon and --lat, or --time"
            )
        return found[0] if found else None

    def with_unit(self, column: Column) -> tuple[Column, float | None]:
        """A column and its unit, which its heading gives, or else each cell, as in "12 km"."""
        role, unit, _ = self.roles[column.name]
        first = WITH_UNIT.match(str(column.iloc[0]))
        found = heading(f"{role} {first[2]}") if first else None
        if not (first and found and found.unit and unit in (None, found.unit)):
            return column, unit
        split = column.astype(str).str.extract(WITH_UNIT)
        cause = f"but the first row is in {first[2]}: write all in one unit"
        refuse(column, split[1] != first[2], cause)
        return split[0].rename(column.name), found.unit

    def numbers(self, *columns: Column) -> Array:
        separator = "," if self.grid.is_exact else self.grid.separator  # which implies points
        return numbers(columns, separator, self.options.decimal)

    def rows(self, which: Any) -> Self:
        """The rows at some indices, or where a mask is true."""
        return self.with_cells(self.cells.iloc[which])

    def with_cells(self, cells: "pd.DataFrame") -> Self:
        return dataclasses.replace(self, cells=cells)

    def with_column(self, name: str, cells: Any, role: str | None = None) -> Self:
        roles = {**self.roles, name: Heading(role)} if role else self.roles
        frame = self.cells.copy(deep=False)
        frame[name] = cells
        return dataclasses.replace(self, cells=frame, roles=roles)


def batches(
    grid: Grid,
    options: TableOptions,
    left_out: collections.Counter[str],
    max_cells: float = MAX_CELLS,
) -> Iterator[Table]:
    """Find a grid's header, and give its rows of data in batches."""
    rows = _filled(grid.rows, options.skip_rows or 0, max_cells)
    head: list[Row] = []
    for row in rows:  # wide rows end the search early, since it looks at every cell
        head.append(row)
        if len(head) == HEAD_ROWS or sum(len(each.cells) for each in head) > 1000 * HEAD_ROWS:
            break
    if not head:
        raise InputError("it has no rows")
    options = dataclasses.replace(options, epsg=options.epsg or grid.epsg)
    with naming(grid.title or None):
        header = find_header(head, grid, options)
    names = _names(header)
    roles = {names[at]: found for at, found in header.roles.items()}
    body = _body(itertools.chain(head[header.start :], rows), header, grid, options)
    kept = (Row(number, [cells[at] for at in names]) for number, cells in body)
    while batch := list(itertools.islice(kept, BATCH_ROWS)):
        index = [f"{grid.row_word} {row.number}" for row in batch]
        cells = pd.DataFrame([row.cells for row in batch], index, [*names.values()], dtype=object)
        yield Table(cells, roles, grid, options, header.is_assumed, left_out)


def joined(tables: list[Table]) -> Table:
    """Batches as one table."""
    if len(tables) == 1:
        return tables[0]
    return tables[0].with_cells(pd.concat([table.cells for table in tables]))


def read_all(tables: Iterable[Table], max_users: int) -> Table:
    """All batches as one table, unless it is too long."""
    held, count = [], 0
    for table in tables:
        is_timed = bool(table.all("time"))
        limit, what = (MAX_TRACK_ROWS, "rows of tracks") if is_timed else (max_users, "users")
        if count + len(table) > limit:
            raise too_many(what, limit, f"{table.cells.index[limit - count]}: ")
        count += len(table)
        held.append(table)
    return joined(held)


def too_many(what: str, limit: int, where: str = "") -> InputError:
    """The error for a table past a limit, with the options that would help."""
    advice = "keep fewer with --sample, --box or --window"
    return InputError(f"{where}too many {what}: the limit is {limit:,}: {advice}")


def _names(header: Header) -> dict[int, str]:
    """A distinct name for each column that is kept, by its index."""
    unused = [at for at in range(len(header.names)) if at not in header.roles]
    names: dict[int, str] = {}
    of_masts = [at for at in unused[MOST_UNUSED:] if mast_heading(header.names[at])]
    for at in [*header.roles, *unused[:MOST_UNUSED], *of_masts[:MOST_UNUSED]]:
        name = " ".join(str(header.names[at]).split())
        names[at] = name if name and name not in names.values() else f"column {at + 1}"
    return names


def _filled(rows: Iterable[Row], skip_rows: int, max_cells: float) -> Iterator[Row]:
    """The rows that are not blank, without the empty cells at their ends."""
    total = 0
    for row in rows:
        total += len(row.cells)
        if total > max_cells:
            check_limit("cells", total, int(max_cells))
        while row.cells and row.cells[-1] == "":
            row.cells.pop()
        if row.cells and not 0 < row.number <= skip_rows:
            yield row


def _body(rows: Iterable[Row], header: Header, grid: Grid, options: TableOptions) -> Iterator[Row]:
    """The rows of data, each at least as wide as the header."""
    times = [at for at, found in header.roles.items() if found.role == "time"]
    for row in _uncommented(rows, header, options.skip_bad_rows):
        fault, cells = _fault(row.cells, header, grid.separator), row.cells
        cells += [""] * (len(header.names) - len(cells))
        is_bare = grid.is_exact or cells.count("") == len(cells) - 1
        if times and is_bare and [at for at in header.roles if cells[at] != ""] == times:
            continue  # a step of a simulation with nobody in it
        if fault and not options.skip_bad_rows:
            raise InputError(f"row {row.number}: {fault}: {SKIP}")
        if fault:  # without a place, it will be left out and counted like any other bad row
            for at, found in header.roles.items():
                if found.role in COORDINATES:
                    cells[at] = ""
        yield row


def _fault(cells: list[Cell], header: Header, separator: str | None) -> str | None:
    width = len(header.names)
    # Between spaces an empty cell cannot be seen, and would shift the ones after it.
    if len(cells) > width or (separator == " " and len(cells) < width):
        hint = " (decimal commas need ; between cells)" if separator == "," else ""
        return f"it has {counted(len(cells), 'cell')}, but the table has {width} columns{hint}"
    pairs = zip(cells, header.names, strict=False)
    if header.is_assumed and any(cell != "" and name == "" for cell, name in pairs):
        return "its cells are not in the columns of the first row"
    if isinstance(cells[0], str) and _SUMMARY.fullmatch(cells[0]):
        return f"{cells[0]!r} is a summary, not a user"
    return None


def _uncommented(rows: Iterable[Row], header: Header, skips: bool) -> Iterator[Row]:
    """A row that begins with # and has coordinates may be a comment, or user #3."""
    marked: Row | None = None
    has_plain = False
    for row in rows:
        if not is_comment(row):
            has_plain = True
            yield row
        elif has_coordinates(row, header.roles) and not skips:
            marked = marked or row
            yield row
        if marked and has_plain:
            raise InputError(
                f"row {marked.number}: {excerpt(marked.cells[0])} may begin a comment or name a "
                "user: for a user, delete its first character; for a comment, give --skip-bad-rows"
            )
