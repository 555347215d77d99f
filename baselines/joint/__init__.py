"""The joint planner: prices stand in for the schedule, and flight and power improve together."""

from baselines.joint.finish import finished
from baselines.joint.search import best_flights
from baselines.joint.site import site_of
from uav_env import InputError, Plan, Scenario

__all__ = ["plan_joint"]

EFFORTS = {1: (1, 6), 2: (2, 30), 3: (8, 40), 4: (32, 60)}  # islands, generations


def plan_joint(scenario: Scenario, *, seed: int = 0, effort: int = 2, threads: int = 1) -> Plan:
    """A feasible plan, the same for one seed however many `threads` share the work.

    Each step of `effort`, from 1 to 4, takes about four times as long.
    """
    if effort not in EFFORTS:
        raise InputError(f"effort must be 1, 2, 3 or 4, not {effort!r}")
    site = site_of(scenario)
    pool = best_flights(site, seed, *EFFORTS[effort], threads)
    plan = finished(scenario, site, pool.flights, pool.prices[0])
    plan.notes.update(method="joint", seed=seed, effort=effort)
    return plan
