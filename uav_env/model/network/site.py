"""The forms in which stations, jammers and eavesdroppers may be typed."""

import numbers
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pydantic

from uav_env.base.errors import InputError, excerpt, unknown
from uav_env.model.keys import Point


class Site(pydantic.BaseModel, frozen=True, extra="forbid", allow_inf_nan=False):
    """Something at a fixed place on the ground. A bare [x, y] stands for {"at_m": [x, y]}."""

    example: ClassVar[str]  # for messages

    at_m: Point

    @pydantic.model_validator(mode="before")
    @classmethod
    def _as_fields(cls, given: Any) -> Any:
        given = without_numpy(given)
        if isinstance(given, list | tuple) and len(given) == 2:
            given = {"at_m": given}
        if not isinstance(given, Mapping):
            raise InputError(f"must be like {cls.example}, got {excerpt(given)}")
        for name in given:
            if name in ("x", "y", "x_m", "y_m", "lon", "lat", "longitude", "latitude"):
                raise InputError(f"give its place in metres as at_m, as in {cls.example}")
            if name not in cls.model_fields:
                raise unknown("field", str(name)[:60], cls.model_fields)
        return {name: without_numpy(item) for name, item in given.items()}


def as_list(given: Any) -> Any:
    """The value of a key that lists sites, which may be one site without its list."""
    if isinstance(given, Mapping | Site):
        return [given]
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if not isinstance(given, list | tuple):
        shown = excerpt(given) if isinstance(given, str | numbers.Real) else type(given).__name__
        raise InputError(f"must be a list, got {shown}")
    if len(given) <= 3 and given and all(isinstance(each, numbers.Real) for each in given):
        given = [given]
    return [without_numpy(each) for each in given]


def without_numpy(given: Any) -> Any:
    """A number or a point in Python's own types, which pydantic's strict fields ask for."""
    if isinstance(given, np.ndarray | np.generic):
        return given.tolist()
    if isinstance(given, list | tuple) and len(given) == 2:
        return [each.item() if isinstance(each, np.generic) else each for each in given]
    return given
