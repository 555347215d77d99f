"""The buildings and zones from above, as one transparent picture that all frames share.

Shadows and rims are found in a raster of the heights and not from the outlines. So their cost does
not grow with the buildings, and a footprint that was cut up shows no seam.
"""

import functools
import itertools
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
import pygame

from uav_env.base.arrays import Array
from uav_env.city.footprints import Buildings, Shapes, Zones
from uav_env.readers.lazy import shapely
from uav_env.scenario import Scenario
from uav_env.viewer.canvas import Box, gradient
from uav_env.viewer.scales import View, round_above

SHADES = 24  # in each ramp
TITLES = "buildings", "obstacles"  # of the ramps
# Pale, so that the marks stay in front. All that a UAV must fly round is of one hue.
ROOF_STOPS = (226, 231, 238), (184, 198, 218), (116, 137, 176)
TOWER_STOPS = (238, 192, 182), (214, 146, 142), (168, 92, 108)
PALETTE = np.vstack([gradient(ROOF_STOPS, SHADES), gradient(TOWER_STOPS, SHADES)])
# A tower's rim is much the darker, so that it differs from a roof in grey too.
RIMS = (PALETTE * np.repeat([0.86, 0.58], SHADES)[:, None]).astype(np.uint8)
STREET, SHADOW, NO_FLY = (252, 250, 245), (64, 62, 78), (176, 58, 72)
WASH = (250, 230, 230)  # over a zone, so that it stands out among towers too
SHADOW_PER_M = 0.3  # to the east and to the south, for each metre of height
LONGEST_SHADOW = 0.02  # of the map's side, or a close view would be all shadow
WIDEST_RIMMED_M = 5000  # in a wider view a house would be all rim
SHADOW_ALPHA, WASH_ALPHA, HATCH_ALPHA = 0.15, 0.6, 0.5
HATCH_PITCH, HATCH_WIDTH, ZONE_RIM, ROOF_RIM = 8, 1.5, 1.4, 0.6  # in layout units


class City(NamedTuple):
    """Buildings that reach `lowest_m` are towers, which are obstacles. The rest are roofs."""

    buildings: Buildings | None
    zones: Zones | None
    lowest_m: float

    @classmethod
    def of(cls, scenario: Scenario) -> Self | None:
        """A scenario's map, or None if it has nothing to show."""
        model = scenario.model
        buildings, zones = model.channel.shadows.buildings, model.constraints.avoidance.no_fly_m
        lowest_m, highest_m = model.vehicle.altitude.limits_m
        zones = zones and _zones_within(zones, lowest_m, highest_m)
        return cls(buildings, zones or None, lowest_m) if zones or buildings else None


@functools.lru_cache(8)
def _zones_within(zones: Zones, lowest_m: float, highest_m: float) -> Zones:
    """One that is wholly above or below the allowed altitudes closes nothing, and is not shown."""
    return Zones(each for each in zones if each.floor_m < highest_m and each.ceiling_m > lowest_m)


class Ramp(NamedTuple):
    """The heights over which a kind of building darkens."""

    low_m: float
    high_m: float
    is_exceeded: bool  # by a few buildings, which must not leave all the others pale

    @property
    def ticks(self) -> tuple[str, str]:
        return f"{self.low_m:g}", f"{self.high_m:g}{'+' if self.is_exceeded else ''} m"

    def shades(self, heights_m: Array) -> Array:
        """Each height's shade, from 0 to `SHADES` - 1."""
        fractions = (heights_m - self.low_m) / (self.high_m - self.low_m)
        return np.asarray((fractions * SHADES).clip(0, SHADES - 1).astype(int))


class HeightKey(NamedTuple):
    """The ramps that all the panels share. A kind of building that no panel has is None."""

    roofs: Ramp | None
    towers: Ramp | None

    def shades(self, heights_m: Array, lowest_m: float) -> Array:
        """Each height's row of `PALETTE`."""
        roofs = self.roofs.shades(heights_m) if self.roofs else 0
        towers = self.towers.shades(heights_m) if self.towers else 0
        return np.where(heights_m >= lowest_m, SHADES + towers, roofs)

    def shadow_per_m(self, side_m: float) -> float:
        """The length of a shadow for each metre of height, in a view of this width."""
        tallest_m = max(ramp.high_m for ramp in self if ramp)
        return min(SHADOW_PER_M, LONGEST_SHADOW * side_m / tallest_m)


@functools.lru_cache(8)  # each live frame is laid out anew
def height_key(cities: tuple[City | None, ...]) -> HeightKey:
    """Fit the ramps to whole cities and not to the view, so a building keeps its shade."""
    built = [(it.buildings.heights_m, it.lowest_m) for it in cities if it and it.buildings]
    floors_m = [lowest_m for _, lowest_m in built] or [0]
    return HeightKey(
        _ramp([all_m[all_m < lowest_m] for all_m, lowest_m in built], 0, max(floors_m)),
        _ramp([all_m[all_m >= lowest_m] for all_m, lowest_m in built], min(floors_m), np.inf),
    )


