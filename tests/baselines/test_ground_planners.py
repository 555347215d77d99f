"""`joint`, `replan`, `best-hover` and the bound, with a ground network."""

import math

import numpy as np
import pytest

import baselines
from baselines.plain import unscheduled
from baselines.refine.estimate import Decisions, Estimate
from baselines.timetable import add_timetable
from uav_env import InputError, Replay, Scenario, fly, score

SOURCE = {"at_m": [0, 0], "height_m": 0, "power_w": 0.1, "serves": False}
RELAY = Scenario(
    users_m=[[2000, 0]], n_uavs=1, reference_gain_db=-50, stations=[SOURCE], backhaul="direct"
)
IN_THE_MIDDLE = math.log2(1 + 1e8 / (1000**2 + 100**2))
SITE = Scenario(
    users_m=[[-400, 200], [300, 400], [200, -350]], start_m=[[-150, 0], [150, 0]], period_s=30
)
MAST = {"at_m": [-900, 0], "power_w": 0.02, "serves": False}
FAMILIES = {
    "station": {"stations": [{"at_m": [250, 350], "power_w": 5}]},
    "backhaul": {"stations": [MAST], "backhaul": "direct"},
    "ferry": {"stations": [MAST], "backhaul": "buffered", "link": "uplink", "band": "separate"},
    "secrecy": {"eavesdroppers_m": [[-300, 300], [350, -200]]},
    "jammed": {"jammers": [{"at_m": [0, 400], "power_w": 1}], "link": "uplink", "band": "separate"},
}


@pytest.mark.parametrize("method", ["best-hover", "joint"])
def test_with_a_direct_backhaul_the_best_relay_hovers_in_the_middle(method):
    plan = baselines.solve(RELAY.replace(period_s=20), method)
    assert score(plan).value == pytest.approx(IN_THE_MIDDLE, rel=1e-3)
    assert score(plan).value <= IN_THE_MIDDLE * (1 + 1e-9)
    assert abs(plan.positions_m - [1000, 0]).max() < 25


