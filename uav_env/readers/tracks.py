"""Users' recorded tracks."""

from collections.abc import Sequence

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError


class RecordedTracks(list[tuple[float, int, float, float]]):
    """Rows of (time, user, x, y) as a table gave them, before they are cut to a period."""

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
        [np.interp(times_s, track[:, 0], track[:, column]) for column in (2, 3)]
        for track in np.split(table, firsts[1:])
    ]
    return np.array(places_m).transpose(2, 0, 1)


def clipped(rows: Array, span_s: float) -> Array:
    """Tracks from time 0 to `span_s`. One that passes an end gets a row there."""
    kept = []
    for track in _each_track(rows):
        times_s = np.unique(track[:, 0].clip(0, span_s))
        kept.append(np.c_[times_s, *(np.interp(times_s, track[:, 0], x) for x in track.T[1:])])
    return np.concatenate(kept)


def spans_of(rows: Array) -> Array:
    """The times of each user's first and last rows, (users, 2)."""
    return np.array([track[[0, -1], 0] for track in _each_track(rows)])


def _by_user(rows: Array) -> Array:
    return rows[np.lexsort((rows[:, 0], rows[:, 1]))]


def _each_track(rows: Array) -> list[Array]:
    rows = _by_user(rows)
    return np.split(rows, np.flatnonzero(np.diff(rows[:, 1])) + 1)
