"""Finding a table's header among titles, comments and blank rows, and what its columns hold."""

import itertools
import re
from typing import NamedTuple

from uav_env.base.errors import InputError, counted, excerpt
from uav_env.readers.cells import Cell, Grid, Row, count_numbers, counts_up
from uav_env.readers.headings import COORDINATES, Heading, heading, heading_as, is_header, meanings
from uav_env.readers.mast_headings import UNITS, mast_heading
from uav_env.readers.options import NONE, ROLES, TableOptions, flag

UNNAMED = {2: ["x", "y"], 4: ["time", "user", "x", "y"]}
NAME_THEM = "name them with --x and --y, or --lon and --lat"
_COMMENT = re.compile(r"(?:#+|%+|//|```)\s*")
_EXCEL_ERROR = re.compile(r"#[A-Z/0_]{2,}[!?]|#N/?[AVDB]")
_TITLE = re.compile(r"[^\w+.-]*[^\W\d_]{2}")
_RULE = re.compile(r"[-=:+|]{3,}")
_OTHER_UNIT = re.compile(  # but "a 2 km square" is no unit of the table
    r"(?<![a-z\d])(?<!\d[ -])(km|kilomet\w+|ft|feet|miles)(?![a-z/])", re.IGNORECASE
)
NOT_PLAIN_METRES = re.compile(
    r"(?<![a-z])(km|kilomet\w+|ft|feet|miles?|deg|degrees?|lat(itude)?s?|lo?ng?|longitudes?"
    r"|latlon\w*|lonlat|northings?|y[\W_]*x)(?![a-z])",
    re.IGNORECASE,
)


class Header(NamedTuple):
    """What a table's columns are called, what they mean, and where its data begins."""

    names: list[Cell]
    roles: dict[int, Heading]  # of the columns that mean something, by their indices
    start: int  # the index of the first row of data
    is_assumed: bool = False  # neither the file nor the user names the columns


def find_header(head: list[Row], grid: Grid, options: TableOptions) -> Header:
    """Find or assume the header, from the first rows that are not blank."""
    if named := _written_header(head, options):
        names, start = named
        if grid.separator in (" ", "\t") and _has_row_labels(head[start:], names):
            names = ["", *names]
        roles = _roles(names, options)
        lacks_unit = any(it.role == "x" and it.unit is None for it in roles.values())
        if lacks_unit and not (options.unit or options.epsg):
            titles = [row for row in head[: start - 1] if not _is_header(row.cells, options)]
            _check_titles(titles, _OTHER_UNIT, options)
        return Header(names, roles, start)
    if _given_headings(options):  # this refuses the heading that is missing
        _roles(max(head, key=lambda row: len(row.cells)).cells, options)
    start = next((at for at, row in enumerate(head) if not (is_comment(row) or _is_title(row))), -1)
    if start < 0:
        raise InputError(
            f"it has no row of numbers; row {head[-1].number} is {_shown(head[-1].cells)}: "
            f"give each coordinate a column of its own, and {NAME_THEM}"
        )
    if options.x is None and options.lon is None:
        names = _assumed_header(head, start, options)
        return Header(names, _roles(names, options), start, is_assumed=True)
    above = head[start - 1] if start else head[0]
    width = max(len(row.cells) for row in head[start:] if not is_comment(row))
    has_names = start and not is_comment(above) and len(above.cells) >= width
    names = above.cells if has_names else [f"column {at + 1}" for at in range(width)]
    return Header(names, _roles(names, options), start)


def unnamed_refusal(row: str, count: int) -> InputError:
    """The error for columns that have no headings, and cannot be guessed."""
    return InputError(
        f"{row}: it has {counted(count, 'unnamed column')}, and cannot be read as (x, y) or "
        "(time, user, x, y): add a header, or give the columns' numbers as --x and --y, or --lon "
        "and --lat. Tracks also need --time and --user"
    )


def has_coordinates(row: Row, roles: dict[int, Heading]) -> bool:
    """Whether a row has numbers in all the columns of coordinates."""
    indices = [at for at, it in roles.items() if it.role in COORDINATES and at < len(row.cells)]
    return count_numbers(row.cells[at] for at in indices) == len(indices) >= 2


