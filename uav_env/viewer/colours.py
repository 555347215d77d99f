"""The named colours of frames and reports."""

from typing import TypeAlias

Colour: TypeAlias = tuple[int, int, int]

PAPER, GROUND, GRID = (255, 255, 255), (246, 247, 249), (228, 231, 236)
INK, MUTED, FAINT = (28, 33, 43), (96, 105, 120), (176, 184, 196)
WORST, NEED, BLOCKED = (190, 20, 50), (213, 94, 0), (232, 36, 28)
WAITING, DONE = (88, 76, 128), (0, 122, 77)
MAST, BACKHAUL, HAZARD, EYE = (140, 81, 36), (128, 62, 178), (255, 214, 10), (136, 34, 85)
# From Okabe and Ito's palette, and Tol's. None is red, and every UAV also carries its number.
UAV_COLOURS = (
    (0, 114, 178),
    (230, 159, 0),
    (0, 158, 115),
    (204, 121, 167),
    (86, 180, 233),
    (51, 34, 136),
    (153, 153, 51),
    (0, 0, 0),
)
