"""The constraints on a flight, and what takes several of them to answer."""

import numpy as np

from uav_env.base.arrays import Array
from uav_env.city.obstacles import Obstacles
from uav_env.model.constraints.autopilot import Autopilot
from uav_env.model.constraints.battery import Battery
from uav_env.model.constraints.ends import Ends
from uav_env.model.constraints.obstacles import ObstacleAvoidance
from uav_env.model.constraints.separation import Separation
from uav_env.model.keys import PaperKeys
from uav_env.model.rules import SPARE_MOVES, USABLE, Rules
from uav_env.model.vehicle import Vehicle

TRIED_DISTANCES = 100


class Constraints:
    """The ends, the separation, the battery and the obstacles of one scenario."""

    def __init__(self, scenario: PaperKeys) -> None:
        self._scenario, self._vehicle = scenario, Vehicle(scenario)
        self.ends, self.separation = Ends(scenario), Separation(scenario)
        self.battery, self.avoidance = Battery(scenario), ObstacleAvoidance(scenario)
        self.autopilot = Autopilot(scenario)

    @property
    def has_map(self) -> bool:
        """Whether there are buildings or no-fly zones, in the UAVs' way or not."""
        return self.avoidance.is_used

    @property
    def obstacles(self) -> Obstacles | None:
        """Those that a UAV could meet at an allowed altitude, if any."""
        return self.avoidance.obstacles

    def rules(self, assisted: bool) -> Rules:
        """The limits as kernels take them. An `assisted` control keeps reserves for giving way."""
        scenario, vehicle = self._scenario, self._vehicle
        spare_moves = SPARE_MOVES if scenario.n_uavs > 1 else 0.0
        if self.ends.places_m is not None:  # the ways to set ends converge
            spare_moves *= scenario.n_uavs
        return Rules(
            slot_s=scenario.slot_s,
            max_move_m=scenario.max_move_m,
            separation_m=scenario.min_separation_m,
            may_cross=float(self.separation.may_cross),
            must_land=float(self.ends.must_land),
            assisted=float(assisted),
            spare_moves=spare_moves,
            altitude_m=scenario.altitude_m,
            lowest_m=vehicle.altitude.limits_m[0],
            highest_m=vehicle.altitude.limits_m[1],
            max_rise_m=vehicle.altitude.max_rise_m,
            battery_j=self.battery.period_budget_j,
            cruise_mps=vehicle.cruise_mps,
            radio_w=vehicle.radio_w,
        )

    def can_reach(self, distances_m: Array) -> Array:
        """Whether time and battery suffice for ends so far from the starts, in an open sky."""
        if self.autopilot.is_used:
            return self._is_within_reach(distances_m)
        is_paid = self._vehicle.cheapest_j(distances_m) <= self.battery.period_budget_j
        return np.asarray(self.ends.in_time(distances_m) & is_paid)

    def can_go_round(self, starts_m: Array) -> Array:
        """Whether starts (..., uavs, 2) are outside the obstacles, and have a way to their ends."""
        from uav_env.model.constraints.ways_home.homing import have_ways

        scenario, obstacles = self._scenario, self.obstacles
        assert obstacles is not None
        ends_m = np.broadcast_to(self.ends.places_m or starts_m, starts_m.shape)
        starts, ends = np.ravel(starts_m @ [1, 1j]), np.ravel(ends_m @ [1, 1j])
        if self.autopilot.is_used:
            has_way = self._is_flyable(starts, ends)
        else:
            numbers = np.array(self.rules(assisted=False))
            has_way = have_ways(obstacles.airspace, starts, ends, scenario.n_slots - 1, numbers)
        is_inside = obstacles.contain(starts_m, scenario.altitude_m)
        return has_way.reshape(is_inside.shape) & ~is_inside

    def _is_within_reach(self, distances_m: Array) -> Array:
        """Only some distances are tried: each one between two that can be flown counts too."""
        apart_m = max(self._vehicle.aircraft.reach_m, 1e-9) / TRIED_DISTANCES
        steps = np.minimum(distances_m / apart_m, TRIED_DISTANCES + 1)
        tried, which = np.unique([np.floor(steps), np.ceil(steps)], return_inverse=True)
        ends = (tried * apart_m).astype(complex)
        return np.asarray(self._is_flyable(0 * ends, ends)[which.reshape(2, *steps.shape)].all(0))

    def _is_flyable(self, starts: Array, ends: Array) -> Array:
        """Whether the autopilot finds a way from each start to its end, within the battery."""
        budget_j = USABLE * self.battery.period_budget_j
        ways_j = self.autopilot.least_found_j(starts, ends, self.rules(assisted=False), budget_j)
        return np.asarray(ways_j < budget_j)
