import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import baselines
from baselines.bcd.schemes import SCHEMES
from baselines.bcd.static import static_flight
from baselines.registry import PAPER_SCHEMES
from uav_env import Plan, Replay, Scenario, fly, pinned, score
from uav_env.scenario.starts import circle_flight, initial_circles

USERS_M = np.array([[-500, 0], [400, 300], [100, -600], [250, 250]])
SMALL = Scenario(users_m=USERS_M, period_s=6)
AWKWARD = {
    "one user": {"users_m": [[5, 5]]},
    "more UAVs than users": {"users_m": USERS_M[:2], "n_uavs": 3},
    "one spot": {"users_m": [[1, 1]] * 3},
    "one line": {"users_m": [[-600, 0], [0, 0], [900, 0]]},
    "one slot": {"period_s": 1},
    "two slots": {"period_s": 2},
    "zero speed": {"max_speed_mps": 0},
    "far from the origin": {"users_m": USERS_M + np.array([500_000, 4_000_000])},
    "starts at the tolerance": {"start_m": [[0, 0], [99.9995, 0]]},
    "starts far away": {"start_m": [[9000, 0], [9000, 100]]},
}


def check(plan):
    """It is feasible and under the bound, its objective never fell, and the env flies it as is."""
    rate, history = score(plan).min_rate, plan.notes["history"]
    assert 0 < rate <= plan.scenario.rate_bound + 1e-12
    assert plan.notes["converged"] and history == sorted(history) and history[-1] == rate
    flown = fly(Replay(plan), plan.scenario.replace(start_m=plan.positions_m[0]))
    assert score(flown).min_rate == pytest.approx(rate, rel=1e-5)
    assert not any(flown.notes["interventions"].values())


def test_the_table_of_methods_names_every_scheme():
    assert tuple(SCHEMES) == PAPER_SCHEMES


@pytest.mark.parametrize("start_m", [None, [[-50, 300], [50, 300]]])
@pytest.mark.parametrize("name", SCHEMES)
def test_each_scheme_changes_only_its_own_blocks(name, start_m):
    scenario = SMALL.replace(users_m=[[200, 150]], start_m=start_m)  # one UAV is best silent
    check(plan := baselines.solve(scenario, name))
    assert np.array_equal(plan.positions_m, circle_flight(scenario)) == name.startswith("circle")
    assert (plan.power_w > 0.099).all() == (name in ("bcd-full-power", "circle"))


@pytest.mark.parametrize("changes", AWKWARD.values(), ids=AWKWARD)
def test_awkward_problems_solve(changes):
    check(baselines.solve(pinned(SMALL.replace(**changes))))


@pytest.mark.slow
@pytest.mark.parametrize("name", SCHEMES)
@pytest.mark.parametrize("changes", AWKWARD.values(), ids=AWKWARD)
def test_awkward_problems_solve_by_every_scheme_from_a_free_start(changes, name):
    check(baselines.solve(SMALL.replace(**changes), name))


def test_one_user_under_one_uav_gets_the_closed_form():
    plan = baselines.solve(Scenario(users_m=[[30, 40]], n_uavs=1, period_s=10))
    assert score(plan).min_rate == pytest.approx(np.log2(1001), rel=1e-6)


def test_a_pinned_uav_flies_straight_to_a_lone_user_and_back():
    plan = baselines.solve(Scenario(users_m=[[0, 0]], n_uavs=1, period_s=9, start_m=[[150, 0]]))
    ground_m = np.array([150, 100, 50, 0, 0, 0, 50, 100, 150])
    best = np.log2(1 + 1e7 / (100**2 + ground_m**2)).mean()
    assert score(plan).min_rate == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize(
    ("users_m", "n_uavs", "period_s", "rate"),
    [
        (
            [[562, 212], [420, -822], [261, 962], [-153, -775], [917, 352], [-606, 344]],
            1,
            60,
            0.9763,
        ),
        (
            [[388, 283], [-743, -773], [307, 707], [-596, -564], [433, -59], [-170, -302]],
            1,
            210,
            1.4878,
        ),
        (
            [[274, -460], [-918, -967], [627, 826], [213, 459], [87, 870], [632, -995]],
            2,
            90,
            1.4062,
        ),
    ],
)
def test_rates_of_an_independent_transcription(users_m, n_uavs, period_s, rate):
    plan = baselines.solve(Scenario(users_m=users_m, n_uavs=n_uavs, period_s=period_s))
    check(plan)
    assert score(plan).min_rate > rate * (0.995 if n_uavs == 1 else 0.98)


