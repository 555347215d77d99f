"""Users' recorded tracks."""

from collections.abc import Sequence

import numpy as np

from uav_env.arrays import Array
from uav_env.errors import InputError


def recorded_tracks(rows: Sequence[Sequence[float]], times_s: Array) -> Array:
    """Places at `times_s`, (times, users, 2), from rows of (time, user, x, y).

    A user moves in a straight line between its rows, and stands before its first and after its
    last.
    """
    table = np.array(rows, dtype=float)
    table = table[np.lexsort((table[:, 0], table[:, 1]))]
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
