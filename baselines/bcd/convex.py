"""What the trajectory and power steps share: the scheduled links, and a checked solve."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import cvxpy as cp
import numpy as np
from scipy import sparse

from baselines.errors import SolverError
from uav_env import Plan, Scenario, Score, score
from uav_env.base.arrays import Array
from uav_env.model.objectives.kinds import DATA, FAIR, SUM

LEAST_SHARE = 1e-7  # below this a share is the LP's rounding
ROUNDING = 1e-5  # bit/s/Hz that an exact step may seem to lose
TIE_BREAK = 1e-4  # the weight of the mean rate beside the objective

# One thread and one factorisation, so that a plan does not depend on the number of cores.
SETTINGS = {"solver": cp.CLARABEL, "direct_solve_method": "qdldl", "warm_start": False}
# The first attempt takes half the time. If it stalls on the exponential cones, shorter steps help.
ATTEMPTS = (
    {"iterative_refinement_enable": False, "tol_gap_abs": 1e-7, "tol_gap_rel": 1e-7},
    {"max_step_fraction": 0.8},
    {"max_step_fraction": 0.5},
)


@dataclass(frozen=True)
class Served:
    """The links that have a share. No other link appears in (28) or (34)."""

    slot: Array  # (links,)
    serving: Array  # (links, uavs): True for the serving UAV
    offsets: Array  # (links, uavs, 2): from the link's user to every UAV, in altitudes
    heard: Array  # (links, uavs): True for the UAVs on the link's band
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
        serving = uav[:, None] == np.arange(scenario.n_uavs)
        heard = serving | scenario.model.network.is_band_shared
        return cls(slot, serving, offsets_m / scenario.altitude_m, heard, average)


class Step(NamedTuple):
    """A convex problem: bounds on the users' rates, and the plan that a solution stands for."""

    user_rates: cp.Expression
    constraints: list[cp.Constraint]
    solution: Callable[[], Plan]


def rows_of(entries: Array, columns: Array, width: int) -> sparse.csr_array:
    """The matrix whose row i has `entries[i]` at `columns[i]`. A negative column is left out."""
    kept = columns >= 0
    positions = np.nonzero(kept)[0], columns[kept]
    return sparse.csr_array((entries[kept], positions), shape=(len(entries), width))


def take(step: Step, plan: Plan) -> Plan:
    """Raise the objective of a step about `plan`, and check the result by the true objective.

    The optimum is seldom unique, as it leaves all but the worst users free. A solver that happens
    to leave those where they are strands the descent, so ties go to the higher mean rate.
    The bounds are tight at `plan`, so a solution that is infeasible or worse is a failure.
    """
    rates = cp.Variable(plan.scenario.n_users)
    objective, limits = _objective(plan.scenario, rates)
    problem = cp.Problem(
        cp.Maximize(objective + TIE_BREAK / rates.size * cp.sum(rates)),
        [*limits, step.user_rates >= rates, *step.constraints],
    )
    cause = ""
    for attempt in ATTEMPTS:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)  # "may be inaccurate": we rescore it
                problem.solve(**SETTINGS, **attempt)
        except cp.SolverError:
            cause = "Clarabel stalled"
            continue
        if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            cause = f"Clarabel ended as {problem.status}"
        elif not (result := score(candidate := step.solution())).feasible:
            cause = "Clarabel's solution is infeasible"
        elif _merit(result) < _merit(score(plan)) - ROUNDING:
            cause = "Clarabel's solution is worse"
        else:
            return candidate
    raise SolverError(cause)


def _objective(scenario: Scenario, rates: cp.Variable) -> tuple[cp.Expression, list[cp.Constraint]]:
    """A concave objective, in the units of the score."""
    shape, needs = scenario.model.objective.shape, scenario.model.traffic.needed_rates
    if shape == SUM:
        return cp.sum(rates), []
    if shape == DATA:
        return cp.sum(cp.minimum(rates, needs)) / needs.sum(), []
    mean = cp.Variable()
    if shape == FAIR:  # its cones hold for any number of users
        return mean, [cp.sum(cp.rel_entr(mean * np.ones(rates.size), rates)) <= 0]
    return mean, [rates >= mean]


def _merit(result: Score) -> float:
    return result.value + TIE_BREAK * float(result.user_rates.mean())
