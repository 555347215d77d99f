"""What every format of map is read into, and what is made of that."""

import collections
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError
from uav_env.base.sizes import check_map_size

MAX_FEATURES = 300_000  # of a layer, with those that are left out; JSON has other limits
FREE_TO_FLY = "of the type NO_RESTRICTION"  # a file may rightly have no other zones


class Area(NamedTuple):
    """A polygon or a circle, in the file's coordinates, which are not checked yet."""

    rings: Sequence[Any]  # the outer one, then the holes; a circle has one ring of just its centre
    tags: Mapping[str, Any] = {}  # those that hold for this area alone
    radius_m: float | None = None


class Feature(NamedTuple):
    """One thing on a map, with its attributes and its areas."""

    name: str  # as a message calls it, such as "feature 3" or "way 1207"
    tags: Mapping[str, Any]  # as `tags.known_tags` gives them
    areas: list[Area]
    system: str | None = None  # of its coordinates; None is longitude and latitude on WGS 84


class Layer(NamedTuple):
    """All the features that a file gives."""

    features: list[Feature]
    remarks: Sequence[str] = ()
    is_openstreetmap: bool = False  # which has parks and lakes too, even if it has no buildings


@dataclass(slots=True)
class Prism:
    """An area that is filled from `base_m` up to `top_m`, both above the ground."""

    feature: Feature
    area: Area
    base_m: float
    top_m: float
    is_part: bool = False  # of a building, whose outline is another prism
    is_guess: bool = False  # whether the file does not tell its top
    assumed: str | None = None  # about a building's height, as a remark words it
    fault: str | None = None  # why a zone's limits cannot be read, which matters only if it is near
    rings: Sequence[Array] = ()  # the area's, once they are checked: in degrees, and then in metres


def kept_features(
    layer: Layer, what: str, why_left_out: Callable[[Feature], str | None], remarks: list[str]
) -> list[Feature]:
    """The features that there is no reason to leave out. The others are counted in `remarks`."""
    reasons = list(map(why_left_out, layer.features))
    kept = [feature for feature, why in zip(layer.features, reasons, strict=True) if why is None]
    for why, count in collections.Counter(filter(None, reasons)).items():
        remarks.append(f"{count:,} of {len(reasons):,} features are {why}, and are left out")
    if not kept and FREE_TO_FLY not in reasons:
        raise InputError(f"it has no {what}: {'; '.join(remarks) or 'no polygon is there'}")
    areas = [area for feature in kept for area in feature.areas]
    check_map_size(len(areas), sum(len(ring) - 1 for area in areas for ring in area.rings))
    return kept
