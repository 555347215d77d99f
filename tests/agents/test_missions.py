"""Policies on missions: those trained for one, and those that were not."""

import json

import gymnasium
import numpy as np
import pytest
import safetensors
import torch
from stable_baselines3 import PPO

import agents
from agents import Training
from agents.conditions import blind_keys, conditions_of
from agents.converter import Converter
from agents.policy import new_policy
from agents.training.cloning import _symmetric_plans
from agents.training.labels import label
from uav_bench.cli import main
from uav_env import InputError, Plan, Scenario, fly, pinned, score
from uav_env.core.observations import extra_columns
from uav_env.core.settings import CONTROLS
from uav_env.model.registry import PART_FIELDS
from uav_env.sb3 import UAVNetworkVecEnv

SITE = pinned(Scenario(users_m=[[-400, 300], [500, 100], [0, -600]], period_s=12))
KEYS = {
    "objective": "fair-bits-per-joule",
    "data_bits": 5e6,
    "battery_j": 1e6,
    "altitude_range_m": (100, 300),
}
MISSION = SITE.replace(**KEYS)
BRIEF = {"n_envs": 4, "validation_episodes": 2, "validate_every": 16}


def header(path):
    with safetensors.safe_open(path, "pt") as file:
        return json.loads(file.metadata()["uav-env"])


def first_observation(scenario):
    return gymnasium.make("UAVNetwork-v0", scenario=scenario).reset(seed=0)[0]


def test_a_shipped_policy_flies_a_mission_level_and_as_if_its_extras_were_not_there():
    ppo = agents.load("ppo")
    plain, blind = (fly(ppo, s) for s in (SITE, MISSION.replace(objective="min-rate")))
    np.testing.assert_allclose(blind.positions_m, plain.positions_m, atol=1e-6)
    assert (blind.altitudes_m == 100).all()
    assert (ppo.blind_to(SITE), ppo.blind_to(MISSION)) == ([], list(KEYS))
    fly(ppo, SITE, objective=lambda rates, energy_j: rates.sum())
    assert ppo.blind_to(SITE) == ["objective"]


@pytest.mark.parametrize(
    ("trained", "flown", "blind"),
    [
        ({"battery_j": 9e3}, {"battery_j": 5e3}, []),
        ({"battery_j": 9e3}, {"max_climb_mps": 3}, []),
        ({"link": "uplink"}, {}, ["link"]),
        ({"path_loss_exponent": 2.5}, {"path_loss_exponent": 3}, ["path_loss_exponent"]),
        ({"end_m": "anywhere"}, {"end_m": SITE.start_m}, ["end_m"]),
    ],
)
def test_what_a_policy_is_blind_to(trained, flown, blind):
    assert blind_keys(*(conditions_of(SITE.replace(**keys)) for keys in (trained, flown))) == blind


def test_a_level_policy_sees_what_it_would_without_the_range():
    def second_observation(scenario):
        env = gymnasium.make("UAVNetworkFlight-v0", scenario=scenario)
        env.reset(seed=0)
        return env.step(np.zeros(env.action_space.shape))[0]

    level = SITE.replace(data_bits=5e6)
    ranged = level.replace(altitude_range_m=(20, 300))
    fitted = Converter.of(ranged, ("needs",)).observation(second_observation(ranged))
    np.testing.assert_allclose(fitted, second_observation(level), rtol=1e-6)


def test_a_converter_keeps_the_extras_that_both_have_and_fills_the_rest():
    lesser = SITE.replace(battery_j=1e6, data_bits=5e6)
    fitted = Converter.of(lesser, MISSION.model.extra_fields).observation(first_observation(lesser))
    np.testing.assert_array_equal(fitted, first_observation(MISSION))
    assert Converter.of(SITE, ("altitudes",)).action(np.arange(8)).tolist() == [0, 1, 2, 4, 5, 6]


@pytest.mark.parametrize("env_id", [name for name in CONTROLS if "Compass" not in name])
def test_every_extra_reaches_the_pairs_policys_climb(env_id):
    extras = tuple(PART_FIELDS)
    policy = new_policy(Training(env_id=env_id, width=16).design, 2, 3, extras)
    for weights in policy.network.mission.parameters():
        torch.nn.init.normal_(weights, std=0.1, generator=torch.Generator().manual_seed(0))
    zoned = MISSION.replace(no_fly_m=[np.add(SITE.start_m[1], [[20, -9], [40, 0], [20, 9]])])
    observation = first_observation(zoned)
    later_fields = extra_columns(2, 3, extras)[extras[-1]].stop - len(observation)
    observation = np.r_[observation, np.linspace(0.1, 0.4, later_fields, dtype=np.float32)]
    seen = torch.tensor(observation[None], requires_grad=True)
    found = policy.get_distribution(seen).distribution
    (found[-1].logits[0, 1] if "Waypoint" in env_id else found.mean[0, -1]).backward()
    assert all(seen.grad[0, at].nan_to_num().any() for at in extra_columns(2, 3, extras).values())


