"""The zones and buildings that a UAV could meet, as solids with no cracks between them."""

from typing import Any, NamedTuple, Self

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError
from uav_env.base.sizes import MAX_OBSTACLE_CORNERS
from uav_env.city.footprints import Buildings, Outline, Zones
from uav_env.city.polygons import shapes_of
from uav_env.readers.lazy import shapely

DEPTH_M = 1e-3  # how far the scorer lets a flight into a solid, so that it may touch one
SEAL_M = 3 * DEPTH_M  # the overlap that closes the crack between two solids that touch
CROWDED = 50  # neighbours each, at which their pairs are too many to list


class Solids(NamedTuple):
    """Obstacles as arrays. A base or a top is infinite where no allowed altitude passes it."""

    shapes: Array  # Shapely's polygons
    bases_m: Array
    tops_m: Array

    def where(self, chosen: Array) -> Self:
        """The solids at some indices, or where a mask is true."""
        return type(self)(*(each[chosen] for each in self))

    def shrunk(self, depth_m: float, **style: Any) -> Self:
        """Smaller by a depth on every side. One may fall apart, or vanish."""
        return self.with_shapes(shapely.buffer(self.shapes, -depth_m, **style), depth_m)

    def with_shapes(self, shapes: Array, depth_m: float = 0.0) -> Self:
        """With other shapes in their place, each polygon of which becomes a solid."""
        polygons, owners = shapely.get_parts(shapes, return_index=True)
        solids = type(self)(polygons, self.bases_m[owners] + depth_m, self.tops_m[owners] - depth_m)
        return solids.where((shapely.area(polygons) > 0) & (solids.bases_m < solids.tops_m))


def in_the_way(
    zones: Zones | None, buildings: Buildings | None, lowest_m: float, highest_m: float
) -> Solids | None:
    """The zones and buildings that reach in between two altitudes, not yet `joined`."""
    maps = [each for each in (zones, buildings) if each]
    if not maps:
        return None
    bases_m = np.concatenate([each.bases_m for each in maps])
    tops_m = np.concatenate([each.heights_m for each in maps])
    near = np.flatnonzero((tops_m > lowest_m - SEAL_M) & (bases_m < highest_m + SEAL_M))
    if not len(near):
        return None
    all_outlines_m = [outline for each in maps for outline in each.outlines_m]
    outlines_m = [all_outlines_m[index] for index in near]
    _check_corners(max(outlines_m, key=len))
    solids = _stacked(Solids(shapes_of(outlines_m), bases_m[near], tops_m[near]))
    is_met = (solids.tops_m > lowest_m + DEPTH_M) & (solids.bases_m < highest_m - DEPTH_M)
    solids = solids.where(is_met)
    solids.bases_m[solids.bases_m < lowest_m - DEPTH_M] = -np.inf
    solids.tops_m[solids.tops_m > highest_m + DEPTH_M] = np.inf
    return solids if len(solids.shapes) else None


def _check_corners(outline_m: Outline) -> None:
    """The search for a path round an obstacle takes the square of its corners."""
    if len(outline_m) > MAX_OBSTACLE_CORNERS:
        raise InputError(
            f"the obstacle at ({outline_m[0][0]:g}, {outline_m[0][1]:g}) has {len(outline_m):,} "
            f"corners, and the limit is {MAX_OBSTACLE_CORNERS:,}: simplify its outline"
        )


def _stacked(solids: Solids) -> Solids:
    """A solid that stands on another is sunk into it, or a UAV could fly between the two."""
    raised = np.flatnonzero(solids.bases_m > 0)
    upper, lower = shapely.STRtree(solids.shapes).query(solids.shapes[raised], "intersects")
    stands_on = abs(solids.bases_m[raised[upper]] - solids.tops_m[lower]) < SEAL_M
    upper, lower = raised[upper[stands_on]], lower[stands_on]
    overlaps = ~shapely.touches(solids.shapes[upper], solids.shapes[lower])
    bases_m = solids.bases_m.copy()
    bases_m[upper[overlaps]] = solids.tops_m[lower[overlaps]] - SEAL_M
    return solids._replace(bases_m=bases_m)


def joined(solids: Solids) -> Solids:
    """The same space, in which solids that share a wall leave no way along it."""
    united = _united(solids)
    one, other = shapely.STRtree(united.shapes).query(united.shapes, "touches")
    one, other = united.where(one[one < other]), united.where(other[one < other])
    # Those that are still apart differ in height. A thin solid seals the wall that they share.
    shared = shapely.intersection(one.shapes, other.shapes)
    is_wall = shapely.length(shared) > 0
    one, other = one.where(is_wall), other.where(is_wall)
    strips = shapely.buffer(shared[is_wall], SEAL_M, cap_style="flat", join_style="bevel")
    strips = shapely.intersection(strips, shapely.union(one.shapes, other.shapes))
    bases_m, tops_m = np.maximum(one.bases_m, other.bases_m), np.minimum(one.tops_m, other.tops_m)
    seals = Solids(strips, bases_m, tops_m)
    return Solids(*map(np.concatenate, zip(united, seals.with_shapes(strips), strict=True)))


def _united(solids: Solids) -> Solids:
    """The unions of those that have the same base and top."""
    from scipy.sparse import coo_array, csgraph

    shapes = solids.shapes
    _, groups = np.unique(np.c_[solids.bases_m, solids.tops_m], axis=0, return_inverse=True)
    tree, sample = shapely.STRtree(shapes), shapes[:: len(shapes) // 100 + 1]
    if tree.query(sample).shape[1] <= CROWDED * len(sample):
        # A city's union is slow in one piece, so each cluster that touches goes alone.
        pairs = tree.query(shapes, "intersects")
        pairs = pairs[:, groups[pairs[0]] == groups[pairs[1]]].astype(np.int32)
        touches = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(len(shapes),) * 2)
        groups = csgraph.connected_components(touches, directed=False)[1]
    members = np.split(groups.argsort(kind="stable"), np.bincount(groups).cumsum()[:-1])
    firsts = solids.where(np.array([each[0] for each in members]))
    for group, each in enumerate(members):
        if len(each) > 1:
            firsts.shapes[group] = shapely.union_all(shapes[each])
    return firsts.with_shapes(firsts.shapes)
