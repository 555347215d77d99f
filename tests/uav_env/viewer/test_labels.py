"""Labels cover no icon and no other label, judged by the pixels."""

import numpy as np
import pygame
import pytest

import baselines
from uav_env import Scenario, fly
from uav_env.viewer import maps
from uav_env.viewer.canvas import Canvas
from uav_env.viewer.frame_layout import fit_layout
from uav_env.viewer.playback import Playback


class Recorder(pygame.Surface):
    """Keeps the solid pixels of all that is stamped on it. Only labels come with a Rect."""

    def blit(self, sprite, at):
        solid = np.argwhere(pygame.surfarray.array_alpha(sprite) > 128) + at[:2]
        kept = self.labels if isinstance(at, pygame.Rect) else self.icons
        kept.append(set(map(tuple, solid.tolist())))


@pytest.mark.parametrize(("n_users", "spread_m", "scale"), [(6, 600, 1), (14, 150, 1), (9, 30, 2)])
def test_labels_cover_nothing(n_users, spread_m, scale):
    users_m = np.random.default_rng(0).normal(0, spread_m, (n_users, 2))
    users_m[1] = users_m[0]
    names = [f"Farm {user}" * (1 + 9 * (user == 2)) for user in range(n_users)]
    scenario = Scenario(users_m=users_m, user_names=names, n_uavs=3, period_s=40)
    playback = Playback(fly(baselines.make_agent("tour"), scenario))
    layout = fit_layout([playback], ["tour"])
    for slot in range(0, 40, 3):
        surface = Recorder((500 * scale, 500 * scale))
        surface.labels, surface.icons = [], []
        maps.MapPainter(Canvas(surface, scale), layout, 0, playback, slot).draw(False)
        assert len(surface.labels) >= (n_users if n_users == 6 else 0.75 * n_users)
        lettered = set().union(*surface.labels)
        assert len(lettered) == sum(map(len, surface.labels))
        assert not lettered & set().union(*surface.icons)
