"""The joint planner: prices stand in for the schedule, and flight and power improve together."""

from baselines.joint.finish import best_plan
from baselines.joint.search import Effort, best_flights
from baselines.joint.site import circles, site_of
from uav_env import InputError, Plan, Scenario

__all__ = ["plan_joint"]

EFFORTS = {
    1: Effort(islands=1, generations=5, last_steps=400),
    2: Effort(islands=2, generations=16, last_steps=1600),
    3: Effort(islands=6, generations=32, last_steps=4000),
    4: Effort(islands=16, generations=64, last_steps=10_000),
}


def plan_joint(scenario: Scenario, *, seed: int = 0, effort: int = 2, threads: int = 1) -> Plan:
    """A feasible plan, the same for one seed however many `threads` share the work.

    Each step of `effort`, from 1 to 4, takes about four times as long. The plan is a forecast:
    on the expected channel, with users where they start.
    """
    if effort not in EFFORTS:
        raise InputError(f"effort must be 1, 2, 3 or 4, not {effort!r}")
    if threads < 1:
        raise InputError(f"threads must be at least 1, not {threads!r}")
    if seed < 0:
        raise InputError(f"seed cannot be negative, got {seed!r}")
    site = site_of(scenario)
    pool = best_flights(site, seed, EFFORTS[effort], threads, circles(scenario))
    plan = best_plan(scenario, site, pool, seed)
    plan.notes.update(method="joint", seed=seed, effort=effort)
    return plan
