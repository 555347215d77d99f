"""One set of users, saved in every way that people save it, gives one scenario."""

import csv
import io
import json
import os
import random
import re

import numpy as np
import pytest

from uav_env import InputError, Scenario

USERS_M = ((-419.5, 400.0), (1600.25, 1130.0), (12.0, -75.0))
ROWS = "-419.5,400\n1600.25,1130\n12,-75\n"
NAMED = "name,x,y\n{},-419.5,400\nB,1600.25,1130\nC,12,-75\n"


@pytest.fixture
def load(tmp_path):
    def load(content, name="users.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return Scenario.load(tmp_path / name)

    return load


SAME = {
    "no header": ROWS,
    "header": "x,y\n" + ROWS,
    "no last line end": "x,y\n" + ROWS.strip(),
    "windows": ("x,y\n" + ROWS).replace("\n", "\r\n") + "\x1a",
    "old mac": ("x,y\n" + ROWS).replace("\n", "\r"),
    "tabs": ROWS.replace(",", "\t"),
    "aligned tabs": ROWS.replace(",", "\t\t"),
    "bars": "x|y\n" + ROWS.replace(",", "|"),
    "spaces": "  x (m)   y (m)\n" + ROWS.replace(",", "   "),
    "comma and space": "x, y\n" + ROWS.replace(",", ", "),
    "comma, space and names": NAMED.format("Old Mill").replace(",", ", "),
    "semicolons": "x;y\n-419,5;400\n1600,25;1130\n12;-75\n",
    "bare semicolons": "-419,5;400,0\n1600,25;1130,0\n12,0;-75,0\n",
    "decimal commas and spaces": "-419,5 400,0\n1600,25 1130,0\n12,0 -75,0\n",
    "quoted decimal commas": 'x,y\n"-419,5",400\n"1600,25",1130\n12,-75\n',
    "grouped": "x;y\n-419,50;400,00\n1.600,25;1\u00a0130,00\n12,00;-75,00\n",
    "three decimals": "x;y\n-419,500;400,000\n1600,250;1130,000\n12,000;-75,000\n",
    "other digits": "x,y\n\u2212419.5,+4e2\n\uff11600.25,1.13E+03\n12.,-75\n",
    "excel hint": "sep=;\nx;y\n" + ROWS.replace(",", ";"),
    "title": "Users at site 7, 2024\n\nx,y\n" + ROWS,
    "title that names the axes": "Positions x, y\nx,y\n" + ROWS,
    "title and no header": "Site survey\n" + ROWS,
    "comments": "# seed 1, 2\n% more\nx,y\n// 1,2\n" + ROWS + "#5,6\n",
    "blank rows": "\n,\nx,y,\n\n-419.5,400,\n , \n1600.25,1130,\n12,-75,\n\n",
    "header in a comment": "# y x\n400 -419.5\n1130 1600.25\n-75 12\n",
    "number sign column": "#,y,x\n1,400,-419.5\n2,1130,1600.25\n3,-75,12\n",
    "number sign ids": "id,x,y\n#1,-419.5,400\n#2,1600.25,1130\n#3,12,-75\n",
    "swapped": "Northing,EASTING\n400,-419.5\n1130,1600.25\n-75,12\n",
    "kilometres": "x_km,Y [km]\n-0.4195,0.4\n1.60025,1.130\n0.012,-0.075\n",
    "row of units": "name,x,y\n-,km,m\nA,-0.4195,400\nB,1.60025,1130\nC,0.012,-75\n",
    "wordy": "PosX,user_y_coordinate\n" + ROWS,
    "pandas": ",x,y\n0,-419.5,400\n1,1600.25,1130\n2,12,-75\n",
    "extras": 'id,x_error,x,y,note\n7,1,-419.5,400,"a, b\nc"\n8,,1600.25,1130\n9,1,12,-75,\n',
    "pandas array": ",0,1\n0,-419.5,400\n1,1600.25,1130\n2,12,-75\n",
    "row labels": '"x" "y"\n"1" -419.5 400\n"2" 1600.25 1130\n"3" 12 -75\n',
    "spaces in a heading": "User ID  X (m)  Y (m)\n1 -419.5 400\n2 1600.25 1130\n3 12 -75\n",
    "markdown": "```\n|x|y|d_km|\n|---|---|---|\n|-419.5|400|1|\n|1600.25|1130||\n|12|-75||\n```",
    "owner": "Site X,site_y\n" + ROWS,
    "letters": "E,N\n" + ROWS,
    "plainer wins": "cell_x,N,x,y\n1,2,-419.5,400\n1,2,1600.25,1130\n1,2,12,-75\n",
    "units in cells": "x,y_km\n-419.5 m,0.4km\n1600.25 m,1.13km\n12 m,-0.075km\n",
    "a size in the title": "A 2 km square, 3km wide, at 5 km/h\nx,y\n" + ROWS,
    "slots of users": "id,slot,x,y\n1,1,-419.5,400\n2,1,1600.25,1130\n3,2,12,-75\n",
    "json lists": json.dumps(USERS_M),
    "json objects": json.dumps([{"y": y, "name": None, "x": x} for x, y in USERS_M]),
    "seen once each": "user,time,x,y\na,5,-419.5,400\nb,9,1600.25,1130\nc,7,12,-75\n",
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_layouts_give_the_same_scenario(load, text):
    assert load(text) == Scenario(users_m=USERS_M)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((each, "Zoë") for each in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        *(
            ("utf-32", "Zoë"),
            ("cp1252", "Zoë"),
            ("cp1251", "Юля"),
            ("cp932", "ポ表"),
            ("gbk", "张"),
        ),
    ],
)
def test_encodings(load, encoding, name):
    assert load(NAMED.format(name).encode(encoding)).users_m == USERS_M


def random_table(rng):
    """Users, and a table of them with a random choice of everything that should not matter."""
    digits, separator = rng.randrange(5), rng.choice(",;\t ")
    users = [
        [round(rng.uniform(-3e3, 3e3), digits) for _ in "xy"] for _ in range(rng.randint(1, 5))
    ]
    mark = rng.choice(".,")
    headings = rng.choice([("x", "y"), ("X (m)", "Y (m)"), ("Easting", "Northing"), ("E", "N")])
    columns = [
        [name, *(f"{user[axis]:.{digits}f}".replace(".", mark) for user in users)]
        for axis, name in enumerate(headings)
    ]
    names = ["Zoë", "N", "E", "x", "a b", "1,2", "a;b", "12", "lat", "5 km", "O'Neil", "---"]
    extras = [["id", *range(len(users))], ["name", *rng.choices(names, k=len(users))]]
    extras += [[name, *rng.choices(names, k=len(users))] for name in ("note", "zone")]
    has_header = rng.random() < 0.8
    if has_header:
        columns += rng.sample(extras, rng.randrange(5))
        rng.shuffle(columns)
    file = io.StringIO(newline="")
    file.write(rng.choice(["", "Survey\n\n", "# made on 3 May, by hand\n"]))
    writer = csv.writer(file, delimiter=separator, quoting=rng.choice([0, 0, csv.QUOTE_ALL]))
    writer.writerows(list(zip(*columns, strict=True))[not has_header :])
    return users, file.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def test_random_tables_are_read_right_or_refused(load):
    """FUZZ_RUNS=20000 makes this a long fuzz."""
    rng, runs, refused = random.Random(0), int(os.environ.get("FUZZ_RUNS", 300)), []
    for _ in range(runs):
        users, data = random_table(rng)
        try:
            assert load(data) == Scenario(users_m=users), data
        except InputError as error:
            refused.append((data, error))
    assert len(refused) < runs / 20
    assert all("decimals or thousands" in str(error) for _, error in refused), refused


def test_a_space_after_a_decimal_comma_parts_two_cells(load):
    assert load("419,5 400\n600,5 130\n").users_m == ((419.5, 400), (600.5, 130))


def test_feet(load):
    assert load("x (ft),y (ft)\n1000,-10\n").users_m == ((304.8, -3.048),)


REFUSED = {
    "": "the file is empty",
    "\n\n": "no rows",
    "x,y\n": "no users",
    "x,y\n1,2\n3,\n": "row 3: y is empty",
    "x,y\n,2\n3,4\n": "row 2: x is empty",
    "1,\n3,4\n": "row 1: y is empty",
    "x\ty\tz\n1\t\t3\n": "row 2: y is empty",
    "id x y z\n1 2 3 4\n2 3 4\n": "row 3: it has 3 cells",
    "x,y\n1,2\n\nnan,4\n": "row 4: x is 'nan'",
    "x,y\n1e999,4\n": "row 2: x is '1e999', which is not a finite",
    "x,y\n1e9,4\n": "row 2: x is '1e9', past the limit",
    "x,y\n1_0,4\n": "row 2: x is '1_0'",
    "x,y\n10²,4\n": "row 2: x is '10²'",
    "x,y\n1,2\n#DIV/0!,4\n": "row 3: x is '#DIV/0!'",
    "x,y\n1,2\n#####,4\n": "row 3: x is '#####'",
    "NaN,NaN\n1,2\n": "row 1: cannot tell",
    "12;34\n1,2\n3,4\n": "row 1",
    "1,2,3\n4,5,6\n": "row 1: it has 3 unnamed columns",
    "1,20,30,5\n2,40,50,5\n": "row 1: it has 4 unnamed columns",
    "1,1,30,5\n2,1,50,5\n3,2,0,0\n": "row 1: it has 4 unnamed columns",
    ",1,2\n,3,4\n5,6,7\n": "row 3: its cells are not in the columns",
    "x,y\n1,5,2,5\n": "row 2: it has 4 cells",
    "a,b\n1,2\n": "row 1: cannot tell which of 'a', 'b'",
    "x (yd),y (yd)\n1,2\n": "row 1: cannot tell",
    "x_km,y\n1,2\n": "only one of x_km and y has a unit",
    "x,X,y\n1,2,3\n": "x and X could each be x",
    "x,y,lat,lon\n0,0,48,11\n1500,0,48,11.01\n": "give different distances",
    "0,1\n100.5,200.5\n": "row 1: 0,1 may be data, or the numbers that pandas",
    "Positions in km\nx,y\n1.5,2\n-3,4\n": "row 1: it says 'km', but the header has no unit",
    "x,y,unit\n1.5,2,m\n-3,4,km\n": "row 3: unit is 'km'",
    "x,y\n1 km,2 km\n300 m,4 km\n": "row 3: x is '300 m', but the first row is in km",
    "x_m,y_m\n1 km,2 km\n": "row 2: x_m is '1 km'",
    "x,y\n-,-\n1,2\n": "row 2: x is '-'",
    "x,y\n1,2\n---,---\n": "row 3: x is '---'",
    "frame,who,x,y\n0,a,1,2\n0,b,5,6\n1,a,3,4\n": "frame seems to count the steps",
    "name,time,x,y\nCafe,1,1,2\nCafe,2,3,4\nBar,3,5,6\n": "row 3: name is 'Cafe'",
    'name,place\nA,"48, 11"\n': "give each coordinate a column",
    "lat,lon\n11 E,48 N\n": "row 2: lon is '48 N', which is not degrees E or W",
    "lat,lon\n-48 S,11 E\n": "row 2: lat is '-48 S'",
    "lat,lon\n48°75',11\n": "row 2: lat is",
    "[[1, 2], [], [3, 4]]": "row 2: [] is not a row",
    '[{"x": 1, "y": 2}, {"x": 3}]': "row 2: y is empty",
    "version https://git-lfs.github.com/spec/v1\n": "Git LFS pointer",
    "# in km\n1,2\n": "row 1: it says 'km'",
    "# columns: y x\n1 2\n": "row 1: it says 'y x'",
    "48.137,11.575\n48.14,11.58\n": "look like degrees",
    "1,2\nx,y\n3,4\n": "row 1: it looks like data",
    "x,y\n1,2\nx,y\n3,4\n": "row 3: x is 'x'",
    "x;y\n1.130;400\n": "row 2: x is '1.130', where '.' may mark decimals or thousands",
    'x,y\n"1,130",400\n': "row 2: x is '1,130', where ','",
    "x\ty\n2,5\t1.130\n": "row 2: y is '1.130'",
    'x,y,name\n1,2,"Ann\n3,4,Bob\n': "row 2: a quotation mark",
    "name,x,y\nA,1,2\n#B,3,4\n": "row 3: '#B' may begin a comment",
    "name,x,y\nA,1,2\nB,3,4\nTotal,4,6\n": "row 4: 'Total' is a summary",
    "step,user,x,y\n0,a,1,2\n1,a,3,4\n": "row 3: user is 'a', as in an earlier row",
    "time,x,y\n0,1,2\n1,3,4\n": "none named user",
    "time,user,x,y\n0,a,1,2\n0,a,3,4\n": "row 3: time is '0', as in row 2",
    "time,user,x,y\n0,a,1,2\n1,a,1,2\n2,A.,3,4\n": "row 4: user is 'A.', which may or may not",
    "time,user,x,y\n0,a,1,2\n1,a,1,2\n2,,3,4\n": "row 4: user is empty",
    "time,user,x,y\n-1,a,1,2\n1,a,3,4\n": "row 2: time is '-1'",
    "time,user,x,y\n3600,a,1,2\n3601,a,3,4\n": "tracks begin at 3600 s",
    "time,user,x,y\n1700000000000,a,1,2\n1700000001000,a,3,4\n": "name its unit",
    "t,user,x,y\n01/02/2024 23:59,a,1,2\n02/02/2024 0:01,a,3,4\n": "row 3: t is '02/02/2024 0:01', "
    "where the day may come first or the month",
    "time,user,x,y\n2024-01-01 10:00,a,1,2\nnoon,a,3,4\n": "row 3: time is 'noon'",
    "time,user,x,y\n0,Al B,1,2\n1,Al B,1,2\n2,Al  B,3,4\n": "row 4: user is 'Al  B', which may",
    "time,user,x,y\n23:59:59,a,1,2\n00:00:01,a,3,4\n": "row 3: time is '00:00:01'",
    "time,user,x,y\n2024-01-01T10:00Z,a,1,2\n2024-01-01T10:01,a,3,4\n": "time zone",
    "time,id,name,x,y\n0,1,a,1,2\n1,2,a,3,4\n": "id and name could each tell the user",
    "lat,lon\n48,11\n95,11\n": "row 3: lat is '95', which is not from -90 to 90",
    "lat,lon\n48,11\n48,11.1\n0,0\n": "row 4: lon is '0', a place",
}


@pytest.mark.parametrize(("text", "cause"), REFUSED.items())
def test_what_is_ambiguous_or_missing_is_named(load, text, cause):
    with pytest.raises(InputError, match=rf"users\.csv: .*{re.escape(cause)}"):
        load(text)


TRACKS = ((0, 0, 0, 0), (0, 1, 100, 20), (30, 0, 60, 0), (60, 1, 100, 80))


def walks(times, users=("0", "1"), header="time,user,x,y"):
    rows = [f"{times[time // 30]},{users[user]},{x},{y}" for time, user, x, y in TRACKS]
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    "text",
    [
        walks([0, 30, 60]),
        walks([0, 30, 60], header=""),
        walks([0, 30, 60], ["zoe", "adam"], header=""),
        walks([0, 30, 60], ["9", "10"], "T (s),User ID,X,Y"),
        walks([0, 30, 60], ["310150123456789012", "310150123456789013"]),
        walks([0, 0.5, 1], ["zoe", "adam"], "time_min,name,x,y"),
        walks([1_700_000_000, 1_700_000_030, 1_700_000_060]),
        walks([1_700_000_000_000, 1_700_000_030_000, 1_700_000_060_000], header="t_ms,id,x,y"),
        walks(["0 s", "30 s", "60 s"]),
        walks([0, 30, 60], header="timestep_time,vehicle_id,vehicle_x,vehicle_y"),
        walks(["1/3/2024 11:59:30 AM", "1/3/2024 12:00:00 PM", "1/3/2024 12:00:30 PM"]),
        walks(["31.01.2024 23:59:30", "01.02.2024 00:00:00", "01.02.2024 00:00:30"]),
        walks(["1/31/2024 11:59:30 pm", "2/1/2024 12:00:00 am", "2/1/2024 12:00:30 am"]),
        walks(["2024/03/01 10:00:00", "2024/3/1 10:00:30", "2024/3/1 10:01"]),
        walks([f"01-Mar-2024 10:{each}" for each in ("00:00", "00:30", "01:00")]),
        walks([f"2024-03-01 10:{each} UTC" for each in ("00:00", "00:30", "01:00")]),
        walks(["9:59:30", "10:00:00", "10:00:30.0"]),
        walks(["2024-03-01T10:00:00Z", "2024-03-01T12:00:30+02:00", "2024-03-01T10:01:00Z"]),
        walks(["2024-03-01 10:00:00", "2024-03-01 10:00:30", "2024-03-01 10:01:00"]).replace(
            ",", " "
        ),
        walks(
            ["2024-02-29,23:59:30", "2024-03-01,00:00:00", "2024-03-01,00:00:30"],
            header="date,time,user,x,y",
        ),
    ],
)
def test_tracks(load, text):
    scenario = load(text)
    assert scenario.tracks == TRACKS
    assert scenario.users_m == ((0, 0), (100, 20))


