"""A bound on the sum rate: all data passes through the UAVs' backhaul."""

import numpy as np

from uav_env import Scenario
from uav_env.model.keys import LENGTH_TOLERANCE_M
from uav_env.model.network.backhaul.equations import backhaul_snr


def backhaul_cut(scenario: Scenario) -> float:
    """The sum rate if, in each slot, each UAV were as near to a station as it could be by then."""
    model, slots = scenario.model, np.arange(scenario.n_slots)[:, None]
    stations, ends = model.ground.stations, model.constraints.ends
    move_m, slack_m = scenario.max_move_m + LENGTH_TOLERANCE_M, 2 * LENGTH_TOLERANCE_M
    lowest_m, highest_m = model.vehicle.altitude.limits_m
    above_m = abs(stations.heights_m.clip(lowest_m, highest_m) - stations.heights_m)
    last_m = scenario.start_m if ends.end_m is None else ends.places_m
    total = 0.0
    for uav in range(scenario.n_uavs):
        ground_m = np.zeros((scenario.n_slots, len(stations)))
        for fleet_m, moves in ((scenario.start_m, slots), (last_m, slots[::-1])):
            if fleet_m is not None:
                apart_m = np.linalg.norm(stations.places_m - fleet_m[uav], axis=1)
                ground_m = np.maximum(ground_m, apart_m - slack_m - moves * move_m)
        distance2 = ground_m**2 + (above_m - slack_m).clip(0) ** 2
        exponent = model.channel.path_loss.path_loss_exponent
        snrs = backhaul_snr(distance2, model.ground.backhaul.snrs_at_1_m, exponent)
        total += float(np.log2(1 + snrs.max(axis=1)).mean())
    return total
