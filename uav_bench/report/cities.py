"""The buildings and zones of a page's replays, each set stored once for all that show it."""

from typing import Any

import numpy as np

from uav_bench.report.packing import deflated
from uav_env.base.arrays import Array
from uav_env.city.footprints import Buildings, Zones
from uav_env.city.polygons import shapes_of
from uav_env.viewer import skyline
from uav_env.viewer.stage import Stage, View

STEPS = 4000  # that a corner may take, across the closest view of it


class Atlas:
    """Worlds refer to outlines by their place in here. What no world has in view is left out."""

    def __init__(self) -> None:
        self._views: dict[Buildings | Zones, set[View]] = {}

    def refer(self, stage: Stage) -> dict[str, Any] | None:
        """What the world on this stage needs to draw its map, if it has one."""
        city, view, key = stage.cities[0], stage.view, stage.height_key
        if city is None:
            return None
        return {
            "buildings": self._place(city.buildings, view),
            "zones": self._place(city.zones, view),
            "centre_m": [view.centre_m.real, view.centre_m.imag],
            "side_m": view.side_m,
            "lowest_m": city.lowest_m,
            "ramps": [ramp and ramp._asdict() | {"ticks": ramp.ticks} for ramp in key],
            "shadow_per_m": key.shadow_per_m(view.side_m) if city.buildings else 0,
        }

    def pack(self) -> dict[str, Any] | None:
        if not self._views:
            return None
        return {
            "outlines": [deflated(_outlines(*each)) for each in self._views.items()],
            "titles": skyline.TITLES,
            "fills": skyline.PALETTE.reshape(2, -1, 3).tolist(),
            "rims": skyline.RIMS.reshape(2, -1, 3).tolist(),
            "widest_rimmed_m": skyline.WIDEST_RIMMED_M,
            "street": skyline.STREET,
            "shadow": skyline.SHADOW,
            "wash": skyline.WASH,
            "no_fly": skyline.NO_FLY,
        }

    def _place(self, shapes: Buildings | Zones | None, view: View) -> int | None:
        if not shapes:
            return None
        self._views.setdefault(shapes, set()).add(view)
        return list(self._views).index(shapes)


def _outlines(shapes: Buildings | Zones, views: set[View]) -> dict[str, Any]:
    """Each corner is a step from the one before, since a city's steps repeat and deflate well."""
    shown = np.logical_or.reduce([skyline.meeting(shapes, *view) for view in views])
    if isinstance(shapes, Zones):
        corners_m, sizes = _merged([shapes[index] for index in np.flatnonzero(shown)])
    else:
        corners_m, sizes = shapes.corners_m[shown.repeat(shapes.sizes)], shapes.sizes[shown]
    unit_m = min(view.side_m for view in views) / STEPS
    steps = np.diff(np.rint(corners_m / unit_m).astype(int), axis=0, prepend=0)
    return {
        "unit_m": unit_m,
        "steps": steps.T.tolist(),
        "sizes": sizes.tolist(),
        "heights_m": shapes.heights_m[shown].tolist() if isinstance(shapes, Buildings) else [],
    }


def _merged(outlines_m: list[Any]) -> tuple[Array, Array]:
    """The rings of their union, holes included, so that no rim runs through a zone."""
    import shapely

    rings = shapely.get_rings(shapely.get_parts(shapely.union_all(shapes_of(outlines_m))))
    return shapely.get_coordinates(rings), shapely.get_num_coordinates(rings)
