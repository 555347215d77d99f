"""Equations that are written once, for any kind of number.

The scorer calls a formula on NumPy arrays, the simulation's kernels on floats, and the joint
planner on a SIMD batch of 16 flights. Marking one does not load Numba: `compiling` registers them.
"""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

Number: TypeAlias = Any
Function = TypeVar("Function", bound=Callable[..., Any])

FORMULAS: list[Callable[..., Any]] = []


def formula(function: Function) -> Function:
    """Let compiled kernels call a function of the model."""
    FORMULAS.append(function)
    return function
