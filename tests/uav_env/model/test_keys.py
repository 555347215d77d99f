"""Missions that are refused, and missions in files."""

import json
import pickle

import gymnasium
import numpy as np
import pytest

from uav_env import InputError, Plan, Scenario, encode_action, fly, score

SCENARIO = {"users_m": [[0, 0], [300, 0]], "start_m": [[0, 0], [0, 200]], "period_s": 11}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"end_m": [[0, 0], [501, 200]]}, "UAV 1's end is 501 m from its start.*cover 500 m"),
        # Ten moves at 126.0 W, or at 50 m/s and 1284 W, and a hover at 168.5 W.
        ({"battery_j": 1428}, r"battery_j \(1428\) is too small.*least 1429 J"),
        ({"battery_j": 1428, "end_m": "anywhere"}, "least 1429 J"),
        ({"battery_j": 1e4, "end_m": [[0, 0], [500, 200]]}, "UAV 1 needs at least 13008 J"),
        ({"battery_j": 1850, "max_speed_mps": 0}, "least 1854 J"),
        ({"end_m": [[0, 0], [0, 50]]}, "end_m: UAVs 0 and 1 are 50 m apart"),
        ({"end_m": [[0, 0]]}, "end_m has 1 points, but n_uavs is 2"),
        ({"end_m": [0, 0]}, r"end_m\[0\]: must be a list"),
        ({"end_m": "home"}, "end_m: must be 'anywhere'"),
        ({"objective": "data"}, "needs data_bits"),
        ({"objective": "sum_rate"}, "objective: must be .*'sum-rate'"),
        ({"data_bits": [1e6] * 3}, "3 numbers, but there are 2 users"),
        ({"data_bits": [1e6, -1]}, r"data_bits\[1\]: must be greater than or equal to 0"),
        ({"data_bits": [0, 0]}, "at least 1 bit"),
        ({"data_bits": []}, "0 numbers, but there are 2 users"),
        ({"data_bits": "10 MB"}, "data_bits: must be a valid number"),
        ({"link": "up"}, "link: must be 'downlink' or 'uplink'"),
        ({"band": True}, "band cannot be true"),
        ({"battery_j": 0}, "battery_j: must be greater than 0"),
        ({"battery_j": float("inf")}, "battery_j: must be a finite number"),
        ({"altitude_range_m": [300, 50]}, r"must be \[lowest, highest\]"),
        ({"altitude_range_m": [150, 300]}, r"include altitude_m \(100\)"),
        ({"altitude_range_m": [0, 300]}, r"altitude_range_m\[0\]: must be greater"),
        ({"altitude_range_m": 300}, "altitude_range_m: must be a list"),
        ({"max_climb_mps": -1}, "max_climb_mps: must be greater"),
        ({"path_loss_exponent": -2}, "path_loss_exponent: must be greater"),
    ],
)
def test_a_mission_is_refused_with_the_cause(keys, words):
    with pytest.raises(InputError, match=words):
        Scenario(**SCENARIO | keys)


@pytest.mark.parametrize(
    "keys",
    [{"battery_j": 1429}, {"battery_j": 13008, "end_m": [[500, 0], [500, 200]]}],
    ids=["weaving", "straight"],
)
def test_the_figure_in_a_refusal_is_enough(env_id, keys, draw_actions, play):
    env = gymnasium.make(env_id, **SCENARIO | keys)
    env.reset(seed=0)
    info = play(env, draw_actions(env.action_space, 11)).info
    assert info["feasible"] and info["battery_interventions"] > 0


def test_an_end_too_far_from_the_env_s_own_start_is_refused_when_it_is_made():
    with pytest.raises(InputError, match=r"out of reach.*give a start_m"):
        gymnasium.make("UAVNetwork-v0", users_m=[[0, 0]], n_uavs=1, end_m=[[9000, 0]])


def test_every_drawn_layout_starts_within_reach_of_the_ends(draw_actions, play):
    keys = {"n_uavs": 1, "period_s": 20, "end_m": [[200, 0]], "battery_j": 4000}
    envs = gymnasium.make_vec("UAVNetworkFlight-v0", 100, **keys)
    envs.reset(seed=0)
    assert play(envs, draw_actions(envs.action_space, 20)).info["feasible"].all()


@pytest.mark.parametrize("keys", [{"battery_j": 9e3}, {"altitude_range_m": [50, 200]}])
def test_a_reset_cannot_change_the_spaces(keys):
    with pytest.raises(InputError, match=f"{next(iter(keys))} changes the env's spaces"):
        gymnasium.make("UAVNetwork-v0", **SCENARIO).reset(options={"scenario": keys})


def test_a_climb_needs_a_range():
    with pytest.raises(InputError, match="needs a scenario with an altitude_range_m"):
        encode_action(Scenario(**SCENARIO), np.zeros((2, 2)), np.zeros(2), climbs_m=np.ones(2))


class Climber:
    env_id = "UAVNetworkFlight-v0"

    def reset(self, scenario, seed):
        climbs_m = np.array([7, -3]) * (scenario.model.vehicle.can_climb)
        self.action = encode_action(scenario, np.ones((2, 2)), np.full(2, 0.1), climbs_m=climbs_m)

    def act(self, observation, info):
        return self.action


def saved(thing, path):
    thing.save(path)
    return json.loads(path.read_text())


@pytest.mark.parametrize("altitude_range_m", [None, [60, 130]])
def test_a_plan_reads_back_exactly(every_key, tmp_path, altitude_range_m):
    scenario = Scenario(**every_key | {"altitude_range_m": altitude_range_m}, channel="urban")
    plan = fly(Climber(), scenario)
    document = saved(plan, tmp_path / "plan.json")
    assert document["format"] == 3 and ("altitudes_m" in document) == (altitude_range_m is not None)
    assert (np.ptp(plan.heights_m) > 30) == (altitude_range_m is not None)
    for copy in (Plan.load(tmp_path / "plan.json"), pickle.loads(pickle.dumps(plan))):
        assert copy.scenario == scenario and score(copy).value == score(plan).value > 0
        np.testing.assert_array_equal(copy.heights_m, plan.heights_m)


def test_another_tool_s_altitudes_stay_in_the_notes(tmp_path):
    plan, path = fly(Climber(), Scenario(**SCENARIO)), tmp_path / "plan.json"
    path.write_text(json.dumps(saved(plan, path) | {"format": 1, "altitudes_m": [120, 150]}))
    Plan.load(path).save(path)
    loaded = Plan.load(path)
    assert loaded.notes["altitudes_m"] == [120, 150] and loaded.altitudes_m is None
    assert score(loaded).value == score(plan).value


def test_a_hand_written_plan_needs_neither_a_format_nor_altitudes(every_key, tmp_path):
    plan, path = fly(Climber(), Scenario(**every_key)), tmp_path / "plan.json"
    document = saved(plan, path)
    for left_out, heights_m in (("format", plan.altitudes_m), ("altitudes_m", 100)):
        del document[left_out]
        path.write_text(json.dumps(document))
        assert (Plan.load(path).altitudes_m == heights_m).all()


@pytest.mark.parametrize(
    ("altitudes_m", "words"),
    [
        (np.full(10, 100), r"shape \(10,\), but the scenario needs \(10, 2\)"),
        (np.zeros((10, 2)), "above the ground"),
        (np.full((10, 2), np.nan), "not a finite number"),
    ],
)
def test_bad_altitudes_are_refused(every_key, altitudes_m, words):
    with pytest.raises(InputError, match=words):
        fly(Climber(), Scenario(**every_key)).replace(altitudes_m=altitudes_m)
