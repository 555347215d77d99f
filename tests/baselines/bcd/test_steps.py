"""The tuned steps solve the problems that the paper prints, transcribed here link by link."""

import itertools

import cvxpy as cp
import numpy as np
import pytest

import baselines
from baselines.bcd.convex import take
from baselines.bcd.power import power_step
from baselines.bcd.trajectory import trajectory_step
from uav_env import Plan, Scenario, pinned, score


def some_plan(n_uavs, spread_m=600, pin=False):
    rng = np.random.default_rng(n_uavs)
    users_m = rng.uniform(-spread_m, spread_m, (4, 2))
    scenario = Scenario(users_m=users_m, n_uavs=n_uavs, period_s=5)
    plan = baselines.solve(pinned(scenario) if pin else scenario, "circle")
    return baselines.reschedule(plan.replace(power_w=rng.uniform(0.02, 0.1, (5, n_uavs))))


def printed_28(plan):
    """In units of 100 m and of the noise, so H = 1, a move is 0.5, and the separation is 1."""
    q0, w = plan.positions_m / 100, np.array(plan.scenario.users_m) / 100
    p, (slots, uavs, users) = plan.power_w * 1e4, plan.shares.shape
    q = [cp.Variable((uavs, 2)) for _ in range(slots)]
    rates, limits = [0] * users, [q[0] == q[-1]]
    for n, m, k in zip(*np.nonzero(plan.shares > 1e-7), strict=True):
        d0 = ((q0[n] - w[k]) ** 2).sum(axis=1)
        total = 1 + (p[n] / (1 + d0)).sum()
        rate, logs = np.log(total), [0.0]
        for j in range(uavs):
            rate -= p[n, j] / (1 + d0[j]) ** 2 / total * (cp.sum_squares(q[n][j] - w[k]) - d0[j])
            if j != m:
                slack = cp.Variable()
                limits.append(slack <= d0[j] + 2 * (q0[n, j] - w[k]) @ (q[n][j] - q0[n, j]))
                logs.append(np.log(p[n, j]) - cp.log(1 + slack))
        rates[k] += plan.shares[n, m, k] * (rate - cp.log_sum_exp(cp.hstack(logs)))
    limits += [cp.norm(after - before, axis=1) <= 0.5 for before, after in itertools.pairwise(q)]
    for n, (m, j) in itertools.product(range(slots), itertools.combinations(range(uavs), 2)):
        gap = q0[n, m] - q0[n, j]
        limits.append(2 * gap @ (q[n][m] - q[n][j]) - gap @ gap >= 1)
    if plan.scenario.start_m is not None:
        limits.append(q[0] == q0[0])
    return optimum(rates, limits, slots)


def printed_34(plan):
    p0, (slots, uavs, users) = plan.power_w / 0.1, plan.shares.shape
    h = 1e7 / (100**2 + ((plan.positions_m[:, :, None] - plan.scenario.users_m) ** 2).sum(axis=-1))
    p, rates = cp.Variable(p0.shape), [0] * users
    for n, m, k in zip(*np.nonzero(plan.shares > 1e-7), strict=True):
        cross = h[n, :, k] * (np.arange(uavs) != m)
        floor = cross @ p0[n] + 1
        upper = cross @ (p[n] - p0[n]) / floor + np.log(floor)
        rates[k] += plan.shares[n, m, k] * (cp.log(h[n, :, k] @ p[n] + 1) - upper)
    return optimum(rates, [p >= 0, p <= 1], slots)


def optimum(nats, limits, slots):
    problem = cp.Problem(cp.Maximize(cp.min(cp.hstack(nats)) / slots / np.log(2)), limits)
    return problem.solve(solver=cp.CLARABEL, max_step_fraction=0.8)


@pytest.mark.parametrize(
    ("block", "printed", "arguments"),
    [
        (trajectory_step, printed_28, (1,)),
        (trajectory_step, printed_28, (2, 600, True)),
        (trajectory_step, printed_28, (3,)),
        (power_step, printed_34, (2,)),
        (power_step, printed_34, (3, 100)),
    ],
)
def test_a_step_has_the_printed_optimum_and_obeys_36_and_37(block, printed, arguments):
    plan = some_plan(*arguments)
    step = block(plan)
    after = take(step, plan)
    bound = step.user_rates.value
    assert bound.min() == pytest.approx(printed(plan), rel=1e-5)
    assert bound.min() > score(plan).min_rate
    assert (bound <= score(after).user_rates + 1e-6).all()


def test_a_user_who_cannot_gain_does_not_hold_the_others_back():
    scenario = Scenario(users_m=[[0, 0], [300, 0]], n_uavs=1, period_s=5, start_m=[[0, 0]])
    shares = np.eye(2)[[0, 1, 1, 1, 0], None] * [0.1, 1]  # the worst is served only at the start
    plan = Plan(scenario, np.zeros((5, 1, 2)), np.full((5, 1), 0.1), shares)
    after = take(trajectory_step(plan), plan)
    assert after.positions_m[:, 0, 0] == pytest.approx([0, 50, 100, 50, 0], abs=2)


def test_a_step_stops_at_the_separation():
    scenario = Scenario(users_m=[[-200, 0], [200, 0]], min_separation_m=900, period_s=4)
    plan = baselines.solve(scenario, "bcd-full-power")
    gaps_m = np.linalg.norm(plan.positions_m[:, 0] - plan.positions_m[:, 1], axis=1)
    assert gaps_m == pytest.approx(900, abs=1e-3)
