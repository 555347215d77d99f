from pathlib import Path

import numpy as np
import pytest
import tyro

from uav_bench.cli import main
from uav_bench.commands.flags import ScenarioFlags
from uav_bench.commands.summary import plan_summary
from uav_env import InputError, Plan, Scenario


def overrides(text):
    return tyro.cli(ScenarioFlags, args=text.split()).overrides()


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("--stations masts.csv", "masts.csv"),
        ("--stations 0 -5 300 0", [{"at_m": [0, -5]}, {"at_m": [300, 0]}]),
        (
            "--stations 0 0 serves=no -5 1e3 power-w=5",
            [{"at_m": [0, 0], "serves": False}, {"at_m": [-5, 1000], "power_w": 5}],
        ),
        ('--stations [{"at_m": [0, 9]}]', [{"at_m": [0, 9]}]),
        ("--stations none", None),
        ("--jammers -1 2 0.5", [{"at_m": [-1, 2], "power_w": 0.5}]),
        ("--jammers", None),
        ("--eavesdroppers-m 1 2 3 -4", [[1, 2], [3, -4]]),
        ("--eavesdroppers-m none", None),
        ("--backhaul buffered", "buffered"),
        ("--backhaul none", None),
        ("--ground-loss-exponent 3.5", 3.5),
    ],
)
def test_the_flags_of_the_ground_network(text, value):
    assert list(overrides(text).values()) == [value]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("--stations 5", "--stations takes a table of masts, or X Y for each station"),
        ("--stations 0 0 30", "--stations takes"),
        ("--stations masts.csv power_w=5", "--stations takes"),
        ("--stations [{at_m:[0,0]}]", "--stations takes JSON with names in double quotes"),
        ("--jammers 0 0", "--jammers takes X Y POWER_W for each jammer"),
        ("--eavesdroppers-m spies.csv", "--eavesdroppers-m takes X Y for each eavesdropper"),
    ],
)
def test_a_mistyped_flag_says_what_it_takes(text, cause):
    with pytest.raises(InputError, match=cause):
        overrides(text)


def test_the_summary_counts_the_stations_service():
    # A UAV and a mast are both 100 m above the user at one power, so their rates are equal.
    # The mast is the UAV's backhaul too, and has far more to give than the UAV can pass on.
    mast = {"at_m": [0, 0], "height_m": 100, "power_w": 0.1}
    scenario = Scenario(
        users_m=[[0, 0]],
        n_uavs=1,
        period_s=1,
        stations=[mast, {"at_m": [900, 0], "serves": False}],
        backhaul="direct",
        ground_loss_exponent=2,
    )
    flight = np.zeros((1, 1, 2)), [[0.1]], [[[0.25]]]
    text = plan_summary(Plan(scenario, *flight, station_shares=[[[0.75], [0]]]))
    assert "2 (1 serving), with 75% of the data that is scheduled" in text
    assert "direct, and 100% of the data that is scheduled arrives" in text


def test_a_table_that_has_changed_is_flown_again(in_process, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    command = "compare --layouts 1 --period-s 2 --agents hover --sweep stations=none,masts.csv"
    for height_m, n_records in ((30, 2), (30, 2), (40, 3)):
        Path("masts.csv").write_text(f"x,y,height\n0,100,{height_m}\n")
        main(command.split())
        assert len(list(Path("results/records").iterdir())) == n_records
    assert "read masts.csv: 1 station from x and y (m); height_m from" in capsys.readouterr().err
