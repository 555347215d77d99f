"""A linear programme whose value is proved by its prices (dual variables), not by the solver."""

import math
import time
from dataclasses import dataclass
from typing import Self, TypeAlias

import clarabel
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from uav_env.base.arrays import Array

WORK = 1e8  # at an effort of 1; about ten seconds of one core
ENTRY_WORK = 4.5  # of each entry of the matrix, in an iteration of the solver

Terms: TypeAlias = tuple[ArrayLike, ArrayLike]  # weights, and the numbers of their variables


@dataclass
class Budget:
    """When the search stops. Work is counted from sizes, so it is the same on any machine."""

    work_left: float = WORK
    deadline_s: float = math.inf

    @classmethod
    def of(cls, seconds: float | None, effort: float) -> Self:
        return cls(effort * WORK) if seconds is None else cls(math.inf, time.monotonic() + seconds)

    @property
    def seconds_left(self) -> float:
        return max(self.deadline_s - time.monotonic(), 0.0)

    @property
    def is_spent(self) -> bool:
        return self.work_left <= 0 or self.seconds_left == 0

    def spend(self, work: float) -> None:
        self.work_left -= work


class Programme:
    """Maximise the worth of variables that each have a range, within the limits of some rows."""

    def __init__(self) -> None:
        self._variables = np.empty((3, 0))  # low, high, worth
        self._entries: list[Array] = []  # weights, rows, variables
        self._limits: list[float] = []
        self._exact: list[bool] = []

    def variables(
        self, shape: tuple[int, ...], low: ArrayLike = 0, high: ArrayLike = 1, worth: float = 0
    ) -> Array:
        """The numbers of some new variables."""
        numbers = self._variables.shape[1] + np.arange(np.prod(shape, dtype=int)).reshape(shape)
        self._variables = np.c_[self._variables, _stacked(numbers, low, high, worth)[1:]]
        return numbers

    def rows(self, limits: ArrayLike, *terms: Terms, exact: bool = False) -> Array:
        """The numbers of new rows, `terms <= limits`. Axes after those of `limits` are summed."""
        limits = np.asarray(limits, float)
        numbers = len(self._limits) + np.arange(limits.size).reshape(limits.shape)
        self._limits += limits.ravel().tolist()
        self._exact += [exact] * limits.size
        for weights, variables in terms:
            summed = max(np.ndim(weights), np.ndim(variables), limits.ndim) - limits.ndim
            self.extend(numbers.reshape(limits.shape + (1,) * summed), (weights, variables))
        return numbers

    def extend(self, rows: ArrayLike, terms: Terms) -> None:
        """Add terms to rows that exist."""
        self._entries.append(_stacked(terms[0], rows, terms[1]))

    def running_sums(self, parts: Array, high: ArrayLike) -> Array:
        """New variables for the sums of each row of `parts`: of the first, the first two, ..."""
        sums = self.variables(parts.shape, high=high)
        rows = self.rows(np.zeros(parts.shape), (1, parts), (-1, sums), exact=True)
        self.extend(rows[:, 1:], (1, sums[:, :-1]))
        return sums

    def solve(self, budget: Budget) -> tuple[float, Array]:
        """The value and the rows' prices, by an interior-point solver, whose prices swing less."""
        low, high, worth = self._variables
        order, n_exact = np.argsort(np.logical_not(self._exact), kind="stable"), sum(self._exact)
        each = sparse.eye_array(len(worth))
        matrix = sparse.vstack([self._matrix()[order], -each, each], format="csc")
        limits = np.r_[np.array(self._limits)[order], -low, high]
        cones = [clarabel.ZeroConeT(n_exact), clarabel.NonnegativeConeT(len(limits) - n_exact)]
        settings = clarabel.DefaultSettings()
        settings.verbose = settings.iterative_refinement_enable = False
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-5
        settings.direct_solve_method, settings.time_limit = "qdldl", budget.seconds_left
        iteration_work = ENTRY_WORK * matrix.nnz
        settings.max_iter = int(np.clip(budget.work_left / iteration_work, 1, settings.max_iter))
        no_squares = sparse.csc_array(each.shape)
        found = clarabel.DefaultSolver(no_squares, -worth, matrix, limits, cones, settings).solve()
        budget.spend(iteration_work * max(found.iterations, 1))
        prices = np.nan_to_num(found.z)[order.argsort()].clip(-1e3, 1e3)  # so rounding stays small
        return -found.obj_val, np.where(self._exact, prices, prices.clip(0))

    def ceiling(self, prices: Array) -> float:
        """Weak duality: no solution is worth more, however poor the prices are."""
        low, high, worth = self._variables
        profits = worth - self._matrix().T @ prices
        return float(prices @ self._limits + np.maximum(profits * low, profits * high).sum())

    def _matrix(self) -> sparse.csr_array:
        weights, *positions = np.hstack(self._entries)
        shape = len(self._limits), self._variables.shape[1]
        return sparse.csr_array((weights, np.array(positions, int)), shape=shape)


def _stacked(*arrays: ArrayLike) -> Array:
    return np.array([each.ravel() for each in np.broadcast_arrays(*arrays)], float)
