import csv
import subprocess
import sys
import time
from pathlib import Path

import pytest

from uav_bench.cli import main
from uav_env import Scenario

MINE = """
import os, time
import numpy as np

class Wander:
    '''Logs each flight, and draws from the global generator. It waits while `hold` exists.'''
    env_id = "UAVNetworkFlight-v0"
    def reset(self, scenario, seed):
        self.third = scenario.users_m[0][0] == 200
        with open("flights.log", "a") as log:
            print(os.getpid(), file=log)
        while self.third and os.path.exists("hold"):
            open(f"held-under-{os.getppid()}", "w").close()
            time.sleep(0.02)
    def act(self, observation, info):
        print("chatter")
        return np.random.uniform(-1, 1, 3).astype("float32")

class Raises(Wander):
    def act(self, observation, info):
        return 1 / 0 if self.third else super().act(observation, info)

class Crashes(Wander):
    def act(self, observation, info):
        return os._exit(7) if self.third else super().act(observation, info)
"""


class Workspace:
    """A user's folder, with four small scenarios and `mine.py`."""

    files = ("s0.json", "s1.json", "s2.json", "s3.json")

    def __init__(self):
        Path("mine.py").write_text(MINE)
        for index, name in enumerate(self.files):
            users_m = [[100 * index, 0], [-300, 400]]
            Scenario(users_m=users_m, n_uavs=1, period_s=8, user_speed_mps=5).save(name)
        self.processes = []

    def compare(self, options, out="out"):
        main(["compare", *self.files, "--workers", "1", "--out", out, *options.split()])
        return self.rows(out)

    def start_compare(self, options):
        return self.start(f"uav_bench compare {' '.join(self.files)} --out out {options}")

    def start(self, command, log=subprocess.PIPE):
        arguments = [sys.executable, "-m", *command.split()]
        self.processes.append(subprocess.Popen(arguments, stderr=log, text=True))
        return self.processes[-1]

    def rows(self, out="out"):
        return list(csv.DictReader(Path(out, "results.csv").read_text().splitlines()))

    def rates(self, out="out"):
        return [(r["agent"], r["scenario"], r["seed"], r["min_rate"]) for r in self.rows(out)]

    def flights(self):
        """The process of each flight that has begun."""
        lines = Path("flights.log").read_text().splitlines() if Path("flights.log").exists() else []
        return [int(line) for line in lines]

    def wait_for(self, condition):
        deadline = time.monotonic() + 180
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.02)


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    workspace = Workspace()
    yield workspace
    for process in workspace.processes:
        with process:
            process.kill()
