"""Maps in longitude and latitude, and the one frame that they share with the users."""

import json

import gymnasium
import numpy as np
import pytest
import shapely

from uav_env import InputError, InputWarning, Scenario

from .geojson_maps import METRES_PER_DEGREE, ORIGIN, collection, degrees, feature, land, ring

USERS_M = np.array([[15.0, 15], [300, -120], [-90, 210]])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Users, their tracks, a house round the first user, and a zone round the second."""
    (scenario := tmp_path / "site").mkdir()
    rows = [f"{east},{north}" for east, north in degrees(USERS_M)]
    (scenario / "users.csv").write_text("\n".join(["lon,lat", *rows]))
    walks = [f"0,{user},{row}" for user, row in enumerate(rows)] + [f"60,0,{rows[1]}"]
    (scenario / "tracks.csv").write_text("\n".join(["time_s,user,lon,lat", *walks]))
    (scenario / "town.geojson").write_text(json.dumps(collection(feature(height=20))))
    (scenario / "zones.geojson").write_text(json.dumps(feature([ring(285, -135)])))
    keys = {"users_m": "users.csv", "buildings": "town.geojson", "no_fly_m": "zones.geojson"}
    (scenario / "site.json").write_text(json.dumps(keys))
    monkeypatch.chdir(scenario)
    return scenario


MAPS = {"buildings": "town.geojson", "no_fly_m": "zones.geojson"}


def bare(**keys):
    return Scenario(users_m=np.zeros((3, 2)), **keys)


def saved(scenario):
    scenario.save("saved.json")
    return Scenario.load("saved.json")


def played(scenario, **keys):
    env = gymnasium.make("UAVNetwork-v0", **keys).unwrapped
    env.reset(options={"scenario": scenario})
    return env.scenario


ORDERS = {
    "at once": lambda: Scenario(users_m="users.csv", **MAPS),
    "load": lambda: Scenario.load("users.csv", **MAPS),
    "users first": lambda: Scenario.load("users.csv").replace(n_uavs=1).replace(**MAPS),
    "maps first": lambda: bare(**MAPS).replace(users_m="users.csv"),
    "in turn": lambda: (
        bare(no_fly_m="zones.geojson")
        .replace(users_m="users.csv")
        .replace(buildings="town.geojson")
    ),
    "saved maps": lambda: saved(bare(**MAPS)).replace(users_m="users.csv"),
    "saved users": lambda: saved(Scenario.load("users.csv", origin_deg=ORIGIN)).replace(**MAPS),
    "scenario file": lambda: Scenario.load("site.json"),
    "another origin": lambda: Scenario.load("site.json", origin_deg=[7.01, 45.99]),
    "origin later": lambda: Scenario.load("users.csv").replace(origin_deg=ORIGIN, **MAPS),
    "origin anew": lambda: Scenario.load("site.json").replace(origin_deg=np.array(ORIGIN), **MAPS),
    "tracks": lambda: Scenario.load("tracks.csv", **MAPS),
    "tracks first": lambda: Scenario(tracks="tracks.csv").replace(origin_deg=ORIGIN, **MAPS),
    "tracks last": lambda: bare(**MAPS).replace(users_m="users.csv").replace(tracks="tracks.csv"),
    "both tables": lambda: Scenario.load("site.json", tracks="tracks.csv", origin_deg=ORIGIN),
    "reset with users": lambda: played("users.csv", n_users=3, **MAPS),
    "reset with maps": lambda: played(MAPS, users_m="users.csv", buildings="urban"),
}


@pytest.mark.filterwarnings("ignore:.*users are not in degrees")
@pytest.mark.parametrize("order", ORDERS)
def test_users_and_maps_share_one_frame_in_any_order(order, folder):
    scenario = ORDERS[order]()
    users_m = np.array(scenario.users_m)
    middles_m = [
        np.mean(each, axis=0) for each in (scenario.buildings[0].outline_m, scenario.no_fly_m[0])
    ]
    np.testing.assert_allclose(middles_m, users_m[:2], atol=0.02)
    shift_m = np.subtract(ORIGIN, scenario.origin_deg) * METRES_PER_DEGREE
    np.testing.assert_allclose(users_m, USERS_M + shift_m, atol=0.3)
    if scenario.tracks:
        np.testing.assert_allclose(max(scenario.tracks)[2:], users_m[1], atol=1e-3)
    assert saved(scenario) == scenario


def test_a_scenario_file_s_maps_count_from_its_folder(folder, monkeypatch):
    here = Scenario.load("site.json")
    monkeypatch.chdir(folder.parent)
    assert Scenario.load("site/site.json") == here


def test_a_folder_with_a_city_s_name_is_not_taken_for_its_map(folder):
    (folder / "urban").mkdir()
    (folder / "site.toml").write_text('users_m = [[0, 0]]\nbuildings = "urban"')
    assert len(Scenario.load(folder / "site.toml").buildings) == 54**2


def test_users_in_metres_are_told_where_their_origin_is(folder):
    with pytest.warns(InputWarning, match=r"town.geojson: .*middle \(7.0001\d+, 46.0001\d+\)"):
        scenario = bare(buildings="town.geojson")
    assert land(scenario.buildings).contains(shapely.Point(0, 0))


def test_users_do_not_move_away_from_under_their_map(folder):
    with pytest.raises(InputError, match=r"origin_deg cannot change alone.*give no_fly_m again"):
        Scenario.load("site.json").replace(origin_deg=ORIGIN, buildings="town.geojson")


def test_a_far_city_is_refused_with_the_way_to_take_it(folder):
    far = collection(feature([(np.add(ring(), 20)).tolist()], height=9))
    scenario = bare(buildings="town.geojson", origin_deg=ORIGIN)
    with pytest.raises(InputError, match="origin_deg=None"):
        scenario.replace(buildings=far)
    with pytest.warns(InputWarning):
        assert scenario.replace(buildings=far, origin_deg=None).origin_deg == pytest.approx(
            (27, 66), 1e-4
        )
    with pytest.raises(InputError, match=r"km from origin_deg.*\[longitude, latitude\]"):
        Scenario.load("users.csv", origin_deg=ORIGIN[::-1])


def test_users_that_are_not_where_their_tracks_begin_are_refused_about_any_origin(folder):
    (folder / "others.csv").write_text("lon,lat\n7,46\n7.001,46\n7,46.001")
    with pytest.raises(InputError, match="from where its track begins"):
        Scenario(users_m="others.csv", tracks="tracks.csv", origin_deg=ORIGIN)
