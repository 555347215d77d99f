"""`max-weight` flies to the longest or oldest queue, and does so sensibly."""

import numpy as np
import pytest

import baselines
from uav_env import InputError, Scenario, fly, score

ALONE = {"n_uavs": 1, "start_m": [[0, 0]], "end_m": "anywhere", "period_s": 30}
WEAK = {"reference_gain_db": -80}  # 3.5 Mbit/s from overhead, and 0.5 from 500 m
EAST_AND_WEST = {"users_m": [[500, 0], [-500, 0]]}


def flown(name="max-weight", **keys):
    return fly(baselines.make_agent(name), Scenario(**keys))


@pytest.mark.parametrize("side", [1, -1])
def test_it_flies_straight_to_the_longer_queue(side):
    loads = {"objective": "delay", "data_bits": [9e7, 1e7][::side]}
    plan = flown(**ALONE | WEAK | EAST_AND_WEST | loads)
    np.testing.assert_allclose(plan.positions_m[:11, 0, 0], side * np.arange(11) * 50, atol=0.01)


def test_it_visits_the_sensors_in_turn():
    keys = ALONE | WEAK | EAST_AND_WEST | {"objective": "age", "packet_bits": 1e7, "period_s": 90}
    east_m = flown(**keys).positions_m[:, 0, 0]
    assert east_m.min() < -300 and east_m.max() > 300


def test_two_uavs_take_different_users_though_one_queue_is_far_longer():
    fleet = {"n_uavs": 2, "start_m": [[300, 0], [200, 0]], "band": "separate"}
    keys = ALONE | WEAK | EAST_AND_WEST | fleet | {"objective": "delay", "data_bits": [9e8, 1e8]}
    np.testing.assert_allclose(flown(**keys).positions_m[-1], [[500, 0], [-500, 0]], atol=0.01)


def test_on_a_shared_band_a_uav_with_nothing_to_send_is_silent():
    fleet = {"n_uavs": 2, "start_m": [[500, 0], [300, 0]], "period_s": 5}
    plan = flown(**ALONE | EAST_AND_WEST | fleet, objective="delay", data_bits=[1e9, 0])
    np.testing.assert_allclose(plan.power_w, [[0.1, 0]] * 5, atol=1e-9)


def test_it_turns_home_short_of_a_user_whose_link_is_good_enough():
    keys = {"users_m": [[1000, 0]], "end_m": None, "objective": "completion-time"}
    plan = flown(**ALONE | keys, data_bits=9e7)
    hovering = flown("hover", **ALONE | keys, data_bits=9e7)
    assert plan.positions_m[:, 0, 0].max() < 600 and score(plan).value < score(hovering).value < 30


def test_for_energy_it_flies_at_the_speed_of_longest_range_and_never_hovers():
    keys = {"users_m": [[200, 0]], "objective": "energy", "data_bits": 7e7, "battery_j": 1e4}
    east_m = flown(**ALONE | WEAK | keys).positions_m[:, 0, 0]
    speeds_mps = abs(np.diff(east_m))
    assert speeds_mps[:10] == pytest.approx(18.3, abs=0.1)  # as in Zeng, Xu and Zhang (2019)
    assert speeds_mps[12:20] == pytest.approx(10.2, abs=0.1)


def test_a_ferry_takes_its_load_to_the_mast():
    mast = {"stations": [{"at_m": [-500, 0], "power_w": 1e-2, "serves": False}]}
    keys = {"users_m": [[500, 0]], "link": "uplink", "backhaul": "buffered", "period_s": 90}
    plan = flown(**ALONE | WEAK | mast | keys, objective="completion-time", data_bits=1.5e7)
    east_m = plan.positions_m[:, 0, 0]
    assert east_m.max() > 200 and east_m[-1] < -400 and score(plan).value < 90


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"max_acceleration_mps2": 3},
        {"airframe": "fixed-wing"},
        {"no_fly_m": [[[100, -150], [200, -150], [200, 150], [100, 150]]]},
        {"battery_j": 12_000, "end_m": None},
        {"packet_bits": 1e6, "user_speed_mps": 3, "rician_k_db": 5},
        {"link": "uplink", "user_cpu_hz": 1e8, "uav_cpu_hz": 4e9},
        {"stations": [{"at_m": [0, 300]}], "backhaul": "direct"},
    ],
)
def test_it_is_feasible_and_beats_hovering_with_other_parts(keys):
    site = {"users_m": [[500, 0], [600, 200]], "period_s": 60, "arrival_bps": 1e6}
    keys = ALONE | WEAK | site | {"objective": "delay"} | keys
    result = score(flown(**keys))
    assert result.feasible and result.value < 0.9 * score(flown("hover", **keys)).value


@pytest.mark.parametrize("keys", [{}, {"objective": "data", "data_bits": 1e6}])
def test_it_refuses_a_scenario_with_no_queues_or_ages(keys):
    with pytest.raises(InputError, match="max-weight needs queues or ages: set arrival_bps"):
        flown(**EAST_AND_WEST | keys)
