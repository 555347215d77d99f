"""Algorithm 1: block coordinate descent on the schedule, the flight and the powers."""

import warnings
from collections.abc import Callable, Mapping
from typing import TypeAlias

from baselines.bcd.convex import Step, take
from baselines.errors import SolverError
from baselines.scheduling import best_shares
from uav_env import Plan, score

THRESHOLD = 1e-4  # the paper's epsilon
MAX_ITERATIONS = 500

Block: TypeAlias = Callable[[Plan], Step | None]


def descend(plan: Plan, blocks: Mapping[str, Block]) -> Plan:
    """Solve (17) and then each of `blocks`, until an iteration gains under `THRESHOLD`.

    The notes get `history` (the rate of the first schedule, and then after each iteration),
    `solver_failures` and `converged`. A failed step changes nothing. If the run ends on one, or on
    the iteration limit, it warns; if no step was ever solved, it raises `SolverError`.
    """
    plan = _scheduled(plan)
    history, failures, solved = [score(plan).min_rate], [], 0
    trouble: str | None = f"it reached its limit of {MAX_ITERATIONS} iterations"
    for iteration in range(1, MAX_ITERATIONS + 1):
        if iteration > 1:
            plan = _scheduled(plan)
        failure = None
        for name, block in blocks.items():
            try:
                if history[0] > 0 and (step := block(plan)) is not None:
                    plan = take(step, plan)
                    solved += 1
            except SolverError as error:
                failure = f"the {name} step failed in iteration {iteration}: {error}"
                failures.append(failure)
        history.append(score(plan).min_rate)
        if history[-1] - history[-2] <= THRESHOLD * history[-2]:
            trouble = failure
            break
    if failures and not solved:
        raise SolverError(failures[0])
    notes = {"history": history, "converged": trouble is None, "solver_failures": failures}
    if trouble is not None:
        notes["warning"] = f"Algorithm 1 did not converge: {trouble}"
        warnings.warn(str(notes["warning"]), RuntimeWarning, stacklevel=2)
    return plan.replace(notes=notes)


def _scheduled(plan: Plan) -> Plan:
    """Solve (17), keeping the old shares if the LP's tolerance would lose to them."""
    rates = plan.link_rates()
    candidate = plan.replace(shares=best_shares(rates) * (rates > 0))  # (43): silence serves nobody
    return max(candidate, plan, key=lambda each: score(each).min_rate)
