"""The times of tracks: seconds, clock times, or dates with times."""

import contextlib
import datetime
import re

import numpy as np

from uav_env.arrays import Array
from uav_env.readers.cells import Column, numbers, readings

UNIX_TIME_S = 1e8  # later than any period ends, and earlier than any recording
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)", re.ASCII)
_LOCAL = re.compile(
    r"(\d{1,4})[-./ ](\d\d?|[a-z]{3})[-./ ](\d{1,4}),? +(\d\d?)(:[\d:.,]+) ?([ap]m)?",
    re.ASCII | re.IGNORECASE,
)
_DATE_ORDERS = ["%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %b %Y"]
_DATE_ORDERS += [order.replace("Y", "y") for order in _DATE_ORDERS]


def seconds(column: Column, unit_s: float | None, separator: str | None) -> Array:
    """Times in seconds. Dates, clock times and Unix times count from the earliest of them."""
    first = column.cells[0]
    if isinstance(first, str) and not readings(first):
        times_s = _clock_s(column) if _CLOCK.fullmatch(first) else _moments_s(column)
    else:
        times_s = numbers([column], separator)[:, 0].clip(-1e300, 1e300) * (unit_s or 1.0)
        if times_s.min() < 0:
            raise column.error(int(times_s.argmin()), "but time begins at 0")
        if times_s.max() >= 1000 * UNIX_TIME_S:
            raise column.error(
                int(times_s.argmax()), "too large for seconds: name its unit, as in time_ms"
            )
        if times_s.min() < UNIX_TIME_S:
            return times_s
    return np.asarray((times_s - times_s.min()).round(6))


def _clock_s(column: Column) -> Array:
    times_s = np.empty(len(column.cells))
    for index, cell in enumerate(column.cells):
        if not (clock := _CLOCK.fullmatch(str(cell))):
            raise column.error(index, "but the first time is written as h:mm:ss")
        times_s[index] = 3600 * int(clock[1]) + 60 * int(clock[2])
        times_s[index] += float(clock[3].replace(",", "."))
    if np.ptp(times_s) > 12 * 3600 and times_s.max() < 24 * 3600:
        raise column.error(int(times_s.argmin()), "which may be on the next day: give dates too")
    return times_s


def _moments_s(column: Column) -> Array:
    """The times, if every order of day, month and year that fits all dates gives the same ones."""
    distinct = list(dict.fromkeys(column.cells))
    attempts = [_moments(list(map(str, distinct)), order) for order in _DATE_ORDERS]
    fits = [moments for moments in attempts if len(moments) == len(distinct)]
    if not fits:
        raise column.error(
            column.cells.index(distinct[max(map(len, attempts))]),
            "but times must all be seconds, or h:mm:ss, or like 2025-01-31 14:30:00",
        )
    times_s = {}
    for cell, *moments in zip(distinct, *fits, strict=True):
        if (moments[0].tzinfo is None) != (fits[0][0].tzinfo is None):
            cause = "but either every time has a time zone, or none"
            raise column.error(column.cells.index(cell), cause)
        elapsed = {moment - fit[0] for moment, fit in zip(moments, fits, strict=True)}
        if len(elapsed) > 1:
            cause = "where the day may come first or the month: write dates like 2025-01-31"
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
