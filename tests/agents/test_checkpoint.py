import dataclasses
import json
import subprocess
import sys
from pathlib import Path

import gymnasium
import pytest
import safetensors.torch
import torch

import agents
from agents import Training
from agents.checkpoint import Checkpoint
from agents.pilot import Pilot
from agents.policy import new_policy
from uav_env import InputError, Scenario, fly, score

FORMATS = Path(__file__).parents[1] / "formats"
SITE = Scenario(users_m=[[-400, 300], [500, 100], [0, -600]], period_s=30)


def untrained(**settings):
    design = Training(width=8, depth=1, **settings).design
    return Checkpoint(design, 2, 3, new_policy(design, 2, 3).state_dict(), None, {})


@pytest.mark.slow
def test_it_scores_the_same_in_a_new_process(tmp_path):
    checkpoint = untrained(env_id="UAVNetworkFlight-v0")
    checkpoint.save(tmp_path / "policy.safetensors")
    SITE.save(tmp_path / "site.json")
    code = (
        "import agents, uav_env as u\n"
        "print(u.score(u.fly(agents.load('.'), u.Scenario.load('site.json'))).min_rate)"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert float(printed) == score(fly(Pilot(checkpoint), SITE)).min_rate > 0


@pytest.mark.parametrize("name", ["ppo-pairs", "ppo-mlp", "sac-mlp"])
def test_checkpoints_of_format_1_still_open_and_fly_alike(name):
    agent = agents.load(FORMATS / f"checkpoint-1-{name}.safetensors")
    expected = agent.checkpoint.origin["curve"][-1]["min_rate"]  # measured when it was written
    assert score(fly(agent, SITE)).min_rate == pytest.approx(expected, rel=1e-4)


def test_a_misfit_says_what_differs():
    with pytest.raises(
        InputError, match="mlp for 2 UAVs and 3 users, but the scenario has 1 and 3"
    ):
        fly(Pilot(untrained(policy="mlp")), SITE.replace(n_uavs=1))
    observation, _ = gymnasium.make("UAVNetworkWaypoint-v0").reset(seed=0)
    with pytest.raises(InputError, match="set for 2 UAVs and 3 users"):
        Pilot(untrained()).act(observation, {})


def test_loading_and_flying_leave_torchs_generator_alone(tmp_path):
    untrained().save(tmp_path / "policy.safetensors")
    before = torch.get_rng_state()
    fly(agents.load(tmp_path), SITE.replace(n_uavs=3))
    assert torch.get_rng_state().equal(before)


def test_other_files_are_refused_by_name(tmp_path):
    path, good = tmp_path / "policy.safetensors", untrained()
    good.save(path)
    whole = path.read_bytes()
    newer = safetensors.torch.save({}, {"uav-env": json.dumps({"format": 99})})
    for content, message in [
        (b"", "not a checkpoint"),
        (whole[:-9], "damaged"),
        (safetensors.torch.save({"weight": torch.ones(1)}), "not a checkpoint"),
        (newer, "format 99"),
    ]:
        path.write_bytes(content)
        with pytest.raises(InputError, match=f"policy.safetensors.*{message}"):
            agents.load(path)
    spoilt = {name: weight * torch.nan for name, weight in good.weights.items()}
    for weights, message in [(spoilt, "NaN"), ({}, "damaged")]:
        dataclasses.replace(good, weights=weights).save(path)
        with pytest.raises(InputError, match=message):
            agents.load(path)
    (tmp_path / "model.zip").write_bytes(b"")
    with pytest.raises(InputError, match="run code"):
        agents.load(tmp_path / "model.zip")
