"""`joint` and `replan` for delay, age, completion time, energy and custom objectives."""

import math

import numpy as np
import pytest

import baselines
from baselines.forecast import Forecast
from baselines.joint.rivals import simple_flights
from baselines.joint.traffic.trials import Trials, Wishes
from baselines.plain import circles
from uav_env import InputError, Replay, Scenario, fly, minimise, score

SITE = Scenario(
    users_m=[[-600, 300], [500, 500], [300, -600]], n_uavs=1, start_m=[[0, 0]], period_s=40
)
FAMILIES = {
    "delay": {"objective": "delay", "arrival_bps": 2e6},
    "edge": {"objective": "delay", "arrival_bps": 2e6, "link": "uplink", "uav_cpu_hz": 7e9},
    "age": {"objective": "age", "packet_bits": 1e7},
    "completion": {"objective": "completion-time", "data_bits": 5e7},
    "energy": {"objective": "energy", "data_bits": 5e7, "battery_j": 5e4},
}
OVERHEAD = Scenario(users_m=[[0, 0]], n_uavs=1, start_m=[[0, 0]], period_s=60, data_bits=2e8)
SLOTS = math.ceil(200 / math.log2(1001))


def flown(name, scenario, seed=0, **custom):
    return score(fly(baselines.make_agent(name), scenario, seed, **custom))


def test_a_user_straight_below_is_finished_in_the_slots_that_its_link_needs():
    plan = baselines.solve(OVERHEAD, "joint", objective="completion-time", effort=1)
    assert score(plan).value == SLOTS


@pytest.mark.slow
def test_the_least_energy_for_a_user_straight_below_weaves_at_the_speed_of_least_power():
    plan = baselines.solve(OVERHEAD.replace(battery_j=1e5, objective="energy"), "joint")
    assert score(plan).value == pytest.approx((SLOTS - 1) * 126.0 + 168.49, rel=2e-3)


@pytest.mark.slow
def test_a_battery_need_last_only_until_the_mission_is_finished():
    mission = OVERHEAD.replace(battery_j=3000, objective="completion-time")  # 60 s take 7,600 J
    assert flown("joint", mission).value == SLOTS


def test_a_load_too_large_for_the_period_is_delivered_as_far_as_it_can_be():
    mission = OVERHEAD.replace(period_s=10, objective="completion-time")
    lacking = 1 - 10 * math.log2(1001) / 200
    found = score(baselines.solve(mission, "joint", effort=1)).value
    assert found == pytest.approx(10 * (1 + lacking), rel=1e-4)


def test_the_search_judges_flights_as_the_scorer_does():
    scenario = SITE.replace(**FAMILIES["edge"], max_acceleration_mps2=4)
    trials, wishes = Trials(Forecast(scenario), None, 1), Wishes.of([circles(scenario)])
    [plan] = trials.plans(wishes)
    assert trials.merits(wishes) == pytest.approx([score(plan).merit])
    assert abs(plan.positions_m).max() > 50


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_joint_is_between_the_bound_and_the_rivals_and_keeps_its_score_through_step(family):
    scenario = SITE.replace(**FAMILIES[family])
    plan = baselines.solve(scenario, "joint", effort=1)
    value = score(plan).value
    assert score(fly(Replay(plan), scenario)).value == pytest.approx(value, rel=1e-5)
    assert baselines.lower_bound(scenario) <= value
    assert value <= min(flown(name, scenario).value for name in ("max-weight", "kmeans", "hover"))
    assert value < flown("random", scenario).value


@pytest.mark.slow
def test_the_thriftiest_flight_is_slower_and_cheaper_than_the_quickest():
    scenario = SITE.replace(**FAMILIES["energy"] | {"period_s": 90, "data_bits": 1e8})
    quickest, thriftiest = (
        score(baselines.solve(scenario, "joint", objective=name, effort=1))
        for name in ("completion-time", "energy")
    )
    assert quickest.value < thriftiest.outcome.completion_time_s
    assert thriftiest.value < 0.8 * quickest.energy_j


@pytest.mark.slow
def test_a_custom_objective_ends_above_every_stock_plan():
    scenario = SITE.replace(packet_bits=1e7, period_s=24)
    peak_age = minimise(lambda outcome: outcome.ages_s[:, 0].mean() + outcome.ages_s.max() / 4)
    found = score(baselines.solve(scenario, "joint", objective=peak_age, effort=1)).value
    for name in ("min-rate", "sum-rate", "age"):
        stock = baselines.solve(scenario, "joint", objective=name, effort=1)
        assert found < score(stock, peak_age).value


@pytest.mark.slow
def test_a_custom_objective_of_the_positions_alone_is_planned_for():
    def northmost_m(outcome):
        return outcome.positions_m[..., 1].max()

    scenario = SITE.replace(period_s=9)
    found = score(baselines.solve(scenario, "joint", objective=northmost_m, effort=1)).value
    assert found == pytest.approx(4 * 50, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        FAMILIES["delay"] | {"packet_bits": 8e6},
        FAMILIES["age"] | {"rician_k_db": 0},
        FAMILIES["completion"] | {"user_speed_mps": 8},
    ],
    ids=["Poisson packets", "age in fading", "completion with walkers"],
)
def test_replan_beats_the_fixed_plan_in_a_random_world(keys):
    scenario = SITE.replace(**keys)
    fixed, anew = (
        np.array([flown(x, scenario, seed).value for seed in (0, 1)]) for x in ("joint", "replan")
    )
    assert anew.mean() < 0.95 * fixed.mean()


@pytest.mark.slow
def test_replan_keeps_the_shares_that_a_custom_objective_wants():
    scenario = SITE.replace(arrival_bps=2e6, period_s=12)
    favourite = minimise(lambda outcome: outcome.user_delays_s @ [1, 0.01, 0.01])
    fixed, anew = (flown(x, scenario, objective=favourite).value for x in ("joint", "replan"))
    assert anew <= fixed + 1e-5


def test_a_custom_objective_that_asks_for_what_is_not_there_is_told_the_cause():
    with pytest.raises(InputError, match="data_bits or arrival_bps"):
        flown("hover", SITE, objective=lambda outcome: outcome.backlog_bits.max())


def test_the_simple_flights_that_compete_in_joint_keep_no_drawn_packets():
    forecast = Forecast(SITE.replace(arrival_bps=1e6, packet_bits=1e6, period_s=5))
    assert [each.is_forecast for each in simple_flights(forecast, None, 0)] == [True] * 4
    assert all(each.arrivals_bits is None for each in simple_flights(forecast, None, 0))


@pytest.mark.slow
def test_a_load_that_takes_one_slot_costs_one_slot_of_hovering():
    mission = OVERHEAD.replace(data_bits=1e6, battery_j=1e4, objective="energy", link="uplink")
    assert score(baselines.solve(mission, "joint")).value == pytest.approx(168.49)


@pytest.mark.slow
def test_a_plan_that_computes_on_a_small_battery_keeps_its_score_through_step():
    keys = {"uav_cpu_hz": 8e9, "battery_j": 3300, "period_s": 20, "max_acceleration_mps2": 5}
    scenario = SITE.replace(**FAMILIES["edge"] | keys, end_m="anywhere")
    result = score(plan := baselines.solve(scenario, "joint", effort=1))
    assert result.feasible
    assert result.energy_j > 0.98 * 3300
    assert score(fly(Replay(plan), scenario)).value == pytest.approx(result.value, rel=1e-3)
