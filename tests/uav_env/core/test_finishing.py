"""Missions that end early: the assisted ids fly home, and nothing is spent afterwards."""

import gymnasium
import numpy as np
import pytest

from uav_env import present, score

HOVER_W, OVERHEAD_BPS = 168.49, 1e6 * np.log2(1001)
LONE = {"users_m": [[0, 0]], "n_uavs": 1, "start_m": [[0, 0]], "battery_j": 1e4, "period_s": 10}
WALL = [[-150, 120], [400, 120], [400, 160], [-150, 160]]
HINDRANCES = {
    "none": {},
    "inertia": {"max_acceleration_mps2": 5},
    "altitude": {"altitude_range_m": [60, 200]},
    "crossing ends": {"end_m": [[200, 400], [0, 400]]},
    "a wall": {"end_m": [[0, 400], [200, 400]], "no_fly_m": [WALL]},
}
HINDRANCES["all"] = HINDRANCES["inertia"] | HINDRANCES["altitude"] | HINDRANCES["a wall"]


def flown(env_id, actions, **keys):
    env = gymnasium.make(env_id, **keys).unwrapped
    env.reset(seed=0)
    observations, rewards, _, _, infos = zip(*map(env.step, actions), strict=True)
    return env.plan(), observations, np.array(rewards), infos[-1]


@pytest.mark.parametrize("objective", ["completion-time", "energy"])
@pytest.mark.parametrize("keys", HINDRANCES.values(), ids=HINDRANCES)
def test_once_all_is_delivered_the_uavs_fly_home_whatever_the_agent_does(objective, keys):
    keys = keys | {"users_m": [[-300, -300], [500, -200]], "start_m": [[0, 0], [200, 0]]}
    keys |= {"objective": objective, "data_bits": 3e7, "battery_j": 2e5, "band": "separate"}
    away = [-0.3, -0.5, 1, 1], [0.3, -0.5, 1, -1]
    action = np.float32(away)[:, : 3 + ("altitude_range_m" in keys)].ravel()
    plan, _, _, info = flown("UAVNetworkFlight-v0", [action] * 120, period_s=120, **keys)
    result = score(plan)
    assert result.feasible and info["score"] == pytest.approx(result.value)

    delivered = np.flatnonzero(result.outcome.backlog_bits.sum(axis=1) < 1)[0]
    way_m = np.linalg.norm(plan.positions_m[delivered] - plan.positions_m[-1], axis=1).max()
    way_m += 300 * ("no_fly_m" in keys)
    speed_mps = 50 if objective == "completion-time" else 18.3  # which gives the longest range
    turning_s = 25 if "max_acceleration_mps2" in keys else 6  # and giving way
    assert 0 < result.outcome.completion_time_s - delivered <= way_m / speed_mps + turning_s


def test_the_way_home_is_flown_at_the_speed_of_the_longest_range_for_energy():
    keys = LONE | {"objective": "energy", "data_bits": 1e6, "end_m": [[400, 0]], "period_s": 40}
    plan, *_ = flown("UAVNetworkCompass-v0", [0] * 40, **keys)
    assert np.diff(plan.positions_m[:20, 0, 0]) == pytest.approx(18.3, abs=0.1)


def test_nothing_is_spent_after_the_finish():
    keys = LONE | {"objective": "energy", "data_bits": 2.5 * OVERHEAD_BPS, "battery_j": 600}
    plan, observations, _, info = flown("UAVNetwork-v0", [np.float32([0, 0, 1, 1])] * 10, **keys)
    spent_j = 3 * (HOVER_W + 0.1)
    assert info["feasible"] and info["score"] == info["energy_j"] == pytest.approx(spent_j)
    assert present(plan.scenario, observations[-1]).charges_j == pytest.approx(600 - spent_j)


def test_a_uav_that_leaves_its_end_again_pays_for_all_the_time_between():
    actions = np.tile(np.float32([0, 0, 1, 1]), (10, 1))
    actions[5:7, 0] = 0.2, -0.2
    keys = LONE | {"objective": "energy", "data_bits": 1e6}
    plan, observations, _, info = flown("UAVNetwork-v0", actions, **keys)
    spent_j = 6 * HOVER_W + 2 * 126.03 + 8 * 0.1
    assert score(plan).outcome.completion_time_s == 8
    assert [info["score"], score(plan).value] == pytest.approx([spent_j] * 2, rel=1e-4)
    charges_j = present(plan.scenario, observations[-1]).charges_j
    assert charges_j == pytest.approx(1e4 - spent_j, rel=1e-4)


@pytest.mark.parametrize(("objective", "cap"), [("completion-time", 10), ("energy", 1e4)])
def test_an_unfinished_mission_scores_by_what_it_lacks_and_a_flat_battery_fails(objective, cap):
    keys = LONE | {"objective": objective, "data_bits": 40 * OVERHEAD_BPS}
    *_, info = flown("UAVNetworkFlight-v0", [np.float32([0, 0, 1])] * 10, **keys)
    assert info["feasible"] and info["score"] == pytest.approx(1.75 * cap)
    racing = [np.float32([(-1) ** slot, 0, 1]) for slot in range(10)]
    plan, *_, info = flown("UAVNetworkFlight-v0", racing, **keys)
    assert not info["feasible"] and score(plan).violations == ("battery",)
    assert info["score"] == score(plan).value == 2 * cap


def test_the_rewards_favour_the_slots_that_deliver():
    keys = LONE | {"objective": "completion-time", "data_bits": 2 * OVERHEAD_BPS}
    actions = np.float32([[0, 0, power] for power in [-1, 1, -1, 1] + [-1] * 6])
    _, _, rewards, info = flown("UAVNetworkFlight-v0", actions, **keys)
    assert info["score"] == 4 and rewards.sum() == pytest.approx(-0.4)
    assert rewards[[1, 3]] - rewards[[0, 2]] == pytest.approx([0.5, 0.5], abs=1e-5)
