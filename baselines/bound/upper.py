"""The upper bound, on an objective of the users' mean rates."""

import math

import numpy as np

from baselines.bound.reach import best_outflows, least_power_w, tolerance_factor
from baselines.bound.rings import snr_at
from uav_env import Scenario
from uav_env.base.arrays import Array
from uav_env.model.objectives.kinds import DATA, LEVEL


def most_score(scenario: Scenario, seconds: float | None, effort: float) -> float:
    """The links' bound, with what the users compute themselves, and no more than there is."""
    traffic, objective = scenario.model.traffic, scenario.model.objective
    own_rate = traffic.computing.user_rate * tolerance_factor(scenario)
    if objective.shape == DATA:
        needs = traffic.needed_rates
        sent = _most_link_rate(scenario, (needs - own_rate).clip(0), seconds, effort)
        return min(1.0, float((sent + needs.clip(max=own_rate).sum()) / needs.sum()))
    sent = _most_link_rate(scenario, np.full(scenario.n_users, np.inf), seconds, effort)
    # No mean of the users' rates is above the arithmetic one.
    each = own_rate + (sent if objective.shape == LEVEL else sent / scenario.n_users)
    least_j = scenario.n_uavs * scenario.period_s * least_power_w(scenario)
    bound = float(objective(np.full(scenario.n_users, each), least_j))
    if traffic.arrivals.has_arrivals and not traffic.arrivals.is_poisson:
        all_rates = traffic.expected_bits / scenario.bits_per_rate * tolerance_factor(scenario)
        bound = min(bound, float(objective(all_rates, least_j)))
    return bound


def _most_link_rate(
    scenario: Scenario, needed_rates: Array, seconds: float | None, effort: float
) -> float:
    """Of what passes through the UAVs: the lowest user's rate, or the sum of the needed rates."""
    best_rate = math.log1p(snr_at(scenario, np.zeros(()))) / math.log(2)
    sharers = scenario.n_users if scenario.model.objective.shape == LEVEL else 1
    needs = np.minimum(1.0, needed_rates / best_rate)
    bound = min(scenario.n_uavs, needs.sum()) / sharers
    if bound and seconds != 0 and not scenario.model.network.mobility.is_used:
        from baselines.bound.relaxation import tightened  # late, as it loads Numba and a solver

        bound = tightened(bound, scenario, needs, seconds, effort)
    if (outflows := best_outflows(scenario, scenario.n_slots)) is not None:
        bound = min(bound, outflows.mean(axis=0).sum() / best_rate / sharers)
    return float(bound * best_rate * tolerance_factor(scenario))
