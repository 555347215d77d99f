"""DQN, TD3 and MAPPO. `training/test_run.py` has their resumes and refusals."""

import dataclasses
import json

import gymnasium
import numpy as np
import pytest
import safetensors
import torch
from stable_baselines3 import DQN, PPO

import agents
from agents import Training
from agents.checkpoint import Checkpoint
from agents.converter import Converter
from agents.networks.mlp_features import EgocentricFeatures
from agents.pilot import TeamPilot
from agents.policy import new_policy
from agents.training.mappo import advantages_of
from uav_env import InputError, Scenario, fly, pinned, score
from uav_env.multi_agent import parallel_env

COMPASS = "UAVNetworkCompass-v0"
TINY = Training(steps=64, n_envs=8, validation_episodes=2, width=8, depth=1)
SITE = pinned(Scenario(users_m=np.random.default_rng(0).uniform(-900, 900, (6, 2)), period_s=12))
MISSION = {"altitude_range_m": (50, 300), "data_bits": 1e7, "battery_j": 9e3}


def trained(folder, keys=None, **changes):
    agents.train(dataclasses.replace(TINY, **changes), folder, period_s=12, **keys or {})
    return agents.load(folder / "last.safetensors")


def test_advantages_by_hand():
    rewards, values = torch.tensor([1.0, 2, 3]), torch.tensor([4.0, 4, 1])  # surprises 1, -1, 2
    assert advantages_of(rewards, values, 0.5).tolist() == [1, 0, 2]


def test_the_inputs_list_the_nearest_user_first_however_they_are_numbered():
    def inputs(users_m, by_nearness=True):
        env = gymnasium.make(COMPASS, users_m=users_m, n_uavs=1, start_m=[[0, 0]])
        arranged = EgocentricFeatures(env.observation_space, (1, 2, ()), by_nearness)
        return arranged(torch.tensor(env.reset()[0][None]))[0].numpy()

    far, near = [0, -900], [240, 320]
    assert inputs([far, near])[:3] == pytest.approx([0.48, 0.64, -0.7])
    assert inputs([far, near], by_nearness=False)[:3] == pytest.approx([0, -0.9, 0.3], abs=1e-6)
    assert inputs([far, near]) == pytest.approx(inputs([near, far]))


@pytest.mark.parametrize("env_id", [COMPASS, "UAVNetworkFlight-v0", "UAVNetworkWaypoint-v0"])
def test_mappo_flies_as_its_actor_does_on_each_pettingzoo_observation_alone(tmp_path, env_id):
    agent = trained(tmp_path, algorithm="mappo", env_id=env_id, sensing_radius_m=1100)
    for weights in agent.policy.actor.parameters():
        weights.data.normal_(generator=torch.Generator().manual_seed(1))  # restless
    for weights in agent.policy.critic.parameters():
        weights.data.fill_(torch.nan)  # it has no say
    env = parallel_env(env_id, 1100, hold=3, scenario=SITE)
    observations, _ = env.reset(seed=0)
    while env.agents:
        actions = {
            name: agent.policy.distribution(torch.tensor(own[None, None])).mode().detach().numpy()
            for name, own in observations.items()
        }
        if "Flight" in env_id:
            actions = {name: each.clip(-1, 1) for name, each in actions.items()}
        shape = env.action_space("uav_0").shape
        observations, *_ = env.step({name: each.reshape(shape) for name, each in actions.items()})
    assert np.ptp(env.plan().positions_m, axis=0).any()
    assert fly(agent, SITE).positions_m == pytest.approx(env.plan().positions_m, abs=1e-3)


@pytest.mark.parametrize("algorithm", ["dqn", "td3", "mappo"])
def test_a_checkpoint_flies_other_missions_and_training_goes_on_from_it(tmp_path, algorithm):
    agent = trained(tmp_path / "a", MISSION, algorithm=algorithm)
    for scenario in (SITE, SITE.replace(**MISSION)):
        assert score(fly(agent, scenario)).feasible
    start = tmp_path / "a/last.safetensors"
    with safetensors.safe_open(start, "pt") as file:
        assert json.loads(file.metadata()["uav-env"])["format"] == 4
        assert not any("target" in name for name in file.keys())  # noqa: SIM118
    trained(tmp_path / "b", MISSION, algorithm=algorithm, steps=0, seed=1, init=str(start))
    state = torch.load(tmp_path / "b/resume.pt", weights_only=True)["parameters"]["policy"]
    for name, weights in state.items():
        assert weights.equal(agent.checkpoint.weights[name.replace("_target", "")])


def test_a_compass_action_is_put_into_the_digits_of_the_mission():
    high = SITE.replace(altitude_range_m=(50, 300))
    assert Converter.of(high, (), by_compass=True).action(np.array(2 * 9 + 8)) == 2 * 11 + 8
    assert (
        Converter.of(SITE, ("altitudes",), by_compass=True).action(np.array(3 * 11 + 10)) == 3 * 9
    )


def test_mappo_flies_a_fleet_that_no_discrete_holds():
    design = Training(algorithm="mappo", env_id=COMPASS, width=8).design
    weights = new_policy(design, 7, 6).state_dict()
    agent = TeamPilot(Checkpoint(design, 7, 6, weights, None, {}))
    assert score(fly(agent, SITE.replace(n_uavs=7, start_m=None, end_m="anywhere"))).min_rate > 0


@pytest.mark.parametrize("per_uav", [False, True])
def test_an_sb3_model_trains_on_the_compass_and_flies_as_it_did_there(per_uav):
    env = gymnasium.make(f"uav_env:{COMPASS}", scenario=SITE, per_uav=per_uav)
    if per_uav:
        model = PPO("MlpPolicy", env, n_steps=16, batch_size=16, n_epochs=1, seed=0).learn(16)
    else:
        model = DQN("MlpPolicy", env, buffer_size=200, seed=0).learn(120)
    observation, _ = env.reset(seed=0)
    for _ in range(12):
        observation, *_, info = env.step(model.predict(observation, deterministic=True)[0])
    assert score(fly(agents.from_sb3(model), SITE)).min_rate == pytest.approx(info["min_rate"])
    with pytest.raises(InputError, match="needs an MlpPolicy"):
        PPO(agents.PairPolicy, env)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["dqn", "td3", "mappo"])
def test_each_learns_to_fly_to_a_lone_user(tmp_path, algorithm):
    scenario = Scenario(users_m=[[0, 0]], n_uavs=1, period_s=30, start_m=[[600, 0]])
    settings = Training(algorithm=algorithm, steps=20_000, n_envs=32, validate_every=5000)
    agent = agents.load(agents.train(settings, tmp_path, scenario=scenario))
    hovering = np.log2(1 + 1000 / 37)
    assert score(fly(agent, scenario)).min_rate > 1.3 * hovering
