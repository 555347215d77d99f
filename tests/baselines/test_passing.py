"""UAVs keep half their separation during each move: in the scorer, the env and every planner."""

import gymnasium
import numpy as np
import pytest

import baselines
from uav_env import Plan, Scenario, fly, score

USERS_M = [[-640, 520], [-180, 790], [710, 430], [560, -680]]
LONG_MOVES = [{"slot_s": 4, "period_s": 48}, {"min_separation_m": 20, "period_s": 30}]


def closest_m(positions_m):
    """By brute force, at 200 moments of each move."""
    moments = np.linspace(positions_m[:-1], positions_m[1:], 201)
    one, other = np.triu_indices(positions_m.shape[1], 1)
    return np.linalg.norm(moments[:, :, one] - moments[:, :, other], axis=-1).min()


@pytest.mark.parametrize(("aside_m", "broken"), [(0, True), (49.9, True), (50.1, False)])
def test_a_swap_of_places_is_judged_by_its_middle(aside_m, broken):
    there = np.array([[-50, 0], [50, aside_m]])
    positions_m = np.array([there, there * [-1, 1], there])
    scenario = Scenario(users_m=USERS_M, period_s=6, slot_s=2)
    plan = Plan(scenario, positions_m, np.zeros((3, 2)), np.zeros((3, 2, 4)))
    assert score(plan).violations == ("separation",) * broken


@pytest.mark.parametrize("keys", LONG_MOVES)
@pytest.mark.parametrize("env_id", ["UAVNetworkFlight-v0", "UAVNetworkWaypoint-v0"])
def test_no_actions_fly_uavs_through_each_other(env_id, keys):
    envs = gymnasium.make_vec(env_id, 32, record=True, n_uavs=4, area_m=400, **keys)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    while not (step := envs.step(envs.action_space.sample()))[2].any():
        pass
    plans = envs.unwrapped.plans()
    least_m = min(closest_m(plan.positions_m) for plan in plans)
    assert least_m >= plans[0].scenario.min_separation_m / 2 - 1e-3
    assert [score(plan).feasible for plan in plans] == step[-1]["feasible"].tolist()
    assert step[-1]["feasible"].mean() > 0.8


@pytest.mark.parametrize("keys", LONG_MOVES)
@pytest.mark.parametrize("name", ["joint", "replan", "tour", "bcd-full-power"])
def test_planners_steer_round_each_other_when_they_must_swap_ends(name, keys):
    ends_m = [[-550, 0], [550, 0]]
    scenario = Scenario(users_m=USERS_M, start_m=ends_m, end_m=ends_m[::-1], **keys)
    flown = fly(baselines.make_agent(name), scenario)
    assert score(flown).feasible and not any(flown.notes["interventions"].values())
    assert closest_m(flown.positions_m) >= scenario.min_separation_m / 2 - 1e-3
