"""Users' walks and recorded tracks, and the layouts that they start from."""

import gymnasium
import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import pdist

from uav_env import InputError, Scenario, present
from uav_env.base.plane import to_points
from uav_env.model.network.mobility.walks import user_tracks
from uav_env.scenario.layouts import draw_users

WALKS = ("gauss-markov", "random-waypoint")


def walks_m(users_m, episodes, **fields):
    scenario = Scenario(users_m=users_m, user_speed_mps=10, **fields)
    tracks = user_tracks(
        scenario.model.network.mobility,
        np.tile(scenario.users_m, (episodes, 1, 1)),
        np.arange(episodes),
    )
    return to_points(tracks.swapaxes(1, 2))


@pytest.mark.parametrize("slot_s", [0.5, 2])
@pytest.mark.parametrize("mobility", WALKS)
def test_users_walk_at_their_mean_speed(mobility, slot_s):
    users_m = [[-9000, -9000], [9000, 9000], [0, 0]]
    tracks_m = walks_m(users_m, 600, mobility=mobility, slot_s=slot_s, period_s=60)
    assert (tracks_m[0] == users_m).all()
    speeds_mps = np.linalg.norm(np.diff(tracks_m, axis=0), axis=-1) / slot_s
    np.testing.assert_allclose(speeds_mps[[0, -1]].mean(axis=(1, 2)), 10, rtol=0.03)


@pytest.mark.parametrize("mobility", WALKS)
def test_walkers_roam_their_box_and_never_jump(mobility):
    tracks_m = walks_m([[0, 0], [100, 300]], 20, mobility=mobility, period_s=600)
    low_m, high_m = tracks_m.min(axis=(0, 1, 2)), tracks_m.max(axis=(0, 1, 2))
    assert (low_m >= -200).all() and (low_m < -180).all()
    assert (high_m <= [300, 500]).all() and (high_m > [280, 480]).all()
    top_mps = 10 + 1e-9 if mobility == "random-waypoint" else 50
    assert np.linalg.norm(np.diff(tracks_m, axis=0), axis=-1).max() <= top_mps


def test_gauss_markov_velocity_forgets_in_a_minute():
    moves_m = np.diff(walks_m([[-9000, -9000], [9000, 9000], [0, 0]], 2000)[:, :, 2], axis=0)
    memory = np.corrcoef(moves_m[0].ravel(), moves_m[60].ravel())[0, 1]
    assert memory == pytest.approx(np.exp(-1), abs=0.05)


def test_the_env_follows_recorded_tracks_from_a_csv(tmp_path):
    path = tmp_path / "tracks.csv"
    path.write_text("time,user,x,y\n3,0,40,20\n1,0,0,0\n0,1,500,500\n")
    env = gymnasium.make("UAVNetworkFlight-v0", tracks=path, period_s=5)
    seen = [env.reset(seed=0)[0]] + [env.step(np.zeros(6))[0] for _ in range(5)]
    expected_m = [[place_m, [500, 500]] for place_m in ([0, 0], [0, 0], [20, 10], *[[40, 20]] * 2)]
    assert env.unwrapped.plan().tracks_m.tolist() == expected_m
    states = [present(env.unwrapped.scenario, observation) for observation in seen[:5]]
    np.testing.assert_allclose([now.users_m for now in states], expected_m, atol=1e-3)
    east_mps = [now.user_velocities_mps[0, 0] for now in states]
    np.testing.assert_allclose(east_mps, [0, 0, 20, 20, 0], atol=1e-4)


@pytest.mark.parametrize(
    ("rows", "message"),
    [([[0, 1, 0, 0]], "user 0 has no row"), ([[2, 0, 0, 0], [2, 0, 1, 1]], "two rows at 2 s")],
)
def test_faulty_tracks_are_named(rows, message):
    with pytest.raises(InputError, match=message):
        Scenario(tracks=rows)


def test_layouts_fill_their_square():
    uniform_m = draw_users("uniform", np.random.default_rng(0), 200, 6, 500)
    assert stats.kstest(uniform_m.ravel(), "uniform", (-250, 500)).pvalue > 0.001
    hotspots_m = draw_users("hotspots", np.random.default_rng(0), 200, 6, 500)
    assert 200 < abs(hotspots_m).max() <= 250
    close = [np.mean([pdist(each) < 60 for each in layout]) for layout in (uniform_m, hotspots_m)]
    assert close[1] > 4 * close[0]
