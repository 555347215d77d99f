"""The lower bounds against closed forms, brute force and flown plans."""

import itertools
import math

import numpy as np
import pytest

import baselines
from baselines.bound import best_possible, check
from uav_env import InputError, Plan, Scenario, fly, pinned, score

OVERHEAD_BPS = 1e6 * math.log2(1001)  # of a user straight below a UAV
ALONE = {"users_m": [[0, 0]], "n_uavs": 1, "start_m": [[0, 0]], "period_s": 20}
EDGE = {"link": "uplink", "user_cpu_hz": 5e8, "uav_cpu_hz": 2e9}  # 0.5 and 2 Mbit/s
LEAST_W = 126.0  # of the quadcopter of Zeng, Xu and Zhang (2019)


def bound(seconds=None, **keys):
    return baselines.lower_bound(Scenario(**ALONE | keys), seconds)


@pytest.mark.parametrize("seconds", [0, None])
def test_the_delay_of_an_overloaded_link_is_that_of_its_growing_queue(seconds):
    delay_s = (1 - OVERHEAD_BPS / 2e7) * 21 / 2
    found = bound(seconds, objective="delay", arrival_bps=2e7)
    assert delay_s * (1 - 1e-4) <= found <= delay_s


def test_the_delay_counts_both_processors():
    delay_s = (1 - 2.5e6 / 4e6) * 21 / 2
    assert bound(objective="delay", arrival_bps=4e6, **EDGE) == pytest.approx(delay_s, rel=1e-4)


@pytest.mark.parametrize("sensors", [1, 3, 4])
def test_the_age_is_close_to_that_of_round_robin(sensors):
    keys = {"users_m": [[0, 0]] * sensors, "period_s": 400, "packet_bits": OVERHEAD_BPS * 0.9999}
    assert bound(objective="age", **keys) == pytest.approx((sensors + 1) / 2, rel=0.01)


def test_an_update_of_three_slots_is_three_to_five_slots_old():
    keys = {"period_s": 600, "packet_bits": 2.5 * OVERHEAD_BPS}
    assert bound(objective="age", **keys) == pytest.approx(4, rel=0.01)


@pytest.mark.parametrize(
    "keys",
    [
        {"objective": "age", "packet_bits": 0.99 * OVERHEAD_BPS},
        {"objective": "age", "packet_bits": 1.99 * OVERHEAD_BPS},
        {"objective": "delay", "data_bits": [2 * OVERHEAD_BPS, 3 * OVERHEAD_BPS]},
    ],
)
def test_the_best_of_all_whole_slot_schedules_is_just_above_the_bound(keys):
    scenario = Scenario(**ALONE | {"users_m": [[0, 0]] * 2, "period_s": 6} | keys)
    flight = np.zeros((6, 1, 2)), np.full((6, 1), 0.1)
    schedules = (np.eye(2)[list(served), None] for served in itertools.product((0, 1), repeat=6))
    best = min(score(Plan(scenario, *flight, shares)).value for shares in schedules)
    assert 0.8 * best <= baselines.lower_bound(scenario) <= best


def test_a_load_takes_its_time_and_the_least_power():
    load = {"data_bits": 6.5 * OVERHEAD_BPS, "battery_j": 1e4, "seconds": 0}
    assert bound(objective="completion-time", **load) == 7
    assert bound(objective="energy", **load) == pytest.approx(7 * LEAST_W, rel=1e-4)
    assert bound(objective="completion-time", end_m=[[600, 0]], **load) == 13  # 12 moves of 50 m
    assert bound(objective="completion-time", **load | EDGE | {"data_bits": 2.4e7}) == 10


def test_a_load_that_cannot_be_finished_scores_above_the_period():
    found = bound(0, objective="completion-time", data_bits=40 * OVERHEAD_BPS)
    assert found == pytest.approx(20 * 1.5, rel=1e-4) and found <= 30


