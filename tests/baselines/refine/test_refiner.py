"""`joint` and `replan` with the refiner: against known optima, and when IPOPT fails."""

import logging
import subprocess
import sys

import numpy as np
import pytest

import baselines
from baselines import scope
from baselines.joint.coarsening import coarsened, interpolated
from baselines.refine.programme import Programme
from uav_env import InputError, Replay, Scenario, fly, score
from uav_env.base import progress

ROTOR = {"max_acceleration_mps2": 3, "max_speed_mps": 30}
WING = {"airframe": "fixed-wing", "min_speed_mps": 10}
SITE = {
    "users_m": [[-300, 250], [100, 400], [350, -200]],
    "start_m": [[0, 0], [0, 200]],
    "period_s": 24,
}
ZONE = [[60, -150], [180, -150], [180, 20], [60, 20]]
TOWER = {"height_m": 120, "outline_m": [[-190, 150], [-130, 150], [-130, 260], [-190, 260]]}


def quick(scenario, **options):
    return baselines.solve(scenario, "joint", effort=1, **options)


def assert_flown_as_planned(plan):
    flown = fly(Replay(plan), plan.scenario.replace(start_m=plan.positions_m[0]))
    assert score(plan).feasible
    assert score(flown).value == pytest.approx(score(plan).value, rel=1e-5)


def test_a_rotor_goes_as_far_towards_a_distant_user_as_inertia_allows():
    scenario = Scenario(users_m=[[900, 0]], n_uavs=1, start_m=[[0, 0]], period_s=13, **ROTOR)
    plan = quick(scenario.replace(end_m="anywhere"))
    speeds = [3, 6, 9, 12, 15, 18, 18, 15, 12, 9, 6, 3]  # as it must end at rest
    best_m = np.cumsum([0, *speeds])
    best = np.log2(1 + 1e7 / (100**2 + (900 - best_m) ** 2)).mean()
    assert score(plan).value == pytest.approx(best, rel=1e-4)


def test_a_wing_reaches_the_bits_per_joule_of_zeng_and_zhang():
    keys = {"max_speed_mps": 100, "max_power_w": 0.01, "reference_gain_db": -50, "period_s": 60}
    scenario = Scenario(users_m=[[0, 0]], n_uavs=1, airframe="fixed-wing", end_m="anywhere", **keys)
    plan = baselines.solve(scenario, "joint", objective="fair-bits-per-joule")
    assert 71_890 < score(plan).value < baselines.upper_bound(plan.scenario, seconds=0)
    assert_flown_as_planned(plan)


@pytest.mark.parametrize(
    "keys",
    [
        ROTOR | {"battery_j": 3700, "altitude_range_m": [60, 150], "objective": "sum-rate"},
        WING | {"link": "uplink", "objective": "data", "data_bits": 1.2e8, "start_m": None},
        pytest.param(ROTOR | {"no_fly_m": [ZONE], "period_s": 40}, marks=pytest.mark.slow),
        pytest.param(
            WING | {"buildings": [TOWER], "altitude_range_m": [60, 150]}, marks=pytest.mark.slow
        ),
    ],
    ids=["battery", "uplink", "zone", "tower"],
)
def test_ipopt_improves_on_its_start_and_the_plan_is_feasible_without_it(keys, monkeypatch):
    scenario = Scenario(**SITE | keys)
    refined = quick(scenario)
    assert_flown_as_planned(refined)
    rng = np.random.default_rng(0)
    for garbage in (lambda x: x + 30 * rng.normal(size=x.shape), lambda x: x * np.nan):
        monkeypatch.setattr(
            Programme,
            "minimise",
            lambda self, cost, precision, wanted, spoil=garbage: [spoil(x.start) for x in wanted],
        )
        unrefined = quick(scenario)
        assert_flown_as_planned(unrefined)
        assert 0 < score(unrefined).value < 0.999 * score(refined).value


@pytest.mark.slow
def test_a_battery_that_only_just_allows_the_best_flight_hardly_changes_it():
    """The env's simple ways home cost more than this flight, and once turned it back at once."""
    curve = {"kind": "rotary-wing", "speeds_mps": [0, 5, 12, 50], "power_w": [220, 200, 150, 900]}
    keys = {"airframe": curve, "max_acceleration_mps2": 1, "period_s": 60, "n_uavs": 1}
    scenario = Scenario(users_m=[[375, 90]], start_m=[[0, 0]], altitude_range_m=[50, 200], **keys)
    free = quick(scenario)
    tight = scenario.replace(battery_j=1.002 * score(free).energy_j)
    assert score(fly(Replay(free), tight)).value > 0.99 * score(free).value


@pytest.mark.parametrize("aircraft", [ROTOR, WING], ids=["rotor", "wing"])
def test_a_plan_in_long_slots_is_as_good_in_short_ones(aircraft):
    scenario = Scenario(**SITE | aircraft | {"slot_s": 0.1, "period_s": 20})
    coarse = quick(coarsened(scenario))
    fine = score(baselines.reschedule(interpolated(coarse, scenario)[0]))
    assert fine.feasible
    assert fine.user_rates.min() == pytest.approx(score(coarse).value, rel=0.02)
    assert coarsened(Scenario(**SITE | aircraft | {"period_s": 900})) is None