@pytest.mark.parametrize("link", ["downlink", "uplink"])
def test_a_buffered_ferry_beats_the_relay_that_hovers(link):
    ferry = RELAY.replace(backhaul="buffered", link=link, start_m=[[1000, 0]])
    plan = baselines.solve(ferry, "joint", effort=1)
    assert 1.1 * IN_THE_MIDDLE < score(plan).value <= baselines.upper_bound(ferry, seconds=0)
    first_half_m = plan.positions_m[: ferry.n_slots // 2, 0, 0].mean()
    assert (first_half_m < 1000) == (link == "downlink")  # it goes first to where the data is


def test_joint_and_best_hover_find_the_spot_that_hides_a_user_best():
    site = Scenario(users_m=[[0, 0]], n_uavs=1, period_s=10, eavesdroppers_m=[[100, 0]])
    east_m = np.linspace(-300, 0, 3001)
    ratios = (1 + 1e7 / (east_m**2 + 1e4)) / (1 + 1e7 / ((east_m - 100) ** 2 + 1e4))
    for method in ("joint", "best-hover"):
        found = score(baselines.solve(site, method)).value
        assert found == pytest.approx(np.log2(ratios.max()), rel=1e-3), method


@pytest.mark.parametrize("family", FAMILIES)
def test_joint_beats_the_plan_that_ignores_the_key_and_keeps_its_score_through_step(family):
    site = SITE.replace(**FAMILIES[family])
    plan = baselines.solve(site, "joint", effort=1)
    plain = SITE.replace(link=site.link, band=site.band)
    blind = baselines.reschedule(baselines.solve(plain, "joint", effort=1).replace(scenario=site))
    assert score(plan).value > 1.02 * score(blind).value
    flown = fly(Replay(plan), site)
    assert score(flown).value == pytest.approx(score(plan).value, rel=1e-5)
    assert not any(flown.notes["interventions"].values())


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_best_hover_lies_between_kmeans_and_joint(family):
    site = SITE.replace(**FAMILIES[family])
    kmeans = baselines.reschedule(fly(baselines.make_agent("kmeans"), site))
    hovering, flying = (baselines.solve(site, method) for method in ("best-hover", "joint"))
    assert score(kmeans).value < score(hovering).value < 1.0001 * score(flying).value


@pytest.mark.slow
@pytest.mark.parametrize("family", ["station", "ferry", "secrecy"])
def test_replan_follows_users_who_walk(family):
    site = SITE.replace(**FAMILIES[family], user_speed_mps=15)
    joint, replan = (
        np.mean([score(fly(baselines.make_agent(name), site, seed)).value for seed in range(2)])
        for name in ("joint", "replan")
    )
    assert replan > 1.05 * joint


def test_best_hover_holds_each_uav_at_one_spot_and_one_power():
    plan = baselines.solve(SITE.replace(users_m=[[-400, 200], [300, -400]]), "best-hover")
    assert (
        np.ptp(plan.positions_m[12:18], axis=0).max() < 1e-3 and not np.ptp(plan.power_w, 0).any()
    )
    assert np.linalg.norm(plan.positions_m[15] - [[-400, 200], [300, -400]], axis=1).max() < 80


@pytest.mark.parametrize("family", FAMILIES)
def test_the_estimate_is_near_the_score_and_its_gradient_is_its_slope(family):
    site, rng = SITE.replace(**FAMILIES[family], period_s=6), np.random.default_rng(0)
    plan = unscheduled(site, np.array(site.start_m) + rng.normal(0, 20, (6, 2, 2)))
    plan = baselines.reschedule(plan)
    decisions = Decisions(plan.positions_m, plan.heights_m, np.zeros((6, 2)), plan.server_shares)
    pair = Decisions(*(np.array([each, each]) for each in decisions))
    pair.positions_m[1, 3, 0, 1] += 1e-4
    weights = np.tile([1.0, 2.0, 3.0], (2, 1))
    slopes, outcome = Estimate(site, 0.0).for_flights(2)(pair, weights)
    assert outcome.rates[0] == pytest.approx(score(plan).user_rates, rel=0.03)
    rise = np.diff(outcome.rates @ weights[0] - outcome.penalty)[0]
    assert slopes.positions_m[0, 3, 0, 1] == pytest.approx(rise / 1e-4, rel=1e-2, abs=1e-9)


def test_the_bound_is_the_backhaul_if_the_uav_cannot_move():
    site = SITE.replace(stations=[MAST], backhaul="buffered", max_speed_mps=0, band="separate")
    rates = [math.log2(1 + 2e6 / (apart_m**2 + 75**2)) for apart_m in (750, 1050)]
    assert baselines.upper_bound(site, seconds=0) == pytest.approx(sum(rates) / 3, rel=1e-3)
    best = score(baselines.solve(site, "joint", effort=1)).value
    assert best == pytest.approx(sum(rates) / 3, rel=1e-4)


def test_a_station_that_serves_has_no_bound_and_no_timetable():
    site = SITE.replace(**FAMILIES["station"])
    with pytest.raises(InputError, match="stations that serve"):
        baselines.upper_bound(site)
    with pytest.raises(InputError, match="stations that serve"):
        add_timetable(baselines.solve(site, "tour"))


@pytest.mark.slow
def test_very_short_slots_score_as_long_ones_do():
    site = SITE.replace(**FAMILIES["secrecy"])
    long, short = (score(baselines.solve(site.replace(slot_s=x), "joint")).value for x in (1, 0.1))
    assert short > 0.99 * long


@pytest.mark.parametrize("keys", [{"period_s": 1}, {"period_s": 5, "max_speed_mps": 0}])
def test_joint_places_a_relay_that_never_moves(keys):
    site = RELAY.replace(users_m=[[9000, 0]], **keys)
    in_the_middle = math.log2(1 + 1e8 / (4500**2 + 100**2))
    found = score(baselines.solve(site, "joint", effort=1)).value
    assert found == pytest.approx(in_the_middle, rel=0.01)
