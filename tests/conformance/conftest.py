"""The scenarios on which every part is held to the same checks.

A key with an `example` in its declaration is taken up here with no edit. A key whose value depends
on where the users are has a line in `PLACED`.
"""

import pytest

from baselines.scope import REFINED_PARTS
from uav_env import Scenario
from uav_env.model.registry import PART_KEYS

BASE = {
    "users_m": [[-300, 250], [100, 500], [400, -200]],
    "start_m": [[0, 0], [0, 200]],
    "period_s": 10,
}
TOWER = {"height_m": 150, "outline_m": [[30, -20], [60, -20], [60, 25], [30, 25]]}
HOUSE = {"height_m": 40, "outline_m": [[80, 460], [80, 480], [130, 470]]}
CURVE = {
    "kind": "fixed-wing",
    "speeds_mps": [4, 20, 50],
    "power_w": [400, 120, 300],
    "weight_n": 30,
}
MAST = {"at_m": [-400, 0], "height_m": 10, "power_w": 0.002, "serves": False}
PLACED = {
    "set ends": {"end_m": [[100, 0], [100, 200]]},
    "battery": {"battery_j": 3000},
    "slow climb": {"altitude_range_m": [60, 130], "max_climb_mps": 3},
    "data": {"objective": "data", "data_bits": [2e7, 1e6, 5e7]},
    "waypoints": {"user_speed_mps": 10, "mobility": "random-waypoint"},
    "tracks": {
        "tracks": [[0, 0, -300, 250], [0, 1, 100, 500], [0, 2, 400, -200], [9, 1, 100, 400]]
    },
    "buildings": {"buildings": [TOWER, HOUSE], "blocked_loss_db": 15},
    "zone": {"no_fly_m": [[[-80, 40], [50, 90], [-20, 100], [-30, 170]]]},
    "relay": {"stations": [MAST], "backhaul": "direct"},
    "fetching": {"stations": [MAST], "backhaul": "buffered"},
    "ferry": {"stations": [MAST], "backhaul": "buffered", "link": "uplink", "band": "separate"},
    "measured wing": {"airframe": CURVE, "min_speed_mps": 4},
    "delay": {"objective": "delay", "arrival_bps": [3e6, 0, 1e6], "packet_bits": 1e6},
    "age": {"objective": "age", "packet_bits": 2e6},
    "completion": {"objective": "completion-time", "data_bits": [2e6, 1e6, 3e6]},
    "energy": {"objective": "energy", "data_bits": 1e6, "battery_j": 15_000},
}
EXAMPLES = {
    name: {name: field.examples[0]} for name, (_, field) in PART_KEYS.items() if field.examples
}
# The parts that need the refiner have mixes of their own, so that the others test joint's search.
REFINED_KEYS = {key for part in REFINED_PARTS for key in part.keys}
ALL_EXAMPLES = {name: keys[name] for name, keys in EXAMPLES.items() if name not in REFINED_KEYS}
GROUND = {
    "stations": [MAST, MAST | {"at_m": [300, 300], "serves": True}],
    "backhaul": "buffered",
    "jammers": [{"at_m": [600, 600], "power_w": 0.01}],
    "eavesdroppers_m": [[-900, -900]],
    "ground_loss_exponent": 2.8,
}
COMPUTING = {"link": "uplink", "uav_cpu_hz": 2e9, "user_cpu_hz": 1e8, "cycles_per_bit": 800}
TIGHT = PLACED["set ends"] | PLACED["battery"] | PLACED["slow climb"]
MIXES = {
    "everything": ALL_EXAMPLES | TIGHT | PLACED["buildings"] | PLACED["zone"],
    "harvest": ALL_EXAMPLES | TIGHT | PLACED["data"] | {"band": "shared"},
    "inertia": ALL_EXAMPLES | TIGHT | {"max_acceleration_mps2": 8},
    "ground": ALL_EXAMPLES | TIGHT | GROUND | {"band": "shared"},
    "offloading": ALL_EXAMPLES | TIGHT | PLACED["delay"] | COMPUTING,
    "roaming": ALL_EXAMPLES
    | PLACED["battery"]
    | {"objective": "proportional-fair", "link": "downlink", "band": "shared", "data_bits": None},
}
CASES = {"paper": {}} | EXAMPLES | PLACED | MIXES
SLOW = ("arrival_bps", "offloading")  # the traffic that takes longest to plan for


def marked(names):
    return [pytest.param(name, marks=pytest.mark.slow if name in SLOW else ()) for name in names]


@pytest.fixture(scope="session")
def cases():
    return CASES


@pytest.fixture(scope="session", params=marked(CASES))
def keys(request):
    """The keys of one part alone, or of a mix of them."""
    return BASE | CASES[request.param]


@pytest.fixture(scope="session", params=marked(MIXES))
def mix(request):
    return BASE | MIXES[request.param]


@pytest.fixture(scope="session")
def scenario(keys):
    return Scenario(**keys)
