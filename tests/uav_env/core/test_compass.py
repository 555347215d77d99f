"""The Compass id. The tests that run over every id take it too, among the slow ones."""

import gymnasium
import numpy as np
import pytest
from gymnasium.spaces import Discrete, MultiDiscrete

from uav_env import InputError, Scenario, fly
from uav_env.multi_agent import Team, parallel_env
from uav_env.team_batch import TeamVecEnv

COMPASS = "UAVNetworkCompass-v0"
SLANT_M = 50 / 2**0.5


def line(n_uavs, **keys):
    start_m = [[500 * uav, 0] for uav in range(n_uavs)]
    keys = {"period_s": 2, "end_m": "anywhere"} | keys
    return Scenario(users_m=[[0, 0], [900, 50]], n_uavs=n_uavs, start_m=start_m, **keys)


def flown(scenario, action, **arguments):
    env = gymnasium.make(COMPASS, scenario=scenario, **arguments).unwrapped
    env.reset(seed=0)
    for _ in range(scenario.n_slots):
        env.step(action)
    return env.plan()


def first_moves_m(plan):
    return plan.positions_m[1] - plan.positions_m[0]


def test_the_choices_go_from_east_round_by_north_at_top_speed_and_full_power():
    plan = flown(line(9), np.arange(9), per_uav=True)
    expected = [0, *(50 * np.exp(1j * np.radians(range(0, 360, 45))))]
    assert first_moves_m(plan) @ [1, 1j] == pytest.approx(expected)
    assert plan.power_w == pytest.approx(0.1)
    assert not any(plan.notes["interventions"].values())


def test_a_batch_has_one_number_for_each_team():
    assert gymnasium.make_vec(COMPASS, 2, n_uavs=2).action_space == MultiDiscrete([81, 81])


def test_the_first_uav_has_the_leading_digit():
    assert gymnasium.make(COMPASS, n_uavs=3).action_space == Discrete(729)
    plan = flown(line(3), 3 * 81 + 0 * 9 + 6)
    assert first_moves_m(plan) == pytest.approx(np.array([[0, 50], [0, 0], [-SLANT_M, -SLANT_M]]))


def test_an_altitude_range_adds_up_and_down():
    plan = flown(line(3, altitude_range_m=[50, 300]), 9 * 121 + 10 * 11 + 1)
    assert plan.altitudes_m[1] == pytest.approx([110, 90, 100])
    assert first_moves_m(plan) == pytest.approx(np.array([[0, 0], [0, 0], [50, 0]]))


def test_it_is_scheduled_as_the_flight_id_is(play):
    envs = gymnasium.make(COMPASS), gymnasium.make("UAVNetworkFlight-v0")
    assert np.array_equal(*(env.reset(seed=3)[0] for env in envs))
    actions = [1 * 9 + 7] * 90, [[1, 0, 1, 0, -1, 1]] * 90
    np.testing.assert_equal(*map(play, envs, actions))


@pytest.mark.parametrize("action", [-1, 81, 0.5, np.nan, [1, 1]])
def test_any_other_action_is_refused(action):
    with pytest.raises(InputError, match="action"):
        flown(line(2), action)


@pytest.mark.parametrize(("most", "keys"), [(5, {}), (4, {"altitude_range_m": [50, 300]})])
def test_too_large_a_fleet_is_told_what_to_take(most, keys):
    gymnasium.make(COMPASS, n_uavs=most, **keys)
    with pytest.raises(InputError, match=rf"{COMPASS} .* 100,000 \({most} UAVs\).*parallel_env"):
        gymnasium.make(COMPASS, n_uavs=most + 1, **keys)


@pytest.mark.parametrize("n_uavs", [1, 3, 25])
def test_agents_choose_for_themselves_at_any_size(n_uavs):
    scenario, choices = line(n_uavs), (np.arange(n_uavs) + 2) % 9
    env = parallel_env(COMPASS, scenario=scenario)
    assert env.action_space("uav_0") == Discrete(9)
    actions = dict(zip(env.possible_agents, choices.tolist(), strict=True))
    env.reset()
    while env.agents:
        env.step(actions)
    for plan in (env.plan(), fly(Team(lambda _: actions, COMPASS), scenario)):
        assert np.array_equal(plan.positions_m, flown(scenario, choices, per_uav=True).positions_m)
    with pytest.raises(InputError, match=r"Discrete\(9\)"):
        fly(Team(lambda _: actions | {"uav_0": 9}, COMPASS), scenario)


@pytest.mark.parametrize(("name", "radius_m"), [(COMPASS, None), ("UAVNetworkWaypoint-v0", 600)])
def test_a_batch_of_teams_is_so_many_pettingzoo_envs(name, radius_m, draw_actions):
    keys = {"sensing_radius_m": radius_m, "hold": 3, "n_uavs": 3, "period_s": 8, "area_m": 1500}
    batch = TeamVecEnv(name, 3, **keys | {"area_m": 1500 if radius_m else 20_000})
    batch.seed(0)
    views, envs = batch.reset(), [parallel_env(name, **keys) for _ in range(3)]
    sites = batch.get_attr("scenario")
    seen = [env.reset(options={"scenario": site})[0] for env, site in zip(envs, sites, strict=True)]
    shape = 3, *envs[0].action_space("uav_0").shape
    for actions in draw_actions(batch.action_space, 9).reshape(3, 3, -1):
        assert np.array_equal(views, [list(each.values()) for each in seen])
        assert np.array_equal(batch.states, [env.state() for env in envs])
        views, rewards, _, _ = batch.step(actions)
        for episode, env in enumerate(envs):
            parts = dict(zip(env.agents, actions[episode].reshape(shape), strict=True))
            seen[episode], earned, *_ = env.step(parts)
            assert earned["uav_0"] == pytest.approx(rewards[episode], abs=1e-12)
