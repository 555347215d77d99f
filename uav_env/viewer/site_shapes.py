"""The marks of the ground network, as layers of polygons. The replay draws the same ones.

Corners are x + iy about the site, with y downwards. The kinds differ in shape as well as colour.
"""

import cmath
import math
from typing import TypeAlias

from uav_env.viewer.colours import BACKHAUL, EYE, HAZARD, INK, MAST, PAPER, Colour
from uav_env.viewer.sites import BACKHAUL_MAST, EAVESDROPPER, JAMMER, SERVING_MAST

Shape: TypeAlias = tuple[tuple[Colour, tuple[complex, ...]], ...]

RADIUS = 11  # that every mark fits in
SMALL = 0.62  # the size of one among many
POINTER = (
    25,
    17.5 + 4j,
    17.5 + 1.2j,
    12 + 1.2j,
)  # half of the arrow towards a site that is off the map


def _arc(centre: complex, radius: float, first_deg: int, last_deg: int) -> tuple[complex, ...]:
    angles = (math.radians(first_deg + (last_deg - first_deg) * step / 16) for step in range(17))
    return tuple(centre + cmath.rect(radius, angle) for angle in angles)


def _wave(radius: float, towards_deg: int) -> tuple[complex, ...]:
    """A curved stroke beside the top of a mast."""
    first_deg, last_deg = towards_deg - 42, towards_deg + 42
    return _arc(-4j, radius, first_deg, last_deg) + _arc(-4j, radius - 1.6, last_deg, first_deg)


_TOWER, _TOP = (-5j, 5.5 + 10j, -5.5 + 10j), _arc(-4j, 2.8, 0, 360)
_LID = _arc(6j, 12.3, 209, 331)
_BOLT = (2.4 - 5j, -3.4 + 2.2j, -0.4 + 2.2j, -2 + 7.4j, 3.6 + 0.2j, 0.6 + 0.2j)

SHAPES: dict[str, Shape] = {
    SERVING_MAST: (
        (MAST, _TOWER),
        (MAST, _TOP),
        *((MAST, _wave(radius, side_deg)) for radius in (6.2, 9.6) for side_deg in (0, 180)),
    ),
    BACKHAUL_MAST: (
        (BACKHAUL, (-7j, 6.5 + 10j, -6.5 + 10j)),
        (PAPER, (-1j, 3.6 + 8j, -3.6 + 8j)),
        (BACKHAUL, _arc(-6.5j, 3.2, 0, 360)),
    ),
    JAMMER: (
        (INK, (-11j, 11 + 9.5j, -11 + 9.5j)),
        (HAZARD, (-8.2j, 8.8 + 8.2j, -8.8 + 8.2j)),
        (INK, _BOLT),
    ),
    EAVESDROPPER: (
        (EYE, _LID + tuple(-corner for corner in _LID)),
        (PAPER, _arc(0, 4.6, 0, 360)),
        (EYE, _arc(0, 2.6, 0, 360)),
    ),
}
INKS = {SERVING_MAST: MAST, BACKHAUL_MAST: BACKHAUL, JAMMER: INK, EAVESDROPPER: EYE}  # of labels
