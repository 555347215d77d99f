import numpy as np
import pytest

import baselines
from uav_bench.paper import solving
from uav_bench.paper.study import PRINTED_USERS_M, STAND_IN, Run, Study, users_of
from uav_env import Plan

RUNS = [Run(layout, "bcd", 1, 30, slot_s=10) for layout in range(3)]


@pytest.fixture
def solves(monkeypatch):
    """The scenarios that have been solved in this process."""
    seen, solve = [], baselines.solve
    monkeypatch.setattr(baselines, "solve", lambda *given: seen.append(given[0]) or solve(*given))
    return seen


def test_the_stand_in_has_the_printed_users_and_layouts_differ():
    assert users_of(STAND_IN)[:2].tolist() == PRINTED_USERS_M
    layouts = np.array([users_of(layout) for layout in range(1, 21)])
    assert layouts.shape == (20, 6, 2) and 900 < abs(layouts).max() <= 1000
    assert len(np.unique(layouts, axis=0)) == 20


def test_runs_have_free_starts_and_a_file_each():
    runs = list(Study(layouts=2).runs())
    assert len({run.name for run in runs}) == len(runs)
    assert all(run.scenario.start_m is None for run in runs)


def test_after_an_interruption_only_the_rest_is_solved(tmp_path, solves, monkeypatch):
    solve = baselines.solve

    def interrupted(*given):
        if len(solves) == 2:
            raise KeyboardInterrupt
        return solve(*given)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(baselines, "solve", interrupted)
        solving.solve_all(RUNS, tmp_path, workers=1)
    assert list(solving.solve_all(RUNS, tmp_path, workers=1)) == RUNS
    assert solves == [run.scenario for run in RUNS]


def test_a_damaged_foreign_or_outdated_plan_is_solved_again(tmp_path, solves):
    solving.solve_all(RUNS, tmp_path, workers=1)
    damaged, foreign, outdated = (tmp_path / f"{run.name}.json" for run in RUNS)
    foreign.write_bytes(damaged.read_bytes())
    damaged.write_text("{")
    Plan.load(outdated).replace(notes={"code": "older"}).save(outdated)
    solving.solve_all(RUNS, tmp_path, workers=1)
    assert len(solves) == 6


@pytest.mark.slow
def test_workers_give_the_same_plans(tmp_path):
    serial, parallel = (solving.solve_all(RUNS, tmp_path / str(n), workers=n) for n in (1, 2))
    assert all(np.array_equal(serial[run].positions_m, parallel[run].positions_m) for run in RUNS)
