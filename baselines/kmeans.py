"""The placement that papers compare with: a UAV hovers over each cluster of users."""

import math
import warnings
from typing import Any

import numpy as np
from scipy.cluster.vq import kmeans2, vq
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from baselines import scope
from uav_env import Scenario, encode_action, present
from uav_env.base.arrays import Array
from uav_env.base.plane import to_points
from uav_env.city.chasing import chase
from uav_env.model.constraints.autopilot.envelope import approach
from uav_env.scenario.starts import outside

TRIES = 20  # of k-means++, of which the tightest is kept
PUSHES = 200
MARGIN_M = 0.1  # on the separation, for an observation's rounding


class KMeans:
    """Flies level to the centres of the users' k-means clusters, and hovers there at full power.

    The centres follow users who walk. A UAV that has no cluster waits, silent. The env's scheduler
    serves the users, and its limits bring the fleet to its end.
    """

    env_id = "UAVNetworkFlight-v0"

    def reset(self, scenario: Scenario, seed: int) -> None:
        scope.check("kmeans", scenario)
        self._scenario = scenario
        self._centres_m = cluster_centres(np.array(scenario.users_m), scenario.n_uavs, seed)

    def act(self, observation: Array, info: dict[str, Any]) -> Array:
        scenario, now = self._scenario, present(self._scenario, observation)
        if now.slot == 0:  # the least sum of squares has no crossings, and no one long trip
            costs = cdist(self._centres_m, now.uavs_m, "sqeuclidean")
            self._serving, self._starts_m = linear_sum_assignment(costs)[1], now.uavs_m
        if has_walked := bool(now.user_velocities_mps.any()):
            self._centres_m = _settled(now.users_m, self._centres_m)
        if now.slot == 0 or has_walked:
            spots_m = self._starts_m.copy()
            spots_m[self._serving] = self._centres_m
            self._spots_m = outside(scenario, spread(spots_m, scenario.min_separation_m))
        power_w = np.zeros(scenario.n_uavs)
        power_w[self._serving] = scenario.max_power_w
        return encode_action(scenario, self._moves_m(now.uavs_m), power_w)

    def _moves_m(self, uavs_m: Array) -> Array:
        """Towards the hovering points, round any obstacle."""
        scenario = self._scenario
        most_m: Any = scenario.max_move_m
        moves_m = self._spots_m - uavs_m
        if (obstacles := scenario.model.constraints.obstacles) is not None:
            uavs, spots = uavs_m @ [1, 1j], self._spots_m @ [1, 1j]
            heights_m, rises_m = np.full(len(uavs), scenario.altitude_m), np.zeros(len(uavs))
            moves_m = to_points(chase(obstacles.airspace, uavs, heights_m, spots, rises_m, most_m))
        if (braking_m := scenario.model.vehicle.aircraft.braking_m) < math.inf:
            ahead = (self._spots_m - uavs_m) @ [1, 1j]
            most_m = np.array([[abs(approach(each, most_m, braking_m))] for each in ahead])
        lengths_m = np.linalg.norm(moves_m, axis=1, keepdims=True)
        return np.asarray(moves_m * (most_m / np.maximum(lengths_m, most_m).clip(1e-300)))


def cluster_centres(users_m: Array, count: int, seed: int) -> Array:
    """(clusters, 2), of `count` clusters, or of fewer if the users are in fewer places."""
    positions_m = np.unique(users_m, axis=0)
    if len(positions_m) <= count:
        return np.asarray(positions_m)
    rng = np.random.default_rng(seed)
    tries = (_settled(users_m, count, rng) for _ in range(TRIES))
    return min(tries, key=lambda centres_m: np.square(vq(users_m, centres_m)[1]).sum())


def spread(positions_m: Array, gap_m: float) -> Array:
    """The positions, with each pair that is nearer than `gap_m` pushed apart evenly."""
    positions = positions_m @ [1, 1j]
    order = np.arange(len(positions))
    sideways = np.sign(order[:, None] - order)  # the way to part two at one place
    for _ in range(PUSHES):
        away = positions[:, None] - positions
        lacks_m = (gap_m + MARGIN_M - abs(away)).clip(0) * abs(sideways)
        if lacks_m.max() <= MARGIN_M:
            break
        directions = np.where(away == 0, sideways, np.exp(1j * np.angle(away)))
        positions = positions + (directions * lacks_m / 2).sum(axis=1)
    return to_points(positions)


def _settled(users_m: Array, start: Array | int, rng: np.random.Generator | None = None) -> Array:
    """Lloyd's algorithm, from these centres or from so many that k-means++ draws."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of an empty cluster, whose centre rightly stays
        minit = "matrix" if rng is None else "++"
        return np.asarray(kmeans2(users_m, start, 20, minit=minit, seed=rng)[0])
