"""The best that one slot can offer, if a UAV is as near as its start, end and speed allow."""

import numpy as np

from baselines.bound.rings import snr_at
from uav_env import Scenario
from uav_env.base.arrays import Array
from uav_env.model.keys import FRACTION_TOLERANCE, LENGTH_TOLERANCE_M
from uav_env.model.network.backhaul.equations import backhaul_snr
from uav_env.model.vehicle.rotary_wing import CRUISE_MPS, propulsion_w

SLACK_M = 3 * LENGTH_TOLERANCE_M  # a landed UAV is near its last position, which is near its end


def tolerance_factor(scenario: Scenario) -> float:
    """The scorer lets each share and power pass its limit a little, far more than any rounding."""
    return 1 + (scenario.n_uavs + scenario.n_users + 3) * FRACTION_TOLERANCE


def nearest_m(scenario: Scenario, places_m: Array, n_slots: int) -> Array:
    """The least ground distances (slots, uavs, places), if the flight ends after so many slots."""
    ends, slots = scenario.model.constraints.ends, np.arange(n_slots)[:, None, None]
    last_m = scenario.start_m if ends.end_m is None else ends.places_m
    move_m = scenario.max_move_m + LENGTH_TOLERANCE_M
    ground_m = np.zeros((n_slots, scenario.n_uavs, len(places_m)))
    for fleet_m, moves in ((scenario.start_m, slots), (last_m, slots[::-1])):
        if fleet_m is not None:
            apart_m = np.linalg.norm(np.array(fleet_m)[:, None] - places_m, axis=-1)
            ground_m = np.maximum(ground_m, apart_m - SLACK_M - moves * move_m)
    return ground_m


def best_link_rates(scenario: Scenario, n_slots: int) -> Array:
    """Without interference, (slots, uavs, users). A user who moves may be anywhere."""
    ground_m = nearest_m(scenario, np.array(scenario.users_m), n_slots)
    if scenario.model.network.mobility.is_used:
        ground_m[:] = 0
    return np.asarray(np.log1p(snr_at(scenario, ground_m)) / np.log(2) * tolerance_factor(scenario))


def best_backhaul_rates(scenario: Scenario, n_slots: int) -> Array | None:
    """(slots, uavs), or None without a backhaul."""
    model, stations = scenario.model, scenario.model.ground.stations
    if not model.ground.backhaul.is_used:
        return None
    above_m = abs(stations.heights_m.clip(*model.vehicle.altitude.limits_m) - stations.heights_m)
    ground_m = nearest_m(scenario, stations.places_m, n_slots)
    distance2 = ground_m**2 + (above_m - SLACK_M).clip(0) ** 2
    exponent = model.channel.path_loss.path_loss_exponent
    snrs = backhaul_snr(distance2, model.ground.backhaul.snrs_at_1_m, exponent)
    return np.asarray(np.log2(1 + snrs.max(axis=-1)))


def best_outflows(scenario: Scenario, n_slots: int) -> Array | None:
    """What each UAV can fetch, hand on or compute, (slots, uavs). None is no limit."""
    return scenario.model.flow.outflows(best_backhaul_rates(scenario, n_slots), n_slots)


def least_power_w(scenario: Scenario) -> float:
    """No UAV flies on less."""
    if (aircraft := scenario.model.vehicle.aircraft).is_used:
        return aircraft.proved_least_w
    fastest_mps = (scenario.max_move_m + LENGTH_TOLERANCE_M) / scenario.slot_s
    return float(propulsion_w(min(CRUISE_MPS, fastest_mps)))
