"""The attributes that we use, under the spellings that tools give them."""

import functools
import re
from collections.abc import Mapping
from typing import Any

from uav_env.base.errors import InputError, excerpt
from uav_env.base.sizes import MAX_HEIGHT_M

FOOT_M = 0.3048
UNITS_M = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("'", "ft", "foot", "feet"), FOOT_M),
}

HEIGHTS = ("height", "height_m", "height_ft", "building:height", "est_height")
LEVELS = ("building:levels", "levels", "num_floors", "floors", "storeys", "stories")
MIN_HEIGHTS = ("min_height", "min_height_m", "min_height_ft", "building:min_height", "base_m")
MIN_LEVELS = ("building:min_level", "min_level", "min_floor")
BUILDINGS = ("building", "building:part")
NOT_BUILDINGS = ("amenity", "barrier", "landuse", "leisure", "natural", "highway")
_UNDERGROUND = ("is_underground", "location", "parking", "layer", "level")
_PARTS = ("id", "type", "has_parts", "building_id")
_LIMITS = ("floor_m", "floor_ft", "ceiling_m", "ceiling_ft")
_ZONES = (*_LIMITS, "restriction", "subType", "radius", "radius_m")
_ED_318 = ("lower", "upper", "lowerReference", "upperReference", "uom")
_ED_269 = {
    "lowerLimit": "lower",
    "upperLimit": "upper",
    "lowerVerticalReference": "lowerReference",
    "upperVerticalReference": "upperReference",
    "uomDimensions": "uom",
}
_SYNONYMS = {
    "height_feet": "height_ft",
    "floor_feet": "floor_ft",
    "ceiling_feet": "ceiling_ft",
    "floor": "lower",
    "ceiling": "upper",
}
_NESTS = ("tags", "other_tags", "all_tags")
_NAMES = (
    *(*HEIGHTS, *LEVELS, *MIN_HEIGHTS, *MIN_LEVELS, *BUILDINGS, *NOT_BUILDINGS),
    *(*_UNDERGROUND, "building:levels:underground", *_PARTS, *_ZONES, *_ED_318, *_NESTS),
)
# A Shapefile cuts names to 10 characters, and GDAL numbers those that then come twice.
_CUT_NAMES = {
    "building_h": "building:height",
    "building_i": "building_id",
    "is_undergr": "is_underground",
    "lowerRefer": "lowerReference",
    "upperRefer": "upperReference",
    "lowerVerti": "lowerReference",
    "upperVerti": "upperReference",
    "uomDimensi": "uom",
    "restrictio": "restriction",
}
NUMBERED = tuple(f"building_{number}" for number in range(1, 10))
_CUT_OSM_NAMES = {  # only in OSM's small letters: a town's BUILDING_L may be a length
    "building_l": "building:levels",
    "building_m": "building:min_level",
    "building_p": "building:part",
    **{name: name for name in NUMBERED},
}

OTHER_NUMBERS = "other numbers"  # the tag that holds, by name, those that might be a height
_HEIGHT_WORDS = re.compile(
    r"height|hgh?t|ht$|agl|(?<![a-z])(ht?|z_?max|max_?[hz])(?![a-z])|h(oe|ö|o)he|haut|altur|altez"
    r"|hoogte|h[oöø][jy]d|korkeus|wysok|высот|高|높이|floor|flrs|stor(ey|ies)|[eé]tage|geschoss"
)
_OTHER_MEASURES = re.compile(
    r"area|len|perim|width|surf|fl(ae|ä|a)ch|sq|m2|vol|angle|conf|right|weight"
    r"|:|^ground|^(ele|x|y)$|(?<![a-z])(lat|lon|lng|id$)"
)

_QUOTED = r'"((?:[^"\\]|\\.)*+)"'
_HSTORE_PAIR = re.compile(rf"(?:^|,)\s*+{_QUOTED}\s*+(?:=>|:)\s*+{_QUOTED}")
_NUMBER = r"\d{1,3}(?:[, ]\d{3})+\.\d{0,20}|\d{1,3} \d{3}|\d{1,9}(?:[.,]\d{0,20})?"
_LENGTH = re.compile(rf"({_NUMBER}) ?([a-z']{{0,6}})\.?(?: ?({_NUMBER}) ?(?:\"|''|in))?", re.ASCII)
_PRIMES = str.maketrans("\u2032\u2019\u2033\u201d", "''\"\"")


