"""Maps as lists: what is refused or noted, files, and limits."""

import json
import pickle
import subprocess
import sys

import gymnasium
import numpy as np
import pytest

from uav_env import InputError, InputWarning, MapObservation, Plan, Scenario, score
from uav_env.scenario.remarks import remarks_on

SITE = {"users_m": [[0, 0], [100, 400]], "period_s": 10}
TRIANGLE = [[500, 0], [600, 0], [500, 100]]


def house(**changes):
    return {"buildings": [{"height_m": 9, "outline_m": TRIANGLE} | changes]}


def circle(corners, radius_m=400, middle_m=(0, 1000)):
    angles = 2 * np.pi * np.arange(corners) / corners
    return middle_m + radius_m * np.c_[np.cos(angles), np.sin(angles)]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"no_fly_m": TRIANGLE}, r"no_fly_m\[0\] must be a list of 3 or more \[x, y\]"),
        ({"no_fly_m": [TRIANGLE, TRIANGLE[:2]]}, r"no_fly_m\[1\] must be a list of 3 or more"),
        ({"no_fly_m": [[[0, 0], [1], [2, 2]]]}, "must be a list of 3 or more"),
        ({"no_fly_m": [[[0, 0], [1, np.nan], [2, 0]]]}, "a corner that is NaN"),
        ({"no_fly_m": [[[0, 0], [1, 1], [2, 2]]]}, r"no_fly_m\[0\] has no area"),
        ({"no_fly_m": 5}, "must be a list of polygons"),
        ({"no_fly_m": "gone.geojson"}, "gone.geojson: cannot read it"),
        ({"buildings": [TRIANGLE]}, r"buildings\[0\] must have height_m and outline_m"),
        ({"buildings": house()["buildings"][0]}, "buildings must be a list"),
        ({"buildings": [{"outline_m": TRIANGLE}]}, r"buildings\[0\]: height_m is missing"),
        (house(height=9), "did you mean 'height_m'"),
        (house(height_m=-1), r"buildings\[0\].height_m must be from 0"),
        (house(height_m="9"), "height_m must be from 0"),
        (house(outline_m=None), r"buildings\[0\].outline_m must be a list"),
        ({"blocked_loss_db": -3}, "blocked_loss_db: must be greater"),
        ({"origin_deg": [46, 120]}, r"origin_deg\[1\]: must be less than or equal to 90"),
        ({"no_fly_m": [TRIANGLE] * 100_001}, "footprints: 100,001, and the limit is 100,000"),
        ({"no_fly_m": [TRIANGLE * 400] * 900}, "corners of footprints: 1,080,000, and the limit"),
        ({"no_fly_m": [circle(2001)]}, r"at \(400, 1000\) has 2,001 corners.*limit is 2,000"),
        (
            {"no_fly_m": [np.random.default_rng(0).random((1500, 2))]},
            r"no_fly_m\[0\] crosses itself over 1,000 times",
        ),
    ],
)
def test_a_bad_map_is_refused_with_the_cause(keys, words):
    with pytest.raises(InputError, match=words):
        Scenario(**SITE | keys)


def test_geojson_past_the_limit_is_refused_before_its_corners_are_read():
    many = {"type": "MultiPolygon", "coordinates": [[[["bad"]]]] * 100_001}
    with pytest.raises(InputError, match="too many footprints: 100,001"):
        Scenario(**SITE, buildings=many)


def test_a_building_that_is_flown_over_may_have_more_corners():
    assert Scenario(**SITE | house(outline_m=circle(2001))).model.constraints.obstacles is None


def test_a_polygon_that_crosses_itself_becomes_its_parts():
    with pytest.warns(InputWarning, match=r"no_fly_m\[1\] crossed itself, and was repaired"):
        site = Scenario(**SITE, no_fly_m=[TRIANGLE, [[0, 0], [4, 4], [4, 0], [0, 4]]])
    parts = {frozenset(outline) for outline in site.no_fly_m[1:]}
    assert parts == {frozenset({(x, 0), (2, 2), (x, 4)}) for x in (0, 4)}


def test_a_heap_of_zones_is_one_obstacle():
    site = Scenario(**SITE, no_fly_m=[np.add(TRIANGLE, [shift, 0]) for shift in range(60)])
    inside = site.model.constraints.obstacles.contain(
        np.array([[499, 1], [501, 1], [657, 1], [659, 1]]), 100
    )
    assert inside.tolist() == [False, True, True, False]