def is_comment(row: Row) -> bool:
    """Whether a row begins with a comment's mark, which Excel's #N/A and #### are not."""
    first = row.cells[0]
    if not isinstance(first, str) or not _COMMENT.match(first) or _EXCEL_ERROR.fullmatch(first):
        return False
    # Excel shows, and so copies, a number that is too wide for its column as ####.
    return not (first.startswith("###") and not first.strip("#") and count_numbers(row.cells))


def _roles(names: list[Cell], options: TableOptions) -> dict[int, Heading]:
    """What the headings say, and over that what the user says."""
    roles = meanings(names)
    has_time = options.time is not None or any(it.role == "time" for it in roles.values())
    given: dict[int, Heading] = {}
    replaced = {ROLES[option] for option in options.columns}
    if options.lon is not None:  # but beside --x and --y, degrees may still give the origin
        replaced |= {"x", "y"}
    for option, column in options.columns.items():
        if column == NONE and option in ("time", "user"):
            if option == "time":
                replaced |= {"step", "date"}
            continue
        indices = _matching_columns(names, column)
        if len(indices) != 1:
            several = "several columns have that heading: give the column's number"
            cause = several if indices else "no such column"
            raise InputError(f"{flag(option)} {column}: {cause} (they are {_shown(names)})")
        if indices[0] in given:
            raise InputError(f"{flag(option)} {column}: another option already uses that column")
        given[indices[0]] = heading_as(ROLES[option], names[indices[0]])
    for at, found in list(roles.items()):
        if options.user is not None and found.role in ("user", "id", "name"):
            roles[at] = Heading("label")
        elif found.role == "step" and options.frame_s and not has_time:
            roles[at] = Heading("time")
        elif found.role in replaced:
            del roles[at]
    return dict(sorted((roles | given).items()))


def _matching_columns(names: list[Cell], column: int | str) -> list[int]:
    """The indices of the columns that are meant. A heading may lack its case and its unit."""
    if not isinstance(column, str):
        return [column - 1] if column <= len(names) else []
    written, wanted = [" ".join(str(name).split()) for name in names], column.casefold()
    return (
        [at for at, name in enumerate(written) if name == column]
        or [at for at, name in enumerate(written) if name.casefold() == wanted]
        or [at for at, name in enumerate(written) if name.casefold().startswith(wanted + " ")]
    )


def _given_headings(options: TableOptions) -> list[str]:
    return [name for name in options.columns.values() if isinstance(name, str) and name != NONE]


def _is_header(cells: list[Cell], options: TableOptions) -> bool:
    sought = _given_headings(options)
    return all(_matching_columns(cells, name) for name in sought) if sought else is_header(cells)


def _written_header(head: list[Row], options: TableOptions) -> tuple[list[Cell], int] | None:
    """The header, if there is one, and the index of the row after it."""
    plain = [index for index, row in enumerate(head) if not is_comment(row)]
    found = None
    for index in plain:  # a title may speak of x and y too, so the last before the data counts
        if _is_header(head[index].cells, options):
            found = index
        elif found is not None and count_numbers(head[index].cells):
            break
    if found is not None:
        header = head[found].cells
        roles = _roles(header, options)
        for index in plain[: plain.index(found)]:
            if has_coordinates(head[index], roles):
                raise InputError(
                    f"row {head[index].number}: it looks like data, but is above the header: "
                    f"move it down, or give --skip-rows {head[found].number - 1}"
                )
        below = head[found + 1] if found + 1 < len(head) else None
        if below and all(map(_RULE.fullmatch, map(str, _content(below)))):
            return header, found + 2
        if below and (merged := _with_units(header, below.cells, roles)):
            return merged, found + 2
        return header, found + 1
    if list(map(str, head[0].cells)) == ["", "0", "1"] and _has_row_labels(head[1:], ["x", "y"]):
        return ["", "x", "y"], 1  # as pandas writes a plain array
    # NumPy and MATLAB write the header as a comment, and "#" may head a column of numbers.
    first = next((index for index in plain if count_numbers(head[index].cells)), 0)
    for index in reversed(range(first)):
        cells = head[index].cells
        bare = _COMMENT.sub("", str(cells[0]), count=1)
        with_first = [bare, *cells[1:]]
        for header in [with_first, cells[1:]] if bare == "" else [with_first]:
            if _is_header(header, options) and len(header) == len(head[first].cells):
                return header, index + 1
    return None


