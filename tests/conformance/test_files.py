"""Any part's keys make the trip through a scenario file, a plan file and an env's spec."""

import json
import pickle

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec

from baselines import make_agent
from uav_env import Plan, Scenario, fly, score
from uav_env.model.registry import MISSION_KEYS


def as_toml(item):
    if isinstance(item, dict):
        return "{" + ", ".join(f"{key} = {as_toml(each)}" for key, each in item.items()) + "}"
    if isinstance(item, list | tuple):
        return "[" + ", ".join(map(as_toml, item)) + "]"
    return json.dumps(item)


def test_a_scenario_file_has_the_keys_that_are_set_and_reads_back(keys, scenario, tmp_path):
    scenario.save(path := tmp_path / "scenario.json")
    assert Scenario.load(path) == scenario
    saved = json.loads(path.read_text())
    for key, item in json.loads(json.dumps(keys)).items():
        assert saved.get(key, Scenario.model_fields[key].default) == item
    changed = {key for key in keys if keys[key] != Scenario.model_fields[key].default}
    assert saved.keys() & MISSION_KEYS == changed & set(MISSION_KEYS)


def test_toml_and_arrays_give_the_same_scenario(keys, scenario, tmp_path):
    given = {key: item for key, item in keys.items() if item is not None}
    lines = (f"{key} = {as_toml(item)}" for key, item in given.items())
    (tmp_path / "scenario.toml").write_text("\n".join(lines))
    assert Scenario.load(tmp_path / "scenario.toml") == scenario
    assert Scenario(**{key: np.array(item) for key, item in given.items()}) == scenario


def test_a_flown_plan_scores_exactly_the_same_after_saving(scenario, tmp_path):
    plan = fly(make_agent("random"), scenario)
    plan.save(tmp_path / "plan.json")
    for again in (Plan.load(tmp_path / "plan.json"), pickle.loads(pickle.dumps(plan))):
        assert again.scenario == plan.scenario
        np.testing.assert_equal(score(again).slot_rates, score(plan).slot_rates)
        assert score(again).feasible and score(again).value == score(plan).value > 0


def test_an_envs_spec_goes_to_json_and_makes_the_same_env(scenario):
    env = gymnasium.make("UAVNetworkFlight-v0", scenario=scenario)
    again = gymnasium.make(EnvSpec.from_json(env.spec.to_json()))
    np.testing.assert_equal(again.reset(seed=0), env.reset(seed=0))
