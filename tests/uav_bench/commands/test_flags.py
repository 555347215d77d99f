import dataclasses
import importlib
from typing import Literal

import pytest
import tyro
from pydantic.fields import FieldInfo

from uav_bench.cli import main
from uav_bench.commands import key_flags
from uav_bench.commands.flags import ScenarioFlags
from uav_env import InputError, Scenario
from uav_env.city import generate
from uav_env.model.keys import Points

SCENARIO = Scenario(users_m=[[0, 0], [500, 100], [-200, 700]], period_s=8)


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


def test_broken_json_is_blamed_on_its_flag():
    syntax = key_flags._syntax_of("new", FieldInfo.from_annotation(tuple[dict[str, float], ...]))
    with pytest.raises(InputError, match="--new takes JSON"):
        syntax.convert("[{power_w: 2}]")


def test_flags_replace_only_the_keys_given_and_the_last_wins():
    scenario = Scenario(users_m=[[0, 0]], altitude_m=50, start_m=[[0, 0], [500, 0]])
    changed = flags("--n-uavs 4 --n-uavs 1 --start-m -5 7 --noise-dbm -90").load(scenario)
    assert changed == scenario.replace(n_uavs=1, start_m=[[-5, 7]], noise_dbm=-90)
    assert flags("--start-m").load(scenario).start_m is None
    with pytest.raises(InputError, match="an x and a y"):
        flags("--start-m 1 2 3").load(scenario)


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


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("--objective data --data-bits 2e6", {"objective": "data", "data_bits": 2e6}),
        ("--data-bits 1 2 3 --link uplink", {"data_bits": [1, 2, 3], "link": "uplink"}),
        ("--end-m anywhere --band separate", {"end_m": "anywhere", "band": "separate"}),
        ("--end-m -5 7 300 0 --battery-j 3e3", {"end_m": [[-5, 7], [300, 0]], "battery_j": 3e3}),
        ("--altitude-range-m 60 300", {"altitude_range_m": [60, 300]}),
        ("--objective aims.py:loss --max-climb-mps 2", {"max_climb_mps": 2}),
    ],
)
def test_a_flag_sets_its_key(text, keys):
    assert tyro.cli(ScenarioFlags, args=text.split()).load(SCENARIO) == SCENARIO.replace(**keys)


def test_a_list_flag_without_numbers_lifts_its_key():
    mission = SCENARIO.replace(data_bits=1e6, end_m="anywhere", altitude_range_m=[60, 300])
    flags = tyro.cli(ScenarioFlags, args=["--data-bits", "--end-m", "--altitude-range-m"])
    assert flags.load(mission) == SCENARIO


def test_a_flag_lifts_a_files_battery():
    scenario = {"users_m": [[0, 0]], "battery_j": 2e4}
    assert ScenarioFlags(battery_j="none").load(scenario).battery_j is None


def test_the_flags_give_a_map_and_lift_it():
    assert flags("--buildings urban 200 3").load(SCENARIO).buildings == generate("urban", 200, 3)
    assert flags("--buildings urban").overrides() == {"buildings": "urban"}
    zoned = flags("--no-fly-m 0 0 9 0 9 9 and -5 -5 -9 -5 -9 -9 --origin-deg -8 47").load(SCENARIO)
    corners_m = [[(0, 0), (9, 0), (9, 9)], [(-5, -5), (-9, -5), (-9, -9)]]
    assert zoned == SCENARIO.replace(no_fly_m=corners_m, origin_deg=(-8, 47))
    lifted = flags("--buildings none --no-fly-m none --origin-deg")
    assert lifted.load(zoned.replace(buildings=generate("urban", 200))) == SCENARIO
