"""A command-line flag for each scenario key, generated from the key's declaration.

A number, a choice of words or a list of points needs no code here, and any other new type is
taken as JSON. Only the keys in `_SPECIAL` have a syntax of their own.
"""

import contextlib
import itertools
import json
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from types import NoneType
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin

import tyro
from pydantic.fields import FieldInfo

from uav_bench.commands.site_flags import sites
from uav_env import InputError, Scenario
from uav_env.base.errors import excerpt
from uav_env.city import CITIES
from uav_env.city.keys import RECIPE, is_path
from uav_env.model.keys import Points

NONE, AND = "none", "and"
MAP_FILE = "A map file (GeoJSON, Shapefile, GeoPackage, KML, .osm or .pbf)"
NUMBERS, WORDS = tuple[float, ...], tuple[str, ...]


class Syntax(NamedTuple):
    """How a key is typed. A list that is left empty, or the word `none`, unsets the key."""

    kind: Any  # what tyro makes of the words
    metavar: str
    convert: Callable[[Any], Any] = lambda parsed: parsed  # from that to the key's value
    help: str = ""  # in place of the key's own


def flag_name(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def parse_value(word: str) -> Any:
    """A word as JSON, a number or None if it is one, and else as it is."""
    for parse in (json.loads, float):
        with contextlib.suppress(ValueError, RecursionError):
            value = parse(word)
            is_whole = isinstance(value, float) and value.is_integer() and value < 2**53
            return int(value) if is_whole else value
    return None if word.lower() in (NONE, "null") else word


def annotation_of(key: str) -> Any:
    """The type of a key's flag, with its help. None stands for a flag that was not given."""
    declared, syntax = Scenario.model_fields[key], SYNTAX[key]
    usually = ""
    if isinstance(declared.default, float):
        usually = f"(default: {declared.default:g})"
    elif declared.default is not None and not declared.is_required():
        usually = f"(default: {declared.default})"
    help = syntax.help or declared.description
    about = tyro.conf.arg(
        metavar=syntax.metavar, help=help, help_behavior_hint=usually, prefix_name=False
    )
    return Annotated[syntax.kind | None, about]


def value_of(key: str, parsed: Any) -> Any:
    """The value that a key gets from what tyro parsed for its flag."""
    return None if parsed in ((), NONE) else SYNTAX[key].convert(parsed)


def _syntax_of(key: str, declared: FieldInfo) -> Syntax:
    if key in _SPECIAL:
        return _SPECIAL[key]
    kind = declared.annotation
    is_optional = NoneType in get_args(kind)
    if is_optional and len(get_args(kind)) == 2:
        [kind] = set(get_args(kind)) - {NoneType}
    if kind in (int, float):
        metavar = kind.__name__.upper()
        if is_optional:
            return Syntax(kind | Literal["none"], f"{metavar}|{NONE}")
        return Syntax(kind, metavar)
    if get_origin(kind) is Literal:
        choices = [*get_args(kind), NONE] if is_optional else get_args(kind)
        return Syntax(str, "{" + ",".join(choices) + "}")
    if kind == Points:
        return Syntax(NUMBERS, "[X Y ...]", partial(_points, key, "point"))
    return Syntax(str, "JSON", partial(_json, key))


def _json(key: str, text: str) -> Any:
    value = parse_value(text)
    if isinstance(value, str) and value.startswith(("[", "{")):
        raise InputError(f"{flag_name(key)} takes JSON, with names in double quotes: not {text!r}")
    return value


def _name_or_code(key: str, code: str) -> Syntax:
    names = ", ".join(get_args(Scenario.model_fields[key].annotation))
    return Syntax(str, "NAME", help=f"One of {names}, or your own {code}.")


def _points(key: str, each: str, numbers: Sequence[Any]) -> list[tuple[float, float]]:
    if len(numbers) % 2 or "anywhere" in numbers:
        raise InputError(f"{flag_name(key)} takes an x and a y for each {each}")
    return list(zip(numbers[::2], numbers[1::2], strict=True))


def _one_or_each(numbers: Sequence[float]) -> float | Sequence[float]:
    """One number stands for all users."""
    return numbers[0] if len(numbers) == 1 else numbers


def _ends(words: Sequence[Any]) -> Any:
    return "anywhere" if words == ("anywhere",) else _points("end_m", "UAV", words)


def _pair(complaint: str, numbers: Sequence[float]) -> Sequence[float]:
    if len(numbers) != 2:
        raise InputError(complaint)
    return numbers


def _buildings(words: Sequence[str]) -> str | dict[str, Any] | None:
    """A file, or a generated city's kind with its side and its seed."""
    if len(words) == 1:
        return None if words[0].lower() == NONE else words[0]
    with contextlib.suppress(ValueError):
        if not is_path("buildings", words[0]) and len(words) <= len(RECIPE):
            values = words[0], float(words[1]), *map(int, words[2:])
            return dict(zip(RECIPE, values, strict=False))
    raise InputError(
        f"--buildings takes a map file, KIND [SIDE_M [SEED]] or {NONE}, "
        f"not {excerpt(' '.join(words))}"
    )


def _zones(words: Sequence[str]) -> str | list[Any] | None:
    """A file, or each polygon's corners."""
    if len(words) == 1:
        return None if words[0].lower() == NONE else words[0]
    groups = itertools.groupby(words, lambda word: word == AND)
    polygons = [list(group) for is_separator, group in groups if not is_separator]
    return [_corners(each) for each in polygons or [list(words)]]


def _corners(words: Sequence[str]) -> list[tuple[float, float]]:
    with contextlib.suppress(ValueError):
        if len(words) >= 6:
            return list(zip(map(float, words[::2]), map(float, words[1::2]), strict=True))
    raise InputError(
        f"--no-fly-m takes a map file, or an x and a y for each of 3 or more corners, with "
        f"'{AND}' between polygons, not {excerpt(' '.join(words))}"
    )


_SPECIAL = {
    "users_m": Syntax(Path, "TABLE", help="A table of user positions, such as a CSV file."),
    "tracks": Syntax(Path, "TABLE", help="A table of recorded user movement: time, user, x and y."),
    "channel": _name_or_code("channel", "channel as file.py:object"),
    "objective": _name_or_code(
        "objective",
        "function f(rates, energy_j) or f(outcome) as file.py:f. Lower is better for delay, age, "
        "completion-time, energy and a function marked with @uav_env.minimise",
    ),
    "airframe": Syntax(
        str,
        "rotary-wing|fixed-wing|JSON",
        partial(_json, "airframe"),
    ),
    "data_bits": Syntax(NUMBERS, "[BITS ...]", _one_or_each),
    "arrival_bps": Syntax(NUMBERS, "[BPS ...]", _one_or_each),
    "start_m": Syntax(
        NUMBERS,
        "[X Y ...]",
        partial(_points, "start_m", "UAV"),
        "The start position of each UAV, in metres. Give the flag without numbers to remove the "
        "start positions that the file sets.",
    ),
    "end_m": Syntax(
        tuple[float | Literal["anywhere"], ...],
        "[X Y ...]|anywhere",
        _ends,
        "The final position of each UAV, in metres, or 'anywhere'. Without numbers, and by "
        "default, each UAV returns to its start.",
    ),
    "altitude_range_m": Syntax(
        NUMBERS,
        "[LOW HIGH]",
        partial(_pair, "--altitude-range-m takes the lowest and the highest altitude"),
        "The lowest and the highest altitude allowed, in metres. Without numbers, and by default, "
        "the altitude is fixed.",
    ),
    "origin_deg": Syntax(
        NUMBERS, "[LON LAT]", partial(_pair, "--origin-deg takes a longitude and a latitude")
    ),
    "buildings": Syntax(
        WORDS,
        "FILE|KIND [SIDE_M [SEED]]|none",
        _buildings,
        f"{MAP_FILE} of buildings, or the kind of city to generate ({', '.join(CITIES)}). "
        "The kind may be followed by the city's side in metres and a seed.",
    ),
    "no_fly_m": Syntax(
        WORDS,
        "FILE|X Y ...|none",
        _zones,
        f"{MAP_FILE} of no-fly zones, or the corners of a polygon in metres. "
        f"Put the word '{AND}' between polygons.",
    ),
    "stations": Syntax(
        WORDS,
        "TABLE|X Y ...|JSON|none",
        partial(sites, "stations"),
        "Ground stations: a table of masts in metres or degrees, or each station's position in "
        "metres. A position may be followed by height_m=25, power_w=1 or serves=true (these are "
        "the defaults), as in: --stations 0 0 serves=false 500 0 power_w=5",
    ),
    "jammers": Syntax(
        WORDS,
        "X Y POWER_W ...|JSON|none",
        partial(sites, "jammers"),
        "Jammers on the ground, which send noise on the users' band: the position of each in "
        "metres, and its power in watts.",
    ),
    "eavesdroppers_m": Syntax(
        WORDS,
        "X Y ...|JSON|none",
        partial(sites, "eavesdroppers_m"),
        "The position of each eavesdropper on the ground, in metres. Each link's rate becomes its "
        "secrecy rate.",
    ),
}
SYNTAX = {key: _syntax_of(key, declared) for key, declared in Scenario.model_fields.items()}
