"""The default quadcopter, which turns at once: what its moves cost, and its cheapest flight."""

import numpy as np

from uav_env.base.formulas import Number, formula
from uav_env.model.vehicle.airframe import NAMED
from uav_env.model.vehicle.power import power_model, rotor_w

QUADCOPTER = power_model(NAMED["rotary-wing"]).constants
WEIGHT_N = QUADCOPTER.weight_n
HOVER_W = QUADCOPTER.blade_power_w + QUADCOPTER.induced_power_w


@formula
def propulsion_w(speed_mps: Number) -> Number:
    """Power in level flight."""
    return rotor_w(QUADCOPTER, speed_mps, 1)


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
