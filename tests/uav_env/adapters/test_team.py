"""A PettingZoo policy meets the same as an agent as it did in its env."""

import zlib

import gymnasium
import numpy as np
import pytest

import uav_bench
from uav_env import InputError, Scenario, fly, pinned, score
from uav_env.multi_agent import Team, parallel_env

SCENARIO = Scenario(
    users_m=[[-640, 520], [-180, 790], [710, 430], [560, -680]],
    n_uavs=3,
    period_s=14,
    channel="urban",
    user_speed_mps=10,
)


def touchy(env_id):
    """A policy that another last bit, anywhere in an observation, sends elsewhere."""
    space = parallel_env(env_id, scenario=SCENARIO).action_space("uav_0")

    def act(observations):
        actions = {}
        for agent, seen in observations.items():
            space.seed(zlib.crc32(seen.tobytes()))
            actions[agent] = space.sample()
        return actions

    return act


def in_its_env(act, seed, **options):
    env = parallel_env(scenario=pinned(SCENARIO), **options)
    observations, _ = env.reset(seed=seed)
    while env.agents:
        observations, *_, infos = env.step(act(observations))
    assert score(env.plan()).min_rate == pytest.approx(infos["uav_0"]["min_rate"], rel=1e-9)
    return score(env.plan()).min_rate


@pytest.mark.slow
def test_a_team_scores_in_compare_exactly_what_its_policy_scores_in_its_env():
    ids = ["UAVNetwork-v0", "UAVNetworkFlight-v0", "UAVNetworkWaypoint-v0"]
    choices = [{}, {"hold": 3}, {"sensing_radius_m": 700}, {"sensing_radius_m": 500, "hold": 4}]
    options = {f"{id_} {each}": {"env_id": id_, **each} for id_ in ids for each in choices}
    teams = {label: Team(touchy(each["env_id"]), **each) for label, each in options.items()}
    rows = uav_bench.compare(SCENARIO, teams, seeds=2, workers=2).rows
    assert len({row["min_rate"] for row in rows}) > 20
    for row in rows:
        own = options[row["agent"]]
        assert row["min_rate"] == in_its_env(touchy(own["env_id"]), row["seed"], **own)


def test_a_held_action_is_that_action_repeated(env_id):
    options = {"scenario": SCENARIO, "sensing_radius_m": 600}
    held, plain = parallel_env(env_id, hold=4, **options), parallel_env(env_id, **options)
    (seen, _), _, act, steps = held.reset(seed=1), plain.reset(seed=1), touchy(env_id), 0
    while held.agents:
        actions, steps = act(seen), steps + 1
        seen, rewards, ended, _, _ = held.step(actions)
        singles = [plain.step(actions) for _ in range(4) if plain.agents]
        assert rewards["uav_1"] == sum(each[1]["uav_1"] for each in singles)
        np.testing.assert_equal((seen, ended), (singles[-1][0], singles[-1][2]))
    assert steps == 4
    with pytest.raises(InputError, match="hold"):
        parallel_env(hold=0)


def test_in_a_loop_of_your_own_it_sees_the_same_to_float32(env_id):
    seen, resets = [], []

    def act(observations):
        seen.append(np.array(list(observations.values())))
        return dict.fromkeys(observations, action)

    action = np.ones_like(parallel_env(env_id, scenario=SCENARIO).action_space("uav_0").sample())
    team = Team(act, env_id, 800, reset=lambda: resets.append(len(seen)))
    fly(team, SCENARIO)
    env = gymnasium.make(env_id, scenario=SCENARIO)
    observation, info = env.reset(seed=0)
    team.reset(env.unwrapped.scenario, 0)
    for _ in range(SCENARIO.n_slots):
        joined = team.act(observation, info)
        assert joined in env.action_space
        observation, *_, info = env.step(joined)
    assert resets == [0, 14]
    np.testing.assert_allclose(seen[14:], seen[:14], atol=1e-5)


def test_the_keywords_of_training_are_held_to():
    act = touchy("UAVNetwork-v0")
    fly(Team(act, n_uavs=3, n_users=4, period_s=14, channel="urban", reward="sparse"), SCENARIO)
    for key, other in {"n_uavs": 2, "n_users": 6, "period_s": 90}.items():
        with pytest.raises(InputError, match=f"made with {key}={other}"):
            fly(Team(act, **{key: other}), SCENARIO)
    assert Team(act, scenario=SCENARIO).trained_on(SCENARIO)
    assert not Team(act).trained_on(SCENARIO)
    for bad in ({"hodl": 2}, {"hold": 0}, {"channel": len}, {"sensing_radius_m": -1}):
        with pytest.raises(InputError, match=next(iter(bad))):
            Team(act, **bad)
