"""What an engineer tries first: split the users, fly short tours and hover, then schedule."""

from baselines.joint.finish import tour_flight
from baselines.scheduling import best_shares
from uav_env import InputError, Plan, Scenario

__all__ = ["plan_tour"]


def plan_tour(scenario: Scenario, *, seed: int = 0) -> Plan:
    """The shortest, most even tours found, at full power, with the best shares for them."""
    if seed < 0:
        raise InputError(f"seed cannot be negative, got {seed!r}")
    plan = tour_flight(scenario, seed)
    notes = {"method": "tour", "seed": seed}
    return plan.replace(shares=best_shares(plan.link_rates()), notes=notes)
