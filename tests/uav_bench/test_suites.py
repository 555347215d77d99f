import hashlib

import numpy as np
import pytest

from uav_bench.entrants.roster import fly_named
from uav_bench.suites import FOLDER, SUITES, load_suite
from uav_bench.suites.designs import DESIGNS, draw_cases
from uav_env import score

# Published figures rest on these files, so other scenarios need another suite.
FROZEN = {
    "paper": (100, "cf22f33ee7468b7f"),
    "single": (20, "322bbddedc9deef0"),
    "hotspots": (50, "6d568dedc75b1230"),
    "fleet": (20, "23e608e9f7fe8ab9"),
    "urban": (40, "b6ec823692967b39"),
    "mobile": (40, "5813ee2d416d514b"),
}


@pytest.mark.parametrize("name", SUITES)
def test_a_suite_is_frozen_with_its_starts(name):
    cases, text = load_suite(name).cases, (FOLDER / f"{name}.json").read_text()
    assert (len(cases), hashlib.sha256(text.encode()).hexdigest()[:16]) == FROZEN[name]
    assert all(case.scenario.start_m for case in cases)
    assert len({case.seed for case in cases}) == len(cases)


@pytest.mark.parametrize("name", SUITES)
def test_a_suite_is_what_its_seeds_draw(name):
    for stored, drawn in zip(load_suite(name).cases, draw_cases(name), strict=True):
        np.testing.assert_allclose(stored.scenario.start_m, drawn.scenario.start_m, atol=1e-6)
        assert stored.scenario == drawn.scenario.replace(start_m=stored.scenario.start_m)


@pytest.mark.parametrize("name", SUITES)
def test_shipped_rows_cover_the_suite_and_carry_no_times(name):
    suite = load_suite(name)
    agents = {run.agent for run in suite.shipped}
    assert agents == set(DESIGNS[name].planners)
    for agent in agents:
        cases = [c for c in suite.cases if not agent.startswith("bcd") or c.scenario.n_uavs <= 4]
        runs = [run for run in suite.shipped if run.agent == agent]
        assert [(run.scenario, run.seed) for run in runs] == [(c.name, c.seed) for c in cases]
        assert all(run.shipped and run.seconds is None and not run.plan for run in runs)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["paper", "single", "urban", "mobile"])
def test_the_planners_still_reach_their_shipped_rates(name):
    suite = load_suite(name)
    case = suite.cases[0]
    for run in suite.shipped:
        if run.scenario == case.name and (name, run.agent) != ("paper", "static"):
            flown = score(fly_named(run.agent, case.scenario, case.seed))
            # Another processor or solver release rounds differently, and so ends a little apart.
            assert flown.min_rate == pytest.approx(run.min_rate, rel=0.03), run.agent


@pytest.mark.slow
def test_static_still_reaches_its_shipped_mean():
    """With two UAVs, rounding decides which local optimum it ends in, so only its mean repeats."""
    suite = load_suite("paper")
    cases = suite.cases[:30]
    shipped = {run.scenario: run.min_rate for run in suite.shipped if run.agent == "static"}
    flown = [score(fly_named("static", case.scenario, case.seed)).min_rate for case in cases]
    assert sum(flown) == pytest.approx(sum(shipped[case.name] for case in cases), rel=0.05)
