"""Arrays of CasADi expressions that behave like NumPy's, so the model's equations take them."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import casadi
import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from uav_env.base.arrays import Array

SQRT_FLOOR = 1e-4  # is added under every square root, so that a length has a slope at 0

_UFUNCS: dict[str, Callable[..., Any]] = {
    "add": casadi.plus,
    "subtract": casadi.minus,
    "multiply": casadi.times,
    "divide": casadi.rdivide,
    "power": casadi.power,
    "negative": lambda x: -x,
    "sqrt": lambda x: casadi.sqrt(x + SQRT_FLOOR),
    "exp": casadi.exp,
    "log": casadi.log,
    "log1p": casadi.log1p,
    "log2": lambda x: casadi.log(x) * (1 / math.log(2)),
    "sin": casadi.sin,
    "cos": casadi.cos,
    "arctan2": casadi.atan2,
    "absolute": casadi.fabs,
    "maximum": casadi.fmax,
    "minimum": casadi.fmin,
}


class Owner(Protocol):
    """The programme whose unknowns some `Symbols` are made of."""

    def standing_for(self, meaning: "Symbols") -> "Symbols": ...

    def require(self, excess: "Symbols") -> None: ...


class Symbols(NDArrayOperatorsMixin):
    """An array of `expressions`, which are one CasADi column in C order.

    `start` has their values at the programme's starting point, and so also their shape.
    """

    def __init__(self, expressions: casadi.SX, start: Array, owner: Owner) -> None:
        self.expressions, self.start, self.owner = expressions, np.asarray(start, float), owner

    @property
    def shape(self) -> tuple[int, ...]:
        return self.start.shape

    def __len__(self) -> int:
        return len(self.start)

    def __array__(self, *args: Any, **options: Any) -> Array:
        raise TypeError("an equation that the refiner uses cannot make its unknowns a NumPy array")

    def __bool__(self) -> bool:
        raise TypeError("an equation that the refiner uses cannot test its unknowns")

    def __getitem__(self, index: Any) -> "Symbols":
        return self._at(self._indices()[index])

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any) -> "Symbols":
        if method != "__call__" or ufunc.__name__ not in _UFUNCS:
            raise TypeError(f"the refiner cannot differentiate np.{ufunc.__name__}")
        with np.errstate(all="ignore"):
            start = ufunc(*(each.start if isinstance(each, Symbols) else each for each in inputs))
        columns = (_column(each, np.shape(start)) for each in inputs)
        return Symbols(_UFUNCS[ufunc.__name__](*columns), start, self.owner)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function is np.concatenate:
            return self._joined(*arguments, **options)
        if function is np.expand_dims:
            return self._at(np.expand_dims(self._indices(), *arguments[1:], **options))
        if function is np.cumsum:
            return self._running_sums(**options)
        if function is np.diff:
            return self._differences(*arguments, **options)
        raise TypeError(f"the refiner cannot differentiate np.{function.__name__}")

    def sum(self, axis: int, keepdims: bool = False) -> "Symbols":
        terms = self._at(np.moveaxis(self._indices(), axis, -1))
        start = self.start.sum(axis=axis, keepdims=keepdims)
        table = casadi.reshape(terms.expressions, self.shape[axis], np.size(start))
        return Symbols(casadi.sum1(table).T, start, self.owner)

    def mean(self, axis: int) -> "Symbols":
        return self.sum(axis) / self.shape[axis]

    def clip(self, lowest: Any) -> "Symbols":
        return np.maximum(self, lowest)

    def cost_maximum(self, other: Any) -> "Symbols":
        """See `uav_env.base.formulas.cost_maximum`."""
        bound = self.owner.standing_for(np.maximum(self, other))
        self.owner.require(self - bound)
        self.owner.require(other - bound)
        return bound

    def least_gain(self) -> "Symbols":
        """See `uav_env.base.formulas.least_gain`."""
        least: Any = self[..., 0]
        for at in range(1, self.shape[-1]):
            least = np.minimum(least, self[..., at])
        unit = float(np.mean(abs(self.start))) or 1.0
        bound = self.owner.standing_for(least / unit)
        self.owner.require(bound[..., None] - self / unit)
        return bound * unit

    def _indices(self) -> Array:
        return np.arange(self.start.size).reshape(self.shape)

    def _at(self, indices: Array) -> "Symbols":
        picked = self.expressions[np.ravel(indices).tolist(), 0]
        return Symbols(picked, self.start.ravel()[indices], self.owner)

    def _joined(self, pieces: Sequence[Any], axis: int = 0) -> "Symbols":
        starts = [each.start if isinstance(each, Symbols) else np.asarray(each) for each in pieces]
        columns = [_column(each, start.shape) for each, start in zip(pieces, starts, strict=True)]
        flat = np.concatenate([start.ravel() for start in starts])
        firsts = np.cumsum([0, *(start.size for start in starts)])
        indices = [
            first + np.arange(start.size).reshape(start.shape)
            for first, start in zip(firsts, starts, strict=False)
        ]
        return Symbols(casadi.vertcat(*columns), flat, self.owner)._at(
            np.concatenate(indices, axis)
        )

    def _running_sums(self, axis: int) -> "Symbols":
        assert axis == 0
        table = casadi.reshape(self.expressions, -1, len(self))
        return Symbols(casadi.vec(casadi.cumsum(table, 1)), self.start.cumsum(axis=0), self.owner)

    def _differences(self, rows: Any, axis: int, prepend: Any = None, append: Any = None) -> Any:
        assert axis == 0
        row = (1, *rows.shape[1:])
        pieces = [each for each in (prepend, rows, append) if each is not None]
        rows = self._joined([np.full(row, each) if np.isscalar(each) else each for each in pieces])
        return rows[1:] - rows[:-1]


def _column(array: Any, shape: tuple[int, ...]) -> casadi.SX:
    """Symbols or numbers, broadcast to a shape."""
    if not isinstance(array, Symbols):
        if not shape or np.ndim(array) == 0:
            return casadi.repmat(casadi.SX(float(array)), math.prod(shape), 1)
        return casadi.SX(casadi.DM(np.broadcast_to(array, shape).astype(float).ravel()))
    if array.shape == shape:
        return array.expressions
    return array._at(np.broadcast_to(array._indices(), shape)).expressions
