"""A user who first appears after the period is there once the period is long enough."""

import json
import pickle
from pathlib import Path

import gymnasium
import pytest

from uav_bench.cases import rounds
from uav_bench.cases.sources import Source
from uav_bench.commands.flags import ScenarioFlags
from uav_env import InputError, Scenario, import_scenario
from uav_env.agent import isolated

pytestmark = pytest.mark.filterwarnings("ignore:.*users who appear after period_s")
# Neither the users nor the rows come in the order of time.
ROWS = [(200, "van", 7, 7), (0, "bus", 0, 0), (120, "taxi", -900, 900), (300, "bus", 100, 0)]
ROWS += [(0, "tram", 500, 0), (300, "taxi", -800, 900), (300, "tram", 500, 200)]
NAMES = {90: ("bus", "tram"), 150: ("bus", "taxi", "tram"), 300: ("van", "bus", "taxi", "tram")}


@pytest.fixture(autouse=True)
def trace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = (",".join(map(str, row)) for row in ROWS)
    Path("t.csv").write_text("\n".join(["time_s,user,x_m,y_m", *lines]))


def saved(scenario):
    scenario.save("saved.json")
    return Scenario.load("saved.json")


def imported(**keys):
    import_scenario("t.csv", "imported.json")
    return ScenarioFlags(**keys).load("imported.json")


def in_env(**keys):
    env = gymnasium.make("UAVNetwork-v0", scenario=Scenario.load("t.csv"), **keys).unwrapped
    env.reset(seed=0)
    return env.scenario.replace(start_m=None)


ROUTES = {
    "replace": lambda **keys: Scenario.load("t.csv").replace(**keys),
    "tracks": lambda **keys: Scenario(tracks="t.csv").replace(n_uavs=2).replace(**keys),
    "saved": lambda **keys: saved(Scenario.load("t.csv")).replace(**keys),
    "in steps": lambda **keys: saved(Scenario.load("t.csv").replace(period_s=120)).replace(**keys),
    "pickled": lambda **keys: pickle.loads(pickle.dumps(Scenario.load("t.csv"))).replace(**keys),
    "imported": imported,
    "env": in_env,
}


@pytest.mark.parametrize("period_s", [150, 300])
@pytest.mark.parametrize("route", ROUTES)
def test_a_longer_period_has_the_users_that_loading_with_it_gives(route, period_s):
    site = ROUTES[route](period_s=period_s)
    assert site == Scenario.load("t.csv", period_s=period_s)
    assert site.user_names == NAMES[period_s]
    named = [(time_s, site.user_names[user], x, y) for time_s, user, x, y in site.tracks]
    assert named == [row for row in ROWS if row[1] in NAMES[period_s]]


def test_late_users_are_no_part_of_the_problem():
    site = saved(Scenario.load("t.csv"))
    assert site.user_names == NAMES[90] and site == Scenario(tracks=site.tracks)
    assert "late_users" not in site.to_dict()


def test_an_agent_is_not_told_of_them():
    with isolated(Scenario.load("t.csv"), 0) as known:
        assert "late_users" not in known.to_dict(with_names=True)


def test_other_tracks_do_not_inherit_them():
    other = Scenario.load("t.csv").replace(users_m=None, tracks=[(0, 0, 5, 5)], period_s=300)
    assert other.users_m == ((5, 5),)


def test_they_follow_the_others_to_another_origin():
    Path("t.csv").write_text("t,id,lon,lat\n0,a,9,48\n300,a,9,48.001\n120,b,9.01,48\n")
    keys = {"origin_deg": (9.02, 48), "period_s": 300}
    moved = saved(Scenario.load("t.csv")).replace(origin_deg=keys["origin_deg"])
    assert moved.replace(period_s=300) == Scenario.load("t.csv", **keys)


@pytest.mark.parametrize("key", ["data_bits", "arrival_bps"])
def test_a_scenario_file_with_an_amount_for_every_user_keeps_them_all(key):
    Path("site.toml").write_text(f'tracks = "t.csv"\n{key} = [1, 2, 3, 4]')
    assert Scenario.load("site.toml").user_names == NAMES[300]


@pytest.mark.parametrize("key", ["data_bits", "arrival_bps"])
def test_a_list_of_amounts_must_cover_those_who_join(key):
    site, for_all = Scenario.load("t.csv").replace(**{key: [1, 2]}), {key: [1, 2, 3, 4]}
    with pytest.raises(InputError, match=rf"{key} has 2 numbers.*each of all 4 users"):
        site.replace(period_s=300)
    assert site.replace(period_s=300, **{key: 5}).n_users == 4
    assert site.replace(**for_all) == Scenario.load("t.csv", **for_all)
    assert getattr(site.replace(tracks=None, users_m=[[0, 0], [5, 900]]), key) == (1, 2)
    with pytest.raises(InputError, match=f"{key} has 2 numbers, but there are 1 users"):
        site.replace(tracks=None, users_m=[[0, 0]])


@pytest.mark.parametrize(
    "damage",
    [
        {"tracks": []},
        {"before_rows": [0]},
        {"user_names": ["one"]},
        {"tracks": [[99, 7, 0, 0]] * 3, "user_names": None},
    ],
)
def test_damaged_late_users_are_refused(damage):
    keys = Scenario.load("t.csv").to_dict(with_names=True)
    keys["late_users"] |= damage
    Path("site.json").write_text(json.dumps(keys))
    with pytest.raises(InputError, match="late_users"):
        Scenario.load("site.json", period_s=300)


@pytest.mark.parametrize("form", ["table", "file", "object"])
def test_a_sweep_of_the_period_has_the_users_of_its_longest(form):
    site = saved(Scenario.load("t.csv"))
    source = Source.parse(
        {"table": "t.csv", "file": "saved.json", "object": site}[form], None, None, None
    )
    _, found = rounds(source, {}, {"period_s": [30, 150, 90]}, 1)
    sites = [each.cases[0].scenario for each in found]
    assert [(it.period_s, it.user_names) for it in sites] == [
        (s, NAMES[150]) for s in (30, 150, 90)
    ]
    assert not any(each.has_late_users for each in sites)  # which every job would carry
