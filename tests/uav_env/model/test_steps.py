"""What the parts do in an episode, and what they add to the env's spaces."""

import gymnasium
import numpy as np
import pytest

from uav_env import InputError, Scenario, encode_action, fly, present, score, unpack
from uav_env.multi_agent import Team, parallel_env

UNCERTAIN = {"channel": "urban", "rician_k_db": 6, "user_speed_mps": 10}


@pytest.mark.parametrize("seed", range(8))
def test_a_batch_gives_the_single_env_s_episodes(env_id, seed, draw_mission, draw_actions, play):
    scenario = draw_mission(seed, **UNCERTAIN if seed % 2 else {})
    envs = gymnasium.make_vec(env_id, 19, scenario=scenario, record=True)
    actions, _ = draw_actions(envs.action_space, scenario.n_slots), envs.reset(seed=0)
    batch, env = play(envs, actions), gymnasium.make(env_id, scenario=scenario)
    assert batch.info["score"] == pytest.approx([score(plan).value for plan in envs.plans()])
    for each in range(
        19 if scenario.model.is_certain else 1
    ):  # the others meet worlds of their own
        env.reset(seed=0)
        single = play(env, actions[:, each])
        np.testing.assert_equal(single.observations, batch.observations[:, each])
        np.testing.assert_allclose(single.rewards, batch.rewards[:, each], atol=1e-12)
        for key, figure in single.info.items():
            assert figure == pytest.approx(batch.info[key][each], rel=1e-12)


def test_a_team_refuses_a_mission_that_it_would_misread():
    with pytest.raises(InputError, match="battery_j changes what a team observes"):
        fly(Team(dict), Scenario(users_m=np.eye(6, 2), battery_j=1e5))


def test_present_tells_the_mission_s_state_in_its_units(env_id, every_key, draw_actions, play):
    env = gymnasium.make(env_id, **every_key).unwrapped
    env.reset(seed=0)
    observations = play(env, draw_actions(env.action_space, 10)).observations
    plan = env.plan()
    spent_j, bits = score(plan).slot_energies_j.cumsum(0), 1e6 * score(plan).slot_rates.cumsum(0)
    for slot, observation in enumerate(observations):
        now = present(plan.scenario, observation)
        assert now.needed_bits == pytest.approx(
            (every_key["data_bits"] - bits[slot]).clip(0), abs=50
        )
        assert now.charges_j == pytest.approx(3000 - spent_j[slot], abs=0.01)
        assert now.energy_j == pytest.approx(spent_j[slot].sum(), rel=1e-6)
        assert now.altitudes_m == pytest.approx(plan.altitudes_m[min(slot + 1, 9)], rel=1e-6)
        assert now.homes_m == pytest.approx(np.array(every_key["end_m"]), abs=1e-3)
        # `present` works the needs out from the rates, so the numbers that a policy sees go here.
        needed = observation[-8:-5] * plan.scenario.rate_bound * 1e7
        assert needed == pytest.approx(now.needed_bits, abs=50)


def test_present_has_nothing_of_a_key_that_is_not_set(every_key):
    env = gymnasium.make("UAVNetwork-v0", users_m=every_key["users_m"], battery_j=1e5).unwrapped
    observation, _ = env.reset()
    now = present(env.scenario, observation)
    assert now.needed_bits is now.energy_j is now.altitudes_m is None
    with pytest.raises(InputError, match="observations have 41 numbers, not 35"):
        present(Scenario(**every_key), observation)


def test_with_no_end_a_uav_s_home_is_where_it_is():
    env = gymnasium.make("UAVNetworkFlight-v0", end_m="anywhere")
    first, moved = env.reset(seed=0)[0], env.step(np.ones(6, np.float32))[0]
    assert (unpack(first, 2, 6).homes != unpack(moved, 2, 6).homes).all()
    np.testing.assert_array_equal(unpack(moved, 2, 6).homes, unpack(moved, 2, 6).uavs)


def test_an_agent_sees_its_own_fields_first_and_only_what_it_senses(every_key):
    views = {}
    for radius_m in (None, 150):
        env = parallel_env("UAVNetworkFlight-v0", radius_m, **every_key)
        env.reset(seed=0)
        seen = env.step({"uav_0": [0, 0, 1, -1], "uav_1": [0.3, 0, 1, 1]})[0]["uav_1"]
        views[radius_m] = seen[-13:-5]  # needs, charges, spent and altitudes, before the flags
    state = env.state()[-8:]
    assert views[None] == pytest.approx(state[[0, 1, 2, 4, 3, 5, 7, 6]])
    assert views[150] == pytest.approx([0, 0, 0, state[4], 0, state[5], 0.115, 0])


@pytest.mark.parametrize(
    ("env_id", "action"),
    [
        ("UAVNetwork-v0", [0, 0, 1, 1, 1, 0, 0, 1, -1, -1]),
        ("UAVNetworkFlight-v0", [0, 0, 1, 1, 0, 0, 1, -1]),
        ("UAVNetworkWaypoint-v0", [1, 1, 3, 1, 1, 1, 3, 2]),
    ],
)
def test_the_last_number_climbs_within_the_range_and_back_in_time(env_id, action, play):
    keys = {"users_m": [[0, 0]], "period_s": 8, "altitude_range_m": [85, 300]}
    env = gymnasium.make(env_id, **keys).unwrapped
    env.reset()
    info = play(env, [np.array(action)] * 8).info
    up_m, down_m = env.plan().altitudes_m.T
    assert up_m == pytest.approx([100, 110, 120, 130, 130, 120, 110, 100])
    assert down_m == pytest.approx([100, 90, 85, 85, 85, 85, 90, 100])
    assert (info["altitude_interventions"], info["climb_interventions"]) == (6, 0)


def test_a_battery_leaves_alone_a_flight_that_it_can_pay_for(play):
    plans = []
    for battery_j in (None, 4200):
        scenario = Scenario(users_m=[[0, 0]], n_uavs=1, period_s=10, battery_j=battery_j)
        env = gymnasium.make("UAVNetworkFlight-v0", scenario=scenario).unwrapped
        env.reset()
        info = play(env, [encode_action(scenario, [[20, 0]], [0.1])] * 10).info
        plans.append(env.plan())
    assert 0.9 * 4200 < info["energy_j"] < 4200 and not info["battery_interventions"]
    np.testing.assert_array_equal(*(plan.positions_m for plan in plans))


@pytest.mark.parametrize(
    ("keys", "rates"),
    [
        ({"objective": "sum-rate"}, [9.967, 0]),
        ({"objective": "proportional-fair"}, [9.967 / 2, 3.469 / 2]),
        ({"objective": "data", "data_bits": [9.967e7, 1e9]}, [0.9967, 0.9 * 3.469]),
        ({"objective": lambda rates, energy_j: rates[1]}, [0, 3.469]),
    ],
)
def test_the_scheduler_serves_the_objective(keys, rates, play):
    site = {"users_m": [[0, 0], [992, 0]], "n_uavs": 1, "start_m": [[0, 0]], "period_s": 100}
    env = gymnasium.make("UAVNetworkFlight-v0", **site, **keys)
    env.reset()
    info = play(env, [np.array([0, 0, 1], np.float32)] * 100).info
    assert info["user_rates"] == pytest.approx(rates, rel=0.1, abs=0.01)
