import hashlib

import numpy as np
import pytest

from uav_bench.suites import FOLDER, SUITES, load_suite
from uav_bench.suites.regenerate import draw_cases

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
