import os
import subprocess
import sys
from types import SimpleNamespace
from unittest import mock

import gymnasium
import numpy as np
import pygame
import pytest

from uav_env.viewer import Viewer, frames, live
from uav_env.viewer.playback import Playback


def own_channel(links):
    return 1e-6 / links.distance_m**2.2 * (0.5 + links.uniform())


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"channel": "urban", "user_speed_mps": 20, "rician_k_db": 3},
        {"channel": own_channel},
        {"objective": "fair-bits-per-joule", "battery_j": 2000, "altitude_range_m": (50, 200)},
        {"objective": "data", "data_bits": 1e7, "link": "uplink", "end_m": [(0, 0), (0, 200)]},
    ],
)
def test_a_frame_does_not_depend_on_the_frames_before_it(keys):
    env = gymnasium.make("UAVNetworkFlight-v0", render_mode="rgb_array", period_s=6, **keys)
    env.action_space.seed(0)
    for seed in (1, 1, 2):  # the same users with other actions, and then other users
        env.reset(seed=seed)
        shown = [env.render()]
        for _ in range(6):
            env.step(env.action_space.sample())
            shown.append(env.render())
        np.testing.assert_array_equal(shown[-1], Viewer().render(env.unwrapped.plan(), 5))
        assert len({frame.tobytes() for frame in shown}) == 7
        assert len({frame.shape for frame in shown}) == 1
    assert env.metadata["render_fps"] == frames.SLOTS_PER_S


@pytest.mark.parametrize(
    "field", ["positions_m", "altitudes_m", "power_w", "shares", "tracks_m", "gains"]
)
def test_any_change_to_a_slot_is_worked_out_again(hovering, field):
    plan = hovering([(100, 100)], [(50, 50)], altitude_range_m=(50, 100), user_speed_mps=1)
    if field in ("tracks_m", "gains"):
        plan = plan.replace(
            **{field: plan.links().users_m if field == "tracks_m" else np.ones((10, 1, 1))}
        )
    changed = getattr(plan, field).copy()
    changed[4] /= 2
    later = plan.replace(**{field: changed})
    rates = Playback(later, Playback(plan)).rates_so_far
    np.testing.assert_array_equal(rates, Playback(later).rates_so_far)
    assert rates[-1] != Playback(plan).rates_so_far[-1]


def test_the_view_holds_still_until_a_uav_would_leave_it(hovering):
    plan = hovering([(0, 0), (1000, 1000)], [(500, 500)])

    def view(east_m):
        flown = plan.replace(positions_m=[[(500, 500)]] + [[(east_m, 500)]] * 9)
        return frames.Renderer([Playback(flown)], [""], live=True).layout(1).view

    assert view(500) == view(1050)
    assert view(3000).side_m / 2 > 2500


def test_frames_outlive_another_env_s_pygame_quit(hovering):
    viewer = Viewer()
    viewer.render(hovering(), 0)
    pygame.quit()
    assert viewer.render(hovering([(3, 4)], slots=77), 76).std() > 0


def test_with_no_display_nothing_is_printed_but_one_hint():
    script = (
        "import sys, numpy as np, uav_env.viewer as v; from uav_env import Plan, Scenario\n"
        "scenario = Scenario(users_m=[(0, 0)], n_uavs=1, period_s=1)\n"
        "plan = Plan(scenario, np.zeros((1, 1, 2)), [[0.1]], [[[1]]])\n"
        "assert v.Viewer('rgb_array').render(plan, 0).ndim == 3 and 'numba' not in sys.modules\n"
        "sys.platform, viewer = 'linux', v.Viewer('human')\n"
        "viewer.render(plan, 0), viewer.render(plan, 0), viewer.close()\n"
    )
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER", "PYGAME_HIDE_SUPPORT_PROMPT")
    environment = {key: item for key, item in os.environ.items() if key not in hidden}
    ran = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, text=True
    )
    assert (ran.returncode, ran.stdout) == (0, "")
    assert ran.stderr.count("\n") == 1 and "no display" in ran.stderr


def test_in_a_notebook_each_cell_has_one_output_that_is_updated(hovering, monkeypatch):
    shell, display = SimpleNamespace(kernel=object(), execution_count=1), mock.Mock()
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    monkeypatch.setattr(live, "Window", None)
    viewer = Viewer("human")
    assert [viewer.render(hovering(), slot) for slot in range(3)] == [None] * 3
    assert display.call_count == 1
    shown = display.return_value.update.call_args.args[0]
    np.testing.assert_array_equal(shown, Viewer().render(hovering(), 2))
    shell.execution_count = 2
    assert [viewer.render(hovering(), slot) for slot in range(3)] == [None] * 3
    assert display.call_count == 2
