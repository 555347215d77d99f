"""Scheduling slot by slot, on the links seen."""

import numpy as np
import pytest

from baselines.scheduling.lp import best_shares
from baselines.scheduling.online import OnlineScheduled, level_prices
from uav_env import Plan, Scenario, fly, line_of_sight, score


def hovering(scenario, seed):
    shape = (scenario.n_slots, scenario.n_uavs)
    positions_m = np.tile(scenario.start_m, (scenario.n_slots, 1, 1))
    power_w = np.full(shape, scenario.max_power_w)
    return Plan(scenario, positions_m, power_w, np.zeros((*shape, scenario.n_users)))


def test_prices_level_the_users_as_the_lp_does():
    rates, past_data = (
        np.random.default_rng(0).random((40, 1, 4)) * [1, 2, 3, 4],
        np.array([0, 4, 2, 99]),
    )
    prices, shares = level_prices(rates, past_data, np.full(4, 0.25))
    exact = past_data + (best_shares(rates, past_data=past_data) * rates).sum(axis=(0, 1))
    assert (past_data + (shares * rates).sum(axis=(0, 1))).min() == pytest.approx(
        exact.min(), rel=5e-3
    )
    assert prices[3] < 1e-3 < prices[:3].min()


def test_online_shares_follow_the_links_seen():
    def flickering(links):  # the users take turns at having a link
        heard = np.arange(2) == np.asarray(links.slot)[..., None, None] % 2
        return line_of_sight(links) * np.where(heard, 1, 1e-6)

    scenario = Scenario(users_m=[[0, 0]] * 2, n_uavs=1, period_s=20, start_m=[[0, 0]])
    plan = fly(OnlineScheduled(hovering), scenario, channel=flickering)
    assert score(plan).min_rate == pytest.approx(np.log2(1001) / 2, rel=1e-3)


def test_online_shares_are_the_best_when_uavs_compete_for_a_user():
    users_m, start_m = [[0, 0], [300, 0], [0, 320]], [[-60, 0], [0, -90], [70, 70]]
    scenario = Scenario(users_m=users_m, n_uavs=3, period_s=6, max_power_w=1e-6, start_m=start_m)
    plan = fly(OnlineScheduled(hovering), scenario)
    best = plan.replace(shares=best_shares(plan.link_rates()))
    assert score(plan).min_rate == pytest.approx(score(best).min_rate, rel=1e-3)
