"""From the corners in a file, in any coordinate system, to rings in degrees on WGS 84."""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError, excerpt
from uav_env.base.sizes import check_limit, check_map_size
from uav_env.readers.geography import MisplacedError, coordinate_system, earth, in_degrees
from uav_env.readers.maps.features import Prism

MAX_SYSTEMS = 20  # in one file
CIRCLE_EXCESS_M = 0.5  # how far a circle's corners may stand outside it
CIRCLE_CORNERS = (32, 720)  # the fewest and the most


def set_rings_in_degrees(prisms: Sequence[Prism]) -> None:
    """Give each prism its rings as rows of (longitude, latitude). A circle becomes a polygon."""
    radii_m = [prism.area.radius_m for prism in prisms if prism.area.radius_m]
    check_map_size(len(prisms), sum(map(_circle_corners, radii_m)))
    by_system: dict[str | None, list[Prism]] = {}
    for prism in prisms:
        prism.rings = [_ring(ring, prism) for ring in prism.area.rings]
        by_system.setdefault(prism.feature.system, []).append(prism)
    check_limit("coordinate systems", len(by_system), MAX_SYSTEMS)
    for system, group in by_system.items():
        places = corners_of(group)
        try:
            move_corners(group, in_degrees(places, system) if system else _checked_degrees(places))
        except MisplacedError as error:
            names = [each.feature.name for each in group for ring in each.rings for _ in ring]
            raise InputError(f"{names[error.row]}: {error}") from None
    for prism in prisms:
        if prism.area.radius_m:
            prism.rings = [_circle(prism.rings[0][0], prism.area.radius_m)]


def corners_of(prisms: Sequence[Prism]) -> Array:
    """The corners of all the rings in turn, (corners, 2)."""
    return np.concatenate([ring for prism in prisms for ring in prism.rings])


def move_corners(prisms: Sequence[Prism], corners: Array) -> None:
    """Put these corners in place of the prisms' `corners_of`."""
    ends = itertools.accumulate((len(ring) for prism in prisms for ring in prism.rings), initial=0)
    rings = (corners[start:end] for start, end in itertools.pairwise(ends))
    for prism in prisms:
        prism.rings = [next(rings) for _ in prism.rings]


@functools.lru_cache(maxsize=MAX_SYSTEMS)
def counted_in_feet(system: str | None) -> str | None:
    """What the system counts in feet: its "coordinates", only its "heights", or neither."""
    for axis in coordinate_system(system).axis_info if system else ():
        if "foot" in axis.unit_name.lower():
            return "heights" if axis.direction == "up" else "coordinates"
    return None


def _ring(corners: Any, prism: Prism) -> Array:
    """One too short to be a ring is padded, and so is named as having no area."""
    ring = corners[:, :2] if isinstance(corners, np.ndarray) else _listed_ring(corners)
    if not len(ring):
        raise InputError(
            f"{prism.feature.name}: {excerpt(corners)} is not a ring of [longitude, latitude]"
        )
    return ring if len(ring) >= 4 else np.pad(ring, ((0, 4 - len(ring)), (0, 0)), "edge")


def _listed_ring(corners: Any) -> Array:
    """It has no rows unless all the corners are numbers."""
    try:
        numbers = [number for corner in corners for number in corner[:2]]
        kinds = set(map(type, numbers))
        if all(issubclass(kind, int | float) and kind is not bool for kind in kinds):
            return np.array(numbers, float).reshape(len(corners), 2)
    except (TypeError, LookupError, ValueError, OverflowError):
        pass
    return np.zeros((0, 2))


def _checked_degrees(places: Array) -> Array:
    longitude, latitude = places.T
    is_on_earth = (longitude >= -180) & (longitude <= 360) & (abs(latitude) <= 90)
    if is_on_earth.all():
        return places
    row = int(is_on_earth.argmin())
    advice = "name its system in the file's crs, or export it as WGS 84 (EPSG:4326)"
    cause = f"{places[row].tolist()} is not [longitude, latitude] in degrees"
    raise MisplacedError(f"{cause}: {advice}", row)


def _circle_corners(radius_m: float) -> int:
    needed = math.ceil(math.pi / math.acos(radius_m / (radius_m + CIRCLE_EXCESS_M)))
    fewest, most = CIRCLE_CORNERS
    return min(max(needed, fewest), most)


def _circle(centre: Array, radius_m: float) -> Array:
    """A regular polygon whose sides touch the circle from outside, with a millimetre to spare."""
    count = _circle_corners(radius_m)
    reach_m = radius_m / math.cos(math.pi / count) + 0.001
    azimuths_deg = np.linspace(360, 0, count, endpoint=False)
    longitudes, latitudes, reaches_m = np.tile([*centre, reach_m], (count, 1)).T
    ends = earth().fwd(longitudes, latitudes, azimuths_deg, reaches_m)
    return np.stack(ends[:2], axis=1)
