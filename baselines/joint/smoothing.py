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

    They begin and end as the paths `ends` do, unless they are free to. This is ADMM: it alternates
    between the least-squares path for some moves and changes, and projecting those on their limits.
    """
    slots, aircraft = len(paths), scenario.model.vehicle.aircraft
    to_moves = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(slots - 1, slots))
    to_changes = sparse.diags_array([-1.0, 1.0], offsets=[-1, 0], shape=(slots, slots - 1)).tocsr()
    if aircraft.is_fixed_wing:  # which neither starts nor ends at rest
        to_changes = to_changes[1:-1]
    to_changes = (to_changes @ to_moves).tocsr()
    longest_m = scenario.max_move_m - (1 - WITHIN) * (scenario.max_move_m - aircraft.min_move_m)
    shortest_m = min(least_mps * scenario.slot_s, longest_m)
    change_m = WITHIN * aircraft.max_change_m

    # Each limit is as stiff as the slots over which it spreads a correction.
    spread = max(abs(np.diff(paths, axis=0)).max(), shortest_m) / change_m / 2 + 1
    stiffness = np.r_[np.full(slots - 1, spread**2), np.full(to_changes.shape[0], spread**4)]
    to_both = sparse.vstack([to_moves, to_changes]).tocsr()
    back = (to_both.T @ sparse.diags_array(stiffness)).tocsr()
    is_pinned, given = np.zeros(slots, bool), scenario.model.constraints.ends
    is_pinned[0], is_pinned[-1] = bool(scenario.start_m or given.end_m is None), given.must_land
    weights = np.where(is_pinned, PINNED * spread**4, 1.0)
    normal = back @ to_both + sparse.diags_array(weights)
    bands = [np.pad(normal.diagonal(-band), (0, band)) for band in range(min(3, slots))]
    factor = cholesky_banded(bands, lower=True), True
    lowest_m = np.r_[np.full(slots - 1, shortest_m), np.zeros(to_changes.shape[0])][:, None]
    highest_m = np.r_[np.full(slots - 1, longest_m), np.full(to_changes.shape[0], change_m)][
        :, None
    ]

    pulls = weights[:, None] * np.where(is_pinned[:, None], ends, paths)
    duals = np.zeros((to_both.shape[0], paths.shape[1]), complex)
    for _ in range(STEPS):
        wished = to_both @ paths + duals + 1e-12
        lengths_m = abs(wished)
        allowed = wished * (lengths_m.clip(lowest_m, highest_m) / lengths_m)
        duals = wished - allowed
        paths = cho_solve_banded(factor, pulls + back @ (allowed - duals), check_finite=False)
    return paths
