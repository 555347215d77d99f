import numpy as np
import pytest

from uav_env import Plan, Scenario
from uav_env.viewer import canvas


@pytest.fixture
def hovering():
    """(users, UAVs, whom each UAV serves, scenario keys) -> a plan in which nothing moves."""

    def make(users_m=((0, 0), (1000, 0)), uavs_m=((0, 0),), served=(0,), slots=10, **keys):
        scenario = Scenario(users_m=users_m, n_uavs=len(uavs_m), period_s=slots, **keys)
        shares = np.zeros((slots, len(uavs_m), len(users_m)))
        shares[:, range(len(served)), served] = 1
        power_w = np.full((slots, len(uavs_m)), scenario.max_power_w)
        return Plan(scenario, np.tile(uavs_m, (slots, 1, 1)), power_w, shares)

    return make


@pytest.fixture
def written(monkeypatch):
    """The text that frames are given, apart from the labels on the map."""
    words, text = [], canvas.Canvas.text

    def spy(self, these, *arguments, **keys):
        words.append(these)
        return text(self, these, *arguments, **keys)

    monkeypatch.setattr(canvas.Canvas, "text", spy)
    return words
