"""What an engineer tries first: split the users, fly short tours and hover, then schedule."""

import numpy as np

from baselines.joint.finish import tour_flight
from baselines.scheduling import best_shares, rough_prices
from uav_env import InputError, Plan, Scenario
from uav_env.arrays import Array

__all__ = ["plan_tour"]

WHOLE_LP_LINKS = 2500  # the whole LP is quick up to here, and the shipped rates rest on its ties


def plan_tour(scenario: Scenario, *, seed: int = 0) -> Plan:
    """The shortest, most even tours found, at full power, with the best shares for them."""
    if seed < 0:
        raise InputError(f"seed cannot be negative, got {seed!r}")
    plan = tour_flight(scenario, seed)
    notes = {"method": "tour", "seed": seed}
    return plan.replace(shares=_shares(plan.link_rates()), notes=notes)


def _shares(rates: Array) -> Array:
    """A long hover is one slot of more weight, which spares the LP its many ties."""
    if rates.size <= WHOLE_LP_LINKS:
        return best_shares(rates)
    firsts = np.flatnonzero(np.r_[True, (rates[1:] != rates[:-1]).any(axis=(1, 2))])
    lengths = np.diff(firsts, append=len(rates))
    merged = rates[firsts] / (rates.max() or 1) * lengths[:, None, None]
    return best_shares(merged, rough_prices(merged)).repeat(lengths, axis=0)
