"""What the env's tests share."""

from typing import NamedTuple

import numpy as np
import pytest

IDS = ("UAVNetwork-v0", "UAVNetworkFlight-v0", "UAVNetworkWaypoint-v0")
COMPASS = pytest.param("UAVNetworkCompass-v0", marks=pytest.mark.slow)  # test_compass.py is quick


class Episode(NamedTuple):
    observations: np.ndarray  # after each step
    rewards: np.ndarray
    info: dict  # the last


@pytest.fixture(scope="session", params=[*IDS, COMPASS])
def env_id(request):
    return request.param


@pytest.fixture(scope="session")
def draw_actions():
    """(space, steps, seed) -> random actions, which no release of Gymnasium changes."""

    def draw(space, steps, seed=0):
        fractions = np.random.default_rng(seed).random((steps, *space.shape))
        if space.dtype == np.float32:
            return (2 * fractions - 1).astype(np.float32)
        if hasattr(space, "n"):
            return (fractions * space.n).astype(int)
        return (fractions * (space.nvec if hasattr(space, "nvec") else space.high + 1)).astype(int)

    return draw


@pytest.fixture(scope="session")
def play():
    """(env, actions) -> the Episode of a single or a vector env that has been reset."""

    def run(env, actions):
        observations, rewards, _, _, infos = zip(*map(env.step, actions), strict=True)
        return Episode(np.array(observations), np.array(rewards), infos[-1])

    return run


@pytest.fixture(scope="session")
def map_keys():
    """A tower, a house and a zone, round the way from (0, 0) to (100, 0)."""
    return {
        "buildings": [
            {"height_m": 150, "outline_m": [[30, -20], [60, -20], [60, 25], [30, 25]]},
            {"height_m": 40, "outline_m": [[80, 460], [80, 480], [130, 470]]},
        ],
        "blocked_loss_db": 15,
        "no_fly_m": [[[-80, 40], [50, 90], [-20, 100], [-30, 170]]],
    }
