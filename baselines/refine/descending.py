"""Solving again and again where the refiner has stand-ins, which hold only near a flight."""

import math
from collections.abc import Callable

from baselines.refine.problem import Problem
from baselines.refine.programme import Precision
from baselines.scheduling.hindsight import rank
from uav_env import Plan
from uav_env.base.progress import Progress

SETTLED = 1e-3  # a relative gain that is not worth another solve
SHRINKING = 0.4  # of the radius, after a solve that gained nothing


def descended(
    plan: Plan,
    problem: Problem,
    finished: Callable[[Plan], Plan | None],
    precision: Precision,
    solves: int,
    progress: Progress,
    merit: Callable[[Plan], float] = lambda plan: rank(plan)[1],
) -> Plan:
    """A trust-region ascent from a feasible plan. Without stand-ins, one solve is enough.

    `finished` makes IPOPT's result a feasible plan, if it can.
    """
    radius_m, best = problem.first_radius_m, merit(plan)
    for _ in range(solves if radius_m < math.inf else 1):
        progress.report(f"refining a plan that scores {abs(best):.5g}")
        trial = finished(problem.improved(plan, precision, radius_m))
        gain = -math.inf if trial is None else merit(trial) - best
        if trial is None or gain <= 0:
            radius_m *= SHRINKING
            continue
        plan, best = trial, merit(trial)
        if gain < SETTLED * abs(best):
            break
    return plan
