"""The two agents that decide as they fly."""

import numpy as np
import pytest

from baselines import make_agent
from baselines.replan import Replanner
from baselines.scheduling.lp import best_shares
from baselines.scheduling.online import OnlineScheduled, level
from uav_env import InputError, Plan, Scenario, fly, line_of_sight, score


def scenario_of(seed, **keys):
    users_m = np.random.default_rng([1, seed]).uniform(-700, 700, (5, 2))
    return Scenario(users_m=users_m, **{"period_s": 45} | keys)


def flown_rate(name, scenario, seed=0):
    plan = fly(make_agent(name), scenario, seed)
    assert score(plan).feasible
    assert not any(plan.notes["interventions"].values())
    return score(plan).min_rate


def hovering(scenario, seed):
    shape = (scenario.n_slots, scenario.n_uavs)
    positions_m = np.tile(scenario.start_m, (scenario.n_slots, 1, 1))
    power_w = np.full(shape, scenario.max_power_w)
    return Plan(scenario, positions_m, power_w, np.zeros((*shape, scenario.n_users)))


def test_prices_level_the_users_as_the_lp_does():
    rates, had = np.random.default_rng(0).random((40, 1, 4)) * [1, 2, 3, 4], np.array([0, 4, 2, 99])
    prices, shares = level(rates, had, np.full(4, 0.25))
    exact = had + (best_shares(rates, had=had) * rates).sum(axis=(0, 1))
    assert (had + (shares * rates).sum(axis=(0, 1))).min() == pytest.approx(exact.min(), rel=5e-3)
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


def test_online_keeps_the_flight():
    scenario = scenario_of(0, channel="urban", user_speed_mps=10, period_s=20)
    blind, online = (fly(make_agent(name), scenario) for name in ("joint", "joint+online"))
    assert np.array_equal(blind.positions_m, online.positions_m)
    assert np.array_equal(blind.power_w, online.power_w)


@pytest.mark.parametrize("name", ["replan", "joint+online"])
def test_with_nothing_random_they_keep_the_rate_of_joint(name):
    scenario = scenario_of(1)
    assert flown_rate(name, scenario) > 0.99 * flown_rate("joint", scenario)


def test_with_walking_users_each_thing_known_adds_rate():
    blind, online, replan = (
        np.mean([flown_rate(name, scenario_of(seed, user_speed_mps=10), seed) for seed in range(3)])
        for name in ("joint", "joint+online", "replan")
    )
    assert replan > 1.1 * online > 1.2 * blind


def test_it_follows_a_recorded_track_without_being_told_its_future():
    def flight_m(last_m):
        tracks = [[0, 0, 0, 0], [20, 0, 300, 0], [40, 0, *last_m]]
        scenario = Scenario(tracks=tracks, n_uavs=1, period_s=60, start_m=[[0, 0]])
        return fly(Replanner(), scenario).positions_m[:, 0]

    north_m, south_m = flight_m([300, 300]), flight_m([300, -300])
    assert np.array_equal(north_m[:22], south_m[:22])
    np.testing.assert_allclose([north_m[36], south_m[36]], [[300, 240], [300, -240]], atol=15)


def test_an_agent_used_twice_flies_the_same():
    agent, scenario = Replanner(every=5), scenario_of(2, period_s=15, user_speed_mps=5)
    first, _, again = (fly(agent, scenario, seed) for seed in (1, 2, 1))
    assert np.array_equal(first.positions_m, again.positions_m)
    assert np.array_equal(first.shares, again.shares)


@pytest.mark.parametrize(
    "keys",
    [
        {"period_s": 1},
        {"period_s": 3},
        {"max_speed_mps": 0},
        {"n_uavs": 7},
        {"users_m": [[5e5, 4e6]] * 3},
        {"channel": "high-rise", "rician_k_db": 0, "mobility": "random-waypoint"},
    ],
    ids=str,
)
def test_awkward_problems_are_flown_within_the_limits(keys):
    assert flown_rate("replan", scenario_of(3, period_s=12, user_speed_mps=10).replace(**keys)) > 0


def test_a_bad_interval_is_refused():
    with pytest.raises(InputError, match="every"):
        Replanner(every=0)
