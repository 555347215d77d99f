"""Training and flying where lower is better, and on custom objectives of the whole flight."""

import csv

import minari
import numpy as np
import pytest
from stable_baselines3 import PPO

import agents
import baselines
from agents import Training
from agents.conditions import blind_keys, conditions_of
from agents.datasets import record
from agents.training.algorithms import return_scale
from agents.training.cloning import _sample_merits, _symmetric_plans
from agents.training.curve import ends_at_its_best, validation
from uav_env import InputError, Scenario, fly, minimise, pinned, score
from uav_env.core.settings import Settings
from uav_env.sb3 import UAVNetworkVecEnv

SITE = {"users_m": [[-400, 300], [500, 100], [0, -600]], "period_s": 12}
EDGE = {"link": "uplink", "user_cpu_hz": 2e8, "uav_cpu_hz": 2e9}
TRAFFIC = {
    "delay": {"objective": "delay", "arrival_bps": [4e6, 2e6, 3e6]},
    "age": {"objective": "age", "packet_bits": 6e6},
    "completion-time": {"objective": "completion-time", "data_bits": 5e6},
    "energy": {"objective": "energy", "data_bits": 5e6, "battery_j": 2e4} | EDGE,
}
BRIEF = {"steps": 32, "n_envs": 2, "validate_every": 16, "validation_episodes": 1, "width": 8}


def scenario_of(name, **keys):
    return pinned(Scenario(**SITE | TRAFFIC[name] | keys))


def peak_age_s(outcome):
    return outcome.ages_s.max()


def curve_of(folder, column="score"):
    with (folder / "curve.csv").open() as file:
        return [float(row[column]) for row in csv.DictReader(file)]


def test_the_best_point_is_the_lowest_score_but_the_highest_return():
    falling, settings = [{"score": 5.0}, {"score": 3.0}], {"objective": "age"}
    lower = settings | {"lower_is_better": True}
    assert ends_at_its_best(falling, lower) and not ends_at_its_best(falling[::-1], lower)
    assert not ends_at_its_best(falling, {})
    assert not ends_at_its_best([point | {"return": point["score"]} for point in falling], lower)
    assert validation(falling[1], lower) == "3.000 s (lower is better)"
    assert validation({"score": 3.0, "return": -1.0}, lower) == "-1.000 (return)"


def test_the_returns_scale_is_positive_and_of_the_returns_size():
    def scale(scenario, objective=None):
        return return_scale(Settings.parse("flight", scenario=scenario, objective=objective))

    assert [scale(scenario_of(name)) for name in TRAFFIC] == [1] * 4
    assert scale(scenario_of("age"), minimise(peak_age_s)) == 12  # the period
    assert scale(Scenario(**SITE), minimise(lambda rates, energy_j: 7.0)) == 7


@pytest.mark.parametrize("name", TRAFFIC)
def test_a_flight_with_queues_or_ages_is_mirrored_but_never_reversed(name):
    plan = fly(baselines.make_agent("random"), scenario_of(name))
    scores = [score(variant).value for variant in _symmetric_plans(plan)]
    assert scores == pytest.approx([score(plan).value] * 2)


def test_cloning_assumes_nothing_of_a_function_of_the_whole_flight():
    plan = fly(baselines.make_agent("random"), pinned(Scenario(**SITE)))
    assert len(list(_symmetric_plans(plan, lambda outcome: outcome.positions_m.max()))) == 1
    scenario = scenario_of("age")
    objectives = peak_age_s, minimise(peak_age_s), lambda outcome: outcome.ages_s.mean()
    assert len({tuple(_sample_merits(scenario, each)) for each in objectives}) == 3


def test_a_policy_is_blind_to_the_other_direction_and_to_another_load():
    age = scenario_of("age")
    least, most = conditions_of(age, minimise(peak_age_s)), conditions_of(age, peak_age_s)
    assert blind_keys(least, most) == ["objective"] and not blind_keys(least, least)
    loads = (conditions_of(scenario_of("delay", arrival_bps=each)) for each in (1e6, 2e6))
    assert blind_keys(*loads) == ["arrival_bps"]


