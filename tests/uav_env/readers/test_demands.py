"""A column of the data that users need gives `data_bits`."""

import json

import pytest

from uav_env import InputError
from uav_env.readers.multi_file import read_files
from uav_env.readers.options import TableOptions


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "t.csv").write_text(text)
        return read_files([tmp_path / "t.csv"], TableOptions(**options))[0].keys

    return read


@pytest.mark.parametrize(
    ("heading", "unit_bits"),
    [
        *[("data_bits", 1), ("Data (bits)", 1), ("dataBits", 1), ("DATA_BITS", 1)],
        *[("data_mbit", 1e6), ("Data [kbit]", 1e3), ("data size in megabits", 1e6)],
        *[("data (MB)", 8e6), ("data_bytes", 8), ("Data volume (GiB)", 8 * 2**30)],
    ],
)
def test_headings_and_their_units(read, heading, unit_bits):
    keys = read(f"x;y;{heading}\n0;0;1,5\n500;0;0")
    assert keys["data_bits"] == [1.5 * unit_bits, 0]


@pytest.mark.parametrize("heading", ["data", "data_rate_mbps", "data (Mbit/s)", "metadata_bits"])
def test_other_columns_are_no_demands(read, heading):
    assert "data_bits" not in read(f"x,y,{heading}\n0,0,1\n500,0,2")


def test_demands_follow_their_users(read):
    tracks = "t,id,x,y,data_bits\n0,9,0,0,90\n0,2,500,0,20\n60,9,50,0,\n60,2,550,0,20.0"
    assert read(tracks)["data_bits"] == read(tracks, window=(10, 20))["data_bits"] == [20, 90]
    once = "t,id,x,y,data_bits\n0,a,0,0,7\n" + "".join(f"{t},a,{t},0,\n" for t in (20, 40, 60, 80))
    assert read(once, window=(50, 70))["data_bits"] == [7]
    with pytest.raises(InputError, match="row 7: data_bits is '8'"):
        read(once + "99,a,0,0,8", window=(50, 70))
    still = "id,x,y,data_bits\n" + "".join(f"{k},{100 * k},0,{k}\n" for k in (1, 1, 2, 3, 4, 5))
    assert read(still)["data_bits"] == [1, 2, 3, 4, 5]
    assert read(still, box=(150, -1, 350, 1))["data_bits"] == [2, 3]
    sample = read(still, sample=3)
    assert sample["data_bits"] == [x / 100 for x, _ in sample["users_m"]]
    point = {"geometry": {"type": "Point", "coordinates": [9, 48]}, "properties": {"data_bits": 7}}
    assert read(json.dumps({"type": "Feature", **point}))["data_bits"] == [7]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *((f"x,y,{name}\n0,0,1", "bits or in bytes") for name in ("data_mb", "DATA_MB", "data Mb")),
        ("x,y,data_bits\n0,0,1\n500,0,", "row 3: data_bits is empty"),
        ("x,y,data_bits\n0,0,-1", "row 2: data_bits is '-1'"),
        ("x;y;data_bits\n0;0;1.500\n5;5;20", "decimals or thousands"),
        ("x,y,data_bits,data_MB\n0,0,8,1", "could each be data"),
        ("t,id,x,y,data_bits\n0,a,0,0,1\n9,a,50,0,2", "row 3: data_bits is '2', but an earlier"),
        ("id,x,y,data_bits\na,0,0,1\na,0,0,2", "row 3: "),
    ],
)
def test_a_demand_in_doubt_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
