from collections import defaultdict

import numpy as np
import pytest

from uav_bench.ranking import stats
from uav_bench.ranking.standings import rank
from uav_bench.results import Result

KNEW = defaultdict(str)


def run(agent, scenario, rate, seed=0, **fields):
    fields = {"member": agent, "feasible": True, "score": rate} | fields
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
    (mine,) = rank([run("mine", "a", rate, seed) for seed, rate in enumerate([1, 2, 3])], KNEW)
    assert mine.mean == stats.mean(np.array([[1, 2, 3]])) and mine.mean.high > 3


def test_checkpoints_that_stand_as_one():
    results = [
        run("ppo", name, rate, member=f"{rate}+lp", trained_here=rate == 3)
        for rate in (1, 2, 3)
        for name in "abc"
    ]
    ppo, hover = rank([*results, *(run("hover", name, 1) for name in "abc")], KNEW, "ppo")
    assert ppo.marks == ("hindsight", "trained here")
    assert ppo.mean == stats.mean(np.array([[1], [2], [3]])) and ppo.mean.high > 3
    assert hover.to_reference.low < 1 / 3 < hover.to_reference.value == 0.5
    assert hover.win_rate == pytest.approx(0.5 / 3)


@pytest.mark.parametrize("reference", ["mix", "other"])
def test_a_shipped_member_weighs_as_much_as_one_flown_on_several_seeds(reference):
    results = [
        run("mix", "a", 4, member="joint", shipped=True),
        *(run("mix", "a", 1, seed, member="hover") for seed in range(3)),
        *(run("other", "a", 2, seed) for seed in range(3)),
    ]
    mix, other = rank(results, KNEW, reference, certain={"a"})
    assert (mix.mean.value, mix.rates, mix.runs) == (2.5, {"a": 2.5}, 4)
    assert mix.to_reference.value / other.to_reference.value == pytest.approx(1.25)


def test_a_reference_that_failed_flatters_nobody():
    results = [run("bcd", "a", 2), run("bcd", "b", 0, feasible=False, error="out of time")]
    mine, bcd = rank([*results, run("mine", "a", 1), run("mine", "b", 3)], KNEW, "bcd")
    assert (mine.to_reference.value, mine.win_rate) == (0.5, 0)
    assert (bcd.marks, bcd.failures) == (("failed",), {"b": 1})


def test_the_ranking_goes_by_score():
    results = [run("fair", "a", 2, score=5), run("greedy", "a", 0, score=10)]
    greedy, _ = rank(results, KNEW, "fair")
    assert (greedy.agent, greedy.mean.value, greedy.to_reference.value) == ("greedy", 10, 2)


def test_negative_scores_make_no_ratios_and_a_failure_loses_a_tie():
    def runs(agent, scores, **fields):
        named = zip("abc", scores, strict=True)
        return [run(agent, n, 1, score=score, objective="own:f", **fields) for n, score in named]

    results = [*runs("broken", [-4, -5, -6], feasible=False), *runs("poor", [-4, -5, -6])]
    good, poor, broken = rank([*results, *runs("good", [-1, -2, 1])], KNEW, "poor")
    assert (good.agent, good.win_rate, poor.mean.value, broken.mean.value) == ("good", 1, -5, -5)
    assert broken.agent == "broken"
    assert poor.mean.low < -5 and poor.iqm.low < -5
    assert (good.to_reference, good.to_best, good.shares_of_best) == (None, None, {})


def test_the_interval_of_a_share_ends_at_one():
    shares = zip("abc", [1, 1, 0.9], strict=True)
    [mine] = rank([run("mine", n, 1, score=share, objective="data") for n, share in shares], KNEW)
    assert mine.mean.low < 0.9 and mine.mean.high == 1
