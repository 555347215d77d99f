"""The joint planner: prices stand in for the schedule, and flight and power improve together."""

from collections.abc import Callable

from baselines import plain
from baselines.hindsight import scheduled
from baselines.joint.finish import best_plan, feasible
from baselines.joint.search import Effort, best_flights
from baselines.joint.site import flight_of, site_of
from baselines.joint.targets import Target, even, target_at
from uav_env import InputError, Plan, Scenario, score
from uav_env.objectives import FAIR, LEVEL, SUM, OwnObjective, with_objective

__all__ = ["plan_joint"]

EFFORTS = {
    1: Effort(islands=1, generations=5, last_steps=400),
    2: Effort(islands=2, generations=16, last_steps=1600),
    3: Effort(islands=6, generations=32, last_steps=4000),
    4: Effort(islands=16, generations=64, last_steps=10_000),
}
REFITS = 3  # of the target that stands in for an objective of one's own, at most


def plan_joint(
    scenario: Scenario,
    *,
    seed: int = 0,
    effort: int = 2,
    threads: int = 1,
    objective: str | OwnObjective | None = None,
) -> Plan:
    """A feasible plan, the same for one seed however many `threads` share the work.

    Each step of `effort`, from 1 to 4, takes about four times as long. The plan is a forecast:
    on the expected channel, with users where they start. `objective`, a name or a function, stands
    in for the scenario's.
    """
    if effort not in EFFORTS:
        raise InputError(f"effort must be 1, 2, 3 or 4, not {effort!r}")
    if threads < 1:
        raise InputError(f"threads must be at least 1, not {threads!r}")
    if seed < 0:
        raise InputError(f"seed cannot be negative, got {seed!r}")
    scenario, own = with_objective(scenario, objective)
    circles = plain.circles(scenario).replace(objective=own)

    def search(target: Target | None, known: Plan) -> Plan:
        site = site_of(scenario, target)
        pool = best_flights(site, seed, EFFORTS[effort], threads, flight_of(known, site))
        return best_plan(circles, site, pool, seed)

    plan = search(None, circles) if own is None else _best_stand_in(search, circles)
    return plan.replace(notes={"method": "joint", "seed": seed, "effort": effort})


def _best_stand_in(search: Callable[[Target, Plan], Plan], circles: Plan) -> Plan:
    """Search for three plain targets, and then for those fitted around the best plan so far."""
    scenario = circles.scenario

    def value(plan: Plan) -> float:
        return score(plan).value

    thrift = target_at(scheduled(feasible(circles, site_of(scenario)))).thrift
    targets = (even(shape, scenario.n_users, thrift) for shape in (LEVEL, FAIR, SUM))
    best = max((search(target, circles) for target in targets), key=value)
    for _ in range(REFITS):
        before, best = value(best), max(best, search(target_at(best), best), key=value)
        if value(best) - before <= 1e-3 * abs(before):
            break
    return best
