"""Agents on cases: which runs there are, which of them ship, and who made the rest."""

import dataclasses
import functools
import itertools
import numbers
import platform
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from uav_bench.cases.idle import true_remarks
from uav_bench.cases.sources import CaseSet
from uav_bench.competitors import AgentGroup
from uav_bench.processes import usable_cores
from uav_bench.results import Result, place_name
from uav_bench.runner import run_jobs
from uav_bench.runner.jobs import Code, Job, agent_code, custom_code, versions
from uav_bench.suites import Case
from uav_env import InputError
from uav_env.base.errors import check_count, naming

BCD_MAX_UAVS = 4  # in a suite; beyond, a run takes many minutes


@dataclass(frozen=True)
class Experiment:
    """Every group of agents on every set of cases, for `seeds` episodes each."""

    case_sets: Sequence[CaseSet]
    groups: Sequence[AgentGroup]
    seeds: int = 1
    time_limit_s: float = 3600.0

    def left_out(self, optional: Collection[str] = ()) -> list[str]:
        """A note on each planner that refuses a mission. Raises, unless it is `optional`."""
        refusals: dict[str, dict[str, None]] = {}
        for at, group in itertools.product(self.case_sets, self.groups):
            objective = at.loaded_objective
            for case, spec in itertools.product(at.cases, group.members.values()):
                if group.label not in optional:
                    with naming(place_name(case.name, at.point)):
                        spec.check(case.scenario, objective)
                for key in spec.refused(case.scenario, objective):
                    refusals.setdefault(group.label, {})[key] = None
        return [
            f"{agent} is left out of the scenarios whose {' or '.join(keys)} it does not support."
            for agent, keys in refusals.items()
        ]

    def remarks(self) -> list[str]:
        """Notes on the scenarios, such as on keys that have no effect."""
        notes = set()
        for at in self.case_sets:
            for case in at.cases:
                notes.update(true_remarks(case.scenario, at.loaded_objective))
        return sorted(f"{note}." for note in notes)

    def run(self, folder: Path, **options: Any) -> list[Result]:
        """Every row, by point, agent, scenario and seed. `options` go to `run_jobs`."""
        contents: dict[str, bytes] = {}
        rows = list(self._rows(contents))
        if not rows:
            self.left_out()  # raises if a refusal is why
            raise InputError(f"in a suite, bcd flies only with up to {BCD_MAX_UAVS} UAVs")
        jobs = [row for row in rows if isinstance(row, Job)]
        flown = iter(run_jobs(jobs, contents, folder, **options))
        return [next(flown) if isinstance(row, Job) else row for row in rows]

    def _rows(self, contents: dict[str, bytes]) -> Iterator[Job | Result]:
        members = [
            {name: agent_code(spec, contents) for name, spec in group.members.items()}
            for group in self.groups
        ]
        for each in self.case_sets:
            make_job = functools.partial(
                Job,
                channel=custom_code(each.channel, contents),
                objective=custom_code(each.objective, contents),
                point=each.point,
                time_limit_s=self.time_limit_s,
            )
            for group, codes in zip(self.groups, members, strict=True):
                yield from self._rows_of(group, codes, each, make_job)

    def _rows_of(
        self, group: AgentGroup, codes: dict[str, Code], at: CaseSet, make_job: Callable[..., Job]
    ) -> Iterator[Job | Result]:
        shipped, certain = {(run.agent, run.scenario): run for run in at.shipped}, at.certain
        for case in _cases_of(group, at):
            scenario = case.scenario
            for member, code in codes.items():
                spec, seeds = group.members[member], range(case.seed, case.seed + self.seeds)
                if spec.kind != "custom" and (run := shipped.get((member, case.name))):
                    sizes: dict[str, Any] = {"n_uavs": scenario.n_uavs, "n_users": scenario.n_users}
                    yield dataclasses.replace(run, agent=group.label, **sizes)
                    # A policy may sample, so its seed can matter even where the world's does not.
                    seeds = seeds[:0] if spec.planner and case.name in certain else seeds[1:]
                names = case.name, group.label, member
                offers_channel = at.offers_channel and spec.may_take_channel
                for seed in seeds:
                    yield make_job(*names, scenario, seed, code, offers_channel=offers_channel)


def check_options(seeds: int, workers: int | None, time_limit_s: Any) -> None:
    """Raise unless these options of `compare` are in range."""
    check_count("`seeds`", seeds)
    if workers is not None:
        check_count("`workers`", workers)
    if not (isinstance(time_limit_s, numbers.Real) and float(time_limit_s) > 0):
        raise InputError(f"`time_limit_s` must be above 0, not {time_limit_s}")


def environment() -> dict[str, str]:
    """The software and the machine that this process runs on."""
    return {
        "versions": ", ".join(f"{name} {version}" for name, version in versions().items()),
        "machine": f"{platform.system()} {platform.machine()}, {usable_cores()} cores",
    }


def _cases_of(group: AgentGroup, at: CaseSet) -> list[Case]:
    """Those that none of its members refuses, or would take too long over."""
    specs = group.members.values()
    objective = at.loaded_objective
    cases = [c for c in at.cases if not any(s.refused(c.scenario, objective) for s in specs)]
    is_slow = any(spec.planner.startswith("bcd") for spec in specs)
    if at.is_suite and is_slow:
        return [case for case in cases if case.scenario.n_uavs <= BCD_MAX_UAVS]
    return cases
