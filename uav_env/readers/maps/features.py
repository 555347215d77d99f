"""What every format of map is read into, and what is made of that."""

import collections
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from uav_env.base.errors import InputError
from uav_env.base.sizes import check_map_size

MAX_FEATURES = 300_000  # of a layer, with those that are left out; JSON has limits of its own


class Area(NamedTuple):
    """A polygon or a circle, in the file's own coordinates, which are not checked yet."""

    rings: Sequence[Any]  # the outer one, then the holes; a circle has one ring of just its centre
    tags: Mapping[str, Any] = {}  # those that hold for this area alone
    radius_m: float | None = None


class Feature(NamedTuple):
    name: str  # as a message calls it, such as "feature 3" or "way 1207"
    tags: Mapping[str, Any]  # as `tags.known_tags` gives them
    areas: list[Area]
    system: str | None = None  # of its coordinates; None is longitude and latitude on WGS 84


class Layer(NamedTuple):
    features: list[Feature]
    remarks: Sequence[str] = ()
    is_openstreetmap: bool = False  # which has parks and lakes too, even if it has no buildings


class Solid(NamedTuple):
    """An area that is filled from `base_m` up to `top_m`, both above the ground."""

    feature: Feature
    area: Area
    base_m: float
    top_m: float
    is_part: bool = False  # of a building, whose outline is another solid
    is_guess: bool = False  # whether the file does not tell its top
    assumed: str | None = None  # about a building's height, as a remark words it
    fault: str | None = None  # why a zone's limits cannot be read, which matters only if it is near


def check_size(areas: Sequence[Area]) -> None:
    check_map_size(len(areas), sum(len(ring) - 1 for area in areas for ring in area.rings))


def remarks_on_left_out(left_out: collections.Counter[str], layer: Layer) -> list[str]:
    return [
        f"{count:,} of {len(layer.features):,} features are {why}, and are left out"
        for why, count in left_out.items()
    ]


def nothing_found(what: str, left_out: collections.Counter[str], layer: Layer) -> InputError:
    causes = [*layer.remarks, *remarks_on_left_out(left_out, layer)]
    return InputError(f"it has no {what}: {'; '.join(causes) or 'no polygon is there'}")
