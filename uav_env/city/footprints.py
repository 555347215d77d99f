"""A scenario's buildings and zones: checked once, and then cheap to copy, compare and hash."""

import hashlib
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from uav_env.arrays import Array
from uav_env.city.polygons import mended
from uav_env.errors import InputError, note, unknown
from uav_env.readers.sizes import MAX_COORDINATE_M, MAX_HEIGHT_M, check_map_size
from uav_env.readers.text import excerpt

Outline: TypeAlias = tuple[tuple[float, float], ...]


class Building(NamedTuple):
    """A prism on the ground. Its outline is a simple polygon, whose first corner comes once."""

    height_m: float
    outline_m: Outline


class _Shapes(tuple[Any, ...]):
    """Every episode copies its scenario, so nothing here is worked out twice."""

    @property
    def outlines_m(self) -> Sequence[Outline]:
        return self

    @cached_property
    def heights_m(self) -> Array:
        return np.full(len(self), np.inf)

    @cached_property
    def corners_m(self) -> Array:
        """Of all the outlines in turn, (corners, 2)."""
        return np.array([corner for outline in self.outlines_m for corner in outline], float)

    @cached_property
    def sizes(self) -> Array:
        """How many corners each outline has."""
        return np.array([len(outline) for outline in self.outlines_m], int)

    @cached_property
    def digest(self) -> str:
        arrays = self.heights_m, self.corners_m + 0.0, self.sizes  # and -0.0 is 0.0
        return hashlib.sha256(b"".join(each.astype("<f8").tobytes() for each in arrays)).hexdigest()

    def __hash__(self) -> int:
        return hash(self.digest)

    def __eq__(self, other: object) -> bool:
        return self.digest == other.digest if isinstance(other, _Shapes) else super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (tuple(self),)

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __repr__(self) -> str:
        return f"<{len(self):,} {type(self).__name__.lower()}, {self.digest[:8]}>"


class Zones(_Shapes):
    """`Scenario.no_fly_m`: a tuple of outlines."""

    @classmethod
    def of(cls, polygons: Any) -> Self:
        """From plain data, which is checked."""
        _check_list("no_fly_m", polygons, "a list of polygons, or the path of a GeoJSON file")
        return cls(outline for _, outline in _outlines("no_fly_m[{}]", polygons))

    def to_list(self) -> list[Any]:
        return [list(map(list, outline)) for outline in self]


class Buildings(_Shapes):
    """`Scenario.buildings`: a tuple of `Building`."""

    @classmethod
    def of(cls, listed: Any) -> Self:
        """From plain data, which is checked."""
        _check_list("buildings", listed, "a list, the path of a GeoJSON file, or a generated city")
        given = [_building(f"buildings[{index}]", each) for index, each in enumerate(listed)]
        outlines = _outlines("buildings[{}].outline_m", [each.outline_m for each in given])
        return cls(Building(given[index].height_m, outline) for index, outline in outlines)

    @property
    def outlines_m(self) -> Sequence[Outline]:
        return [each.outline_m for each in self]

    @cached_property
    def heights_m(self) -> Array:
        return np.array([each.height_m for each in self], float)

    def to_list(self) -> list[Any]:
        return [
            {"height_m": height_m, "outline_m": list(map(list, outline_m))}
            for height_m, outline_m in self
        ]


def as_outline(corners_m: Array) -> Outline:
    return tuple(map(tuple, corners_m.tolist()))


def _check_list(key: str, listed: Any, kinds: str) -> None:
    if not isinstance(listed, list | tuple):
        raise InputError(f"{key} must be {kinds}, not {excerpt(listed)}")
    check_map_size(len(listed), 0)


def _building(name: str, given: Any) -> Building:
    keys = given._asdict() if isinstance(given, Building) else given
    if not isinstance(keys, Mapping):
        raise InputError(f"{name} must have height_m and outline_m, not be {excerpt(given)}")
    for key in keys.keys() - Building._fields:
        raise InputError(f"{name}: {unknown('key', str(key)[:60], Building._fields)}")
    for key in Building._fields - keys.keys():
        raise InputError(f"{name}: {key} is missing")
    height_m = keys["height_m"]
    is_number = type(height_m) is int or isinstance(height_m, float | np.integer | np.floating)
    if not (is_number and 0 <= height_m <= MAX_HEIGHT_M):
        raise InputError(
            f"{name}.height_m must be from 0 to {MAX_HEIGHT_M:,.0f}, not {excerpt(height_m)}"
        )
    return Building(float(height_m), keys["outline_m"])


def _outlines(name: str, polygons: Sequence[Any]) -> list[tuple[int, Outline]]:
    """Simple outlines, each with the index of the polygon that it is, or is a part of."""
    sized = (each for each in polygons if isinstance(each, list | tuple) or np.ndim(each))
    check_map_size(len(polygons), sum(map(len, sized)))
    rings = [[_ring(name.format(index), each)] for index, each in enumerate(polygons)]
    parts, remarks = mended(rings, name.format, drop_flat=False)
    for remark in remarks:
        note(remark)
    return [(index, as_outline(corners_m)) for index, corners_m in parts]


def _ring(name: str, corners: Any) -> Array:
    try:
        ring = np.array(corners)
    except ValueError:
        ring = np.zeros(0)
    if ring.ndim != 2 or ring.shape[1] != 2 or len(ring) < 3 or ring.dtype.kind not in "iuf":
        raise InputError(f"{name} must be a list of 3 or more [x, y], not {excerpt(corners)}")
    if not (abs(ring) <= MAX_COORDINATE_M).all():
        raise InputError(f"{name} has a corner that is NaN or beyond {MAX_COORDINATE_M:g} m")
    return ring.astype(float)
