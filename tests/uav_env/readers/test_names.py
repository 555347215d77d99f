"""Users keep the names that their file gave them."""

import json
import pickle
from pathlib import Path

import gymnasium
import pytest

import baselines
from uav_bench.cli import main
from uav_env import InputError, Plan, Scenario, fly
from uav_env.readers import read_scenario_fields

NAMED = "name,x,y\nSchool,0,0\nCafé,500,0\n"
POINT = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [6.6, 46.5]}}


@pytest.mark.parametrize(
    ("content", "names"),
    [
        (NAMED, ("School", "Café")),
        ("x,y\n0,0\n5,5", ("0", "1")),
        ("id,x,y\n101,0,0\n7,5,5", ("101", "7")),
        ("user,Site name,x,y\n1,North,0,0\n2,South,5,5", ("North", "South")),
        ("id,label,x,y\n1,farm,0,0\n2,farm,5,5", ("1", "2")),
        ('name,x,y\n"two\nlines",0,0\n,5,5\nc,9,9', ("two lines", "1", "c")),
        ("time,user,x,y\n0,bus,0,0\n0,van,9,9\n5,bus,5,5", ("bus", "van")),
        ("time,user,x,y\n0,12,0,0\n0,3,9,9\n5,12,5,5", ("3", "12")),
        (json.dumps(POINT | {"properties": {"title": "Pier"}}), ("Pier",)),
    ],
)
def test_names_in_tables(load, content, names):
    assert load(content).user_names == names


def test_names_last_through_files_flights_and_printouts(load, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    scenario = load(NAMED).replace(period_s=5)
    scenario.save("site.json")
    fly(baselines.make_agent("hover"), scenario).save("plan.json")
    Path("keys.toml").write_text('users_m = "users.csv"')
    env = gymnasium.make("UAVNetwork-v0", **read_scenario_fields("users.csv"))
    env.reset()
    copies = [*map(Scenario.load, ["site.json", "keys.toml"]), Plan.load("plan.json").scenario]
    for copy in (*copies, pickle.loads(pickle.dumps(scenario)), env.unwrapped.scenario):
        assert copy.user_names == ("School", "Café")
    main(["score", "plan.json"])
    assert "\nSchool " in capsys.readouterr().out


def test_names_are_no_part_of_the_problem_and_stay_with_their_users(load, tmp_path):
    named, plain = load(NAMED), Scenario(users_m=[[0, 0], [500, 0]])
    assert (named, hash(named), named.to_dict()) == (plain, hash(plain), plain.to_dict())
    assert [each.to_dict(with_names=True)["format"] for each in (plain, named)] == [3, 3]
    assert named.replace(users_m=[[1, 1], [2, 2]]).user_names == ("0", "1")
    assert Scenario.load(tmp_path / "users.csv", users_m=[[1, 1]]).user_names == ("0",)
    env = gymnasium.make("UAVNetwork-v0", scenario=named)
    env.reset(options={"scenario": {"users_m": [[1, 1], [2, 2]]}})
    assert env.unwrapped.scenario.user_names == ("0", "1")


@pytest.mark.parametrize("names", [["one"], "ab", [None, None]])
def test_bad_names(names):
    with pytest.raises(InputError, match="user_names"):
        Scenario(users_m=[[0, 0], [500, 0]], user_names=names)
