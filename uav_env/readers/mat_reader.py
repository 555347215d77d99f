"""A program that turns a MAT-file on its standard input into a .npz archive on its output.

SciPy's reader crashes on some damaged files, so it gets a separate process. Each variable, and
each field of a struct as `struct.field`, becomes an array: an empty one unless it is real numbers
or text.
"""

import contextlib
import io
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.io

MAX_MEMORY_BYTES = 1_500_000_000  # a few bytes can claim a cell array of any size


def _variables(data: bytes) -> Iterator[tuple[str, Any]]:
    for name, array in scipy.io.loadmat(io.BytesIO(data)).items():
        if isinstance(array, scipy.io.matlab.MatlabOpaque):  # such as a table
            yield array["s0"][0].decode() if name == "None" else name, np.empty(0)
        elif name.startswith("__"):
            continue
        elif isinstance(array, np.ndarray) and array.dtype.names:
            for field in array.dtype.names:
                yield f"{name}.{field}", _stacked(array[field].ravel())
        else:
            yield name, _plain(array)


def _plain(array: Any) -> Any:
    if isinstance(array, np.ndarray) and array.dtype.kind in "iufU":
        return array
    if isinstance(array, np.ndarray) and array.dtype == object:  # a cell array may hold names
        items = array.ravel()
        if all(isinstance(each, np.ndarray) and each.dtype.kind == "U" for each in items):
            return np.array(["".join(each.ravel()) for each in items])
    return np.empty(0)


def _stacked(items: Any) -> Any:
    """An array of structs, as in users(k).x, gives each field a row per k."""
    if len(items) == 1:
        return _plain(items[0])
    rows = [_plain(each).ravel() for each in items]
    return np.array(rows) if len(set(map(len, rows))) == 1 else np.empty(0)


def as_npz(data: bytes) -> bytes:
    """The .npz archive of a MAT-file's bytes."""
    archive = io.BytesIO()
    np.savez(archive, **{f"/{name}": array for name, array in _variables(data)})
    return archive.getvalue()


if __name__ == "__main__":
    with contextlib.suppress(ImportError, ValueError):  # only Linux enforces it
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (MAX_MEMORY_BYTES, MAX_MEMORY_BYTES))
    sys.stdout.buffer.write(as_npz(sys.stdin.buffer.read()))
