"""The array type that every signature uses."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from uav_env.base.errors import InputError

Array: TypeAlias = NDArray[Any]


def as_floats(numbers: Any, source: str) -> Array:
    """A copy of what a researcher's function gave, which `source` names if it is no such array."""
    try:
        if not np.iscomplexobj(numbers):
            return np.array(numbers, dtype=float)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{source} must give real numbers, in rows of equal length")
