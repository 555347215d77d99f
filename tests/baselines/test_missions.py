"""The planners on missions: closed forms, feasibility, replays and refusals."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from baselines import SolverError, make_agent, reschedule, scope, solve
from baselines.plain import last_resort
from baselines.registry import METHODS
from uav_env import InputError, Plan, Replay, Scenario, fly, score
from uav_env.model.vehicle.rotary_wing import HOVER_W, propulsion_w

USERS_M = np.random.default_rng(4).uniform(-500, 500, (5, 2))
SITE = Scenario(users_m=USERS_M, period_s=30, start_m=[[-100, 0], [100, 0]])
LONE = Scenario(users_m=[[0, 0]], n_uavs=1, period_s=30)
HARVEST = SITE.replace(
    objective="data",
    data_bits=[4e7, 1e8, 2e7, 9e7, 6e7],
    link="uplink",
    band="separate",
    end_m=[[300, 300], [300, 100]],
    battery_j=9000,
    altitude_range_m=(50, 200),
)


def quickly(scenario, method):
    return solve(scenario, method, effort=1) if method == "joint" else solve(scenario, method)


def joint(scenario, **options):
    return score(solve(scenario, "joint", effort=1, **options))


def rate(ground_m, height_m=100, exponent=2):
    return np.log2(1 + 1e7 / (ground_m**2 + height_m**2) ** (exponent / 2))


@pytest.mark.parametrize("method", ["joint", "bcd"])
@pytest.mark.parametrize(
    ("keys", "ground_m"),
    [
        ({"start_m": [[700, 0]], "end_m": "anywhere"}, 700 - 50 * np.arange(30)),
        ({"end_m": [[0, 700]]}, 700 - 50 * np.arange(30)),
        ({"start_m": [[500, 0]], "end_m": [[0, 300]]}, np.r_[500:0:-50, [0] * 14, 50:301:50]),
    ],
)
def test_one_uav_hurries_to_its_user_and_stays_as_long_as_it_can(method, keys, ground_m):
    found = score(solve(LONE.replace(**keys), method)).value
    assert found == pytest.approx(rate(ground_m.clip(0)).mean(), rel=1e-3)


def test_in_free_space_it_descends_as_fast_as_it_may():
    heights_m = (100 - 10 * np.minimum(np.arange(30), np.arange(30)[::-1])).clip(20)
    found = joint(LONE.replace(altitude_range_m=(20, 300), path_loss_exponent=2.5)).value
    assert found == pytest.approx(rate(0, heights_m, 2.5).mean(), rel=1e-3)


def test_under_blockage_it_finds_the_best_height():
    keys = {"max_speed_mps": 0, "start_m": [[400, 0]], "altitude_range_m": (50, 2000)}
    scenario = LONE.replace(channel="urban", max_climb_mps=2000, **keys)

    def loss(height_m):
        still = Plan(scenario, [[[400, 0]]] * 30, [[0.1]] * 30, np.ones((30, 1, 1)))
        return -score(still.replace(altitudes_m=np.r_[100, [height_m] * 28, 100][:, None])).value

    best = minimize_scalar(loss, bounds=(50, 2000))
    assert 200 < best.x < 600
    assert joint(scenario).value == pytest.approx(-best.fun, rel=1e-3)


def test_for_bits_per_joule_it_weaves_over_its_user_at_the_cheapest_speed():
    least_j = 29 * propulsion_w(np.linspace(5, 15, 1001)).min() + HOVER_W + 30 * 0.1
    found = joint(LONE.replace(objective="fair-bits-per-joule")).value
    assert found == pytest.approx(rate(0) * 30e6 / least_j, rel=2e-3)


def test_on_separate_bands_each_uav_takes_a_user():
    scenario = Scenario(users_m=[[0, 0], [150, 0]], band="separate", period_s=5)
    for method in ("joint", "bcd"):
        assert score(solve(scenario, method)).value == pytest.approx(rate(0), rel=1e-3)


def test_for_the_sum_it_leaves_the_far_user_and_for_data_it_does_not():
    scenario = LONE.replace(users_m=[[0, 0], [600, 0]], start_m=[[0, 0]])
    assert joint(scenario, objective="sum-rate").value == pytest.approx(rate(0), rel=1e-4)
    data = joint(scenario.replace(objective="data", data_bits=[3e7, 9e8]))
    assert data.user_rates[0] == pytest.approx(1, rel=1e-3)
    assert data.user_rates[1] > 1.3 * 0.9 * rate(600)


def test_more_charge_buys_more_rate_and_is_used():
    results = [joint(SITE.replace(battery_j=battery_j)) for battery_j in (4000, 6000, 12_000)]
    assert results[0].value < results[1].value < results[2].value < joint(SITE).value
    assert results[1].slot_energies_j.sum(axis=0).max() == pytest.approx(6000, rel=5e-3)


@pytest.mark.parametrize("keys", [{}, {"end_m": "anywhere"}])
def test_among_high_rises_it_is_well_above_tour(keys):
    users_m = np.random.default_rng(101).uniform(-1000, 1000, (6, 2))
    scenario = SITE.replace(users_m=users_m, period_s=90, channel="high-rise", max_speed_mps=20)
    scenario = scenario.replace(**keys)
    assert score(solve(scenario, "joint")).value > 1.25 * score(solve(scenario, "tour")).value


@pytest.mark.parametrize(
    ("own", "keys"),
    [
        (lambda r, j: np.minimum(r, [1, 4, 1, 3, 2]).sum() / 11, {"objective": "data"}),
        (lambda r, j: 5 * 30e6 * r.min() / j, {"objective": "fair-bits-per-joule"}),
    ],
)
def test_an_own_objective_does_as_well_as_the_same_built_in(own, keys):
    twin = SITE.replace(data_bits=np.array([1, 4, 1, 3, 2]) * 30e6, **keys)
    assert joint(SITE, objective=own).value == pytest.approx(joint(twin).value, rel=0.01)


@pytest.mark.parametrize("seed", range(40))
def test_any_mix_of_keys_gets_a_feasible_plan_that_replays(draw_mission, seed):
    scenario = draw_mission(seed) if seed % 4 else draw_mission(seed).replace(start_m=None)
    methods = [each for each in ("joint", "tour", "bcd") if not scope.refused(each, scenario)]
    plans = [quickly(scenario, method) for method in methods]
    results = list(map(score, plans))
    assert all(result.feasible for result in results)
    assert 0 < 0.99 * max(result.value for result in results) <= results[0].value
    for plan, result in zip(plans, results, strict=True):
        if plan.power_w.max() > 1e-3:  # or the radio lives on the battery's rounding
            flown = fly(Replay(plan), scenario.replace(start_m=plan.positions_m[0]))
            assert score(flown).value == pytest.approx(result.value, rel=1e-5)


def test_under_blockage_a_replay_keeps_the_forecast():
    plan = solve(HARVEST.replace(channel="high-rise"), "joint", effort=1)
    flown = fly(Replay(plan), plan.scenario)
    assert score(flown.replace(seed=None)).value == pytest.approx(score(plan).value, rel=1e-5)


@pytest.mark.parametrize("method", ["joint", "bcd", "tour"])
def test_uavs_that_swap_places_pass_each_other(method):
    plan = quickly(SITE.replace(end_m=SITE.start_m[::-1], max_speed_mps=10), method)
    assert score(plan).value > 0


def test_if_they_cannot_pass_the_planner_says_so():
    with pytest.raises(SolverError, match="no flight was found"):
        last_resort(SITE.replace(end_m=SITE.start_m[::-1], period_s=5))


@pytest.mark.parametrize("name", ["joint+online", "replan"])
@pytest.mark.parametrize(
    "scenario", [HARVEST.replace(period_s=15), SITE.replace(link="uplink", period_s=10)]
)
def test_deciding_in_flight_loses_nothing_in_a_certain_world(name, scenario):
    planned = score(fly(make_agent("joint"), scenario)).value
    assert score(fly(make_agent(name), scenario)).value >= planned * (1 - 1e-4)


def test_when_users_walk_each_step_of_knowledge_pays():
    scenario = HARVEST.replace(user_speed_mps=15, data_bits=2e8, objective="proportional-fair")
    plans = [fly(make_agent(name), scenario) for name in ("joint", "joint+online", "replan")]
    blind, online, replanned = (score(plan).value for plan in plans)
    assert 0 < blind < online <= score(reschedule(plans[0])).value < replanned


def test_agents_plan_for_the_objective_that_they_are_flown_for():
    def first_user(rates, energy_j):
        return rates[0]

    for name in ("tour", "tour+online"):
        flown = fly(make_agent(name), SITE.replace(period_s=8), objective=first_user)
        assert (
            score(flown).value > 2 * score(fly(make_agent(name), flown.scenario), first_user).value
        )


@pytest.mark.parametrize("method", sorted(set(METHODS) - {"joint", "best-hover"}))
def test_a_key_that_a_planner_cannot_honour_is_refused_by_name(method):
    with pytest.raises(
        InputError, match=f"{method} cannot plan for .*battery_j or altitude_range_m"
    ):
        solve(HARVEST, method)


def test_bcd_refuses_an_own_objective_and_a_shared_uplink():
    with pytest.raises(InputError, match="a custom objective or link=uplink"):
        solve(SITE.replace(link="uplink"), "bcd", objective=lambda rates, energy_j: rates.sum())


@pytest.mark.parametrize("objective", ["sum-rate", "proportional-fair", "data"])
def test_bcd_climbs_the_missions_own_objective(objective):
    scenario = SITE.replace(period_s=12, data_bits=[4e7, 1e7, 2e7, 1e7, 6e7], objective=objective)
    plan = solve(scenario, "bcd")
    history = plan.notes["history"]
    assert plan.notes["converged"]
    assert history[-1] == pytest.approx(score(plan).value)
    assert history[-1] > 1.03 * history[0]


def test_a_pair_crosses_on_little_more_charge_than_that_takes():
    """A general solver's level flight takes 4764 J, and two straight ones would collide."""
    starts_m, ends_m = [[-200, -100], [-200, 100]], [[200, 100], [200, -100]]
    assert joint(SITE.replace(start_m=starts_m, end_m=ends_m, period_s=20, battery_j=4850)).feasible


def test_the_searchs_flight_stands_if_no_simple_one_fits(monkeypatch):
    def none_fits(*arguments):
        raise SolverError("no flight was found")

    monkeypatch.setattr("baselines.joint.finish.feasible", none_fits)
    assert joint(HARVEST).value > 0
