"""The Gymnasium env as its users meet it: checkers, seeds, copies, frames and bad input."""

import copy
import json
import pickle
import random
import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env

from uav_env import HoldAction, InputError, Scenario, score

UNCERTAIN = {"channel": "urban", "rician_k_db": 6, "user_speed_mps": 10, "period_s": 12}
SCENARIO = {"users_m": [[0, 0], [900, 200], [-300, 700]], "period_s": 12}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("arguments", [{}, UNCERTAIN, {"scenario": SCENARIO, "n_uavs": 1}])
def test_gymnasiums_checker_has_no_warning(env_id, arguments):
    env = gymnasium.make(f"uav_env:{env_id}", **arguments)
    check_env(env.unwrapped, skip_render_check=bool(arguments))


def test_an_episode_is_one_period_and_ends_terminated(env_id):
    env = gymnasium.make(env_id, period_s=3, slot_s=0.5)
    assert env.reset(seed=0)[1] == {}
    steps = [env.step(env.action_space.sample()) for _ in range(6)]
    assert [step[2:4] for step in steps] == [(False, False)] * 5 + [(True, False)]
    assert [bool(step[4]) for step in steps] == [False] * 5 + [True]
    with pytest.raises(ResetNeeded):
        env.step(env.action_space.sample())


def test_one_seed_gives_one_episode_and_no_global_generator_moves(env_id, draw_actions, play):
    def episode(env, seed):
        env.reset(seed=seed)
        return play(env, draw_actions(env.action_space, 12))

    before = pickle.dumps((random.getstate(), np.random.get_state()))  # noqa: NPY002
    env = gymnasium.make(env_id, **UNCERTAIN)
    first, other = episode(env, 1), episode(env, 2)
    np.testing.assert_equal(episode(env, 1), first)
    np.testing.assert_equal(episode(gymnasium.make(env_id, **UNCERTAIN), 1), first)
    assert other.observations[0].tolist() != first.observations[0].tolist()
    assert pickle.dumps((random.getstate(), np.random.get_state())) == before  # noqa: NPY002


def test_each_reset_draws_new_users_unless_a_scenario_fixes_them():
    def layouts(**arguments):
        env = gymnasium.make("UAVNetwork-v0", **arguments)
        return {env.reset() and env.unwrapped.scenario.users_m for _ in range(3)}

    assert len(layouts()) == 3
    assert layouts(scenario=SCENARIO) == {((0, 0), (900, 200), (-300, 700))}


def test_a_scenario_may_be_an_object_a_dict_or_a_path(tmp_path):
    Scenario(**SCENARIO).save(tmp_path / "site.json")
    sources = (Scenario(**SCENARIO), SCENARIO, tmp_path / "site.json", str(tmp_path / "site.json"))
    envs = [gymnasium.make("UAVNetwork-v0", scenario=source, n_uavs=3) for source in sources]
    envs.append(gymnasium.make(EnvSpec.from_json(HoldAction(envs[1], 2).spec.to_json())))
    assert len({env.reset(seed=0)[0].tobytes() for env in envs}) == 1
    assert (envs[-1].slots, envs[-1].unwrapped.scenario.n_uavs) == (2, 3)


def test_reset_plays_a_chosen_scenario_once(env_id, draw_actions, play):
    chosen = Scenario(**SCENARIO, altitude_m=60, channel="urban", start_m=[[0, 0], [0, 100]])
    env, made_for_it = gymnasium.make(env_id, n_users=3), gymnasium.make(env_id, scenario=chosen)
    actions = draw_actions(env.action_space, 12)
    env.reset(seed=4, options={"scenario": chosen})
    made_for_it.reset(seed=4)
    np.testing.assert_equal(play(env, actions), play(made_for_it, actions))
    assert env.unwrapped.plan().scenario == chosen
    env.reset()
    assert env.unwrapped.scenario.period_s == 90


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("render_mode", [None, "rgb_array"])
def test_a_copy_made_mid_episode_goes_on_alike(env_id, clone, render_mode, draw_actions, play):
    env = gymnasium.make(env_id, render_mode=render_mode, **UNCERTAIN)
    actions = draw_actions(env.action_space, 12)
    env.reset(seed=0)
    play(env, actions[:5])
    if render_mode:
        env.render()
    clone_env = clone(env)
    np.testing.assert_equal(play(env, actions[5:]), play(clone_env, actions[5:]))
    np.testing.assert_equal(env.unwrapped.plan().shares, clone_env.unwrapped.plan().shares)
    if render_mode:
        np.testing.assert_equal(env.render(), clone_env.render())
    np.testing.assert_equal(env.reset(), clone_env.reset())


def test_record_video(env_id, tmp_path, draw_actions, play):
    import imageio.v2 as imageio

    env = gymnasium.make(env_id, render_mode="rgb_array", period_s=3)
    with gymnasium.wrappers.RecordVideo(env, str(tmp_path / "film")) as filmed:
        filmed.reset(seed=0)
        play(filmed, draw_actions(env.action_space, 3))
    with imageio.get_reader(next(tmp_path.glob("film/*.mp4"))) as reader:
        frames = [frame.astype(int) for frame in reader]
    assert len(frames) >= 3
    assert abs(frames[-1] - frames[0]).max() > 100


