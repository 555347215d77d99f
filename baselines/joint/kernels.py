"""How the planner's kernels are compiled."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba's cache sees only a kernel's own file change, and not the files of those that it calls.
SOURCES = zlib.crc32(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py")))))


def compiled(function: Function) -> Function:
    """A kernel that Python calls: cached on disk, and free of the GIL so that threads help."""
    function.__qualname__ += f"_{SOURCES:08x}"  # which names its cache files
    try:
        kernel = numba.njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:  # no folder to cache in, as in a read-only container
        kernel = numba.njit(function, nogil=True, error_model="numpy")
    return cast(Function, kernel)


def inner(function: Function) -> Function:
    """A kernel that only other kernels call. It may take and return lanes, which Python cannot."""
    return register_jitable(error_model="numpy")(function)


def inlined(function: Function) -> Function:
    """An `inner` kernel that runs too often to be a call. Each use adds to the compile time."""
    return register_jitable(error_model="numpy", forceinline=True)(function)
