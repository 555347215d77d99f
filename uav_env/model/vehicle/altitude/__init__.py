"""UAVs that climb and descend."""

from collections.abc import Iterator
from typing import Annotated, TypeAlias

from pydantic import Field

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError
from uav_env.model.flight import Flight, Residual
from uav_env.model.keys import LENGTH_TOLERANCE_M, key
from uav_env.model.observed import EXTENT, ObservationField, Units
from uav_env.model.part import Part
from uav_env.model.state import State, Step

Altitude: TypeAlias = Annotated[float, Field(ge=0.1, le=1e5, strict=True)]


class AltitudeRange(Part):
    """Each UAV chooses its height within a range, at a limited rate of climb."""

    altitude_range_m: tuple[Altitude, Altitude] | None = key(
        None,
        "The [lowest, highest] altitude at which the UAVs may fly, in metres. If it is not set, "
        "the altitude is fixed.",
        example=(50, 300),
    )
    max_climb_mps: float = key(
        10.0,
        "Maximum vertical speed of a UAV, up or down, in m/s. It applies only if an altitude "
        "range is set.",
        ge=0,
        le=1e4,
    )

    limits = ("climb", "altitude")
    observation_fields = (
        ObservationField(
            "altitudes",
            per="uav",
            high=EXTENT,
            quantity="length",
            physical_name="altitudes_m",
            brought_by="altitude_range_m",
        ),
    )

    @property
    def is_used(self) -> bool:
        return self.altitude_range_m is not None

    @property
    def limits_m(self) -> tuple[float, float]:
        """The lowest and the highest altitude. In level flight they are the same."""
        return self.altitude_range_m or (self.scenario.altitude_m, self.scenario.altitude_m)

    @property
    def max_rise_m(self) -> float:
        """The most that a UAV climbs or descends in one slot."""
        return self.max_climb_mps * self.scenario.slot_s

    def check(self) -> None:
        (lowest_m, highest_m), first_m = self.limits_m, self.scenario.altitude_m
        if not lowest_m <= first_m <= highest_m:
            raise InputError(
                f"altitude_range_m [{lowest_m:g}, {highest_m:g}] must be [lowest, highest], and "
                f"must include altitude_m ({first_m:g}), where the UAVs start"
            )

    def idle_keys(self) -> dict[str, str]:
        return {} if self.is_used else {"max_climb_mps": "an altitude_range_m"}

    def residuals(self, flight: Flight) -> Iterator[Residual]:
        lowest_m, highest_m = self.limits_m
        for rises_m in (flight.rises_m, -flight.rises_m):
            yield Residual("climb", rises_m - self.max_rise_m, LENGTH_TOLERANCE_M)
        yield Residual("altitude", lowest_m - flight.heights_m, LENGTH_TOLERANCE_M)
        yield Residual("altitude", flight.heights_m - highest_m, LENGTH_TOLERANCE_M)

    def start(self, state: State) -> Step:
        from uav_env.model.vehicle.altitude.step import AltitudeStep

        return AltitudeStep(state)

    def observation_unit(self, name: str, units: Units) -> Array | float:
        return units.length_m
