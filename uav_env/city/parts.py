"""A building's parts, such as a podium and its tower, take the place of its outline."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.sizes import MAX_FOOTPRINTS, check_limit, check_map_size
from uav_env.city.polygons import mended, shapes_of
from uav_env.readers.maps import Solid

SLIVER_M = 2.0  # an uncovered strip narrower than this is an outline that was drawn loosely
SAME_HEIGHT = 0.05  # tops that differ by less than this share are one and the same
MAX_OVERLAPS = 2 * MAX_FOOTPRINTS
Piece = tuple[int, Array]  # the index of a solid, and an outline without holes, as `mended` gives


def with_parts(
    solids: Sequence[Solid], pieces: list[Piece]
) -> tuple[list[Solid], list[Piece], list[str]]:
    """The solids and their pieces once outlines have given way to parts; and remarks on that."""
    solids = list(solids)
    if len({solids[index].is_part for index, _ in pieces}) < 2:
        return solids, pieces, []
    shapes = _whole_shapes(len(solids), pieces)
    rests = {}
    for index, parts in _parts_of_outlines(solids, shapes).items():
        outline = solids[index]
        for part in parts:
            solids[part] = _completed(solids[part], outline)
        if not outline.is_guess:
            # One that begins at the roof, such as a dome, stands on the building.
            parts = [part for part in parts if solids[part].base_m < outline.top_m]
        if parts:
            rests[index] = _uncovered(shapes[index], shapes[parts])
            solids[index] = _rest(outline, [solids[part] for part in parts])

    owners = [index for index, polygons in rests.items() for _ in polygons]
    polygons = [polygon for polygons in rests.values() for polygon in polygons]
    outlines, _ = mended(polygons, str, drop_flat=True)
    pieces = [piece for piece in pieces if piece[0] not in rests]
    pieces += [(owners[number], corners_m) for number, corners_m in outlines]
    check_map_size(len(pieces), sum(len(corners_m) for _, corners_m in pieces))
    remarks = []
    if owners:
        remarks.append(
            f"the parts of {len(set(owners)):,} of {len(rests):,} buildings cover only some of the "
            f"outline, such as {solids[owners[0]].feature.name}'s, and the rest of it stays"
        )
    return solids, sorted(pieces, key=lambda piece: piece[0]), remarks


def _completed(part: Solid, outline: Solid) -> Solid:
    """A part without a height takes its outline's, and also its base if it has none."""
    if not part.is_guess or part.base_m >= outline.top_m or (outline.is_guess and part.base_m):
        return part
    return part._replace(
        base_m=part.base_m or outline.base_m,
        top_m=outline.top_m,
        is_guess=outline.is_guess,
        assumed=outline.assumed or "are parts without a height, and were given their outline's",
    )


def _whole_shapes(count: int, pieces: list[Piece]) -> Array:
    """Each solid's pieces joined again. A solid with no area has None."""
    import shapely

    of_solids: dict[int, list[Any]] = {}
    for (index, _), shape in zip(pieces, shapes_of([each for _, each in pieces]), strict=True):
        of_solids.setdefault(index, []).append(shape)
    shapes = np.full(count, None, object)
    for index, own in of_solids.items():
        shapes[index] = own[0] if len(own) == 1 else shapely.union_all(own)
    return shapes


def _parts_of_outlines(solids: Sequence[Solid], shapes: Array) -> dict[int, list[int]]:
    """A part belongs to an outline that holds most of it."""
    import shapely

    is_part = np.array([solid.is_part for solid in solids])
    tree = shapely.STRtree([None if is_part[at] else shape for at, shape in enumerate(shapes)])
    found: dict[int, list[int]] = {}
    n_pairs = 0
    for batch in np.array_split(np.flatnonzero(is_part), is_part.sum() // 32 + 1):
        within, outlines = tree.query(shapely.point_on_surface(shapes[batch]), "intersects")
        n_pairs += len(outlines)
        check_limit("overlaps of parts with outlines", n_pairs, MAX_OVERLAPS)
        parts = batch[within]
        shared_m2 = shapely.area(shapely.intersection(shapes[parts], shapes[outlines]))
        belongs = shared_m2 > shapely.area(shapes[parts]) / 2
        for part, outline in zip(parts[belongs].tolist(), outlines[belongs].tolist(), strict=True):
            found.setdefault(outline, []).append(part)
    return found


def _uncovered(outline: Any, parts: Array) -> list[list[Array]]:
    """The rings of each polygon that the parts leave of an outline, slivers aside."""
    import shapely

    rest = outline.difference(shapely.union_all(parts))
    if rest.is_empty:
        return []
    core = rest.buffer(-SLIVER_M / 2, join_style="mitre")
    rest = rest.intersection(core.buffer(SLIVER_M / 2 + 0.01, join_style="mitre"))
    rest = shapely.set_precision(rest, 1e-4)  # as all places are, and it stays a valid shape
    return [
        [shapely.get_coordinates(ring).round(4) for ring in shapely.get_rings(polygon)]
        for polygon in shapely.get_parts(rest)
        if polygon.area >= SLIVER_M**2
    ]


def _rest(outline: Solid, parts: list[Solid]) -> Solid:
    """What the parts leave uncovered keeps the outline's height, unless that is just the top of
    the tallest part. Then it is as tall as the lowest part, or a podium would become a tower.
    """
    tops_m = [part.top_m for part in parts if part.base_m <= outline.base_m < part.top_m]
    tallest_m = max(part.top_m for part in parts)
    if tops_m and abs(tallest_m - outline.top_m) <= SAME_HEIGHT * outline.top_m:
        return outline._replace(top_m=min(tops_m))
    return outline
