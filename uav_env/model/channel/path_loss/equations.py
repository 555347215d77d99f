"""The equations of path loss."""

from uav_env.base.formulas import Number, formula


@formula
def nearness(ground2: Number, height: Number, unit2: Number) -> Number:
    """(unit / slant distance) squared (8), from the squares of the unit and the ground distance."""
    return unit2 / (height * height + ground2)


@formula
def path_gain(near: Number, exponent: float) -> Number:
    """The gain in line of sight (9), over that at the unit of `nearness`."""
    return near if exponent == 2 else near ** (exponent / 2)
