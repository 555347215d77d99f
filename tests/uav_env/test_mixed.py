import gymnasium
import numpy as np
import pytest

from uav_env import InputError, score
from uav_env.core.observations import layout_of
from uav_env.mixed import MixedEnv, MixedVectorEnv

SMALL, LARGE = {"n_uavs": 1, "n_users": 2}, {"n_uavs": 3, "n_users": 5, "battery_j": 2e4}


def growing(rng, progress):
    return {"n_users": 2 + int(10 * progress)}


def episodes(env, seed):
    return [
        (env.reset(seed=None if index else seed)[0].tolist(), env.action_space.sample().tolist())
        for index in range(8)
    ]


def test_the_spaces_follow_each_episode_and_its_rewards_sum_to_its_score():
    env, met = MixedEnv([SMALL, LARGE], period_s=4), set()
    for seed in range(8):
        observation, _ = env.reset(seed=seed)
        assert observation in env.observation_space
        met.add(layout_of(env.observation_space))
        earned = sum(env.step(env.action_space.sample())[1] for _ in range(4))
        assert earned == pytest.approx(score(env.unwrapped.plan()).value)
    assert met == {(1, 2, ()), (3, 5, ("charges",))}


@pytest.mark.parametrize("make", [MixedEnv, lambda mix: MixedVectorEnv(mix, 2)])
def test_a_seed_fixes_the_run_and_progress_makes_a_curriculum(make):
    env = make([SMALL, LARGE])
    assert episodes(env, 1) == episodes(env, 1) != episodes(env, 2)
    env = make(growing)
    env.progress = 0.5
    env.reset()
    assert env.keys == {"n_users": 7}


def test_a_batch_may_shrink_as_its_problem_grows():
    envs = MixedVectorEnv([SMALL, LARGE], lambda problem: 6 // problem.n_uavs, record=True)
    sizes = {
        (len(envs.reset(seed=seed)[0]), envs.num_envs, envs.problem.n_uavs) for seed in range(8)
    }
    assert sizes == {(6, 6, 1), (2, 2, 3)}


def test_repeats_share_their_layout_walks_and_channel():
    envs = gymnasium.make_vec("UAVNetworkFlight-v0", 6, channel="urban", user_speed_mps=9)
    envs.reset(seed=0, options={"repeats": 3})
    for _ in range(9):
        observations = envs.step(np.ones((6, 6)))[0]
    assert np.unique(observations, axis=0, return_inverse=True)[1].ravel().tolist() in (
        [0, 0, 0, 1, 1, 1],
        [1, 1, 1, 0, 0, 0],
    )
    with pytest.raises(InputError, match=r"repeats \(4\) must divide the number of envs \(6\)"):
        envs.reset(options={"repeats": 4})


@pytest.mark.parametrize(
    ("mix", "message"),
    [
        ([], "a function or a list"),
        (SMALL, "a function or a list"),
        (lambda rng, progress: None, "must give a dict"),
        (lambda rng: {}, r"must take \(rng, progress\)"),
        ([{"period_s": 5}], "period_s is set both"),
        ([SMALL, {"n_user": 5}], "did you mean 'n_users'"),
    ],
)
def test_a_bad_mix_gets_its_cause_at_once(mix, message):
    with pytest.raises(InputError, match=message):
        MixedEnv(mix, period_s=4)
