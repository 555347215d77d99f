"""`uav-bench compare`."""

import dataclasses
import json
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

import tyro

from uav_bench.commands.flags import ScenarioFlags
from uav_bench.entrants import parse_entrants
from uav_bench.entrants.roster import known_names
from uav_bench.ranking import files, formats
from uav_bench.ranking.standings import Ranking, rank
from uav_bench.results import Result, printable
from uav_bench.runner.contest import BCD_MAX_UAVS, Contest, case_names, environment
from uav_bench.suites import SUITES, Case, load_suite
from uav_env import InputError, pinned
from uav_env.errors import as_typed, unknown
from uav_env.files import check_writable, write_each, write_text
from uav_env.readers import check_format, read_document
from uav_env.readers.sizes import check_limit
from uav_env.readers.text import naming
from uav_env.settings import check_count

FORMAT = 1  # of run.json, and of the columns of results.csv and summary.csv beside it
MAX_RUNS = 1_000_000
OUTPUTS = ("results.csv", "summary.csv", "summary.md", "summary.tex", "report.html", "run.json")
USUAL = ("joint", "bcd", "circle", "hover", "random")
AGENTS_HELP = (
    f"Any of {', '.join(known_names())}; a checkpoint; or file.py:object or module:object. "
    "After a planner, +online schedules on the links seen; after any name, +lp reschedules in "
    'hindsight. LABEL=A,B or "LABEL=runs/*" makes several stand as one.'
)


