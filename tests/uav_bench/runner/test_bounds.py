"""`--bound`, in `solve` and `compare`."""

import json
import math

import pytest

import baselines
import uav_bench
from uav_bench.cli import main
from uav_bench.suites import load_suite
from uav_env import InputError, Scenario, line_of_sight

# Over its only user, a UAV has log2(1001). One that is held 300 m away has log2(101).
SCENARIO = Scenario(users_m=[[0, 0]], n_uavs=1, period_s=4, start_m=[[0, 0]])
HELD = SCENARIO.replace(start_m=[[300, 0]], max_speed_mps=0)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, in_process):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def asked(monkeypatch):
    """The scenarios whose bounds were worked out. Each gets five times its period as one."""
    scenarios = []

    def made_up(scenario):
        scenarios.append(scenario)
        return 5.0 * scenario.period_s

    monkeypatch.setattr("uav_bench.runner.bounds.best_possible", made_up)
    return scenarios


def test_solve_prints_the_bound_and_the_gap(capsys):
    HELD.save("held.json")
    main(["solve", "held.json", "--method", "static", "--bound"])
    facts = {line[:14].strip(): line[14:].split() for line in capsys.readouterr().out.splitlines()}
    bound = float(facts["upper bound"][0])
    assert math.log2(101) <= bound < 1.01 * math.log2(101)
    assert facts["gap"][0] == f"{1 - math.log2(101) / bound:.1%}"


def test_the_gap_is_of_means_and_is_stored_shown_and_not_worked_out_twice(asked, tmp_path):
    files = [SCENARIO, HELD.replace(period_s=6), SCENARIO.replace(period_s=2)]
    for _ in range(2):
        result = uav_bench.compare(files, ["hover"], bound=True, out="out", workers=1)
    assert len(asked) == 3
    gap = 1 - (2 * math.log2(1001) + math.log2(101)) / 60
    [row] = result.summary
    assert (row["bound"], row["gap"]) == pytest.approx((20, gap))
    assert 0 <= row["gap_low"] < gap < row["gap_high"] <= 1
    assert uav_bench.Comparison.load("out").summary == result.summary
    [own] = json.loads((tmp_path / "out/run.json").read_text())["by_scenario"].values()
    assert sorted(own["bounds"].values()) == [10, 20, 30]
    for name in ("summary.md", "report.html"):
        assert f"{gap:.1%}" in (tmp_path / "out" / name).read_text()


def test_each_point_of_a_sweep_has_its_own(asked):
    sweep = {"period_s": [4, 8]}
    result = uav_bench.compare(SCENARIO, ["hover"], sweep=sweep, bound=True, workers=1)
    assert [row["bound"] for row in result.summary] == [20, 40]
    assert "hover gap" in str(result) and "40.000" in str(result)


def test_a_suite_has_its_own_until_it_is_altered(asked):
    options = {"suite": "single", "limit": 1, "agents": ["circle"], "workers": 1}
    assert "bound" not in uav_bench.compare(**options).summary[0]
    [row] = uav_bench.compare(**options, bound=True).summary
    assert row["bound"] == load_suite("single").bounds["single-000"] and not asked
    [row] = uav_bench.compare(**options, bound=True, period_s=4).summary
    assert row["bound"] == 20


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"rician_k_db": 5}, "fading"),
        ({"channel": line_of_sight}, "a custom channel"),
        ({"objective": max}, "a custom objective"),
    ],
)
def test_what_has_no_bound_is_refused_before_any_flight(keys, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        uav_bench.compare(SCENARIO, ["hover"], bound=True, out="out", **keys)
    assert not list(tmp_path.glob("out/records/*"))


def test_solve_refuses_fading_before_it_plans(capsys, monkeypatch):
    monkeypatch.setattr(baselines, "solve", lambda *_, **__: pytest.fail("it began to solve"))
    SCENARIO.save("site.json")
    with pytest.raises(SystemExit):
        main(["solve", "site.json", "--rician-k-db", "5", "--bound"])
    assert "rician_k_db" in capsys.readouterr().err
