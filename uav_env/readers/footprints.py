"""Buildings and zones in GeoJSON, the way that OpenStreetMap's tools export them."""

import collections
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from uav_env.arrays import Array
from uav_env.errors import InputError
from uav_env.readers.geography import features_of, is_geojson, member
from uav_env.readers.sizes import MAX_HEIGHT_M, check_map_size
from uav_env.readers.text import excerpt

LEVEL_M = 3.0
USUAL_HEIGHT_M = 10.0  # if a file tells no height at all
HEIGHT_TAGS = ("height", "height_m", "building:height", "est_height")
LEVEL_TAGS = ("building:levels", "building_levels", "levels", "num_floors")
BUILDING_TAGS = ("building", "building:part")
UNITS_M = {
    **dict.fromkeys(("", "m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("'", "ft", "foot", "feet"), 0.3048),
}
_NUMBER = r"(\d{1,9}(?:[.,]\d{0,20})?)"
_LENGTH = re.compile(rf"{_NUMBER} ?([a-z']{{0,6}})\.?(?: ?{_NUMBER} ?(?:\"|''|in))?", re.ASCII)


class Footprints(NamedTuple):
    polygons: list[list[Array]]  # each its outer ring and its holes, in (longitude, latitude)
    features: list[int]  # the number of each one's feature
    heights_m: list[float]
    remarks: list[str]  # on what was assumed, or left out


def read_footprints(document: Mapping[str, Any], with_heights: bool) -> Footprints:
    """Every area of a document; `with_heights`, those that are buildings."""
    if not is_geojson(document) or document["type"] == "Topology":
        hint = ": export it as GeoJSON" * bool({"elements", "arcs"} & document.keys())
        raise InputError(f"it is not GeoJSON{hint}")
    features = features_of(document)
    tags = [_tags(feature) for feature in features]
    # A whole map has parks and lakes too, and then its buildings say that they are.
    is_mixed = with_heights and any(tag in each for each in tags for tag in BUILDING_TAGS)
    listed, left_out = [], collections.Counter[str]()
    for number, (feature, own) in enumerate(zip(features, tags, strict=True), start=1):
        if is_mixed and not _is_building(own):
            left_out["not tagged as buildings"] += 1
        elif with_heights and own.get("location") == "underground":
            left_out["underground"] += 1
        elif polygons := list(_polygons(member(feature, "geometry") or feature, number)):
            listed += [(number, rings) for rings in polygons]
        else:
            left_out["not areas"] += 1
    check_map_size(len(listed), sum(len(ring) - 1 for _, rings in listed for ring in rings))
    if not listed:
        raise InputError(
            f"it has no {'footprints' if with_heights else 'zones'}: no polygon is there"
        )
    numbers = [number for number, _ in listed]
    remarks = [
        f"{count:,} of {len(features):,} features are {why}, and are left out"
        for why, count in left_out.items()
    ]
    heights_m = _heights_m(numbers, tags, remarks) if with_heights else []
    degrees = [[_ring(ring, number) for ring in rings] for number, rings in listed]
    return Footprints(degrees, numbers, heights_m, remarks)


def _tags(feature: Any) -> dict[str, Any]:
    """Those that have a value. Some tools nest them, and some write them in capitals."""
    own = member(feature, "properties")
    layers = [each for each in (own, member(own, "tags")) if isinstance(each, Mapping)]
    pairs = (pair for layer in layers for pair in layer.items())
    return {
        str(tag).lower(): item for tag, item in pairs if item not in (None, "") and item == item
    }


def _is_building(tags: Mapping[str, Any]) -> bool:
    stated = [tags[tag] for tag in BUILDING_TAGS if tag in tags]
    if stated:
        return any(item not in ("no", False) for item in stated)
    is_other = {"amenity", "barrier", "landuse", "leisure", "natural"} & tags.keys()
    return not is_other and any(tag in tags for tag in (*HEIGHT_TAGS, *LEVEL_TAGS))


def _polygons(geometry: Any, number: int) -> Iterator[list[list[Any]]]:
    kind, content = member(geometry, "type"), member(geometry, "coordinates")
    if kind == "GeometryCollection" and isinstance(parts := member(geometry, "geometries"), list):
        for part in parts:
            yield from _polygons(part, number)
    elif kind == "LineString":  # a way that closes is an area
        if isinstance(content, list | tuple) and len(content) > 3 and content[0] == content[-1]:
            yield [list(content)]
    elif kind in ("Polygon", "MultiPolygon"):
        for rings in content if kind == "MultiPolygon" and _is_nested(content) else [content]:
            if not _is_nested(rings):
                raise InputError(f"feature {number}: {excerpt(rings)} is not a list of rings")
            if rings:
                yield rings


def _is_nested(content: Any) -> bool:
    lists = list, tuple
    return isinstance(content, lists) and all(isinstance(each, lists) for each in content)


def _ring(corners: list[Any], number: int) -> Array:
    """One too short to be a ring is padded, and so is named as having no area."""
    is_points = _is_nested(corners) and corners and min(map(len, corners)) >= 2
    if not is_points or not all(
        isinstance(angle, int | float) and not isinstance(angle, bool)
        for corner in corners
        for angle in corner[:2]
    ):
        raise InputError(
            f"feature {number}: {excerpt(corners)} is not a ring of [longitude, latitude]"
        )
    for corner in corners:
        if not (-180 <= corner[0] <= 360 and abs(corner[1]) <= 90):
            raise InputError(
                f"feature {number}: {excerpt(corner)} is not [longitude, latitude] in degrees: "
                "export it as WGS 84 (EPSG:4326)"
            )
    padding = corners[-1:] * (4 - len(corners))
    return np.array([corner[:2] for corner in (*corners, *padding)], float)


def _heights_m(numbers: list[int], tags: list[dict[str, Any]], remarks: list[str]) -> list[float]:
    """For the features with these numbers, adding `remarks` on those that were not told."""
    heights_m, by_levels, unread, raised = {}, 0, [], 0
    for number in (features := dict.fromkeys(numbers)):
        own = tags[number - 1]
        raised += _largest(own.get("min_height"), UNITS_M) > 0
        for tag in (tag for tag in (*HEIGHT_TAGS, *LEVEL_TAGS) if tag in own):
            height_m = _largest(own[tag], UNITS_M if tag in HEIGHT_TAGS else {"": LEVEL_M})
            if 0 < height_m <= MAX_HEIGHT_M:
                heights_m[number], by_levels = height_m, by_levels + (tag in LEVEL_TAGS)
                break
            unread.append(f"feature {number}'s {tag} {excerpt(own[tag])}")
    usual_m = round(float(np.median([*heights_m.values()] or USUAL_HEIGHT_M)), 2)
    of_all = f"of {len(features):,} footprints"
    if missing := len(features) - len(heights_m):
        why = ", the median of the others" * bool(heights_m)
        remarks.append(f"{missing:,} {of_all} had no height, and were given {usual_m:g} m{why}")
    if by_levels:
        remarks.append(f"{by_levels:,} {of_all} had only levels, and were given {LEVEL_M:g} m each")
    if unread:
        remarks.append(f"{len(unread):,} heights or levels were of no use, such as {unread[0]}")
    if raised:
        remarks.append(f"{raised:,} {of_all} have a min_height, but stand on the ground here")
    return [heights_m.get(number, usual_m) for number in numbers]


def _largest(given: Any, units_m: Mapping[str, float]) -> float:
    """In metres, of a number or a text such as 12 m, 40', 7'4" or 3;5. It is 0 if unreadable."""
    if isinstance(given, int | float) and not isinstance(given, bool):
        return round(units_m[""] * given, 4) if 0 < given < 1e9 else 0.0
    lengths_m = []
    for part in given.lower().split(";") if isinstance(given, str) else []:
        if not (found := _LENGTH.fullmatch(" ".join(part.split()))) or found[2] not in units_m:
            return 0.0
        number, inches = (float(each.replace(",", ".")) for each in found.groups("0")[::2])
        lengths_m.append(round(number * units_m[found[2]] + 0.0254 * inches, 4))
    return max(lengths_m, default=0.0)
