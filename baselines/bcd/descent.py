"""Algorithm 1: block coordinate descent on the schedule, the flight and the powers."""

import warnings
from collections.abc import Callable, Mapping
from typing import TypeAlias

from baselines.bcd.convex import Step, take
from baselines.errors import SolverError
from baselines.scheduling import hindsight
from uav_env import Plan, score

THRESHOLD = 1e-4  # the paper's epsilon
MAX_ITERATIONS = 500

Block: TypeAlias = Callable[[Plan], Step | None]


def descend(plan: Plan, blocks: Mapping[str, Block]) -> Plan:
    """From a `scheduled` plan, solve `blocks` and (17) in turn until they gain under `THRESHOLD`.

    The notes get `history` (the score of the first schedule, and then the best after each
    iteration), `solver_failures` and `converged`. A failed step changes nothing. A run that ends
    on one, or on the iteration limit, warns; if no step was ever solved, it raises `SolverError`.
    """
    best = plan
    history, failures, solved = [score(plan).value], [], 0
    trouble: str | None = f"it reached its limit of {MAX_ITERATIONS} iterations"
    for iteration in range(1, MAX_ITERATIONS + 1):
        if iteration > 1:
            plan = scheduled(plan)
        failure = None
        for name, block in blocks.items():
            try:
                if (step := block(plan)) is not None:
                    plan = take(step, plan)
                    solved += 1
            except SolverError as error:
                failure = f"the {name} step failed in iteration {iteration}: {error}"
                failures.append(failure)
        if score(plan).value > history[-1]:  # rounding can make the last iteration lose a little
            best = plan
        history.append(score(best).value)
        # What the first steps give to the better-off users shows only in the second schedule.
        # Steps are solved only for built-in objectives, whose scores count from 0.
        if not solved or (iteration > 1 and history[-1] <= (1 + THRESHOLD) * history[-2]):
            trouble = failure
            break
    if failures and not solved:
        raise SolverError(failures[0])
    notes = {"history": history, "converged": trouble is None, "solver_failures": failures}
    if trouble is not None:
        notes["warning"] = f"Algorithm 1 did not converge: {trouble}"
        warnings.warn(str(notes["warning"]), RuntimeWarning, stacklevel=2)
    return best.replace(notes=notes)


def scheduled(plan: Plan) -> Plan:
    """The schedule step: the plan with the shares of the LP (17)."""
    plan = hindsight.scheduled(plan)
    return plan.replace(shares=plan.shares * (plan.link_rates() > 0))  # (43): silence serves nobody
