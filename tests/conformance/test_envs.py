"""Any part in any env: it agrees with the scorer, with its copies, and in every adapter."""

import copy
import pickle
import zlib

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test
from stable_baselines3.common import env_checker

from uav_env import Scenario, fly, present, score
from uav_env.core.rollout import RolloutSimulator
from uav_env.core.settings import Settings
from uav_env.model.network.ground import Ground
from uav_env.model.registry import PART_KEYS, PARTS
from uav_env.multi_agent import Team, parallel_env
from uav_env.sb3 import UAVNetworkVecEnv


@pytest.fixture
def episode(env_id, scenario, draw_actions, play):
    """An env that has played, its actions, and the `Episode`. They are held, so as to stray far."""
    env = gymnasium.make(env_id, scenario=scenario).unwrapped
    actions = draw_actions(env.action_space, 4).repeat(3, axis=0)[: scenario.n_slots]
    env.reset(seed=1)
    return env, actions, play(env, actions)


def test_every_part_is_in_use_and_every_key_is_set_in_some_case(cases):
    assert {key for keys in cases.values() for key in keys} == PART_KEYS.keys()
    users_m = [[-300, 250], [100, 500], [400, -200]]
    models = (Scenario(users_m=users_m, period_s=10, **keys).model for keys in cases.values())
    assert {type(part) for model in models for part in model.parts} == set(PARTS) - {Ground}


def test_the_env_agrees_with_the_scorer_and_rewards_sum_to_the_score(episode, scenario):
    env, _, (observations, rewards, info) = episode
    plan = env.plan()
    result = score(plan)
    assert result.feasible and result.slot_rates.any()
    for name in ("min_rate", "user_rates", "feasible", "energy_j", "bits_per_joule"):
        assert info[name] == pytest.approx(getattr(result, name), rel=1e-8)
    assert info["score"] == pytest.approx(result.value, rel=1e-8)
    assert rewards.sum() == pytest.approx(result.value / scenario.reward_unit, abs=1e-9)
    assert all(each in env.observation_space for each in observations)
    shown = [present(plan.scenario, each).gains for each in observations[:-1]]
    np.testing.assert_allclose(shown, plan.link_gains()[1:], rtol=1e-5)
    counted = {name.removesuffix("_interventions") for name in info if "_interventions" in name}
    assert counted == set(scenario.model.limits) == plan.notes["interventions"].keys()


def test_copies_and_pickles_go_on_alike(episode):
    env, actions, first = episode
    env.reset(seed=1)
    for slot, action in enumerate(actions):
        if slot in (0, 3, 6, 9):
            env = copy.deepcopy(env) if slot == 3 else pickle.loads(pickle.dumps(env))
        observation, reward, *_, info = env.step(action)
        np.testing.assert_equal([observation, reward], [each[slot] for each in first[:2]])
    np.testing.assert_equal(info, first.info)


def test_steps_that_are_taken_back_leave_no_trace(scenario, draw_actions):
    def observations(runs_ahead):
        settings, rng = Settings.parse("flight", scenario), np.random.default_rng(0)
        simulator = RolloutSimulator(settings, 1, rng, False, False)
        actions = draw_actions(simulator.action_space, 4).repeat(3, axis=0)[:10, None]
        for slot, action in enumerate(actions):
            if runs_ahead:
                with simulator.running_ahead():
                    for other in actions[slot:]:
                        simulator.step(-other)
            yield simulator.step(action)[0]

    np.testing.assert_equal(list(observations(True)), list(observations(False)))


def test_all_adapters_agree(episode, env_id, scenario, play):
    env, actions, single = episode
    others = actions[::-1]  # for the batch's second episode, which must not touch the first
    pairs = np.stack([actions, others], axis=1)

    envs = gymnasium.make_vec(env_id, 2, scenario=scenario, record=True)
    envs.reset(seed=1)
    batch = play(envs, pairs)
    np.testing.assert_equal(batch.observations[:, 0], single.observations)
    np.testing.assert_allclose(batch.rewards[:, 0], single.rewards, atol=1e-12)
    assert batch.info["score"] == pytest.approx([score(plan).value for plan in envs.plans()])

    sb3 = UAVNetworkVecEnv(env_id, 2, scenario=scenario, record=True)
    sb3.seed(1)
    sb3.reset()
    observations, rewards, _, infos = zip(*map(sb3.step, pairs), strict=True)
    np.testing.assert_equal(np.array(observations)[:-1], batch.observations[:-1])
    np.testing.assert_equal(infos[-1][0]["terminal_observation"], single.observations[-1])
    np.testing.assert_allclose(rewards, batch.rewards, atol=1e-12)

    team = parallel_env(env_id, scenario=scenario)
    team.reset(seed=1)
    for action, observation, reward in zip(actions, *single[:2], strict=True):
        halves = (
            np.split(action, 2) if action.ndim else divmod(action, team.action_space("uav_0").n)
        )
        assert team.step(dict(zip(team.agents, halves, strict=True)))[1]["uav_1"] == reward
        np.testing.assert_equal(team.state(), observation)

    for plan in (envs.plans()[0], sb3.env_method("plan")[0], team.plan()):
        np.testing.assert_array_equal(plan.positions_m, env.plan().positions_m)
        assert score(plan).value == pytest.approx(single.info["score"], rel=1e-8)


@pytest.mark.parametrize("options", [{}, {"sensing_radius_m": 400, "hold": 3}], ids=["all", "near"])
def test_a_team_flies_what_its_policy_flies_in_its_env(env_id, mix, options):
    env = parallel_env(env_id, **options, **mix)

    def touchy(observations):
        """Another last bit in an observation sends it elsewhere."""
        for agent, seen in observations.items():
            assert seen in env.observation_space(agent)
            env.action_space(agent).seed(zlib.crc32(seen.tobytes()))
        return {agent: env.action_space(agent).sample() for agent in observations}

    observations, _ = env.reset(seed=3)
    while env.agents:
        observations, *_, infos = env.step(touchy(observations))
    flown = fly(Team(touchy, env_id, **options, **mix), Scenario(**mix), seed=3)
    np.testing.assert_array_equal(flown.positions_m, env.plan().positions_m)
    np.testing.assert_array_equal(flown.altitudes_m, env.plan().altitudes_m)
    assert score(flown).value == pytest.approx(infos["uav_0"]["score"], rel=1e-9)


@pytest.mark.filterwarnings("error")
def test_no_librarys_checker_has_a_warning(env_id, mix):
    check_env(gymnasium.make(env_id, **mix).unwrapped, skip_render_check=True)
    env_checker.check_env(gymnasium.make(env_id, **mix))
    parallel_api_test(parallel_env(env_id, sensing_radius_m=400, **mix), num_cycles=12)
    parallel_seed_test(lambda: parallel_env(env_id, **mix))
