"""Agents on cases: which runs there are, which of them ship, and who made the rest."""

import collections
import dataclasses
import platform
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from uav_bench.entrants import Entrant
from uav_bench.results import Result, printable
from uav_bench.runner import run_jobs, usable_cores
from uav_bench.runner.jobs import Job, agent_code, plugin_code, versions
from uav_bench.suites import Case

BCD_MAX_UAVS = 4  # in a suite; beyond, a run takes many minutes


@dataclass(frozen=True, kw_only=True)
class Contest:
    cases: Sequence[Case]
    entrants: Sequence[Entrant]
    seeds: int = 1
    channel: str | None = None  # a user's own
    shipped: Sequence[Result] = ()  # to take in place of flights
    is_suite: bool = False
    time_limit_s: float = 3600.0

    @property
    def certain(self) -> set[str]:
        """The cases in which every seed gives the same world."""
        return {case.name for case in self.cases if case.scenario.is_certain and not self.channel}

    def run(self, folder: Path, **options: Any) -> list[Result]:
        """Every row, by agent, scenario and seed. `options` go to `run_jobs`."""
        contents: dict[str, bytes] = {}
        rows = list(self._rows(contents))
        jobs = [row for row in rows if isinstance(row, Job)]
        flown = iter(run_jobs(jobs, contents, folder, **options))
        return [next(flown) if isinstance(row, Job) else row for row in rows]

    def _rows(self, contents: dict[str, bytes]) -> Iterator[Job | Result]:
        channel = plugin_code(self.channel, contents) if self.channel else None
        shipped, certain = {(run.agent, run.scenario): run for run in self.shipped}, self.certain
        for entrant in self.entrants:
            codes = {name: agent_code(each, contents) for name, each in entrant.members.items()}
            for case in self._cases_of(entrant):
                for member, code in codes.items():
                    seeds = range(case.seed, case.seed + self.seeds)
                    if run := shipped.get((code.name, case.name)):
                        yield dataclasses.replace(run, agent=entrant.label)
                        seeds = seeds[:0] if case.name in certain else seeds[1:]
                    names = (case.name, entrant.label, member)
                    for seed in seeds:
                        yield Job(*names, case.scenario, seed, code, channel, self.time_limit_s)

    def _cases_of(self, entrant: Entrant) -> list[Case]:
        recipes = entrant.members.values()
        is_slow = any(r.kind == "built-in" and r.base.startswith("bcd") for r in recipes)
        if self.is_suite and is_slow:
            return [case for case in self.cases if case.scenario.n_uavs <= BCD_MAX_UAVS]
        return list(self.cases)


def case_names(paths: Sequence[Path]) -> list[str]:
    """Each file's stem, or its path as given where stems repeat."""
    stems = collections.Counter(path.stem for path in paths)
    names = [path.stem if stems[path.stem] == 1 else path.as_posix() for path in paths]
    if len(set(names)) < len(names):  # a.json, a.csv and a.json.toml
        names = [path.as_posix() for path in paths]
    return [printable(name) for name in names]


def environment() -> dict[str, str]:
    """The software and the machine that this process runs on."""
    return {
        "versions": ", ".join(f"{name} {version}" for name, version in versions().items()),
        "machine": f"{platform.system()} {platform.machine()}, {usable_cores()} cores",
    }
