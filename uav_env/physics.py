"""The link budget, written once.

Each formula takes any kind of number. The scorer calls it on NumPy arrays, the env's kernels on
floats, and the joint planner's on 16 flights at once. Callers only add up what a receiver hears.
"""

import math
from typing import Any, TypeAlias

import numpy as np

Number: TypeAlias = Any
DEGREES = 180 / math.pi


def nearness(ground2: Number, height: Number, unit2: Number) -> Number:
    """(unit / slant distance) squared (8), from the squares of the unit and the ground distance."""
    return unit2 / (height * height + ground2)


def path_gain(near: Number, exponent: float) -> Number:
    """The gain in line of sight (9), over that at the unit of `nearness`."""
    return near if exponent == 2 else near ** (exponent / 2)


def elevation_deg(ground: Number, height: Number) -> Number:
    return np.arctan2(height, ground) * DEGREES


def clear_chance(elevation_deg: Number, a: float, b: float) -> Number:
    """The S-curve of Al-Hourani, Kandeepan and Lardner (2014)."""
    return 1 / (1 + a * np.exp(-b * (elevation_deg - a)))


def blockage_gain(clear: Number, blocked_gain: float) -> Number:
    """The mean part of its gain that a link keeps, if it is clear with this chance."""
    return blocked_gain + (1 - blocked_gain) * clear


def blockage_slope(clear: Number, b: float, blocked_gain: float) -> Number:
    """The slope of `blockage_gain` by the elevation in radians."""
    return (1 - blocked_gain) * b * DEGREES * clear * (1 - clear)


def fading_gain(size_draw: Number, phase_draw: Number, k_factor: float) -> Number:
    """A Rician power gain of mean 1, from two uniform draws."""
    scattered = -np.log(size_draw)
    beat = 2 * np.sqrt(k_factor * scattered) * np.cos(2 * math.pi * phase_draw)
    return np.maximum(k_factor + scattered + beat, 0.0) / (k_factor + 1)


def sinr(signal: Number, on_band: Number, noise: Number, shared: bool) -> Number:
    """(13), for a receiver that hears `on_band` in all, the signal included."""
    return signal / (on_band - signal + noise) if shared else signal / noise


def leak(gain: Number, sent: Number, for_this_uav: Number) -> Number:
    """What a listening UAV hears of the mean power that one user sends to other UAVs."""
    return gain * (sent - for_this_uav)


FORMULAS = (
    *(nearness, path_gain, elevation_deg, clear_chance, blockage_gain, blockage_slope),
    *(fading_gain, sinr, leak),
)
