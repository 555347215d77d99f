"""What the heading of a column of masts means: `Antenna height (ft)`, `tx_power_dbm`, ..."""

import functools
import re
import unicodedata
from typing import NamedTuple

from uav_env.readers.cells import Cell
from uav_env.readers.headings import LENGTHS_M

WATTS = {"w": 1.0, "watt": 1.0, "watts": 1.0, "mw": 1e-3, "milliwatts": 1e-3, "kw": 1e3}
DECIBELS_ABOVE_W = {"dbm": 1e-3, "dbw": 1.0}  # the power that 0 dB stands for
UNITS = {"height": set(LENGTHS_M), "power": {*WATTS, *DECIBELS_ABOVE_W}}

_OWNER = "(?:mast|tower|structure|station|basestation|bs|bts|site|cell|sector|pole|overall)"
_RADIO = "(?:antenna|ant|aerial|tx|transmit|transmitter|transmission|output|rf)"
_ABOVE_GROUND = "(?:agl|aboveground(?:level)?)"
_SITE = "(?:site|mast|tower|station|bs|bts|enb|enodeb|gnb|gnodeb)"
_NAMES = {  # by role: a heading's words, run together, without its unit
    "height": rf"{_OWNER}*{_RADIO}*(?:(?:height|hgt|ht|h){_ABOVE_GROUND}?|agl)",
    "power": rf"{_OWNER}?(?:max|maximum)?{_RADIO}*(?:power|pwr)|ptx",
    "serves": "(?:is)?serv(?:es|ing)(?:users)?",
    "site": rf"{_SITE}(?:id|no|number|code|ref)",
}
_HINTS = {  # words of headings that may be meant so, but may be something else
    "height": re.compile("height|hgt|altitude|^alt$|^z(m|ft)?$|höhe|hoehe|hauteur|altura|高"),
    "power": re.compile("power|pwr|eirp|^erp|dbm$|dbw$|watts?$|leistung|puissance|potencia|功率"),
    "serves": re.compile("^serve|^active$|^enabled$"),
}
_SPLIT_UNIT = re.compile(r"\b(d ?b( ?[mw])?|[mk] w)\b")  # as in power_d_bm, which tools make of dBm
_FILLERS = ("in", "of", "db")  # dB alone does not say above what, so it is no unit


class MastHeading(NamedTuple):
    """What a column of a table of masts holds."""

    role: str  # a key of _NAMES, or "height unit" or "power unit" for a column of units
    unit: str | None = None  # one of UNITS, if the heading has one
    is_of_radio: bool = False  # as `antenna_height` is, and not `tower_height`


@functools.lru_cache(1000)
def mast_heading(cell: Cell) -> MastHeading | None:
    """None for any other column, such as the ground's `elevation`, or `height_amsl`."""
    words = [word for word in _words(cell) if word not in _FILLERS]
    for role, names in _NAMES.items():
        name, unit = "".join(words), None
        for word in UNITS.get(role, set()).intersection(words):
            name, unit = "".join(other for other in words if other != word), word
        if role in UNITS and re.fullmatch(f"(?:{names})units?", name):
            return MastHeading(f"{role} unit")
        if re.fullmatch(names, name):
            return MastHeading(role, unit, bool(re.search(_RADIO, name)))
    return None


def hints_at(role: str, cell: Cell) -> bool:
    """Whether a heading that is not understood may have been meant for this role."""
    return bool(_HINTS[role].search("".join(_words(cell))))


def _words(cell: Cell) -> list[str]:
    if not isinstance(cell, str) or len(cell) > 60:
        return []
    text = unicodedata.normalize("NFKC", cell)
    text = re.sub(r"(dB[mW]|[mk]W)(?![a-z])", lambda unit: f" {unit[0].lower()} ", text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)  # splits camelCase
    spaced = " ".join(re.findall(r"[^\W\d_]+|\d+", text.casefold()))
    return _SPLIT_UNIT.sub(lambda unit: unit[0].replace(" ", ""), spaced).split()
