"""The same mission in longer slots. Among very short slots, IPOPT moves a flight only slowly."""

import math
from typing import Any

import numpy as np
from scipy.interpolate import BSpline

from baselines.joint.scaled import resampled
from baselines.plain import unscheduled
from uav_env import InputError, Plan, Scenario

FEWEST_SLOTS = 90
LONGEST_MOVE = 0.5  # in altitudes


def coarsened(scenario: Scenario) -> Scenario | None:
    """The mission in at most half as many slots, if those are still short enough."""
    span_s = scenario.slot_s * (scenario.n_slots - 1)
    moves = span_s * scenario.max_speed_mps / (LONGEST_MOVE * scenario.altitude_m)
    slots = max(math.ceil(moves), FEWEST_SLOTS)
    if 2 * slots > scenario.n_slots:
        return None
    # A rotary wing needs one slot more, half of it to leave its rest and half to come to rest.
    aircraft = scenario.model.vehicle.aircraft
    slot_s = span_s / (slots - 1 if aircraft.is_fixed_wing else slots)
    keys = {}
    if aircraft.is_fixed_wing:  # halfway through a turn from one move to the next, it is slower
        stall_mps = math.hypot(aircraft.stall_mps, aircraft.acceleration_mps2 * slot_s / 2)
        keys["min_speed_mps"] = min(stall_mps, scenario.max_speed_mps)
    return in_slots(scenario, slots, slot_s, **keys)


def in_slots(scenario: Scenario, slots: int, slot_s: float, **keys: Any) -> Scenario | None:
    """The mission in other slots, with a battery for their period. It is None if that fails."""
    keys |= {"slot_s": slot_s, "period_s": slots * slot_s, "tracks": None}
    if (battery := scenario.model.constraints.battery).is_used:
        keys["battery_j"] = battery.capacity_j * slots * slot_s / scenario.period_s
    try:
        return scenario.replace(**keys)
    except InputError:  # the mission has no time or charge to spare
        return None


def interpolated(coarse: Plan, scenario: Scenario) -> tuple[Plan, Plan]:
    """A coarse plan in the scenario's slots: as a smooth curve, and along its straight moves.

    The curve is a quadratic B-spline, which is no faster and turns no harder than the plan.
    """
    corners_m, slots = coarse.positions_m, scenario.n_slots
    first_m, last_m, reach = corners_m[:1], corners_m[-1:], 0.5
    if scenario.model.vehicle.aircraft.is_fixed_wing:
        first_m, last_m, reach = 2 * first_m - corners_m[1], 2 * last_m - corners_m[-2], 0.0
    times = np.linspace(-reach, len(corners_m) - 1 + reach, slots)
    knots = np.arange(len(corners_m) + 5) - 2.5
    curve_m = BSpline(knots, np.r_[first_m, corners_m, last_m], 2)(times)

    columns = np.dstack([corners_m, coarse.heights_m, coarse.power_w])
    columns = resampled(columns[None], slots)[0]
    straight = unscheduled(scenario, columns[..., :2]).replace(power_w=columns[..., 3])
    if scenario.model.vehicle.can_climb:
        straight = straight.replace(altitudes_m=columns[..., 2])
    return straight.replace(positions_m=curve_m), straight