def test_orthogonal_uavs_take_turns():
    plan = baselines.solve(SMALL.replace(n_uavs=3, period_s=7), "orthogonal")
    on_air = np.eye(3)[[0, 1, 2, 0, 1, 2, 0]]
    assert np.array_equal(plan.power_w, 0.1 * on_air)
    assert plan.shares.sum(axis=2) == pytest.approx(on_air)


def test_a_changing_world_is_planned_blind():
    changing = SMALL.replace(channel="urban", rician_k_db=5, user_speed_mps=10)
    blind, plain = (baselines.solve(each, "bcd-full-power") for each in (changing, SMALL))
    assert blind.scenario == changing
    assert np.array_equal(blind.positions_m, plain.positions_m)
    assert np.array_equal(blind.shares, plain.shares)


def test_a_static_uav_gives_two_users_half_the_time_each():
    plan = baselines.solve(Scenario(users_m=[[-300, 0], [300, 0]], n_uavs=1, period_s=3), "static")
    assert not plan.positions_m.any()
    assert score(plan).min_rate == pytest.approx(np.log2(101) / 2)


def test_static_flies_to_its_spot_and_back_at_full_speed():
    scenario = Scenario(users_m=[[0, 0]], n_uavs=1, period_s=8, start_m=[[120, 0]])
    assert static_flight(scenario)[:, 0, 0] == pytest.approx([120, 70, 20, 0, 0, 20, 70, 120])
    assert static_flight(scenario.replace(period_s=4))[:, 0, 0] == pytest.approx([120, 70, 70, 120])


@given(st.integers(0, 10**6), st.integers(2, 9), st.sampled_from([0, 7, 50]))
def test_static_keeps_every_limit_from_a_tight_start(seed, n_uavs, speed_mps):
    rng = np.random.default_rng(seed)
    cells = rng.permutation(9)[:n_uavs]
    start = 100 * (cells // 3 + 1j * (cells % 3)) * np.exp(1j * rng.uniform(0, 7))
    start_m = np.stack([start.real, start.imag], axis=1)
    scenario = Scenario(users_m=[[0, 0]], n_uavs=n_uavs, max_speed_mps=speed_mps, start_m=start_m)
    flight_m = static_flight(scenario)
    assert score(
        Plan(scenario, flight_m, np.zeros((90, n_uavs)), np.zeros((90, n_uavs, 1)))
    ).feasible
    if speed_mps == 50:
        spots_m, _ = initial_circles(scenario)
        assert np.linalg.norm(flight_m[45, :, None] - spots_m, axis=-1).min(axis=0).max() < 1e-6


@pytest.mark.parametrize("faint", [{"noise_dbm": -40}, {"noise_dbm": 0}, {"max_power_w": 1e-9}])
def test_a_faint_problem_is_solved_as_well_as_a_louder_one(faint):
    # One UAV cannot beat hovering over its one user, but for the way there and back.
    scenario = Scenario(users_m=[[0, 0]], n_uavs=1, period_s=21, start_m=[[250, 0]], **faint)
    ground_m = (250 - 50 * np.minimum(np.arange(21), np.arange(21)[::-1])).clip(0)
    best = np.log1p(
        scenario.model.channel.overhead_snr / (1 + (ground_m / 100) ** 2)
    ).mean() / np.log(2)
    plan = baselines.solve(scenario, "bcd")
    assert score(plan).min_rate == pytest.approx(best, rel=0.01, abs=0)
    assert plan.notes["converged"] and plan.scenario == scenario


@pytest.mark.slow
def test_the_flight_for_a_faint_problem_does_not_depend_on_how_faint():
    users_m = np.random.default_rng(1).uniform(-1000, 1000, (3, 2))
    scenarios = [Scenario(users_m=users_m, period_s=24, slot_s=4, noise_dbm=n) for n in (-60, -20)]
    louder, faint = (score(baselines.solve(each, "bcd")).min_rate for each in scenarios)
    assert 1e4 * faint == pytest.approx(louder, rel=0.01)