@dataclass(frozen=True)
class Command:
    """Fly agents on the same scenarios, from the same starts, and write tables and a report.

    Each result is stored as it ends. Run again with the same --out, it flies only what is missing
    or has changed.
    """

    scenarios: Annotated[
        tyro.conf.Positional[tuple[Path, ...]],
        tyro.conf.arg(metavar="SCENARIO...", help_behavior_hint=""),
    ] = ()
    """Scenario files, or tables of users."""
    suite: Annotated[str | None, tyro.conf.arg(metavar=f"{{{','.join(SUITES)}}}")] = None
    """A frozen suite, in place of SCENARIO."""
    agents: Annotated[tuple[str, ...], tyro.conf.arg(metavar="NAME...", help=AGENTS_HELP)] = USUAL
    out: Path = Path("results")
    """The folder for the tables, the report and every plan."""
    seeds: int = 1
    """Episodes of each agent on each scenario."""
    reference: Annotated[str | None, tyro.conf.arg(metavar="NAME")] = None
    """The agent that ratios and wins are against; bcd, if it is there."""
    limit: Annotated[int | None, tyro.conf.arg(metavar="INT")] = None
    """Take only this many scenarios, from the first."""
    recompute: tyro.conf.FlagCreatePairsOff[bool] = False
    """Fly the planners whose rates ship with the suite."""
    retry: tyro.conf.FlagCreatePairsOff[bool] = False
    """Fly again the stored runs that failed."""
    time_limit_s: float = 3600.0
    """An episode that takes longer fails."""
    workers: Annotated[int | None, tyro.conf.arg(metavar="INT")] = None
    """Episodes flown at once, on one thread each; by default, one a core."""
    cluster: Annotated[str | None, tyro.conf.arg(metavar="ADDRESS")] = None
    """A Dask scheduler to send the runs to."""
    flags: ScenarioFlags = field(default_factory=ScenarioFlags)

    def run(self) -> None:
        self._check_numbers()
        title, cases, shipped = self._suite(self.suite) if self.suite else self._files()
        if channel := self.flags.own_channel_name:
            title += f"; flown on channel {printable(channel)}, which no planner plans on"
        if self.seeds > 1:
            title += f"; {self.seeds} seeds"
        contest = Contest(
            cases=cases,
            entrants=parse_entrants(self.agents),
            seeds=self.seeds,
            channel=channel,
            shipped=() if self.recompute else shipped,
            is_suite=bool(self.suite),
            time_limit_s=self.time_limit_s,
        )
        knew = {entrant.label: entrant.knew for entrant in contest.entrants}
        rivals = dict.fromkeys([*knew, *(run.agent for run in shipped)])
        if self.reference is not None and self.reference not in rivals:
            raise unknown("reference", self.reference, rivals)
        reference = self.reference or ("bcd" if "bcd" in rivals else None)
        members = sum(len(entrant.members) for entrant in contest.entrants)
        check_limit("runs", members * len(cases) * self.seeds, MAX_RUNS)
        for name in OUTPUTS:
            check_writable(self.out / name)
        about = {"format": FORMAT, "title": title, "scenarios": [case.name for case in cases]}
        _check_earlier(self.out / "run.json", about)

        results = contest.run(
            self.out, workers=self.workers, cluster=self.cluster, retry=self.retry
        )
        if not results:
            raise InputError(f"in a suite, bcd flies only with up to {BCD_MAX_UAVS} UAVs")
        comparison = Ranking(
            title=title,
            folder=self.out,
            scenarios=tuple(dict.fromkeys(run.scenario for run in results)),
            results=tuple(results),
            standings=rank(results, knew, reference, shipped, contest.certain),
            reference=reference,
            provenance={"command": self._as_typed(), **environment()},
        )
        formats.print_tables(comparison)
        from uav_bench.report import write_report  # late, so that --help loads no pygame

        run_json = json.dumps(about | comparison.provenance) + "\n"
        write_each(
            lambda: files.write_tables(comparison),
            lambda: write_text(self.out / "run.json", run_json),
            lambda: write_report(self.out / "report.html", comparison),
        )
        print(f"\nWrote {self.out / 'report.html'}, with the tables and plans beside it.")
        if (flown := [run for run in results if not run.shipped]) and all(r.error for r in flown):
            raise InputError("every run that was flown failed")

    def _check_numbers(self) -> None:
        for name in ("seeds", "limit", "workers"):
            if (count := getattr(self, name)) is not None:
                check_count(f"--{name}", count)
        if not self.time_limit_s > 0:
            raise InputError(f"--time-limit-s must be above 0, not {self.time_limit_s:g}")
        if bool(self.suite) == bool(self.scenarios):
            raise InputError(f"give either scenario files or a --suite ({', '.join(SUITES)})")

    def _files(self) -> tuple[str, list[Case], list[Result]]:
        paths = list({path.absolute(): path for path in self.scenarios}.values())[: self.limit]
        named = zip(case_names(paths), paths, strict=True)
        cases = [Case(name, pinned(self.flags.load(path))) for name, path in named]
        if len(cases) > 1:
            return f"{len(cases)} scenarios", cases, []
        scenario = cases[0].scenario
        uavs, users = _counted(scenario.n_uavs, "UAV"), _counted(scenario.n_users, "user")
        return f"{cases[0].name}: {uavs}, {users}, {scenario.period_s:g} s", cases, []

    def _suite(self, name: str) -> tuple[str, list[Case], list[Result]]:
        suite = load_suite(name)
        frozen = list(suite.cases[: self.limit])
        cases = [
            dataclasses.replace(case, scenario=pinned(self.flags.load(case.scenario)))
            for case in frozen
        ]
        count = _counted(len(cases), "scenario")
        if cases != frozen or self.flags.own_channel_name:
            return f"Suite {name} v{suite.version}, altered by flags: {count}", cases, []
        if len(cases) < len(suite.cases):
            count = f"the first {len(cases)} of {len(suite.cases)} scenarios"
        names = {case.name for case in cases}
        shipped = [run for run in suite.shipped if run.scenario in names]
        return f"Suite {name} v{suite.version} ({suite.description}): {count}", cases, shipped

    def _as_typed(self) -> str:
        """A command line that does the same."""
        words = ["uav-bench", "compare", *map(str, self.scenarios)]
        defaults = vars(Command()) | vars(ScenarioFlags())
        for name, given in (vars(self) | vars(self.flags)).items():
            if name not in ("scenarios", "flags") and given != defaults[name]:
                items = given if isinstance(given, tuple) else [] if given is True else [given]
                words += [f"--{name.replace('_', '-')}", *map(str, items)]
        return as_typed(words)


def _check_earlier(path: Path, about: dict[str, Any]) -> None:
    """Results of a later release are not written over. A missing or damaged file is."""
    try:
        earlier = read_document(path)
    except InputError:
        return
    with naming(path):
        check_format(earlier, "results", FORMAT)
    if any(earlier.get(key) != about[key] for key in ("title", "scenarios")):
        print(
            f"{path.parent} holds another comparison ({printable(str(earlier.get('title')))}). Its "
            "runs are kept, but its tables and report will be replaced: --out keeps them apart",
            file=sys.stderr,
        )


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
