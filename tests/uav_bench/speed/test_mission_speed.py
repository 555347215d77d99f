"""The missions' part of the benchmark: its tables, never its times."""

from uav_bench.speed import missions
from uav_bench.speed.planners import Size
from uav_env.missions import KEYS


def test_every_key_is_measured():
    base = Size().scenario().replace(start_m=missions.START_M)
    used = {key for keys in missions.MISSIONS.values() for key in base.replace(**keys).mission_keys}
    assert used == set(KEYS) - {"max_climb_mps"}


def test_a_plan_for_the_papers_problem_is_blind_only_to_a_mission():
    steps, plans = missions.measure(quick=True)
    assert [row[0] for row in steps.rows] == ["sum-rate"]
    paper, summed = (row[plans.columns.index("blind over joint")] for row in plans.rows)
    assert summed < 0.99 < paper < 1.01
