"""The env and its native batch under TorchRL."""

import gymnasium
import numpy as np
import pytest
import torch

torchrl = pytest.importorskip("torchrl.envs")
pytestmark = pytest.mark.slow


def test_gym_env(env_id):
    env = torchrl.GymEnv(f"uav_env:{env_id}", period_s=4, info_every_step=True)
    env = env.auto_register_info_dict()
    torchrl.check_env_specs(env)
    after = env.rollout(9)["next"]
    assert len(after) == 4
    assert after["reward"].sum().item() == pytest.approx(after["min_rate"][-1].item(), abs=1e-5)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
def test_a_native_batch_gives_whole_episodes_with_no_step_between(mode):
    keys = {"users_m": [[0, 0]], "start_m": [[0, 0]], "n_uavs": 1, "period_s": 2}
    envs = gymnasium.make_vec("UAVNetworkFlight-v0", 2, autoreset_mode=mode, **keys)
    hover = torch.tensor([[0.0, 0, 1]] * 2)
    steps = torchrl.GymWrapper(envs).rollout(6, lambda _: hover, break_when_any_done=False)[1]
    assert steps["observation"][:, 0].tolist() == [1, 0.5] * 3  # the time left
    assert steps["next", "observation"][:, 0].tolist() == [0.5, 0] * 3
    np.testing.assert_allclose(steps["next", "reward"], np.log2(1001) / 2, rtol=1e-6)
