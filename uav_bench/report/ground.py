"""The ground network of a replay, packed for `page/ground.js`."""

from typing import Any

import numpy as np

from uav_env.base.arrays import Array
from uav_env.viewer import site_shapes
from uav_env.viewer.canvas import Box
from uav_env.viewer.flows import station_shares
from uav_env.viewer.playback import LEAST_SHARE, Playback, span_means
from uav_env.viewer.scales import View

MAP = Box(0, 0, 400, 400)  # in the units of the page's canvas


def pack_site_shapes() -> dict[str, Any]:
    """How each kind of site is drawn, on the map and in the legend."""
    kinds = {
        kind: {
            "ink": site_shapes.INKS[kind],
            "layers": [(colour, [_pair(at) for at in corners]) for colour, corners in shape],
        }
        for kind, shape in site_shapes.SHAPES.items()
    }
    sizes = {"radius": site_shapes.RADIUS, "small": site_shapes.SMALL}
    return {"kinds": kinds, "pointer": [_pair(at) for at in site_shapes.POINTER], **sizes}


def pack_ground(playback: Playback, view: View, slots: Array) -> dict[str, Any] | None:
    """A run's sites, and its links with them in the frames that end at `slots`."""
    sites = playback.sites
    if not sites:
        return None
    shares = span_means(station_shares(playback.plan, slice(None)), len(slots))
    links = frame, mast, user = np.nonzero(shares >= LEAST_SHARE)
    backhaul_masts = sites.backhaul_masts(slots)
    marks = sites.marks(view, MAP, in_use={*mast.tolist(), *backhaul_masts.ravel().tolist()})
    return {
        "marks": {site: mark._asdict() | {"at": _pair(mark.at)} for site, mark in marks.items()},
        "note": sites.off_map_note(marks),
        "backhaul_masts": backhaul_masts.tolist(),
        "links": {
            "frame": np.diff(frame, prepend=0).tolist(),
            "mast": mast.tolist(),
            "user": user.tolist(),
            "percent": np.rint(shares[links].clip(0, 1) * 100).astype(int).tolist(),
        },
    }


def _pair(at: complex) -> tuple[float, float]:
    return round(at.real, 1), round(at.imag, 1)
