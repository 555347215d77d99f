"""Equations that are written once, for any kind of number.

The scorer calls a formula on NumPy arrays, the simulation's kernels on floats, the joint planner
on a SIMD batch of 16 flights, and the refiner on arrays of unknowns. Marking one does not load
Numba: `compiling` registers them.
"""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np

Number: TypeAlias = Any
Function = TypeVar("Function", bound=Callable[..., Any])

FORMULAS: list[Callable[..., Any]] = []


def formula(function: Function) -> Function:
    """Let compiled kernels call a function of the model."""
    FORMULAS.append(function)
    return function


def cost_maximum(one: Number, other: Number) -> Number:
    """`np.maximum`, where a smaller result is never worse.

    The refiner can then do without the kink: it takes an unknown that is at least both.
    """
    if hasattr(one, "cost_maximum"):
        return one.cost_maximum(other)
    return np.maximum(one, other)


def gain_minimum(one: Number, other: Number) -> Number:
    """`np.minimum`, where a larger result is never worse."""
    return -cost_maximum(-one, -other)


def least_gain(gains: Number) -> Number:
    """The minimum over the last axis, where a larger result is never worse."""
    if hasattr(gains, "least_gain"):
        return gains.least_gain()
    return gains.min(axis=-1)


def most_cost(costs: Number) -> Number:
    """The maximum over the last axis, where a smaller result is never worse."""
    return -least_gain(-costs) if costs.shape[-1] > 1 else costs[..., 0]


def rate_or_zero(rates: Number) -> Number:
    """Link rates that are at least 0.

    The refiner does without the kink: it gives no share to a link whose rate is below 0.
    """
    return np.maximum(rates, 0.0) if isinstance(rates, np.ndarray) else rates
