"""Whether a mission's keys fit together, and whether any flight can meet them."""

import math
from typing import TYPE_CHECKING

import numpy as np

from uav_env.arrays import Array
from uav_env.energy import least_energy_j
from uav_env.errors import InputError

if TYPE_CHECKING:
    from uav_env.scenario import Scenario

KEYS = (
    *("objective", "data_bits", "link", "band", "path_loss_exponent"),
    *("end_m", "battery_j", "altitude_range_m", "max_climb_mps"),
)
ROUNDING_M = 1e-6


def check(scenario: "Scenario") -> None:
    """Raise, with the figure, unless each UAV on its own could fly the mission."""
    _check_data(scenario)
    lowest_m, highest_m = scenario.altitude_limits_m
    if not lowest_m <= scenario.altitude_m <= highest_m:
        raise InputError(
            f"altitude_range_m [{lowest_m:g}, {highest_m:g}] must be [lowest, highest], and hold "
            f"altitude_m ({scenario.altitude_m:g}), where the UAVs start"
        )
    if scenario.end_m is None and scenario.battery_j is None:
        return
    distances_m = np.zeros(scenario.n_uavs)
    if scenario.set_ends_m is not None and scenario.start_m is not None:
        distances_m = np.linalg.norm(np.subtract(scenario.set_ends_m, scenario.start_m), axis=1)
    elif scenario.end_m is not None:  # one end is free, so the flight may be as long as suits it
        distances_m += scenario.cruise_mps * scenario.slot_s * (scenario.n_slots - 1)
    uav, moves = distances_m.argmax(), scenario.n_slots - 1
    if distances_m[uav] > moves * scenario.max_move_m + ROUNDING_M:
        raise InputError(
            f"end_m is out of reach: UAV {uav}'s is {distances_m[uav]:g} m from its start, but "
            f"{moves} moves at max_speed_mps ({scenario.max_speed_mps:g}) cover "
            f"{moves * scenario.max_move_m:g} m"
        )
    needed_j = cheapest_j(scenario, distances_m)
    if scenario.battery_j is not None and needed_j.max() > scenario.battery_j:
        raise InputError(
            f"battery_j ({scenario.battery_j:g}) is too small: UAV {needed_j.argmax()}'s cheapest "
            f"flight takes {math.ceil(needed_j.max())} J"
        )


def idle_keys(scenario: "Scenario") -> list[str]:
    """A note on each key that is set, but needs another to matter."""
    notes = []
    if "max_climb_mps" in scenario.mission_keys and scenario.altitude_range_m is None:
        notes.append("max_climb_mps does nothing without altitude_range_m")
    if scenario.data_bits is not None and scenario.objective != "data":
        notes.append("data_bits is shown, but only the objective data is scored by it")
    return notes


def cheapest_j(scenario: "Scenario", distances_m: Array) -> Array:
    """The least that a UAV spends in the period, if its end is so far from its start."""
    clock = scenario.n_slots - 1, scenario.slot_s
    return np.asarray(least_energy_j(distances_m, 0.0, *clock, scenario.cruise_mps))


def can_reach(scenario: "Scenario", distances_m: Array) -> Array:
    """Whether time and battery suffice for ends so far from the starts."""
    in_time = distances_m <= (scenario.n_slots - 1) * scenario.max_move_m + ROUNDING_M
    return in_time & (cheapest_j(scenario, distances_m) <= (scenario.battery_j or math.inf))


def _check_data(scenario: "Scenario") -> None:
    bits = scenario.data_bits
    if bits is None:
        if scenario.objective == "data":
            raise InputError(
                "the objective data needs data_bits: one number, or a list with one for each user "
                "(a table's column is not read)"
            )
    elif isinstance(bits, tuple) and len(bits) != scenario.n_users:
        raise InputError(
            f"data_bits has {len(bits)} numbers, but there are {scenario.n_users} users"
        )
    elif not np.sum(bits) >= 1:
        raise InputError("data_bits must come to at least 1 bit")
