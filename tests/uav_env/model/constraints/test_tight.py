"""A mission is refused only on proof, and one that a flight just meets can be flown."""

import gymnasium
import numpy as np
import pytest
import shapely

import baselines
from uav_env import InputError, Plan, Replay, Scenario, fly, score

LONE = {"users_m": [[0, 0]], "n_uavs": 1}
TRACK_M = np.array([[0, 0], [-30, 38], [-79, 39]])
CORNER = {"no_fly_m": [[[-48, 0], [-48, 28], [-56, 28], [-56, 0]]], "period_s": 3}
CORNER |= {"start_m": TRACK_M[:1], "end_m": TRACK_M[-1:]}


def plan_of(scenario, track_m):
    slots = scenario.n_slots
    return Plan(scenario, track_m[:, None], np.full((slots, 1), 0.1), np.ones((slots, 1, 1)))


def tight_mission(seed):
    """A flight at nearly top speed, and boxes that crowd it without being in its way."""
    rng = np.random.default_rng(seed)
    moves = 49.9 * np.exp(1j * rng.normal(0, 0.5, rng.integers(2, 9)).cumsum())
    places = np.r_[0, moves.cumsum()]
    track_m = np.c_[places.real, places.imag]
    middles_m = rng.choice(track_m, 60) + rng.normal(0, 30, (60, 2))
    halves_m = rng.uniform(2, 25, (60, 2))
    boxes = shapely.box(*(middles_m - halves_m).T, *(middles_m + halves_m).T)
    zones = [
        each.exterior.coords[:-1] for each in boxes if each.disjoint(shapely.LineString(track_m))
    ]
    ends = {"start_m": track_m[:1], "end_m": track_m[-1:]}
    return plan_of(Scenario(**LONE, **ends, period_s=len(track_m), no_fly_m=zones), track_m)


def test_a_flight_that_rounds_a_corner_in_one_move_is_allowed_and_replayed():
    plan = plan_of(Scenario(**LONE, **CORNER), TRACK_M)
    flown = fly(Replay(plan), plan.scenario)
    assert score(plan).feasible and not any(flown.notes["interventions"].values())


@pytest.mark.parametrize("count", [15, pytest.param(400, marks=pytest.mark.slow)])
def test_no_mission_with_a_flight_is_refused_and_nearly_all_land_whatever_is_done(
    count, draw_actions, play
):
    landed = 0
    for seed in range(count):
        plan = tight_mission(seed)
        assert score(plan).feasible
        env = gymnasium.make("UAVNetwork-v0", scenario=plan.scenario).unwrapped
        env.reset(seed=0)
        info = play(env, draw_actions(env.action_space, plan.scenario.n_slots)).info
        assert info["feasible"] == score(env.plan()).feasible
        landed += info["feasible"]
    assert landed >= 0.98 * count


@pytest.mark.slow
@pytest.mark.parametrize("method", ["joint", "tour"])
def test_planners_fly_a_mission_that_only_the_slower_search_finds_a_way_for(method):
    assert score(baselines.solve(Scenario(**LONE, **CORNER), method)).feasible


def test_a_mission_that_is_neither_proved_impossible_nor_solved_fails_in_the_open(box):
    """The path round the wall's end is 90 m long, but no two straight moves can follow it."""
    keys = {"start_m": [[-1, -30]], "end_m": [[31, -30]], "no_fly_m": [box(0, -500, 30, 0)]}
    site = Scenario(**LONE, **keys, period_s=3)
    flown = fly(baselines.make_agent("hover"), site)
    assert score(flown).violations == ("return",) and flown.positions_m[0, 0].tolist() == [-1, -30]
    with pytest.raises(InputError, match=r"is 90\.0 m long, but 2 moves .* cover 88 m"):
        site.replace(max_speed_mps=44)


def walls(*limits_m):
    """Each (west, base, top) is a wall 20 m thick that is too long to go round."""
    outlines_m = ([[x, -3e3], [x + 20, -3e3], [x + 20, 3e3], [x, 3e3]] for x, _, _ in limits_m)
    pairs = zip(outlines_m, limits_m, strict=True)
    return [{"outline_m": each, "base_m": base, "height_m": top} for each, (_, base, top) in pairs]


@pytest.mark.parametrize(
    "keys",
    [
        {"buildings": walls((20, 0, 58)), "end_m": [[1000, 0]], "period_s": 90, "battery_j": 1e6},
        {"buildings": walls((90, 0, 42), (90, 44, 200))},
        {"buildings": walls((50, 0, 30), (130, 15, 200))},
    ],
    ids=["a climb on the spot, on a battery", "a window", "over and then under"],
)
def test_a_uav_lands_whatever_is_done_where_few_altitudes_lead_on(keys, draw_actions, play):
    site = {"start_m": [[0, 0]], "end_m": [[200, 0]], "period_s": 12, "altitude_m": 20}
    site |= {"altitude_range_m": [10, 120], "max_speed_mps": 20, "max_climb_mps": 5}
    env = gymnasium.make("UAVNetwork-v0", **LONE | site | keys).unwrapped
    env.reset(seed=0)
    play(env, draw_actions(env.action_space, env.scenario.n_slots))
    assert score(env.plan()).feasible
