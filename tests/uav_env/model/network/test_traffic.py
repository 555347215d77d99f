"""Any mix of the traffic's keys with the others, against the manual's equations (57) to (66)."""

import math

import gymnasium
import numpy as np
import pytest
from hypothesis import example, given, settings

from uav_env import present, score

from .by_the_manual import (
    ANY_EPISODE,
    MBIT,
    ages_by_the_manual,
    arrivals_by_the_manual,
    flow_by_the_manual,
    random_episode,
    random_keys,
)

ENDING_EARLY = ("completion-time", "energy")
LOWER_IS_BETTER = ("delay", "age", *ENDING_EARLY)


def traffic_keys(seed):
    """A ground network with traffic, in any mix that is not refused."""
    rng, keys = np.random.default_rng([seed, 1]), random_keys(seed)

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    n_users, slots, slot_s = len(keys["users_m"]), one_of(2, 5, 14), one_of(1, 0.5, 2)
    name = one_of(*LOWER_IS_BETTER, *LOWER_IS_BETTER, "data", "min-rate", "fair-bits-per-joule")
    keys |= {
        "objective": name,
        "slot_s": slot_s,
        "period_s": slots * slot_s,
        "start_m": [[170 * uav, 5] for uav in range(keys["n_uavs"])],
        "end_m": one_of(None, "anywhere"),
        "data_bits": (rng.uniform(0.1, 1, n_users) * one_of(1e4, 1e6, 2e7)).tolist(),
        "arrival_bps": one_of(None, 1e6, [5e5, 0, 4e6, 1e5][:n_users]),
        "packet_bits": one_of(None, 100.0, 3e5, 4e6),
        "battery_j": one_of(None, 175, 300, 2000),
        "altitude_range_m": one_of(None, None, [60, 150]),
        "max_acceleration_mps2": one_of(None, None, None, 5),
        "eavesdroppers_m": one_of([], [], keys["eavesdroppers_m"]),
    }
    if keys["battery_j"] or name == "energy":
        keys["battery_j"] = (keys["battery_j"] or 700) * keys["period_s"]
    if name == "age":
        keys |= {"arrival_bps": None, "packet_bits": one_of(3e5, 4e6)}
        keys["backhaul"] = keys["backhaul"] and "direct"
    elif keys["link"] == "uplink" and keys["backhaul"] != "direct" and rng.random() < 0.8:
        keys |= {"uav_cpu_hz": one_of(1e9, 9e9), "user_cpu_hz": one_of(None, 2e8)}
        keys["cycles_per_bit"] = one_of(1000, 400)
    if name in ENDING_EARLY or (keys["backhaul"], keys["link"]) == ("buffered", "downlink"):
        keys["arrival_bps"] = None
    if keys["arrival_bps"] and name != "data" and rng.random() < 0.5:
        keys["data_bits"] = None
    return keys


def judged_by_the_manual(keys, plan):
    """The score if the flight is feasible, each UAV's energy, and the `Flow`."""
    flow, name, slot_s = flow_by_the_manual(keys, plan), keys["objective"], keys["slot_s"]
    bits = flow.arrived * MBIT * slot_s
    needed_bits = np.full(bits.shape[1], keys["data_bits"] or 0)
    joules_per_bit = 1e-28 * keys.get("uav_cpu_hz", 0) ** 2 * keys.get("cycles_per_bit", 0)
    spent_j = plan.scenario.model.vehicle.energies_j(plan.flight)  # which other tests judge
    spent_j = spent_j + joules_per_bit * flow.computed * MBIT * slot_s  # (60)
    if name == "delay":  # (62)
        came_bits = needed_bits.sum() + arrivals_by_the_manual(keys, plan).sum()
        value = slot_s * flow.backlog.sum() * MBIT * slot_s / (came_bits or math.inf)
    elif name == "age":  # (63)
        value = slot_s * np.mean([ages_by_the_manual(x / keys["packet_bits"]) for x in bits.T])
    elif name in ENDING_EARLY:
        lacking_bits = (needed_bits * (1 - 1e-6) - bits.cumsum(axis=0)).clip(0).sum(axis=1)
        slots = finished_slots(keys, plan, lacking_bits)
        spent_j = spent_j[:slots]
        if slots:  # (65)
            value = spent_j.sum() if name == "energy" else slots * slot_s
        else:  # (66)
            cap = keys["n_uavs"] * keys["battery_j"] if name == "energy" else keys["period_s"]
            value = cap * (1 + lacking_bits[-1] / needed_bits.sum())
    elif name == "data":
        value = np.minimum(bits.sum(axis=0), needed_bits).sum() / needed_bits.sum()
    elif name == "min-rate":
        value = flow.arrived.mean(axis=0).min()
    else:
        value = bits.shape[1] * bits.sum(axis=0).min() / spent_j.sum()
    return value, spent_j.sum(axis=0), flow


def finished_slots(keys, plan, lacking_bits):  # (64)
    places_m = np.dstack([plan.positions_m, plan.heights_m])
    for slot, lacking in enumerate(lacking_bits):
        stays = keys["end_m"] == "anywhere" or abs(places_m[slot:] - places_m[-1]).max() <= 1e-3
        if stays and not lacking:
            return slot + 1
    return None


def episode_of(seed, env_id, **changes):
    keys = traffic_keys(seed) | changes
    return keys, *random_episode(keys, env_id, seed, stillness=0.9 * (seed % 2))


