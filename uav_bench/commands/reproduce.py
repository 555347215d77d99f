"""`uav-bench reproduce`."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table

from uav_bench.paper.charts import charts
from uav_bench.paper.study import STAND_IN, Plans, Study
from uav_env import InputError
from uav_env.base.errors import check_count
from uav_env.base.files import check_writable, write_each


@dataclass(frozen=True, kw_only=True)
class Command:
    """Redraw Figures 3 to 11 on a stand-in for the paper's layout, and try the paper's claims.

    After an interruption, the same command carries on.
    """

    out: Path = Path("runs/paper")
    """The folder for the figures, their data, the table of claims and every plan."""
    layouts: int = 20
    """Seeded layouts on which the claims are tried, besides the stand-in."""
    quick: bool = False
    """A rough run, into OUT/quick: 10 s slots, fewer periods and at most one seeded layout."""
    workers: int | None = None
    """Processes that solve. Without it, one a core."""

    def run(self) -> None:
        from uav_bench.paper.claims import CLAIMS
        from uav_bench.paper.outputs import summary, write_claims, write_figure
        from uav_bench.paper.solving import solve_all
        from uav_bench.processes import usable_cores

        if not 0 <= self.layouts <= 1000:
            raise InputError(f"layouts must be from 0 to 1000, not {self.layouts}")
        workers = usable_cores() if self.workers is None else self.workers
        check_count("workers", workers)
        out = self.out / "quick" if self.quick else self.out
        for folder in (out, out / "plans"):
            check_writable(folder, folder=True)
        study = Study(min(self.layouts, 1) if self.quick else self.layouts, self.quick)
        try:
            solved = solve_all(list(study.runs()), out / "plans", workers)
        except KeyboardInterrupt:
            raise KeyboardInterrupt("interrupted; the same command carries on") from None

        def plans_of(layout: int) -> Plans:
            return lambda *which: solved[study.run(layout, *which)]

        figures = charts(plans_of(STAND_IN), study.periods_s(STAND_IN))
        layouts = [plans_of(layout) for layout in range(study.layouts + 1)]
        findings = {claim: [claim.test(plans) for plans in layouts] for claim in CLAIMS}
        note = study.note
        if stuck := [run.name for run, plan in solved.items() if not plan.notes["converged"]]:
            note += f" Not converged, and so given at their best so far: {', '.join(stuck)}."
        writers = [partial(write_figure, number, chart, out) for number, chart in figures.items()]
        write_each(*writers, partial(write_claims, findings, out, note))
        _print_table([summary(claim, each) for claim, each in findings.items()])
        print(f"{note}\nThe figures, their data and claims.md are in {out}.")


def _print_table(rows: list[dict[str, str]]) -> None:
    table = Table(*rows[0], box=box.HORIZONTALS, show_lines=True)
    for row in rows:
        table.add_row(*row.values())
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = 140
    console.print(table)