def test_training_goes_on_from_shipped_weights_and_is_validated_by_score(tmp_path):
    start = agents.train(Training(steps=0, init="ppo", **BRIEF), tmp_path / "a", scenario=MISSION)
    shipped = fly(agents.load("ppo"), MISSION)
    np.testing.assert_array_equal(fly(agents.load(start), MISSION).positions_m, shipped.positions_m)
    [point] = header(start)["origin"]["curve"]
    assert point["score"] == pytest.approx(score(shipped).value, rel=1e-5)

    settings = Training(steps=48, init="ppo", learning_rate=0.02, **BRIEF)
    best = agents.load(agents.train(settings, tmp_path / "b", scenario=MISSION))
    last = agents.load(tmp_path / "b/last.safetensors").checkpoint
    top = max(point["score"] for point in last.origin["curve"])
    assert score(fly(best, MISSION)).value == pytest.approx(top, rel=1e-5)
    assert all(each.any() for name, each in last.weights.items() if ".mission." in name)
    assert (header(start)["format"], best.blind_to(MISSION)) == (4, [])
    assert score(fly(best, SITE.replace(n_uavs=1, start_m=None))).feasible


def test_a_custom_objective_is_trained_for_and_a_run_does_not_resume_without_it(tmp_path, capsys):
    (own := tmp_path / "aims.py").write_text("def cost(rates, energy_j): return -energy_j")
    line = f"train --period-s 6 --steps 8 --n-envs 4 --validation-episodes 2 --out {tmp_path}"
    main([*line.split(), "--policy", "mlp", "--objective", f"{own}:cost"])
    stored = header(tmp_path / "policy.safetensors")
    assert (stored["format"], stored["mission"]) == (4, {"objective": "cost"})
    assert f"was {stored['origin']['curve'][-1]['score']:.3f}, at" in capsys.readouterr().out
    with pytest.raises(SystemExit):
        main([*line.split(), "--policy", "mlp", "--link", "uplink"])
    assert "own_objective cost@" in (err := capsys.readouterr().err) and "link downlink, not" in err
    with pytest.raises(InputError, match="battery_j changes an mlp's size"):
        agents.train(Training(policy="mlp", init=str(tmp_path)), tmp_path / "b", battery_j=1e5)


def hop():
    heights_m = [100, 110, 120, 130, 130, 130, 130, 130, 130, 120, 110, 100]
    still = np.tile(SITE.start_m, (12, 1, 1)), np.full((12, 2), 0.1), np.full((12, 2, 3), 0.3)
    return Plan(MISSION, *still, altitudes_m=np.c_[heights_m, np.full(12, 100)])


def test_labels_have_the_climb():
    climbs = label(hop(), "UAVNetworkWaypoint-v0", hold=3)[:, [3, 7]]
    assert climbs.T.tolist() == [[1, 0, 0, 2], [0, 0, 0, 0]]
    climbs = label(hop(), "UAVNetworkFlight-v0", hold=3)[:, 3]
    np.testing.assert_allclose(climbs, [1, 0, -1 / 3, -2 / 3], atol=1e-6)


def test_symmetric_plans_keep_their_mission():
    def values(**keys):
        plan = hop().replace(scenario=MISSION.replace(**keys))
        return [score(variant).value / score(plan).value for variant in _symmetric_plans(plan)]

    assert values() == pytest.approx([1] * 4)
    assert values(end_m="anywhere") == pytest.approx([1] * 2)
    assert values(end_m=SITE.start_m) == pytest.approx([1])


def test_an_sb3_model_flies_its_mission_as_it_trained_and_says_what_it_is_blind_to():
    envs = UAVNetworkVecEnv("UAVNetworkFlight-v0", 1, scenario=MISSION)
    model = PPO("MlpPolicy", envs, n_steps=64, seed=0, device="cpu")
    seen, dones = envs.reset(), [False]
    while not dones[0]:
        seen, _, dones, [info] = envs.step(model.predict(seen, deterministic=True)[0])
    agent = agents.from_sb3(model)
    assert score(fly(agent, MISSION)).value == pytest.approx(info["score"], rel=1e-5)
    assert score(fly(agent, SITE)).feasible
    assert (agent.blind_to(MISSION), agent.blind_to(SITE)) == ([], ["objective"])
    plain = PPO("MlpPolicy", gymnasium.make("UAVNetwork-v0", scenario=SITE), device="cpu")
    assert agents.from_sb3(plain.policy, hold=1).blind_to(SITE.replace(battery_j=1e5)) == [
        "battery_j"
    ]
    assert agents.from_sb3(plain).blind_to(SITE.replace(link="uplink")) == ["link"]


def test_cloning_keeps_the_flights_of_each_custom_objective_apart(tmp_path, monkeypatch):
    def weighed(weight):
        return lambda rates, energy_j: rates.min() - weight * energy_j

    asked = []
    monkeypatch.setattr(
        "baselines.solve", lambda *_, objective, **__: asked.append(objective) or hop()
    )
    cloning = {"clone_flights": 1, "clone_epochs": 1, "clone_cache": str(tmp_path / "flights")}
    objectives = [weighed(0), weighed(1e-5), weighed(0)]
    for index, own in enumerate(objectives):
        settings = Training(steps=0, width=16, **cloning, **BRIEF)
        agents.train(settings, tmp_path / str(index), scenario=MISSION, objective=own)
    assert asked == objectives[:2]


def test_a_policy_is_blind_to_another_aircraft_but_not_to_another_way_of_writing_its_own():
    def blind(**keys):
        wing = SITE.replace(airframe="fixed-wing")
        return blind_keys(conditions_of(wing), conditions_of(wing.replace(**keys)))

    assert blind(airframe={"kind": "fixed-wing"}, max_acceleration_mps2=5, min_speed_mps=3) == []
    assert blind(airframe={"kind": "fixed-wing", "lift_w_mps": 900}) == ["airframe"]
    assert blind(airframe="rotary-wing") == ["airframe"]
    assert blind(max_acceleration_mps2=4) == ["max_acceleration_mps2"]
