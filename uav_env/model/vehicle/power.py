"""The power that an airframe takes to fly."""

import functools
from typing import NamedTuple

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.formulas import Number, formula
from uav_env.model.vehicle.airframe import Airframe, PowerCurve

GRAVITY_MPS2 = 9.8
SLOWEST_WING_MPS = 1e-6  # so that a plan in which a wing stands still has a finite energy


class Constants(NamedTuple):
    """An airframe's constants, as kernels take them. Those that it has not are 0."""

    weight_n: float
    blade_power_w: float
    induced_power_w: float
    tip_speed_mps: float
    induced_speed_mps: float
    drag_kg_per_m: float
    lift_w_mps: float


class PowerModel(NamedTuple):
    """An airframe's constants, and the cubic pieces of its measured curve, if it has one.

    A piece is a row: its first speed, its width, and its coefficients from the cubic one down.
    """

    constants: Constants
    pieces: Array


@functools.lru_cache(64)
def power_model(airframe: Airframe) -> PowerModel:
    constants = Constants(*(float(getattr(airframe, name, 0.0)) for name in Constants._fields))
    if not isinstance(airframe, PowerCurve):
        return PowerModel(constants, np.zeros((0, 6)))
    from scipy.interpolate import PchipInterpolator

    # This interpolation is smooth, and never goes beyond the two points on either side.
    speeds_mps, power_w = np.array(
        sorted(zip(airframe.speeds_mps, airframe.power_w, strict=True))
    ).T
    cubics = PchipInterpolator(speeds_mps, power_w).c.T
    return PowerModel(constants, np.column_stack([speeds_mps[:-1], np.diff(speeds_mps), cubics]))


@formula
def rotor_w(rotor: Constants, speed_mps: Number, thrust2: Number) -> Number:
    """Zeng, Xu and Zhang (2019). `thrust2` is the square of the thrust over the weight."""
    blade_w = rotor.blade_power_w * (1 + speed_mps**2 * (3 / rotor.tip_speed_mps**2))
    ratio = speed_mps**2 * (0.5 / rotor.induced_speed_mps**2)
    # In this form the induced power is free of cancellation.
    induced_w = rotor.induced_power_w * thrust2 / np.sqrt(np.sqrt(thrust2 + ratio**2) + ratio)
    return blade_w + induced_w + rotor.drag_kg_per_m * speed_mps**3


@formula
def wing_w(wing: Constants, speed_mps: Number, thrust2: Number) -> Number:
    """Zeng and Zhang (2017). `thrust2` is the square of the lift over the weight."""
    lift_w = wing.lift_w_mps / np.maximum(speed_mps, SLOWEST_WING_MPS)
    return wing.drag_kg_per_m * speed_mps**3 + lift_w * thrust2


@formula
def curve_w(pieces: Array, speed_mps: Number) -> Number:
    """The power at the lowest speed, plus the rise of each piece up to this speed."""
    power_w = pieces[0, 5]
    for piece in range(len(pieces)):
        into = np.minimum(np.maximum(speed_mps - pieces[piece, 0], 0.0), pieces[piece, 1])
        cubic, square, linear = pieces[piece, 2], pieces[piece, 3], pieces[piece, 4]
        power_w = power_w + ((cubic * into + square) * into + linear) * into
    return power_w


@formula
def flying_w(model: PowerModel, speed_mps: Number, acceleration2: Number) -> Number:
    """Power in level flight, from the square of the acceleration that the airframe pays for.

    That is all of it for a rotary wing, and the part across the velocity for a fixed wing.
    """
    constants, pieces = model
    if len(pieces):
        return curve_w(pieces, speed_mps)
    thrust2 = 1 + acceleration2 * (1 / GRAVITY_MPS2**2)
    if constants.lift_w_mps:
        return wing_w(constants, speed_mps, thrust2)
    return rotor_w(constants, speed_mps, thrust2)


@formula
def across2(speed2: Number, cross: Number, dot: Number, slot_s: float) -> Number:
    """The square of the acceleration across a velocity: its speed x the angle turned, per second.

    `cross` and `dot` are the products of the velocity before and this one.
    """
    return speed2 * (np.arctan2(cross, dot) * (1 / slot_s)) ** 2