def _squashed(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


_SPELLINGS = {_squashed(name): name for name in _NAMES} | {
    _squashed(spelling): name for spelling, name in (_CUT_NAMES | _ED_269 | _SYNONYMS).items()
}


@functools.lru_cache(maxsize=4096)
def known_name(spelling: object) -> str | None:
    """Our name for an attribute, whatever its case and punctuation, if we use it."""
    name = str(spelling)
    return _CUT_OSM_NAMES.get(name.replace(":", "_")) or _SPELLINGS.get(_squashed(name))


@functools.lru_cache(maxsize=4096)
def may_be_height(spelling: object) -> bool:
    """Whether an attribute's name leaves open that it is a height which we do not read."""
    name = str(spelling).lower()
    is_unused = known_name(spelling) is None or name == "floor"  # which only a zone uses
    return is_unused and ("height" in name.split(":")[0] or not _OTHER_MEASURES.search(name))


def sounds_like_height(spelling: object) -> bool:
    """Whether the name of an attribute that we do not read means a height, in some language."""
    return may_be_height(spelling) and bool(_HEIGHT_WORDS.search(str(spelling).lower()))


def known_tags(attributes: Any) -> dict[str, Any]:
    """The attributes that we use and that have a value, also from `tags` and `other_tags`."""
    tags = _flat(attributes)
    has_height = any((as_number(tags.get(tag)) or 0) > 0 for tag in HEIGHTS)
    if isinstance(attributes, Mapping) and not has_height:
        others = {name: item for name, item in attributes.items() if may_be_height(name)}
        if lengths_m := {name: m for name, item in others.items() if (m := _any_length_m(item))}:
            tags[OTHER_NUMBERS] = lengths_m
    for nest in _NESTS:
        if nest in tags:
            nested = tags[nest]
            if isinstance(nested, str):  # GDAL writes "key"=>"value", or else JSON
                nested = dict(_HSTORE_PAIR.findall(nested.replace('\\"', "''").lstrip("{")))
            tags = _flat(nested) | tags
    return tags


def _any_length_m(item: Any) -> float | None:
    try:
        return length_m(item, 1.0)
    except InputError:  # a comma that can be read in two ways
        return None


def _flat(attributes: Any) -> dict[str, Any]:
    tags: dict[str, Any] = {}
    if isinstance(attributes, Mapping):
        for spelling, item in attributes.items():
            if (name := known_name(spelling)) and not _is_null(item):
                tags.setdefault(name, item)
    return tags


def _is_null(item: Any) -> bool:
    if isinstance(item, str):
        return item.strip().lower() in ("", "nan", "none", "null", "<null>")
    return item is None or (isinstance(item, float) and item != item)


def as_word(item: Any) -> str:
    return str(item).strip().lower()


def is_yes(item: Any) -> bool:
    return as_word(item) in ("true", "t", "yes", "1", "1.0")


def is_no(item: Any) -> bool:
    return as_word(item) in ("false", "f", "no", "0", "0.0")


def as_number(item: Any) -> float | None:
    """The value of a number, or of a text that is just one; or else None."""
    if item is None or isinstance(item, bool):
        return None
    try:
        return float(item)
    except (TypeError, ValueError, OverflowError):
        return None


def length_m(given: Any, unit_m: float) -> float | None:
    """The length in a number, or a text such as 12,5 m, 1,050 ft or 7'4". Of 3;5, the largest.

    `unit_m` is the unit of a bare number. What is unreadable or negative gives None.
    """
    if (number := as_number(given)) is not None:
        return round(number * unit_m, 4) if 0 <= number < 1e9 else None
    if not isinstance(given, str):
        return None
    lengths_m = []
    for text in given.lower().translate(_PRIMES).split(";"):
        found = _LENGTH.fullmatch(" ".join(text.split()))
        if not found or (found[2] and found[2] not in UNITS_M):
            return None
        its_unit_m = UNITS_M.get(found[2], unit_m)
        inches_m = 0.0254 * _written_number(found[3] or "0", 1.0)
        lengths_m.append(round(_written_number(found[1], its_unit_m) * its_unit_m + inches_m, 4))
    return max(lengths_m)


def _written_number(text: str, unit_m: float) -> float:
    """A comma before three digits marks thousands only if a building could be that tall."""
    text = text.replace(" ", "")
    if "." in text:
        return float(text.replace(",", ""))
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        thousands = float(text.replace(",", ""))
        if unit_m == FOOT_M and thousands * FOOT_M <= MAX_HEIGHT_M:
            return thousands
        if thousands * unit_m < 2000:
            raise InputError(
                f"{excerpt(text)} may be {thousands:g} or {thousands / 1000:g}: write one of these"
            )
    return float(text.replace(",", "."))
