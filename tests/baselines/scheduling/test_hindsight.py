"""Shares for any objective and link, against closed forms, CVXPY and brute force."""

import itertools

import cvxpy as cp
import numpy as np
import pytest

from baselines import reschedule
from baselines.plain import circles
from baselines.scheduling import lp, uplink
from baselines.scheduling.horizon import Allocation, Horizon
from baselines.scheduling.mean_rates import improved
from uav_env import Plan, Scenario, link_rates, score

WEIGHTS = np.array([1, 2, 1, 4, 3.0])
NEEDS = WEIGHTS * 0.6
GOALS = {  # a scenario's keys or an own function, and the same for CVXPY
    "sum": ({"objective": "sum-rate"}, None, cp.sum),
    "fair": ({"objective": "proportional-fair"}, None, cp.geo_mean),
    "data": (
        {"objective": "data", "data_bits": NEEDS * 12e6},
        None,
        lambda rates: cp.sum(cp.minimum(rates, NEEDS)) / NEEDS.sum(),
    ),
    "own minimum": ({}, lambda r, j: (r / WEIGHTS).min(), lambda rates: cp.min(rates / WEIGHTS)),
    "own logarithm": ({}, lambda r, j: WEIGHTS @ np.log(r), lambda rates: WEIGHTS @ cp.log(rates)),
}


def flight(**keys):
    users_m = np.random.default_rng(2).uniform(-400, 400, (5, 2))
    return circles(Scenario(users_m=users_m, period_s=12, **keys))


@pytest.mark.filterwarnings("ignore:geo_mean")
@pytest.mark.parametrize("by_columns", [False, True])
@pytest.mark.parametrize("band", ["shared", "separate"])
@pytest.mark.parametrize("goal", GOALS)
def test_the_shares_are_the_optimum_of_the_convex_problem(goal, band, by_columns, monkeypatch):
    if by_columns:
        monkeypatch.setattr(lp, "FEW_LINKS", 0)
        monkeypatch.setattr(lp, "WHOLE_LP_LINKS", 0)
    keys, own, concave = GOALS[goal]
    plan = flight(band=band, **keys).replace(objective=own)
    links, shares = plan.link_rates(), [cp.Variable((12, 5), nonneg=True) for _ in range(2)]
    rates = sum(cp.sum(cp.multiply(shares[uav], links[:, uav]), axis=0) for uav in range(2)) / 12
    limits = [sum(shares) <= 1, *(cp.sum(each, axis=1) <= 1 for each in shares)]
    best = cp.Problem(cp.Maximize(concave(rates)), limits).solve(cp.CLARABEL)
    assert score(reschedule(plan)).value == pytest.approx(best, rel=3e-5, abs=3e-5)


def test_an_objective_may_want_a_user_to_have_less():
    plan = flight().replace(objective=lambda rates, joules: -((rates - 0.2) ** 2).sum())
    np.testing.assert_allclose(score(reschedule(plan)).user_rates, 0.2, atol=2e-3)


def test_a_silent_flight_is_scheduled_without_complaint():
    for keys, own, _ in list(GOALS.values())[:4]:
        plan = flight(**keys).replace(objective=own, power_w=np.zeros((12, 2)))
        assert score(reschedule(plan)).value == 0


def test_mirrored_powers_give_an_uplink_the_downlinks_sinrs():
    rng = np.random.default_rng(0)
    gains, power = 1e12 * rng.uniform(0.1, 1, (4, 3, 3)), rng.uniform(0.2, 1, (4, 3))
    shares = np.tile(np.eye(3), (4, 1, 1))
    scenario = Scenario(users_m=np.eye(3, 2), n_uavs=3, link="uplink", noise_dbm=30)
    mirrored = uplink.mirrored_powers(gains, power, shares)
    assert mirrored.max(axis=1) == pytest.approx(1)
    expected = shares * link_rates(power[..., None] * gains, 1.0)
    found = shares * scenario.model.network.rates(gains, mirrored, shares)
    np.testing.assert_allclose(found, expected, rtol=1e-3)


@pytest.mark.parametrize("objective", ["min-rate", "sum-rate", "proportional-fair"])
def test_an_uplinks_radios_match_brute_force(objective):
    scenario = Scenario(
        users_m=[[0, 150], [500, 20]], period_s=1, link="uplink", objective=objective
    )
    plan = Plan(scenario, [[[0, 0], [450, 0]]], [[0.1, 0.1]], [np.eye(2) * 0.6])
    horizon, levels = Horizon.of(plan), np.linspace(0, 1, 41)
    best = max(
        horizon.value(Allocation(0.1 * np.array([power]), np.diag(shares)[None]))
        for level, share in itertools.product(levels, levels[20:])
        for power in ((1, level), (level, 1))
        for shares in ((1, share), (share, 1))
    )
    allocation = improved(horizon, Allocation(plan.power_w, plan.shares), tune_power=True)
    found = score(plan.replace(power_w=allocation.power_w, shares=allocation.shares)).value
    assert best * (1 - 1e-4) <= found <= best * 1.01


def test_rescheduling_an_uplink_gains_on_the_downlinks_shares_and_never_loses():
    downlinks = reschedule(flight()).replace(scenario=flight(link="uplink").scenario)
    once = reschedule(downlinks)
    assert score(reschedule(once)).value >= score(once).value > 1.01 * score(downlinks).value
