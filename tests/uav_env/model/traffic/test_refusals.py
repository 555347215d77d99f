"""Mixes of the traffic's keys that have no meaning are refused, by a key's name."""

import gymnasium
import pytest

from uav_env import InputError, Scenario

SITE = {"users_m": [[0, 0], [300, 0]], "n_uavs": 1}
BUFFERED = {"stations": [{"at_m": [900, 0]}], "backhaul": "buffered"}
EDGE = {"link": "uplink", "uav_cpu_hz": 1e9}
AGE = {"objective": "age", "packet_bits": 1e6}
TIME = {"objective": "completion-time", "data_bits": 1e6}
ENERGY = {"objective": "energy", "data_bits": 1e6, "battery_j": 1e5}


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (BUFFERED | {"arrival_bps": 1e6}, "buffered backhaul on a downlink.*arrival_bps"),
        ({"uav_cpu_hz": 1e9}, "uav_cpu_hz needs link='uplink'"),
        ({"link": "uplink", "user_cpu_hz": 1e9}, "user_cpu_hz needs uav_cpu_hz"),
        (EDGE | BUFFERED | {"backhaul": "direct"}, "uav_cpu_hz.*direct backhaul"),
        ({"objective": "delay"}, "'delay' needs arrival_bps or data_bits"),
        ({"objective": "age"}, "'age' needs packet_bits"),
        (AGE | {"arrival_bps": 1e6}, "'age' cannot be combined with arrival_bps"),
        (AGE | BUFFERED, "'age' cannot be combined with a buffered backhaul"),
        (AGE | EDGE, "'age' cannot be combined with uav_cpu_hz"),
        (TIME | {"data_bits": None}, "'completion-time' needs data_bits"),
        (ENERGY | {"data_bits": None}, "'energy' needs data_bits"),
        (ENERGY | {"battery_j": None}, "'energy' needs battery_j"),
        (TIME | {"arrival_bps": 1e6}, "'completion-time' cannot be combined with arrival_bps"),
        (ENERGY | {"arrival_bps": 1e6}, "'energy' cannot be combined with arrival_bps"),
        (TIME | {"airframe": "fixed-wing"}, "end_m='anywhere' for a fixed wing"),
        (ENERGY | {"airframe": "fixed-wing"}, "end_m='anywhere' for a fixed wing"),
        (ENERGY | {"battery_j": 100}, r"battery_j \(100\) is too small"),
        ({"arrival_bps": [1e6]}, "arrival_bps has 1 numbers, but there are 2 users"),
        ({"arrival_bps": [1e6, -1]}, r"arrival_bps\[1\]"),
        ({"arrival_bps": {"a": 1}}, "arrival_bps must be one number, or a list"),
        ({"arrival_bps": 0}, "arrival_bps must bring at least 1 bit"),
        ({"arrival_bps": 1e12, "packet_bits": 1}, r"packet_bits \(1\) is too small"),
        (AGE | {"packet_bits": 0}, "packet_bits"),
        (EDGE | {"uav_cpu_hz": 0}, "uav_cpu_hz"),
        (EDGE | {"cycles_per_bit": 0}, "cycles_per_bit"),
    ],
)
def test_it_is_refused_by_name(keys, cause):
    with pytest.raises(InputError, match=cause):
        Scenario(**SITE | keys)


def test_a_reset_cannot_bring_queues_to_an_env_that_has_none():
    env = gymnasium.make("UAVNetworkFlight-v0", **SITE)
    with pytest.raises(InputError, match=r"arrival_bps.*changes the env's spaces"):
        env.reset(options={"scenario": {"arrival_bps": 1e6}})
