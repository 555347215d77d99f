"""The one way in which kernels are compiled, and kept on disk.

Numba's own cache watches only a kernel's own file, and raises if it cannot be read or written.
Here a file is named after all that went into it, and any trouble with it costs a recompile.
"""

import contextlib
import functools
import hashlib
import pickle
import sys
from collections.abc import Iterator
from enum import Enum
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, cast

import numba
import numpy as np
from numba.core import caching, serialize
from numba.extending import register_jitable

from uav_env.base.files import file_digest, replacing
from uav_env.base.formulas import FORMULAS, Function
from uav_env.base.progress import tell


def compiled(function: Function, **options: Any) -> Function:
    """A kernel that Python may call, compiled at its first call.

    No fastmath: a batch and a single env must round alike.
    """
    function = getattr(function, "py_func", function)  # of one that is `borrowing`
    kernel = numba.njit(function, error_model="numpy", **options)
    with contextlib.suppress(RuntimeError):  # no folder to cache in, as in a read-only container
        cast(Any, kernel)._cache = _Cache(function)
    return cast(Function, kernel)


def threaded(function: Function) -> Function:
    """A `compiled` kernel that runs for long enough to let other threads have the GIL."""
    return compiled(function, nogil=True)


def in_place(function: Function) -> Function:
    """A `compiled` kernel that makes no arrays. Not counting references makes a call cheaper."""
    return compiled(function, _nrt=False)


def inner(function: Function) -> Function:
    """A kernel that only other kernels call, so it may take types that Python has not."""
    return register_jitable(error_model="numpy")(function)


def inlined(function: Function) -> Function:
    """An `inner` kernel that runs too often to be a call. Each use adds to the compile time."""
    return register_jitable(error_model="numpy", forceinline=True)(function)


def borrowing(function: Function) -> Function:
    """An `inner` kernel that makes no arrays, and so is spared counting references to any.

    It is compiled once, where Numba compiles an `inner` one anew for each kind of caller.
    """
    options: Any = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(function, error_model="numpy", forceinline=False, **options))


for _formula in FORMULAS:  # all of them, as importing uav_env has imported the model
    inlined(_formula)


class _Cache(caching.NullCache):
    """A file for each signature, with a checksum. With no index, processes cannot mix them up."""

    def __init__(self, function: Any) -> None:
        self._function, self._codec = function, caching.CompileResultCacheImpl(function)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(Exception):
            context.refresh()
            checksum, _, content = self._path(signature, context).read_bytes().partition(b" ")
            if checksum.decode() == _digest(content):
                return self._codec.rebuild(context, pickle.loads(content))
        _tell_of_compiling()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(Exception):
            if not self._codec.check_cachable(result):
                return
            path = self._path(signature, result.target_context)
            content = serialize.dumps(self._codec.reduce(result))
            with replacing(path) as draft:
                draft.write_bytes(f"{_digest(content)} ".encode() + content)
            for outdated in set(path.parent.glob(f"{Path(path.stem).stem}.*.nbc")) - {path}:
                outdated.unlink()

    def _path(self, signature: Any, context: Any) -> Path:
        """NAME.USE.SOURCES.nbc. Other types, closures and processors keep files of their own."""
        function, packages = self._function, {"uav_env", _package(self._function)}
        closure = list(_ingredients(_closed_over(function), packages, {}))
        use = signature, closure, context.codegen().magic_tuple()
        versions = numba.__version__, np.__version__, sys.implementation.cache_tag
        sources = list(_ingredients(function, packages, {}))
        name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        digests = (_digest(repr(each).encode()) for each in ([use, versions], sources))
        return Path(self._codec.locator.get_cache_path(), ".".join([name, *digests, "nbc"]))


@functools.cache
def _tell_of_compiling() -> None:
    """Once in a process."""
    tell("uav-env: compiling for the first use, which can take a minute. Later runs start at once.")


def _ingredients(thing: Any, packages: set[str], seen: dict[FunctionType, int]) -> Iterator[Any]:
    """All that compiling would freeze: constants, code from `packages`, and names of the rest."""
    thing = getattr(thing, "py_func", thing)
    if isinstance(thing, np.ndarray):
        yield str(thing.dtype), thing.shape, thing.tolist()
    elif isinstance(thing, int | float | complex | str | bytes | np.generic | np.dtype | Enum):
        yield thing
    elif isinstance(thing, tuple):
        yield getattr(thing, "_fields", len(thing))
        for part in thing:
            yield from _ingredients(part, packages, seen)
    elif isinstance(thing, CodeType):
        yield thing.co_code, thing.co_names
        yield from _ingredients(thing.co_consts, packages, seen)
    elif not (isinstance(thing, FunctionType) and _package(thing) in packages):
        yield getattr(thing, "__module__", None), getattr(thing, "__name__", None)
    elif thing in seen:
        yield seen[thing]
    else:
        seen[thing] = len(seen)
        yield file_digest(thing.__code__.co_filename)  # which may also define types and operators
        names = list(_names(thing.__code__))
        used = [*_closed_over(thing), *(thing.__globals__.get(name) for name in names)]
        for module in [each for each in used if isinstance(each, ModuleType)]:
            if module.__name__.partition(".")[0] in packages:
                used += [vars(module).get(name) for name in names]
        yield from _ingredients((thing.__code__, thing.__defaults__, *used), packages, seen)


def _closed_over(function: FunctionType) -> tuple[Any, ...]:
    return tuple(cell.cell_contents for cell in function.__closure__ or ())


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _package(function: Any) -> str:
    return str(function.__module__).partition(".")[0]


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