@pytest.mark.slow
def test_the_travel_between_users_raises_the_completion_time():
    keys = {"users_m": [[-1000, 0], [1000, 0]], "period_s": 200, "reference_gain_db": -80}
    scenario = Scenario(**ALONE | keys, objective="completion-time", data_bits=4e7)
    # Out to each user and back, with a hover at each, and the best schedule.
    east_m = np.interp(range(200), [0, 18, 22, 58, 62, 80], [0, 900, 900, -900, -900, 0])
    flight = np.c_[east_m, 0 * east_m][:, None], np.full((200, 1), 0.1), np.zeros((200, 1, 2))
    flown_s = score(baselines.reschedule(Plan(scenario, *flight))).value
    assert baselines.lower_bound(scenario, 0) + 10 < baselines.lower_bound(scenario) <= flown_s


TRAFFIC = [
    {"objective": "delay", "arrival_bps": 5e6, "data_bits": 1e7},
    {"objective": "age", "packet_bits": 1.5e7},
    {"objective": "completion-time", "data_bits": 3e7},
    {"objective": "energy", "data_bits": 3e7, "battery_j": 1e5},
]
MAST = [{"at_m": [300, 0], "serves": False, "power_w": 0.01}]
WORLDS = [
    {"n_uavs": 1},
    {"band": "separate", "end_m": "anywhere", "channel": "urban"},
    {"stations": MAST, "backhaul": "direct", "user_speed_mps": 5},
    {"stations": MAST, "backhaul": "buffered"} | EDGE,
]


@pytest.mark.slow
@pytest.mark.parametrize(("traffic", "world"), list(itertools.product(range(4), range(4))))
def test_no_flown_plan_is_below_the_bound(traffic, world):
    if (traffic, world) == (1, 3):
        return  # an age has no buffers
    users_m = np.random.default_rng([traffic, world]).uniform(-200, 200, (3, 2))
    scenario = pinned(Scenario(users_m=users_m, period_s=30, **TRAFFIC[traffic] | WORLDS[world]))
    flights = (fly(baselines.make_agent(name), scenario) for name in ("max-weight", "hover"))
    best = min(score(baselines.reschedule(flown)).value for flown in flights)
    assert 0 < baselines.lower_bound(scenario, effort=0.1) <= best


def test_each_bound_points_to_the_other_and_best_possible_takes_either():
    rate, delay = Scenario(**ALONE), Scenario(**ALONE, objective="delay", arrival_bps=2e7)
    with pytest.raises(InputError, match=r"objective delay: use baselines\.lower_bound"):
        baselines.upper_bound(delay)
    with pytest.raises(InputError, match=r"objective min-rate: use baselines\.upper_bound"):
        baselines.lower_bound(rate)
    assert best_possible(rate, 0) == baselines.upper_bound(rate, 0)
    assert best_possible(delay, 0) == baselines.lower_bound(delay, 0)


@pytest.mark.parametrize(
    "keys", [{"packet_bits": 1e5}, {"rician_k_db": 3}, {"stations": [{"at_m": [0, 0]}]}]
)
def test_what_is_not_proved_is_refused_by_name(keys):
    scenario = Scenario(**ALONE, objective="delay", arrival_bps=1e6, **keys)
    for function in (check, baselines.lower_bound):
        with pytest.raises(InputError, match=next(iter(keys))):
            function(scenario)


@pytest.mark.parametrize(
    ("keys", "best"),
    [
        (EDGE, 2.5),  # the two processors
        (EDGE | {"uav_cpu_hz": 1e11}, 0.5 + OVERHEAD_BPS / 1e6),
        (EDGE | {"objective": "data", "data_bits": 1e8}, 0.5),
        ({"arrival_bps": 1e6}, 1.0),
        ({"arrival_bps": 1e9, "packet_bits": 1e6}, OVERHEAD_BPS / 1e6),
    ],
)
def test_the_upper_bound_counts_computing_and_arrivals(keys, best):
    scenario = Scenario(**ALONE | keys)
    hovered, found = score(fly(baselines.make_agent("hover"), scenario)), best_possible(scenario, 0)
    assert hovered.value == pytest.approx(best, rel=1e-5)
    assert hovered.value <= found <= best * 1.0001