def _has_row_labels(rows: list[Row], header: list[Cell]) -> bool:
    """R and pandas number the rows, in a first column that has no heading."""
    labels = [row.cells[0] for row in rows if len(row.cells) == len(header) + 1]
    return len(rows) == len(set(labels)) > 1 and counts_up(labels)


def _check_titles(rows: list[Row], words: re.Pattern[str], options: TableOptions) -> None:
    """Refuse a title or a variable's name that speaks against plain x and y in metres."""
    for row in rows:
        word = words.search(" ".join(map(str, row.cells)))
        if word and not (options.unit and _OTHER_UNIT.fullmatch(word[0])):
            where = f"row {row.number}: it" if row.number else "the variable's name"
            raise InputError(
                f"{where} says {excerpt(word[0])}, but the columns would be read as metres: "
                f"give --unit, or {NAME_THEM}"
            )


def _with_units(
    header: list[Cell], below: list[Cell], roles: dict[int, Heading]
) -> list[Cell] | None:
    """The header joined with the row below it, if that row gives the units."""
    if count_numbers(below) or len(below) > len(header):
        return None
    merged = list(header)
    for at, (name, unit) in enumerate(itertools.zip_longest(header, below, fillvalue="")):
        if at in roles and (role := roles[at].role) in (*COORDINATES, "time"):
            merged[at], alone = f"{name} {unit}", heading(name)
            joined = heading(f"{name if alone and alone.role == role else role} {unit}")
            if not (joined and (joined.unit or unit == "\u00b0" or role == "time")):
                return None
        elif unit != "" and (found := mast_heading(name)) and not found.unit:
            merged[at] = f"{name} {unit}" if found.role in UNITS else name
    return merged


def _assumed_header(head: list[Row], start: int, options: TableOptions) -> list[Cell]:
    """The header that a table without one is taken to have."""
    for row in head[:start]:
        if not is_comment(row) and len(_content(row)) > 1:
            garbled = "" if str(row.cells).isascii() else "; if they look garbled, save it as UTF-8"
            raise InputError(
                f"row {row.number}: cannot tell which of {_shown(row.cells)} are the coordinates: "
                f"{NAME_THEM}{garbled}"
            )
    _check_titles(head[:start], NOT_PLAIN_METRES, options)
    rows = [row for row in head[start : start + 2] if not is_comment(row)]
    indices = sorted({at for row in rows for at, cell in enumerate(row.cells) if cell != ""})
    # Four columns show themselves to be tracks only if all of them are read, in every row.
    is_partial = bool(options.columns or options.selects or options.file_per_user)
    if len(indices) not in UNNAMED or (len(indices) == 4 and is_partial):
        raise unnamed_refusal(f"row {rows[0].number}", len(indices))
    numbered = [str(at) for at in range(len(indices))]
    if len(rows) > 1 and list(map(str, rows[0].cells)) == numbered and options.skip_rows is None:
        raise InputError(
            f"row {rows[0].number}: {','.join(numbered)} may be data, or the numbers that pandas "
            f"gives to columns: give --skip-rows {rows[0].number} to skip it, "
            "or --skip-rows 0 to keep it"
        )
    names = dict(zip(indices, UNNAMED[len(indices)], strict=True))
    return [names.get(at, "") for at in range(indices[-1] + 1)]


def _is_title(row: Row) -> bool:
    cells = _content(row)
    if len(cells) == 1:
        return bool(_TITLE.match(str(cells[0])))
    return not count_numbers(cells)


def _content(row: Row) -> list[Cell]:
    return [cell for cell in row.cells if cell != ""]


def _shown(cells: list[Cell]) -> str:
    return ", ".join(map(excerpt, cells[:6])) + (", ..." if len(cells) > 6 else "")
