import inspect

import gymnasium
import numpy as np
import pytest
import torch
from stable_baselines3 import A2C, PPO
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import NatureCNN
from stable_baselines3.common.vec_env import VecNormalize

from agents import PairPolicy, Training
from agents.policy import new_policy
from uav_env import InputError, Scenario, pinned
from uav_env.sb3 import UAVNetworkVecEnv

IDS = ["UAVNetworkWaypoint-v0", "UAVNetworkFlight-v0", "UAVNetwork-v0"]
USERS_M = np.random.default_rng(5).uniform(-900, 900, (5, 2))
START_M = np.array([[300.0, 100.0], [-400.0, 250.0], [50.0, -600.0]])


def policy_for(env_id, n_uavs=3, n_users=5):
    policy = new_policy(Training(env_id=env_id, width=16).design, n_uavs, n_users)
    generator = torch.Generator().manual_seed(0)
    with torch.no_grad():
        for weight in policy.parameters():
            weight.copy_(0.2 * torch.randn(weight.shape, generator=generator))
    return policy


def outputs(users_m, start_m):
    """Logits (uavs, choices) and the value, after two slots of standing still at full power."""
    env = gymnasium.make(IDS[0], scenario=Scenario(users_m=users_m, n_uavs=3, start_m=start_m))
    env.reset(seed=0)
    for _ in range(2):
        observation, *_ = env.step(np.array([5, 5, 3] * 3))
    policy, batch = policy_for(IDS[0]), torch.from_numpy(observation[None])
    with torch.no_grad():
        logits = [each.logits[0] for each in policy.get_distribution(batch).distribution]
        return torch.cat(logits).reshape(3, -1).numpy(), policy.predict_values(batch).item()


def test_relabelling_users_and_uavs_relabels_the_action():
    users, uavs = np.array([3, 0, 4, 2, 1]), np.array([2, 0, 1])
    logits, value = outputs(USERS_M, START_M)
    relabelled, relabelled_value = outputs(USERS_M[users], START_M[uavs])
    columns = [*users, 5, *(users + 6), 11, 12, 13, 14, 15]
    np.testing.assert_allclose(relabelled, logits[uavs][:, columns], atol=1e-4)
    assert relabelled_value == pytest.approx(value, abs=1e-4)
    assert np.abs(relabelled - logits).max() > 0.01


def test_moving_and_turning_the_site_changes_nothing():
    turn = np.array([[0.6, -0.8], [0.8, 0.6]])
    moved = (points_m @ turn + [500_000, 4_000_000] for points_m in (USERS_M, START_M))
    np.testing.assert_allclose(outputs(*moved)[0], outputs(USERS_M, START_M)[0], atol=1e-3)


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize(
    "fields",
    [
        {"users_m": [[0, 0]], "n_uavs": 1},
        {"users_m": [[0, 0]] * 3, "n_uavs": 4},
        {"users_m": USERS_M, "max_speed_mps": 0, "min_separation_m": 0, "start_m": [[0, 0]] * 2},
        {"users_m": USERS_M * 100, "noise_dbm": 50, "max_power_w": 1e-9},
        {"users_m": USERS_M, "channel": "high-rise", "rician_k_db": -20, "user_speed_mps": 30},
    ],
)
def test_one_set_of_weights_acts_on_any_problem(env_id, fields):
    scenario = pinned(Scenario(**fields, period_s=4))
    policy = policy_for(env_id, scenario.n_uavs, scenario.n_users)
    policy.load_state_dict(policy_for(env_id).state_dict())
    env = gymnasium.make(env_id, scenario=scenario)
    observation, _ = env.reset(seed=1)
    for _ in range(scenario.n_slots):
        action, _ = policy.predict(observation, deterministic=True)
        assert action in env.action_space
        observation, *_ = env.step(action)
        assert policy.predict_values(torch.from_numpy(observation[None])).isfinite().all()


def test_it_is_an_ordinary_sb3_policy(tmp_path):
    env = gymnasium.make(IDS[1], period_s=8)
    model = PPO(PairPolicy, env, n_steps=16, batch_size=16, policy_kwargs={"width": 8}, seed=0)
    before = model.policy.parameters_to_vector()
    model.learn(16).save(tmp_path / "model.zip")
    assert (model.policy.parameters_to_vector() != before).any()
    loaded = PPO.load(tmp_path / "model.zip")
    np.testing.assert_array_equal(
        loaded.policy.parameters_to_vector(), model.policy.parameters_to_vector()
    )


SB3_OPTIONS = {
    "net_arch": [64, 64],
    "activation_fn": torch.nn.Tanh,
    "ortho_init": True,
    "use_sde": True,
    "full_std": False,
    "use_expln": True,
    "squash_output": True,
    "features_extractor_class": NatureCNN,
    "features_extractor_kwargs": {"features_dim": 8},
    "share_features_extractor": False,
}


def built(**options):
    env = gymnasium.make(IDS[1])
    return PairPolicy(env.observation_space, env.action_space, lambda _: 0.1, width=8, **options)


@pytest.mark.parametrize("name", [*SB3_OPTIONS, "widht"])
def test_an_option_that_would_do_nothing_is_refused_by_name(name):
    with pytest.raises(InputError, match=name):
        built(**{name: SB3_OPTIONS.get(name)})


def test_the_other_sb3_options_are_honoured(tmp_path):
    options = {"log_std_init": -2, "normalize_images": False, "optimizer_class": torch.optim.SGD}
    options["optimizer_kwargs"] = {"momentum": 0.5}
    inherited = list(inspect.signature(ActorCriticPolicy).parameters)[3:]
    assert set(inherited) == {*options, *SB3_OPTIONS}
    built(**options, activation_fn=torch.nn.ReLU).save(tmp_path / "policy.pth")
    policy = PairPolicy.load(tmp_path / "policy.pth")
    assert (policy.log_std == built().log_std - 2).all()
    assert (type(policy.optimizer), policy.optimizer.defaults["momentum"]) == (torch.optim.SGD, 0.5)


@pytest.mark.parametrize("n_envs", [1, 4])
def test_normalised_observations_are_refused_and_normalised_rewards_are_not(n_envs):
    def learn(**options):
        envs = VecNormalize(UAVNetworkVecEnv(IDS[0], n_envs, period_s=4), **options)
        return A2C(PairPolicy, envs, n_steps=4, policy_kwargs={"width": 8}, seed=0).learn(4)

    assert learn(norm_obs=False).num_timesteps == 4 * n_envs
    with pytest.raises(InputError, match="VecNormalize norm_obs=False"):
        learn()
