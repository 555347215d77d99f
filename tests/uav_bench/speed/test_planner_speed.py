"""That the benchmark measures what it says. Nothing here depends on how fast anything is."""

import sys

import numpy as np
import pytest

import baselines
from uav_bench.cli import main
from uav_bench.commands.speed import _cell
from uav_bench.speed import planners
from uav_env import score


@pytest.mark.slow
def test_the_command_reports_the_rates_that_the_planners_reach(tmp_path, capsys):
    main(["speed", "planners", "--depth", "quick", "--out", str(tmp_path / "speed.md")])
    shown, written = capsys.readouterr().out, (tmp_path / "speed.md").read_text()
    for method, label in (("bcd", "bcd"), ("joint", "joint 2")):
        rate = f"{score(baselines.solve(planners.TINY.scenario(), method)).min_rate:.4f}"
        assert f"| {label} | {rate} |" in written
        assert rate in shown
    assert "## Growth" in written


def test_a_bad_output_path_is_refused_before_any_work(tmp_path, monkeypatch):
    monkeypatch.setattr(planners, "measure", lambda *_, **__: pytest.fail("it began to measure"))
    with pytest.raises(SystemExit) as stop:
        main(["speed", "--out", str(tmp_path)])
    assert stop.value.code


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a child may inherit the peak")
def test_peak_memory_leaves_out_the_parent():
    ballast = np.ones(50_000_000)
    assert planners._peak_mb() > ballast.nbytes / 1e6 > planners._in_new_process(planners._peak_mb)


def test_figures_are_rounded_to_three_digits():
    entries = [0.012345, 9.996, 1234567.0, -0.5, 0.0, float("nan"), 1024, "1.2345"]
    shown = ["0.0123", "10.0", "1,230,000", "-0.500", "0", "-", "1,024", "1.2345"]
    assert [_cell(entry) for entry in entries] == shown
