"""Tables in JSON: a list of rows, or GeoJSON points with their properties."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from uav_env.base.errors import InputError, excerpt
from uav_env.readers.cells import Grid, Row, as_cell
from uav_env.readers.headings import COORDINATES, heading
from uav_env.readers.options import TableOptions

# Only a code is taken, since a definition could name files.
_EPSG = re.compile(r"EPSG(?::[\d.]*:|:|/0/|', '\w+': \{'code': )(\d{4,6})\b", re.IGNORECASE)


def read_json_rows(items: list[Any]) -> Grid:
    """The cells of a JSON list of rows, which are all lists or all objects."""

    def rows() -> Iterator[Row]:
        kind, keys = dict if items and isinstance(items[0], dict) else list, _keys(items)
        yield Row(0, [*keys])
        for number, item in enumerate(items, start=1):
            cells = list(map(item.get, keys)) if isinstance(item, dict) else item
            if not isinstance(item, kind) or all(cell in (None, "") for cell in cells):
                raise InputError(f"row {number}: {excerpt(item)} is not a row of the table")
            yield Row(number, list(map(as_cell, cells)))

    return Grid(rows())


def read_geojson(document: Mapping[str, Any], options: TableOptions) -> Grid:
    """A row per point, with its properties."""
    features = document.get("features", document.get("geometries", [document]))
    if not isinstance(features, list):
        raise InputError("features must be a list")
    epsg, crs = options.epsg, str(document.get("crs") or "CRS84")
    if not (epsg or re.search(r"CRS84|:(4326|4979)\b", crs)):
        if not (code := _EPSG.search(crs)):
            raise InputError("its crs is not degrees on WGS 84: give its code as --epsg")
        epsg = int(code[1])
    return Grid(_points(features, epsg, options), row_word="feature", epsg=epsg)


def _points(features: list[Any], epsg: int | None, options: TableOptions) -> Iterator[Row]:
    properties = [_member(feature, "properties") for feature in features]
    kept = [key for key in _keys(properties) if key in options.columns.values() or _is_extra(key)]
    yield Row(0, [*(("x", "y") if epsg else ("longitude", "latitude")), *kept])
    for number, (feature, attributes) in enumerate(zip(features, properties, strict=True), start=1):
        geometry = _member(feature, "geometry") or feature
        kind, points = _member(geometry, "type"), _member(geometry, "coordinates")
        if kind not in ("Point", "MultiPoint"):
            what = "it has no geometry" if kind in ("Feature", None) else f"it is a {excerpt(kind)}"
            raise InputError(f"feature {number}: {what}, but users must be points")
        # The points of a MultiPoint are several users, so its id is none of theirs.
        extras = [as_cell(_member(attributes, key)) if kind == "Point" else "" for key in kept]
        for point in points if kind == "MultiPoint" and isinstance(points, list) else [points]:
            pair = point[:2] if isinstance(point, list) and len(point) in (2, 3, 4) else [None]
            if not all(type(angle) in (int, float) for angle in pair):
                raise InputError(f"feature {number}: {excerpt(point)} is not [longitude, latitude]")
            yield Row(number, [*map(as_cell, pair), *extras])


def _keys(items: list[Any]) -> list[str]:
    return list(dict.fromkeys(key for item in items if isinstance(item, dict) for key in item))


def _is_extra(key: str) -> bool:
    """The geometry counts, and no property that says the place again."""
    found = heading(key)
    return found is None or found.role not in (*COORDINATES, "unit")


def _member(item: object, key: str) -> Any:
    return item.get(key) if isinstance(item, dict) else None
