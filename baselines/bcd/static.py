"""Static UAVs: at the packing's centres, or from a pinned start there and back."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from uav_env import Scenario
from uav_env.base.arrays import Array
from uav_env.model.constraints.separation import least_gap_m
from uav_env.scenario.starts import initial_circles


def static_flight(scenario: Scenario) -> Array:
    """Positions (slots, uavs, 2). If the period is too short, the UAVs turn back halfway."""
    spots_m, _ = initial_circles(scenario)
    slots = np.arange(scenario.n_slots)
    if scenario.start_m is None:
        return np.tile(spots_m, (len(slots), 1, 1))
    from_home = np.minimum(slots, slots[::-1])
    way_m = _way_out(scenario, np.array(scenario.start_m), spots_m, from_home.max())
    return np.asarray(way_m[from_home.clip(max=len(way_m) - 1)])


def _way_out(scenario: Scenario, start_m: Array, spots_m: Array, moves: int) -> Array:
    """Up to `moves` moves towards the spots, with all UAVs arriving together.

    Matched by least squared distance, straight flights keep 1/sqrt(2) of their gaps at the least.
    Where that is too little, the formation swells about its middle.
    """
    trips_m = spots_m[linear_sum_assignment(cdist(start_m, spots_m, "sqeuclidean"))[1]] - start_m
    longest_m = np.linalg.norm(trips_m, axis=1).max()
    needed_m = min(scenario.min_separation_m, least_gap_m(start_m))

    def formation(progress: float) -> Array:
        positions_m = start_m + progress * trips_m
        if (gap_m := least_gap_m(positions_m)) < needed_m:
            positions_m += (positions_m - positions_m.mean(axis=0)) * (needed_m / gap_m - 1)
        return np.asarray(positions_m)

    way_m, progress, reach_m = [start_m], 0.0, scenario.max_move_m
    while len(way_m) <= moves and progress < 1 and longest_m > 0:
        stride = min(1 - progress, reach_m / longest_m)
        while np.hypot(*(formation(progress + stride) - way_m[-1]).T).max() > reach_m + 1e-7:
            stride *= 0.9
        progress += stride
        way_m.append(formation(progress))
    return np.array(way_m)
