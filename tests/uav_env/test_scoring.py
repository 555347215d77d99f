"""The scorer, against cases worked by hand. The SNR is 1000 / (1 + (ground distance / 100 m)^2)."""

import numpy as np
import pytest

from uav_env import InputError, Plan, Scenario, score, slots_for_accuracy
from uav_env.model.vehicle.rotary_wing import propulsion_w

USERS_M = [[0, 0], [300, 0]]


def hovering(**fields):
    """Two UAVs, each above its own user and serving it at full power, for four slots."""
    scenario = Scenario(**{"users_m": USERS_M, "period_s": 4} | fields)
    return Plan(scenario, [USERS_M] * 4, np.full((4, 2), 0.1), [np.eye(2)] * 4)


def changed(plan, name, index, amount):
    array = getattr(plan, name).copy()
    array[index] += amount
    return plan.replace(**{name: array})


def taking_turns(served, slot_s=1):
    """One UAV above all its users, with `served[slot][user]` as shares."""
    slots, users = np.shape(served)
    scenario = Scenario(users_m=[[0, 0]] * users, n_uavs=1, period_s=slots * slot_s, slot_s=slot_s)
    shares = np.array(served)[:, None]
    return Plan(scenario, np.zeros((slots, 1, 2)), np.full((slots, 1), 0.1), shares)


def test_one_user_under_one_uav_gets_log2_1001():
    assert score(taking_turns([[1]] * 3)).min_rate == pytest.approx(np.log2(1001), rel=1e-12)


def test_the_other_uav_interferes():
    assert score(hovering()).min_rate == pytest.approx(np.log2(1 + 1000 / 101), rel=1e-12)


def test_a_uav_interferes_at_its_power_even_if_it_serves_nobody():
    plan = hovering().replace(power_w=[[0.1, 0.05]] * 4, shares=[[[0.5, 0.25], [0, 0]]] * 4)
    expected = [0.5 * np.log2(1 + 1000 / 51), 0.25 * np.log2(1 + 100 / 501)]
    np.testing.assert_allclose(score(plan).user_rates, expected, rtol=1e-12)
    assert score(plan).min_rate == pytest.approx(expected[1])


def test_the_radio_keys_set_the_snr():
    keys = {"altitude_m": 10, "max_power_w": 3, "noise_dbm": -10, "reference_gain_db": -20}
    plan = taking_turns([[1]])
    plan = plan.replace(scenario=plan.scenario.replace(**keys), power_w=[[3]])
    assert score(plan).min_rate == pytest.approx(2)  # 3 W x 0.01 / 100 over 0.1 mW


@pytest.mark.parametrize(
    ("fields", "name", "index", "at_limit", "step", "violation"),
    [
        ({}, "positions_m", (1, 0, 1), 50, 1e-3, "speed"),
        ({}, "positions_m", (3, 1, 0), 0, 1e-3, "return"),
        ({"start_m": USERS_M}, "positions_m", (slice(None), 0, 1), 0, 1e-3, "start"),
        ({"min_separation_m": 280}, "positions_m", (2, 0, 0), 20, 1e-3, "separation"),
        ({}, "power_w", (2, 1), 0, 1e-7, "power"),
        ({}, "power_w", (2, 1), -0.1, -1e-7, "power"),
        ({}, "shares", (0, 0, 1), 0, -1e-6, "negative share"),
    ],
)
def test_each_limit_holds_to_its_tolerance(fields, name, index, at_limit, step, violation):
    plan = hovering(**fields)
    assert score(changed(plan, name, index, at_limit + 0.9 * step)).feasible
    broken = score(changed(plan, name, index, at_limit + 1.1 * step))
    assert (broken.violations, broken.min_rate) == ((violation,), 0)
    assert broken.user_rates.min() > 0


@pytest.mark.parametrize(
    ("shares", "violation"),
    [([[0.6, 0.5], [0, 0]], "UAV overbooked"), ([[0.6, 0], [0.5, 0]], "user overbooked")],
)
def test_overbooking(shares, violation):
    assert score(hovering().replace(shares=[shares] * 4)).violations == (violation,)


def test_separation_is_checked_between_every_pair():
    scenario = Scenario(users_m=USERS_M, n_uavs=3, period_s=1)
    plan = Plan(scenario, [[[0, 0], [500, 0], [99, 0]]], np.zeros((1, 3)), np.zeros((1, 3, 2)))
    assert score(plan).violations == ("separation",)


@pytest.mark.parametrize(
    ("served", "slots"),
    [
        ([1, 1, 1, 1], 0),
        ([1, 0, 0, 1, 0], 2),
        ([0, 0, 1, 0, 1, 0], 3),  # round the period
        ([1, 0.01, 0.01, 0.01], 3),  # a token share is no service
        ([1, 0.3, 0.3, 0.3], 0),  # 0.3 is over half of the mean, 0.475
        ([0, 0, 0], 3),
    ],
)
def test_access_delay(served, slots):
    plan = taking_turns(np.array(served)[:, None], slot_s=2)
    assert score(plan).access_delays_s.tolist() == [2 * slots]


@pytest.mark.parametrize(("shares", "index"), [([0.5, 0.5], 1), ([1, 0], 0.5), ([0, 0], 0)])
def test_jain_index(shares, index):
    assert score(taking_turns([shares])).jain_index == pytest.approx(index)


def test_the_power_model_has_its_published_figures():
    np.testing.assert_allclose(propulsion_w(np.array([0, 10.21, 50])), [168.5, 126, 1284], 4e-4)
    speeds_mps = np.linspace(0, 50, 5001)
    assert speeds_mps[propulsion_w(speeds_mps).argmin()] == pytest.approx(10.21, abs=0.011)


def test_energy_counts_flight_and_radio():
    plan = taking_turns([[1]] * 3, slot_s=2)
    result = score(changed(plan, "positions_m", (1, 0, 0), 100))  # out, back, and a last hover
    assert result.energy_j == pytest.approx(2 * (2 * 1283.9 + 168.49 + 3 * 0.1), rel=5e-5)
    bits = 2 * 1e6 * (2 * np.log2(1001) + np.log2(501))
    assert result.bits_per_joule == pytest.approx(bits / result.energy_j)


def test_the_rate_bound():
    scenario = Scenario(users_m=np.zeros((6, 2)), n_uavs=1)
    assert scenario.rate_bound == pytest.approx(1.6612, abs=5e-5)
    assert score(taking_turns(np.eye(6))).min_rate == pytest.approx(scenario.rate_bound)
    assert scenario.replace(n_uavs=8).rate_bound == pytest.approx(np.log2(1001))


def test_rule_7_gives_the_fewest_slots():
    scenario = Scenario(users_m=USERS_M)
    assert [slots_for_accuracy(scenario, each) for each in (0.5, 0.1, 0.7, 99)] == [90, 450, 65, 1]
    with pytest.raises(InputError, match="accuracy"):
        slots_for_accuracy(scenario, 0)
