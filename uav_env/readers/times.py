"""The times of tracks: seconds, clock times, or dates with times."""

import contextlib
import dataclasses
import datetime
import math
import re
from collections.abc import Callable, Iterable

import numpy as np

from uav_env.arrays import Array
from uav_env.errors import InputError
from uav_env.readers.cells import Column, readings, spelt
from uav_env.readers.columns import Table
from uav_env.readers.headings import heading
from uav_env.readers.options import Reading
from uav_env.readers.text import excerpt

UNIX_TIME_S = 1e8  # later than any period ends, and earlier than any recording
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)", re.ASCII)
_LOCAL = re.compile(
    r"(\d{1,4})[-./ ](\d\d?|[a-z]{3})[-./ ](\d{1,4}),? +(\d\d?)(:[\d:.,]+) ?([ap]m)?",
    re.ASCII | re.IGNORECASE,
)
_DATE_ORDERS = ["%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %b %Y"]
_DATE_ORDERS += [order.replace("Y", "y") for order in _DATE_ORDERS]


def seconds(table: Table) -> Array:
    """Times in seconds. Dates, clock times and Unix times count from the earliest of them."""
    times_s, counts_from_zero = _own_s(table)
    if not counts_from_zero:
        return np.asarray((times_s - times_s.min()).round(6))
    if times_s.min() < 0:
        cause = "but time begins at 0: choose the start with --window"
        raise table.all("time")[0].error(int(times_s.argmin()), cause)
    return times_s


class Window:
    """`--window` on the clock of a table whose batches are read apart."""

    def __init__(self, first: Table, batches: Callable[[], Iterable[Table]]) -> None:
        if not first.all("time"):
            raise InputError("--window needs a column of times: name it with --time")
        self._anchor = next(first.rows())  # with which dates are read, and from which they count
        assert first.how.window is not None
        start, end = first.how.window
        anchor = first.with_rows([self._anchor])
        [anchor_s], counts_from_zero = _own_s(anchor)
        if isinstance(start, str):
            start, end = _bounds_s(anchor, start, str(end))
        elif not counts_from_zero and not min(start, anchor_s) >= UNIX_TIME_S:
            earliest_s = min(self._times_s(table).min() for table in batches())
            start, end = earliest_s + start, earliest_s + end
        self._start_s, self.span_s = start, round(float(end) - start, 6)
        if self.span_s <= 0:
            raise InputError("--window must end after it starts")

    def elapsed_s(self, table: Table) -> Array:
        return np.asarray((self._times_s(table) - self._start_s).round(6) + 0.0)

    def _times_s(self, table: Table) -> Array:
        return _own_s(table.with_rows([self._anchor, *table.rows()]))[0][1:]


def _own_s(table: Table) -> tuple[Array, bool]:
    """Numbers as seconds, or else the time since the first row; and whether 0 is their start."""
    time, how = table.only("time"), table.how
    assert time is not None
    column, unit_s = time
    if _is_written_out(column, how):
        if how.frame_s:
            raise column.error(0, "which is not a number, as --frame-s needs")
        return _since_first_s(_dated(column, table), how), False
    if (found := heading(column.name)) and found.role == "step" and not how.frame_s:
        raise InputError(f"{column.name} counts steps: give the duration of one as --frame-s")
    unit_s = how.frame_s or unit_s or 1.0
    with np.errstate(over="ignore"):
        times_s = (table.numbers(column)[:, 0] * unit_s).clip(-1e18, 1e18)
    if times_s.max() >= 1000 * UNIX_TIME_S:
        cause = "too large for seconds: name its unit, as in time_ms or --frame-s 0.001"
        raise column.error(int(times_s.argmax()), f"{cause}, or give --time-format")
    if how.frame_s:  # to a billionth of a frame, so that 3 frames of 0.1 s are 0.3 s
        times_s = times_s.round(min(9 - math.ceil(math.log10(how.frame_s)), 12))
    return times_s, bool(times_s.min() < UNIX_TIME_S)


def _is_written_out(column: Column, how: Reading) -> bool:
    return how.time_format is not None or not readings(column.cells[0])


def _bounds_s(anchor: Table, start: str, end: str) -> tuple[float, float]:
    """Dates, or times of the first row's day, as the time since that row."""
    [column] = anchor.all("time")
    if not _is_written_out(column, anchor.how):
        raise InputError(f"--window must be in seconds, since {column.name} holds numbers")
    first = str(_dated(column, anchor, always=True).cells[0])
    if _CLOCK.fullmatch(start) and (clock := _CLOCK.search(first)) and not anchor.how.time_format:
        if re.search("[ap]m", first, re.IGNORECASE):
            raise InputError(f"--window must be in seconds, or like {excerpt(first)}")
        first = clock[0]
    bounds = Column("--window", [first, start, end], [0, 0, 0], "")
    try:
        _, start_s, end_s = _since_first_s(bounds, anchor.how)
    except InputError:
        raise InputError(
            f"--window must be in seconds, or like {excerpt(first)}; "
            "--time-format tells the order of day and month"
        ) from None
    return start_s, end_s


