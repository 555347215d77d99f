"""Agents on cases: which runs there are, which of them ship, and who made the rest."""

import dataclasses
import itertools
import numbers
import platform
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from uav_bench.cases import Round
from uav_bench.entrants import Entrant
from uav_bench.entrants.roster import stand_in
from uav_bench.results import Result, place_name
from uav_bench.runner import run_jobs, usable_cores
from uav_bench.runner.jobs import Code, Job, agent_code, own_code, versions
from uav_bench.suites import Case
from uav_env import InputError
from uav_env.base.errors import check_count, naming
from uav_env.scenario import remarks

BCD_MAX_UAVS = 4  # in a suite; beyond, a run takes many minutes


@dataclass(frozen=True)
class Contest:
    rounds: Sequence[Round]
    entrants: Sequence[Entrant]
    seeds: int = 1
    time_limit_s: float = 3600.0

    def left_out(self, optional: Collection[str] = ()) -> list[str]:
        """A note on each planner that refuses a mission. Raises, unless it is `optional`."""
        refusals: dict[str, dict[str, None]] = {}
        for at, entrant in itertools.product(self.rounds, self.entrants):
            objective = None if at.objective is None else stand_in
            for case, recipe in itertools.product(at.cases, entrant.members.values()):
                if entrant.label not in optional:
                    with naming(place_name(case.name, at.point)):
                        recipe.check(case.scenario, objective)
                for key in recipe.refused(case.scenario, objective):
                    refusals.setdefault(entrant.label, {})[key] = None
        return [
            f"{agent} is left out where it cannot plan for the mission's {' or '.join(keys)}."
            for agent, keys in refusals.items()
        ]

    def idle_keys(self) -> list[str]:
        scenarios = (case.scenario for at in self.rounds for case in at.cases)
        return sorted({f"{note}." for each in scenarios for note in remarks.remarks_on(each)})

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
            {name: agent_code(recipe, contents) for name, recipe in entrant.members.items()}
            for entrant in self.entrants
        ]
        for each in self.rounds:
            own = own_code(each.channel, contents), own_code(each.objective, contents)
            for entrant, codes in zip(self.entrants, members, strict=True):
                yield from self._rows_of(entrant, codes, each, *own)

    def _rows_of(
        self,
        entrant: Entrant,
        codes: dict[str, Code],
        at: Round,
        channel: Code | None,
        objective: Code | None,
    ) -> Iterator[Job | Result]:
        shipped, certain = {(run.agent, run.scenario): run for run in at.shipped}, at.certain
        for case in _cases_of(entrant, at):
            scenario = case.scenario
            for member, code in codes.items():
                recipe, seeds = entrant.members[member], range(case.seed, case.seed + self.seeds)
                if recipe.kind != "own" and (run := shipped.get((member, case.name))):
                    sizes: dict[str, Any] = {"n_uavs": scenario.n_uavs, "n_users": scenario.n_users}
                    yield dataclasses.replace(run, agent=entrant.label, **sizes)
                    # A policy may sample, so its seed can matter even where the world's does not.
                    seeds = seeds[:0] if recipe.planner and case.name in certain else seeds[1:]
                names = case.name, entrant.label, member
                offers = at.offers_channel and recipe.may_take_channel
                how: dict[str, Any] = {"time_limit_s": self.time_limit_s, "offers_channel": offers}
                how |= {"channel": channel, "objective": objective, "point": at.point}
                for seed in seeds:
                    yield Job(*names, scenario, seed, code, **how)


def check_options(seeds: int, workers: int | None, time_limit_s: Any) -> None:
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


def _cases_of(entrant: Entrant, at: Round) -> list[Case]:
    recipes, objective = entrant.members.values(), None if at.objective is None else stand_in
    cases = [c for c in at.cases if not any(r.refused(c.scenario, objective) for r in recipes)]
    is_slow = any(r.kind == "built-in" and r.base.startswith("bcd") for r in recipes)
    if at.is_suite and is_slow:
        return [case for case in cases if case.scenario.n_uavs <= BCD_MAX_UAVS]
    return cases
