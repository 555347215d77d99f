"""The best shares for a given flight, with queues, ages and processors."""

import itertools
import math

import numpy as np
import pytest

import baselines
from baselines.plain import unscheduled
from uav_env import Replay, Scenario, fly, minimise, score

BELOW, ASIDE = math.log2(1001), math.log2(101)  # the rates of users 0 m and 300 m from the UAV
PAIR = Scenario(users_m=[[0, 0], [300, 0]], n_uavs=1, start_m=[[0, 0]], period_s=12)


def hovering(scenario):
    return unscheduled(scenario, np.tile(scenario.start_m, (scenario.n_slots, 1, 1)))


def best_value(scenario):
    return score(baselines.reschedule(hovering(scenario))).value


def test_the_least_delay_serves_the_faster_link_first():
    bits = np.array([2 * BELOW, 3 * ASIDE]) * 1e6
    waited = BELOW + 2 * 3 * ASIDE + 2 * ASIDE + ASIDE
    found = best_value(PAIR.replace(objective="delay", data_bits=bits))
    assert found == pytest.approx(waited * 1e6 / bits.sum())


@pytest.mark.parametrize(
    "keys",
    [
        {"objective": "delay", "arrival_bps": [5e6, 4e6]},
        {"objective": "delay", "arrival_bps": 5e6, "uav_cpu_hz": 6e9, "user_cpu_hz": 1e9},
        {"objective": "min-rate", "arrival_bps": [2e6, 9e6], "uav_cpu_hz": 7e9, "user_cpu_hz": 5e8},
    ],
    ids=["delay", "delay with processors", "min-rate with processors"],
)
def test_no_schedule_on_a_grid_is_better(keys):
    scenario = PAIR.replace(period_s=3, link="uplink", **keys)
    flight = unscheduled(scenario, np.array([[[0, 0]], [[50, 0]], [[0, 0]]]))
    splits = [[first, 1 - first] for first in (0, 0.25, 0.5, 0.75, 1)]
    tried = (np.array(each)[:, None] for each in itertools.product(splits, repeat=3))
    best = max(score(flight.replace(shares=each)).merit for each in tried)
    assert score(baselines.reschedule(flight)).merit >= best - 1e-9


def test_users_get_no_more_than_arrives_and_the_others_get_the_time():
    scenario = PAIR.replace(objective="sum-rate", arrival_bps=[2e6, 1e8])
    assert best_value(scenario) == pytest.approx(2 + (1 - 2 / BELOW) * ASIDE)


def test_a_processor_limits_the_rate_and_the_users_add_their_own():
    scenario = PAIR.replace(link="uplink", uav_cpu_hz=4e9, user_cpu_hz=3e8)
    assert best_value(scenario) == pytest.approx(4 / 2 + 0.3)


def test_equal_sensors_of_one_update_a_slot_take_turns():
    ring_m = [[300 * math.cos(at), 300 * math.sin(at)] for at in np.arange(4) * math.pi / 2]
    scenario = PAIR.replace(users_m=ring_m, objective="age", packet_bits=0.9999e6 * ASIDE)
    sums = [4, 7, 9, *[10] * 9]  # all ages start at 0
    assert best_value(scenario) == pytest.approx(sum(sums) / 4 / 12)


def test_a_tiny_update_is_whole_after_the_rounding_of_an_action():
    scenario = PAIR.replace(objective="age", packet_bits=1e3)
    flown = fly(Replay(baselines.reschedule(hovering(scenario))), scenario)
    assert score(flown).value == 1


def test_a_hover_finishes_in_the_slots_that_its_links_need():
    scenario = PAIR.replace(objective="completion-time", data_bits=[25e6, 30e6])
    assert best_value(scenario) == math.ceil(25 / BELOW + 30 / ASIDE) == 8
    too_much = scenario.replace(data_bits=[12e6 * BELOW, 30e6])
    assert best_value(too_much) == pytest.approx(12 * (1 + 30 / (12 * BELOW + 30)), rel=1e-5)


def test_idle_time_is_shared_out_so_that_a_burst_does_not_wait_for_ever():
    scenario = PAIR.replace(objective="delay", arrival_bps=5e5, packet_bits=1e6, period_s=40)
    plan = baselines.reschedule(hovering(scenario))
    assert plan.shares.sum(axis=2) == pytest.approx(1)
    assert score(fly(Replay(plan), scenario)).value < 0.05


def test_a_uav_is_not_scheduled_more_than_it_has_the_charge_to_compute():
    hover_j = score(hovering(PAIR.replace(link="uplink"))).energy_j
    keys = {"link": "uplink", "objective": "sum-rate", "uav_cpu_hz": 1e10}
    result = score(baselines.reschedule(hovering(PAIR.replace(battery_j=hover_j + 300, **keys))))
    assert result.feasible
    assert result.outcome.computed_bits.sum() == pytest.approx(300 / 1e-5, rel=1e-6)


def test_shares_that_suit_a_custom_objective_better_are_kept():
    flight = hovering(PAIR).replace(objective=minimise(lambda outcome: outcome.rates[:, 0].sum()))
    assert score(baselines.reschedule(flight)).value == 0