def _dated(time: Column, table: Table, always: bool = False) -> Column:
    """Times of day with their dates in front, if those are in a column apart and differ."""
    date = table.only("date")
    time_format = table.how.time_format
    if date is None or (time_format and not re.search("%[djx]", time_format)):
        return time
    if len(set(date[0].cells)) == 1 and not (always or time_format):
        return time
    cells = [
        clock
        if re.search("[-/]", str(clock)[:5])
        else f"{spelt(day).removesuffix(' 00:00:00')} {clock}"
        for day, clock in zip(date[0].cells, time.cells, strict=True)
    ]
    return dataclasses.replace(time, cells=cells)


def _since_first_s(column: Column, how: Reading) -> Array:
    if how.time_format is not None:
        return _formatted_s(column, how.time_format)
    if _CLOCK.fullmatch(str(column.cells[0])):
        times_s = _clock_s(column)
        return np.asarray(times_s - times_s[0])
    return _moments_s(column)


def _formatted_s(column: Column, time_format: str) -> Array:
    moments = {}
    for cell in dict.fromkeys(column.cells):
        try:
            moments[cell] = datetime.datetime.strptime(spelt(cell), time_format)
        except (ValueError, re.error):
            cause = f"which does not fit --time-format {excerpt(time_format)}"
            raise column.error(column.cells.index(cell), cause) from None
    first = moments[column.cells[0]]
    return np.array([(moments[cell] - first).total_seconds() for cell in column.cells])


def _clock_s(column: Column) -> Array:
    times_s = np.empty(len(column.cells))
    for index, cell in enumerate(column.cells):
        if not (clock := _CLOCK.fullmatch(str(cell))):
            raise column.error(index, "but the first time is h:mm:ss: see --time-format")
        times_s[index] = 3600 * int(clock[1]) + 60 * int(clock[2])
        times_s[index] += float(clock[3].replace(",", "."))
    if np.ptp(times_s) > 12 * 3600 and times_s.max() < 24 * 3600:
        cause = "which may be on the next day: give dates too, or --time-format %H:%M:%S if not"
        raise column.error(int(times_s.argmin()), cause)
    return times_s


def _moments_s(column: Column) -> Array:
    """The times, if every order of day, month and year that fits all dates gives the same ones."""
    distinct = list(dict.fromkeys(column.cells))
    attempts = [_moments(list(map(str, distinct)), order) for order in _DATE_ORDERS]
    fits = [moments for moments in attempts if len(moments) == len(distinct)]
    if not fits:
        raise column.error(
            column.cells.index(distinct[max(map(len, attempts))]),
            "but times must all be seconds, or h:mm:ss, or like 2025-01-31 14:30:00: "
            "give any other form as --time-format",
        )
    times_s = {}
    for cell, *moments in zip(distinct, *fits, strict=True):
        if (moments[0].tzinfo is None) != (fits[0][0].tzinfo is None):
            cause = "but either every time has a time zone, or none"
            raise column.error(column.cells.index(cell), cause)
        elapsed = {moment - fit[0] for moment, fit in zip(moments, fits, strict=True)}
        if len(elapsed) > 1:
            cause = "where the day may come first or the month: give --time-format, such as "
            cause += "'%d/%m/%Y %H:%M'"
            raise column.error(column.cells.index(cell), cause)
        times_s[cell] = elapsed.pop().total_seconds()
    return np.array([times_s[cell] for cell in column.cells])


def _moments(texts: list[str], order: str) -> list[datetime.datetime]:
    """As many of the texts as can be read, from the first on, with their dates in this order."""
    moments: list[datetime.datetime] = []
    dates: dict[str, str] = {}
    with contextlib.suppress(ValueError):
        for text in texts:
            if local := _LOCAL.fullmatch(text):
                date, hour = " ".join(local.groups()[:3]), int(local[4])
                if date not in dates:
                    dates[date] = datetime.datetime.strptime(date, order).date().isoformat()
                if local[6]:
                    hour = hour % 12 + 12 * (local[6].lower() == "pm")
                text = f"{dates[date]} {hour:02}{local[5]}"
            elif order != _DATE_ORDERS[0]:
                break
            moments.append(datetime.datetime.fromisoformat(text.replace(" UTC", "Z")))
    return moments
