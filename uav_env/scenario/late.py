"""Users who first appear after the period. They are held aside until it is long enough."""

import dataclasses
import functools
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError, note
from uav_env.readers.tracks import RecordedTracks, spans_of

MOST_NAMED = 3


@dataclass(frozen=True, eq=False)
class LateUsers:
    """Their part of a table. Users keep the numbers that they have in the whole of it."""

    tracks: Array  # rows of (time, user, x, y)
    before_rows: Array  # where each goes among the others' rows, to restore the table's order
    user_names: list[Any] | None = None
    data_bits: list[float] | None = None

    @functools.cached_property
    def numbers(self) -> Array:
        return np.unique(self.tracks[:, 1]).astype(int)

    @functools.cached_property
    def first_s(self) -> float:
        return float(self.tracks[:, 0].min())

    def to_dict(self) -> dict[str, Any]:
        keys = {"tracks": _as_rows(self.tracks), "before_rows": self.before_rows.tolist()}
        return keys | {"user_names": self.user_names, "data_bits": self.data_bits}

    def replace(self, **changes: Any) -> Self:
        return dataclasses.replace(self, **changes)

    def __deepcopy__(self, memo: object) -> Self:
        """Gymnasium copies the arguments of every env, and a trace may be long."""
        return self


def set_aside(keys: dict[str, Any], period_s: float, until_s: float) -> dict[str, Any]:
    """The keys that change when a table's users who appear after `until_s` become `late_users`.

    In the problem, such a user would stand for the whole period where it has yet to be.
    """
    tracks: RecordedTracks = keys["tracks"]
    rows = np.array(tracks)
    spans_s = spans_of(rows)
    is_late = spans_s[:, 0] > until_s
    if tracks.users_stay or is_late.all():  # which the scenario refuses
        return {"tracks": list(tracks)}
    listed = [key for key in ("user_names", "data_bits") if _lists(keys.get(key), len(spans_s))]
    names = keys["user_names"] if "user_names" in listed else range(len(spans_s))
    _note_absences(tracks.source, names, spans_s, is_late, period_s)
    if not is_late.any():
        return {"tracks": list(tracks)}
    kept = {key: [keys[key][user] for user in np.flatnonzero(~is_late)] for key in listed}
    held = {key: [keys[key][user] for user in np.flatnonzero(is_late)] for key in listed}
    users = rows[:, 1].astype(int)
    is_held = is_late[users]
    late = LateUsers(rows[is_held], np.cumsum(~is_held)[is_held], **held)
    rows[:, 1] = np.cumsum(~is_late)[users] - 1
    return kept | {"tracks": _as_rows(rows[~is_held]), "late_users": late}


def rejoined(keys: dict[str, Any], late: LateUsers) -> dict[str, Any]:
    """The keys that change when `late` is put back, to give the whole table again."""
    rows = np.array(keys["tracks"], float)
    count = int(rows[:, 1].max()) + 1
    total = count + len(late.numbers)
    if late.numbers[-1] >= total:
        raise InputError("late_users does not fit tracks: if you edited tracks, delete late_users")
    numbers = np.setdiff1d(np.arange(total), late.numbers)
    rows[:, 1] = numbers[rows[:, 1].astype(int)]
    rows = np.insert(rows, late.before_rows.clip(max=len(rows)), late.tracks, axis=0)
    whole: dict[str, Any] = {"tracks": RecordedTracks(_as_rows(rows)), "late_users": None}
    order = np.argsort(np.r_[numbers, late.numbers])
    if _lists(keys.get("users_m"), count):
        whole["users_m"] = None  # the tracks place them
    if _lists(keys.get("user_names"), count):
        names = [*keys["user_names"], *(late.user_names or [""] * len(late.numbers))]
        whole["user_names"] = [names[at] for at in order]
    # Only a table gives amounts for users who are held aside, and it has no arrival_bps.
    for key, held in (("data_bits", late.data_bits), ("arrival_bps", None)):
        if not _lists(keys.get(key), count):
            continue
        if held is None:
            raise InputError(
                f"{key} has {count} numbers, but a longer period has more users: "
                f"give one number, or one for each of all {total} users of the tracks"
            )
        amounts = [*keys[key], *held]
        whole[key] = [amounts[at] for at in order]
    return whole


def _note_absences(
    source: str, names: Any, spans_s: Array, is_late: Array, period_s: float
) -> None:
    late: list[str] = []
    absent: list[str] = []
    for name, (first_s, last_s), is_held in zip(names, spans_s, is_late, strict=True):
        if first_s > 0:
            (late if is_held else absent).append(f"user {name} first appears at {first_s:,.10g} s")
        elif 0 < last_s < period_s:  # one row at time 0 is how a table has a still user
            absent.append(f"user {name} ends at {last_s:,.10g} s")
    if late:
        note(
            f"{source}: users who appear after period_s ({period_s:g}) are left out: {_some(late)}"
        )
    if absent:
        note(
            f"{source}: users stand still before their first row and after their last: "
            f"{_some(absent)}"
        )


def _some(remarks: list[str]) -> str:
    text = "; ".join(remarks[:MOST_NAMED])
    if len(remarks) > MOST_NAMED:
        text += f"; and {len(remarks) - MOST_NAMED:,} more"
    return text


def _lists(given: Any, count: int) -> bool:
    return isinstance(given, list | tuple) and len(given) == count


def _as_rows(tracks: Array) -> list[tuple[float, int, float, float]]:
    times_s, users, east_m, north_m = tracks.T.tolist()
    return list(zip(times_s, map(int, users), east_m, north_m, strict=True))
