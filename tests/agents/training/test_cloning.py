import numpy as np
import pytest

import agents
import baselines
from agents import Training
from agents.training.cloning import _symmetric_plans
from agents.training.labels import label
from uav_env import Plan, Scenario, fly, pinned, score


def errand():
    """One UAV flies 200 m east to user 0, waits, and then calls at user 1, 200 m west of home."""
    east_m = [0, 50, 100, 150, 200, 200, 200, *range(150, -250, -50), -200, -150, -100, -50, 0]
    scenario = Scenario(users_m=[[200, 0], [-200, 0]], n_uavs=1, period_s=20, start_m=[[0, 0]])
    positions_m = np.stack([east_m, np.zeros(20)], axis=-1)[:, None]
    shares = np.eye(2)[[0] * 10 + [1] * 10][:, None]
    return Plan(scenario, positions_m, np.repeat([0.1, 0.04], 10)[:, None], shares)


def test_waypoint_labels_of_a_hand_made_flight():
    targets, served, levels = label(errand(), "UAVNetworkWaypoint-v0", hold=1).T
    assert targets.tolist() == [0] * 6 + [1] * 9 + [2] * 5
    assert served.tolist() == [0] * 10 + [1] * 10
    assert levels.tolist() == [3] * 10 + [2] * 10


def test_a_held_label_is_the_mean_of_its_slots():
    actions = label(errand(), "UAVNetwork-v0", hold=3)
    assert actions.shape == (7, 5)
    np.testing.assert_allclose(actions[1], [1 / 3, 0, 1, 1, -1], atol=1e-6)
    np.testing.assert_allclose(actions[3], [-1, 0, 0.2, -1 / 3, 1 / 3], atol=1e-6)


def test_mirrored_and_reversed_flights_are_as_good():
    scenario = pinned(Scenario(users_m=[[-400, 300], [500, 100], [0, -600]], period_s=20))
    plan = baselines.solve(scenario, "circle")
    variants = list(_symmetric_plans(plan))
    assert len({variant.positions_m.tobytes() for variant in variants}) == 4
    assert [score(variant).min_rate for variant in variants] == pytest.approx(
        [score(plan).min_rate] * 4
    )


@pytest.mark.slow
def test_cloning_alone_comes_near_its_teacher(tmp_path):
    scenario = Scenario(users_m=[[500, 0]], n_uavs=1, period_s=30, start_m=[[0, 0]])
    settings = Training(steps=0, clone_flights=2, clone_epochs=60, width=16, validation_episodes=1)
    pupil = agents.load(agents.train(settings, tmp_path, scenario=scenario))
    teacher = score(baselines.solve(scenario, "joint")).min_rate
    assert score(fly(pupil, scenario)).min_rate > 0.97 * teacher
    assert len(list((tmp_path / "flights").iterdir())) == 2
