"""The ground network in the replay, in headless Chromium."""

import pytest

from uav_bench import Comparison
from uav_bench.report import write_report
from uav_env import Plan, score
from uav_env.viewer.colours import BACKHAUL, EYE, HAZARD, MAST
from uav_env.viewer.labels import format_amount

KEYS = {
    "stations": [{"at_m": [800, 100]}, {"at_m": [-20_000, 0], "power_w": 1e4, "serves": False}],
    "backhaul": "buffered",
    "jammers": [{"at_m": [500, 700], "power_w": 0.001}],
    "eavesdroppers_m": [[-9000, 9000]],
    "objective": "sum-rate",
}
SPY = """() => {
  const pen = CanvasRenderingContext2D.prototype, {stroke, fill, fillText} = pen;
  pen.stroke = function () { strokes.push(this.strokeStyle); stroke.call(this); };
  pen.fill = function () { fills.push(this.fillStyle); fill.call(this); };
  pen.fillText = function (...all) { words.push(all[0]); fillText.apply(this, all); };
}"""


def css(colour):
    return "#" + bytes(colour).hex()


def test_the_replay_shows_the_sites_their_links_and_the_buffers(browser, tmp_path, flown, compared):
    runs = [
        flown(tmp_path, "ground", "hover", **KEYS),
        flown(tmp_path, "plain", "hover", objective="sum-rate"),
    ]
    write_report(tmp_path / "report.html", Comparison(compared(tmp_path, runs)))
    plan, trouble = Plan.load(tmp_path / runs[0].plan), []
    page = browser.new_context(offline=True).new_page()
    page.on("pageerror", lambda error: trouble.append(error))
    page.goto((tmp_path / "report.html").as_uri())
    page.wait_for_selector("#replay[data-showing='0']")
    named = ("serving mast", "backhaul-only mast", "backhaul link", "jammer", "eavesdropper")
    assert all(name in page.inner_text("#legend") for name in named)

    page.evaluate(SPY)
    assert (plan.station_shares >= 0.02).any()
    for slot in (0, 7):
        page.evaluate("strokes = [], fills = [], words = []")
        page.fill("#time", str(slot))
        strokes, fills, words = page.evaluate("[strokes, fills, words]")
        assert strokes.count(css(MAST)) == (plan.station_shares[slot] >= 0.02).sum()
        assert strokes.count(css(BACKHAUL)) == plan.scenario.n_uavs
        assert {css(MAST), css(BACKHAUL), css(HAZARD), css(EYE)} <= set(fills)
        assert "mast, 20 km away" in words
        for held in plan.delivery().stored[slot]:
            assert f"holds {format_amount(held * plan.scenario.slot_bits / 1e6)} Mbit" in words
        so_far = score(plan).slot_rates[: slot + 1].sum() / 12
        assert float(page.inner_text(".panel output")) == pytest.approx(so_far, abs=6e-4)

    page.select_option("#world", index=1)
    page.wait_for_selector("#replay[data-showing='1']")
    assert not any(name in page.inner_text("#legend") for name in named)
    assert not trouble
    page.context.close()
