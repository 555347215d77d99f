import numpy as np
import pytest
from scipy.spatial.distance import pdist

import baselines
from baselines.kmeans import spread
from uav_env import Scenario, fly, score

PAIRS = [[-500, 100], [-500, -100], [400, 0], [600, 0]]  # about (-500, 0) and (500, 0)


def flown(**keys):
    plan = fly(baselines.make_agent("kmeans"), Scenario(**{"period_s": 40} | keys))
    assert score(plan).feasible
    return plan


@pytest.mark.parametrize("side", [1, -1])
def test_each_uav_flies_straight_to_the_nearer_centre_hovers_and_goes_home(side):
    start_m = side * np.array([[200, 400], [-200, 400]])
    plan = flown(users_m=PAIRS, start_m=start_m)
    assert plan.positions_m[1, 0] == pytest.approx(side * np.array([230, 360]), abs=0.01)
    assert abs(plan.positions_m[10:27] - side * np.array([[500, 0], [-500, 0]])).max() < 0.01
    assert plan.power_w == pytest.approx(0.1)


def test_centres_that_are_too_close_part_evenly():
    plan = flown(users_m=[[-10, 0], [10, 0]], start_m=[[-300, 0], [300, 0]], min_separation_m=100)
    assert plan.positions_m[20] == pytest.approx(np.array([[-50, 0], [50, 0]]), abs=0.1)
    assert plan.notes["interventions"]["separation"] == 0
    assert pdist(spread(np.zeros((6, 2)), 100)).min() >= 100


def test_a_uav_with_no_cluster_waits_in_silence():
    start_m = [[-400, 0], [100, 0], [0, 500]]
    plan = flown(users_m=[[0, 0], [0, 0]], n_uavs=3, start_m=start_m)
    assert plan.positions_m[20] == pytest.approx(np.array([[-400, 0], [0, 0], [0, 500]]), abs=0.01)
    assert plan.power_w[20] == pytest.approx([0, 0.1, 0])


def test_it_follows_users_who_walk():
    plan = flown(users_m=PAIRS, n_uavs=1, user_speed_mps=10, end_m="anywhere")
    assert plan.positions_m[-1, 0] == pytest.approx(plan.tracks_m[-2].mean(axis=0), abs=0.01)


def test_it_flies_round_a_wall_and_hovers_beside_a_zone():
    wall = [[190, -200], [210, -200], [210, 200], [190, 200]]
    over = [[380, -20], [420, -20], [420, 20], [380, 20]]
    plan = flown(users_m=[[400, 0]], n_uavs=1, start_m=[[0, 0]], no_fly_m=[wall, over])
    assert 20 <= np.linalg.norm(plan.positions_m[18, 0] - [400, 0]) < 40


@pytest.mark.parametrize("seed", range(6))
def test_it_flies_any_mission(draw_mission, seed):
    assert score(fly(baselines.make_agent("kmeans"), draw_mission(seed, n_uavs=1))).feasible
