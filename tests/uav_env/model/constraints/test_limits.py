"""How the env enforces each limit, and counts that it did."""

import gymnasium
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from uav_env import score
from uav_env.base import plane

LIMITS = ("speed", "return", "separation", "power", "share")


@pytest.fixture
def flown(play):
    """(actions, starts) -> the plan, the interventions that happened, and the episode."""

    def run(actions, start_m, env_id="UAVNetwork-v0", users_m=((0, 0),)):
        sizes = {"n_uavs": len(start_m), "period_s": len(actions)}
        env = gymnasium.make(env_id, users_m=users_m, start_m=start_m, **sizes)
        env.reset()
        episode, plan = play(env, actions), env.unwrapped.plan()
        counts = {limit: episode.info[f"{limit}_interventions"] for limit in LIMITS}
        assert plan.notes["interventions"] == counts
        assert episode.info["interventions"] == sum(counts.values())
        return plan, {limit: count for limit, count in counts.items() if count}, episode

    return run


def test_a_step_serves_and_then_moves(flown):
    plan, counts, _ = flown([[0.6, 0.8, 1, 1], [-0.6, -0.8, 0, 0], [1, 1, -1, -1]], [[0, 0]])
    np.testing.assert_allclose(plan.positions_m[:, 0], [[0, 0], [30, 40], [0, 0]], atol=1e-5)
    np.testing.assert_allclose(score(plan).slot_rates[:, 0], [np.log2(1001), np.log2(401) / 2, 0])
    assert counts == {}  # neither float32 rounding, nor the last step's unused velocity


def test_too_fast_keeps_its_heading(flown):
    plan, counts, _ = flown([[3, 4, 1, 1], [-0.6, -0.8, 1, 1], [0, 0, 1, 1]], [[0, 0]])
    np.testing.assert_allclose(plan.positions_m[1, 0], [30, 40])
    assert counts == {"speed": 1}


def test_a_uav_turns_home_at_the_last_moment(flown):
    plan, counts, _ = flown([[1, 0, 1, 1]] * 7, [[0, 0]])
    np.testing.assert_allclose(plan.positions_m[:, 0, 0], [0, 50, 100, 150, 100, 50, 0])
    assert counts == {"return": 3}


def test_an_assisted_fleet_keeps_two_moves_in_hand(flown):
    plan, _, _ = flown([[1, 0, 1] * 2] * 11, [[0, 0], [0, 500]], "UAVNetworkFlight-v0")
    expected_m = [0, 50, 100, 150, 200, 150, 100, 75, 50, 25, 0]
    np.testing.assert_allclose(plan.positions_m[:, 0, 0], expected_m, atol=1e-9)


def test_powers_and_shares_are_clipped_and_scaled(flown):
    action = [0, 0, 5, 1, 1, 0, 0, -5, 1, -3]
    plan, counts, _ = flown([action], [[0, 0], [500, 0]], users_m=[[0, 0], [500, 0]])
    assert plan.power_w.tolist() == [[0.1, 0]]
    np.testing.assert_allclose(plan.shares[0], [[1 / 3, 1 / 2], [2 / 3, 0]])
    assert counts == {"power": 2, "share": 3}


def test_uavs_that_meet_head_on_pass_each_other(flown):
    actions = [[1, 0, 1, -1, 0, 1]] * 30
    plan, counts, _ = flown(actions, [[-200, 0], [200, 0]], "UAVNetworkFlight-v0")
    assert score(plan).feasible
    assert counts["separation"] > 0
    assert plan.positions_m[:, 0, 0].max() > 300


def test_when_two_returns_cross_separation_wins_and_the_score_is_0(flown):
    # They swap sides in two lanes, then close onto one line with no time left to sidestep.
    lanes = [[0, 1, 1, 0, 0, -1, 1, 0]] + [[1, 0, 1, 0, -1, 0, 1, 0]] * 10
    actions = lanes + [[0, -1, 1, 0, 0, 1, 1, 0]] + [[0, 0, 1, 0] * 2] * 11
    plan, _, episode = flown(actions, [[-200, 0], [200, 0]])
    assert score(plan).violations == ("return",)
    assert (episode.info["feasible"], episode.info["min_rate"]) == (False, 0)
    assert episode.rewards.sum() == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(("n_uavs", "most"), [(2, 0.004), (4, 0.02)])
def test_random_waypoints_seldom_end_late(n_uavs, most, draw_actions):
    envs = gymnasium.make_vec("UAVNetworkWaypoint-v0", 1000, n_uavs=n_uavs)
    envs.reset(seed=0)
    for actions in draw_actions(envs.action_space, 90):
        info = envs.step(actions)[4]
    assert 1 - info["feasible"].mean() <= most


points = st.builds(complex, st.integers(-200, 200), st.integers(-200, 200))


@given(points, st.floats(0, 1), st.floats(0, 2 * np.pi), st.integers(1, 150))
@example(1 + 140j, 0, 0, 50)  # rounding puts each disc's nearest point outside the other
def test_the_projection_onto_two_discs_is_the_nearest_point(wish, apart, angle, leash_m):
    home = complex(apart * (50 + leash_m) * np.exp(1j * angle))
    nearest = plane.nearest_in_both(wish, 0j, 50.0, home, float(leash_m))
    assert abs(nearest) <= 50 + 1e-6 and abs(nearest - home) <= leash_m + 1e-6
    turn = np.exp(2j * np.pi * np.arange(4000) / 4000)
    rivals = np.concatenate([[wish], 50 * turn, home + leash_m * turn])
    rivals = rivals[(abs(rivals) <= 50 + 1e-9) & (abs(rivals - home) <= leash_m + 1e-9)]
    assert (abs(nearest - wish) <= abs(rivals - wish) + 1e-3).all()  # touching discs need 0.3 mm


@pytest.mark.parametrize("env_id", ["UAVNetworkFlight-v0", "UAVNetworkWaypoint-v0"])
def test_an_assisted_pair_keeps_time_to_cross_on_its_way_to_set_ends(env_id):
    envs = gymnasium.make_vec(env_id, 256, "vector_entry_point", end_m=[[-150, 2000], [150, 2000]])
    envs.reset(seed=0)
    envs.action_space.seed(0)
    infos = [envs.step(envs.action_space.sample())[-1] for _ in range(90)]
    assert infos[-1]["feasible"].all()
