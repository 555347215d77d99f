"""`uav-bench solve`."""

import time
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

import tyro
from rich.console import Console

import baselines
from baselines.bound import best_possible
from baselines.bound import check as check_bound
from baselines.registry import EFFORT, METHODS
from uav_bench.commands.flags import ScenarioFlags, optional
from uav_bench.commands.summary import plan_summary
from uav_bench.competitors.roster import unplanned_keys, usual_planner
from uav_env import InputError
from uav_env.base.files import check_suffix, check_writable

METHOD_CHOICES = "{" + ",".join(METHODS) + "}"


class _Usual(str):
    """A default, told from the same word typed."""


@dataclass(frozen=True, kw_only=True)
class Command:
    """Plan the trajectories, powers and schedule for one scenario, and print the plan's score."""

    #: A scenario file, or a table of user positions. If it sets no start positions, the planner
    #: chooses them.
    scenario: tyro.conf.Positional[Path]
    #: The planner. bcd is Algorithm 1 of Wu, Zeng and Zhang (2018). joint is faster, scores higher
    #: and supports every scenario. Without this flag, joint is used if bcd does not support the
    #: scenario.
    method: Annotated[str, tyro.conf.arg(metavar=METHOD_CHOICES)] = _Usual("bcd")
    #: Save the plan to this JSON file.
    out: Annotated[Path | None, optional("PATH")] = None
    #: Also make a timetable, which splits each slot into this many sub-slots. In a sub-slot, each
    #: UAV serves at most one user. The paper uses 100.
    subslots: Annotated[int | None, optional("INT")] = None
    #: The seed of the random search in tour and joint.
    seed: int = 0
    #: How long joint searches, from 1 (fastest) to 4 (most thorough).
    effort: int = EFFORT
    #: The number of threads that joint uses. It does not change the plan.
    threads: int = 1
    #: Compute the upper bound, which no plan can exceed, and print the plan's gap to it. Where
    #: lower is better, it is a lower bound. This takes up to about 10 s.
    bound: tyro.conf.FlagCreatePairsOff[bool] = False
    flags: ScenarioFlags = field(default_factory=ScenarioFlags)

    def run(self) -> None:
        from baselines.timetable import add_timetable, check_subslots

        scenario, objective = self.flags.load(self.scenario), self.flags.custom_objective()
        channel = self.flags.custom_channel()
        is_named = not isinstance(self.method, _Usual)
        method = self.method if is_named else usual_planner(scenario, objective, channel)
        if self.subslots is not None:
            check_subslots(scenario, self.subslots)
        if self.bound:
            check_bound(scenario, channel is not None, objective is not None)
        if self.out is not None:
            self._check_out(self.out)
        options: dict[str, Any] = {"seed": self.seed, "objective": objective, "channel": channel}
        if (self.effort, self.threads) != (EFFORT, 1):  # any method but joint refuses these
            options |= {"effort": self.effort, "threads": self.threads}
        began = time.perf_counter()
        with Console(stderr=True).status("Planning"), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Algorithm 1 did not converge")  # raised below
            plan = baselines.solve(scenario, method, **options)
        seconds = time.perf_counter() - began
        if name := self.flags.custom_code.get("channel"):
            plan.notes["own_channel"] = name.rpartition(":")[2]
        if keys := unplanned_keys(method, scenario):
            plan.notes["blind_to"] = keys
        if self.subslots is not None:
            plan = add_timetable(plan, self.subslots)
        if self.out is not None:
            plan.save(self.out)
        bound = None
        if self.bound:
            with Console(stderr=True).status("Computing the bound"):
                bound = best_possible(scenario)
        figures = plan_summary(plan, bound, channel)
        where = "Add --out PLAN.json to save it" if self.out is None else f"Saved to {self.out}"
        print(f"{method} made this plan in {seconds:.1f} s. {where}.\n\n{figures}")
        if plan.notes.get("converged") is False:
            raise baselines.SolverError(f"{plan.notes['warning']}. This is the best plan found.")

    def _check_out(self, out: Path) -> None:
        check_writable(out)
        if out.exists() and any(map(out.samefile, self.flags.files(self.scenario))):
            raise InputError(f"--out {out} would overwrite the input")
        check_suffix(out, ".json")
