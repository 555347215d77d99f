"""Two versions of an agent, in two folders, each with a module of the same name beside it."""

import importlib
import sys
from pathlib import Path

import pytest

import uav_bench
from uav_bench.competitors.plugins import load_object
from uav_env import Plan, Scenario

AGENT = """
import numpy as np
import {module} as model

class Mine:
    env_id = "UAVNetworkFlight-v0"
    east = model.EAST
    def reset(self, scenario, seed): ...
    def act(self, observation, info): return np.float32([self.east, 0, 1])

def channel(links): return np.full(links.ground_m.shape, model.EAST * 3e-13)
"""
SCENARIO = Scenario(users_m=[[0, 0]], n_uavs=1, period_s=8, start_m=[[0, 0]])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    for name in [name for name in sys.modules if name.startswith("twin")]:
        del sys.modules[name]


def version(folder, east, *files):
    """`agent.py`, which imports the first of these files."""
    for file in files:
        Path(folder, file).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, file).write_text(f"EAST = {east}")
    module = files[0].removesuffix(".py").replace("/", ".")
    Path(folder, "agent.py").write_text(AGENT.format(module=module))
    return f"{folder}/agent.py"


def first_move_m(row):
    positions_m = Plan.load(Path("out", row["plan"])).positions_m
    return positions_m[1, 0, 0] - positions_m[0, 0, 0]


@pytest.mark.parametrize(
    "files", [["twin.py"], ["twin/net.py", "twin/__init__.py"], ["twin/net.py"]]
)
def test_each_file_gets_its_own_neighbour(files):
    names = [version(f"v{east}", east, *files) for east in (1, 2, 3)]
    assert [load_object(f"{name}:Mine").east for name in [*names, *names]] == [1, 2, 3, 1, 2, 3]


def test_a_neighbour_hides_no_library_and_a_folder_of_data_hides_nothing():
    load_object(version("v1", 1, "twin.py") + ":Mine")
    Path("v2/twin").mkdir(parents=True)
    name = version("v2", 2, "twin_too.py", "numpy.py", "json.py", "baselines.py")
    assert load_object(f"{name}:Mine").east == 2
    assert importlib.import_module("twin").EAST == 1
    for library in ("numpy", "json", "baselines"):
        assert not hasattr(importlib.import_module(library), "EAST")


@pytest.mark.slow
def test_a_scripts_module_and_a_channels_are_kept_apart_and_both_are_watched(monkeypatch):
    """The script's object goes to the worker by the name `twin.Mine`."""
    Path("twin.py").write_text(AGENT.replace("import {module} as model", "class model: EAST = 0.5"))
    monkeypatch.syspath_prepend(Path.cwd())
    agents = {
        "script": importlib.import_module("twin").Mine(),
        "file": version("v2", 0.25, "twin.py") + ":Mine",
    }

    def rows(east):
        channel = version("v1", east, "twin.py") + ":channel"
        return uav_bench.compare([SCENARIO], agents, channel=channel, out="out", workers=1).rows

    for east, rate in ((1, 2), (5.0, 4)):  # log2(1 + 3 * east)
        found = {row["agent"]: (first_move_m(row), row["min_rate"]) for row in rows(east)}
        assert found == {"script": pytest.approx((25, rate)), "file": pytest.approx((12.5, rate))}
