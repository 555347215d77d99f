"""The antenna, against figures worked by hand. Without it, the SNR straight below is 1000."""

import math

import numpy as np
import pytest

import baselines
from uav_env import Plan, Scenario, fly, line_of_sight, score


@pytest.mark.parametrize(
    ("width_deg", "off_axis_deg", "gain"),
    [
        (60, 0, 30_000 / 3600),
        (60, 30, 30_000 / 3600 / 10**0.3),  # half power at half the width
        (60, 85, 300 / 3600),  # the side lobe
        (10, 45, 0.1),  # and its cap
    ],
)
def test_the_gain_multiplies_the_snr(width_deg, off_axis_deg, gain):
    angle = math.radians(off_axis_deg)
    keys = {"n_uavs": 1, "period_s": 1, "antenna_beamwidth_deg": width_deg}
    scenario = Scenario(users_m=[[100 * math.tan(angle), 0]], **keys)
    plan = Plan(scenario, np.zeros((1, 1, 2)), [[0.1]], [[[1.0]]])
    snr = 1000 * math.cos(angle) ** 2 * gain
    assert score(plan).value == pytest.approx(math.log2(1 + snr))
    assert scenario.rate_bound == pytest.approx(math.log2(1 + 1000 * 30_000 / width_deg**2))


def test_it_counts_once_on_a_custom_channel_too():
    scenario = Scenario(users_m=[[0, 0], [300, 0]], period_s=5, antenna_beamwidth_deg=40)
    hover = baselines.make_agent("hover")
    built_in, custom = fly(hover, scenario), fly(hover, scenario, channel=line_of_sight)
    np.testing.assert_allclose(custom.gains, built_in.link_gains(), rtol=1e-9)


def test_joint_flies_for_the_beam():
    wide = Scenario(users_m=[[0, 0], [60, 0], [500, 0], [500, 80]], n_uavs=1, period_s=40)
    narrow = wide.replace(antenna_beamwidth_deg=20)
    blind = baselines.reschedule(baselines.solve(wide, "circle").replace(scenario=narrow))
    planned = score(baselines.solve(narrow, "joint", effort=1)).value
    assert planned > max(0.5 * narrow.rate_bound, 2 * score(blind).value)
