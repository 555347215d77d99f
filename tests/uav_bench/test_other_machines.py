"""What Windows does differently, and pipes that close. Where it is absent, it is imitated."""

import csv
import errno
import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

from uav_bench import cli, streams
from uav_env import Scenario
from uav_env.base import files
from uav_env.base.errors import as_typed

CHATTY = """
from baselines.heuristics import Hover
class Chatty(Hover):
    def reset(self, scenario, seed):
        print("\\u03b7 = 0.1 \\u2713", flush=True)
        super().reset(scenario, seed)
"""
COMPARE = "compare site.json --workers 1 --agents \u03b7=mine.py:Chatty"
OUTPUTS = {"results.csv", "summary.csv", "summary.md", "summary.tex", "report.html", "run.json"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Scenario(users_m=[[0, 0]], n_uavs=1, period_s=3, start_m=[[0, 0]]).save("site.json")
    Path("mine.py").write_text(CHATTY)


def run(line, **options):
    return subprocess.run([sys.executable, "-m", "uav_bench", *line.split()], **options)


def assert_compared():
    assert {path.name for path in Path("results").iterdir()} >= OUTPUTS
    [row] = csv.DictReader(Path("results/results.csv").read_text("utf-8").splitlines())
    assert (row["agent"], row["error"], row["min_rate"][:5]) == ("\u03b7", "", "9.967")


@pytest.mark.slow
def test_a_pipe_that_lacks_a_letter_gets_its_escape():
    done = run(COMPARE, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert rb"\u03b7" in done.stdout and rb"\u03b7 = 0.1 \u2713" in done.stderr
    assert_compared()


@pytest.mark.slow
@pytest.mark.parametrize("line", [COMPARE, "watch site.json --agents hover --out still.png"])
def test_a_closed_pipe_loses_nothing(line):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as pipe:
        assert run(line, stdout=pipe, stderr=pipe).returncode == 141
    if line == COMPARE:
        assert_compared()
    else:
        assert Path("still.png").stat().st_size


def test_windows_calls_a_closed_pipe_an_invalid_argument(monkeypatch):
    class Closed(io.TextIOWrapper):
        def write(self, text):
            raise OSError(errno.EINVAL, "Invalid argument")

    with Closed(Path("log").open("wb")) as log:
        monkeypatch.setattr(sys, "platform", "linux")
        with pytest.raises(OSError, match="Invalid"):
            streams.SafeStream(log).write("a")
        monkeypatch.setattr(sys, "platform", "win32")
        (stream := streams.SafeStream(log)).write("a")
    assert stream.reader_left


@pytest.fixture
def held(monkeypatch):
    """The names of files that cannot be replaced, as if a spreadsheet had them open."""
    names, replace = set(), os.replace

    def unless_held(source, target):
        if Path(target).name in names and Path(target).exists():
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", unless_held)
    monkeypatch.setattr(files, "WAITS_S", (0,))
    return names


def test_a_table_that_is_open_costs_no_other_and_is_kept_beside_itself(held, capsys, in_process):
    Path("results").mkdir()
    Path("results/results.csv").write_text("earlier")
    held.add("results.csv")
    with pytest.raises(SystemExit, match="1"):
        cli.main(COMPARE.split())
    assert "open. Its new content is in results.while-open.csv" in capsys.readouterr().err
    assert {path.name for path in Path("results").iterdir()} >= OUTPUTS
    kept = Path("results/results.while-open.csv").read_bytes()
    held.clear()
    cli.main([*COMPARE.split(), "--resume"])
    assert Path("results/results.csv").read_bytes() == kept
    assert not list(Path("results").glob("*while-open*"))


def test_a_file_that_is_soon_let_go_is_waited_for(held, monkeypatch):
    held.add("site.json")
    monkeypatch.setattr(files, "WAITS_S", (1, 2, 3))
    monkeypatch.setattr(files.time, "sleep", lambda wait_s: wait_s == 2 and held.clear())
    files.write_text("site.json", "new")
    assert Path("site.json").read_text() == "new"


def test_an_open_curve_does_not_end_a_training_run(held, capsys):
    pytest.importorskip("stable_baselines3")
    held.add("curve.csv")
    small = "--n-envs 8 --validate-every 8 --validation-episodes 1 --width 8 --depth 1"
    cli.main(f"train site.json --steps 1.6e1 --out run {small}".split())
    assert len(Path("run/curve.while-open.csv").read_text().splitlines()) == 1 + 3
    assert "curve.csv: another program may have it open" in capsys.readouterr().err


def test_a_command_is_quoted_for_the_shells_of_windows(monkeypatch):
    words = ["C:\\a\\b.csv", "C:\\my runs\\", "uav-env[rl]", "x=a,b", "R&D", 'say "hi"', ""]
    monkeypatch.setattr(sys, "platform", "win32")
    expected = r'C:\a\b.csv "C:\my runs\\" "uav-env[rl]" "x=a,b" "R&D" "say \"hi\"" ""'
    assert as_typed(words) == expected


def test_on_windows_the_command_expands_wildcards_itself(monkeypatch):
    Path("a.json").touch()
    monkeypatch.setattr(sys, "argv", ["uav-bench", "compare", "*.json", "--agents", "x=runs/*"])
    monkeypatch.setattr(sys, "platform", "win32")
    assert cli._typed() == ["compare", "a.json", "site.json", "--agents", "x=runs/*"]
