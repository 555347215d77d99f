"""A custom objective of an `Outcome`: its direction, and the score of a flight that fails."""

import contextlib
import functools
import inspect
import math
import numbers
import operator
import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from uav_env.base.arrays import as_floats
from uav_env.base.errors import InputError, accepts, excerpt
from uav_env.model.flight import Flight
from uav_env.model.outcome import Outcome

TRIALS = 6  # random extreme flights, after the two steady ones


class Directed:
    """A custom objective with its direction, and perhaps its own score for a failed flight."""

    def __init__(
        self, function: Callable[..., float], lower_is_better: bool, failure_score: float | None
    ) -> None:
        if not callable(function):
            raise InputError(f"a custom objective must be a function, not {excerpt(function)}")
        is_number = isinstance(failure_score, numbers.Real) and not isinstance(failure_score, bool)
        if failure_score is not None and not (is_number and math.isfinite(failure_score)):
            raise InputError(f"failure_score must be a finite number, not {excerpt(failure_score)}")
        self.function: Callable[..., float] = undirected(function)
        functools.update_wrapper(self, self.function, updated=())
        self.__name__ = getattr(self.function, "__name__", type(self.function).__name__)
        self.lower_is_better, self.failure_score = lower_is_better, failure_score

    def __call__(self, *arguments: Any) -> float:
        return self.function(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickle finds a function by its name, which a decorator has given to its own result.
        with contextlib.suppress(AttributeError, KeyError):
            function = self.function
            named = operator.attrgetter(function.__qualname__)(sys.modules[function.__module__])
            if isinstance(named, Directed) and named.function is function:
                function.__qualname__ += ".function"
        return Directed, (self.function, self.lower_is_better, self.failure_score)


def minimise(function: Callable[..., float], *, failure_score: float | None = None) -> Directed:
    """Mark a custom objective as one for which a lower score is better.

    Call it on the function, or use it as a decorator. Scores keep the function's own values, and
    the rewards of an episode sum to minus its score.

    ```python
    @uav_env.minimise
    def peak_age_s(outcome: uav_env.Outcome) -> float:
        return outcome.ages_s.max()
    ```

    Args:
        function: A function of an `Outcome`, or a function `f(rates, energy_j)`.
        failure_score: What a flight scores if it breaks a limit. No feasible flight may score
            worse. By default it is twice the function's worst value on some extreme flights.

    Returns:
        An objective to give as `objective=` to an env, `fly`, `score`, `solve` or `compare`.

    Raises:
        InputError: If `function` cannot be called, or `failure_score` is not a finite number.
    """
    return Directed(function, True, failure_score)


def maximise(function: Callable[..., float], *, failure_score: float | None = None) -> Directed:
    """Mark a custom objective as one for which a higher score is better.

    That is how an unmarked function is taken too, so you need this only to set `failure_score`.

    Args:
        function: A function of an `Outcome`, or a function `f(rates, energy_j)`.
        failure_score: What a flight scores if it breaks a limit. No feasible flight may score
            less. By default it is 0, or twice the function's lowest value on some extreme flights
            if that is negative.

    Returns:
        An objective to give as `objective=` to an env, `fly`, `score`, `solve` or `compare`.

    Raises:
        InputError: If `function` cannot be called, or `failure_score` is not a finite number.
    """
    return Directed(function, False, failure_score)


def undirected(objective: Callable[..., float]) -> Callable[..., float]:
    return objective.function if isinstance(objective, Directed) else objective


def takes_outcome(objective: Callable[..., float]) -> bool:
    """Whether a custom objective takes one argument, and not the rates and the energy."""
    function = undirected(objective)
    if not accepts(function, None):
        return False
    if not accepts(function, None, None):
        return True
    # Either call would do, as for `f(outcome, percentile=95)` and `f(rates, energy_j=0)`.
    with contextlib.suppress(ValueError):
        first = next(iter(inspect.signature(function).parameters.values()))
        return first.name == "outcome" or "Outcome" in str(first.annotation)
    return False


def value_of(objective: Callable[..., float], outcome: Outcome) -> float:
    """It may be NaN or infinite."""
    with np.errstate(all="ignore"):
        found = objective(outcome)
    if found is None:
        raise InputError(
            "the objective must return a number, but it gave None. That is also the "
            "completion_time_s of a mission that is not finished"
        )
    value = as_floats(found, "the objective")
    if value.size != 1:
        raise InputError(f"the objective must return one number, not shape {value.shape}")
    return float(value.item())


def extreme_values(objective: Callable[..., float], scenario: Any) -> Iterator[float]:
    """Its finite values on flights that serve nobody or only some, still or at top speed."""
    for outcome in _extreme_outcomes(scenario):
        # An objective need not be defined at an outcome that no flight has.
        value = math.nan
        with contextlib.suppress(Exception):
            value = value_of(objective, outcome)
        if math.isfinite(value):
            yield value


def _extreme_outcomes(scenario: Any) -> Iterator[Outcome]:
    model, rng = scenario.model, np.random.default_rng(0)
    slots, n_uavs, n_users = scenario.n_slots, scenario.n_uavs, scenario.n_users
    users_m = np.broadcast_to(scenario.users_m, (slots, n_users, 2))
    starts_m = np.broadcast_to(scenario.start_m or users_m[0].mean(axis=0), (n_uavs, 2))
    arrivals = model.flow.mean_arrivals(slots)
    best_rate = 2 * scenario.rate_bound * n_users / min(n_uavs, n_users)
    for trial in range(2 + TRIALS):
        # A hover, a straight line, and then lines and zigzags in any direction.
        headings_rad = rng.uniform(0, 2 * np.pi, (slots if trial % 2 == 0 else 1, n_uavs))
        moves_m = np.stack([np.cos(headings_rad), np.sin(headings_rad)], axis=-1)
        moves_m = np.broadcast_to(moves_m * scenario.max_move_m * (trial > 0), (slots, n_uavs, 2))
        heights_m = np.full((slots, n_uavs), model.vehicle.altitude.limits_m[trial % 2])
        is_served = rng.random(n_users) < (trial // 2) / (TRIALS // 2)
        if trial == 2:  # late and faint, for an objective that has no value without service
            is_served[:] = True
        shares = np.broadcast_to(is_served / max(n_uavs, n_users), (slots, n_uavs, n_users))
        offered = shares * (1e-9 if trial == 2 else best_rate)
        power_w = np.full((slots, n_uavs), scenario.max_power_w)
        flight = Flight(starts_m + moves_m.cumsum(axis=0) - moves_m[0], heights_m, power_w, shares)
        delivery = model.flow.delivery(offered, np.full(power_w.shape, best_rate), arrivals)
        yield Outcome(scenario, flight, users_m, arrivals * scenario.slot_bits, delivery)
