"""The ground network against the manual's equations (52) to (56) in plain loops, and by hand."""

import itertools
import json
import math

import gymnasium
import numpy as np
import pytest
from hypothesis import given, settings

from uav_env import InputError, Plan, Replay, Scenario, encode_action, fly, present, score
from uav_env.core.observations import layout_of, observation_space
from uav_env.model.registry import PART_FIELDS
from uav_env.multi_agent import parallel_env

from .by_the_manual import ANY_EPISODE, flow_by_the_manual, random_episode, random_keys

FULL_POWER = np.float32([0, 0, 1])
FAR_MAST = {"at_m": [-2000, 0], "height_m": 25, "power_w": 0.1, "serves": False}
FAR_RATE = math.log2(1 + 1e7 / (2000**2 + 75**2))  # its backhaul, for a UAV over (0, 0)
OVERHEAD_RATE = math.log2(1001)


@settings(max_examples=150)
@given(*ANY_EPISODE)
def test_for_any_keys_and_actions_the_env_and_the_scorer_follow_the_manual(seed, env_id):
    keys = random_keys(seed)
    plan, rewards, info, _ = random_episode(keys, env_id, seed)
    result, arrived = score(plan), flow_by_the_manual(keys, plan).arrived
    np.testing.assert_allclose(result.slot_rates, arrived, rtol=1e-7, atol=1e-9)
    np.testing.assert_allclose(info["user_rates"], arrived.mean(axis=0), rtol=1e-7, atol=1e-9)
    assert set(result.violations) <= {"return"}
    assert info["score"] == pytest.approx(result.value, rel=1e-6, abs=1e-9)
    assert rewards == pytest.approx(result.value, rel=1e-6, abs=1e-9)


@given(*ANY_EPISODE)
def test_no_bit_arrives_before_it_has_crossed_both_hops(seed, env_id):
    keys, seen = random_keys(seed), []
    keys["stations"] = [each | {"serves": False} for each in keys["stations"] or [FAR_MAST]]
    keys["backhaul"] = keys["backhaul"] or "buffered"

    def watching(transition):
        seen.append(transition.slot_rates[0])
        return transition.score

    plan, *_ = random_episode(keys, env_id, seed, reward=watching)
    offered, _, backhaul, *_ = flow_by_the_manual(keys, plan)
    arrived = np.cumsum(seen, axis=0)
    assert (arrived <= offered.cumsum(axis=0) + 1e-9).all()
    assert (arrived.sum(axis=1) <= backhaul.sum(axis=1).cumsum() + 1e-9).all()


