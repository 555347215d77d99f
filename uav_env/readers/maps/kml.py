"""KML, as Google Earth and GIS programs save it.

GDAL keeps one altitude mode for all of a placemark's polygons, and through pyogrio it parses the
whole file again for each folder.
"""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError, excerpt, naming
from uav_env.base.sizes import check_limit
from uav_env.readers.maps.features import MAX_FEATURES, Area, Feature, Layer
from uav_env.readers.maps.markup import elements
from uav_env.readers.maps.tags import is_yes, known_tags

# ArcGIS writes the attributes only as a table in the description.
_TABLE_ROW = re.compile(r"<t[dh][^<>]*+>([^<>]*+)</t[dh]>\s*+<td[^<>]*+>([^<>]*+)</td>", re.I)


def read_kml(text: str) -> Layer:
    """A feature for each placemark."""
    check_limit("features", text.count("<Placemark"), MAX_FEATURES)
    features: list[Feature] = []
    for element in elements(text, ("Placemark", "NetworkLink")):
        if element.tag == "NetworkLink":
            raise InputError(
                f"it has a NetworkLink to {excerpt(element.findtext('.//href', ''))}, and links "
                "are not followed: give that file itself, or remove the link"
            )
        name = f"placemark {len(features) + 1}"
        with naming(name):
            features.append(Feature(name, known_tags(_attributes(element)), list(_areas(element))))
    return Layer(features)


def _attributes(placemark: Element) -> dict[Any, Any]:
    rows = _TABLE_ROW.findall(placemark.findtext("description", ""))
    rows += [(each.get("name"), each.findtext("value", "")) for each in placemark.iter("Data")]
    rows += [(each.get("name"), each.text or "") for each in placemark.iter("SimpleData")]
    return {name: text.strip() for name, text in rows}


def _areas(placemark: Element) -> Iterator[Area]:
    waiting = list(placemark)[::-1]
    while waiting:
        shape = waiting.pop()
        if shape.tag == "MultiGeometry":
            waiting += list(shape)[::-1]
        elif shape.tag == "Polygon":
            outer = shape.findall("outerBoundaryIs/LinearRing")
            if len(outer) != 1:
                raise InputError("a Polygon must have one outerBoundaryIs, with one LinearRing")
            holes = shape.findall("innerBoundaryIs/LinearRing")
            yield _area(shape, [_corners(ring) for ring in (*outer, *holes)])
        elif shape.tag in ("LinearRing", "LineString"):
            ring = _corners(shape)
            is_closed = len(ring) > 3 and (ring[0, :2] == ring[-1, :2]).all()
            if is_closed or shape.tag == "LinearRing":
                yield _area(shape, [ring])


def _area(shape: Element, rings: list[Array]) -> Area:
    mode = shape.findtext("altitudeMode", "clampToGround").strip()
    if mode.startswith("clamp"):  # then altitudes count for nothing
        return Area(rings)
    drawn = {
        "altitudeMode": "relativeToGround" if mode.startswith("relative") else mode,
        "altitude_m": float(rings[0][:, 2].max(initial=0)),
        "extrude": is_yes(shape.findtext("extrude")),
    }
    return Area(rings, drawn)


def _corners(ring: Element) -> Array:
    """Rows of longitude, latitude and altitude."""
    text = " ".join(ring.findtext("coordinates", "").split())
    corners = [each.split(",") for each in text.replace(", ", ",").replace(" ,", ",").split()]
    try:
        rows = [[*corner, "0"] if len(corner) == 2 else corner for corner in corners]
        return np.array(rows, float).reshape(len(rows), 3)
    except ValueError:
        raise InputError(f"{excerpt(text)} is not a list of longitude,latitude,altitude") from None
