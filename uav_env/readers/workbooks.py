"""Excel workbooks."""

import contextlib
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from uav_env.errors import InputError, unknown
from uav_env.readers.cells import Grid, Row, as_cell, count_numbers
from uav_env.readers.formats import archive_refusal
from uav_env.readers.sizes import MAX_CELLS, MAX_LINES, MAX_UNPACKED_BYTES, check_limit

SAMPLE_ROWS = 1000


def read_workbook(data: bytes, sheet: str | None = None) -> Grid:
    """The cells of that sheet, or of the one that holds a table of numbers."""
    import openpyxl

    with _as_input_error():
        has_formulas = _inspect_archive(data)
        books = [
            openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=results, keep_links=False
            )
            for results in ([True, False] if has_formulas else [True])
        ]
        sheets = {
            views[0].title: views
            for views in zip(*(book.worksheets for book in books), strict=True)
        }
    if sheet is not None:
        if sheet not in sheets:
            raise unknown("--table", sheet, sheets)
        return Grid(_rows(*sheets[sheet]), title=f"sheet {sheet}")
    tables = [title for title, views in sheets.items() if _has_numbers(_rows(*views))]
    if len(tables) > 1:
        raise InputError(
            f"the sheets {tables[0]!r} and {tables[1]!r} both hold a table: name one with --table"
        )
    if not sheets:
        raise InputError("the workbook has no sheet")
    return Grid(_rows(*sheets[next(iter(tables or sheets))]))


def _inspect_archive(data: bytes) -> bool:
    """Refuse what would unpack into too much, and say whether any cell has a formula."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if "[Content_Types].xml" not in archive.namelist():
            raise archive_refusal(archive.namelist())
        check_limit("unpacked bytes", sum(each.file_size for each in members), MAX_UNPACKED_BYTES)
        has_formulas = False
        for member in members:
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError("the workbook is compressed in a way that Excel does not use")
            with archive.open(member) as file:
                # Asking for the declared size bounds the work, should that size be false.
                content = file.read(member.file_size + 1).replace(b"\0", b"")
            if b"<!ENTITY" in content:
                raise InputError("the workbook defines XML entities, which can expand without end")
            has_formulas = has_formulas or bool(re.search(rb"[<:]f[ >]", content))
    return has_formulas


def _rows(*views: Any) -> Iterator[Row]:
    """A sheet's values. A formula with no stored result stays a formula, so it is not missed."""
    for view in views:
        view.reset_dimensions()  # some writers understate them, which would cut rows off
    rows = enumerate(zip(*(view.values for view in views), strict=True), start=1)
    cells = 0
    while True:
        with _as_input_error():
            batch = list(itertools.islice(rows, 100))
        if not batch:
            return
        for number, versions in batch:
            cells += len(versions[0])
            check_limit("rows", number, MAX_LINES)
            check_limit("cells", cells, MAX_CELLS)
            pairs = zip(versions[0], versions[-1], strict=False)
            yield Row(
                number, [as_cell(typed if shown is None else shown) for shown, typed in pairs]
            )


def _has_numbers(rows: Iterator[Row]) -> bool:
    filled = (row for row in rows if row.cells)
    return any(count_numbers(row.cells) >= 2 for row in itertools.islice(filled, SAMPLE_ROWS))


@contextlib.contextmanager
def _as_input_error() -> Iterator[None]:
    """openpyxl warns of styles that it skips, and meets damage with errors of every type."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        cause = str(error).partition("\n")[0][:100] or type(error).__name__
        raise InputError(f"the workbook is damaged: {cause}") from None
