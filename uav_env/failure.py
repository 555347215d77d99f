"""The score of a flight that breaks a limit or crashes. No feasible flight scores less."""

import contextlib
import math
from collections.abc import Callable

import numpy as np

from uav_env.arrays import Array
from uav_env.energy import slot_energy_j
from uav_env.scenario import Scenario

FAINTEST_RATE = 1e-12  # bit/s/Hz, for an objective that has no value at 0, such as a logarithm
UNEVEN_TRIALS = 16


def failure_score(scenario: Scenario, objective: Callable[[Array, float], float]) -> float:
    """Twice the lowest value of a custom objective at extreme outcomes, or 0 if none is negative.

    The extremes pair the least and the most energy with no rate, the best rate and uneven rates.
    So they include the worst outcome of any objective that is monotone in rate and in energy.
    """
    lowest = 0.0
    energies_j = least_fleet_energy_j(scenario), scenario.hover_j, most_fleet_energy_j(scenario)
    for energy_j in energies_j:
        for rates in _extreme_rates(scenario):  # made anew, as an objective may write to them
            # An objective need not be defined at an outcome that no flight has.
            with contextlib.suppress(Exception), np.errstate(all="ignore"):
                value = np.asarray(objective(rates, energy_j), float).item()
                if math.isfinite(value):
                    lowest = min(lowest, value)
    return 2 * lowest


def least_fleet_energy_j(scenario: Scenario) -> float:
    """What the fleet spends at the speed of least power, in silence. No flight spends less."""
    slot_j = slot_energy_j(scenario.cruise_mps, 0.0, 0.0, scenario.slot_s)
    return float(scenario.n_uavs * scenario.n_slots * slot_j)


def most_fleet_energy_j(scenario: Scenario) -> float:
    """What the fleet spends at its dearest speed and full power, climbing in every slot."""
    rise_m = 0.0 if scenario.altitude_range_m is None else scenario.max_climb_mps * scenario.slot_s
    speeds_mps = np.array([0.0, scenario.max_speed_mps])
    slot_j = slot_energy_j(speeds_mps, rise_m, scenario.max_power_w, scenario.slot_s).max()
    return float(scenario.n_uavs * scenario.n_slots * slot_j)


def _extreme_rates(scenario: Scenario) -> Array:
    """Rows of the users' mean rates. The best is twice a lone link's, to leave room for fading."""
    n_users = scenario.n_users
    best = 2 * scenario.rate_bound * n_users / min(scenario.n_uavs, n_users)
    even = np.outer([0, FAINTEST_RATE, scenario.rate_bound, best], np.ones(n_users))
    is_served = np.random.default_rng(0).random((UNEVEN_TRIALS, n_users)) < 0.5
    return np.vstack([even, np.where(is_served, best, FAINTEST_RATE)])
