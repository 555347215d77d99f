"""The equation of Rician fading."""

import math

import numpy as np

from uav_env.base.formulas import Number, formula


@formula
def fading_gain(size_draw: Number, phase_draw: Number, k_factor: float) -> Number:
    """A Rician power gain of mean 1, from two uniform draws."""
    scattered = -np.log(size_draw)
    beat = 2 * np.sqrt(k_factor * scattered) * np.cos(2 * math.pi * phase_draw)
    return np.maximum(k_factor + scattered + beat, 0.0) / (k_factor + 1)
