import json
import re

import pytest

from uav_bench.cases import Source, rounds, sweeps
from uav_env import InputError, Scenario

USERS = {"users_m": [[0, 0], [400, 300]], "n_uavs": 1}


def cases_of(keys, sweep=None, scenario=None):
    return rounds(Source.parse(scenario, None, None if scenario else 1, None), keys, sweep or {}, 1)


def test_swept_sites_get_short_labels():
    masts = [{"at_m": [0, 100], "power_w": 5}, {"at_m": [-3, 0], "height_m": 40}]
    rows = [[[x, y] for x in range(0, 900, 100)] for y in (0, 50)]
    values = [[], "masts.csv", masts, {"at_m": [0, 0], "serves": False}, *rows]
    *short, first, second = sweeps.axes({"stations": values})["stations"]
    assert short == [None, "masts.csv", "(0, 100) 5 W; (-3, 0) 40 m", "(0, 0) backhaul only"]
    assert first != second
    assert re.fullmatch(r"9 stations \(\w{8}\)", first)
    assert list(sweeps.axes({"eavesdroppers_m": [[1, 2]]})["eavesdroppers_m"]) == ["(1, 2)"]


def test_the_title_tells_one_set_of_sites_from_another():
    first, second = (cases_of({"stations": [0, y], "backhaul": "direct"})[0] for y in (0, 50))
    assert re.search(r"; 1 station \(\w{8}\), backhaul=direct$", first)
    assert first != second


def test_a_sweep_is_idle_only_if_the_ground_network_ignores_the_key():
    with pytest.raises(InputError, match="sweeping ground_loss_exponent would change no score"):
        cases_of(USERS, {"ground_loss_exponent": [2, 3]}, USERS)
    jammed = {"jammers": {"at_m": [0, 50], "power_w": 1}}
    for sweep in ({"ground_loss_exponent": [2, 3]}, {"link": ["downlink", "uplink"]}):
        assert len(cases_of(jammed, sweep, USERS)[1]) == 2


@pytest.mark.filterwarnings("ignore:.*the map's middle")
@pytest.mark.parametrize("scenario", [USERS, None])
def test_masts_join_the_frame_of_a_map(tmp_path, scenario):
    ring = [[9.9999, -0.0001], [10.0001, -0.0001], [10.0001, 0.0001], [9.9999, 0.0001]]
    shape = {"type": "Polygon", "coordinates": [[*ring, ring[0]]]}
    house = {"type": "Feature", "geometry": shape, "properties": {"height": 9}}
    (tmp_path / "map.geojson").write_text(json.dumps(house))
    (tmp_path / "masts.csv").write_text("lon,lat\n10.002,0\n")
    keys = {"buildings": tmp_path / "map.geojson", "stations": tmp_path / "masts.csv"}
    [case] = cases_of(keys | {"backhaul": "direct"}, scenario=scenario)[1][0].cases
    assert case.scenario.stations == Scenario(**USERS, **keys).stations
    assert case.scenario.stations[0].at_m == pytest.approx((222.6, 0), abs=11)
    assert case.scenario.backhaul == "direct"
