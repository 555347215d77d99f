"""What there is to show of a scenario's map, and the shade that each height takes."""

import functools
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from uav_env.base.arrays import Array
from uav_env.city.footprints import Buildings, Zones
from uav_env.scenario import Scenario
from uav_env.viewer.canvas import gradient
from uav_env.viewer.rounding import round_above

SHADES = 24  # in each ramp
TITLES = "buildings", "obstacles"  # of the ramps
# Pale, so that the marks stay in front. All that a UAV must fly round is of one hue.
ROOF_STOPS = (226, 231, 238), (184, 198, 218), (116, 137, 176)
TOWER_STOPS = (238, 192, 182), (214, 146, 142), (168, 92, 108)
STREET, SHADOW, NO_FLY = (252, 250, 245), (64, 62, 78), (176, 58, 72)
WASH = (250, 230, 230)  # over a zone, so that it stands out among towers too
SHADOW_PER_M = 0.3  # to the east and to the south, for each metre of height
LONGEST_SHADOW = 0.02  # of the map's side, or a close view would be all shadow
WIDEST_RIMMED_M = 5000  # in a wider view a house would be all rim


class City(NamedTuple):
    """Buildings that reach `lowest_m` are towers, which are obstacles. The rest are roofs."""

    buildings: Buildings | None
    zones: Zones | None
    lowest_m: float

    @classmethod
    def of(cls, scenario: Scenario) -> Self | None:
        zones = scenario.no_fly_m and _zones_within(
            scenario.no_fly_m, *scenario.model.vehicle.altitude.limits_m
        )
        if not (zones or scenario.buildings):
            return None
        return cls(scenario.buildings, zones or None, scenario.model.vehicle.altitude.limits_m[0])


@functools.lru_cache(8)
def _zones_within(zones: Zones, lowest_m: float, highest_m: float) -> Zones:
    """One that is wholly above or below the allowed altitudes closes nothing, and is not shown."""
    return Zones(each for each in zones if each.floor_m < highest_m and each.ceiling_m > lowest_m)


class Ramp(NamedTuple):
    """The heights over which a kind of building darkens."""

    low_m: float
    high_m: float
    is_passed: bool  # by a few buildings, which must not leave all the others pale

    @property
    def ticks(self) -> tuple[str, str]:
        return f"{self.low_m:g}", f"{self.high_m:g}{'+' * self.is_passed} m"

    def shades(self, heights_m: Array) -> Array:
        parts = (heights_m - self.low_m) / (self.high_m - self.low_m)
        return np.asarray((parts * SHADES).clip(0, SHADES - 1).astype(int))


class HeightKey(NamedTuple):
    """One for all the panels. A kind that no panel has is None."""

    roofs: Ramp | None
    towers: Ramp | None

    def shades(self, heights_m: Array, lowest_m: float) -> Array:
        """Rows of `PALETTE`."""
        roofs = self.roofs.shades(heights_m) if self.roofs else 0
        towers = self.towers.shades(heights_m) if self.towers else 0
        return np.where(heights_m >= lowest_m, SHADES + towers, roofs)

    def shadow_per_m(self, side_m: float) -> float:
        tallest_m = max(ramp.high_m for ramp in self if ramp)
        return min(SHADOW_PER_M, LONGEST_SHADOW * side_m / tallest_m)


def meeting(shapes: Buildings | Zones, centre_m: complex, side_m: float) -> Array:
    """Which of the outlines may reach into a square."""
    lows_m, highs_m = bounds_m(shapes)
    middle_m = np.array([centre_m.real, centre_m.imag])
    near = (lows_m <= middle_m + side_m / 2) & (highs_m >= middle_m - side_m / 2)
    return np.asarray(near[:, 0] & near[:, 1])


@functools.lru_cache(8)
def bounds_m(shapes: Buildings | Zones) -> tuple[Array, Array]:
    """Each outline's south-west and north-east, (outlines, 2)."""
    corners_m, firsts = shapes.corners_m, np.cumsum(shapes.sizes) - shapes.sizes
    return np.minimum.reduceat(corners_m, firsts), np.maximum.reduceat(corners_m, firsts)


@functools.lru_cache(8)  # each live frame sets its stage anew
def height_key(cities: tuple[City | None, ...]) -> HeightKey:
    """It goes by whole cities and not by the view, so a building keeps its shade in any film."""
    built = [
        (each.buildings.heights_m, each.lowest_m) for each in cities if each and each.buildings
    ]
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


PALETTE = np.vstack([gradient(ROOF_STOPS, SHADES), gradient(TOWER_STOPS, SHADES)])
# A tower's rim is much the darker, so that it is told from a roof in grey too.
RIMS = (PALETTE * np.repeat([0.86, 0.58], SHADES)[:, None]).astype(np.uint8)
