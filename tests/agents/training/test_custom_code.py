"""Training on custom code: what is the best checkpoint, and when a run carries on."""

import csv
import shutil
from pathlib import Path

import pytest

import agents
from agents.migration import migrated_run
from agents.training.resume import check_settings
from agents.training.specialist import SpecialistLearner
from agents.weights import checkpoint_path
from uav_bench.cli import main
from uav_env import InputError

LINE = "train --period-s 3 --steps 8 --n-envs 4 --validate-every 4 --validation-episodes 2 "
LINE += "--width 8 --depth 1 --out run"
PAID = "def stated(step): return 0 * step.energy_j + float(open('pay').read())"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def returns(run):
    with Path(run, "curve.csv").open() as file:
        return [float(row["return"]) for row in csv.DictReader(file)]


def test_custom_code_is_run_again_unless_resumed_and_the_earlier_run_is_kept():
    Path("mine.py").write_text(PAID)
    line = [*LINE.split(), "--reward", "mine.py:stated"]
    Path("pay").write_text("1")
    main(line)
    Path("pay").write_text("2")
    main([*line, "--resume"])
    assert returns("run") == [3, 3, 3]  # 3 slots
    main(line)
    assert (returns("run"), returns("run/earlier-1")) == ([6, 6, 6], [3, 3, 3])
    main([*line, "--resume", "--out", "run/earlier-1"])
    with pytest.raises(SystemExit, match="1"):
        main([*line, "--seed", "1"])
    assert not Path("run/earlier-2").exists()


@pytest.mark.parametrize("flags", ["--reward mine.py:stated", "--energy-penalty-per-j 1e-3"])
def test_the_best_checkpoint_has_the_best_return(flags, monkeypatch):
    Path("mine.py").write_text(PAID)
    Path("pay").write_text("1")
    points = iter([(9, 1), (1, 5), (2, 4)])

    def validate(learner, real=SpecialistLearner.validate):
        point = real(learner)
        assert "return" in point
        return point | dict(zip(("min_rate", "return"), next(points), strict=True))

    monkeypatch.setattr(SpecialistLearner, "validate", validate)
    main(f"{LINE} {flags}".split())
    assert agents.load("run").checkpoint.origin["curve"][-1]["return"] == 5


def test_a_run_whose_first_weights_have_changed_is_another_run():
    training = agents.Training(steps=0, validation_episodes=2, init="start.safetensors")
    shutil.copy(checkpoint_path("ppo"), "start.safetensors")
    agents.train(training, "run", period_s=3)
    shutil.copy(checkpoint_path("ppo-urban"), "start.safetensors")
    with pytest.raises(InputError, match="init_digest"):
        agents.train(training, "run", period_s=3)
    Path("start.safetensors").unlink()
    agents.train(training, "run", period_s=3)


def test_a_stored_run_does_not_hang_on_the_checksums_of_our_own_files():
    settings = {"algorithm": "generalist", "policy": "pairs", "clone_flights": 0}
    settings |= {"mix": "everything@8f2bc415", "problem": {"scenario": "Scenario@08030894"}}
    stored = migrated_run({"format": 1, "settings": settings})["settings"]
    check_settings(stored, {"mix": "everything", "problem": {"scenario": "Scenario"}}, Path())
    with pytest.raises(InputError, match="other settings"):
        check_settings(stored, {"mix": "growing", "problem": {"scenario": "Scenario"}}, Path())
