"""The env under Stable-Baselines3, and its native `VecEnv`."""

import gymnasium
import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor, VecNormalize, VecVideoRecorder

from uav_env import HoldAction, InputError, unpack
from uav_env.sb3 import UAVNetworkVecEnv


@pytest.mark.filterwarnings("error")
def test_sb3s_checker_has_no_warning(env_id):
    check_env(gymnasium.make(env_id))


@pytest.mark.parametrize("hold", [1, 3])
def test_it_steps_as_sb3s_own_vec_env_does(env_id, hold, draw_actions):
    arguments = {"users_m": [[0, 0], [600, 0]], "period_s": 5}
    native = UAVNetworkVecEnv(env_id, 2, hold, **arguments)
    stock = DummyVecEnv([lambda: HoldAction(gymnasium.make(env_id, **arguments), hold)] * 2)
    np.testing.assert_equal(native.reset(), stock.reset())
    for actions in draw_actions(native.action_space, 22).reshape(11, 2, *native.action_space.shape):
        observations, rewards, dones, infos = native.step(actions)
        expected = stock.step(actions)
        np.testing.assert_equal((observations, dones), (expected[0], expected[2]))
        np.testing.assert_allclose(rewards, expected[1], rtol=1e-6)
        np.testing.assert_equal([{"TimeLimit.truncated": False} | x for x in infos], expected[3])


def test_a_seed_fixes_every_later_episode():
    def layouts(seed):
        envs = UAVNetworkVecEnv("UAVNetworkFlight-v0", 3, period_s=1)
        envs.seed(seed)
        return np.vstack([envs.reset(), envs.step(np.zeros((3, 6)))[0], envs.reset()])

    np.testing.assert_equal(layouts(0), layouts(0))
    assert len(np.unique(np.vstack([layouts(0), layouts(1)]), axis=0)) == 18


def test_options_choose_one_scenario_for_all_or_one_each():
    envs = UAVNetworkVecEnv("UAVNetwork-v0", 2, n_users=2)
    options = [{"scenario": {"users_m": np.array([[-x, 0], [x, 0]])}} for x in (250, 500)]
    for chosen, expected in ((options, [0.25, 0.5]), (options[1], [0.5, 0.5])):
        envs.set_options(chosen)
        assert unpack(envs.reset(), 2, 2).users[:, 1, 0].tolist() == expected
    envs.set_options([{}, options[0]])
    with pytest.raises(InputError, match="every env"):
        envs.reset()


@pytest.mark.filterwarnings("error")
def test_ppo_trains_and_is_evaluated_under_sb3s_wrappers(env_id):
    envs = VecNormalize(VecMonitor(UAVNetworkVecEnv(f"uav_env:{env_id}", 4, period_s=8)))
    model = PPO("MlpPolicy", envs, n_steps=16, n_epochs=1, seed=0, device="cpu").learn(64)
    assert [episode["l"] for episode in model.ep_info_buffer] == [8] * 8
    scores = []

    def note(variables, _):
        if variables["done"]:
            scores.append(variables["info"]["min_rate"])

    returns, _ = evaluate_policy(model, envs, 8, callback=note, return_episode_rewards=True)
    np.testing.assert_allclose(returns, scores, atol=1e-5)


def test_what_a_native_batch_cannot_do_is_named():
    with pytest.raises(InputError, match="did you mean 'UAVNetwork-v0'"):
        UAVNetworkVecEnv("UAVNetwork-v1", 2)
    envs = UAVNetworkVecEnv("UAVNetwork-v0", 2)
    assert envs.get_attr("render_mode") == [None, None]
    for use in (lambda: envs.env_method("reset"), lambda: envs.set_attr("hold", 2)):
        with pytest.raises(InputError, match="no separate envs"):
            use()


def test_sb3s_video_recorder(tmp_path):
    envs = UAVNetworkVecEnv("UAVNetworkFlight-v0", 2, period_s=2, render_mode="rgb_array")
    envs = VecVideoRecorder(envs, str(tmp_path), lambda step: step == 0, video_length=3)
    envs.reset()
    first, second = envs.get_images()
    assert (first != second).any()
    for _ in range(4):
        envs.step(np.ones((2, 6)))
    envs.close()
    [video] = tmp_path.glob("*.mp4")
    assert video.stat().st_size > 5000
