"""Round numbers, for the ends of scales."""

import math


def round_below(amount: float) -> float:
    """The largest of ..., 1, 2, 5, 10, ... that is at most `amount`."""
    power = 10.0 ** math.floor(math.log10(amount))
    return power * max((digit for digit in (2, 5) if digit * power <= amount), default=1)


def round_above(amount: float) -> float:
    step = round_below(amount / 4)
    return step * math.ceil(amount / step - 1e-9)
