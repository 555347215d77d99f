"""`local` against closed forms: nothing is offloaded, and the UAVs fly at the least power."""

import numpy as np
import pytest

import baselines
from uav_env import InputError, Scenario, fly, score

SITE = {"users_m": [[0, 0], [300, 0]], "n_uavs": 1, "start_m": [[0, 0]], "period_s": 20}
EDGE = SITE | {"link": "uplink", "user_cpu_hz": 2e8, "uav_cpu_hz": 4e9}  # 0.2 Mbit/s for a user
LEAST_W, HOVER_W = 126.0, 168.49  # of the quadcopter of Zeng, Xu and Zhang (2019)


def flown(**keys):
    return fly(baselines.make_agent("local"), Scenario(**EDGE | keys))


@pytest.mark.parametrize("keys", [{}, {"stations": [{"at_m": [0, 0]}]}])
def test_the_delay_is_that_of_a_queue_that_only_its_user_serves(keys):
    result = score(flown(objective="delay", arrival_bps=[5e5, 1e5], **keys))
    # The first queue grows by 0.3 Mbit in each slot, and the second never forms.
    assert result.value == pytest.approx(3e5 * (20 * 21 / 2) / (6e5 * 20))
    assert not result.outcome.computed_bits.any()


@pytest.mark.parametrize(
    "keys", [{}, {"period_s": 21}, {"end_m": [[50, 70]]}, {"end_m": "anywhere"}]
)
def test_the_uavs_fly_at_the_least_power(keys):
    plan = flown(objective="delay", arrival_bps=5e5, **keys)
    least_j = (plan.scenario.n_slots - 1) * LEAST_W + HOVER_W  # the last slot has no move
    assert score(plan).feasible and score(plan).energy_j == pytest.approx(least_j, rel=1e-4)


def test_a_mission_ends_when_the_slowest_user_has_finished():
    load = {"data_bits": [1e6, 2.1e6], "battery_j": 2000}  # which would not last the period
    assert score(flown(objective="completion-time", **load)).value == 11
    energy_j = score(flown(objective="energy", **load)).value
    assert energy_j == pytest.approx(10 * LEAST_W + HOVER_W, rel=1e-4)


@pytest.mark.slow
def test_with_inertia_it_circles_and_so_spends_less_than_in_a_hover():
    plan = flown(objective="delay", arrival_bps=5e5, max_acceleration_mps2=3, period_s=90)
    assert score(plan).feasible and score(plan).energy_j < 90 * 1.05 * LEAST_W
    assert not np.any(plan.shares)


@pytest.mark.parametrize("keys", [SITE, EDGE | {"user_cpu_hz": None}, EDGE | {"user_cpu_hz": 0}])
def test_it_refuses_users_that_cannot_compute(keys):
    with pytest.raises(InputError, match="local needs user_cpu_hz"):
        fly(baselines.make_agent("local"), Scenario(**keys))
