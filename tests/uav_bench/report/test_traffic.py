"""Traffic in the replay, in headless Chromium."""

import dataclasses
import re

import pytest

from uav_bench import Comparison
from uav_bench.report import write_report
from uav_env import Plan, score
from uav_env.viewer.labels import format_amount

SPY = """() => {
  const pen = CanvasRenderingContext2D.prototype, {fillText} = pen;
  pen.fillText = function (...all) { words.push(all[0]); fillText.apply(this, all); };
}"""


@pytest.fixture
def replay(browser, tmp_path, compared):
    """A stored run -> its replay's page, and a function from a slot to the words that it draws."""
    context, trouble = browser.new_context(offline=True), []

    def open_page(run):
        write_report(tmp_path / "report.html", Comparison(compared(tmp_path, [run])))
        page = context.new_page()
        page.on("pageerror", lambda error: trouble.append(error))
        page.goto((tmp_path / "report.html").as_uri())
        page.wait_for_selector("#replay[data-showing='0']")
        page.evaluate(SPY)

        def words_at(slot):
            page.evaluate("words = []")
            page.fill("#time", str(slot))
            return page.evaluate("words")

        return page, words_at

    yield open_page
    context.close()
    assert not trouble


def test_the_replay_shows_queues_loads_and_the_delay_so_far(replay, tmp_path, flown):
    keys = {"link": "uplink", "uav_cpu_hz": 8e9, "arrival_bps": 3e6, "packet_bits": 1e6}
    run = flown(tmp_path, "edge", "hover", objective="delay", **keys)
    plan, (page, words_at) = Plan.load(tmp_path / run.plan), replay(run)
    outcome, words = score(plan).outcome, words_at(7)
    for user, queue in enumerate(plan.delivery().waiting[7] * plan.scenario.slot_bits / 1e6):
        assert f"{user}: {format_amount(queue)} Mbit" in words
    loads = [float(each[4:-1]) for each in map(str, words) if re.fullmatch(r"CPU \d+%", each)]
    assert loads == pytest.approx(100 * outcome.computed_bits[7] / 8e6, abs=0.55)
    delay_s = outcome.backlog_bits[:8].sum() / outcome.arrivals_bits[:8].sum()
    assert float(page.inner_text(".panel output")) == pytest.approx(delay_s, abs=6e-4)
    assert "lower is better" in page.inner_text(".panel .score")
    legend = page.inner_text("#legend")
    assert "queue" in legend and "highest mean delay" in legend and "finished" not in legend


@pytest.mark.slow
def test_the_replay_marks_the_finish(replay, tmp_path, flown):
    run = flown(tmp_path, "load", "hover", objective="completion-time", data_bits=2e6)
    page, words_at = replay(run)
    slots = round(run.score)
    assert 1 < slots < 11
    assert f"finished at {slots} s" not in words_at(slots - 2)
    assert "so far" in page.inner_text(".panel .score")
    for slot in (slots - 1, 10):
        assert f"finished at {slots} s" in words_at(slot)
        assert float(page.inner_text(".panel output")) == slots
        assert "so far" not in page.inner_text(".panel .score")


@pytest.mark.slow
def test_a_custom_objective_has_no_score_until_the_end(replay, tmp_path, flown):
    run = flown(tmp_path, "ages", "hover", packet_bits=1e6)
    custom = {"objective": "own:peak_s", "lower_is_better": True, "score": 7.0}
    page, words_at = replay(dataclasses.replace(run, **custom))
    for slot, shown in ((3, "-"), (11, "7.000")):
        words_at(slot)
        assert page.inner_text(".panel output") == shown
        assert page.inner_text(".panel .direction") == "lower is better"
