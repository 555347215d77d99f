"""A solver failure is reported, and never passed off as convergence."""

import itertools

import cvxpy as cp
import numpy as np
import pytest

import baselines
from baselines.bcd import descent
from baselines.bcd.convex import Step, take
from uav_env import Scenario, score

SCENARIO = Scenario(users_m=[[-500, 0], [400, 300], [100, -600]], period_s=8)


@pytest.fixture
def stall(monkeypatch):
    """`stall(when)` makes each CVXPY solve fail if `when(its number, from 1)` is true."""

    def install(when):
        solve, calls = cp.Problem.solve, itertools.count(1)

        def flaky(problem, **settings):
            if when(next(calls)):
                raise cp.SolverError("stalled")
            return solve(problem, **settings)

        monkeypatch.setattr(cp.Problem, "solve", flaky)

    return install


def test_it_stops_at_the_first_gain_under_the_threshold():
    plan = baselines.solve(SCENARIO, "bcd-full-power")
    history = np.array(plan.notes["history"])
    gains = np.diff(history) / history[:-1]
    assert gains[:-1].min() > 1e-4 >= gains[-1] >= 0
    assert history[0] == score(baselines.solve(SCENARIO, "circle")).min_rate
    assert plan.notes["converged"] and not plan.notes["solver_failures"]


def test_a_solver_that_never_works_raises(stall):
    stall(lambda call: True)
    with pytest.raises(baselines.SolverError, match="trajectory step failed in iteration 1"):
        baselines.solve(SCENARIO)


def test_a_run_that_ends_on_a_failure_says_so_and_keeps_its_best_plan(stall):
    stall(lambda call: call > 2)
    with pytest.warns(RuntimeWarning, match="did not converge: the power step failed"):
        plan = baselines.solve(SCENARIO)
    assert plan.notes["converged"] is False and plan.notes["solver_failures"]
    assert score(plan).min_rate == plan.notes["history"][-1] > plan.notes["history"][0]


def test_a_stall_is_retried(stall):
    stall(lambda call: call <= 2)
    assert not baselines.solve(SCENARIO, "circle-power").notes["solver_failures"]


def test_a_failure_that_later_steps_outgrow_is_only_recorded(stall):
    stall(lambda call: call <= 3)
    notes = baselines.solve(SCENARIO).notes
    assert notes["converged"]
    assert notes["solver_failures"] == [
        "the trajectory step failed in iteration 1: Clarabel stalled"
    ]


def test_the_iteration_limit_is_not_convergence(monkeypatch):
    monkeypatch.setattr(descent, "MAX_ITERATIONS", 1)
    with pytest.warns(RuntimeWarning, match="limit of 1 iterations"):
        assert baselines.solve(SCENARIO).notes["converged"] is False


def test_a_wrong_answer_is_a_failure():
    plan, rates = baselines.solve(SCENARIO, "circle"), cp.Variable(3)
    easy, impossible = [rates <= 1], [rates <= 1, rates >= 2]
    for step, cause in [
        (Step(rates, easy, lambda: plan.replace(shares=plan.shares / 2)), "solution is worse"),
        (
            Step(rates, easy, lambda: plan.replace(power_w=plan.power_w * 2)),
            "solution is infeasible",
        ),
        (Step(rates, impossible, lambda: plan), "ended as infeasible"),
    ]:
        with pytest.raises(baselines.SolverError, match=cause):
            take(step, plan)
