"""The env's scheduler for queues and ages, where the right schedule is known."""

import gymnasium
import numpy as np
import pytest

from uav_env import score

HOVER = np.float32([0, 0, 1])


def ring_m(n_users):
    angles = 2 * np.pi * np.arange(n_users) / n_users
    return 100 * np.c_[np.cos(angles), np.sin(angles)]


RING_BPS = 1e6 * np.log2(1 + 1000 / 2)  # for a UAV over its middle


def hovered(env_id="UAVNetworkFlight-v0", actions=None, **keys):
    env = gymnasium.make(env_id, n_uavs=1, start_m=[[0, 0]], **keys).unwrapped
    env.reset(seed=0)
    for slot in range(env.scenario.n_slots):
        env.step(HOVER if actions is None else actions(slot))
    return env.plan()


@pytest.mark.parametrize("n_users", [1, 4, 7])
def test_round_robin_tends_to_an_age_of_half_of_one_more_than_the_users(n_users):
    keys = {"users_m": ring_m(n_users), "objective": "age", "slot_s": 2, "period_s": 600}
    keys["packet_bits"] = 2 * RING_BPS  # one a slot

    def in_turn(slot):
        return [n_users, slot % n_users, 3]

    for plan in (hovered("UAVNetworkWaypoint-v0", in_turn, **keys), hovered(**keys)):
        result, steady_s = score(plan), 2 * (n_users + 1) / 2
        assert result.outcome.ages_s[n_users:].mean(axis=1) == pytest.approx(steady_s)
        assert result.value == pytest.approx(steady_s, rel=0.01)


def test_an_update_is_as_old_as_its_first_bit():
    plan = hovered(users_m=ring_m(1), objective="age", packet_bits=2.5 * RING_BPS, period_s=9)
    assert score(plan).outcome.ages_s.ravel().tolist() == [1, 2, 3, 4, 5, 3, 4, 5, 3]


def test_the_longest_queue_goes_first_and_gets_only_the_time_that_it_needs():
    data_bits = RING_BPS * np.array([0.3, 0.8, 0.5])
    plan = hovered(users_m=ring_m(3), objective="delay", data_bits=data_bits, period_s=3)
    np.testing.assert_allclose(plan.shares[:, 0], [[0, 0.8, 0.2], [0.3, 0, 0.3], [0, 0, 0]])


def test_a_user_computes_first_and_sends_only_the_rest():
    keys = {"link": "uplink", "user_cpu_hz": 1e9, "uav_cpu_hz": 2e9, "cycles_per_bit": 1000}
    plan = hovered(users_m=ring_m(1), objective="delay", arrival_bps=4e6, period_s=3, **keys)
    result = score(plan)
    assert plan.shares[0].item() == pytest.approx(3e6 / RING_BPS)
    assert result.outcome.delivered_bits.ravel() == pytest.approx([3e6] * 3)
    assert result.slot_energies_j.ravel() == pytest.approx(168.49 + 1e-28 * 2e9**3)


def test_small_updates_are_completed_in_every_slot_on_a_shared_uplink():
    keys = {"link": "uplink", "objective": "age", "packet_bits": 2e5, "period_s": 5}
    envs = gymnasium.make_vec("UAVNetworkFlight-v0", 64, **keys)
    envs.reset(seed=0)
    info = [envs.step(np.tile(HOVER, (64, 2)))[-1] for _ in range(5)][-1]
    assert info["score"] == pytest.approx(1)
