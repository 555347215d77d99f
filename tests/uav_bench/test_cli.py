import dataclasses
import importlib
import os
import subprocess
import sys
from typing import Literal

import pytest
import tyro
from pydantic.fields import FieldInfo

from uav_bench.cli import COMMANDS, main
from uav_bench.commands import key_flags
from uav_bench.commands.flags import ScenarioFlags
from uav_env import InputError, Scenario
from uav_env.model.keys import Points

HEAVY = {"cvxpy", "highspy", "torch", "distributed"}


def test_help_loads_no_solver_or_torch():
    names = list(COMMANDS)
    code = f"""
import contextlib, sys
from uav_bench.cli import main
main(["--help"])
assert "numpy" not in sys.modules
for name in {names}:
    with contextlib.suppress(SystemExit):
        main([name, "--help"])
    assert not {HEAVY} & set(sys.modules), name
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert all(f"uav-bench {name}" in done.stdout for name in names)


def test_an_unknown_command_gets_a_suggestion(capsys):
    with pytest.raises(SystemExit, match="1"):
        main(["comapre"])
    assert "did you mean 'compare'?" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (OSError(28, "No space left on device", "a.json"), "1", "a.json: No space left on device"),
        (KeyboardInterrupt(), "130", "interrupted"),
    ],
)
def test_a_mishap_is_one_line(monkeypatch, capsys, error, status, message):
    def run(_):
        raise error

    monkeypatch.setattr(importlib.import_module("uav_bench.commands.compare").Command, "run", run)
    with pytest.raises(SystemExit, match=status):
        main(["compare"])
    assert capsys.readouterr().err == f"uav-bench: {message}\n"


@pytest.mark.slow
def test_it_works_beside_a_users_agents_and_baselines(tmp_path):
    (tmp_path / "baselines.py").write_text("raise SystemExit('the wrong baselines')")
    (tmp_path / "agents.py").write_text("from baselines.heuristics import Hover as Mine")
    Scenario(users_m=[[0, 0]], n_uavs=1, period_s=3, start_m=[[0, 0]]).save(tmp_path / "site.json")
    command = "-m uav_bench compare site.json --workers 1 --agents agents.py:Mine agents:Mine"
    done = subprocess.run(
        [sys.executable, *command.split()],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": "."},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.count(" 9.967 ") == 2  # log2(1001)


def flags(text):
    return tyro.cli(ScenarioFlags, args=text.split())


def test_every_scenario_key_is_a_flag():
    assert {each.name for each in dataclasses.fields(ScenarioFlags)} == set(Scenario.model_fields)


def test_an_optional_number_takes_none():
    faded = Scenario(users_m=[[0, 0]], rician_k_db=5, battery_j=2e4)
    assert flags("--rician-k-db none --battery-j none").load(faded) == Scenario(users_m=[[0, 0]])
    assert flags("--rician-k-db -3").overrides() == {"rician_k_db": -3}


@pytest.mark.parametrize(
    ("kind", "metavar", "parsed", "value"),
    [
        (int | None, "INT|none", 3, 3),
        (Literal["a", "b"] | None, "{a,b,none}", "a", "a"),
        (Points | None, "[X Y ...]", (1, 2, 3, 4), [(1, 2), (3, 4)]),
        (tuple[dict[str, float], ...] | None, "JSON", '[{"power_w": 2}]', [{"power_w": 2}]),
    ],
)
def test_a_new_keys_flag_follows_from_its_type(kind, metavar, parsed, value):
    syntax = key_flags._syntax_of("new", FieldInfo.from_annotation(kind))
    assert (syntax.metavar, syntax.convert(parsed)) == (metavar, value)


def test_flags_replace_only_the_keys_given_and_the_last_wins():
    site = Scenario(users_m=[[0, 0]], altitude_m=50, start_m=[[0, 0], [500, 0]])
    changed = flags("--n-uavs 4 --n-uavs 1 --start-m -5 7 --noise-dbm -90").load(site)
    assert changed == site.replace(n_uavs=1, start_m=[[-5, 7]], noise_dbm=-90)
    assert flags("--start-m").load(site).start_m is None
    with pytest.raises(InputError, match="an x and a y"):
        flags("--start-m 1 2 3").load(site)


def test_channel_is_a_key_or_a_users_object():
    assert flags("--channel urban").overrides() == {"channel": "urban"}
    assert flags("--channel urban").custom_channel() is None
    own = flags("--channel uav_env:line_of_sight")
    assert (own.overrides(), own.custom_channel().__name__) == ({}, "line_of_sight")


def test_a_whole_number_may_have_an_exponent(monkeypatch, capsys):
    parsed = []
    command = importlib.import_module("uav_bench.commands.train").Command
    monkeypatch.setattr(command, "run", lambda self: parsed.append(self))
    main(["train", "--steps", "2e5", "--n-envs", "1_024", "--n-users", "1e1", "--seed", "9" * 18])
    training = parsed[0].training
    numbers = [training.steps, training.n_envs, parsed[0].episodes.n_users, training.seed]
    assert list(map(repr, numbers)) == ["200000", "1024", "10", "9" * 18]
    for word in ("2.5", "1e30", "nan", "many"):
        with pytest.raises(SystemExit, match="2"):
            main(["train", "--steps", word])
        assert "not a whole number" in capsys.readouterr().err
