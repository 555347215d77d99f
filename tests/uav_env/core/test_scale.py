"""The same physics gives the same episode, as scenario keys or as a custom channel."""

import gymnasium
import numpy as np
import pytest

from uav_env import Scenario, line_of_sight, present
from uav_env.core.scale import Scale

SCENARIO = Scenario(users_m=[[-640, 520], [710, 430], [-90, -240]], period_s=20, data_bits=1e7)


@pytest.mark.parametrize("env_id", ["UAVNetworkFlight-v0", "UAVNetworkWaypoint-v0"])
@pytest.mark.parametrize(("exponent", "gain_db"), [(3, -60), (2.1, -60), (2, -30), (2, -60)])
def test_observations_rewards_and_schedules_agree(env_id, exponent, gain_db):
    def channel(links):
        return 10 ** (gain_db / 10) / links.distance_m**exponent

    keyed = SCENARIO.replace(path_loss_exponent=exponent, reference_gain_db=gain_db)
    by_key = gymnasium.make(env_id, scenario=keyed)
    by_function = gymnasium.make(env_id, scenario=SCENARIO, channel=channel)
    by_key.reset(seed=0), by_function.reset(seed=0), by_key.action_space.seed(0)
    for _ in range(20):
        action = by_key.action_space.sample()
        (expected, due, *_), (seen, reward, *_) = by_key.step(action), by_function.step(action)
        np.testing.assert_allclose(seen, expected, rtol=1e-5, atol=1e-9)
        assert reward == pytest.approx(due, rel=1e-6, abs=1e-12)
        for name in ("rates", "gains", "needed_bits"):
            found, truth = (getattr(present(x, seen), name) for x in (SCENARIO, keyed))
            np.testing.assert_allclose(found, truth, rtol=1e-4)


@pytest.mark.parametrize(
    "noise",
    [lambda draw: draw > 0.3, lambda draw: -np.log(draw), lambda draw: 10 ** (draw - 0.5)],
    ids=["outages", "fading", "shadowing"],
)
@pytest.mark.parametrize("factor", [1, 1e-3])
def test_chance_alone_leaves_the_scale_of_the_keys(noise, factor):
    def channel(links):
        return factor * line_of_sight(links) * noise(links.uniform())

    found = Scale.measured(SCENARIO, channel, np.array(SCENARIO.users_m))
    assert found.overhead_gain == pytest.approx(factor * 1e-10, rel=0.4, abs=0)
    assert (found == Scale.of(SCENARIO)) == (factor == 1)
