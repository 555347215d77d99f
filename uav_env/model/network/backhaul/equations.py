"""The equations of the backhaul."""

import numpy as np

from uav_env.base.formulas import Number, formula


@formula
def backhaul_snr(distance2: Number, snr_at_1_m: Number, exponent: float) -> Number:
    """Of a link in line of sight, from its squared length in metres. Nearer than 1 m is as 1 m."""
    distance2 = np.maximum(distance2, 1.0)
    return snr_at_1_m / (distance2 if exponent == 2 else distance2 ** (exponent / 2))


@formula
def fitting_fraction(offered: float, limit: float) -> float:
    """The factor, at most 1, that brings what is offered down to a limit."""
    return limit / offered if offered > limit else 1.0
