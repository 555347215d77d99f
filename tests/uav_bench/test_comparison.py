from collections import defaultdict

import pytest

from uav_bench.comparison import rank
from uav_bench.results import Result

KNEW = defaultdict(str)


def run(agent, scenario, rate, seed=0, **fields):
    fields = {"member": agent, "feasible": True} | fields
    return Result(agent=agent, scenario=scenario, seed=seed, min_rate=rate, **fields)


def test_a_ranking_by_hand():
    results = [
        *(
            run("bcd", name, rate, shipped=True)
            for name, rate in zip("abcd", [1, 2, 3, 2], strict=True)
        ),
        run("mine", "a", 3, seconds=1, energy_j=10),
        run("mine", "b", 1, seconds=9, energy_j=20),
        run("mine", "c", 0, seconds=2, energy_j=60, feasible=False),
        run("mine", "d", 0, feasible=False, error="crashed"),
    ]
    bcd, mine = rank(results, KNEW, "bcd")
    assert (bcd.agent, bcd.marks, bcd.seconds, bcd.win_rate) == ("bcd", ("shipped",), None, None)
    assert bcd.to_best.value == pytest.approx(8 / 10)
    assert (mine.mean.value, mine.iqm.value, mine.to_reference.value) == (1, 0.5, 0.5)
    assert (mine.win_rate, mine.infeasible_share, mine.failed) == (0.25, 0.25, 1)
    assert (mine.seconds, mine.energy_j) == (2, 30)
    assert mine.shares_of_best == {"a": 1, "b": 0.5, "c": 0, "d": 0}


def test_an_agent_that_lacks_scenarios_comes_last_and_is_paired_on_the_rest():
    results = [run("bcd", "small", 4), run("mine", "large", 1), run("mine", "small", 2)]
    mine, bcd = rank(results, KNEW, "bcd")
    assert mine.complete
    assert bcd.marks == ("partial",)
    assert (mine.mean.value, mine.to_reference.value) == (1.5, 0.5)


@pytest.mark.parametrize(("certain", "ratio"), [("ab", 1.0), ("", 0.5)])
def test_runs_are_paired_only_in_the_same_world(certain, ratio):
    shipped = [run("bcd", name, 2) for name in "ab"]
    results = [run("mine", name, 1 + 2 * seed, seed) for name in "ab" for seed in (0, 1)]
    (mine,) = rank(results, KNEW, "bcd", shipped, set(certain))
    assert mine.to_reference.value == ratio


def test_with_one_scenario_the_interval_is_over_seeds():
    (mine,) = rank([run("mine", "a", 1, 0), run("mine", "a", 3, 1)], KNEW)
    assert mine.mean == (2, 1, 3)


def test_checkpoints_that_stand_as_one():
    results = [
        run("ppo", name, rate, member=member, trained_here=rate == 3)
        for member, rate in [("first+lp", 1), ("second+lp", 3)]
        for name in "abc"
    ]
    ppo, hover = rank([*results, *(run("hover", name, 1) for name in "abc")], KNEW, "ppo")
    assert (ppo.mean, ppo.marks) == ((2, 1, 3), ("hindsight", "trained here"))
    assert hover.to_reference == pytest.approx((0.5, 1 / 3, 1))
    assert hover.win_rate == 0.25
