"""From the search's path to one that an aircraft can fly. IPOPT does badly from far outside."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.ndimage import gaussian_filter1d

from uav_env import Scenario
from uav_env.base.arrays import Array
from uav_env.model.vehicle.power import flying_w

STEPS = 300  # of ADMM
WITHIN = 0.95  # of each limit
PINNED = 1e9  # the weight of a start or an end


class Circle(NamedTuple):
    """How a UAV waits, if it cannot hover or if that is dear."""

    speed_mps: float
    radius_m: float


def best_circle(scenario: Scenario, energy_weight: float) -> Circle | None:
    """The circle round a user with the most rate over power ** `energy_weight`; None for a hover.

    It is one that the battery could keep up for the period, or else the cheapest.
    """
    model, aircraft = scenario.model, scenario.model.vehicle.aircraft
    lowest_mps = min(aircraft.stall_mps / WITHIN, scenario.max_speed_mps)
    speeds_mps = np.linspace(lowest_mps, max(WITHIN * scenario.max_speed_mps, lowest_mps), 101)
    most_mps2 = WITHIN * aircraft.max_change_m / scenario.slot_s**2
    turning_mps2 = most_mps2 * np.geomspace(1, 0.01, 41)[:, None]
    radii_m = np.maximum(speeds_mps**2 / turning_mps2, speeds_mps * scenario.slot_s / 2)
    paid2 = turning_mps2**2 * (speeds_mps > 0) * aircraft.has_inertia
    power_w = flying_w(aircraft.power_model, speeds_mps + 0 * radii_m, paid2)
    nearness = 1 / (1 + (radii_m / scenario.altitude_m) ** 2)
    snrs = model.channel.overhead_snr * nearness ** (model.channel.path_loss.path_loss_exponent / 2)
    merits = np.log1p(snrs) / power_w**energy_weight
    is_paid = power_w * scenario.period_s <= model.constraints.battery.capacity_j
    best = np.where(is_paid, merits, -power_w).argmax()
    speed_mps = float(speeds_mps[best % len(speeds_mps)])
    return Circle(speed_mps, float(radii_m.flat[best])) if speed_mps else None


def circling(scenario: Scenario, paths: Array, circle: Circle, rng: np.random.Generator) -> Array:
    """Paths (slots, count) as x + iy, each of which circles wherever it was slow.

    Which way round, and from which side, is drawn for each.
    """
    move_m = circle.speed_mps * scenario.slot_s
    turn_rad = 2 * math.asin(min(move_m / (2 * circle.radius_m), 1.0))
    moves_m = abs(np.gradient(paths, axis=0))
    is_slow = gaussian_filter1d((1 - moves_m / move_m).clip(0), 0.5 / turn_rad, axis=0)
    angles_rad = turn_rad * np.arange(len(paths))[:, None] * rng.choice([-1, 1], paths.shape[1])
    angles_rad += rng.uniform(0, 2 * np.pi, paths.shape[1])
    return np.asarray(paths + circle.radius_m * is_slow * np.exp(1j * angles_rad))


def smoothed(scenario: Scenario, paths: Array, ends: Array, least_mps: float) -> Array:
    """Paths (slots, count) near these, which nearly keep the limits on speed and acceleration.

    They begin and end as the paths `ends` do, unless they are free to.
    """
    aircraft = scenario.model.vehicle.aircraft
    longest_m = scenario.max_move_m - (1 - WITHIN) * (scenario.max_move_m - aircraft.min_move_m)
    shortest_m = min(least_mps * scenario.slot_s, longest_m)
    change_m = WITHIN * aircraft.max_change_m
    spread = max(abs(np.diff(paths, axis=0)).max(), shortest_m) / change_m / 2 + 1
    projection = Projection(scenario, paths, spread, (shortest_m, longest_m), change_m)
    return projection.towards(paths, ends[[0, -1]], STEPS)


class Projection:
    """Paths (slots, count) as x + iy, which are drawn towards others while they keep some limits.

    This is ADMM: it alternates between the least-squares path for some moves and changes of move,
    and projecting those on their limits. A correction spreads over about `spread` slots.
    """

    def __init__(
        self,
        scenario: Scenario,
        paths: Array,
        spread: float,
        moves_m: tuple[float, float] | None = None,
        change_m: float | None = None,
    ) -> None:
        slots, given = len(paths), scenario.model.constraints.ends
        to_moves = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(slots - 1, slots))
        to_changes = sparse.diags_array([-1.0, 1.0], offsets=[-1, 0], shape=(slots, slots - 1))
        kept = slice(0 if change_m is None else None)
        if scenario.model.vehicle.aircraft.is_fixed_wing:  # which neither starts nor ends at rest
            kept = slice(1, -1)
        to_changes = (to_changes.tocsr()[kept] @ to_moves).tocsr()
        counts = slots - 1, to_changes.shape[0]
        shortest_m, longest_m = moves_m or (0.0, scenario.max_move_m)
        self._lowest_m = np.repeat([shortest_m, 0.0], counts)[:, None]
        self._highest_m = np.repeat([longest_m, change_m or 0.0], counts)[:, None]

        self._to_both = sparse.vstack([to_moves, to_changes]).tocsr()
        stiffness = sparse.diags_array(np.repeat([spread**2, spread**4], counts))
        self._back = (self._to_both.T @ stiffness).tocsr()
        self._is_pinned = np.array([bool(scenario.start_m or given.end_m is None), given.must_land])
        self._weights = np.ones((slots, 1))
        self._weights[[0, -1], 0] = np.where(self._is_pinned, PINNED * spread**4, 1.0)
        normal = self._back @ self._to_both + sparse.diags_array(self._weights[:, 0])
        bands = [np.pad(normal.diagonal(-band), (0, band)) for band in range(min(3, slots))]
        self._factor = cholesky_banded(bands, lower=True), True
        self._paths, self._duals = paths, np.zeros((sum(counts), paths.shape[1]), complex)

    def towards(self, paths: Array, ends: Array, steps: int) -> Array:
        """Go on for some steps from where the last call ended. `ends` has shape (2, count)."""
        pulls = paths.copy()
        pulls[[0, -1]] = np.where(self._is_pinned[:, None], ends, paths[[0, -1]])
        pulls *= self._weights
        for _ in range(steps):
            wished = self._to_both @ self._paths + self._duals + 1e-12
            lengths_m = abs(wished)
            allowed = wished * (lengths_m.clip(self._lowest_m, self._highest_m) / lengths_m)
            self._duals = wished - allowed
            forces = pulls + self._back @ (allowed - self._duals)
            self._paths = cho_solve_banded(self._factor, forces, check_finite=False)
        return self._paths
