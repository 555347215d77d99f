"""The circle packing, and the paper's initial circles."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from uav_env import Plan, Scenario, pinned, score
from uav_env.scenario.starts import circle_flight, packing, start_positions

BEST_RADII = (
    *(1, 0.5, 0.464102, 0.414214, 0.370192, 1 / 3, 1 / 3, 0.302593, 0.276769, 0.262259),
    *(0.254855, 0.248163, 0.236068, 0.231031, 0.221173, 0.216665, 0.20868, 0.205605),
    *(0.205605, 0.195224),
)


@pytest.mark.parametrize("count", [*range(1, 23), 37, 64])
def test_circles_fit_and_are_as_large_as_the_best_known(count):
    centres, radius = packing(count)
    assert centres.shape == (count, 2)
    assert np.linalg.norm(centres, axis=1).max() + radius <= 1 + 1e-12
    assert (pdist(centres) >= 2 * radius - 1e-12).all()
    if count <= 20:
        assert radius == pytest.approx(BEST_RADII[count - 1], rel=1e-4)
    else:
        assert count * radius**2 > 0.5  # the share of the disc that the lattice covers


def test_two_uavs_start_at_angle_0_on_their_circles():
    # The users' circle has radius 1000: packed circles of 500 at +-500, flown at half of that.
    scenario = Scenario(users_m=[[100, 1000], [100, -1000]])
    np.testing.assert_allclose(start_positions(scenario), [[850, 0], [-150, 0]], atol=1e-9)


def test_a_short_period_flies_the_largest_circle_that_the_speed_allows():
    flight_m = circle_flight(Scenario(users_m=[[0, 1000], [0, -1000]], period_s=7))
    np.testing.assert_allclose(np.linalg.norm(np.diff(flight_m, axis=0), axis=-1), 50)
    np.testing.assert_allclose(flight_m[3] - flight_m[0], [[-100, 0]] * 2, atol=1e-9)  # a hexagon


def test_a_pinned_start_is_kept():
    scenario = Scenario(users_m=[[0, 0]], start_m=[[5, 6], [700, 8]])
    assert pinned(scenario) == scenario
    assert circle_flight(scenario)[0].tolist() == [[5, 6], [700, 8]]


@given(
    n_uavs=st.integers(1, 25),
    spread_m=st.sampled_from([0, 30, 1000]),
    period_s=st.integers(1, 40),
    speed_mps=st.sampled_from([0, 3, 50]),
)
def test_the_circles_are_always_feasible(n_uavs, spread_m, period_s, speed_mps):
    users_m = np.random.default_rng(0).normal([5e5, 4e6], spread_m, (3, 2))
    scenario = Scenario(users_m=users_m, n_uavs=n_uavs, period_s=period_s, max_speed_mps=speed_mps)
    silence = np.zeros((period_s, n_uavs)), np.zeros((period_s, n_uavs, 3))
    assert score(Plan(pinned(scenario), circle_flight(scenario), *silence)).feasible
