"""The shipped policies."""

import csv
import pickle
import re
import shlex
from string import Template

import numpy as np
import pytest
import tyro

import agents
import baselines
from agents.training.curve import criterion
from agents.weights import SHIPPED, checkpoint_path
from uav_bench.commands.train import Command
from uav_env import Scenario, fly, pinned, score

FOLDER = checkpoint_path("ppo").parent
WORLDS = {"ppo": {}, "ppo-urban": {"channel": "urban"}, "ppo-mobile": {"user_speed_mps": 10}}
BASELINES = ("dqn", "td3", "mappo")


def test_they_are_small():
    assert sum(path.stat().st_size for path in FOLDER.iterdir()) < 5e6


@pytest.mark.parametrize("name", SHIPPED)
def test_the_stated_command_and_curve_are_those_of_the_weights(name):
    lines = (FOLDER / "train.sh").read_text().splitlines()
    flags = dict(re.findall(r'^(\w+)="(.*)"$', "\n".join(lines), re.MULTILINE))
    line = next(line for line in lines if f"--out runs/{name} " in line)
    command = tyro.cli(Command, args=shlex.split(Template(line).safe_substitute(flags))[2:])
    stated = vars(command.training) | command.episodes.overrides()
    origin = agents.load(name).checkpoint.origin
    for key in stated.keys() & origin["settings"].keys():
        assert stated[key] in (None, origin["settings"][key]), key
    assert command.episodes.overrides() == WORLDS.get(name, {})
    with (FOLDER / f"{name}.csv").open() as file:
        best = max(float(row[criterion(row)]) for row in csv.DictReader(file))
    assert best == origin["curve"][-1][criterion(origin["curve"][-1])]


@pytest.mark.parametrize("name", BASELINES)
def test_each_baseline_doubles_the_rate_of_hovering(name):
    layouts = np.random.default_rng(11).uniform(-1000, 1000, (6, 6, 2))
    learned, hovering = (
        np.mean([score(fly(agent, Scenario(users_m=users_m))).min_rate for users_m in layouts])
        for agent in (agents.load(name), baselines.make_agent("hover"))
    )
    assert learned > 2 * hovering


@pytest.mark.parametrize("name", WORLDS)
@pytest.mark.slow
def test_each_comes_near_the_replanner_in_its_own_world(name):
    layouts = np.random.default_rng(11).uniform(-1000, 1000, (4, 6, 2))
    scenarios = [pinned(Scenario(users_m=users_m, **WORLDS[name])) for users_m in layouts]
    learned, planned = (
        np.mean([score(fly(agent, scenario)).min_rate for scenario in scenarios])
        for agent in (agents.load(name), baselines.make_agent("replan"))
    )
    assert learned > 0.85 * planned


@pytest.mark.parametrize("name", ["ppo", "generalist", *BASELINES])
def test_each_kind_can_be_sent_to_another_process(name):
    site = Scenario(users_m=np.arange(12).reshape(6, 2) * 90, period_s=8)
    agent = agents.load(name)
    copy = pickle.loads(pickle.dumps(agent))
    assert np.array_equal(fly(copy, site).positions_m, fly(agent, site).positions_m)
