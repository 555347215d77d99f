"""The bound against closed forms, brute force and the best plans."""

import itertools
import math
import time

import numpy as np
import pytest

import baselines
import uav_env
from baselines import upper_bound
from uav_env import InputError, Plan, Scenario, score

PEAK = math.log2(1001)
USERS = [[-600, -300], [-350, 420], [80, -50], [520, 610], [700, -480]]


def test_one_user_gets_the_overhead_rate():
    for n_uavs in (1, 3):
        assert PEAK <= upper_bound({"users_m": [[5, 7]], "n_uavs": n_uavs}) <= PEAK * 1.0001


def test_one_uav_with_a_long_period_shares_its_time_overhead():
    bound = upper_bound({"users_m": USERS, "n_uavs": 1, "period_s": 50_000, "slot_s": 10})
    assert bound == pytest.approx(PEAK / 5, rel=2e-3)


def test_a_uav_that_cannot_move_has_the_harmonic_rate():
    scenario = Scenario(users_m=USERS, n_uavs=1, max_speed_mps=0, start_m=[[0, 0]])
    rates = np.log2(1 + 1e7 / (1e4 + (np.array(USERS) ** 2).sum(axis=1)))
    assert 1 <= upper_bound(scenario) * (1 / rates).sum() < 1.02


def test_two_users_and_one_uav_lose_the_time_between_them():
    """It hovers over each, and flies the line at full speed twice, serving the nearer."""
    scenario = Scenario(users_m=[[0, 0], [1000, 0]], n_uavs=1, period_s=80)
    on_the_way = np.log2(1 + 1e7 / (1e4 + np.r_[50:501:50, 450:0:-50] ** 2.0)).sum()
    best = (2 * on_the_way + (80 - 38) * PEAK) / 80 / 2
    assert best <= upper_bound(scenario) < best * 1.05 < PEAK / 2 * 0.95


@pytest.mark.parametrize("band", ["shared", "separate"])
def test_users_in_one_spot_take_turns_on_a_shared_band(band):
    scenario = Scenario(users_m=[[0, 0]] * 4, band=band, min_separation_m=0)
    best = PEAK / 4 * (2 if band == "separate" else 1)
    assert best <= upper_bound(scenario) < best * 1.005
    assert 4 * best <= upper_bound(scenario.replace(objective="sum-rate")) < 4 * best * 1.005


def test_two_uavs_with_two_users_hover_just_behind_them():
    behind_m = np.linspace(0, 50, 501)
    own, other = (1e7 / (1e4 + (behind_m + far_m) ** 2) for far_m in (0, 800))
    best = np.log2(1 + own / (1 + other)).max()
    assert best <= upper_bound({"users_m": [[0, 0], [800, 0]]}) < best * 1.005


@pytest.mark.parametrize("seed", range(3))
def test_no_flight_on_a_grid_passes_it(seed):
    """Every closed flight of four slots, with its best schedule for two users."""
    rng = np.random.default_rng(seed)
    users_m = rng.uniform(-500, 500, (2, 2))
    scenario = Scenario(users_m=users_m, n_uavs=1, period_s=4, max_speed_mps=250)
    places_m = users_m[0] + np.linspace(0, 1, 41)[:, None] * (users_m[1] - users_m[0])
    flights_m = places_m[np.array(list(itertools.product(range(41), repeat=3)))[:, [0, 1, 2, 0]]]
    flights_m = flights_m[np.linalg.norm(np.diff(flights_m, axis=1), axis=-1).max(axis=1) <= 250]
    rates = np.log2(1 + 1e7 / (1e4 + ((flights_m[:, :, None] - users_m) ** 2).sum(axis=-1)))
    # By duality, the best schedule's value is least at a price where some slot changes hands.
    prices = (rates[..., 1] / rates.sum(axis=-1))[..., None]
    worths = np.maximum(prices * rates[:, None, :, 0], (1 - prices) * rates[:, None, :, 1])
    best = worths.mean(axis=-1).min(axis=-1).max()
    assert 0.8 < best / upper_bound(scenario) <= 1


WORLDS = [
    {"n_uavs": 1, "period_s": 20},
    {"n_uavs": 1, "period_s": 40, "start_m": [[900, 0]], "end_m": [[-900, 0]]},
    {"n_uavs": 1, "period_s": 30, "end_m": "anywhere"},
    {"n_uavs": 1, "period_s": 60, "slot_s": 0.25, "altitude_range_m": [50, 150]},
    {"period_s": 30, "start_m": [[0, 0], [100, 0]]},
    {"max_speed_mps": 5000, "min_separation_m": 0},
    {"band": "separate", "period_s": 40},
    {"n_uavs": 3, "objective": "sum-rate"},
    {"n_uavs": 6, "period_s": 10, "users_m": USERS[:3]},
    {"objective": "data", "data_bits": 3e8, "link": "uplink"},
    {"objective": "fair-bits-per-joule", "path_loss_exponent": 3, "n_uavs": 1},
    {"objective": "proportional-fair", "noise_dbm": -70, "n_uavs": 1},
]