def test_numbered_users_are_sorted_and_rows_may_come_in_any_order(load):
    scenario = load("user,t,x,y\n10,9,5,5\n2,0,1,1\n10,0,4,4\n")
    assert scenario.users_m == ((1, 1), (4, 4))


def test_paths_in_a_scenario_file_are_relative_to_it(load, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/walks.csv").write_text(walks([0, 30, 60]))
    (tmp_path / "data/first.csv").write_text("0,0\n100,20\n")
    expected = Scenario(tracks=TRACKS)
    assert load('{"tracks": "data/walks.csv"}', "site.json") == expected
    assert load('users_m = "data/first.csv"\ntracks = "data/walks.csv"', "site.toml") == expected
    assert Scenario(tracks=str(tmp_path / "data/walks.csv")) == expected
    assert (
        Scenario.load(tmp_path / "data/first.csv", tracks=tmp_path / "data/walks.csv") == expected
    )
    for keys, cause in {
        '{"users_m": "data/walks.csv"}': "walks.csv: it holds tracks",
        '{"tracks": "data/first.csv"}': "first.csv: tracks need .* none is named time",
        '{"users_m": "site.json"}': "site.json: users_m must be a table",
        '{"users_m": "absent.csv"}': "site.json: .*absent.csv: cannot read it: No such file",
    }.items():
        with pytest.raises(InputError, match=cause):
            load(keys, "site.json")


@pytest.mark.parametrize("latitude", [0, 48, -70])
@pytest.mark.parametrize("longitude", [11, 179.995])
def test_degrees_become_the_ellipsoids_metres(load, latitude, longitude):
    # WGS 84's radii of curvature: across the meridian, and along it.
    a_m, e2 = 6378137, 0.00669437999014
    stretch = 1 - e2 * np.sin(np.radians(latitude)) ** 2
    east_m = np.radians(0.01) * a_m / stretch**0.5 * np.cos(np.radians(latitude))
    north_m = np.radians(0.01) * a_m * (1 - e2) / stretch**1.5
    steps = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])
    rows = [f"{latitude + n / 100},{(longitude + e / 100 + 180) % 360 - 180}" for e, n in steps]
    scenario = load("\n".join(["Latitude (°N),LNG", *rows]))
    np.testing.assert_allclose(scenario.users_m, steps * [east_m, north_m], atol=0.3)
    assert np.subtract(*scenario.users_m[:2])[0] == pytest.approx(2 * east_m, abs=0.01)


