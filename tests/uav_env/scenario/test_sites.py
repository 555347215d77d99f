"""How stations, jammers and eavesdroppers get into a scenario, and out of it."""

import json
import pickle
from pathlib import Path

import gymnasium
import numpy as np
import pytest

from uav_env import InputError, InputWarning, Plan, Scenario, import_scenario
from uav_env.core.settings import Settings

USERS_M = [[0, 0], [400, 300]]
SITES = {
    "stations": [{"at_m": [0, 100]}],
    "jammers": [{"at_m": [200, 300], "power_w": 2}],
    "eavesdroppers_m": [[300, 200]],
}
EAST_M = 111.3195  # of a thousandth of a degree on the equator


@pytest.fixture(autouse=True)
def tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("users.csv").write_text("lon,lat\n9.999,0\n10.001,0\n")
    Path("masts.csv").write_text("lon,lat\n10.002,0\n10.006,0\n")


def east_m(scenario):
    return [each.at_m[0] for each in scenario.stations]


def row_of_masts(places_m):
    Path("row.csv").write_text("x_m,y_m\n" + "".join(f"{each},0\n" for each in places_m))
    return "row.csv"


@pytest.mark.parametrize(
    "keys",
    [
        {"users_m": "users.csv"},
        {"layout": "users.csv", "n_users": 2},
        {"origin_deg": [10, 0]},
        {"users_m": USERS_M, "origin_deg": [10, 0]},
    ],
)
def test_masts_in_degrees_join_the_users_frame(keys):
    scenario = Settings.parse(stations="masts.csv", **keys).scenario
    assert east_m(scenario) == pytest.approx([2 * EAST_M, 6 * EAST_M], abs=1e-3)


def test_without_an_origin_the_masts_middle_is_used():
    with pytest.warns(InputWarning, match=r"the masts' middle \(10.004000, 0.000000\)"):
        scenario = Scenario(users_m=USERS_M, stations="masts.csv")
    assert east_m(scenario) == pytest.approx([-2 * EAST_M, 2 * EAST_M], abs=1e-3)
    Path("country.csv").write_text("lon,lat\n5,0\n15,0\n")
    with pytest.raises(InputError, match=r"557 km from their middle.*set origin_deg"):
        Scenario(users_m=USERS_M, stations="country.csv")


def test_a_table_with_metres_and_degrees_keeps_its_own_frame():
    Path("both.csv").write_text("x,y,lon,lat\n222.639,0,10.002,0\n667.917,0,10.006,0\n")
    scenario = Scenario(users_m=USERS_M, stations="both.csv")
    assert scenario.origin_deg == pytest.approx((10, 0), abs=1e-7)


def test_a_file_names_its_masts_from_its_own_folder_and_saves_their_numbers():
    Path("town").mkdir()
    Path("town/town.toml").write_text('users_m = "../users.csv"\nstations = "../masts.csv"')
    scenario = Scenario.load("town/town.toml")
    scenario.save("saved.json")
    Path("masts.csv").unlink()
    assert Scenario.load("saved.json") == scenario
    assert len(scenario.stations) == 2


def test_a_plan_cannot_name_a_table():
    plan = {"scenario": {"users_m": USERS_M, "stations": "masts.csv"}}
    Path("plan.json").write_text(json.dumps(plan | {"positions_m": 0, "power_w": 0, "shares": 0}))
    with pytest.raises(InputError, match="stations must be the numbers and not a path"):
        Plan.load("plan.json")


def test_an_import_does_not_overwrite_its_masts():
    Path("masts.json").write_text("[[0, 100]]")
    with pytest.raises(InputError, match="would overwrite the input"):
        import_scenario("users.csv", "masts.json", stations="masts.json")


def test_a_long_table_is_cut_to_5_km_from_the_users_but_keeps_20_masts():
    with pytest.warns(InputWarning, match="left out 1,945 of 2,000 rows, which are 5.1 km or more"):
        scenario = Scenario(users_m=USERS_M, stations=row_of_masts(range(0, 200_000, 100)))
    assert east_m(scenario) == list(range(0, 5500, 100))
    with pytest.warns(InputWarning, match="left out 10 of 30 rows, which are 19.6 km or more"):
        scenario = Scenario(users_m=USERS_M, stations=row_of_masts(range(29_000, -1, -1000)))
    assert east_m(scenario) == list(range(19_000, -1, -1000))


def test_the_users_area_is_that_of_their_layout_or_their_tracks():
    table = row_of_masts(range(0, 10_001, 100))
    assert len(Settings.parse(stations=table, area_m=10_000).scenario.stations) == 101
    assert len(Scenario(tracks=[[0, 0, 0, 0], [500, 0, 5000, 0]], stations=table).stations) == 101


def test_the_limit_keeps_the_nearest_masts_unless_more_are_among_the_users():
    table = row_of_masts(range(0, 22_000, 20))
    with pytest.warns(InputWarning, match="left out 100 of 1,100 rows.*limit is 1,000 stations"):
        assert len(Scenario(users_m=[[0, 0], [19_000, 0]], stations=table).stations) == 1000
    with pytest.raises(InputError, match="over 1,000 masts are within the users' area"):
        Scenario(users_m=[[0, 0], [21_000, 0]], stations=table)


