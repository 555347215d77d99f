"""The missions' part of the benchmark: its tables, never its times."""

from uav_bench.speed import city, missions
from uav_bench.speed.planners import Size
from uav_env.model.network.ground_loss import GroundLoss
from uav_env.model.registry import PARTS


def test_every_key_is_measured():
    base = Size().scenario().replace(start_m=missions.START_M)
    maps = [keys for keys in city.worlds(city.QUICK_SIDE_M).values() if "channel" not in keys]
    measured = [*missions.MISSIONS.values(), *missions.TRAFFIC.values(), *maps]
    used = {key for keys in measured for key in base.replace(**keys).model.mission_keys}
    for part in PARTS:
        # A key without an example only tunes its part, or like `GroundLoss` the other parts.
        if part.is_mission and part.keys and part is not GroundLoss:
            with_examples = {key for key, (_, declared) in part.keys.items() if declared.examples}
            assert used & part.keys.keys() and with_examples <= used, part


def test_a_plan_for_the_papers_problem_is_blind_only_to_a_mission():
    steps, plans = missions.measure(quick=True)
    assert [row[0] for row in steps.rows] == ["sum-rate"]
    paper, summed = (row[plans.columns.index("blind / joint")] for row in plans.rows)
    assert summed < 0.99 < paper < 1.01


def test_a_city_is_timed_at_two_sizes_and_planning_on_a_channel_pays():
    steps, growth, plans, towers = city.measure(quick=True)
    [(_, few_s, many_s, ratio)] = towers.rows
    assert ratio == many_s / few_s
    assert (steps.rows[0][1], growth.rows[0][1]) == (16, 144)
    assert city._count(city.worlds()["dense-urban"]) == 1600
    assert [row[0] for row in plans.rows] == ["dense-urban", "custom channel"]
    assert 0 < plans.rows[1][plans.columns.index("blind / joint")] < 0.99
