"""What flying costs: the rotary-wing model of Zeng, Xu and Zhang (2019), and climbing."""

import numpy as np

from uav_env.base.formulas import Number, formula

BLADE_POWER_W = 79.86
INDUCED_POWER_W = 88.63
TIP_SPEED_MPS = 120.0
INDUCED_SPEED_MPS = 4.03
DRAG_KG_PER_M = 0.6 * 1.225 * 0.05 * 0.503 / 2  # drag ratio x air density x solidity x disc area
WEIGHT_N = 20.0
HOVER_W = BLADE_POWER_W + INDUCED_POWER_W


@formula
def propulsion_w(speed_mps: Number) -> Number:
    """Power in level flight."""
    blade_w = BLADE_POWER_W * (1 + speed_mps**2 * (3 / TIP_SPEED_MPS**2))
    ratio = speed_mps**2 * (0.5 / INDUCED_SPEED_MPS**2)
    induced_w = INDUCED_POWER_W / np.sqrt(np.sqrt(1 + ratio**2) + ratio)  # free of cancellation
    return blade_w + induced_w + DRAG_KG_PER_M * speed_mps**3


@formula
def climbing_j(rise_m: Number) -> Number:
    """Descent refunds nothing."""
    return WEIGHT_N * np.maximum(rise_m, 0.0)


@formula
def slot_energy_j(speed_mps: Number, rise_m: Number, radio_w: Number, slot_s: float) -> Number:
    """What one UAV spends in one slot on flying, climbing and sending."""
    return slot_s * (propulsion_w(speed_mps) + radio_w) + climbing_j(rise_m)


@formula
def least_energy_j(
    distance_m: Number, rise_m: Number, moves: int, slot_s: float, cruise_mps: float
) -> Number:
    """The cheapest silent flight to an end in so many moves, and the last slot's hover there.

    Its speed is steady. With time to spare it weaves at `cruise_mps`, which is cheaper than
    anything slower; a single move cannot weave.
    """
    speed_mps = distance_m * (1 / (max(moves, 1) * slot_s))
    speed_mps = np.maximum(speed_mps, cruise_mps if moves > 1 else 0.0)
    return slot_s * (moves * propulsion_w(speed_mps) + HOVER_W) + climbing_j(rise_m)


_SPEEDS_MPS = np.arange(5_000, 15_000) / 1000
CRUISE_MPS = float(_SPEEDS_MPS[propulsion_w(_SPEEDS_MPS).argmin()])  # of the least power
