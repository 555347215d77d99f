"""What a flight is scored by."""

import functools
from collections.abc import Iterator
from typing import Any, Literal

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError
from uav_env.base.formulas import Number
from uav_env.model.keys import PaperKeys, key
from uav_env.model.objectives import custom as of_rates
from uav_env.model.objectives import whole_flight
from uav_env.model.objectives.custom import CustomObjective
from uav_env.model.objectives.kinds import AGES, CUSTOM, DATA, DELAY, FINISH, KINDS, cap_of
from uav_env.model.objectives.needs import check_needs
from uav_env.model.observed import ObservationField, Units
from uav_env.model.outcome import Outcome
from uav_env.model.part import Part
from uav_env.model.state import State, Step
from uav_env.model.vehicle import Vehicle

TIME_UNITS = 10  # in a period: the reward's unit for delay and age


class Objective(Part):
    """The scenario's objective, unless a `custom` function stands in for that.

    A score has the objective's own unit. Its merit is the score, or minus the score if lower is
    better, so planners and rewards always go by a higher merit.
    """

    objective: Literal[tuple(KINDS)] = key(  # type: ignore[valid-type]
        "min-rate",
        "The quantity that the score measures. Lower is better for 'delay', 'age', "
        "'completion-time' and 'energy', and higher for the others.",
        example="fair-bits-per-joule",
    )

    def __init__(self, scenario: PaperKeys, custom: CustomObjective | None = None) -> None:
        super().__init__(scenario)
        self.custom, kind = custom, KINDS[self.objective]
        self.name: str = self.objective
        self.label, self.unit, self._formula, self.shape, self.counts_energy = kind
        self.lower_is_better = self.takes_outcome = kind.lower_is_better
        self.ends_early = kind.shape == FINISH  # the scenario's key decides, even with `custom`
        self.counts_waiting = kind.shape in (DELAY, FINISH)
        if custom is None:
            return
        if not callable(custom):
            raise InputError(f"a custom objective must be a function, not {custom!r}")
        self.name, self.unit, self.counts_energy = "own", "", False
        label = getattr(custom, "__name__", type(custom).__name__)
        self.label = label.replace("<lambda>", "own objective")
        self.lower_is_better = isinstance(custom, whole_flight.Directed) and custom.lower_is_better
        self.takes_outcome = whole_flight.takes_outcome(custom)
        self.shape = self._stand_in_shape() if self.takes_outcome else CUSTOM

    def _stand_in_shape(self) -> int:
        """Schedulers cannot see into a function of the whole flight. They serve its traffic."""
        arrivals, route = self.scenario.model.traffic.arrivals, self.scenario.model.flow.route
        if self.objective != "min-rate":
            return self.shape
        if arrivals.has_updates and not route.stores:
            return AGES
        return DELAY if arrivals.has_arrivals else self.shape

    @property
    def sign(self) -> int:
        """A score times this is its merit."""
        return -1 if self.lower_is_better else 1

    def as_built_in(self, name: str) -> "Objective":
        """Another objective for a planner to work with, in this same scenario."""
        return Objective(self.scenario.model_copy(update={"objective": name}))

    def check(self) -> None:
        check_needs(self.name, self.scenario)

    def idle_keys(self) -> dict[str, str]:
        is_queued = self.shape == DATA or self.scenario.model.flow.has_queues
        return (
            {}
            if is_queued
            else {"data_bits": "the objective data, delay, completion-time or energy"}
        )

    def values(self, rates: Array, energy_j: Any) -> Array:
        """The merits of rates (..., users) and energies (...). A custom objective's may be NaN.

        For a custom objective of the whole flight, they are those of the scenario's objective.
        """
        if self.shape == CUSTOM and self.custom is not None:
            return self.sign * of_rates.custom_values(self.custom, rates, energy_j)
        return np.asarray(self._formula(self.scenario, rates, energy_j))

    def merit_of(self, outcome: Outcome) -> float:
        """Of a flight, feasible or not. A custom objective's may be NaN."""
        if not self.takes_outcome:
            return float(self.values(outcome.user_rates, outcome.energy_j))
        return self.sign * whole_flight.value_of(self.custom or self._formula, outcome)

    def of_unknowns(self, rates: Number, energy_j: Number) -> Number:
        """The scenario's built-in objective of the rates, for the refiner."""
        return self._formula(self.scenario, rates, energy_j)

    @property
    def reward_unit(self) -> float:
        """The score for which an episode's rewards sum to 1. It is negative if lower is better."""
        scenario = self.scenario
        if self.custom is not None:
            return float(self.sign)
        if self.lower_is_better:
            return -cap_of(scenario) if self.ends_early else -scenario.period_s / TIME_UNITS
        if not self.counts_energy:
            return 1.0
        return scenario.n_users * scenario.bits_per_rate / Vehicle(scenario).hover_j

    @functools.cached_property
    def failure_score(self) -> float:
        """What a flight scores if it breaks a limit or crashes. No feasible one scores worse."""
        return self.sign * min(self._failure_merits()) + 0.0

    def _failure_merits(self) -> Iterator[float]:
        """The least of these is the merit of a failure. The later ones take longer to find."""
        scenario, custom = self.scenario, self.custom
        if isinstance(custom, whole_flight.Directed) and custom.failure_score is not None:
            yield self.sign * float(custom.failure_score)
        elif custom is not None:
            yield 0.0
            probing = whole_flight if self.takes_outcome else of_rates
            yield from (2 * self.sign * value for value in probing.extreme_values(custom, scenario))
        elif self.lower_is_better:  # no wait and no age is longer than the period
            yield -2 * cap_of(scenario) if self.ends_early else -scenario.period_s
        else:
            yield 0.0  # as these are never negative

    def judged(self, merits: Array, feasible: Any) -> Array:
        """The scores of whole flights, from the `merits` of those that are `feasible`."""
        feasible, merits = np.asarray(feasible), _finite(np.asarray(merits), self.sign)
        if self.custom is None and self.lower_is_better:  # rounding may take the worst past it
            merits = merits.clip(min=-self.failure_score)
        scores = np.zeros(feasible.shape)
        scores[feasible] = self.sign * merits + 0.0
        worst = merits.min(initial=np.inf)
        if self.custom is not None and not any(each <= worst for each in self._failure_merits()):
            advice = "Add a constant that keeps the objective above 0"
            if self.takes_outcome or isinstance(self.custom, whole_flight.Directed):
                marker = "minimise" if self.lower_is_better else "maximise"
                advice = f"Give a worse one, with uav_env.{marker}(function, failure_score=...)"
            raise InputError(
                f"the objective gave {self.sign * worst:g} for a feasible flight, but a failed "
                f"flight scores {self.failure_score:g}, so an agent would gain by failing. {advice}"
            )
        if not feasible.all():
            scores[~feasible] = self.failure_score
        return scores

    def __call__(self, rates: Array, energy_j: Any) -> Array:
        """The `values` of whole episodes, which must be finite."""
        return _finite(np.asarray(self.values(rates, energy_j)), self.sign)


def _finite(merits: Array, sign: int) -> Array:
    if not np.isfinite(merits).all():
        raise InputError(
            "the objective must return a finite number, even if a user's rate is 0, "
            f"but it gave {sign * merits[~np.isfinite(merits)].flat[0]}"
        )
    return merits


class EnergySpent(Part):
    """If the objective counts energy, the agent observes what the fleet has spent so far."""

    observation_fields = (
        ObservationField(
            "spent",
            per="fleet",
            high=100.0,
            physical_name="energy_j",
            brought_by="the objective fair-bits-per-joule",
        ),
    )

    @property
    def is_used(self) -> bool:
        return Objective(self.scenario).counts_energy

    def start(self, state: State) -> Step:
        return _EnergySpentStep(state)

    def observation_unit(self, name: str, units: Units) -> float:
        return Vehicle(self.scenario).hover_j


class _EnergySpentStep(Step):
    def observe(self, name: str) -> Array:
        return self.state.energy_j[None]
