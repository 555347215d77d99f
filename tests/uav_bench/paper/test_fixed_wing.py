"""`reproduce --paper zeng2017`."""

import csv

import pytest

from uav_bench.cli import main
from uav_env import Plan, score


@pytest.mark.slow
def test_the_command_reaches_the_papers_figures_and_writes_what_it_flew(tmp_path, capsys):
    main(["reproduce", "--paper", "zeng2017", "--out", str(tmp_path / "new")])
    with (tmp_path / "new/fixed_wing.csv").open(encoding="utf-8-sig") as file:
        ours = [float(row["our_kbit_per_j"]) for row in csv.DictReader(file)]
    assert ours[::2] == pytest.approx([68.56, 6.30], rel=0.005)
    assert ours[1] > 71.89 and ours[3] > 66
    saved = score(Plan.load(tmp_path / "new/fixed_wing_crossing_optimised.json"))
    assert saved.value / 1000 == pytest.approx(ours[3], abs=0.005)
    assert (tmp_path / "new/fixed_wing.png").stat().st_size and "62.86" in capsys.readouterr().out


@pytest.mark.parametrize("flag", [["--quick"], ["--layouts", "2"], ["--workers", "1"]])
def test_the_other_papers_options_are_refused_by_name(flag, capsys):
    with pytest.raises(SystemExit):
        main(["reproduce", "--paper", "zeng2017", *flag])
    assert f"{flag[0]} is for --paper wu2018" in capsys.readouterr().err
