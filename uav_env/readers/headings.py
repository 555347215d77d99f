"""What a column's heading means: `X`, `x (m)`, `pos_x_km`, `Easting`, `Lat`, `time_ms`, ..."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from uav_env.readers.cells import Cell


def _spelt(*groups: tuple[str, float]) -> dict[str, float]:
    return {word: size for words, size in groups for word in words.split()}


_LENGTHS_M = _spelt(
    ("m meter meters metre metres", 1.0),
    ("km kilometer kilometers kilometre kilometres", 1000.0),
    ("cm", 0.01),
    ("mm", 0.001),
    ("ft foot feet", 0.3048),
    ("mi mile miles", 1609.344),
)
_DURATIONS_S = _spelt(
    ("s sec secs second seconds", 1.0),
    ("ms msec millis milliseconds", 1e-3),
    ("us \u03bcs microseconds", 1e-6),
    ("ns nanoseconds", 1e-9),
    ("min mins minutes", 60.0),
    ("h hr hours", 3600.0),
)
_DEGREES = "deg degree degrees dd"
_ROLES = {  # role: (its names, its units)
    "x": ("x east easting eastings", _LENGTHS_M),
    "y": ("y north northing northings", _LENGTHS_M),
    "longitude": ("lon long lng longitude", _spelt((f"{_DEGREES} e east", 1.0))),
    "latitude": ("lat latitude", _spelt((f"{_DEGREES} n north", 1.0))),
    "time": ("t time times timestamp datetime seconds", _DURATIONS_S),
    "date": ("date day", {}),
}
_FILLERS = re.compile(
    r"pos|positions?|coords?|coordinates?|loc|location|point|users?|ue|gps|utm|wgs|84|decimal|in"
    r"|utc|unix|epoch|elapsed|stamp"
)
_USER = re.compile(r"(users?|ue|uid|node|device|person|track|vehicle)(id|name|no|number|index)?")


class Heading(NamedTuple):
    role: str  # a key of _ROLES, or "user", "id" or "name"
    unit: float | None  # in metres or seconds, if the heading has one


def heading(cell: Cell) -> Heading | None:
    """What a column holds, or None for an extra column, such as `x_error` or `height`."""
    if not isinstance(cell, str) or len(cell) > 60:
        return None
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", cell))
    words = re.findall(r"[^\W\d_]+|\d+", text.casefold())
    joined = "".join(words)
    if _USER.fullmatch(joined):
        return Heading("user", None)
    if joined in ("id", "name"):
        return Heading(joined, None)
    if joined == "datetime":
        return Heading("time", None)
    if run_together := re.fullmatch(r"([xy])(?:pos|coord)|(?:pos|coord)([xy])", joined):
        return Heading(run_together[1] or run_together[2], None)
    name, *rest = [word for word in words if not _FILLERS.fullmatch(word)] or [""]
    for role, (names, units) in _ROLES.items():
        sizes = {units.get(word) for word in rest}
        if name in names.split() and None not in sizes and len(sizes) <= 1:
            return Heading(role, sizes.pop() if sizes else None)
    return None


def is_header(cells: Sequence[Cell]) -> bool:
    """Whether a row names two coordinates."""
    roles = {found.role for cell in cells if (found := heading(cell))}
    return roles >= {"x", "y"} or roles >= {"longitude", "latitude"}