def test_the_same_map_in_other_words_is_the_same_scenario():
    site = Scenario(**SITE, no_fly_m=[TRIANGLE])
    for zones in (np.array([TRIANGLE]), [[*TRIANGLE, TRIANGLE[0]]], site.no_fly_m):
        assert {Scenario(**SITE, no_fly_m=zones)} == {site}
    assert site != Scenario(**SITE, no_fly_m=[np.add(TRIANGLE, 1e-3)])
    assert Scenario(**SITE | house()) != Scenario(**SITE | house(height_m=10))
    assert Scenario(**SITE, no_fly_m=[], buildings=[]).to_dict() == Scenario(**SITE).to_dict()


@pytest.mark.parametrize(
    ("keys", "notes"),
    [
        (house(), []),
        (house() | {"users_m": [[590, 90], [0, 0]]}, []),
        (
            house() | {"users_m": [[510, 10], [0, 0]]},
            ["1 of 2 users is inside a building, where every link is blocked"],
        ),
        ({"no_fly_m": [TRIANGLE]}, []),
        ({"blocked_loss_db": 3}, ["blocked_loss_db does not change the score without buildings"]),
    ],
)
def test_a_map_that_seems_amiss_is_noted(keys, notes):
    assert remarks_on(Scenario(**SITE | keys)) == notes


def test_a_plan_keeps_its_map(map_keys, draw_actions, play, tmp_path):
    env = gymnasium.make("UAVNetwork-v0", **SITE, **map_keys, origin_deg=(7, 46), channel="urban")
    env.reset(seed=0)
    play(env, draw_actions(env.action_space, 10))
    plan, path = env.unwrapped.plan(), tmp_path / "plan.json"
    plan.save(path)
    for copy in (Plan.load(path), pickle.loads(pickle.dumps(plan))):
        assert copy.scenario == plan.scenario and score(copy).value == score(plan).value > 0
    document = json.loads(path.read_text())
    assert (document["format"], document["scenario"]["format"]) == (3, 3)
    assert map_keys.items() <= document["scenario"].items()
    document["scenario"]["buildings"] = "town.geojson"
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match="buildings must be the numbers and not a path"):
        Plan.load(path)


def test_an_env_s_spec_holds_its_map_as_json(map_keys):
    site = Scenario(**SITE, **map_keys)
    whole, keyed = (
        json.loads(gymnasium.make("UAVNetwork-v0", **keys).spec.to_json())["kwargs"]
        for keys in ({"scenario": site}, {"buildings": site.buildings, "no_fly_m": site.no_fly_m})
    )
    assert Scenario(**whole["scenario"]) == site
    assert all(keyed[key] == map_keys[key] for key in ("buildings", "no_fly_m"))


def test_without_a_map_neither_shapely_nor_numba_is_loaded():
    code = "import sys, uav_env; uav_env.Scenario(users_m=[[0, 0]]); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert {"uav_env", "shapely", "numba"} & set(loaded.split()) == {"uav_env"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"buildings": {"kind": "high-rise", "side_m": 18_200}, "altitude_m": 5},  # 99,856 towers
        {"no_fly_m": [circle(2000, middle_m=(0, 0))]}
        | {"start_m": [[-600, 0]], "end_m": [[600, 0]]},
    ],
    ids=["footprints", "corners"],
)
def test_a_map_at_the_limits_is_flown(keys, draw_actions, play):
    env = MapObservation(gymnasium.make("UAVNetworkFlight-v0", n_uavs=1, users_m=[[0, 0]], **keys))
    env.reset(seed=0)
    assert play(env, draw_actions(env.action_space, 90)).info["feasible"]
    assert score(env.unwrapped.plan()).feasible


def test_what_is_underground_blocks_nothing():
    ring = [[0, 0], [1e-4, 0], [1e-4, 1e-4], [0, 0]]
    shape = {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [ring]}}
    features = [shape | {"properties": x} for x in ({"height": 7}, {"location": "underground"})]
    document = {"type": "FeatureCollection", "features": features}
    with pytest.warns(UserWarning, match="1 of 2 features are underground"):
        scenario = Scenario(users_m=[[0, 0]], origin_deg=[0, 0], buildings=document)
    assert scenario.buildings.heights_m.tolist() == [7]
