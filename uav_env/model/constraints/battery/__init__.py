"""A limit on each UAV's energy."""

import math
from collections.abc import Iterator

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError
from uav_env.model.constraints.ends import Ends
from uav_env.model.flight import Flight, Residual
from uav_env.model.keys import FRACTION_TOLERANCE, key
from uav_env.model.observed import ObservationField, Units
from uav_env.model.part import Part
from uav_env.model.rules import USABLE
from uav_env.model.state import State, Step
from uav_env.model.vehicle import Vehicle


class Battery(Part):
    """Each UAV may spend at most `battery_j` in the period."""

    battery_j: float | None = key(
        None,
        "The energy that each UAV may use for flying, climbing, transmitting and computing, in "
        "joules. If it is not set, there is no limit.",
        gt=0,
        le=1e30,
    )

    observation_fields = (
        ObservationField(
            "charges", per="uav", high=1.0, physical_name="charges_j", brought_by="battery_j"
        ),
    )

    @property
    def limits(self) -> tuple[str, ...]:  # type: ignore[override]
        """A mission that ends early is not corrected: see `period_budget_j`."""
        return () if self.scenario.model.objective.ends_early else ("battery",)

    @property
    def capacity_j(self) -> float:
        """`battery_j`, or infinity without one."""
        return self.battery_j or math.inf

    @property
    def period_budget_j(self) -> float:
        """What a flight through the whole period is held to.

        A mission that ends early need not last the period, and no correction can know when it will
        end. So its budget never binds, and the battery is only checked afterwards.
        """
        if not self.scenario.model.objective.ends_early:
            return self.capacity_j
        return self.capacity_j + 3 * Vehicle(self.scenario).most_fleet_j / self.scenario.n_uavs

    @property
    def least_capacity_j(self) -> float:
        """The smallest battery on which each UAV could fly the mission alone, in an open sky."""
        return float(Vehicle(self.scenario).cheapest_j(Ends(self.scenario).trips_m).max())

    def check(self) -> None:
        self.check_trips(Ends(self.scenario).trips_m)

    def check_trips(self, trips_m: Array) -> None:
        """Raise if a UAV lacks the charge to get this far in the period, (uavs,)."""
        scenario, vehicle = self.scenario, Vehicle(self.scenario)
        needed_j = vehicle.cheapest_j(trips_m)
        if scenario.model.objective.ends_early:
            is_set = bool(scenario.start_m and Ends(scenario).places_m)
            flying_s = trips_m * is_set / (scenario.max_speed_mps or 1.0)
            needed_j = vehicle.least_w * (flying_s + scenario.slot_s)
        if needed_j.max() > self.capacity_j:
            raise InputError(
                f"battery_j ({self.battery_j:g}) is too small: UAV {needed_j.argmax()} needs at "
                f"least {math.ceil(needed_j.max())} J to complete the mission"
            )

    def residuals(self, flight: Flight) -> Iterator[Residual]:
        spent_j = flight.spent_j
        if spent_j is None:
            spent_j = Vehicle(self.scenario).energies_j(flight)
        yield Residual("battery", spent_j.sum(axis=0) / self.capacity_j - 1, FRACTION_TOLERANCE)

    def start(self, state: State) -> Step:
        from uav_env.model.constraints.battery.step import BatteryStep

        model = self.scenario.model
        state.set_aside_j[...] = USABLE * (self.capacity_j - self.period_budget_j)
        sets_aside = model.objective.ends_early or model.traffic.computing.is_used
        return BatteryStep(state, self.capacity_j, sets_aside)

    def observation_unit(self, name: str, units: Units) -> float:
        return self.capacity_j
