"""What UAVs must keep out of: the zones and the buildings, each from its base to its top."""

import functools
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from uav_env.base.arrays import Array
from uav_env.city.footprints import Buildings, Zones
from uav_env.city.solids import DEPTH_M, Solids, in_the_way, joined
from uav_env.readers.lazy import shapely

if TYPE_CHECKING:
    from uav_env.city.airspace import Airspace

BEARINGS = 8  # on which a UAV observes its distance to an obstacle, from east round by north


@dataclass(frozen=True, eq=False)
class Obstacles:
    """The solids that a UAV could meet at the altitudes that it is allowed."""

    solids: Solids

    @property
    def is_layered(self) -> bool:
        """Whether any can be passed over or under, so that a UAV's altitude matters."""
        return bool(np.isfinite([self.solids.bases_m, self.solids.tops_m]).any())

    def contain(self, places_m: Array, heights_m: Array | float) -> Array:
        """Which places (..., 2) are inside, at heights that broadcast to (...)."""
        from uav_env.city.airspace import ROOFS, are_within

        places = places_m[..., 0] + 1j * places_m[..., 1]
        heights_m = np.broadcast_to(heights_m, places.shape).astype(float).ravel()
        return are_within(self.airspace[ROOFS], places.ravel(), heights_m).reshape(places.shape)

    def entered(self, positions_m: Array, heights_m: Array) -> bool:
        """Whether a flight (slots, uavs, 2) gets inside, on its way between two places too."""
        solids, tree = self.forbidden
        flight_m = np.dstack([positions_m, heights_m])
        starts_m = flight_m.reshape(-1, 3)
        stops_m = np.r_[flight_m[1:], flight_m[-1:]].reshape(-1, 3)  # the last slot is a hover
        moves, near = tree.query(segments(starts_m, stops_m))
        starts_m, stops_m, solids = starts_m[moves], stops_m[moves], solids.where(near)

        # Only the stretch of a move that is between a solid's base and its top counts.
        rises_m = stops_m[:, 2] - starts_m[:, 2]
        rises_m[rises_m == 0] = 1e-200
        to_faces_m = np.array([solids.bases_m, solids.tops_m]) - starts_m[:, 2]
        first, last = np.sort(to_faces_m / rises_m, axis=0).clip(0, 1)
        ends_m = (starts_m + along[:, None] * (stops_m - starts_m) for along in (first, last))
        return bool((shapely.intersects(solids.shapes, segments(*ends_m)) & (first < last)).any())

    def depth_m(self, place_m: Any, height_m: float) -> float:
        """How far a place that is inside lies from the edge, at its height."""
        solids, point = self._joined, shapely.Point(place_m)
        is_in = (solids.bases_m < height_m) & (height_m < solids.tops_m)
        is_in &= shapely.intersects(solids.shapes, point)
        return float(shapely.distance(shapely.boundary(solids.shapes[is_in]), point).max())

    @cached_property
    def airspace(self) -> "Airspace":
        """These obstacles in the form that kernels take."""
        from uav_env.city.airspace import airspace_of

        return airspace_of(self.solids, self._joined, self.is_layered)

    @cached_property
    def of_every_altitude(self) -> "Obstacles | None":
        """The obstacles that no flight can pass over or under, if any."""
        if not self.is_layered:
            return self
        is_impassable = np.isinf(self.solids.bases_m) & np.isinf(self.solids.tops_m)
        return _unless_empty(self.solids.where(is_impassable)) if is_impassable.any() else None

    @cached_property
    def _joined(self) -> Solids:
        return joined(self.solids)

    @cached_property
    def forbidden(self) -> tuple[Solids, Any]:
        """The solids without the skin that the scorer allows, and Shapely's tree of them."""
        solids = self._joined.shrunk(DEPTH_M)
        shapely.prepare(solids.shapes)
        return solids, shapely.STRtree(solids.shapes)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.solids,)


@functools.lru_cache(8)
def obstacles_of(
    zones: Zones | None, buildings: Buildings | None, altitude_limits_m: tuple[float, float]
) -> Obstacles | None:
    """The zones and buildings that reach in between two altitudes, or None if none does."""
    solids = in_the_way(zones, buildings, *altitude_limits_m)
    return None if solids is None else _unless_empty(solids)


def _unless_empty(solids: Solids) -> Obstacles | None:
    """Solids can be so thin that a flight through them is never too deep inside."""
    obstacles = Obstacles(solids)
    return obstacles if len(obstacles.forbidden[0].shapes) else None


def segments(starts_m: Array, stops_m: Array) -> Array:
    """Shapely's lines, seen from above. One of no length has to be a point."""
    ends_m = np.stack([starts_m[:, :2], stops_m[:, :2]], axis=1)
    is_still = (ends_m[:, 0] == ends_m[:, 1]).all(axis=1)
    segments = np.asarray(shapely.linestrings(ends_m))
    segments[is_still] = shapely.points(ends_m[is_still, 0])
    return segments
