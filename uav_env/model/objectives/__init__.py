"""What a flight is scored by."""

import functools
from typing import Any, Literal

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError
from uav_env.base.formulas import Number
from uav_env.model.keys import PaperKeys, key
from uav_env.model.objectives.custom import CustomObjective, custom_values, failure_score
from uav_env.model.objectives.kinds import CUSTOM, DATA, KINDS
from uav_env.model.observed import ObservationField, Units
from uav_env.model.part import Part
from uav_env.model.state import State, Step
from uav_env.model.traffic import Traffic
from uav_env.model.vehicle import Vehicle


class Objective(Part):
    """A function of the users' mean rates and the fleet's energy. Higher is better.

    It is the scenario's, unless a `custom` function stands in for that.
    """

    objective: Literal[tuple(KINDS)] = key(  # type: ignore[valid-type]
        "min-rate",
        "The quantity that the score measures. A higher score is better.",
        example="fair-bits-per-joule",
    )

    def __init__(self, scenario: PaperKeys, custom: CustomObjective | None = None) -> None:
        super().__init__(scenario)
        self.custom = custom
        self.name: str = self.objective
        self.label, self.unit, self._formula, self.shape, self.counts_energy = KINDS[self.name]
        if custom is None:
            return
        if not callable(custom):
            raise InputError(f"a custom objective must be a function, not {custom!r}")
        self.name, self.unit, self.shape, self.counts_energy = "own", "", CUSTOM, False
        label = getattr(custom, "__name__", type(custom).__name__)
        self.label = label.replace("<lambda>", "own objective")

    def check(self) -> None:
        if self.shape == DATA and not Traffic(self.scenario).is_used:
            raise InputError(
                "the objective 'data' needs data_bits. Give one number for all users, a list with "
                "one number per user, or a column data_bits in the table of users"
            )

    def idle_keys(self) -> dict[str, str]:
        return {} if self.shape == DATA else {"data_bits": "the objective data"}

    def values(self, rates: Array, energy_j: Any) -> Array:
        """Of rates (..., users) and energies (...). A custom objective's may be NaN."""
        if self.custom is not None:
            return custom_values(self.custom, rates, energy_j)
        return np.asarray(self._formula(self.scenario, rates, energy_j))

    def of_unknowns(self, rates: Number, energy_j: Number) -> Number:
        """The scenario's built-in objective, for the refiner."""
        return self._formula(self.scenario, rates, energy_j)

    @property
    def reward_unit(self) -> float:
        """The score for which an episode's rewards sum to 1."""
        if not self.counts_energy:
            return 1.0
        scenario = self.scenario
        return scenario.n_users * scenario.bits_per_rate / Vehicle(scenario).hover_j

    @functools.cached_property
    def failure_score(self) -> float:
        """What a flight scores if it breaks a limit or crashes. No feasible one scores less."""
        if self.custom is None:
            return 0.0  # as no built-in objective is ever negative
        return failure_score(self.scenario, self.custom)

    def judged(self, rates: Array, energy_j: Any, feasible: Any) -> Array:
        """The scores of whole flights, of which those not `feasible` get `failure_score`."""
        feasible = np.asarray(feasible)
        scores = np.zeros(feasible.shape)
        scores[feasible] = self(rates[feasible], np.asarray(energy_j)[feasible])
        lowest = scores.min()
        if lowest < 0 and lowest < self.failure_score:
            raise InputError(
                f"the objective gave {lowest:g} for a feasible flight, but a failed flight scores "
                f"{self.failure_score:g}, so an agent would gain by failing. Add a constant that "
                "keeps the objective above 0"
            )
        if not feasible.all():
            scores[~feasible] = self.failure_score
        return scores

    def __call__(self, rates: Array, energy_j: Any) -> Array:
        """The scores of whole episodes, which must be finite."""
        found = np.asarray(self.values(rates, energy_j))
        if not np.isfinite(found).all():
            raise InputError(
                "the objective must return a finite number, even if a user's rate is 0, "
                f"but it gave {found[~np.isfinite(found)].flat[0]}"
            )
        return found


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
