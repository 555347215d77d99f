"""What every adapter does alike: copies, specs, infos, rendering, and plans after an autoreset."""

import copy
import pickle
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.env_util import make_vec_env

from uav_env import HoldAction, InputError, Scenario, score
from uav_env.multi_agent import parallel_env
from uav_env.sb3 import UAVNetworkVecEnv

FLIGHT = "UAVNetworkFlight-v0"
ADAPTERS = {
    "single": lambda **keys: gymnasium.make(FLIGHT, **keys),
    "vector": lambda **keys: gymnasium.make_vec(FLIGHT, 2, **keys),
    "sb3": lambda **keys: UAVNetworkVecEnv(FLIGHT, 2, **keys),
    "team": lambda **keys: parallel_env(FLIGHT, **keys),
}
SCENARIO = Scenario(users_m=[[0, 0], [500, 0]], period_s=3, user_speed_mps=5)


def layouts_of_copies(env, clone):
    found = set()
    for clone_env in (clone(env) for _ in range(4)):
        for _ in range(3):
            clone_env.reset()
            found.add(clone_env.unwrapped._simulation.played(0).users_m)
    return len(found)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("adapter", ADAPTERS)
def test_copies_draw_their_own_layouts_unless_a_seed_was_given(adapter, clone):
    env = ADAPTERS[adapter]()
    assert layouts_of_copies(env, clone) == 12
    env.reset()
    assert layouts_of_copies(env, clone) == 12
    if adapter == "sb3":
        env.seed(0)
    env.reset(**{} if adapter == "sb3" else {"seed": 0})
    assert layouts_of_copies(env, clone) == 3


@pytest.mark.parametrize("kind", ["object", "path", "arrays"])
def test_a_spec_goes_to_json_and_makes_the_same_env(kind, tmp_path):
    SCENARIO.save(tmp_path / "site.json")
    arguments = {
        "object": {"scenario": SCENARIO},
        "path": {"scenario": Path(tmp_path, "site.json")},
        "arrays": {"scenario": {"users_m": np.eye(2)}, "n_uavs": np.int64(3)},
    }[kind]
    env = HoldAction(gymnasium.make(FLIGHT, **arguments))
    envs = gymnasium.make_vec(FLIGHT, 2, autoreset_mode=AutoresetMode.SAME_STEP, **arguments)
    for old, make in ((env, gymnasium.make), (envs, gymnasium.make_vec)):
        new = make(EnvSpec.from_json(old.spec.to_json()))
        np.testing.assert_equal(new.reset(seed=0), old.reset(seed=0))
        action = old.action_space.sample()
        np.testing.assert_equal(new.step(action), old.step(action))
        assert new.metadata == old.metadata


def test_info_at_every_step_has_the_figures_so_far():
    keys = {"users_m": [[0, 0]], "start_m": [[0, 0]], "n_uavs": 1, "period_s": 4}
    env, usual = ADAPTERS["single"](info_every_step=True, **keys), ADAPTERS["single"](**keys)
    usual.reset()
    infos = [env.reset()[1], *(env.step([0, 0, 1])[4] for _ in range(4))]
    np.testing.assert_equal(infos[-1], [usual.step([0, 0, 1])[4] for _ in range(4)][-1])
    kinds = [{key: type(item) for key, item in info.items()} for info in infos]
    assert kinds == kinds[-1:] * 5
    so_far = np.arange(5)  # a UAV hovers over its one user, at an SNR of 1000
    np.testing.assert_allclose([info["min_rate"] for info in infos], so_far * np.log2(1001) / 4)
    np.testing.assert_allclose([info["energy_j"] for info in infos], so_far * 168.59)
    assert infos[0]["bits_per_joule"] == 0 and all(info["feasible"] for info in infos)


def test_info_at_every_step_in_the_other_adapters():
    envs, sb3, team = (
        ADAPTERS[adapter](info_every_step=True, period_s=2) for adapter in ("vector", "sb3", "team")
    )
    infos = [envs.reset()[1], *(envs.step(np.ones((2, 6)))[4] for _ in range(4))]
    sb3.reset()
    infos += [sb3.reset_infos[1], sb3.step(np.ones((2, 6)))[3][1], team.reset()[1]["uav_1"]]
    infos.append(team.step(dict.fromkeys(team.agents, np.ones(3)))[4]["uav_1"])
    keys = {frozenset(key.lstrip("_") for key in info) for info in infos}
    assert len(keys) == 1 and "min_rate" in keys.pop()
    with pytest.raises(InputError, match="info_every_step must be True or False"):
        ADAPTERS["single"](info_every_step="no")


@pytest.mark.parametrize("native", [False, True])
def test_the_plan_outlives_sb3s_autoreset(native):
    envs = make_vec_env(FLIGHT, 2, env_kwargs={"period_s": 2, "render_mode": None})
    envs = ADAPTERS["sb3"](period_s=2, record=True) if native else envs
    envs.reset()
    infos = [envs.step(np.ones((2, 6)))[3] for _ in range(2)][-1]
    rates = [score(plan).min_rate for plan in envs.env_method("plan")]
    assert rates == pytest.approx([info["min_rate"] for info in infos])
    envs.step(np.ones((2, 6)))
    with pytest.raises(InputError, match="until the episode has ended"):
        envs.env_method("plan")


@pytest.mark.parametrize("adapter", ADAPTERS)
def test_a_render_mode_may_come_later_and_metadata_is_each_envs_own(adapter):
    env = ADAPTERS[adapter]().unwrapped
    env.render_mode, env.metadata["render_fps"] = "rgb_array", 3
    env.reset()
    assert np.std(env.render()) > 0
    assert ADAPTERS[adapter]().metadata["render_fps"] == 15
    env.render_mode = "ansi"
    with pytest.raises(InputError, match="unknown render mode 'ansi'"):
        env._frame()