@pytest.mark.slow
def test_a_model_without_its_env_is_blind_by_the_names_of_keys():
    def agent_for(scenario):
        model = PPO("MlpPolicy", UAVNetworkVecEnv("UAVNetworkFlight-v0", 1, scenario=scenario))
        return agents.from_sb3(model.policy, hold=1)

    plain, for_delay = agent_for(Scenario(**SITE)), agent_for(scenario_of("delay"))
    assert plain.blind_to(scenario_of("delay")) == ["objective", "arrival_bps"]
    assert plain.blind_to(scenario_of("age")) == ["objective", "packet_bits"]
    assert not for_delay.blind_to(scenario_of("delay"))
    assert for_delay.blind_to(Scenario(**SITE)) == ["objective"]


def test_a_generalist_refuses_to_train_on_what_it_cannot_see(tmp_path):
    training = Training(algorithm="generalist", steps=1)
    with pytest.raises(InputError, match="cannot learn the objective age"):
        agents.train(training, tmp_path, [{}, TRAFFIC["age"]])
    with pytest.raises(InputError, match="cannot learn the objective delay"):
        agents.train(training, tmp_path, lambda rng, progress: {"scenario": scenario_of("delay")})


def test_a_dataset_says_which_way_its_rewards_run(tmp_path):
    scenario, agent = scenario_of("delay"), baselines.make_agent("max-weight")
    folder = record(agent, "rule", [0], tmp_path / "rule-v0", scenario=scenario.to_dict())
    dataset = minari.MinariDataset(folder / "data")
    description = dataset.storage.metadata["description"]
    assert "lower is better" in description and "over -1.2 s" in description
    assert -1.2 * dataset[0].rewards.sum() == pytest.approx(score(fly(agent, scenario)).value)


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["generalist", "ppo", "dqn", "mappo"])
def test_a_shipped_policy_flies_and_is_marked_blind(policy):
    agent, users_m = agents.load(policy), np.random.default_rng(0).uniform(-500, 500, (6, 2))
    for scenario in (scenario_of(name, users_m=users_m) for name in ("age", "energy")):
        assert score(fly(agent, scenario)).feasible and "objective" in agent.blind_to(scenario)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("delay", {"clone_flights": 1}),
        ("age", {"policy": "mlp"}),
        ("completion-time", {"algorithm": "sac"}),
        ("energy", {"algorithm": "td3"}),
        ("age", {"algorithm": "dqn"}),
        ("energy", {"algorithm": "mappo"}),
    ],
)
def test_each_algorithm_keeps_its_lowest_score(name, settings, tmp_path):
    scenario = scenario_of(name)
    agent = agents.load(agents.train(Training(**BRIEF, **settings), tmp_path, scenario=scenario))
    assert score(fly(agent, scenario)).value == pytest.approx(min(curve_of(tmp_path)), rel=1e-3)
    assert not agent.blind_to(scenario)


@pytest.mark.slow
@pytest.mark.parametrize("objective", [None, minimise(peak_age_s)])
def test_training_lowers_the_age(objective, tmp_path):
    keys = {"users_m": [[500, 0]], "n_uavs": 1, "period_s": 24, "start_m": [[0, 0]]}
    scenario = scenario_of("age", reference_gain_db=-80, end_m="anywhere", **keys)
    settings = BRIEF | {"steps": 4096, "n_envs": 32, "validate_every": 2048}
    training = Training(**settings, policy="mlp", env_id="UAVNetworkFlight-v0", learning_rate=0.01)
    agent = agents.load(agents.train(training, tmp_path, scenario=scenario, objective=objective))
    first, *later = curve_of(tmp_path)
    assert min(later) < 0.8 * first
    assert score(fly(agent, scenario, objective=objective)).value == pytest.approx(min(later))
