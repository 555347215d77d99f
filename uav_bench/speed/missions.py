"""What each key of a mission costs the env and the planner, and what planning for it gains."""

from typing import Any

import numpy as np

import baselines
from baselines import scope
from uav_bench.speed import Row, Section, env
from uav_bench.speed.planners import Size, timed_joint
from uav_env import Scenario, score
from uav_env.model.registry import MISSION_KEYS
from uav_env.readers import MAP_KEYS

START_M = [[-150, 0], [150, 0]]
FAR_MAST = {"at_m": [-2000, 0], "serves": False}
MISSIONS: dict[str, dict[str, Any]] = {
    "none": {},
    "sum-rate": {"objective": "sum-rate"},
    "proportional-fair": {"objective": "proportional-fair"},
    "data, 20 to 400 Mbit": {"objective": "data", "data_bits": np.linspace(2e7, 4e8, 6)},
    "fair-bits-per-joule": {"objective": "fair-bits-per-joule"},
    "uplink": {"link": "uplink"},
    "separate bands": {"band": "separate"},
    "exponent 2.5": {"path_loss_exponent": 2.5},
    "ends 2 km away": {"end_m": np.add(START_M, [0, 2000])},
    "end anywhere": {"end_m": "anywhere"},
    "battery of 25 kJ": {"battery_j": 25_000},
    "50 to 500 m up": {"altitude_range_m": (50, 500)},
    "3 m/s^2": {"max_acceleration_mps2": 3},
    "fixed wing, stall 15 m/s": {"airframe": "fixed-wing", "min_speed_mps": 15},
    "3 m/s^2 and 25 kJ": {"max_acceleration_mps2": 3, "battery_j": 25_000},
    "a 5 W station that serves": {"stations": [{"at_m": [0, 0], "power_w": 5}]},
    "direct backhaul, 2 km off": {"stations": [FAR_MAST], "backhaul": "direct"},
    "buffered backhaul, 2 km off": {"stations": [FAR_MAST], "backhaul": "buffered"},
    "a 1 W jammer": {"jammers": [{"at_m": [200, 300], "power_w": 1}]},
    "two eavesdroppers": {"eavesdroppers_m": [[300, 200], [-200, -100]]},
}
DELAY = {"objective": "delay", "arrival_bps": 1e6}
LOAD = {"data_bits": 4e7}
# These are timed in the env alone, as most of their scores fall where those of `MISSIONS` rise.
TRAFFIC: dict[str, dict[str, Any]] = {
    "steady arrivals": {"arrival_bps": 1e6},
    "delay, steady arrivals": DELAY,
    "delay, 1 packet a slot": DELAY | {"packet_bits": 1e6},
    "delay, 1,000 packets a slot": DELAY | {"packet_bits": 1e3},
    "delay, 10,000 packets a slot": DELAY | {"packet_bits": 100},
    "age": {"objective": "age", "packet_bits": 6e6},
    "completion-time": {"objective": "completion-time"} | LOAD,
    "energy": {"objective": "energy", "battery_j": 1e5} | LOAD,
    "computing": {"link": "uplink", "uav_cpu_hz": 4e9, "user_cpu_hz": 2e8},
    "delay, computing": DELAY | {"link": "uplink", "uav_cpu_hz": 4e9, "user_cpu_hz": 2e8},
}
# Any other key of a mission is measured at the example in its declaration.
MISSIONS |= {
    f"{key}={example}": {key: example}
    for key in MISSION_KEYS
    if key not in MAP_KEYS and not any(key in keys for keys in (MISSIONS | TRAFFIC).values())
    for example in Scenario.model_fields[key].examples or ()
}
OTHER_PLANNERS = ("bcd", "tour", "best-hover")


def measure(quick: bool) -> list[Section]:
    """The env's speed and the planners' scores, with each of `MISSIONS`."""
    missions = dict(list(MISSIONS.items())[:2]) if quick else MISSIONS
    steps = _steps(missions if quick else missions | TRAFFIC, quick)
    return [steps, _plans(missions, Size(slots=8) if quick else Size(), quick)]


def _steps(missions: dict[str, dict[str, Any]], quick: bool) -> Section:
    speeds = env.speeds_with(list(missions.values()), quick)
    ratios = [(each / each[0]).tolist() for each in speeds.values()]
    return Section(
        "Steps per second with one key set, relative to the default scenario",
        ("key", *speeds),
        list(zip(missions, *ratios, strict=True))[1:],
        f"{env.DIRECT} and {env.FLIGHT}, timed as in `speed env`.",
    )


def _plans(missions: dict[str, dict[str, Any]], size: Size, quick: bool) -> Section:
    layouts = [size.scenario(layout, start_m=START_M) for layout in range(1 if quick else 3)]
    blind_plans = timed_joint(layouts)[0]
    rows: list[Row] = []
    for name, keys in missions.items():
        scenarios = [each.replace(**keys) for each in layouts]
        plans, cpu_s = timed_joint(scenarios)
        best = np.array([score(plan).value for plan in plans])
        blind = [
            score(baselines.reschedule(plan.replace(scenario=each))).value
            for plan, each in zip(blind_plans, scenarios, strict=True)
        ]
        others = [
            blind,
            *([_score(each, method) for each in scenarios] for method in OTHER_PLANNERS),
        ]
        rows.append((name, float(best.mean()), cpu_s, *(float(np.mean(x / best)) for x in others)))
    return Section(
        f"Planning for one key, {size}",
        (
            "key",
            "joint's score",
            "its CPU s",
            *(f"{x} / joint" for x in ("blind", *OTHER_PLANNERS)),
        ),
        rows,
        f"Means over {len(layouts)} layout(s), with fixed start positions. Blind is the flight "
        "that joint plans without the key, with its schedule then optimised for the key. It scores "
        "0 if it breaks a constraint. A dash means that the planner does not support the key.",
    )


def _score(scenario: Scenario, method: str) -> float:
    if scope.refused(method, scenario):
        return np.nan
    return score(baselines.solve(scenario, method)).value
