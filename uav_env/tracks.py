"""Users' recorded tracks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from uav_env.arrays import Array
from uav_env.errors import InputError, note

MOST_NAMED = 3


class Recorded(list[tuple[float, int, float, float]]):
    """Rows of (time, user, x, y) as a table gave them, before they have met a period."""

    source = "tracks"
    users_stay = False  # the source has them there before their first row and after their last


def recorded_tracks(rows: Sequence[Sequence[float]], times_s: Array) -> Array:
    """Places at `times_s`, (times, users, 2), from rows of (time, user, x, y).

    A user moves in a straight line between its rows, and stands before its first and after its
    last.
    """
    table = _by_user(np.array(rows, dtype=float))
    users, firsts = np.unique(table[:, 1].astype(int), return_index=True)
    if users[-1] != len(users) - 1:
        absent = np.flatnonzero(users != np.arange(len(users)))[0]
        raise InputError(f"tracks: user {absent} has no row; users are numbered from 0")
    twice = np.flatnonzero((np.diff(table[:, :2], axis=0) == 0).all(axis=1))
    if len(twice):
        time_s, user = table[twice[0], :2]
        raise InputError(f"tracks: user {user:.0f} has two rows at {time_s:g} s")
    places_m = [
        [np.interp(times_s, own[:, 0], own[:, column]) for column in (2, 3)]
        for own in np.split(table, firsts[1:])
    ]
    return np.array(places_m).transpose(2, 0, 1)


def clipped(rows: Array, span_s: float) -> Array:
    """Tracks from time 0 to `span_s`. One that passes an end gets a row there."""
    parts = []
    for own in _each_users(rows):
        times_s = np.unique(own[:, 0].clip(0, span_s))
        parts.append(np.c_[times_s, *(np.interp(times_s, own[:, 0], each) for each in own.T[1:])])
    return np.concatenate(parts)


def in_period(
    tracks: Recorded, names: Any, period_s: float, keeps_all: bool
) -> tuple[list[Any], Any]:
    """The tracks and names of the users who appear within the period, with a note of any absence.

    Someone who first appears later would stand for the whole period where it has yet to be.
    """
    spans_s = np.array([own[[0, -1], 0] for own in _each_users(np.array(tracks))])
    has_names = isinstance(names, list | tuple) and len(names) == len(spans_s)
    called = names if has_names else range(len(spans_s))
    is_late = spans_s[:, 0] > period_s
    if tracks.users_stay or is_late.all():  # which the scenario refuses
        return list(tracks), names
    is_kept = ~is_late | keeps_all
    late: list[str] = []
    absent: list[str] = []
    for name, (first_s, last_s), kept in zip(called, spans_s, is_kept, strict=True):
        if first_s > 0:
            (absent if kept else late).append(f"user {name} first appears at {first_s:,.10g} s")
        elif 0 < last_s < period_s:  # one row at time 0 is how a table has a still user
            absent.append(f"user {name} ends at {last_s:,.10g} s")
    if late:
        note(f"{tracks.source}: left out, as after period_s ({period_s:g}): {_some(late)}")
    if absent:
        note(
            f"{tracks.source}: absent for part of the period, and taken to stand still then: "
            f"{_some(absent)}"
        )
    numbers = (is_kept.cumsum() - 1).tolist()
    rows = [(time_s, numbers[user], x, y) for time_s, user, x, y in tracks if is_kept[user]]
    return rows, [called[user] for user in np.flatnonzero(is_kept)] if has_names else names


def _some(remarks: list[str]) -> str:
    more = len(remarks) - MOST_NAMED
    return "; ".join(remarks[:MOST_NAMED]) + f"; and {more:,} more" * (more > 0)


def _by_user(rows: Array) -> Array:
    return rows[np.lexsort((rows[:, 0], rows[:, 1]))]


def _each_users(rows: Array) -> list[Array]:
    rows = _by_user(rows)
    return np.split(rows, np.flatnonzero(np.diff(rows[:, 1])) + 1)