@settings(max_examples=25)
@given(*ANY_EPISODE)
def test_a_replayed_plan_keeps_its_own_station_shares_and_its_score(seed, env_id):
    keys = random_keys(seed) | {"n_uavs": 1}
    plan, *_ = random_episode(keys, env_id, seed)
    if plan.station_shares is not None:  # which no scheduler would choose
        plan = plan.replace(station_shares=0.7 * plan.station_shares)
    again = fly(Replay(plan), plan.scenario)
    np.testing.assert_allclose(again.server_shares, plan.server_shares, atol=1e-6)
    assert score(again).user_rates == pytest.approx(score(plan).user_rates, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("link", ["downlink", "uplink"])
@pytest.mark.parametrize("backhaul", ["direct", "buffered"])
def test_a_relay_that_hovers_in_the_middle_carries_the_rate_of_either_hop(link, backhaul):
    source = {"at_m": [0, 0], "height_m": 0, "power_w": 0.1, "serves": False}
    keys = {"users_m": [[2000, 0]], "n_uavs": 1, "start_m": [[1000, 0]], "reference_gain_db": -50}
    env = gymnasium.make(
        "UAVNetworkFlight-v0", **keys, stations=[source], backhaul=backhaul, link=link, period_s=5
    )
    env.reset(seed=0)
    info = [env.step(FULL_POWER)[-1] for _ in range(5)][-1]
    assert info["score"] == pytest.approx(math.log2(1 + 1e8 / (1000**2 + 100**2)))
    assert round(info["score"], 3) == 6.644


def hovering(steps, **keys):
    """One UAV at full power over (0, 0), and its last observation in physical units."""
    keys = {"users_m": [[0, 0]], "n_uavs": 1, "start_m": [[0, 0]], "period_s": 10} | keys
    env = gymnasium.make("UAVNetworkFlight-v0", **keys).unwrapped
    observation, _ = env.reset(seed=0)
    for _ in range(steps):
        observation, *_ = env.step(FULL_POWER)
    return env, present(env.scenario, observation)


def test_the_observation_has_the_buffers_and_the_backhaul():
    _, now = hovering(3, stations=[FAR_MAST], backhaul="buffered", link="uplink")
    assert now.backhaul_rates == pytest.approx([FAR_RATE])
    assert now.aboard_bits[0] == pytest.approx([3e6 * (OVERHEAD_RATE - FAR_RATE)], rel=1e-5)
    near = {"at_m": [0, 0], "power_w": 1, "serves": False}
    _, now = hovering(3, stations=[near], backhaul="buffered")
    spare = math.log2(1 + 1e8 / 75**2) - OVERHEAD_RATE
    assert now.fetched_bits == pytest.approx([3e6 * spare], rel=1e-5)
    assert now.aboard_bits is None and now.station_qualities is None


def test_the_observation_has_the_three_nearest_sites_of_each_kind():
    places_m = [[900, 0], [0, -200], [-300, 100], [0, 5000], [50, 400]]
    jammers = [{"at_m": at, "power_w": 1} for at in places_m[:2]]
    stations = [{"at_m": [0, 100], "height_m": 0, "power_w": 0.16}]
    _, now = hovering(0, eavesdroppers_m=places_m, jammers=jammers, stations=stations)
    close = {"atol": 1e-3}
    np.testing.assert_allclose(
        now.eavesdropper_offsets_m[0], np.take(places_m, [1, 2, 4], 0), **close
    )
    np.testing.assert_allclose(now.jammer_offsets_m[0], [[0, -200], [900, 0], [900, 0]], **close)
    np.testing.assert_allclose(now.station_offsets_m[0], [[0, 100]] * 3, **close)
    assert now.station_qualities == pytest.approx([(0.16 / 100**3 / (0.1 / 100**2)) ** 0.25])


@pytest.mark.parametrize("sizes", [(1, 1), (2, 2), (1, 3), (2, 6), (3, 1)])
def test_the_fields_of_a_space_can_be_told_from_its_bounds(sizes):
    for extras in itertools.chain(*(itertools.combinations(PART_FIELDS, n) for n in (1, 2))):
        assert layout_of(observation_space(*sizes, extras)) == (*sizes, extras)


def test_each_agent_sees_its_own_load_first():
    keys = {"users_m": [[0, 0], [900, 0]], "start_m": [[0, 0], [800, 0]], "link": "uplink"}
    env = parallel_env("UAVNetworkFlight-v0", **keys, stations=[FAR_MAST], backhaul="buffered")
    env.reset(seed=0)
    seen, *_ = env.step(dict.fromkeys(env.agents, FULL_POWER))
    aboard, flags = env.state()[-4:].reshape(2, 2), 4
    assert aboard[0, 0] > 0 and aboard[1, 1] > 0
    np.testing.assert_array_equal(seen["uav_0"][-flags - 4 : -flags], aboard.ravel())
    np.testing.assert_array_equal(seen["uav_1"][-flags - 4 : -flags], aboard[::-1].ravel())


def test_the_scheduler_offers_no_more_than_the_backhaul_and_shares_that_evenly():
    env, _ = hovering(10, users_m=[[0, 0], [600, 0]], stations=[FAR_MAST], backhaul="direct")
    plan = env.plan()
    assert (plan.shares * plan.link_rates()).sum(axis=(1, 2)) == pytest.approx(FAR_RATE)
    assert score(plan).user_rates == pytest.approx([FAR_RATE / 2] * 2)


def test_the_scheduler_gives_no_time_to_a_user_whose_link_is_overheard():
    env, _ = hovering(10, users_m=[[0, 0], [500, 0]], eavesdroppers_m=[[300, 0]])
    np.testing.assert_array_equal(env.plan().shares.mean(axis=0), [[1, 0]])


def test_stations_get_the_time_that_the_action_leaves_each_user():
    keys = {"users_m": [[0, 0], [500, 0]], "n_uavs": 1, "period_s": 1, "band": "separate"}
    env = gymnasium.make("UAVNetwork-v0", **keys, stations=[{"at_m": [250, 0]}]).unwrapped
    assert env.action_space.shape == (5,)
    env.reset(seed=0)
    env.step(encode_action(env.scenario, [[0, 0]], [0.1], [[1, 0]]))
    np.testing.assert_array_equal(env.plan().station_shares, [[[0, 1]]])


def test_told_station_shares_are_corrected_and_only_the_direct_env_takes_them():
    keys = {"users_m": [[0, 0]], "n_uavs": 1, "period_s": 1, "stations": [{"at_m": [250, 0]}]}
    env = gymnasium.make("UAVNetwork-v0", **keys).unwrapped
    env.reset(seed=0)
    for wrong, cause in (([0, 0, 1, 1, np.nan], "NaN"), ([0, 0, 1, 1, 1, 1], "shape")):
        with pytest.raises(InputError, match=cause):
            env.step(np.float32(wrong))
    info = env.step(encode_action(env.scenario, [[0, 0]], [0.1], [[1]], None, [[1]]))[-1]
    assert env.plan().server_shares.ravel().tolist() == [0.5, 0.5]
    assert info["share_interventions"] == 1
    env = gymnasium.make("UAVNetworkFlight-v0", **keys).unwrapped
    env.reset(seed=0)
    with pytest.raises(InputError, match="shape"):
        env.step(np.zeros(4))


@pytest.mark.parametrize(
    ("uav", "station", "violations"),
    [
        ([0, 0], [0.6, 0.6], ("station overbooked",)),
        ([0.6, 0], [0.6, 0], ("user overbooked",)),
        ([0, 0], [-0.1, 0], ("negative share",)),
        ([0.4, 0.6], [0.6, 0.4], ()),
    ],
)
def test_the_scorer_checks_the_stations_shares(uav, station, violations):
    site = Scenario(users_m=[[0, 0], [9, 90]], n_uavs=1, period_s=1, stations=[{"at_m": [50, 0]}])
    plan = Plan(site, [[[0, 0]]], [[0.1]], [[uav]], station_shares=[[station]])
    assert score(plan).violations == violations


def test_another_tools_station_shares_in_an_older_plan_stay_as_a_note(tmp_path):
    scenario = {"users_m": [[0, 0]], "n_uavs": 1, "period_s": 1}
    flight = {"positions_m": [[[0, 0]]], "power_w": [[0.1]], "shares": [[[1]]]}
    path = tmp_path / "plan.json"
    path.write_text(json.dumps({"format": 2, "scenario": scenario, **flight, "station_shares": 7}))
    assert Plan.load(path).notes == {"station_shares": 7}
    with pytest.raises(InputError, match="no stations"):
        Plan(Scenario(**scenario), **flight, station_shares=[[[1]]])


def test_the_rate_bound_counts_the_stations_that_serve():
    stations = [{"at_m": [500, 0], "height_m": 10, "power_w": 1}, FAR_MAST]
    site = Scenario(users_m=[[0, 0], [500, 0], [9, 900]], n_uavs=1, stations=stations)
    assert site.rate_bound == pytest.approx((OVERHEAD_RATE + math.log2(1 + 1e8 / 10**3)) / 3)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"backhaul": "direct"}, "backhaul needs stations"),
        ({"eavesdroppers_m": [[0, 0]], "channel": lambda links: 1}, "with eavesdroppers_m"),
        (
            {"jammers": [{"at_m": [0, 0], "power_w": 1}], "link": "uplink", "channel": len},
            "with jammers",
        ),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(keys, cause):
    with pytest.raises(InputError, match=cause):
        gymnasium.make("UAVNetwork-v0", **keys)


def test_a_buffer_costs_a_uav_that_hovers_nothing_under_the_scheduler():
    keys = {"users_m": [[0, 0], [200, 300], [300, -200]], "link": "uplink", "period_s": 120}
    env, _ = hovering(120, **keys, stations=[FAR_MAST], backhaul="buffered")
    assert score(env.plan()).min_rate == pytest.approx(FAR_RATE / 3, rel=0.02)


def test_a_ferry_collects_from_its_best_link_for_the_sum_rate():
    keys = {"users_m": [[400, 0], [0, 0]], "link": "uplink", "objective": "sum-rate"}
    _, now = hovering(1, **keys, stations=[FAR_MAST], backhaul="buffered")
    assert now.aboard_bits[0] == pytest.approx([0, 1e6 * (OVERHEAD_RATE - FAR_RATE)], rel=1e-5)
