"""The two agents that decide as they fly."""

import numpy as np
import pytest

from baselines import make_agent
from baselines.replan import Replanner
from uav_env import InputError, Scenario, fly, score


def scenario_of(seed, **keys):
    users_m = np.random.default_rng([1, seed]).uniform(-700, 700, (5, 2))
    return Scenario(users_m=users_m, **{"period_s": 45} | keys)


def flown_rate(name, scenario, seed=0):
    plan = fly(make_agent(name), scenario, seed)
    assert score(plan).feasible
    assert not any(plan.notes["interventions"].values())
    return score(plan).min_rate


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
