"""What a column's heading means: `X`, `x (m)`, `pos_x_km`, `Easting`, `Lat`, `time_ms`, ..."""

import functools
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from uav_env.readers.cells import Cell, count_numbers
from uav_env.readers.options import UNITS_M


def _sizes_by_word(*groups: tuple[str, float]) -> dict[str, float]:
    return {word: size for words, size in groups for word in words.split()}


LENGTHS_M = UNITS_M | _sizes_by_word(
    ("meter meters metre metres", UNITS_M["m"]),
    ("kilometer kilometers kilometre kilometres", UNITS_M["km"]),
    ("foot feet", UNITS_M["ft"]),
    ("mile miles", UNITS_M["mi"]),
)
_DURATIONS_S = _sizes_by_word(
    ("s sec secs second seconds", 1.0),
    ("ms msec millis milliseconds", 1e-3),
    ("us \u03bcs microseconds", 1e-6),
    ("ns nanoseconds", 1e-9),
    ("min mins minutes", 60.0),
    ("h hr hours", 3600.0),
)
_DEGREES = "deg degree degrees dd"
_ROLES = {  # role: (its names, its units)
    "x": ("x e east easting eastings x坐标", LENGTHS_M),
    "y": ("y n north northing northings y坐标", LENGTHS_M),
    "longitude": (
        "lon long lng longitude longitud längengrad 经度 經度 経度 경도 долгота",
        _sizes_by_word((f"{_DEGREES} e east", 1.0)),
    ),
    "latitude": (
        "lat latitude latitud breitengrad 纬度 緯度 위도 широта",
        _sizes_by_word((f"{_DEGREES} n north", 1.0)),
    ),
    "time": ("t time times timestamp datetime seconds", _DURATIONS_S),
    "date": ("date day", {}),
    "step": ("step timestep frame tick slot", {}),
    "unit": ("unit units", {}),
}
COORDINATES = ("x", "y", "longitude", "latitude")
_PAIRS = ({"x", "y"}, {"longitude", "latitude"})
_FILLERS = re.compile(
    r"pos|positions?|coords?|coordinates?|loc|location|point|users?|ue|gps|utm|wgs|84|decimal|in"
    r"|utc|unix|epoch|elapsed|stamp|axis|geo"
)
_MOVERS = "node|device|person|track|vehicle|agent|ped|pedestrian|taxi|car|terminal|subscriber"
_USER = re.compile(rf"(users?|ue|uid|{_MOVERS})(id|name|no|number|index)?")
_OWNERS = re.compile(
    rf"{_MOVERS}|site|stop|station|sensor|cell|tower|ground|target|cent(er|re|roid)|timestep|[ik]"
)
_LABEL = re.compile(rf"label|title|({_OWNERS.pattern}|place|location|point)(id|name|label)?")
_DATA = re.compile(
    r"(?:user[\W_]*)?data[\W_]*(?:(?:size|volume|demand|needed|in)[\W_]*)*"
    r"(?P<prefix>[kmgt]i?|kilo|mega|giga|tera|)[ _]?(?P<unit>bits?|bytes?|b)\W*",
    re.IGNORECASE,
)
NAMING_ROLES = ("name", "user", "label", "id")  # the columns that may name users, best first


class Heading(NamedTuple):
    """What a column's heading means."""

    role: str  # a key of _ROLES, one of NAMING_ROLES, or "data"
    unit: float | None = None  # in metres, seconds or bits, if the heading has one
    is_plain: bool = True  # not so `site_x` or `N`, which count only if there is nothing plainer


@functools.lru_cache(1000)
def heading(cell: Cell) -> Heading | None:
    """What a column holds, or None for an extra column, such as `x_error` or `height`."""
    if not isinstance(cell, str) or len(cell) > 60:
        return None
    text = unicodedata.normalize("NFKC", cell)
    if data := _DATA.fullmatch(text):
        return Heading("data", _unit_bits(data))
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=^[xyt])(?=[A-Z])", " ", text)  # splits camelCase
    words = re.findall(r"[^\W\d_]+|\d+", text.casefold())
    joined = "".join(words)
    if _USER.fullmatch(joined):
        return Heading("user")
    if joined in ("id", "name"):
        return Heading(joined)
    if joined == "datetime":
        return Heading("time")
    if run_together := re.fullmatch(r"([xy])(?:pos|coord)|(?:pos|coord)([xy])", joined):
        return Heading(run_together[1] or run_together[2])
    words = [word for word in words if not _FILLERS.fullmatch(word)]
    name, *rest = [word for word in words if not _OWNERS.fullmatch(word)] or words or [""]
    is_plain = len(words) == 1 + len(rest) and name not in ("e", "n")
    for role, (names, units) in _ROLES.items():
        sizes = {units.get(word) for word in rest}
        if name in names.split() and None not in sizes and len(sizes) <= 1:
            return Heading(role, sizes.pop() if sizes else None, is_plain)
    return Heading("label") if len(joined) > 1 and _LABEL.fullmatch(joined) else None


def _unit_bits(data: re.Match[str]) -> float | None:
    """None for mb, Mb or DATA_MB, which people write for bits and for bytes."""
    prefix, unit = data["prefix"].lower(), data["unit"]
    if unit == "b" or (unit == "B" and data[0].isupper()):
        return None
    bits = 1.0 if unit.lower().startswith("bit") else 8.0
    if not prefix:
        return bits
    step = 1024 if prefix.endswith("i") else 1000
    return float(bits * step ** ("kmgt".index(prefix[0]) + 1))


def heading_as(role: str, cell: Cell) -> Heading:
    """A column whose role is given. Its heading may still end in a unit, as `px_km` does."""
    found = heading(cell)
    if not found or found.role != role:
        ending = re.search(r"[\W_]([^\W\d_]+)\W*$", str(cell))
        found = heading(f"{role} {ending[1]}") if ending else None
    return Heading(role, found.unit if found else None)


def meanings(header: Sequence[Cell]) -> dict[int, Heading]:
    """The headings that mean something, by their column's index."""
    found = {at: each for at, cell in enumerate(header) if (each := heading(cell))}
    taken = {each.role for each in found.values() if each.is_plain}
    if any(taken >= pair for pair in _PAIRS):
        taken = taken.union(*_PAIRS)
    return {at: each for at, each in found.items() if each.is_plain or each.role not in taken}


def is_header(cells: Sequence[Cell]) -> bool:
    """Whether a row names two coordinates."""
    found = [each for cell in cells if (each := heading(cell))]
    if found and count_numbers(cells):  # in 46.5,N,6.6,E the letters are no headings
        found = [each for each in found if each.is_plain]
    return any({each.role for each in found} >= pair for pair in _PAIRS)