@pytest.mark.slow
def test_very_short_slots_lose_little():
    scenario = Scenario(**SITE | ROTOR | {"period_s": 40})
    plan = quick(scenario.replace(slot_s=0.1))
    assert_flown_as_planned(plan)
    assert score(plan).value > 0.97 * score(quick(scenario)).value


def test_the_plan_is_the_same_for_one_seed_whatever_the_threads_or_the_folder(
    tmp_path, monkeypatch
):
    scenario = Scenario(**SITE | WING)
    first = quick(scenario, seed=3)
    (tmp_path / "ipopt.opt").write_text("max_iter 0\n")
    monkeypatch.chdir(tmp_path)
    np.testing.assert_equal(quick(scenario, seed=3, threads=2).positions_m, first.positions_m)


@pytest.mark.slow
def test_a_custom_objective_is_planned_for():
    def last_user(rates, energy_j):
        return rates[2] + 0.1 * rates.min()

    scenario = Scenario(**SITE | ROTOR | {"period_s": 12})
    stock = [quick(scenario, objective=name) for name in ("min-rate", "sum-rate")]
    best_stock = max(score(plan, last_user).value for plan in stock)
    assert score(quick(scenario, objective=last_user)).value > 1.05 * best_stock


@pytest.mark.slow
def test_a_custom_channel_is_planned_on():
    def better_in_the_east(links):
        return 1e-6 / links.distance_m**2 * np.exp(links.uavs_m[..., :1] / 60).clip(max=50)

    scenario = Scenario(users_m=[[0, 0]], n_uavs=1, start_m=[[0, 0]], period_s=30, **ROTOR)
    plan = quick(scenario, channel=better_in_the_east)
    assert score(plan).feasible and plan.positions_m[:, 0, 0].max() > 100


@pytest.mark.slow
@pytest.mark.parametrize("aircraft", [ROTOR, WING], ids=["rotor", "wing"])
def test_replan_follows_a_user_who_leaves(aircraft):
    tracks = [[0, 0, 0, 0], [40, 0, 600, 0]]
    scenario = Scenario(
        tracks=tracks, n_uavs=1, start_m=[[0, 0]], end_m="anywhere", period_s=40, **aircraft
    )
    fixed, replanned = (fly(baselines.make_agent(x), scenario) for x in ("joint+online", "replan"))
    assert score(replanned).value > 1.2 * score(fixed).value
    assert not any(replanned.notes["interventions"].values())


def test_a_long_solve_reports_its_progress_and_a_short_one_does_not(caplog, monkeypatch):
    scenario = Scenario(**SITE | ROTOR | {"period_s": 6})
    for quiet_s, is_told in ((1e9, False), (0, True)):
        monkeypatch.setattr(progress, "QUIET_S", quiet_s)
        with caplog.at_level(logging.INFO, "uav_env.progress"):
            quick(scenario)
        assert ("joint: refining guess 1 of 1" in caplog.text) == is_told


def test_a_problem_that_is_too_large_is_refused():
    with pytest.raises(InputError, match="slots x UAVs to refine: 20,002, and the limit is 20,000"):
        quick(Scenario(**SITE | ROTOR | {"period_s": 10_001}))


def test_a_mission_that_the_env_refuses_is_refused_with_the_same_figure():
    with pytest.raises(InputError, match="tightest circle is 90 m across"):
        quick(Scenario(**SITE | WING | {"min_speed_mps": 15, "period_s": 13}))


@pytest.mark.slow
def test_casadi_is_loaded_only_for_a_problem_that_needs_it():
    assert not scope.needs_refiner(Scenario(**SITE, battery_j=5000))
    code = f"""
import sys, baselines, uav_env
scenario = uav_env.Scenario(**{SITE}, battery_j=5000)
uav_env.fly(baselines.make_agent("replan"), scenario)
uav_env.fly(baselines.make_agent("kmeans"), scenario.replace(max_acceleration_mps2=3))
print("casadi" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["False"]


@pytest.mark.slow
def test_a_wing_loses_little_to_a_small_zone_in_its_way():
    """The env once found no way home for a wing that flew close past a corner."""
    keys = {"period_s": 40, "max_speed_mps": 30, "airframe": "fixed-wing", "min_speed_mps": 12}
    keys |= {"start_m": [[-200, -200]], "end_m": [[200, -200]], "n_uavs": 1}
    scenario = Scenario(users_m=[[250, -100], [-100, -200]], **keys)
    zoned = scenario.replace(no_fly_m=[[[-40, -260], [40, -260], [40, -140], [-40, -140]]])
    best = score(baselines.solve(scenario, "joint")).value
    for seed in range(3):
        assert score(baselines.solve(zoned, "joint", seed=seed)).value > 0.97 * best
