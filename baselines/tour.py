"""What an engineer tries first: split the users, fly short tours and hover, then schedule."""

import numpy as np

from baselines import scope
from baselines.joint.finish import tour_flight
from baselines.scheduling.hindsight import scheduled
from baselines.scheduling.lp import WHOLE_LP_LINKS, best_shares, rough_prices
from uav_env import InputError, Plan, Scenario
from uav_env.base.arrays import Array
from uav_env.model.objectives.custom import CustomObjective
from uav_env.scenario import with_objective


def plan_tour(
    scenario: Scenario, *, seed: int = 0, objective: str | CustomObjective | None = None
) -> Plan:
    """The shortest, most even tours found, at full power, with the best shares for them."""
    if seed < 0:
        raise InputError(f"seed cannot be negative, got {seed!r}")
    scenario, custom = with_objective(scenario, objective)
    scope.check("tour", scenario, custom)
    plan = tour_flight(scenario, seed)
    plan = plan.replace(objective=custom, notes={"method": "tour", "seed": seed})
    model = scenario.model
    is_plain = model.objective.name == "min-rate" and model.has_plain_links and not custom
    if not is_plain or model.network.shares_interfere:
        return scheduled(plan)
    return plan.replace(shares=_shares(plan.link_rates()))


def _shares(rates: Array) -> Array:
    """A long hover is one slot of more weight, which spares the LP its many ties."""
    if rates.size <= WHOLE_LP_LINKS:  # too small for merging to pay
        return best_shares(rates)
    firsts = np.flatnonzero(np.r_[True, (rates[1:] != rates[:-1]).any(axis=(1, 2))])
    lengths = np.diff(firsts, append=len(rates))
    merged = rates[firsts] / (rates.max() or 1) * lengths[:, None, None]
    return best_shares(merged, rough_prices(merged)).repeat(lengths, axis=0)
