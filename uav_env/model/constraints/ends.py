"""Where a flight starts and ends."""

from collections.abc import Iterator
from typing import Annotated, Literal, TypeAlias

import numpy as np
from pydantic import Discriminator, Tag

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError
from uav_env.model.flight import Flight, Residual, lengths
from uav_env.model.keys import LENGTH_TOLERANCE_M, Points, key
from uav_env.model.part import Part
from uav_env.model.vehicle import Aircraft, Vehicle

ROUNDING_M = 1e-6

# The form tells which alternative is meant, so that an error speaks of that one.
EndsKey: TypeAlias = Annotated[
    Annotated[Literal["anywhere"], Tag("one")] | Annotated[Points, Tag("each")],
    Discriminator(lambda ends: "one" if isinstance(ends, str) else "each"),
]


class Ends(Part):
    """Each UAV returns to its start, or ends at a set place, or ends anywhere."""

    end_m: EndsKey | None = key(
        None,
        "The [x, y] final position of each UAV, in metres, or 'anywhere'. If it is not set, each "
        "UAV must return to its start.",
        example="anywhere",
    )

    is_used = True
    limits = ("return",)

    @property
    def must_land(self) -> bool:
        """Whether each UAV has one place to end at: its start, or a set one."""
        return self.end_m != "anywhere"

    @property
    def places_m(self) -> tuple[tuple[float, float], ...] | None:
        """`end_m`, if it is a place for each UAV."""
        return None if isinstance(self.end_m, str) else self.end_m

    @property
    def trips_m(self) -> Array:
        """How far each UAV's end is from its start. If one is free, it is as far as is cheapest."""
        scenario = self.scenario
        if self.places_m is not None and scenario.start_m is not None:
            return lengths(np.subtract(self.places_m, scenario.start_m))
        if self.end_m is None:
            return np.zeros(scenario.n_uavs)
        vehicle, flying_s = Vehicle(scenario), scenario.slot_s * (scenario.n_slots - 1)
        return np.full(
            scenario.n_uavs, min(vehicle.cruise_mps * flying_s, vehicle.aircraft.reach_m)
        )

    def in_time(self, distances_m: Array) -> Array:
        """Whether a UAV can fly so far in the period."""
        return distances_m <= Aircraft(self.scenario).reach_m + ROUNDING_M

    def out_of_reach(self, cause: str) -> InputError:
        """The error for an end that is too far, by the distance that `cause` gives."""
        scenario, aircraft = self.scenario, Aircraft(self.scenario)
        limits = f"max_speed_mps ({scenario.max_speed_mps:g})"
        if aircraft.has_inertia and not aircraft.is_fixed_wing:
            limits += f" and max_acceleration_mps2 ({aircraft.acceleration_mps2:g})"
        return InputError(
            f"end_m is out of reach: {cause}, but {scenario.n_slots - 1} moves at {limits} "
            f"cover {aircraft.reach_m:g} m"
        )

    def check(self) -> None:
        self._check_turn()
        if self.places_m is None:
            return
        self.scenario.check_fleet("end_m", self.places_m)
        trips_m = self.trips_m
        if not self.in_time(trips_m).all():
            uav = trips_m.argmax()
            raise self.out_of_reach(f"UAV {uav}'s end is {trips_m[uav]:g} m from its start")

    def _check_turn(self) -> None:
        aircraft, trips_m = Aircraft(self.scenario), self.trips_m
        if trips_m.min() < aircraft.nearest_end_m - self.scenario.n_slots * LENGTH_TOLERANCE_M:
            raise InputError(
                f"the fixed wing cannot turn round in period_s ({self.scenario.period_s:g}): at "
                f"min_speed_mps ({aircraft.stall_mps:g}) and max_acceleration_mps2 "
                f"({aircraft.acceleration_mps2:g}) it ends at least {aircraft.nearest_end_m:.0f} m "
                f"from its start, but UAV {trips_m.argmin()} must end {trips_m.min():g} m from it"
            )

    def residuals(self, flight: Flight) -> Iterator[Residual]:
        first_m = flight.positions_m[0]
        if self.must_land:
            yield self._missing("return", flight, -1, self.places_m or first_m)
        yield self._missing("start", flight, 0, self.scenario.start_m or first_m)

    def smooth_residuals(self, flight: Flight, near: Flight, radius_m: float) -> Iterator[Residual]:
        positions_m, start_m = flight.positions_m, self.scenario.start_m
        offsets_m = [flight.heights_m[0] - self.scenario.altitude_m]
        if start_m is not None:
            offsets_m.append(positions_m[0] - np.array(start_m))
        if len(positions_m) == 1:  # the start is the end, and IPOPT takes no constraint twice
            if start_m is None and self.places_m is not None:
                offsets_m.append(positions_m[0] - np.array(self.places_m))
        elif self.must_land:
            end_m = positions_m[0] if self.places_m is None else np.array(self.places_m)
            offsets_m += [positions_m[-1] - end_m, flight.heights_m[-1] - self.scenario.altitude_m]
        for each_m in offsets_m:
            yield Residual("ends", each_m, LENGTH_TOLERANCE_M, is_equality=True)

    def _missing(self, name: str, flight: Flight, slot: int, places_m: Points | Array) -> Residual:
        across_m = lengths(flight.positions_m[slot] - places_m)
        vertical_m = abs(flight.heights_m[slot] - self.scenario.altitude_m)
        return Residual(name, np.maximum(across_m, vertical_m), LENGTH_TOLERANCE_M)
