"""Flights that planners start from or fall back on. They serve nobody yet."""

import numpy as np

from baselines.errors import SolverError
from uav_env import Plan, Replay, Scenario, fly, pinned, score
from uav_env.base.arrays import Array
from uav_env.scenario.starts import circle_flight


def unscheduled(scenario: Scenario, positions_m: Array) -> Plan:
    """A level flight at full power."""
    sizes = positions_m.shape[:2]
    shares = np.zeros((*sizes, scenario.n_users))
    return Plan(scenario, positions_m, np.full(sizes, scenario.max_power_w), shares)


def circles(scenario: Scenario) -> Plan:
    """The paper's initial flight. To set ends the circles drift, on the speed that is left over.

    It may break the separation on its way there, and it takes no notice of a battery.
    """
    if (ends_m := scenario.model.constraints.ends.places_m) is None:
        return unscheduled(scenario, circle_flight(scenario))
    starts_m = scenario.start_m or ends_m
    straight_m = np.linspace(starts_m, ends_m, scenario.n_slots)
    longest_trip_m = np.linalg.norm(np.subtract(ends_m, starts_m), axis=1).max()
    drift_m = longest_trip_m / max(scenario.n_slots - 1, 1)
    spare_mps = max(scenario.max_speed_mps - drift_m / scenario.slot_s, 0.0)
    closed = scenario.replace(start_m=starts_m, end_m=None, battery_j=None, max_speed_mps=spare_mps)
    return unscheduled(scenario, straight_m + circle_flight(closed) - starts_m)


def simplest_start_m(scenario: Scenario) -> Array:
    """The start, or if that is free, one from which the ends are easy to reach: (uavs, 2)."""
    ends = scenario.model.constraints.ends
    if scenario.start_m is not None or ends.places_m is None:
        return np.array(pinned(scenario).start_m)
    if scenario.model.constraints.obstacles is not None:
        return np.array(ends.places_m)
    # The cheapest flight cruises all the way.
    vehicle = scenario.model.vehicle
    trip_m = ends.trips_m[0]
    if vehicle.aircraft.has_inertia and not vehicle.aircraft.is_fixed_wing:
        trip_m = min(trip_m, 0.9 * vehicle.aircraft.reach_m)
    return np.subtract(ends.places_m, [trip_m, 0])


def last_resort(scenario: Scenario) -> Plan:
    """What the env makes of a wish to fly straight: it gives way, and minds the battery."""
    ends_m, starts_m = scenario.model.constraints.ends.places_m, simplest_start_m(scenario)
    calm = scenario.replace(tracks=None, start_m=starts_m)
    wish = unscheduled(calm, np.linspace(starts_m, ends_m or starts_m, scenario.n_slots))
    made = fly(Replay(wish), calm)
    plan = unscheduled(scenario, made.positions_m).replace(power_w=made.power_w)
    if broken := score(plan).violations:
        if scenario.n_uavs == 1:
            raise SolverError(
                f"no flight past the obstacles was found within the {broken[0]} limit: "
                "try a longer period_s or a larger battery_j"
            )
        raise SolverError(
            f"no flight was found on which the UAVs pass each other within the {broken[0]} limit: "
            "try a longer period_s, a larger battery_j, a smaller min_separation_m, "
            "or an end_m for which their routes do not cross"
        )
    return plan
