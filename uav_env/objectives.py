"""What a mission is scored by: a function of the users' mean rates and the energy spent."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from uav_env.arrays import Array, as_floats
from uav_env.errors import InputError
from uav_env.failure import failure_score
from uav_env.scenario import Scenario

OwnObjective: TypeAlias = Callable[[Array, float], float]
"""A function of one episode's rates (users,) in bit/s/Hz and energy in J. Higher is better."""

LEVEL, SUM, FAIR, DATA, OWN = range(5)  # shapes: how a user's worth changes with what it has had


def _min_rate(scenario: Scenario, rates: Array, energy_j: Array) -> Any:
    return rates.min(axis=-1)


def _sum_rate(scenario: Scenario, rates: Array, energy_j: Array) -> Any:
    return rates.sum(axis=-1)


def _geometric_mean(scenario: Scenario, rates: Array, energy_j: Array) -> Any:
    with np.errstate(divide="ignore"):
        return np.exp(np.log(rates.clip(0)).mean(axis=-1))


def _data_share(scenario: Scenario, rates: Array, energy_j: Array) -> Any:
    needed = scenario.needed_rates
    return np.minimum(rates, needed).sum(axis=-1) / needed.sum()


def _fair_bits_per_joule(scenario: Scenario, rates: Array, energy_j: Array) -> Any:
    return scenario.n_users * scenario.bits_per_rate * rates.min(axis=-1) / energy_j


class Kind(NamedTuple):
    label: str
    unit: str
    formula: Callable[[Scenario, Array, Array], Any]
    shape: int


KINDS = {
    "min-rate": Kind("max-min rate", "bit/s/Hz", _min_rate, LEVEL),
    "sum-rate": Kind("sum rate", "bit/s/Hz", _sum_rate, SUM),
    "proportional-fair": Kind("geometric mean rate", "bit/s/Hz", _geometric_mean, FAIR),
    "data": Kind("share of the data", "", _data_share, DATA),
    "fair-bits-per-joule": Kind("fair bits per joule", "bit/J", _fair_bits_per_joule, LEVEL),
}


def _built_in_failure_score() -> float:
    """No built-in objective is ever negative."""
    return 0.0


@dataclass(frozen=True)
class Objective:
    """An objective, tied to its scenario."""

    name: str  # one of `KINDS`, or "own"
    label: str
    unit: str
    values: Callable[[Array, Any], Array]  # of rates (..., users) and energies (...)
    shape: int = OWN
    find_failure_score: Callable[[], float] = _built_in_failure_score

    @functools.cached_property
    def failure_score(self) -> float:
        """What a flight scores if it breaks a limit or crashes. No feasible one scores less."""
        return self.find_failure_score()

    def judged(self, rates: Array, energy_j: Any, feasible: Any) -> Array:
        """The scores of whole flights, of which those not `feasible` get `failure_score`."""
        feasible = np.asarray(feasible)
        scores = np.zeros(feasible.shape)
        scores[feasible] = self(rates[feasible], np.asarray(energy_j)[feasible])
        lowest = scores.min()
        if lowest < 0 and lowest < self.failure_score:
            raise InputError(
                f"the objective gave {lowest:g} for a feasible flight, far less than at extreme "
                f"rates and energies. A failed flight scores {self.failure_score:g}, so failing "
                "would pay: add a constant that keeps the objective above 0"
            )
        if not feasible.all():
            scores[~feasible] = self.failure_score
        return scores

    def __call__(self, rates: Array, energy_j: Any) -> Array:
        """The scores of whole episodes, which must be finite."""
        found = np.asarray(self.values(rates, energy_j))
        if not np.isfinite(found).all():
            raise InputError(
                "the objective must give a finite number, also for a user with a rate of 0: "
                f"it gave {found[~np.isfinite(found)].flat[0]}"
            )
        return found


def objective_of(scenario: Scenario, own: OwnObjective | None = None) -> Objective:
    """The researcher's `own`, or else the scenario's."""
    if own is None:
        label, unit, formula, shape = KINDS[scenario.objective]
        values = functools.partial(formula, scenario)
        return Objective(scenario.objective, label, unit, values, shape)
    if not callable(own):
        raise InputError(f"an objective of your own must be a function, not {own!r}")
    label = getattr(own, "__name__", type(own).__name__).replace("<lambda>", "own objective")
    values = functools.partial(_one_by_one, own)
    failure = functools.partial(failure_score, scenario, own)
    return Objective("own", label, "", values, OWN, failure)


def with_objective(
    scenario: Scenario, objective: str | OwnObjective | None
) -> tuple[Scenario, OwnObjective | None]:
    """An `objective` argument is a name, which replaces the scenario's key, or a function."""
    if objective is None or callable(objective):
        return scenario, objective
    return scenario.replace(objective=objective), None


def _one_by_one(own: OwnObjective, rates: Array, energy_j: Any) -> Array:
    """NaN where a rate of 0 makes it raise, as a logarithm may."""
    rows = np.array(rates, float).reshape(-1, rates.shape[-1])
    energies_j = np.broadcast_to(energy_j, rates.shape[:-1]).ravel().tolist()
    found = []
    with np.errstate(all="ignore"):
        for row, spent_j in zip(rows, energies_j, strict=True):
            try:
                found.append(own(row, spent_j))
            except (ArithmeticError, ValueError):
                if row.all() and spent_j:
                    raise
                found.append(math.nan)
    values = as_floats(found, "the objective")
    if values.size != len(rows):
        raise InputError(f"the objective must give one number, not shape {values.shape[1:]}")
    return values.reshape(rates.shape[:-1])