def test_a_table_of_another_place_is_refused():
    Path("swapped.csv").write_text("lat,lon\n10.002,0\n")
    with pytest.raises(InputError, match=r"nearest mast is 1,5\d\d km .* swapped"):
        Scenario(users_m="users.csv", stations="swapped.csv")
    with pytest.raises(InputError, match=r"nearest mast is 500 km .* UTM"):
        Scenario(users_m=USERS_M, stations=row_of_masts([500_400]))


@pytest.mark.parametrize("key", SITES)
@pytest.mark.parametrize("users", [{"users_m": "users.csv"}, {"users_m": USERS_M}])
def test_another_origin_leaves_no_site_behind(key, users):
    scenario = Scenario(**users, origin_deg=[10, 0], **{key: SITES[key]})
    scenario.save("saved.json")
    with pytest.raises(InputError, match=f"so give {key} again"):
        scenario.replace(origin_deg=[10.001, 0])
    with pytest.raises(InputError, match=f"so give {key} again"):
        Scenario.load("saved.json", origin_deg=[10.001, 0])
    assert scenario.replace(origin_deg=[10.001, 0], **{key: SITES[key]}).origin_deg == (10.001, 0)


def test_other_users_in_degrees_join_the_frame_of_the_masts():
    scenario = Scenario(users_m="users.csv", stations="masts.csv")
    Path("others.csv").write_text("lon,lat\n10.002,0\n")
    [user_m] = scenario.replace(users_m="others.csv").users_m
    assert user_m == pytest.approx(scenario.stations[0].at_m, abs=1e-3)


def placed(key, *places_m):
    is_bare = key == "eavesdroppers_m"
    return {key: [each if is_bare else {"at_m": each, "power_w": 1} for each in places_m]}


@pytest.mark.parametrize("key", SITES)
def test_places_in_another_system_are_caught(key):
    town = Scenario(users_m=USERS_M, origin_deg=[6.63, 46.52])
    with pytest.raises(InputError, match=f"{key} looks like degrees"):
        town.replace(**placed(key, [46.521, 6.634]))
    with pytest.raises(InputError, match=f"{key} looks like degrees"):
        Settings.parse(**placed(key, [6.63, 46.52], [6.64, 46.53]))
    with pytest.raises(InputError, match=f"{key} has a point 5,1.. km or more from every user"):
        town.replace(**placed(key, [0, 0], [318_000, 5_154_000]))
    for place_m in ([0, 0], [30_000, 0]):
        assert getattr(town.replace(**placed(key, place_m)), key)


@pytest.mark.parametrize(
    "keys",
    [
        {"stations": [0, 100]},
        {"stations": np.array([[0, 100]])},
        {"stations": {"at_m": np.array([0, 100]), "serves": np.True_}},
        {"stations": ({"at_m": (np.int64(0), np.float32(100)), "height_m": np.int32(25)},)},
        {"jammers": {"at_m": (200, 300), "power_w": np.float32(2)}},
        {"eavesdroppers_m": np.array([300, 200])},
        {"eavesdroppers_m": [np.array([300, 200])]},
    ],
)
def test_other_ways_to_type_a_site(keys):
    expected = Scenario(users_m=USERS_M, **SITES)
    assert expected.replace(**keys) == expected


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"stations": {"at_m": [0, 0], "height": 9}}, "field 'height': did you mean 'height_m'"),
        ({"stations": [{"x": 0, "y": 0}]}, r"stations\[0\]: give its place in metres as at_m"),
        ({"stations": [{"at_m": [0, 0], "serves": "no"}]}, r"\[0\].serves: must be a valid bool"),
        ({"stations": [[0, 0, 30]]}, r'stations\[0\]: must be like {"at_m"'),
        ({"jammers": [0, 0]}, r"jammers\[0\].power_w is missing"),
        ({"jammers": "jammers.csv"}, "jammers: must be a list, got 'jammers.csv'"),
        ({"eavesdroppers_m": iter([])}, "eavesdroppers_m: must be a list"),
        ({"stations": [{}] * 10**6}, "too many stations: 1,000,000, and the limit is 1,000"),
        ({"eavesdroppers_m": np.zeros((10**6, 2))}, "too many eavesdroppers_m"),
    ],
)
def test_a_mistyped_site_gets_one_line(keys, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        Scenario(users_m=USERS_M, **keys)
    assert "\n" not in str(refusal.value)


def test_sites_survive_pickling_hashing_and_an_envs_spec():
    scenario = Scenario(users_m=USERS_M, **SITES)
    assert len({scenario, pickle.loads(pickle.dumps(scenario)), scenario.replace(n_uavs=2)}) == 1
    keys = {key: getattr(scenario, key) for key in SITES}
    spec = gymnasium.make("uav_env:UAVNetwork-v0", users_m=USERS_M, **keys).unwrapped.spec
    assert Settings.parse(**json.loads(spec.to_json())["kwargs"]).scenario == scenario
