"""The city from above, as one see-through picture that every frame and panel shares.

Shadows and rims are found in a raster of the heights and not from the outlines. So their cost does
not grow with the buildings, and the parts of a footprint that was cut show no seam.
"""

import itertools
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import pygame

from uav_env.base.arrays import Array
from uav_env.city.footprints import Buildings, Zones
from uav_env.viewer.canvas import Box
from uav_env.viewer.flight import as_complex
from uav_env.viewer.skyline import (
    NO_FLY,
    PALETTE,
    RIMS,
    SHADOW,
    WASH,
    WIDEST_RIMMED_M,
    City,
    HeightKey,
    meeting,
)
from uav_env.viewer.stage import View

SHADOW_ALPHA, WASH_ALPHA, HATCH_ALPHA = 0.15, 0.6, 0.5
HATCH_PITCH, HATCH_WIDTH, ZONE_RIM, ROOF_RIM = 8, 1.5, 1.4, 0.6  # in layout units


@lru_cache(12)
def city_picture(
    city: City, key: HeightKey, view: View, size_px: tuple[int, int], scale: float, shadows: bool
) -> pygame.Surface:
    """With premultiplied alpha, or shrinking would darken its edges."""
    oversize = 3 if scale < 1.5 else 2
    side_px, unit_px = size_px[0] * oversize, scale * oversize
    layers = []
    if city.buildings:
        layers.append(
            _buildings(city.buildings, city.lowest_m, key, view, side_px, unit_px, shadows)
        )
    if city.zones:
        layers.append(_zones(city.zones, view, side_px, unit_px))
    picture = pygame.Surface(size_px, pygame.SRCALPHA)
    for layer in layers:
        lay(picture, pygame.transform.smoothscale(layer, size_px), (0, 0))
    return picture


def lay(surface: pygame.Surface, picture: pygame.Surface, corner: tuple[int, int]) -> None:
    surface.blit(picture, corner, special_flags=pygame.BLEND_PREMULTIPLIED)


def zone_swatch(side: float, scale: float) -> pygame.Surface:
    side_px = round(side * scale)
    inside = np.pad(np.ones((3 * side_px - 2,) * 2, bool), 1)
    return pygame.transform.smoothscale(_hatched(inside, 3 * scale), (side_px, side_px))


def _buildings(
    buildings: Buildings,
    lowest_m: float,
    key: HeightKey,
    view: View,
    side_px: int,
    unit_px: float,
    shadows: bool,
) -> pygame.Surface:
    heights_m, ranks = np.unique(buildings.heights_m, return_inverse=True)
    tops = _raster(buildings, ranks + 1, view, side_px)  # 0 is the ground
    shades = key.shades(heights_m, lowest_m)
    # Rows: the ground, roofs and rims; and then the same in shadow.
    lit = np.zeros((1 + 2 * len(PALETTE), 4))
    lit[1:, :3], lit[1:, 3] = np.vstack([PALETTE, RIMS]), 255
    dark = lit * (1 - SHADOW_ALPHA) + np.array([*SHADOW, 255]) * SHADOW_ALPHA
    rows = np.r_[0, shades + 1].astype(np.uint8)[tops]
    if view.side_m <= WIDEST_RIMMED_M:
        rows += _rims(tops, ROOF_RIM * unit_px) * np.uint8(len(PALETTE))
    if shadows:
        reaches_px = heights_m * key.shadow_per_m(view.side_m) * side_px / view.side_m
        rows += _shadowed(np.r_[0, reaches_px].astype(np.float32)[tops]) * np.uint8(len(lit))
    return _coloured(rows, np.vstack([lit, dark]))


def _zones(zones: Zones, view: View, side_px: int, unit_px: float) -> pygame.Surface:
    return _hatched(_raster(zones, np.ones(len(zones), int), view, side_px) > 0, unit_px)


def _hatched(inside: Array, unit_px: float) -> pygame.Surface:
    side_px = len(inside)
    stripes = np.arange(2 * side_px) % round(HATCH_PITCH * unit_px) < HATCH_WIDTH * unit_px
    diagonals = np.lib.stride_tricks.sliding_window_view(stripes, side_px)[:side_px]
    rows = inside * (diagonals + np.uint8(1))
    rows[_rims(inside, ZONE_RIM * unit_px)] = 3
    wash, ink = WASH_ALPHA * np.array([*WASH, 255]), np.array([*NO_FLY, 255])
    hatch = wash + HATCH_ALPHA * (ink - wash)
    return _coloured(rows, np.array([np.zeros(4), wash, hatch, ink]))


def _raster(shapes: Buildings | Zones, numbers: Array, view: View, side_px: int) -> Array:
    """The greatest number of the outlines over each pixel, or 0: (rows, columns)."""
    surface = pygame.Surface((side_px, side_px), depth=32)
    shown = np.flatnonzero(meeting(shapes, view.centre_m, view.side_m))
    shown = shown[np.argsort(numbers[shown], kind="stable")]
    for index, corners in _outlines_px(shapes, shown, view, side_px):
        pygame.draw.polygon(surface, int(numbers[index]), corners)  # as a pixel's raw value
    return np.array(pygame.surfarray.pixels2d(surface).T, order="C")


def _outlines_px(
    shapes: Buildings | Zones, shown: Array, view: View, side_px: int
) -> Iterator[tuple[int, list[list[float]]]]:
    whole = Box(0, 0, side_px, side_px)
    corners = view.to_map(as_complex(shapes.corners_m), whole).view(float).reshape(-1, 2)
    firsts = np.cumsum(shapes.sizes) - shapes.sizes
    is_far = np.maximum.reduceat(abs(corners).max(axis=1), firsts) > 4 * side_px
    for index in shown.tolist():
        outline = corners[firsts[index] : firsts[index] + shapes.sizes[index]]
        for part in _cropped(outline, side_px) if is_far[index] else [outline]:
            yield index, part.tolist()


def _cropped(outline_px: Array, side_px: int) -> list[Array]:
    """pygame would visit every row of a zone that runs for miles beyond the view."""
    import shapely

    whole = shapely.make_valid(shapely.Polygon(outline_px))
    parts = shapely.get_parts(whole.intersection(shapely.box(-9, -9, side_px + 9, side_px + 9)))
    return [shapely.get_coordinates(part) for part in parts if part.area]


def _rims(tops: Array, width_px: float) -> Array:
    """Where something lower is near."""
    rims = np.zeros(tops.shape, bool)
    for step in {1, max(round(width_px), 1)}:
        rims[step:] |= tops[step:] > tops[:-step]
        rims[:-step] |= tops[:-step] > tops[step:]
        rims[:, step:] |= tops[:, step:] > tops[:, :-step]
        rims[:, :-step] |= tops[:, :-step] > tops[:, step:]
    return rims


def _shadowed(reaches_px: Array) -> Array:
    """With the sun in the north-west. A height is given as the pixels that its shadow reaches."""
    shadows_px = reaches_px.copy()
    for above, row in itertools.pairwise(shadows_px):
        np.maximum(row[1:], above[:-1] - 1, out=row[1:])
    return np.asarray(shadows_px > reaches_px)


def _coloured(rows: Array, table: Array) -> pygame.Surface:
    """Each pixel's row of a table of red, green, blue and alpha."""
    packed = table.round().astype(np.uint8).view(np.uint32)[:, 0]
    return pygame.image.frombuffer(packed[rows].data, rows.shape[::-1], "RGBA")
