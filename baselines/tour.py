"""What an engineer tries first: split the users, fly short tours and hover, then schedule."""

import numpy as np

from baselines.joint.finish import finished
from baselines.joint.site import site_of
from baselines.joint.tours import draw_tours
from uav_env import Plan, Scenario

__all__ = ["plan_tour"]

DRAWS = 32


def plan_tour(scenario: Scenario, *, seed: int = 0) -> Plan:
    """The shortest, most even tours found, at full power, with the best shares for them."""
    site = site_of(scenario)
    flights, costs = draw_tours(site, np.random.default_rng(seed), DRAWS, variety=0)
    plan = finished(scenario, site, flights[np.argsort(costs, kind="stable")])
    plan.notes.update(method="tour", seed=seed)
    return plan
