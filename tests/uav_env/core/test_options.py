"""The options of `reset`."""

import gymnasium
import numpy as np
import pytest

from uav_env import InputError, Scenario
from uav_env.multi_agent import parallel_env
from uav_env.sb3 import UAVNetworkVecEnv

FLIGHT = "UAVNetworkFlight-v0"
USERS_M = ((-600, 500), (700, 400))
KEYS = {"channel": "urban", "period_s": 30, "n_uavs": 1, "start_m": [[5, 5]]}
STARTS_M = [[[0, 0], [0, 100]], [[7, 7], [300, 0]]]


def played(options, **arguments):
    env = gymnasium.make(FLIGHT, **arguments)
    env.reset(seed=0, options=options)
    return env.unwrapped.scenario


@pytest.mark.parametrize("name", ["users.csv", "site.toml", "dict"])
def test_a_table_a_file_or_a_dict_keeps_the_envs_other_keys(name, tmp_path):
    (tmp_path / "users.csv").write_text("x,y\n-600,500\n700,400\n")
    (tmp_path / "site.toml").write_text('users_m = "users.csv"')
    source = {"users_m": USERS_M} if name == "dict" else tmp_path / name
    assert played({"scenario": source}, n_users=2, **KEYS) == Scenario(users_m=USERS_M, **KEYS)


def test_the_keys_that_are_given_win_and_a_scenario_gives_them_all():
    given = {"users_m": USERS_M, "period_s": 8, "n_uavs": 1}
    assert played({"scenario": given}, n_users=2, **KEYS) == Scenario(**KEYS | given)
    assert played({"scenario": Scenario(**given)}, n_users=2, **KEYS).channel == "los"


def test_keys_without_users_leave_the_users_to_the_env():
    assert played({"scenario": {"altitude_m": 60}}) == played(None, altitude_m=60)


def test_new_users_replace_the_envs_tracks_and_new_tracks_its_users():
    tracks = [[0, 0, 1, 2], [0, 1, 3, 4], [9, 1, 50, 4]]
    assert played({"scenario": {"users_m": USERS_M}}, tracks=tracks).tracks is None
    assert played({"scenario": {"tracks": tracks}}, users_m=USERS_M).users_m == ((1, 2), (3, 4))


def test_a_start_lasts_one_episode_and_changes_no_draw():
    env = gymnasium.make(FLIGHT, user_speed_mps=5)
    made_so = gymnasium.make(FLIGHT, user_speed_mps=5, start_m=STARTS_M[0])
    given = env.reset(seed=0, options={"start_m": np.array(STARTS_M[0])})
    np.testing.assert_equal(given, made_so.reset(seed=0))
    np.testing.assert_equal(env.step(np.ones(6)), made_so.step(np.ones(6)))
    env.reset(seed=0)
    made_so.reset(seed=0, options={"start_m": None})
    assert env.unwrapped.scenario == made_so.unwrapped.scenario == played(None, user_speed_mps=5)


def test_every_adapter_takes_a_start_and_a_batch_takes_one_for_each():
    team, envs = parallel_env(FLIGHT), gymnasium.make_vec(FLIGHT, 2)
    team.reset(options={"start_m": STARTS_M[1], "scenario": Scenario(users_m=np.eye(6, 2))})
    np.testing.assert_equal(team.scenario.start_m, STARTS_M[1])
    for given, expected in ((STARTS_M, STARTS_M), (STARTS_M[0], STARTS_M[:1] * 2)):
        envs.reset(options={"start_m": given})
        np.testing.assert_equal([each.start_m for each in envs.get_attr("scenario")], expected)
        assert len({each.users_m for each in envs.get_attr("scenario")}) == 2
    envs = UAVNetworkVecEnv(FLIGHT, 2)
    envs.set_options([{"start_m": start_m} for start_m in STARTS_M])
    envs.reset()
    np.testing.assert_equal([each.start_m for each in envs.get_attr("scenario")], STARTS_M)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"start_m": [[0, 0]]}, "start_m has 1 points"),
        ({"start_m": [[0, 0], [1]]}, r"start_m\[1\]"),
        ({"start_m": [[0, 0], [0, 50]]}, "closer than min_separation_m"),
        ({"start_m": STARTS_M}, "2 starts were given for 1 envs"),
        ({"start": STARTS_M[0]}, "did you mean 'start_m'"),
        ({"scenario": {"period": 3}}, "did you mean 'period_s'"),
        ({"scenario": 3}, "must be a Scenario, a dict or a path"),
    ],
)
def test_a_bad_option_is_named(options, cause):
    with pytest.raises(InputError, match=cause):
        played(options)