@pytest.mark.parametrize("keys", WORLDS, ids=str)
def test_it_lies_between_the_best_plan_and_the_simple_bound(keys):
    scenario = Scenario(**{"users_m": USERS[:4]} | keys)
    best = score(baselines.solve(scenario, "joint", effort=3)).value
    assert 0 < best <= upper_bound(scenario) <= upper_bound(scenario, seconds=0)


def test_without_travel_the_best_plan_meets_it():
    scenario = Scenario(users_m=USERS, max_speed_mps=5000, min_separation_m=0)
    assert 0.98 < score(baselines.solve(scenario, "joint")).value / upper_bound(scenario) <= 1


def test_a_shorter_period_has_a_lower_bound():
    keys = {"users_m": USERS, "n_uavs": 1}
    bounds = [upper_bound(keys | {"period_s": period_s}) for period_s in (10, 40, 160)]
    assert bounds[0] < 0.9 * bounds[1] < 0.81 * bounds[2]


def test_a_plan_that_uses_the_scorers_tolerances_stays_below():
    scenario = Scenario(users_m=[[0, 0]], n_uavs=1, period_s=3, altitude_m=1)
    more = 1 + 0.99e-6
    power_w, shares = np.full((3, 1), 0.1 * more), np.full((3, 1, 1), more)
    plan = Plan(scenario, np.zeros((3, 1, 2)), power_w, shares, altitudes_m=np.full((3, 1), 0.9991))
    assert scenario.rate_bound < score(plan).value <= upper_bound(scenario)


def test_blockage_that_hides_the_other_uav_may_pass_the_bound_of_a_clear_sky():
    wall = {"outline_m": [[140, -900], [160, -900], [160, 900], [140, 900]], "height_m": 90}
    clear = Scenario(users_m=[[0, 0], [300, 0]], period_s=5)
    walled = clear.replace(buildings=[wall])
    value = score(baselines.solve(walled, "joint")).value
    assert upper_bound(clear) < value <= upper_bound(walled) < walled.rate_bound


def test_less_time_only_loosens_it(monkeypatch):
    """The clock ticks once each time that it is read."""
    monkeypatch.setattr("time.monotonic", itertools.count().__next__)
    scenario = Scenario(users_m=USERS, n_uavs=3)
    bounds = [upper_bound(scenario, seconds) for seconds in (0, 2, 9, 14, 30, 45)]
    assert bounds == sorted(bounds, reverse=True)
    assert bounds[0] == pytest.approx(scenario.rate_bound, rel=1e-4)
    assert bounds[-1] < 0.7 * bounds[0]


def test_users_who_move_get_the_simple_bound():
    scenario = Scenario(users_m=USERS, user_speed_mps=3)
    assert upper_bound(scenario) == pytest.approx(scenario.rate_bound, rel=1e-4)


def test_what_it_cannot_bound_is_refused_by_name():
    with pytest.raises(InputError, match="rician_k_db"):
        upper_bound({"users_m": USERS, "rician_k_db": 10})
    for seconds in (-1, math.nan, "10"):
        with pytest.raises(InputError, match="seconds"):
            upper_bound({"users_m": USERS}, seconds)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_the_hardest_search_does_not_pass_it(seed):
    rng = np.random.default_rng(seed)
    scenario = Scenario(
        users_m=rng.uniform(-1, 1, (rng.integers(2, 6), 2)) * rng.choice([100, 600, 3000]),
        n_uavs=1 + seed % 3,
        period_s=int(rng.choice([3, 20, 200])),
        max_speed_mps=rng.choice([3, 50, 400]),
        min_separation_m=0,
    )
    scenario = uav_env.pinned(scenario) if seed % 2 else scenario
    assert score(baselines.solve(scenario, "joint", effort=4)).value <= upper_bound(scenario)


def test_the_default_stops_by_work_and_not_by_the_clock(monkeypatch):
    scenario = Scenario(users_m=[[-640, 520], [710, 430], [-90, -240]], period_s=40)
    short, whole = (upper_bound(scenario, effort=effort) for effort in (1e-3, 1))
    ticks = itertools.count(step=1000.0)
    monkeypatch.setattr(time, "monotonic", lambda: next(ticks))
    assert upper_bound(scenario, effort=1e-3) == short > whole == upper_bound(scenario)
    assert upper_bound(scenario, seconds=10) == upper_bound(scenario, seconds=0)
    with pytest.raises(InputError, match="seconds or effort, not both"):
        upper_bound(scenario, 5, effort=2)
