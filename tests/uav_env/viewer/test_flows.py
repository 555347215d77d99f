"""The viewer's numbers are the scorer's, whatever stands on the ground."""

import gymnasium
import numpy as np
import pytest

from uav_env import Plan, score
from uav_env.viewer.playback import BUFFER, Playback

MASTS = [{"at_m": [0, 100], "power_w": 5}, {"at_m": [400, -300]}]
WEAK_MAST = {"at_m": [-2000, 0], "power_w": 0.1, "serves": False}
FOES = {"jammers": [{"at_m": [200, 300], "power_w": 0.1}], "eavesdroppers_m": [[900, 900]]}


def episode(**keys):
    """The plan and the playback after each step, as a live viewer has them."""
    env = gymnasium.make("UAVNetworkFlight-v0", render_mode="rgb_array", period_s=6, **keys)
    env.reset(seed=1)
    env.action_space.seed(0)
    env.render()
    for _ in range(6):
        env.step(env.action_space.sample())
        env.render()
        playback = env.unwrapped._viewer._playback
        yield playback.plan, playback


@pytest.mark.parametrize(
    "keys",
    [
        {"stations": MASTS, "user_speed_mps": 10, **FOES},
        {"stations": [WEAK_MAST], "backhaul": "direct"},
        {"stations": [WEAK_MAST], "backhaul": "buffered", "altitude_range_m": (50, 200)},
        {"stations": [WEAK_MAST], "backhaul": "buffered", "link": "uplink", "band": "separate"},
        {"stations": [WEAK_MAST, *MASTS], "backhaul": "buffered", "link": "uplink", **FOES},
        {"stations": MASTS, "backhaul": "direct", "objective": "data", "data_bits": 1e6},
    ],
)
def test_a_partly_flown_episode_shows_the_scorer_s_numbers(keys):
    for plan, playback in episode(**keys):
        assert playback.rates_so_far == pytest.approx(score(plan).slot_rates.cumsum(axis=0) / 6)
        if keys.get("backhaul") == "buffered":
            bits = plan.delivery().stored * plan.scenario.slot_bits
            assert playback.gauges[BUFFER] == pytest.approx(bits)
    assert playback.rates_so_far.any()


def test_a_live_frame_computes_only_the_new_slot(monkeypatch):
    asked, link_budget = [], Plan.link_budget

    def spy(plan, slots=slice(None)):
        asked.append(slots)
        return link_budget(plan, slots)

    monkeypatch.setattr(Plan, "link_budget", spy)
    list(episode(stations=MASTS, backhaul="buffered"))
    assert asked[1:7] == [slice(slot, slot + 1) for slot in range(6)]


def test_a_mast_serves_while_the_uavs_are_silent_and_a_change_to_it_is_seen(hovering):
    plan = hovering(served=(), stations=MASTS)
    shares = np.zeros((10, 2, 2))
    shares[7, 0, 1] = 1
    silent = plan.replace(power_w=0 * plan.power_w)
    served = silent.replace(station_shares=shares)
    rates = Playback(served, Playback(silent)).rates_so_far[-1]
    assert rates[1] > 0 and rates == pytest.approx(score(served).user_rates)
