"""What flying costs: the rotary-wing model of Zeng, Xu and Zhang (2019)."""

from typing import Any

import numpy as np

BLADE_POWER_W = 79.86
INDUCED_POWER_W = 88.63
TIP_SPEED_MPS = 120.0
INDUCED_SPEED_MPS = 4.03
DRAG_KG_PER_M = 0.6 * 1.225 * 0.05 * 0.503 / 2  # drag ratio x air density x solidity x disc area


def propulsion_w(speed_mps: Any) -> Any:
    """Power in level flight, for a speed or an array of speeds."""
    blade_w = BLADE_POWER_W * (1 + speed_mps**2 * (3 / TIP_SPEED_MPS**2))
    ratio = speed_mps**2 * (0.5 / INDUCED_SPEED_MPS**2)
    induced_w = INDUCED_POWER_W / np.sqrt(np.sqrt(1 + ratio**2) + ratio)  # free of cancellation
    return blade_w + induced_w + DRAG_KG_PER_M * speed_mps**3
