import json
import warnings

import numpy as np
import openpyxl
import pytest
import scipy.io

from uav_env import InputError, InputWarning, Scenario
from uav_env.readers.mast_headings import mast_heading

# On the equator, a thousandth of a degree is 111.319 m to the east, or 110.574 m to the north.
ORIGIN = [10, 0]


def stations_in(path):
    scenario = Scenario(users_m=[[0, 0]], origin_deg=ORIGIN, stations=path)
    return [(*each.at_m, each.height_m, each.power_w, each.serves) for each in scenario.stations]


@pytest.fixture
def masts(tmp_path):
    """Each station of a table as (x, y, height, power, serves). A note must be expected."""

    def masts(text, name="masts.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return stations_in(tmp_path / name)

    with warnings.catch_warnings(action="error", category=InputWarning):
        yield masts


@pytest.mark.parametrize(
    ("columns", "cells", "expected"),
    [
        ("elevation", "412", (25, 1, True)),
        ("height,power_w,serves", "30,20,no", (30, 20, False)),
        ("Height (ft),tx_power (dBm),Serves", "100,40,YES", (30.48, 10, True)),
        ("Tx Power (D Bm)", "30", (25, 1, True)),
        ("antennaHeightM,txPowerdBm", "12,20", (12, 0.1, True)),
        ("ANT_HGT_AGL_FT,POWER_DBW,is_serving", "50,20,0", (15.24, 100, False)),
        ("height above ground in metres,Power [mW]", "9,250", (9, 0.25, True)),
        ("tower height,antenna height,power_kW", "60,45,0.02", (45, 20, True)),
        ("height,power", "100 ft,30 dBm", (30.48, 1, True)),
        ("TRANSMITTER_POWER,TRANSMITTER_POWER_UNIT", "500,mW", (25, 0.5, True)),
        ("power_w,power_dbm,eirp_dbm", "20,43,60", (25, 20, True)),
    ],
)
def test_optional_columns(masts, columns, cells, expected):
    assert masts(f"x,y,{columns}\n300,-400,{cells}\n") == [(300, -400, *expected)]


@pytest.mark.parametrize(
    "name", ["ELEVATION", "ground height", "height_amsl", "altitude", "range", "power_supply"]
)
def test_other_headings_mean_nothing(name):
    assert mast_heading(name) is None


@pytest.mark.parametrize("name", ["height_amsl", "EIRP (dBm)", "Hauteur"])
def test_a_column_that_may_have_been_meant_gets_a_note(masts, name):
    with pytest.warns(InputWarning, match="is not used: if it is (height_m|power_w), rename it"):
        assert masts(f"x,y,{name}\n300,400,60\n") == [(300, 400, 25, 1, True)]


def test_a_row_of_units_below_the_header(masts):
    assert masts("x;y;height;power\nkm;km;ft;dBm\n0,3;0,4;100;40\n") == [
        (300, 400, 30.48, 10, True)
    ]


def test_blank_cells_take_the_defaults_and_rows_without_a_place_are_left_out(masts):
    with pytest.warns(InputWarning) as notes:
        found = masts("name,x,y,height,power_w\na,0,100,,5\nb,,,10,1\nc,200,0,40,N/A\n")
    assert found == [(0, 100, 25, 5, True), (200, 0, 40, 1, True)]
    assert [str(each.message).partition("csv: ")[2] for each in notes] == [
        "left out 1 row with no position",
        "height_m is blank for 1 of 2 stations, and is taken as 25",
        "power_w is blank for 1 of 2 stations, and is taken as 1",
    ]


def test_a_register_of_sites_in_degrees(masts):
    found = masts(
        "SITE_ID,LATITUDE,LONGITUDE,NAME,STATE,POSTCODE,SITE_PRECISION,ELEVATION\n"
        '11,0,10.001,"Roof, north",VIC,3000,Within 10 meters,\n'
        "12,-0.002,10,Car park,VIC,3000,Unknown,31\n"
    )
    np.testing.assert_allclose(found, [(111.319, 0, 25, 1, 1), (0, -221.149, 25, 1, 1)], atol=1e-3)


def test_the_sectors_of_a_mast_are_one_station(masts):
    with pytest.warns(InputWarning, match="3 rows that share a mast are merged into 1 station"):
        found = masts(
            "sector,x,y,height,power_w,serves\n"
            "1,500,0,30,10,no\n1,0,50,20,1,no\n2,503,0,32,,yes\n3,500,3,28,20,no\n"
        )
    assert found == [(501, 1, 32, 20, True), (0, 50, 20, 1, False)]


def test_rows_with_one_site_id_are_one_station_unless_they_are_far_apart(masts):
    with pytest.warns(InputWarning, match="2 rows that share a mast"):
        found = masts("site_id,x,y\nA,0,0\nA,60,0\nB,0,100\nB,0,3100\n,900,0\n,950,0\n")
    assert [each[:2] for each in found] == [(30, 0), (0, 100), (0, 3100), (900, 0), (950, 0)]


def test_lte_cells_are_joined_by_their_base_station(masts):
    rows = [("LTE", 1, 256, 10.001), ("LTE", 1, 257, 10.003), ("LTE", 2, 258, 10.005)]
    rows += [("GSM", 1, 259, 10.007), ("GSM", 1, 260, 10.009)]
    text = "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated\n"
    for radio, net, cell, longitude in rows:
        text += f"{radio},1,{net},7,{cell},0,{longitude},0,900,4,1,1500000000,1600000000\n"
    with pytest.warns(InputWarning) as notes:
        east_m = [each[0] for each in masts(text)]
    np.testing.assert_allclose(east_m, 111.3195 * np.array([2, 5, 7, 9]), atol=1e-3)
    assert "its rows are cells" in str(notes[0].message)


def test_geojson_points_and_json_rows(masts):
    point = {"type": "Point", "coordinates": [10.001, 0, 412]}
    tags = {f"tag {index}": "" for index in range(120)} | {"height": "30 m", "serves": False}
    features = [{"type": "Feature", "geometry": point, "properties": tags}]
    text = json.dumps({"type": "FeatureCollection", "features": features})
    assert masts(text, "masts.geojson") == [(111.3195, 0, 30, 1, False)]
    assert masts('[{"x": 5, "y": 6, "power_w": 2}]', "masts.json") == [(5, 6, 25, 2, True)]


def test_workbooks_and_arrays(tmp_path):
    expected = [(0, 100, 30, 1, True), (200, 0, 40, 1, True)]
    book = openpyxl.Workbook()
    for row in (["Masts"], ["x", "y", "height", "serves"], [0, 100, 30, True], [200, 0, 40, 1]):
        book.active.append(row)
    book.save(tmp_path / "masts.xlsx")
    scipy.io.savemat(tmp_path / "masts.mat", {"x": [0, 200], "y": [100, 0], "height": [30, 40]})
    fields = [(name, float) for name in ("x", "y", "height")]
    np.save(tmp_path / "masts.npy", np.array([(0, 100, 30), (200, 0, 40)], fields))
    for suffix in ("xlsx", "mat", "npy"):
        assert stations_in(tmp_path / f"masts.{suffix}") == expected
    scipy.io.savemat(tmp_path / "both.mat", {"users": 50 * np.eye(2), "masts": 90 * np.eye(2)})
    with pytest.raises(InputError, match="holds the matrix users: save the masts in a file"):
        stations_in(tmp_path / "both.mat")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y,power\n0,0,43", "row 2: power is '43', which may be in watts or in dBm: rename"),
        ("x,y,power (dB)\n0,0,43", "which may be in watts or in dBm"),
        ("x,y,power_w\n0,0,-3", "row 2: power_w is '-3', which is not from 0 to 1,000,000 W"),
        ("x,y,power_dbm\n0,0,20000", "which is not from 0 to 1,000,000 W"),
        ("x,y,height\n0,0,-999", "which is not from 0 to 10,000 m"),
        ("x,y,height\n0,0,tall", "height is 'tall', which is not a number: correct the row"),
        ("x,y,height\n0,0,3 floors", "whose unit is not one of a height"),
        ("x,y,height,mast height\n0,0,9,30", "height and mast height could each be"),
        ("x,y,serves\n0,0,maybe", "row 2: serves is 'maybe', but must be true or false"),
        ("x,y\n0,0\n5,", "row 3: y is empty: correct the row, or delete it"),
        ("X,Y\n10.001,0.002\n10.004,0.001", "look like degrees: head the columns lon and lat"),
        ("lon,lat\n0,100", "lat is '100', which is not from -90 to 90 degrees: head the"),
        ("0,100,30,1\n200,0,30,1", "it has 4 unnamed columns: head the columns"),
        ("0,100,30\n200,0,30", r"it has 3 unnamed columns, and cannot be read as \(x, y\): head"),
        ("x,y\n", "it has no masts"),
        ('{"users_m": [[0, 0]]}', "stations must be a table"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused(masts, text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        masts(text)
    assert "masts.csv: " in str(refusal.value)
    assert " --" not in str(refusal.value)  # the options of `import` do not apply to masts
