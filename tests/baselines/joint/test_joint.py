import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import baselines
from baselines.joint import finish, plan_joint
from baselines.tour import plan_tour
from uav_env import InputError, Scenario, fly, pinned, score
from uav_env.scenario.starts import circle_flight


def users_m(seed, count=6, side_m=2000):
    return np.random.default_rng([1, seed]).uniform(-side_m / 2, side_m / 2, (count, 2))


def rate(scenario, effort=1, **options):
    result = score(plan_joint(scenario, effort=effort, **options))
    assert result.feasible
    return result.min_rate


@pytest.mark.parametrize("n_uavs", [1, 3])
def test_one_user_gets_the_whole_band(n_uavs):
    scenario = Scenario(users_m=[[30, -70]], n_uavs=n_uavs, period_s=10)
    assert rate(scenario) == pytest.approx(np.log2(1001), rel=5e-4)


def test_a_crowd_is_served_in_turns_by_one_uav():
    scenario = Scenario(users_m=[[0, 0]] * 4, period_s=20)
    assert rate(scenario) == pytest.approx(np.log2(1001) / 4, rel=5e-4)


def test_a_faint_crowd_is_served_by_both_uavs_at_once():
    """At low SNR interference costs little, so both hover 50 m off and (11) binds."""
    scenario = Scenario(users_m=[[0, 0]] * 2, period_s=10, max_power_w=1e-5)
    assert rate(scenario) == pytest.approx(np.log2(1 + 0.08 / 1.08), rel=2e-3)


def test_one_uav_matches_brute_force():
    """Every flight of three moves along the line between two users, on a 10 m grid."""
    scenario = Scenario(
        users_m=[[-150, 0], [400, 0]], n_uavs=1, period_s=4, max_speed_mps=200, start_m=[[0, 0]]
    )
    steps_m = np.arange(-200, 201, 10)
    east_m = np.array([(0, a, b, 0) for a in steps_m for b in steps_m if abs(a - b) <= 200])
    rates = np.log2(1 + 1000 / (1 + ((east_m[..., None] - [-150, 400]) / 100) ** 2))
    prices = np.linspace([0, 1], [1, 0], 1001)[:, None, None]  # the LP, by its dual
    best = (rates * prices).max(axis=-1).mean(axis=-1).min(axis=0).max()
    assert rate(scenario) == pytest.approx(best, rel=1e-3)


def test_two_uavs_match_brute_force():
    """With no speed and one slot, only two places on a line and one power are open."""
    scenario = Scenario(users_m=[[0, 0], [900, 0]], period_s=1, max_speed_mps=0)
    offsets_m, powers = np.arange(-40, 41, 2.0), np.linspace(0.5, 1, 6)
    left_m, right_m, power = np.array(list(itertools.product(offsets_m, 900 + offsets_m, powers))).T

    def snr(east_m):
        return 1000 / (1 + (east_m / 100) ** 2)

    first = power * snr(left_m) / (1 + snr(right_m))
    second = snr(right_m - 900) / (1 + power * snr(left_m - 900))
    assert rate(scenario) == pytest.approx(np.log2(1 + np.minimum(first, second).max()), rel=2e-4)


def test_moving_turning_or_relabelling_matters_no_more_than_the_seed():
    layout_m, turn = users_m(0), np.array([[0.6, -0.8], [0.8, 0.6]])
    seeds = [rate(Scenario(users_m=layout_m), seed=seed) for seed in range(4)]
    for changed_m in (layout_m + np.array([5e5, 4e6]), layout_m @ turn, layout_m[::-1]):
        spread = max(np.ptp(seeds), 5e-4)
        assert rate(Scenario(users_m=changed_m)) == pytest.approx(np.mean(seeds), abs=spread)


def test_one_seed_gives_one_plan_whatever_the_threads():
    scenario = Scenario(users_m=users_m(1, 9), n_uavs=3, period_s=20)
    one, two, other = (
        plan_joint(scenario, seed=seed, threads=threads)
        for seed, threads in [(5, 1), (5, 2), (6, 1)]
    )
    for name in ("positions_m", "power_w", "shares"):
        assert np.array_equal(getattr(one, name), getattr(two, name))
    assert not np.array_equal(one.positions_m, other.positions_m)