@pytest.mark.parametrize(
    "text",
    [
        "stop_lat,stop_lon\n-33.5,-70.75\n-33.51,-70.6\n",
        "Breitengrad;Längengrad\n-33,5;-70,75\n-33,51;-70,6\n".encode("cp1252"),
        "名称,纬度,经度\n学校,-33.5,-70.75\n医院,-33.51,-70.6\n".encode("gbk"),
        "lat,lon\n33.5° S,70.75 W\n-33.51°,W70.6\n".encode("cp1252"),
        "lat;lon\n33°30'S;70°45'0\"W\nS 33° 30' 36,0'';-70°36'\n",
        "X,Y,Latitude,Longitude\n-70.75,-33.5,-33.5,-70.75\n-70.6,-33.51,-33.51,-70.6\n",
    ],
)
def test_degrees_as_people_write_them(load, text):
    expected_m = load("lat,lon\n-33.5,-70.75\n-33.51,-70.6\n").users_m
    np.testing.assert_allclose(load(text).users_m, expected_m, atol=1e-3)


def test_metres_beside_degrees_are_kept_if_they_agree(load):
    # A hundredth of a degree of latitude is 1112 m there.
    text = "x,y,lat,lon\n500,0,48,11\n500,1112,48.01,11\n"
    assert load(text).users_m == ((500, 0), (500, 1112))


