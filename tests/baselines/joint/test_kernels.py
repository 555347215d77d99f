"""The compiled parts, against NumPy, the env's own channel and finite differences."""

import numba
import numpy as np
import pytest

from baselines.joint import gradients
from baselines.joint.descent import Annealing, descend, first_prices
from baselines.joint.gradients import N_PER_USER, N_SLOPES
from baselines.joint.mutations import mutated
from baselines.joint.repair import repaired
from baselines.joint.scaled import scale_problem, scaled
from baselines.joint.tours import draw_tours
from uav_env import Links, Scenario, pinned
from uav_env.base import simd
from uav_env.model.vehicle.rotary_wing import propulsion_w


@numba.njit
def apply_functions(packed):
    rows = simd.over(packed)
    for row in range(len(rows)):
        rows[row, 0] = simd.log1p(rows[row, 0])
        rows[row, 1] = simd.angle(rows[row, 1], simd.sqrt(1 - rows[row, 1] ** 2), 1)
        rows[row, 2] = simd.exp(rows[row, 2])
        rows[row, 3] = rows[row, 3] ** 1.7
        rows[row, 4] = propulsion_w(rows[row, 4])


@numba.njit
def measure(problem, flight, per_user, slopes):
    links = simd.zeros((len(per_user), problem.n_uavs, gradients.link_columns(problem)))
    gradients.measure(
        problem, simd.over(flight), 1e6, simd.over(per_user), simd.over(slopes), links
    )


def test_packing_keeps_every_row():
    rows = np.arange(37 * 6, dtype=np.float32).reshape(37, 2, 3)
    assert np.array_equal(simd.unpack(simd.pack(rows), 37), rows)


def test_the_elementary_functions_are_as_exact_as_they_claim():
    x = np.c_[np.geomspace(1e-20, 1e15, 999), np.linspace(0, 1, 999), np.linspace(-60, 60, 999)]
    x = np.c_[x, np.geomspace(1e-12, 1e6, 999), np.linspace(0, 100, 999)]
    packed = simd.pack(x)
    apply_functions(packed)
    found = simd.unpack(packed, len(x))
    np.testing.assert_allclose(found[:, 0], np.log1p(x[:, 0]), rtol=2e-5)
    np.testing.assert_allclose(found[:, 1], np.arcsin(x[:, 1]), atol=3e-5)
    np.testing.assert_allclose(found[:, 2], np.exp(x[:, 2]), rtol=1e-4)
    np.testing.assert_allclose(found[:, 3], x[:, 3] ** 1.7, rtol=1e-4)
    np.testing.assert_allclose(found[:, 4], propulsion_w(x[:, 4]), rtol=1e-5)


@pytest.mark.parametrize(
    "keys",
    [
        *({}, {"channel": "urban"}, {"channel": "suburban"}, {"max_power_w": 1e6}),
        *({"band": "separate"}, {"path_loss_exponent": 2.7}, {"altitude_range_m": (30, 300)}),
        {"altitude_range_m": (30, 300), "channel": "high-rise", "path_loss_exponent": 2.3},
    ],
)
def test_rates_and_slopes_agree_with_the_scorer_and_finite_differences(keys):
    rng = np.random.default_rng(0)
    corners_m = np.array([[0, 0], [900, 0], [0, 900]])
    users_m = corners_m.repeat(2, axis=0) + rng.normal(0, 120, (6, 2))
    scenario = Scenario(users_m=users_m, n_uavs=3, period_s=4, **keys)
    prices = rng.uniform(0.8, 1.2, 6)
    # Metres east and north, log power, and metres up.
    point = np.dstack([corners_m + rng.normal(0, 100, (4, 3, 2)), -rng.random((4, 3))])
    point = np.dstack([point, rng.uniform(*scenario.model.vehicle.altitude.limits_m, (4, 3))])
    problem = scale_problem(scenario)

    def user_totals(point):
        gains = scenario.model.channel.mean_gains(
            Links(scenario, point[..., :2], users_m, altitudes_m=point[..., 3])
        )
        power_w = scenario.max_power_w * np.exp(point[..., 2])
        rates = np.log(2) * scenario.model.network.rates(gains, power_w, None)
        shares = (rates * prices).argmax(axis=2)[..., None] == np.arange(6)
        assert shares.sum(axis=1).max() == 1
        return (shares * rates).sum(axis=(0, 1))

    flight = np.dstack(
        [scaled(scenario, point[..., :2]), np.exp(point[..., 2]), point[..., 3] / 100]
    )
    per_user = simd.pack(np.tile(prices[:, None], (1, 1, N_PER_USER)))[0]
    slopes = simd.pack(np.zeros((1, 4, 3, N_SLOPES)))[0]
    measure(problem, simd.pack(flight[None, ..., : problem.columns])[0], per_user, slopes)
    np.testing.assert_allclose(per_user[:, gradients.RATE, 0], user_totals(point) / 4, rtol=2e-4)

    nudges = 1e-4 * np.eye(point.size).reshape(-1, *point.shape)
    changes = [user_totals(point + nudge) - user_totals(point - nudge) for nudge in nudges]
    expected = (changes @ prices / 2e-4).reshape(point.shape) * [100, 100, 1, 100]
    by_power = slopes[..., gradients.BENEFIT, 0] - slopes[..., gradients.HARM, 0]
    found = np.dstack([slopes[..., :2, 0], by_power, slopes[..., gradients.BY_HEIGHT, 0]])
    np.testing.assert_allclose(
        found[..., : problem.columns], expected[..., : problem.columns], atol=1e-3
    )


