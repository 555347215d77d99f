"""From polygons as people draw them, holes and faults included, to simple outlines."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from uav_env.arrays import Array
from uav_env.errors import InputError, note

NAMED = 3  # of the polygons that share a fault


def mended(
    polygons: Sequence[Sequence[Array]], name: Callable[[int], str], drop_flat: bool
) -> list[tuple[int, Array]]:
    """Simple outlines (corners, 2), each with the index of the polygon that it comes from.

    A polygon is its outer ring and then its holes. One with holes is cut into parts with none.
    """
    import shapely

    shapes = shapes_of([rings[0] for rings in polygons])
    for index, rings in enumerate(polygons):
        if len(rings) > 1:
            shapes[index] = shapely.Polygon(rings[0], rings[1:])
    outlines, repaired, flat = [], list[int](), list[int]()
    for index, is_valid in enumerate(shapely.is_valid(shapes).tolist()):
        ring, *holes = polygons[index]
        if is_valid and not holes:
            outlines.append((index, _opened(ring)))
            continue
        parts = list(_unholed(shapely.make_valid(shapes[index])))
        outlines += [(index, _opened(shapely.get_coordinates(part))) for part in parts]
        if not parts and not drop_flat:
            raise InputError(f"{name(index)} has no area: its corners lie on one line")
        if not is_valid:
            (repaired if parts else flat).append(index)
    for indices, what in ((repaired, "crossed itself, and was repaired"), (flat, "has no area")):
        if indices:
            names = ", ".join(map(name, indices[:NAMED]))
            more = f" and {len(indices) - NAMED:,} more" * (len(indices) > NAMED)
            each = "each of " * (len(indices) > 1)
            note(f"{each}{names}{more} {what}{', and is left out' * (indices is flat)}")
    return outlines


def shapes_of(outlines_m: Sequence[Any]) -> Array:
    """Shapely's polygons."""
    import shapely

    if not len(outlines_m):
        return np.zeros(0, object)
    owners = np.repeat(np.arange(len(outlines_m)), [len(outline) + 1 for outline in outlines_m])
    corners = np.concatenate([part for each in outlines_m for part in (each, each[:1])])
    return np.asarray(shapely.polygons(shapely.linearrings(corners, indices=owners)))


def _opened(ring: Array) -> Array:
    """Without repeated corners, the first included."""
    return np.asarray(ring[(ring != np.roll(ring, -1, axis=0)).any(axis=1)])


def _unholed(shape: Any) -> Iterator[Any]:
    """Its polygons, cut from south to north through one hole after another."""
    import shapely

    waiting = [shape]
    while waiting:
        shape = waiting.pop()
        if hasattr(shape, "geoms"):
            waiting += shapely.get_parts(shape).tolist()[::-1]
        elif shape.area > 0 and not shape.interiors:
            yield shape
        elif shape.area > 0:
            holes = shapely.polygons(list(shape.interiors))
            cuts = np.sort(shapely.get_x(shapely.point_on_surface(holes)))
            cut, (west, south, east, north) = cuts[len(cuts) // 2], shape.bounds
            halves = shapely.box([west - 1, cut], south - 1, [cut, east + 1], north + 1)
            parts = shapely.get_parts(shapely.intersection(shape, halves))
            if shapely.get_num_interior_rings(parts).max() >= len(holes):  # they are mere cracks
                parts = [shapely.Polygon(shape.exterior)]
            waiting += list(parts)[::-1]
