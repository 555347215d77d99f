"""`random_numbers.uniform` for compiled kernels, which add their keys a few at a time."""

from typing import Any

import numpy as np

from uav_env.base import random_numbers
from uav_env.base.compiling import compiled

_stir, _fraction = compiled(random_numbers.stir), compiled(random_numbers.fraction)


@compiled
def keyed(state: Any, keys: tuple[int, ...]) -> Any:
    """The hash's state after these further keys."""
    for key in keys:
        state = _stir(state, np.uint64(key))
    return state


@compiled
def drawn(state: Any, keys: tuple[int, ...]) -> float:
    """The uniform number of the keys that led to `state`, and then of these."""
    return _fraction(keyed(state, keys))
