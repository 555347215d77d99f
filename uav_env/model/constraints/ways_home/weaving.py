"""Weaving: flying from side to side at the cruising speed, which takes less power than hovering."""

import math

from uav_env.base.compiling import inlined


@inlined
def weaving_move(gap: float, cruise: float, side: int) -> complex:
    """The first of two moves of length `cruise` that end `gap` ahead, or as far as they can.

    Its real part is the progress. It turns to the left if `side` is 1, and to the right if -1.
    """
    ahead = min(gap / 2, cruise)
    return complex(ahead, side * math.sqrt(cruise**2 - ahead**2))
