"""How the planner's kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """A kernel that Python calls: cached on disk, and free of the GIL so that threads help."""
    try:
        kernel = numba.njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:  # no folder to cache in, as in a read-only container
        kernel = numba.njit(function, nogil=True, error_model="numpy")
    return cast(Function, kernel)


def inner(function: Function) -> Function:
    """A kernel that only other kernels call. It may take and return lanes, which Python cannot."""
    unwrapped: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(function, error_model="numpy", forceinline=True, **unwrapped))