def test_a_name_typed_in_another_code_page_is_the_same_user(load):
    text = walks([0, 30, 60], ["Zoë", "Léa"]).encode().replace("ë".encode(), b"\xeb", 1)
    assert load(text).tracks == TRACKS


def test_users_and_tracks_in_degrees_share_one_frame(load, tmp_path):
    (tmp_path / "gps.csv").write_text(
        "t,user,lat,lon\n60,a,48.2,11.7\n0,a,48.137,11.575\n5,b,48.14,11.58\n"
    )
    still = load("lon;lat\n11,575;48,137\n11,58;48,14\n")
    assert still.replace(tracks=tmp_path / "gps.csv").users_m == still.users_m


def feature(coordinates, kind="Point", **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties or None}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def test_geojson_is_the_table_of_its_points(load):
    points = [[11.575, 48.137], [11.58, 48.14, 520]]
    expected = load("lat,lon\n48.137,11.575\n48.14,11.58\n")
    assert load(collection(*(feature(each, lat=0) for each in points)), "a.geojson") == expected
    assert load(collection(feature(points, "MultiPoint", id=1)), "a.json") == expected
    assert load(json.dumps({"type": "MultiPoint", "coordinates": points}), "a.json") == expected
    timed = [feature(each, user="a", time=10 * index) for index, each in enumerate(points)]
    walked = load("t,user,lat,lon\n0,a,48.137,11.575\n10,a,48.14,11.58\n")
    assert load(collection(*timed), "a.geojson") == walked


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (collection(), "no users"),
        (collection(feature([1, 2]), feature([[1, 2]], "LineString")), "feature 2: it is a 'Line"),
        (collection({"type": "Feature", "geometry": None}), "feature 1: it has no geometry"),
        (collection(feature([1, None])), r"feature 1: \[1, None\] is not"),
        (collection(feature([1, float("nan")])), "feature 1: latitude is nan"),
        (collection(feature([691000, 5334000])), "feature 1: longitude is 691000"),
        (collection(feature([1, 2]), crs={"properties": {"name": "EPSG:3857"}}), "WGS 84"),
    ],
)
def test_geojson_that_is_not_points_in_degrees_is_refused(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text, "a.geojson")
