"""The PettingZoo env."""

import inspect
import pickle
import runpy
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test
from pettingzoo.utils import parallel_to_aec

from uav_env import InputError, score, unpack
from uav_env.multi_agent import parallel_env

UNCERTAIN = {"channel": "urban", "rician_k_db": 6, "user_speed_mps": 10, "period_s": 10}
SCENARIO = {"users_m": [[300, 400], [900, 100]], "start_m": [[0, 0], [900, 0]], "period_s": 8}


def by_agent(env, action):
    if not action.ndim:  # the Compass id's digits
        return dict(
            zip(env.possible_agents, map(int, f"{np.base_repr(action, 9):0>3}"), strict=True)
        )
    return dict(zip(env.possible_agents, action.reshape(env.max_num_agents, -1), strict=True))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("arguments", [{}, {"sensing_radius_m": 600, "n_uavs": 3, **UNCERTAIN}])
def test_pettingzoos_checkers(env_id, arguments):
    parallel_api_test(parallel_env(env_id, **arguments), num_cycles=100)
    parallel_seed_test(lambda: parallel_env(env_id, **arguments))


def test_it_converts_to_the_turn_based_interface():
    api_test(parallel_to_aec(parallel_env(period_s=5)), num_cycles=12)


def test_it_is_the_single_env_with_the_action_split(env_id, draw_actions):
    env, single = (
        parallel_env(env_id, n_uavs=3, **UNCERTAIN),
        gymnasium.make(env_id, n_uavs=3, **UNCERTAIN),
    )
    env.reset(seed=2)
    np.testing.assert_equal(env.state(), single.reset(seed=2)[0])
    for action in draw_actions(single.action_space, 10):
        env = pickle.loads(pickle.dumps(env))
        observations, *results = env.step(by_agent(env, action))
        state, *expected = single.step(action)
        np.testing.assert_equal(env.state(), state)
        for agent, observation in observations.items():
            np.testing.assert_equal([each[agent] for each in results], expected)
            assert observation in env.observation_space(agent)
        # The second agent sees all that the state has, from its own place and with itself first.
        whole, own = unpack(state, 3, 6), unpack(observations["uav_1"][:-9], 3, 6)
        for name, part in whole._asdict().items():
            part = part[[1, 2, 0]] if name in ("uavs", "homes", "qualities") else part
            part = part - whole.uavs[1] if name in ("uavs", "homes", "users") else part
            np.testing.assert_allclose(getattr(own, name), part, atol=1e-6)
        assert observations["uav_1"][-9:].all()
    assert env.agents == []
    assert env.scenario == single.unwrapped.scenario
    assert score(env.plan()).min_rate == pytest.approx(expected[-1]["min_rate"])


def test_an_agent_sees_what_is_within_its_radius():
    observations, _ = parallel_env(sensing_radius_m=500, **SCENARIO).reset()
    assert observations["uav_0"][-4:].tolist() == [1, 0, 1, 0]
    assert observations["uav_1"][-4:].tolist() == [1, 0, 0, 1]
    seen = unpack(observations["uav_1"][:-4], 2, 2)
    np.testing.assert_allclose(seen.users, [[0, 0], [0, 0.1]])
    np.testing.assert_allclose(seen.qualities, [[0, 2**-0.25], [0, 0]], rtol=1e-6)


def test_nothing_beyond_the_radius_reaches_an_observation(env_id):
    # The far UAV is silent and the near one's user is chosen, so only a leak can tell sites apart.
    if "Compass" in env_id:
        pytest.skip("its UAVs are never silent, so the rates tell of those beyond")
    near, far = {
        "UAVNetwork-v0": ([0.3, 0.2, 1, 0, 0], [1, 0, -1, -1, -1]),
        "UAVNetworkFlight-v0": ([0.3, 0.2, -1], [1, 0, -1]),
        "UAVNetworkWaypoint-v0": ([1, 0, 3], [1, 1, 0]),  # it asks to head for the unseen user
    }[env_id]

    def observed(far_m, sensing_radius_m=600):
        walk = [[0, 1, *far_m], [8, 1, *np.multiply(far_m, 1.1)]]
        tracks = [[0, 0, 123.4, 56.7], [8, 0, 99, 0], *walk]
        start_m = [[0.1, 0.2], np.multiply(far_m, 1.2).tolist()]
        env = parallel_env(env_id, sensing_radius_m, tracks=tracks, start_m=start_m, period_s=8)
        steps = [env.reset(seed=0)] + [env.step({"uav_0": near, "uav_1": far}) for _ in range(8)]
        return [step[0]["uav_0"].tobytes() for step in steps]

    assert observed([900, 100]) == observed([-3e4, -7e3])
    assert not set(observed([900, 100], 2000)) & set(observed([-900, 100], 2000))


def test_a_sensed_uav_does_not_give_away_its_home():
    env = parallel_env("UAVNetworkFlight-v0", 700, **SCENARIO | {"period_s": 30})
    env.reset()
    for _ in range(5):
        observations = env.step({"uav_0": [0, 0, 1], "uav_1": [-1, 0, 1]})[0]
    seen = unpack(observations["uav_0"][:-4], 2, 2)
    np.testing.assert_allclose(seen.uavs, [[0, 0], [0.65, 0]])
    assert not seen.homes.any()


def test_a_sensed_user_can_be_headed_for():
    env = parallel_env("UAVNetworkWaypoint-v0", 500, **SCENARIO)
    env.reset()
    for _ in range(8):
        env.step({"uav_0": [0, 2, 3], "uav_1": [0, 2, 3]})
    np.testing.assert_allclose(env.plan().positions_m[1], [[30, 40], [900, 0]])


def test_bad_actions_are_named_and_change_nothing():
    env, good = parallel_env("UAVNetworkFlight-v0", **SCENARIO), [0, 0, 1]
    for too_early in (env.state, lambda: env.step({})):
        with pytest.raises(ResetNeeded):
            too_early()
    env.reset()
    for actions, message in [
        ({"uav_0": good}, "uav_1 has no action"),
        ({"uav_0": good, "uav1": good}, "did you mean 'uav_1'"),
        ({"uav_0": [0, 0], "uav_1": [0, 0, 0, 0]}, r"uav_0's action must have shape \(3,\)"),
        ({"uav_0": good, "uav_1": [0, 0, np.nan]}, "NaN"),
        ({"uav_0": good, "uav_1": "up"}, "uav_1"),
        ([good, good], "a dict"),
    ]:
        with pytest.raises(InputError, match=message):
            env.step(actions)
    assert env.step({"uav_0": good, "uav_1": good})[0]["uav_0"][0] == 7 / 8


@pytest.mark.parametrize("radius_m", [-1, np.nan, "far"])
def test_a_bad_radius_is_named(radius_m):
    with pytest.raises(InputError, match="sensing_radius_m"):
        parallel_env(sensing_radius_m=radius_m)


def test_without_pettingzoo_the_error_gives_the_line_that_installs_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pettingzoo", None)
    with pytest.raises(ImportError, match=r"pip install .*uav-env\[multi-agent\]"):
        runpy.run_path(inspect.getfile(parallel_env))


def test_it_renders_what_the_single_env_does():
    envs = [
        parallel_env(render_mode="rgb_array"),
        gymnasium.make("UAVNetwork-v0", render_mode="rgb_array"),
    ]
    for env in envs:
        env.reset(seed=0)
    np.testing.assert_equal(envs[0].render(), envs[1].render())