def test_every_id_works_in_a_spawned_process(tmp_path):
    # A script of its own, as this process has imported all that the last lines look for.
    script = tmp_path / "spawned.py"
    script.write_text(
        """
import json, multiprocessing, sys
import gymnasium

def first_observation(env_id):
    return gymnasium.make(f"uav_env:{env_id}").reset(seed=5)[0].tolist()

if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        observations = pool.map(first_observation, sys.argv[1:])
    import uav_env
    print(json.dumps([observations, list(sys.modules)]))
"""
    )
    ids = ["UAVNetwork-v0", "UAVNetworkFlight-v0", "UAVNetworkWaypoint-v0"]
    printed = subprocess.run([sys.executable, script, *ids], capture_output=True, check=True).stdout
    observations, modules = json.loads(printed)
    assert observations == [gymnasium.make(each).reset(seed=5)[0].tolist() for each in ids]
    heavy = {
        "casadi",
        "cvxpy",
        "highspy",
        "scipy",
        "torch",
        "pygame",
        "matplotlib",
        "numba",
        "pettingzoo",
    }
    assert not heavy & set(modules)


def test_a_bad_action_raises_and_leaves_the_episode_as_it_was(env_id, draw_actions, play):
    env = gymnasium.make(env_id, **UNCERTAIN)
    actions = draw_actions(env.action_space, 12)
    env.reset(seed=0)
    play(env, actions[:4])
    clone_env, good = copy.deepcopy(env), actions[4].tolist()
    bad = [[good], [], None, "north", {"uav_0": good}, [good, 0], np.add(good, 1j)]
    wrong = [np.nan, np.inf, -np.inf, None, "x"] + [-1, 4, 0.5] * ("Waypoint" in env_id)
    if "Compass" in env_id:
        bad += [*wrong, -1, 81, 0.5]
    else:
        bad += [0, good[:-1], *([*good[:-1], number] for number in wrong)]
    for action in bad:
        with pytest.raises(InputError, match="action"):
            env.step(action)
    for options in ({"scenario": SCENARIO}, {"scenari": SCENARIO}):
        with pytest.raises(InputError, match=r"has 2 UAVs and 3 users|did you mean 'scenario'"):
            env.reset(options=options)
    np.testing.assert_equal(play(env, actions[4:]), play(clone_env, actions[4:]))


def test_actions_may_be_lists_doubles_strided_or_read_only(env_id, draw_actions, play):
    env = gymnasium.make(env_id, period_s=4)
    actions = draw_actions(env.action_space, 4)
    frozen = actions.astype(np.float32 if "Waypoint" not in env_id else float)
    frozen.flags.writeable = False
    episodes = []
    for form in (actions, actions.tolist(), actions.astype(float), actions.T.copy().T, frozen):
        env.reset(seed=0)
        episodes.append(play(env, form))
    np.testing.assert_equal(episodes[1:], episodes[:-1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n_uav": 2}, "did you mean 'n_uavs'"),
        ({"n_users": 0}, "n_users must be a whole number"),
        ({"n_users": 2.5}, "n_users must be a whole number"),
        ({"n_users": 10**9}, "users"),
        ({"layout": "hotspot"}, "did you mean 'hotspots'"),
        ({"layout": 6}, "unknown layout"),
        ({"reward": "spars"}, "did you mean 'sparse'"),
        ({"channel": "city"}, "channel"),
        ({"area_m": -1}, "area_m"),
        ({"energy_penalty_per_j": np.nan}, "energy_penalty_per_j"),
        ({"altitude_m": np.nan}, "altitude_m"),
        ({"start_m": [[0, 0], [50, 0]]}, "closer than min_separation_m"),
        ({"scenario": SCENARIO, "n_users": 6}, "the scenario fixes the users"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        gymnasium.make("UAVNetwork-v0", **arguments)


def test_an_unknown_argument_is_also_pythons_own_error():
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'"):
        gymnasium.make("UAVNetwork-v0", frameskip=1)


def test_what_needs_an_episode_says_so():
    env = gymnasium.make("UAVNetwork-v0", render_mode="rgb_array").unwrapped
    for too_early in (env.render, lambda: env.scenario, lambda: env.step(np.zeros(18))):
        with pytest.raises(ResetNeeded):
            too_early()
    env.reset()
    with pytest.raises(InputError, match="until the episode has ended"):
        env.plan()


def test_hold_action_repeats_until_the_episode_ends(env_id, draw_actions, play):
    env, held = (gymnasium.make(env_id, period_s=8) for _ in range(2))
    held, actions = HoldAction(held, 3), draw_actions(env.action_space, 3)
    np.testing.assert_equal(env.reset(seed=0), held.reset(seed=0))
    slots, steps = play(env, actions.repeat(3, axis=0)[:8]), play(held, actions)
    np.testing.assert_equal(steps.observations, slots.observations[[2, 5, 7]])
    np.testing.assert_allclose(steps.rewards, np.add.reduceat(slots.rewards, [0, 3, 6]))
    assert steps.info["min_rate"] == pytest.approx(score(held.unwrapped.plan()).min_rate)
    with pytest.raises(InputError, match="slots"):
        HoldAction(env, 0)
