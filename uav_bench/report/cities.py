"""The buildings and zones of a page's replays, each set stored once for all that show it."""

import base64
import json
import zlib
from typing import Any

import numpy as np

from uav_env.base.arrays import Array
from uav_env.city.footprints import Buildings, Shapes, Zones
from uav_env.city.polygons import shapes_of
from uav_env.readers.lazy import shapely
from uav_env.viewer import city_picture
from uav_env.viewer.frame_layout import FrameLayout
from uav_env.viewer.scales import View

STEPS = 4000  # that a corner may take, across the closest view of it


def deflated(data: dict[str, Any]) -> str:
    """JSON data, compressed and in Base64, as the page's `inflated` reads it."""
    text = json.dumps(data, separators=(",", ":"))
    return base64.b64encode(zlib.compress(text.encode())).decode()


class MapStore:
    """The maps of a page. Replays refer to one by its index. What none has in view is left out."""

    def __init__(self) -> None:
        self._views: dict[Shapes, set[View]] = {}

    def add(self, layout: FrameLayout) -> dict[str, Any] | None:
        """Add a replay's map, if it has one, and return what the page needs to draw it."""
        city, view, key = layout.cities[0], layout.view, layout.height_key
        if city is None:
            return None
        return {
            "buildings": self._add(city.buildings, view),
            "zones": self._add(city.zones, view),
            "centre_m": [view.centre_m.real, view.centre_m.imag],
            "side_m": view.side_m,
            "lowest_m": city.lowest_m,
            "ramps": [ramp and ramp._asdict() | {"ticks": ramp.ticks} for ramp in key],
            "shadow_per_m": key.shadow_per_m(view.side_m) if city.buildings else 0,
        }

    def pack(self) -> dict[str, Any] | None:
        """All the maps and their colours, as JSON data."""
        if not self._views:
            return None
        return {
            "outlines": [deflated(_outlines(*each)) for each in self._views.items()],
            "titles": city_picture.TITLES,
            "fills": city_picture.PALETTE.reshape(2, -1, 3).tolist(),
            "rims": city_picture.RIMS.reshape(2, -1, 3).tolist(),
            "widest_rimmed_m": city_picture.WIDEST_RIMMED_M,
            "street": city_picture.STREET,
            "shadow": city_picture.SHADOW,
            "wash": city_picture.WASH,
            "no_fly": city_picture.NO_FLY,
        }

    def _add(self, shapes: Shapes | None, view: View) -> int | None:
        if not shapes:
            return None
        self._views.setdefault(shapes, set()).add(view)
        return list(self._views).index(shapes)


def _outlines(shapes: Shapes, views: set[View]) -> dict[str, Any]:
    """Each corner is a step from the one before, since a city's steps repeat and deflate well."""
    shown = np.logical_or.reduce([view.shows(shapes) for view in views])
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
    rings = shapely.get_rings(shapely.get_parts(shapely.union_all(shapes_of(outlines_m))))
    return shapely.get_coordinates(rings), shapely.get_num_coordinates(rings)