@pytest.mark.parametrize("start", [lambda scenario: scenario, pinned], ids=["free", "pinned"])
@pytest.mark.parametrize(
    "keys",
    [
        {"users_m": users_m(2, 5, 1000), "period_s": 16},
        {"users_m": users_m(3, 5, 100), "period_s": 10},
        # Prices and places once chased each other on wide sites, and behind slow UAVs.
        {"users_m": users_m(4, 8, 8000), "n_uavs": 1, "period_s": 40},
        {"users_m": users_m(5, 7), "n_uavs": 1, "period_s": 40, "max_speed_mps": 10},
    ],
    ids=["plain", "crowd", "wide", "slow"],
)
def test_it_is_no_worse_than_algorithm_1(keys, start):
    scenario = start(Scenario(**keys))
    assert rate(scenario, effort=2) >= 0.999 * score(baselines.solve(scenario, "bcd")).min_rate


def test_one_uav_over_a_crowd_matches_algorithm_1():
    scenario = Scenario(users_m=users_m(3, 20, 60), n_uavs=1, period_s=30, altitude_m=60)
    assert rate(scenario, effort=2) >= 0.9998 * score(baselines.solve(scenario, "bcd")).min_rate


def test_it_plans_on_the_expected_channel():
    clear = Scenario(users_m=users_m(6), period_s=30)
    blocked = clear.replace(channel="high-rise")
    unaware = baselines.reschedule(plan_joint(clear, effort=1).replace(scenario=blocked))
    assert rate(blocked) > 1.05 * score(unaware).min_rate


def test_its_agent_flies_the_plan_with_no_intervention():
    agent = baselines.make_agent("joint")
    flown = fly(agent, Scenario(users_m=users_m(7), period_s=30))
    assert score(flown).min_rate == pytest.approx(score(agent.plan).min_rate, rel=1e-5)
    assert not any(flown.notes["interventions"].values())


@st.composite
def awkward_scenarios(draw):
    def one_of(*choices):
        return draw(st.sampled_from(choices))

    layout_m = users_m(one_of(0, 1), one_of(1, 2, 5), one_of(0, 300, 2000, 50_000))
    scenario = Scenario(
        users_m=layout_m * one_of([1, 1], [1, 0]) + one_of([0, 0], [5e5, 4e6]),
        n_uavs=one_of(1, 2, 6),
        period_s=one_of(1, 2, 3, 12),
        max_speed_mps=one_of(0, 0.01, 50, 5000),
        altitude_m=one_of(0.1, 100, 3000),
        min_separation_m=one_of(0, 100, 2000),
        max_power_w=one_of(1e-9, 0.1, 1e6),
        channel=one_of("los", "urban"),
    )
    abreast_m = np.arange(scenario.n_uavs)[:, None] * [scenario.min_separation_m, 0]
    return one_of(
        scenario, pinned(scenario), scenario.replace(start_m=scenario.users_m[0] + abreast_m)
    )


@given(awkward_scenarios())
def test_awkward_problems_get_feasible_plans_above_tour_and_under_the_bound(scenario):
    tour = score(plan_tour(scenario))
    assert tour.feasible
    assert 0 < 0.999 * tour.min_rate <= rate(scenario) <= scenario.rate_bound * (1 + 1e-6)


def test_if_no_flight_can_be_repaired_it_flies_the_circles(monkeypatch):
    monkeypatch.setattr(finish, "repaired", lambda *_: None)
    scenario = Scenario(users_m=users_m(8), period_s=10)
    plan = plan_joint(scenario, effort=1)
    assert score(plan).min_rate > 0
    np.testing.assert_allclose(plan.positions_m, circle_flight(scenario))


@pytest.mark.parametrize("option", [{"effort": 0}, {"effort": 5}, {"threads": 0}, {"seed": -1}])
def test_bad_options_are_refused_by_name(option):
    with pytest.raises(InputError, match=next(iter(option))):
        plan_joint(Scenario(users_m=[[0, 0]]), **option)


@pytest.mark.slow
def test_a_large_problem_ends_well_above_tour():
    scenario = Scenario(users_m=users_m(9, 100), n_uavs=8, period_s=300)
    assert rate(scenario) > 1.1 * score(plan_tour(scenario)).min_rate
