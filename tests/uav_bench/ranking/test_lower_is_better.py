"""Rankings of delays, against figures worked out by hand."""

import json
import re
from collections import defaultdict

import pytest

from uav_bench import Comparison
from uav_bench.ranking import files, formats, tables
from uav_bench.ranking.standings import Ranking, rank
from uav_bench.report import charts, write_report
from uav_bench.results import Result
from uav_env import InputError

KNEW = defaultdict(str)
QUEUES = {"undelivered_share": 0.25, "worst_delay_s": 7.0, "access_delay_s": 9, "jain_index": 1}


def runs(agent, scores, names="abc", **fields):
    usual = {"feasible": True, "objective": "delay", "lower_is_better": True, "seconds": 1.0}
    return [
        Result(agent=agent, member=agent, scenario=name, seed=0, score=score, **usual | fields)
        for name, score in zip(names, scores, strict=True)
    ]


def ranked(folder, results, reference, bounds=None):
    standings = rank(results, KNEW, reference, bounds=bounds)
    about = {"title": "t", "scenarios": tuple("abc"), "provenance": {}, "reference": reference}
    return Ranking(folder=folder, results=tuple(results), standings=standings, **about)


def test_a_ranking_by_hand():
    results = [*runs("slow", [4, 8, 3]), *runs("quick", [1, 2, 6])]
    quick, slow = rank(results, KNEW, "slow", bounds={"a": 1, "b": 1, "c": 1})
    assert (quick.agent, quick.mean.value, slow.mean.value) == ("quick", 3, 5)
    assert quick.to_reference.low < quick.to_reference.value == 5 / 3 < quick.to_reference.high
    assert quick.win_rate == 2 / 3
    assert (quick.to_best.value, slow.to_best.value) == (2 / 3, 2 / 5)
    assert slow.shares_of_best == {"a": 1 / 4, "b": 1 / 4, "c": 1}
    assert (quick.gap.value, slow.gap.value) == pytest.approx((2 / 3, 4 / 5))
    assert 0 <= slow.gap.low < slow.gap.value < slow.gap.high <= 1


def test_a_clear_lead_has_an_interval_above_one():
    quick, _ = rank([*runs("slow", [4, 8, 12]), *runs("quick", [2, 4.1, 5.9])], KNEW, "slow")
    assert 1.5 < quick.to_reference.low < 2 < quick.to_reference.high < 2.5


@pytest.mark.parametrize(
    ("worst", "direction"), [(90, {}), (0, {"objective": "min-rate", "lower_is_better": False})]
)
def test_an_infeasible_or_crashed_run_loses_a_tie(worst, direction):
    results = [
        *runs("crashed", [worst] * 3, feasible=False, error="broke", **direction),
        *runs("broken", [worst] * 3, feasible=False, **direction),
        *runs("idle", [worst * (1 + 1e-15)] * 3, **direction),
        *runs("partial", [worst], "a", **direction),
    ]
    idle, partial, *faulty = rank(results, KNEW, "idle")
    assert (idle.agent, partial.agent, partial.win_rate) == ("idle", "partial", 0.5)
    for each in faulty:
        assert each.win_rate == 0 and set(each.shares_of_best.values()) == {0}
    assert rank(results, KNEW, "broken")[0].win_rate == 1


@pytest.mark.parametrize(("reference", "ratios"), [("zero", [1, 1, 0]), ("slow", [None, None, 1])])
def test_a_score_of_zero(reference, ratios, tmp_path):
    results = [*runs("zero", [0, 0, 0]), *runs("too", [0, 0, 0]), *runs("slow", [0, 1, 2])]
    ranking = ranked(tmp_path, results, reference, dict.fromkeys("abc", 0.0))
    zero, _, slow = ranking.standings
    assert [each.to_reference and each.to_reference.value for each in ranking.standings] == ratios
    assert (zero.to_best.value, zero.gap.value, slow.to_best.value, slow.gap.value) == (1, 0, 0, 1)
    assert slow.shares_of_best == {"a": 1, "b": 0, "c": 0}
    files.write_tables(ranking)
    write_report(tmp_path / "report.html", Comparison(ranking))
    for path in tmp_path.iterdir():
        text = path.read_text().partition("<script")[0]
        assert not re.search(r"\b(nan|inf|infinity)\b", text, re.IGNORECASE), path.name


def test_every_table_says_which_way_is_better_and_shows_the_queues(tmp_path):
    results = [*runs("slow", [4, 8, 3], **QUEUES), *runs("quick", [1, 2, 6], **QUEUES)]
    ranking = ranked(tmp_path, results, "slow", dict.fromkeys("abc", 1.0))
    columns = ("agent", "mean delay (s), lower is better", "undelivered", "worst delay (s)")
    assert tables.parts_of(ranking)[0].columns == columns
    assert tables.parts_of(ranking)[0].rows[0][2:] == ("25.0%", "7.00")
    write_report(tmp_path / "report.html", Comparison(ranking))
    page = (tmp_path / "report.html").read_text()
    assert "Down and to the left is better" in page and "Up and to the left" not in page
    for text in (formats.text(ranking), formats.markdown(ranking), formats.latex(ranking), page):
        text = " ".join(text.split())
        assert "Lower is better" in text and "Above 1 is better" in text
        assert "gap: 1 - bound / score" in text
        assert not re.search("access delay|Jain|upper bound|Higher is better", text)
    assert charts.profiles(ranking.standings).x.title == "best known score / the agent's score"


def test_the_direction_of_a_custom_objective_is_stored(tmp_path):
    fields = QUEUES | {"objective": "own:f"}
    results = [*runs("slow", [4, 8, 3], **fields), *runs("quick", [1, 2, 6], **fields)]
    files.write_tables(ranking := ranked(tmp_path, results, "slow"))
    assert files.load_ranking(tmp_path) == ranking
    assert json.loads((tmp_path / "run.json").read_text())["format"] == 3
    assert "score (f), lower is better" in formats.markdown(files.load_ranking(tmp_path))


def test_runs_of_both_directions_are_not_ranked_together():
    with pytest.raises(InputError, match="whether it is minimised"):
        rank([*runs("a", [1, 2, 3]), *runs("b", [1, 2, 3], lower_is_better=False)], KNEW)
