"""Keeping a window of time, a box and a sample of users, from a table that is too large to hold.

Rows pass in batches. What is held is the rows that are kept and, with a window, each user's
nearest row on either side of it, from which its place at the window's ends follows.
"""

import hashlib
import heapq
import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from uav_env.arrays import Array
from uav_env.errors import InputError
from uav_env.readers import places, times, users
from uav_env.readers.cells import Cell, user_spelling
from uav_env.readers.columns import Table, too_many
from uav_env.readers.options import Reading
from uav_env.readers.sizes import MAX_TRACK_ROWS
from uav_env.readers.text import counted


class _Fix(NamedTuple):
    order: int  # in the table
    time_s: float  # from the window's start
    is_in_box: bool
    number: int | str
    cells: tuple[Cell, ...]


class _Sample:
    """The rows of the users whose lots are lowest. A lot depends on no other user."""

    def __init__(self, how: Reading) -> None:
        self.fixes: dict[str | int, list[_Fix]] = {}
        self._size, self._seed, self._held = how.sample, how.seed or 0, 0
        self._highest: list[tuple[int, str | int]] = []

    def add(self, user: str | int, fix: _Fix) -> None:
        if user not in self.fixes and self._size is not None:
            lot = hashlib.blake2b(f"{self._seed} {user!r}".encode(), digest_size=8).digest()
            heapq.heappush(self._highest, (-int.from_bytes(lot), user))
            if len(self._highest) > self._size:
                _, loser = heapq.heappop(self._highest)
                self._held -= len(self.fixes.pop(loser, ()))
                if loser == user:
                    return
        self.fixes.setdefault(user, []).append(fix)
        self._held += 1
        if self._held > MAX_TRACK_ROWS:
            raise too_many("rows", MAX_TRACK_ROWS)


def selected(batches: Callable[[], Iterator[Table]], how: Reading) -> tuple[Table, float | None]:
    """The rows that are kept, and the window's length. With one comes a column of elapsed time."""
    rest = batches()
    first = next(rest)
    window = None if how.window is None else times.Window(first, batches)
    sample, count, (earliest_s, latest_s) = _Sample(how), itertools.count(), (np.inf, -np.inf)
    before: dict[str | int, _Fix] = {}
    after: dict[str | int, _Fix] = {}
    is_timed = bool(first.all("time") and users.candidates(first))
    for table in itertools.chain([first], rest):
        times_s = window.elapsed_s(table) if window else np.zeros(len(table))
        earliest_s, latest_s = min(earliest_s, times_s.min()), max(latest_s, times_s.max())
        marks = zip(_users(table), times_s.tolist(), _in_box(table).tolist(), strict=True)
        for (user, time_s, is_in_box), row in zip(marks, table.rows(), strict=True):
            fix = _Fix(next(count), time_s, is_in_box, *row)
            if time_s < 0:
                if is_timed and time_s >= before.get(user, fix).time_s:
                    before[user] = fix
            elif window and time_s > window.span_s:
                if is_timed and time_s <= after.get(user, fix).time_s:
                    after[user] = fix
            elif is_in_box:
                sample.add(user or fix.order, fix)
            else:
                table.left_out["outside the box"] += 1
    _add_neighbours(sample, before, after, first.grid.users_stay)
    if not sample.fixes:
        where = " and ".join(f"--{each}" for each in ("window", "box") if getattr(how, each))
        span = (
            f": from the window's start, the rows are at {earliest_s:,.10g} to {latest_s:,.10g} s"
        )
        raise InputError(f"no user is within {where}{span * bool(window)}")
    if how.sample is not None and len(sample.fixes) < how.sample:
        raise InputError(
            f"--sample {how.sample} is more than its {counted(len(sample.fixes), 'user')}"
        )
    fixes = sorted(itertools.chain(*sample.fixes.values()))
    table = first.with_rows([(fix.number, fix.cells) for fix in fixes])
    if window is None:
        return table, None
    return table.with_column("elapsed", "", [fix.time_s for fix in fixes]), window.span_s


def _add_neighbours(
    sample: _Sample, before: dict[str | int, _Fix], after: dict[str | int, _Fix], stay: bool
) -> None:
    """A user with no row in the window is there if it has one on each side."""
    for user in dict.fromkeys([*before, *after]):
        sides = [side[user] for side in (before, after) if user in side]
        near = [fix for fix in sides if fix.is_in_box]
        if user in sample.fixes or len(near) == (len(sides) if stay else 2):
            for fix in near:
                sample.add(user, fix)


def _users(table: Table) -> Iterable[str]:
    """Each row's user, or "" where a row is a user of its own."""
    if table.all("time"):
        if column := users.user_column(table):
            table.user_indices(column)  # a misspelt row must not pass for another user's unseen
    else:
        column = next(iter(table.all("user", "id")), None)
    if column is None:
        return [""] * len(table)
    spellings = {cell: user_spelling(cell, table.has_exact_users) for cell in set(column.cells)}
    return [spellings[cell] for cell in column.cells]


def _in_box(table: Table) -> Array:
    if table.how.box is None:
        return np.ones(len(table), bool)
    west, south, east, north = table.how.box
    points, is_degrees = places.written(table)
    x, y = points.T
    if west > east and not is_degrees:
        raise InputError("--box must be west, south, east and north, with east above west")
    # In degrees, a box may reach across the date line.
    across = (west <= x) & (x <= east) if west <= east else (west <= x) | (x <= east)
    return np.asarray(across & (south <= y) & (y <= north))
