"""`uav-bench score`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import tyro

from uav_bench.commands.evaluation import Evaluation
from uav_bench.commands.flags import optional, scored_by
from uav_bench.commands.key_flags import SYNTAX
from uav_bench.commands.summary import plan_summary
from uav_env import InputError, Plan, score

OBJECTIVES = SYNTAX["objective"].help


@dataclass(frozen=True)
class Command:
    """Check plan files against every constraint, and print their scores.

    The exit status is 1 if a plan is infeasible or cannot be read.
    """

    #: Plan files. One file gets a full summary. Several files get one line each.
    plans: Annotated[tyro.conf.Positional[tuple[Path, ...]], optional("PLAN...")]
    objective: Annotated[
        str | None,
        optional("NAME"),
        tyro.conf.arg(help=f"Score by this objective instead of the plan's. {OBJECTIVES}"),
    ] = None

    def run(self) -> None:
        if not self.plans:
            raise InputError("give at least one plan file")
        if len(self.plans) == 1:
            if self.plans[0].suffix.lower() in (".csv", ".tsv", ".xlsx"):
                raise InputError(
                    f"{self.plans[0]} is a table, not a plan. Make a plan with `uav-bench solve`"
                )
            print(plan_summary(plan := scored_by(Plan.load(self.plans[0]), self.objective)))
            if violations := score(plan).violations:
                raise InputError(f"{self.plans[0]} is infeasible: {', '.join(violations)}")
        elif bad := sum(not _print_line(path, self.objective) for path in self.plans):
            raise InputError(f"{bad} of {len(self.plans)} plans are infeasible or unreadable")


def _print_line(path: Path, objective: str | None) -> bool:
    """Print one plan's line, and say whether it is sound. A bad file does not stop the others."""
    try:
        plan = Plan.load(path)
    except InputError as error:
        print(f"unreadable: {error}")
        return False
    evaluation = Evaluation.of(scored_by(plan, objective))
    result = evaluation.stated
    label, value = evaluation.headline()
    remarks = evaluation.remarks() if label == "max-min rate" else [label, *evaluation.remarks()]
    if evaluation.plan.scenario.model.flow.has_queues:
        undelivered, worst_s = map(evaluation.mean, ("undelivered_share", "worst_delay_s"))
        remarks.append(f"{undelivered:.1%} undelivered, worst delay {worst_s:.2f} s")
    state = "feasible" if result.feasible else f"infeasible ({', '.join(result.violations)})"
    print(f"{value}{''.join(f' ({remark})' for remark in remarks)}  {state}  {path}")
    return result.feasible