@settings(max_examples=120)
@given(*ANY_EPISODE)
def test_for_any_keys_and_actions_the_env_and_the_scorer_follow_the_manual(seed, env_id):
    keys, plan, rewards, info, _ = episode_of(seed, env_id)
    result, (value, spent_j, flow) = score(plan), judged_by_the_manual(keys, plan)
    close = {"rel": 1e-6, "abs": 1e-9}
    assert result.slot_rates == pytest.approx(flow.arrived, **close)
    assert info["user_rates"] == pytest.approx(flow.arrived.mean(axis=0), **close)
    assert result.slot_energies_j.sum(axis=0) == pytest.approx(spent_j)
    assert info["energy_j"] == pytest.approx(spent_j.sum())
    is_flat = spent_j.max() > (keys["battery_j"] or math.inf) * (1 + 1e-6)
    assert ("battery" in result.violations) == is_flat and info["feasible"] == result.feasible
    assert result.lower_is_better == (keys["objective"] in LOWER_IS_BETTER)
    assert info["score"] == pytest.approx(result.value, **close)
    assert rewards * plan.scenario.reward_unit == pytest.approx(result.value, rel=1e-6, abs=1e-7)
    if result.feasible:
        assert result.value == pytest.approx(value, **close)
    if "worst_delay_s" in info:
        came_bits = np.add(keys["data_bits"] or 0, arrivals_by_the_manual(keys, plan).sum(axis=0))
        backlog_bits, came_bits = flow.backlog * MBIT * keys["slot_s"], came_bits.clip(1e-200)
        worst_s = keys["slot_s"] * (backlog_bits.sum(axis=0) / came_bits).max()
        figures = pytest.approx([worst_s, backlog_bits[-1].sum() / came_bits.sum()], **close)
        assert [info["worst_delay_s"], info["undelivered_share"]] == figures
        assert [result.worst_delay_s, result.undelivered_share] == figures


@settings(max_examples=30)
@given(*ANY_EPISODE)
def test_every_bit_is_seen_in_a_queue_or_aboard_or_delivered(seed, env_id):
    keys, plan, _, _, observations = episode_of(seed, env_id)
    scenario, outcome = plan.scenario, score(plan).outcome
    # An observation has the arrivals of the slot that it is for, and none that come later.
    came_bits = np.add(keys["data_bits"] or 0, arrivals_by_the_manual(keys, plan).cumsum(axis=0))
    for slot, observation in enumerate(observations):
        now = present(scenario, observation)
        if now.queues_bits is not None:
            aboard_bits = 0 if now.aboard_bits is None else now.aboard_bits.sum(axis=0)
            bits = now.queues_bits + aboard_bits + now.rates * keys["period_s"] * MBIT
            assert bits == pytest.approx(came_bits[min(slot, len(came_bits) - 1)], rel=1e-5, abs=1)
        if now.loads_s is not None:
            loads_s = now.aboard_bits.sum(axis=1) * keys["cycles_per_bit"] / keys["uav_cpu_hz"]
            assert now.loads_s == pytest.approx(loads_s.clip(max=5.05 * keys["period_s"]), rel=1e-5)
        if now.ages_s is not None and slot:
            packets = outcome.delivered_bits[:slot].T / keys["packet_bits"]
            ages_s = [keys["slot_s"] * ages_by_the_manual(each)[-1] for each in packets]
            assert now.ages_s == pytest.approx(ages_s, rel=1e-5)


@settings(max_examples=20)
@given(*ANY_EPISODE)
@example(172, "UAVNetwork-v0")  # in which silence waits for the period, and a rounding more
def test_a_flight_that_breaks_a_limit_never_beats_one_that_does_not(seed, env_id):
    _, plan, *_ = episode_of(seed, env_id)
    broken = score(plan.replace(power_w=plan.power_w + 1))
    silent = plan.with_server_shares(0 * plan.server_shares)
    assert not broken.feasible
    assert broken.merit <= min(score(plan).merit, score(silent).merit)


@settings(max_examples=30)
@given(*ANY_EPISODE)
def test_computing_never_overdraws_a_battery(seed, env_id):
    keys = traffic_keys(seed)
    keys |= {"objective": "delay", "link": "uplink", "backhaul": None, "arrival_bps": 2e7}
    keys |= {"uav_cpu_hz": 2e10, "cycles_per_bit": 4000, "battery_j": 190 * keys["period_s"]}
    plan, _, info, _ = random_episode(keys, env_id, seed)  # the processor would take 800 W
    spent_j = judged_by_the_manual(keys, plan)[1]
    assert spent_j.max() <= keys["battery_j"] * (1 + 1e-6) and info["feasible"]


def test_computing_leaves_an_assisted_fleet_the_charge_to_give_way():
    keys = {"n_uavs": 4, "area_m": 800, "period_s": 60, "battery_j": 11_400, "link": "uplink"}
    keys |= {"arrival_bps": 5e6, "uav_cpu_hz": 2e10, "cycles_per_bit": 4000, "objective": "delay"}
    envs = gymnasium.make_vec("UAVNetworkWaypoint-v0", 128, **keys)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    for actions in np.repeat([envs.action_space.sample() for _ in range(12)], 5, axis=0):
        info = envs.step(actions)[-1]
    assert info["feasible"].all()  # if it took that too, about one flight in 13 would fail
