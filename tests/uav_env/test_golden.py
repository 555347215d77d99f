"""Published figures depend on these episodes. If one changes, the id needs a new version.

The expected values were recorded from the first release; the other tests show that they are right.
"""

import json
from pathlib import Path

import gymnasium
import numpy as np
import pytest

from uav_env import chance

GOLDEN = Path(__file__).with_name("golden.json")
WORLDS = {
    "default": {},
    "crowded": {"n_uavs": 4, "layout": "hotspots", "area_m": 500},
    "urban": {"channel": "urban", "rician_k_db": 8, "user_speed_mps": 10},
    "strolling": {"n_uavs": 1, "user_speed_mps": 10, "mobility": "random-waypoint"},
}


def summary(env_id, world):
    """A seeded episode of random actions, each held for three slots, in a few numbers."""
    env = gymnasium.make(env_id, **WORLDS[world])
    env.reset(seed=1)
    slots, (size,) = np.arange(90), env.action_space.shape
    fractions = chance.uniform(slots[:, None] // 3, np.arange(size))
    discrete = "Waypoint" in env_id
    actions = np.floor(fractions * env.action_space.nvec) if discrete else 2 * fractions - 1
    observations, rewards, _, _, infos = zip(*map(env.step, actions), strict=True)
    weights = chance.uniform(slots[:, None], np.arange(len(observations[0])))
    return {
        "observations": np.sum(weights * observations),
        "rewards": weights[:, 0] @ rewards,
        "user_rates": infos[-1]["user_rates"].tolist(),
        "energy_j": infos[-1]["energy_j"],
        "interventions": infos[-1]["interventions"],
    }


@pytest.mark.parametrize("world", WORLDS)
def test_the_episodes_of_version_0_have_not_changed(env_id, world):
    expected = json.loads(GOLDEN.read_text())[f"{env_id} {world}"]
    for name, value in summary(env_id, world).items():
        assert value == pytest.approx(expected[name], rel=1e-6), name
