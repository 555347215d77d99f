"""The map's keys as they may be given (lists, files, generated cities), put in the users' frame."""

import collections
import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError, naming, note, unknown
from uav_env.city.footprints import Building, Buildings, Zone, Zones, as_outline
from uav_env.city.generated import CITIES, generate
from uav_env.city.parts import Piece, with_parts
from uav_env.city.polygons import mended
from uav_env.readers import MAP_KEYS
from uav_env.readers.geography import MAX_RADIUS_M, Origin, centre_of, to_metres
from uav_env.readers.maps import Solid, read_map
from uav_env.readers.maps.coordinates import corners_of, with_corners
from uav_env.readers.maps.geojson import is_map

RECIPE = ("kind", "side_m", "seed")
MAX_ZONE_REACH_M = 2_000_000  # a country's zones lie within it, and a slip of the pen does not
_WORD = re.compile(r"[\w-]{1,60}")


def is_path(key: str, given: Any) -> bool:
    """Whether a map key's value names a file."""
    if key == "buildings" and isinstance(given, str) and _WORD.fullmatch(given):
        return given not in CITIES and os.path.lexists(given)
    return isinstance(given, str | os.PathLike)


def is_from_a_map(key: str, given: Any) -> bool:
    """Whether a map key's value is a map, as a file or as its content, and so has its own frame."""
    return is_path(key, given) or (isinstance(given, Mapping) and is_map(given))


def read_maps(fields: Mapping[str, Any], origin: Origin | None) -> dict[str, Any]:
    """The map keys, checked. With a map in degrees comes `origin_deg`: this one, or its middle."""
    found: dict[str, Any] = {}
    for key in MAP_KEYS:
        given: Any = fields.get(key)
        if is_from_a_map(key, given):
            name = key if isinstance(given, Mapping) else os.fspath(given)
            with naming(name):
                found[key], origin = _projected(name, given, key == "buildings", origin)
            found["origin_deg"] = origin
        elif given is not None:
            found[key] = (_buildings(given) if key == "buildings" else _zones(given)) or None
    return found


def _buildings(given: Any) -> Buildings:
    if isinstance(given, str):
        return generate(given)
    if isinstance(given, Mapping) and not given.keys() & Building._fields:
        for key in given.keys() - RECIPE:
            raise unknown("key of a generated city", str(key)[:60], RECIPE)
        return generate(**given)
    return given if isinstance(given, Buildings) else Buildings.of(given)


def _zones(given: Any) -> Zones:
    return given if isinstance(given, Zones) else Zones.of(given)


def _projected(
    name: str, given: Any, of_buildings: bool, origin: Origin | None
) -> tuple[Buildings | Zones | None, Origin | None]:
    solids, polygons, remarks = read_map(given, of_buildings)
    shapes: Buildings | Zones | None = None
    if solids:  # a file's zones may all be free to fly in
        if origin is None:
            origin = tuple(np.round(centre_of(corners_of(polygons)), 7).tolist())
            remarks.append(
                f"the users are not in degrees, so its middle ({origin[0]:.6f}, {origin[1]:.6f}) "
                "is their (0, 0); origin_deg would set another"
            )
        places_m, distances_m = to_metres(corners_of(polygons), origin)
        polygons_m = with_corners(polygons, places_m)
        if of_buildings:
            _check_reach(distances_m.max(), MAX_RADIUS_M, origin)
            shapes = _solid_buildings(solids, polygons_m, remarks)
        else:
            shapes = _near_zones(solids, polygons_m, origin, remarks)
    for remark in remarks:
        note(f"{name}: {remark}")
    return shapes, origin


def _solid_buildings(
    solids: list[Solid], polygons_m: list[list[Array]], remarks: list[str]
) -> Buildings:
    solids, pieces, on_parts = with_parts(solids, _pieces(solids, polygons_m, remarks))
    # Only now is it known which heights are used: a part may have taken its outline's place.
    assumed = {solids[index].feature.name: solids[index].assumed for index, _ in pieces}
    total = len({solid.feature.name for solid in solids})
    for what, count in collections.Counter(filter(None, assumed.values())).items():
        remarks.append(f"{count:,} of {total:,} footprints {what}")
    remarks += on_parts
    return Buildings(
        Building(solids[index].top_m, as_outline(corners_m), solids[index].base_m)
        for index, corners_m in pieces
    )


def _near_zones(
    solids: list[Solid], polygons_m: list[list[Array]], origin: Origin, remarks: list[str]
) -> Zones:
    """Zones are published for a whole country, and those far from the origin bar no flight."""
    outer_m = corners_of([polygon[:1] for polygon in polygons_m])
    starts = np.cumsum([0, *(len(polygon[0]) for polygon in polygons_m[:-1])])
    lows_m, highs_m = np.minimum.reduceat(outer_m, starts), np.maximum.reduceat(outer_m, starts)
    nearest_m = np.hypot(*np.clip(0, lows_m, highs_m).T)  # of each zone's bounding box
    near = np.flatnonzero(nearest_m <= MAX_RADIUS_M)
    _check_reach(
        np.hypot(*outer_m.T).max(), MAX_ZONE_REACH_M if len(near) else MAX_RADIUS_M, origin
    )
    if len(near) < len(solids):
        remarks.append(
            f"{len(solids) - len(near):,} of {len(solids):,} zones are over "
            f"{MAX_RADIUS_M // 1000} km from the origin, and are left out"
        )
    solids, polygons_m = [solids[index] for index in near], [polygons_m[index] for index in near]
    for solid in solids:
        if solid.fault:
            raise InputError(f"{solid.feature.name}: {solid.fault}")
    return Zones(
        Zone(as_outline(corners_m), solids[index].base_m, solids[index].top_m)
        for index, corners_m in _pieces(solids, polygons_m, remarks)
    )


def _check_reach(distance_m: float, limit_m: int, origin: Origin) -> None:
    if distance_m > limit_m:
        raise InputError(
            f"it reaches {distance_m / 1000:,.0f} km from the origin at longitude "
            f"{origin[0]:.4f}, latitude {origin[1]:.4f}, and the limit is {limit_m // 1000:,} "
            "km: is it the users' district, with longitude first? (origin_deg=None drops the "
            "origin of an earlier map)"
        )


def _pieces(solids: list[Solid], polygons_m: list[list[Array]], remarks: list[str]) -> list[Piece]:
    pieces, faults = mended(polygons_m, lambda at: solids[at].feature.name, drop_flat=True)
    if not pieces:
        raise InputError("none of its polygons has any area")
    remarks += faults
    return pieces
