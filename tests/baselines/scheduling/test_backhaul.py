"""The scheduling LP with a ground network, against brute force and closed forms."""

import itertools
import math

import numpy as np
import pytest

import baselines
from baselines.plain import unscheduled
from baselines.scheduling import lp
from baselines.scheduling.online import OnlineScheduled
from uav_env import Scenario, fly, score

MAST = {"at_m": [-900, 0], "power_w": 0.02, "serves": False}
MODES = [("direct", "downlink"), ("buffered", "downlink"), ("buffered", "uplink")]


def shuttle(backhaul, link, slots, users_m, **keys):
    """One UAV flies from the users to the mast."""
    site = Scenario(
        users_m=users_m,
        n_uavs=1,
        period_s=slots,
        max_speed_mps=900,
        start_m=[[0, 0]],
        end_m="anywhere",
        stations=[MAST],
        backhaul=backhaul,
        link=link,
        **keys,
    )
    return unscheduled(site, np.linspace([[0, 0]], [MAST["at_m"]], slots))


@pytest.mark.parametrize(("backhaul", "link"), MODES)
@pytest.mark.parametrize("objective", ["min-rate", "sum-rate"])
def test_no_shares_on_a_grid_beat_the_lp(backhaul, link, objective):
    plan = shuttle(backhaul, link, 2, [[0, 0], [-500, 300]], objective=objective)
    levels = np.linspace(0, 1, 8)
    rows = [pair for pair in itertools.product(levels, levels) if sum(pair) <= 1 + 1e-9]
    tried = (plan.replace(shares=np.array(x)[:, None]) for x in itertools.product(rows, rows))
    on_grid, best = max(score(x).value for x in tried), score(baselines.reschedule(plan)).value
    assert on_grid - 1e-9 <= best <= 1.1 * on_grid


def test_a_buffer_helps_only_in_the_order_in_which_data_can_flow():
    far, near = (math.log2(1 + 2e6 / (apart_m**2 + 75**2)) for apart_m in (900, 0))
    above, aside = (math.log2(1 + 1e7 / (apart_m**2 + 100**2)) for apart_m in (0, 900))
    found = [score(baselines.reschedule(shuttle(*x, 2, [[0, 0]]))).value for x in MODES]
    assert found == pytest.approx([(far + aside) / 2, (far + aside) / 2, (far + near) / 2])
    assert far + near < above + aside  # so the ferry's limit is its backhaul


@pytest.mark.parametrize(("backhaul", "link"), MODES)
def test_adding_links_by_their_duals_ends_at_the_whole_lps_optimum(backhaul, link, monkeypatch):
    users_m = np.random.default_rng(0).uniform(-700, 700, (12, 2))
    plan = shuttle(backhaul, link, 30, users_m)
    whole = score(baselines.reschedule(plan)).value
    monkeypatch.setattr(lp, "FEW_LINKS", 0)
    assert score(baselines.reschedule(plan)).value == pytest.approx(whole, rel=1e-5)


@pytest.mark.parametrize(("backhaul", "link"), MODES)
def test_scheduling_online_from_the_observed_buffers_keeps_the_lps_score(backhaul, link):
    plan = baselines.reschedule(shuttle(backhaul, link, 8, [[0, 0], [-200, 300], [100, -200]]))
    flown = fly(OnlineScheduled(lambda *_: plan), plan.scenario)
    assert score(flown).value == pytest.approx(score(plan).value, rel=1e-4)


def test_a_station_takes_the_user_beside_it_and_leaves_the_uav_to_the_other():
    keys = {"users_m": [[0, 0], [5000, 0]], "n_uavs": 1, "period_s": 3, "band": "separate"}
    site = Scenario(**keys, start_m=[[0, 0]], stations=[{"at_m": [5000, 0]}])
    plan = baselines.reschedule(unscheduled(site, np.zeros((3, 1, 2))))
    assert score(plan).min_rate == pytest.approx(math.log2(1001))
    online = fly(OnlineScheduled(lambda *_: plan), site)
    assert score(online).min_rate == pytest.approx(math.log2(1001), rel=1e-3)


def test_among_many_masts_a_user_who_is_not_the_lowest_still_gets_its_nearest():
    stations = [{"at_m": [east_m, 0]} for east_m in range(0, 5000, 250)]
    keys = {"users_m": [[0, 30], [2000, 900]], "n_uavs": 1, "period_s": 2, "band": "separate"}
    site = Scenario(**keys, start_m=[[0, -9000]], stations=stations)
    plan = baselines.reschedule(unscheduled(site, np.tile(site.start_m, (2, 1, 1))))
    nearest = [math.log2(1 + 1e8 / math.hypot(apart_m, 25) ** 3) for apart_m in (30, 900)]
    assert score(plan).user_rates == pytest.approx(nearest, rel=1e-4)