def test_two_uavs_share_one_user_within_constraint_11():
    scenario = Scenario(users_m=[[0, 0]], period_s=2, max_power_w=1e-5)
    flight = np.array([[[0, 0, 1], [1, 0, 1]]] * 2)
    per_user, slopes = (simd.pack(np.ones(s))[0] for s in [(1, 1, N_PER_USER), (1, 2, 2, N_SLOPES)])
    measure(scale_problem(scenario), simd.pack(flight[None])[0], per_user, slopes)
    assert per_user[0, gradients.RATE, 0] == pytest.approx(np.log1p(0.1 / 1.05), rel=1e-4)


def problem_and_tours(pin, count=20, **keys):
    rng = np.random.default_rng(1)
    scenario = Scenario(users_m=rng.uniform(-500, 500, (7, 2)), **{"n_uavs": 3} | keys)
    problem = scale_problem(pinned(scenario) if pin else scenario)
    return problem, draw_tours(problem, rng, count)[0], rng


def test_a_flight_descends_alike_in_any_company():
    problem, flights, _ = problem_and_tours(False, period_s=20)
    prices = first_prices(problem, 20)
    together = descend(problem, flights, prices, Annealing(30, 3, 25))
    alone = descend(problem, flights[17:18], prices[:1], Annealing(30, 3, 25))
    assert np.array_equal(together.flights[17], alone.flights[0])
    assert together.values[17] == alone.values[0] > 0


@pytest.mark.parametrize("period_s", [2, 3, 30])
@pytest.mark.parametrize("pin", [False, True])
def test_edits_keep_the_ends(pin, period_s):
    problem, flights, rng = problem_and_tours(pin, period_s=period_s, max_speed_mps=2000 / period_s)
    parents = rng.integers(20, size=500)
    children = mutated(problem, flights, parents, rng)
    assert np.isfinite(children).all()
    assert (children != flights[parents]).any()
    ends = problem.ends[0, :, :2] if pin else children[:, 0, :, :2]
    for slot in (0, -1):
        assert abs(children[:, slot, :, :2] - ends).max() < 1e-5


@pytest.mark.parametrize("pin", [False, True])
def test_repair_meets_every_limit_and_leaves_a_sound_flight_alone(pin):
    problem, flights, rng = problem_and_tours(pin, period_s=30)
    for flight in flights:
        flight[..., :2] += rng.normal(0, 0.1, (30, 3, 2))
        exact = repaired(None, problem, flight)
        places = exact[..., :2] @ [1, 1j]
        assert abs(np.diff(places, axis=0)).max() <= problem.reach + 1e-12
        assert abs(places - np.roll(places, 1, axis=1)).min() >= problem.gap - 1e-8
        assert abs(places[0] - places[-1]).max() < 1e-12
        assert abs(repaired(None, problem, exact) - exact).max() < 1e-3


def test_repair_gives_up_on_what_cannot_be_flown():
    problem, flights, _ = problem_and_tours(True, period_s=5)
    assert repaired(None, problem._replace(gap=50.0), flights[0]) is None
    assert repaired(None, problem, flights[0] * np.nan) is None
