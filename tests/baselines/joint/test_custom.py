"""`joint` on custom objectives: it trades rate for energy, and loses to no stock plan."""

import numpy as np
import pytest

import baselines
from uav_env import Scenario, fly, pinned, score

SITE = pinned(Scenario(users_m=[[-340, 220], [310, 130], [-90, -240]], period_s=16))


def joint(scenario=SITE, objective=None):
    return baselines.solve(scenario, "joint", effort=1, objective=objective)


def test_least_energy_is_that_of_the_speed_of_least_power():
    spent_j = score(joint(objective=lambda rates, energy_j: 1e5 / energy_j)).energy_j
    assert spent_j == pytest.approx(2 * (15 * 126.0 + 168.5), rel=2e-3)  # the last slot hovers


def test_a_rate_that_must_be_met_takes_no_more_energy_than_a_battery_that_meets_it():
    rival = score(joint(SITE.replace(battery_j=3000)))
    needed = 0.98 * rival.min_rate
    found = score(joint(objective=lambda rates, spent: -spent if min(rates) >= needed else -1e6))
    assert found.min_rate >= needed and found.energy_j <= rival.energy_j


@pytest.mark.parametrize(
    "objective",
    [
        lambda rates, energy_j: rates.sum() - 100,
        pytest.param(
            lambda r, energy_j: np.log(r + 1e-9).sum() - energy_j / 1e4, marks=pytest.mark.slow
        ),
        pytest.param(
            lambda r, energy_j: -abs(energy_j - 5395), marks=pytest.mark.slow
        ),  # a hover's
    ],
)
def test_it_loses_to_no_stock_agent_or_mission(objective):
    names = ("min-rate", "sum-rate", "proportional-fair", "fair-bits-per-joule")
    rivals = [joint(objective=name) for name in names]
    rivals += [fly(baselines.make_agent(name), SITE) for name in ("hover", "kmeans")]
    rivals += [baselines.solve(SITE, name, objective=objective) for name in ("circle", "tour")]
    best = max(score(plan, objective).value for plan in rivals)
    assert score(joint(objective=objective)).value >= best


@pytest.mark.parametrize(("method", "options"), [("circle", {}), ("joint", {"effort": 1})])
def test_an_offset_changes_no_stop(method, options):
    def solved(offset):
        def utility(rates, energy_j):
            return np.sqrt(rates).sum() + offset

        return baselines.solve(SITE.replace(period_s=6), method, objective=utility, **options)

    plans = [solved(offset) for offset in (0, -100, 1e4)]
    assert all(plan.notes.get("converged", True) for plan in plans)
    values = [np.sqrt(score(plan).user_rates).sum() for plan in plans]
    assert values == pytest.approx([values[0]] * 3, rel=1e-4)