def _ramp(of_cities_m: Sequence[Array], low_m: float, limit_m: float) -> Ramp | None:
    heights_m = np.concatenate([[], *of_cities_m])
    if not len(heights_m):
        return None
    most_m = max(float(np.quantile(heights_m, 0.995, method="higher")), low_m + 1)
    high_m = min(round_above(most_m), limit_m)
    return Ramp(low_m, high_m, bool(heights_m.max() > high_m))


@lru_cache(12)
def draw_city(
    city: City, key: HeightKey, view: View, size_px: tuple[int, int], scale: float, shadows: bool
) -> pygame.Surface:
    """The buildings and zones, with premultiplied alpha, or shrinking would darken their edges."""
    oversize = 3 if scale < 1.5 else 2
    side_px, unit_px = size_px[0] * oversize, scale * oversize
    picture = pygame.Surface(size_px, pygame.SRCALPHA)
    if city.buildings:
        layer = _buildings(city, key, view, side_px, unit_px, shadows)
        overlay(picture, pygame.transform.smoothscale(layer, size_px), (0, 0))
    if city.zones:
        is_closed = _raster(city.zones, np.ones(len(city.zones), int), view, side_px) > 0
        layer = _hatched(is_closed, unit_px)
        overlay(picture, pygame.transform.smoothscale(layer, size_px), (0, 0))
    return picture


def overlay(surface: pygame.Surface, picture: pygame.Surface, corner: tuple[int, int]) -> None:
    """Put a picture with premultiplied alpha on a surface."""
    surface.blit(picture, corner, special_flags=pygame.BLEND_PREMULTIPLIED)


def zone_swatch(side: float, scale: float) -> pygame.Surface:
    """A square of a zone's hatching, for the legend."""
    side_px = round(side * scale)
    inside = np.pad(np.ones((3 * side_px - 2,) * 2, bool), 1)
    return pygame.transform.smoothscale(_hatched(inside, 3 * scale), (side_px, side_px))


def _buildings(
    city: City, key: HeightKey, view: View, side_px: int, unit_px: float, shadows: bool
) -> pygame.Surface:
    buildings, _, lowest_m = city
    assert buildings is not None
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


def _hatched(inside: Array, unit_px: float) -> pygame.Surface:
    side_px = len(inside)
    stripes = np.arange(2 * side_px) % round(HATCH_PITCH * unit_px) < HATCH_WIDTH * unit_px
    diagonals = np.lib.stride_tricks.sliding_window_view(stripes, side_px)[:side_px]
    rows = inside * (diagonals + np.uint8(1))
    rows[_rims(inside, ZONE_RIM * unit_px)] = 3
    wash, ink = WASH_ALPHA * np.array([*WASH, 255]), np.array([*NO_FLY, 255])
    hatch = wash + HATCH_ALPHA * (ink - wash)
    return _coloured(rows, np.array([np.zeros(4), wash, hatch, ink]))


def _raster(shapes: Shapes, numbers: Array, view: View, side_px: int) -> Array:
    """The greatest number of the outlines over each pixel, or 0: (rows, columns)."""
    surface = pygame.Surface((side_px, side_px), depth=32)
    corners = view.to_map(shapes.corners_m, Box(0, 0, side_px, side_px)).view(float).reshape(-1, 2)
    is_far = np.maximum.reduceat(abs(corners).max(axis=1), shapes.firsts) > 4 * side_px
    shown = np.flatnonzero(view.shows(shapes))
    for index in shown[np.argsort(numbers[shown], kind="stable")].tolist():
        outline = corners[shapes.firsts[index] :][: shapes.sizes[index]]
        for polygon in _cropped(outline, side_px) if is_far[index] else [outline]:
            pygame.draw.polygon(surface, int(numbers[index]), polygon.tolist())  # as a raw pixel
    return np.array(pygame.surfarray.pixels2d(surface).T, order="C")


def _cropped(outline_px: Array, side_px: int) -> list[Array]:
    """pygame would visit every row of a zone that runs for miles beyond the view."""
    zone = shapely.make_valid(shapely.Polygon(outline_px))
    polygons = shapely.get_parts(zone.intersection(shapely.box(-9, -9, side_px + 9, side_px + 9)))
    return [shapely.get_coordinates(each) for each in polygons if each.area]


def _rims(tops: Array, width_px: float) -> Array:
    """The pixels that have something lower within a width of them."""
    rims = np.zeros(tops.shape, bool)
    for step in {1, max(round(width_px), 1)}:
        rims[step:] |= tops[step:] > tops[:-step]
        rims[:-step] |= tops[:-step] > tops[step:]
        rims[:, step:] |= tops[:, step:] > tops[:, :-step]
        rims[:, :-step] |= tops[:, :-step] > tops[:, step:]
    return rims


def _shadowed(reaches_px: Array) -> Array:
    """The pixels in shadow, with the sun in the north-west. Heights are shadows' lengths."""
    shadows_px = reaches_px.copy()
    for above, row in itertools.pairwise(shadows_px):
        np.maximum(row[1:], above[:-1] - 1, out=row[1:])
    return np.asarray(shadows_px > reaches_px)


def _coloured(rows: Array, table: Array) -> pygame.Surface:
    """Each pixel's row of a table of red, green, blue and alpha."""
    packed = table.round().astype(np.uint8).view(np.uint32)[:, 0]
    return pygame.image.frombuffer(packed[rows].data, rows.shape[::-1], "RGBA")
