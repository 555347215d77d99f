"""Waypoints, and the online scheduler of the two assisted controls."""

import gymnasium
import numpy as np
import pytest

from uav_env import score


@pytest.fixture
def flown(play):
    """(id, one action, scenario keys) -> the plan that holding the action leaves."""

    def run(env_id, action, period_s=30, **fields):
        env = gymnasium.make(env_id, period_s=period_s, n_uavs=len(fields["start_m"]), **fields)
        env.reset()
        play(env, [action] * period_s)
        return env.unwrapped.plan()

    return run


def test_a_uav_heads_for_its_user_stops_above_it_and_serves_the_one_it_claims(flown):
    plan = flown("UAVNetworkWaypoint-v0", [1, 0, 2], users_m=[[9, 9], [72, 96]], start_m=[[0, 0]])
    expected_m = [[0, 0], [30, 40], [60, 80], [72, 96], [72, 96]]
    np.testing.assert_allclose(plan.positions_m[:5, 0], expected_m)
    assert (plan.shares == [1, 0]).all()
    np.testing.assert_allclose(plan.power_w, 0.1 * 4 / 9)


def test_of_two_claims_on_a_user_the_better_link_wins(flown):
    users_m = [[0, 0], [900, 0]]
    plan = flown("UAVNetworkWaypoint-v0", [2, 1, 3] * 2, users_m=users_m, start_m=users_m)
    assert (plan.positions_m == users_m).all()
    assert (plan.shares == np.eye(2)).all()
    assert plan.notes["interventions"]["share"] == 30


def test_a_silent_uav_takes_no_user_from_the_scheduler(flown):
    fields = {"users_m": [[0, 0]], "start_m": [[0, 0], [100, 0]]}
    plan = flown("UAVNetworkFlight-v0", [0, 0, -1, 0, 0, 1], **fields)
    assert score(plan).min_rate == pytest.approx(np.log2(501))


def test_the_scheduler_shares_equal_links_equally_even_in_one_slot(flown):
    fields = {"users_m": [[0, 0]] * 7, "start_m": [[0, 0]]}
    plan = flown("UAVNetworkFlight-v0", [0, 0, 1], period_s=1, **fields)
    np.testing.assert_allclose(plan.shares, 1 / 7)


@pytest.mark.parametrize(("far_m", "least"), [([0, 300, 700], 0.8), ([3000, 5000, 7000], 0.3)])
def test_the_scheduler_starves_nobody_whether_links_are_strong_or_weak(flown, far_m, least):
    fields = {"users_m": [[east_m, 0] for east_m in far_m], "start_m": [[0, 0]]}
    plan = flown("UAVNetworkFlight-v0", [0, 0, 1], period_s=90, **fields)
    best = 1 / (1 / np.log2(1 + 1000 / (1 + np.square(far_m) / 100**2))).sum()
    assert least * best < score(plan).min_rate <= best
