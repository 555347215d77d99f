import dataclasses

import numpy as np
import pytest
import torch

import agents
import baselines
from agents.generalist import learning
from agents.generalist.mix import everything
from agents.networks.generalist import POWERS
from agents.training.generalist import GeneralistLearner
from uav_bench.cli import main
from uav_env import InputError, Scenario, fly, pinned, score
from uav_env.core.settings import Settings
from uav_env.mixed import MixedVectorEnv

USERS_M = np.random.default_rng(11).uniform(-1000, 1000, (16, 2))
TINY = [
    {"n_uavs": 1, "n_users": 3, "period_s": 6, "battery_j": 2000},
    {"n_users": 4, "period_s": 5, "objective": "sum-rate", "channel": "urban"},
]
BRIEF = agents.Training(
    algorithm="generalist", steps=240, validate_every=80, validation_episodes=8, n_envs=8, width=16
)


@pytest.fixture(scope="module")
def generalist():
    return agents.load("generalist")


@pytest.mark.parametrize(
    ("n_users", "keys", "part"),
    [
        (6, {}, 0.9),
        (7, {"n_uavs": 1, "period_s": 150, "slot_s": 2}, 0.9),
        (16, {"n_uavs": 4, "period_s": 50}, 0.75),
        (6, {"objective": "fair-bits-per-joule", "battery_j": 12_500}, 0.8),
        (
            12,
            {"objective": "data", "data_bits": 9e7, "band": "separate", "end_m": "anywhere"},
            0.85,
        ),
    ],
)
def test_one_set_of_weights_comes_near_the_planner(generalist, n_users, keys, part):
    scenario = pinned(Scenario(users_m=USERS_M[:n_users], **keys))
    best = score(baselines.solve(scenario, "joint", effort=1)).value
    alone, planned = (
        score(fly(agent, scenario)).value
        for agent in (generalist, baselines.planned(generalist, 8))
    )
    assert part * best < alone <= planned * (1 + 1e-5)
    assert generalist.blind_to(scenario) == []


@pytest.mark.parametrize("seed", range(100, 116))
def test_it_flies_any_mission_within_the_limits(generalist, draw_mission, seed):
    scenario = draw_mission(seed, channel=["los", "urban"][seed % 2])
    assert score(fly(generalist, scenario)).feasible


def test_its_flight_moves_turns_and_is_relabelled_with_the_site(generalist):
    site = pinned(Scenario(users_m=USERS_M[:7], n_uavs=3, period_s=30))
    turn = np.array([[0.6, 0.8], [-0.8, 0.6]])
    other = site.replace(
        users_m=(site.users_m @ turn + 900)[::-1], start_m=(site.start_m @ turn + 900)[::-1]
    )
    flown_m = fly(generalist, site).positions_m[:15] @ turn + 900
    assert fly(generalist, other).positions_m[:15, ::-1] == pytest.approx(flown_m, abs=0.1)


@pytest.mark.parametrize("band", ["shared", "separate"])
def test_the_worth_of_a_power_is_what_it_would_carry(generalist, band):
    envs = MixedVectorEnv([{"n_uavs": 3, "n_users": 5, "period_s": 4, "band": band}], 1)
    observations, scenario = envs.reset(seed=0)[0], envs.problem
    network, rng = generalist.policy.network, np.random.default_rng(0)
    batch = learning.roll_out(network, envs, scenario, observations, 9.0, rng)
    worths = learning.power_worths(scenario, batch)[2, 0]
    gains = batch.snrs[0, 2] * scenario.noise_w  # for powers of at most 1 W

    def priced_rates(uav, level):
        powers = np.where(np.arange(3) == uav, level, batch.powers[0, 2])
        return batch.prices[0] * scenario.model.network.rates(gains, powers)

    served = [np.argmax(priced_rates(uav, 1)[uav]) for uav in range(3)]
    carried = np.array(
        [[priced_rates(uav, level)[range(3), served].sum() for level in POWERS] for uav in range(3)]
    )
    carried -= carried.mean(axis=1, keepdims=True)
    assert worths / abs(worths).max() == pytest.approx(carried / abs(carried).max(), abs=1e-3)


def test_every_problem_of_the_shipped_mix_can_be_posed():
    rng = np.random.default_rng(0)
    scenarios = [Settings.parse(**everything(rng, 1.0)).scenario for _ in range(300)]
    assert {each.n_uavs for each in scenarios} == set(range(1, 9))
    assert len({each.objective for each in scenarios}) == 5


