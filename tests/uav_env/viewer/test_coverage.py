import numpy as np
import pytest

from uav_env.viewer.coverage import coverage_rates
from uav_env.viewer.playback import Playback

USERS_M = np.array([(0.0, 0), (600, 0), (1000, 40)])


@pytest.mark.parametrize("link", ["downlink", "uplink"])
def test_at_a_user_the_heat_map_has_that_user_s_best_rate(hovering, link):
    plan = hovering(
        USERS_M,
        link=link,
        stations=[{"at_m": [9, 9], "serves": False}, {"at_m": [1000, 0], "power_w": 5}],
        jammers=[{"at_m": [100, 300], "power_w": 0.01}],
        eavesdroppers_m=[[-900, 500]],
    )
    shares = np.zeros((10, 2, 3))
    shares[:, 1, 2] = 1
    plan = plan.replace(station_shares=shares)
    rates = plan.server_rates()[0]
    assert set(rates.argmax(axis=0)) == {0, 1}
    assert coverage_rates(Playback(plan), 0, USERS_M) == pytest.approx(rates.max(axis=0))


@pytest.mark.parametrize(("backhaul", "snr"), [("direct", 10), ("buffered", 1000)])
def test_only_a_direct_backhaul_caps_the_heat_map(hovering, backhaul, snr):
    mast = {"at_m": [1000, 0], "height_m": 100, "power_w": 0.1, "serves": False}
    playback = Playback(hovering(stations=[mast], backhaul=backhaul))
    assert coverage_rates(playback, 0, USERS_M[:1]) == pytest.approx(np.log2(1 + snr))
