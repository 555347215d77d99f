"""No-fly zones and buildings, which UAVs must keep out of."""

from collections.abc import Iterator

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError
from uav_env.city.footprints import ZonesKey
from uav_env.city.obstacles import BEARINGS, Obstacles, obstacles_of
from uav_env.model.channel.buildings import BuildingShadows
from uav_env.model.constraints.battery import Battery
from uav_env.model.constraints.ends import Ends
from uav_env.model.constraints.obstacles.corridors import corridors
from uav_env.model.flight import Flight, Residual
from uav_env.model.keys import PaperKeys, Points, key
from uav_env.model.observed import ObservationField, Units
from uav_env.model.part import Part
from uav_env.model.state import State, Step
from uav_env.model.vehicle.aircraft import Aircraft
from uav_env.model.vehicle.altitude import AltitudeRange

RANGE_MOVES = 4  # a UAV senses obstacles up to so many moves away
MOST_WORK = 1e8  # of the search for a shortest path: about a second
CORNER_M = 0.15  # more than a flight could gain on a path at one corner, by the scorer's tolerance


class ObstacleAvoidance(Part):
    """No UAV enters a zone or a building, in a slot or on its way between two."""

    no_fly_m: ZonesKey | None = key(
        None,
        "Zones that UAVs must not enter. Give a list of zones with their corners in metres, or "
        "the path of a map file.",
    )

    limits = ("no_fly",)
    observation_fields = (
        ObservationField(
            "room",
            per="uav",
            width=BEARINGS,
            high=1.0,
            physical_name="room_m",
            brought_by="a map (buildings or no_fly_m)",
        ),
    )

    def __init__(self, scenario: PaperKeys) -> None:
        super().__init__(scenario)
        self._buildings = BuildingShadows(scenario).buildings
        self._altitude = AltitudeRange(scenario)

    @property
    def is_used(self) -> bool:
        return self.no_fly_m is not None or self._buildings is not None

    @property
    def obstacles(self) -> Obstacles | None:
        """The zones and buildings that a UAV could meet at an allowed altitude, if any."""
        if not self.is_used:
            return None
        return obstacles_of(self.no_fly_m, self._buildings, self._altitude.limits_m)

    @property
    def range_m(self) -> float:
        """How far a UAV senses obstacles."""
        return RANGE_MOVES * self.scenario.max_move_m or 1.0

    def residuals(self, flight: Flight) -> Iterator[Residual]:
        if (obstacles := self.obstacles) is not None:
            has_entered = obstacles.entered(flight.positions_m, flight.heights_m)
            yield Residual("no-fly", float(has_entered), 0.0)

    def smooth_residuals(self, flight: Flight, near: Flight, radius_m: float) -> Iterator[Residual]:
        if (obstacles := self.obstacles) is not None:
            yield from corridors(obstacles, flight, near, radius_m)

    def start(self, state: State) -> Step:
        from uav_env.model.constraints.obstacles.step import ObstaclesStep

        steers = not Aircraft(self.scenario).is_used  # or else the autopilot does
        return ObstaclesStep(state, self.obstacles, self.range_m, self.scenario.n_slots, steers)

    def observation_unit(self, name: str, units: Units) -> float:
        return self.range_m

    def check(self) -> None:
        if (obstacles := self.obstacles) is None:
            return
        starts_m, ends_m = self.scenario.start_m, Ends(self.scenario).places_m
        if starts_m is not None:
            self._check_outside(obstacles, "start_m", np.array(starts_m))
        if ends_m is not None:
            self._check_outside(obstacles, "end_m", np.array(ends_m))
        if starts_m is not None and ends_m is not None:
            self._check_paths(starts_m, ends_m)

    def _check_outside(self, obstacles: Obstacles, name: str, places_m: Array) -> None:
        height_m = self.scenario.altitude_m
        is_inside = obstacles.contain(places_m, height_m)
        if not is_inside.any():
            return
        uav = is_inside.argmax()
        place_m = places_m[uav]
        zones = obstacles_of(self.no_fly_m, None, self._altitude.limits_m)
        what = "a no-fly zone" if zones and zones.contain(place_m, height_m) else "a building"
        raise InputError(
            f"{name}: UAV {uav} at ({place_m[0]:g}, {place_m[1]:g}) and an altitude of "
            f"{height_m:g} m is inside {what}, {obstacles.depth_m(place_m, height_m):.3g} m from "
            "its edge"
        )

    def _check_paths(self, starts_m: Points, ends_m: Points) -> None:
        """No flight is shorter than the shortest path round what it cannot pass over or under."""
        from uav_env.city.walls import EVERY_ALTITUDE
        from uav_env.city.ways import GAVE_UP, NO_PATH, path_between

        scenario, ends = self.scenario, Ends(self.scenario)
        most_rise_m = self._altitude.max_rise_m * (scenario.n_slots - 1) / 2  # it has to come back
        lowest_m = max(self._altitude.limits_m[0], scenario.altitude_m - most_rise_m)
        highest_m = min(self._altitude.limits_m[1], scenario.altitude_m + most_rise_m)
        met = obstacles_of(self.no_fly_m, self._buildings, (lowest_m, highest_m))
        if met is None or (impassable := met.of_every_altitude) is None:
            return
        least_m = np.zeros(scenario.n_uavs)
        for uav in range(scenario.n_uavs):
            start, end = complex(*starts_m[uav]), complex(*ends_m[uav])
            size, path = path_between(impassable.airspace, start, end, EVERY_ALTITUDE, MOST_WORK)
            if size == GAVE_UP:  # which proves nothing
                continue
            if size == NO_PATH:
                cause = f"obstacles block every path from UAV {uav}'s start to its end"
                if lowest_m < highest_m:
                    cause += (
                        ", at all the altitudes that it can reach and return from "
                        f"({lowest_m:g} to {highest_m:g} m)"
                    )
                raise InputError(f"end_m is out of reach: {cause}")
            path_m = abs(np.diff(path)).sum()
            least_m[uav] = path_m - CORNER_M * (len(path) - 2)
            if not ends.in_time(least_m[uav]):
                raise ends.out_of_reach(
                    f"UAV {uav}'s shortest path around the obstacles is {path_m:.1f} m long"
                )
        Battery(scenario).check_trips(least_m)
