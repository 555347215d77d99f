"""What the trajectory and power steps share: the scheduled links, and a checked solve."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import cvxpy as cp
import numpy as np
from scipy import sparse

from baselines.errors import SolverError
from uav_env import Plan, score
from uav_env.arrays import Array

LEAST_SHARE = 1e-7  # below this a share is the LP's rounding
STEP_FRACTIONS = (0.99, 0.8, 0.5)  # Clarabel can stall on exponential cones; shorter steps mend it
ROUNDING = 1e-5  # bit/s/Hz that an exact step may seem to lose


@dataclass(frozen=True)
class Served:
    """The links that have a share. No other link appears in (28) or (34)."""

    slot: Array  # (links,)
    own: Array  # (links, uavs): True for the serving UAV
    offsets: Array  # (links, uavs, 2): from the link's user to every UAV, in altitudes
    average: sparse.csr_array  # (users, links): from the links' nats to the users' bit/s/Hz

    @classmethod
    def of(cls, plan: Plan) -> Self:
        scenario = plan.scenario
        slot, uav, user = np.nonzero(plan.shares > LEAST_SHARE)
        offsets_m = plan.positions_m[slot] - np.array(scenario.users_m)[user, None]
        weights = plan.shares[slot, uav, user] / (scenario.n_slots * np.log(2))
        average = sparse.csr_array(
            (weights, (user, np.arange(len(user)))), shape=(scenario.n_users, len(user))
        )
        own = uav[:, None] == np.arange(scenario.n_uavs)
        return cls(slot, own, offsets_m / scenario.altitude_m, average)


class Step(NamedTuple):
    """A convex problem whose value is a max-min rate, and the plan that its solution stands for."""

    problem: cp.Problem
    solution: Callable[[], Plan]


def rows_of(entries: Array, columns: Array, width: int) -> sparse.csr_array:
    """The matrix whose row i has `entries[i]` at `columns[i]`. A negative column is left out."""
    kept = columns >= 0
    places = np.nonzero(kept)[0], columns[kept]
    return sparse.csr_array((entries[kept], places), shape=(len(entries), width))


def take(step: Step, plan: Plan) -> Plan:
    """Solve a step about `plan`, and return the better of the two by the true objective.

    The bounds are tight at `plan`, so a solution that is infeasible or clearly worse is a failure.
    """
    rate, cause = score(plan).min_rate, ""
    for fraction in STEP_FRACTIONS:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)  # "may be inaccurate": we rescore it
                step.problem.solve(solver=cp.CLARABEL, max_step_fraction=fraction)
        except cp.SolverError:
            cause = "Clarabel stalled"
            continue
        if step.problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            cause = f"Clarabel ended as {step.problem.status}"
            continue
        result = score(candidate := step.solution())
        if result.feasible and result.min_rate >= rate - ROUNDING:
            return candidate if result.min_rate > rate else plan
        cause = f"Clarabel's solution is {'worse' if result.feasible else 'infeasible'}"
    raise SolverError(cause)
