"""What every part of the model has. docs/architecture.md walks through adding one."""

import inspect
from collections.abc import Iterator
from typing import Any, ClassVar

from pydantic.fields import FieldInfo

from uav_env.base.arrays import Array
from uav_env.model.flight import Flight, Residual
from uav_env.model.keys import PaperKeys
from uav_env.model.observed import ObservationField, Units
from uav_env.model.state import State, Step


class Part:
    """One feature of the model, for one scenario: its keys, equations, limits and observations.

    A subclass declares its keys as annotated attributes, with `key()`, and an instance has their
    values. It overrides only the methods that it needs. They are called only while it `is_used`,
    except for `idle_keys`. A part holds nothing that changes: its `Step` does.
    """

    keys: ClassVar[dict[str, tuple[Any, FieldInfo]]] = {}  # each one's type and declaration
    observation_fields: ClassVar[tuple[ObservationField, ...]] = ()  # appended while it is used
    limits: ClassVar[tuple[str, ...]] = ()  # what its `Step` corrects, if it corrects anything
    # False only for blockage, fading and mobility, which leave the problem the paper's. Files
    # always hold their keys. A mission's keys are written, and named in results, only when set.
    is_mission: ClassVar[bool] = True

    def __init_subclass__(cls) -> None:
        cls.keys = {
            name: (annotation, vars(cls)[name])
            for name, annotation in inspect.get_annotations(cls).items()
            if isinstance(vars(cls).get(name), FieldInfo)
        }

    def __init__(self, scenario: PaperKeys) -> None:
        self.scenario = scenario
        for name in self.keys:
            setattr(self, name, getattr(scenario, name))

    @property
    def set_keys(self) -> list[str]:
        """Those of its keys that are not at their defaults."""
        declared = self.keys.items()
        return [name for name, (_, field) in declared if getattr(self, name) != field.default]

    @property
    def is_used(self) -> bool:
        """Whether the part has any effect in this scenario."""
        return bool(self.set_keys)

    @property
    def fields_in_use(self) -> tuple[ObservationField, ...]:
        """Those of its `observation_fields` that this scenario needs."""
        return self.observation_fields

    def check(self) -> None:
        """Raise `InputError`, with the figure, if no flight can meet its keys."""

    def idle_keys(self) -> dict[str, str]:
        """Those of its keys that cannot change the score here, each with what it would need."""
        return {}

    def residuals(self, flight: Flight) -> Iterator[Residual]:
        """Its constraints on a whole flight, which the scorer checks."""
        return iter(())

    def smooth_residuals(self, flight: Flight, near: Flight, radius_m: float) -> Iterator[Residual]:
        """The same constraints for the refiner, which gives a `flight` of unknowns.

        Override it if `residuals` has kinks or tests. A stand-in need only hold for positions
        within `radius_m` of those of the flight `near`.
        """
        return self.residuals(flight)

    def start(self, state: State) -> Step | None:
        """Its `Step` in a new batch of episodes, if it needs one.

        Import a module with kernels in here, so that `import uav_env` does not load Numba.
        """
        return None

    def observation_unit(self, name: str, units: Units) -> Array | float:
        """What 1 stands for in one of its observation fields."""
        return 1.0

    def recovered(self, name: str, observed: Array, user_rates: Array) -> Array | float:
        """What `uav_env.present` gives for a field that was `observed`, in physical units."""
        return observed
