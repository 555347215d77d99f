"""`reproduce` end to end, on its quick budget."""

import csv

import pytest
from PIL import Image

import baselines
from uav_bench.cli import main
from uav_bench.paper.claims import CLAIMS
from uav_env import Plan, score


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_it_writes_every_figure_with_its_data_and_then_needs_no_solver(tmp_path, monkeypatch):
    command = ["reproduce", "--quick", "--layouts", "0", "--workers", "1", "--out", str(tmp_path)]
    main(command)
    out = tmp_path / "quick"
    for number in range(3, 12):
        stem = out / f"figure{number:02}"
        assert stem.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
        with Image.open(stem.with_suffix(".png")) as image:
            assert image.width >= 1050
        assert len(rows(stem.with_suffix(".csv"))) > 2
    plan = Plan.load(out / "plans/stand-in-orthogonal-m2-t90.json")
    (point,) = (
        row
        for row in rows(out / "figure11.csv")
        if (row["series"], row["period_s"]) == ("Orthogonal", "90.0")
    )
    assert float(point["min_rate_bit_per_s_per_hz"]) == score(plan).min_rate
    assert len(rows(out / "claims.csv")) == len(CLAIMS)
    table = (out / "claims.md").read_text()
    assert "do not cite" in table
    monkeypatch.setattr(baselines, "solve", lambda *_: pytest.fail("it solved again"))
    main(command)
    assert (out / "claims.md").read_text() == table


@pytest.mark.parametrize(
    ("arguments", "message"),
    [("--layouts -1", "layouts"), ("--workers 0", "workers"), ("--out file", "not a folder")],
)
def test_bad_input_is_refused_at_once(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    with pytest.raises(SystemExit, match="1"):
        main(["reproduce", *arguments.split()])
    assert message in capsys.readouterr().err
