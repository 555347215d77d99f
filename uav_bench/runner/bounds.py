"""The cases' bounds: those that ship, those in the output folder, and the rest anew."""

import contextlib
import json
from collections.abc import Sequence
from pathlib import Path

from baselines.bound import best_possible, check
from uav_bench.cases.sources import CaseSet
from uav_bench.results import Point, place_name
from uav_bench.runner import progress_of
from uav_bench.runner.jobs import fingerprint
from uav_bench.suites import Suite
from uav_env import Scenario
from uav_env.base.errors import naming
from uav_env.base.files import write_text

FORMAT = 1


def check_cases(case_sets: Sequence[CaseSet]) -> None:
    """Raise before the first flight, if some case has no bound."""
    for at in case_sets:
        for case in at.cases:
            with naming(place_name(case.name, at.point)):
                check(case.scenario, at.channel is not None, at.objective is not None)


def bounds_of(
    case_sets: Sequence[CaseSet], folder: Path, suite: Suite | None
) -> dict[Point, dict[str, float]]:
    """By point and scenario. A case that is as the `suite` has it takes the bound that ships."""
    frozen = {case.name: case.scenario for case in suite.cases} if suite and suite.bounds else {}
    found: dict[Point, dict[str, float]] = {at.point: {} for at in case_sets}
    total = sum(len(at.cases) for at in case_sets)
    with progress_of(total, "computing bounds", "bounds:") as advance:
        for at in case_sets:
            for case in at.cases:
                if suite and frozen.get(case.name) == case.scenario:
                    found[at.point][case.name] = suite.bounds[case.name]
                else:
                    found[at.point][case.name] = _stored_bound(case.scenario, folder)
                advance()
    return found


def _stored_bound(scenario: Scenario, folder: Path) -> float:
    key = fingerprint(FORMAT, scenario.to_dict())
    path = folder / "bounds" / f"{key[:32]}.json"
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        return float(json.loads(path.read_bytes())["bound"])
    bound = best_possible(scenario)
    write_text(path, json.dumps({"format": FORMAT, "bound": bound}) + "\n")
    return bound
