"""GeoJSON, as one object or with a feature on each line, and the drone zones of ED-318 and ED-269.

GDAL would drop the members that ED-318 adds to a geometry, and would fetch a linked `crs`.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from uav_env.base.errors import InputError, excerpt, naming
from uav_env.base.sizes import MAX_FILE_BYTES
from uav_env.readers.documents import parse_json
from uav_env.readers.geography import MAX_RADIUS_M, is_geojson
from uav_env.readers.maps.features import Area, Feature, Layer
from uav_env.readers.maps.tags import as_number, known_tags
from uav_env.readers.maps.zones import unit_m

LISTS = (list, tuple)
RECORD_SEPARATOR = "\x1e"
_END_OF_RECORD = re.compile(r"\}(?=[ \t]*+[\n\x1e]\s*+\{)")  # never found within one JSON value
_CODE = re.compile(r"\b(EPSG|ESRI|IGNF)(?::[\d.]*:|:|/[\d.]+/|\.xml#| )(\w{1,20})$", re.I)


def parse_geojson(text: str) -> Layer:
    """The features of a GeoJSON text, or of one with a feature on each line."""
    listed, ends = _END_OF_RECORD.subn("},", text)
    text = f"[{listed}]" if ends else text
    return read_geojson(parse_json(text.replace(RECORD_SEPARATOR, " "), MAX_FILE_BYTES))


def is_map(document: Mapping[str, Any]) -> bool:
    """Whether a JSON object is GeoJSON or a list of drone zones."""
    return is_geojson(document) or "features" in document or "UASZoneList" in document


def read_geojson(document: Any) -> Layer:
    """The features of one GeoJSON object, or of a list of them."""
    members = [
        (member, each.get("crs"))
        for each in (document if isinstance(document, list) else [document])
        for member in _members(each)
    ]
    features = []
    for number, (member, crs) in enumerate(members, start=1):
        with naming(name := f"feature {number}"):
            features.append(_feature(name, member, crs))
    return Layer(features)


def _members(document: Any) -> list[Any]:
    if not isinstance(document, Mapping):
        raise InputError(f"it is not GeoJSON: it has {excerpt(document)} in place of an object")
    if {"elements", "arcs", "spatialReference"} & document.keys():  # Overpass, TopoJSON, Esri
        raise InputError("it is not GeoJSON: export it as GeoJSON")
    if not is_map(document):
        raise InputError("it is not GeoJSON")
    members = document.get("features", document.get("UASZoneList", [document]))
    if not isinstance(members, LISTS):
        raise InputError("features must be a list")
    return list(members)


def _feature(name: str, member: Any, crs: Any) -> Feature:
    if not isinstance(member, Mapping):
        return Feature(name, {}, [])
    geometry = member.get("geometry") or member
    if isinstance(geometry, LISTS):  # ED-269 lists volumes, and has no properties
        return Feature(name, known_tags(member), [a for each in geometry for a in _volume(each)])
    if not isinstance(geometry, Mapping):
        raise InputError(f"{excerpt(geometry)} is not a geometry")
    tags = known_tags(member.get("properties"))
    if "has_parts" in tags:
        tags.setdefault("id", member.get("id"))
    areas = list(_areas(geometry, known_tags(tags.get("layer"))))
    if not areas and geometry.get("type") == "Point":
        radius = tags.get("radius") if tags.get("subType") == "Circle" else tags.get("radius_m")
        if radius is not None:
            areas = [_circle(geometry.get("coordinates"), radius, _layer(geometry, {}))]
    return Feature(name, tags, areas, _system(geometry.get("crs") or member.get("crs") or crs))


def _layer(geometry: Mapping[str, Any], inherited: Mapping[str, Any]) -> Mapping[str, Any]:
    return known_tags(geometry["layer"]) if "layer" in geometry else inherited


def _areas(geometry: Any, layer: Mapping[str, Any]) -> Iterator[Area]:
    """`layer` has the floor and the ceiling of the collection that the geometry is in."""
    if not isinstance(geometry, Mapping):
        return
    kind = geometry.get("type")
    content: Any = geometry.get("coordinates")
    layer = _layer(geometry, layer)
    if kind == "GeometryCollection" and isinstance(members := geometry.get("geometries"), LISTS):
        for each in members:
            yield from _areas(each, layer)
    elif kind == "Point" and isinstance(extent := geometry.get("extent"), Mapping):
        yield _circle(content, extent.get("radius"), layer)
    elif kind == "Circle":
        yield _circle(content, geometry.get("radius"), layer)
    elif kind in ("LineString", "MultiLineString"):
        for line in content if kind == "MultiLineString" and _is_nested(content) else [content]:
            if isinstance(line, LISTS) and len(line) > 3 and line[0] == line[-1]:
                yield Area([line], layer)  # a way that closes is an area
    elif kind in ("Polygon", "MultiPolygon"):
        for rings in content if kind == "MultiPolygon" and _is_nested(content) else [content]:
            if not _is_nested(rings):
                raise InputError(f"{excerpt(rings)} is not a list of rings")
            if rings:
                yield Area(rings, layer)


def _volume(volume: Any) -> list[Area]:
    shape = volume.get("horizontalProjection") if isinstance(volume, Mapping) else None
    if not isinstance(shape, Mapping):
        raise InputError(f"{excerpt(volume)} is not a geometry")
    tags = known_tags(volume)
    if shape.get("type") == "Circle":
        return [_circle(shape.get("center"), shape.get("radius"), tags, unit_m(tags))]
    return list(_areas(shape, tags))


def _circle(centre: Any, radius: Any, layer: Mapping[str, Any], radius_unit_m: float = 1.0) -> Area:
    radius_m = (as_number(radius) or 0) * radius_unit_m
    if not 0 < radius_m <= MAX_RADIUS_M:
        raise InputError(
            f"a circle's radius must be above 0 and up to {MAX_RADIUS_M:,} m, not {excerpt(radius)}"
        )
    return Area([[centre]], layer, radius_m)


def _is_nested(content: Any) -> bool:
    return isinstance(content, LISTS) and all(isinstance(each, LISTS) for each in content)


def _system(crs: Any) -> str | None:
    """Its code, such as EPSG:32632. Only codes pass, since other texts could name a file."""
    if not crs:
        return None
    name = crs
    if isinstance(crs, Mapping):
        keys = crs["properties"] if isinstance(crs.get("properties"), Mapping) else crs
        name = f"EPSG:{keys['code']}" if "code" in keys else keys.get("name", keys.get("urn"))
    name = f"EPSG:{name}" if isinstance(name, int) else str(name).strip()
    if re.search(r"CRS:?84|:4326\b|:4979\b", name):
        return None
    if found := re.search(r"CRS(27|83)$", name):
        return f"OGC:{found[0]}"
    if "," in name:  # a compound system, whose second code is that of the heights
        name = name.rpartition(",")[0]
    if found := _CODE.search(name):
        return f"{found[1].upper()}:{found[2]}"
    raise InputError(
        f"its crs must name a code such as EPSG:32632, and links are not followed: {excerpt(crs)}"
    )