def test_a_killed_run_carries_on_exactly_and_knows_what_it_has_met(tmp_path, monkeypatch):
    agents.train(BRIEF, tmp_path / "whole", TINY)
    learn = GeneralistLearner.learn

    def dying(self, *arguments):
        learn(self, *arguments)
        if self.steps_done > 150:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(GeneralistLearner, "learn", dying)
        agents.train(BRIEF, tmp_path / "killed", TINY)
    agents.train(BRIEF, tmp_path / "killed", TINY)
    whole, killed = (agents.load(tmp_path / x / "last.safetensors") for x in ("whole", "killed"))
    for name, weights in whole.checkpoint.weights.items():
        assert torch.equal(weights, killed.checkpoint.weights[name])
    site = Scenario(users_m=USERS_M, objective="sum-rate", battery_j=5e4)
    assert killed.blind_to(site) == []
    assert killed.blind_to(site.replace(objective="data", data_bits=1)) == [
        "objective",
        "data_bits",
    ]
    with pytest.raises(InputError, match="other settings"):
        agents.train(BRIEF, tmp_path / "whole", TINY[:1])


def test_the_weights_keep_the_order_by_which_a_stored_optimiser_knows_them(generalist):
    names = [name.split(".")[0] for name in generalist.policy.network.layers[0].state_dict()]
    assert names == ["gather", "pair", "uav", "uav", "user", "out"]


def test_it_learns_to_leave_the_start(tmp_path):
    training = dataclasses.replace(BRIEF, steps=9000, validate_every=9000, n_envs=16)
    problem = {"n_uavs": 1, "n_users": 3, "period_s": 80, "slot_s": 8, "path_loss_exponent": 3}
    best = agents.train(dataclasses.replace(training, learning_rate=0.01), tmp_path, **problem)
    first, last = agents.load(best).checkpoint.origin["curve"]
    assert last["score"] > 1.5 * first["score"]


def test_the_command_takes_a_mix_and_the_shipped_weights(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lessons.py").write_text(f"tiny = {TINY}")
    flags = "--algorithm generalist --init generalist --mix lessons.py:tiny --steps 1"
    main(["train", *flags.split(), "--validation-episodes", "2", "--out", "run"])
    assert "(normalised score)" in capsys.readouterr().out
    assert agents.load("run").blind_to(Scenario(users_m=USERS_M, link="uplink")) == []


@pytest.mark.parametrize(
    ("changes", "arguments", "message"),
    [
        ({"algorithm": "ppo"}, {"mix": TINY}, "a mix needs the algorithm generalist"),
        ({"hold": 2}, {}, "chooses its own hold"),
        ({"env_id": "UAVNetwork-v0"}, {}, "chooses its own env_id"),
        ({"bfloat16": True}, {}, "no use for bfloat16"),
        ({"init": "ppo"}, {"mix": TINY}, "algorithm ppo, not generalist"),
        ({}, {"reward": "sparse"}, "no use for reward"),
        ({}, {"mix": [{"objective": lambda rates, _: 0}]}, "custom objective"),
    ],
)
def test_what_it_cannot_honour_is_refused(tmp_path, changes, arguments, message):
    with pytest.raises(InputError, match=message):
        agents.train(dataclasses.replace(BRIEF, **changes), tmp_path, **arguments)


def test_it_flies_round_a_wall_to_its_user(generalist):
    wall = [[[300, -500], [400, -500], [400, 500], [300, 500]]]
    site = Scenario(users_m=[[900, 0]], n_uavs=1, start_m=[[0, 0]], no_fly_m=wall)
    plan = fly(generalist, site)
    assert score(plan).feasible
    assert np.linalg.norm(plan.positions_m[30, 0] - [900, 0]) < 1  # the way is 1,390 m long


def test_it_remembers_the_sites_of_a_mix_and_notices_when_one_changes(tmp_path):
    site = Scenario(users_m=USERS_M[:3], period_s=5)
    site.save(path := tmp_path / "site.json")
    training, mix = dataclasses.replace(BRIEF, steps=1), [{"scenario": str(path)}]
    agents.train(training, tmp_path / "run", mix)
    trained = agents.load(tmp_path / "run/last.safetensors")
    assert trained.trained_on(site.replace(users_m=USERS_M[2::-1]))
    other = site.replace(users_m=USERS_M[3:6])
    assert not trained.trained_on(other)
    other.save(path)
    with pytest.raises(InputError, match="other settings"):
        agents.train(training, tmp_path / "run", mix)
