"""`uav-bench reproduce`."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

from rich import box
from rich.console import Console
from rich.table import Table

from uav_bench.commands.flags import optional
from uav_bench.paper.charts import charts
from uav_bench.paper.study import STAND_IN, Plans, Study
from uav_env import InputError
from uav_env.base.errors import check_count
from uav_env.base.files import check_writable, write_each

LAYOUTS = 20


@dataclass(frozen=True, kw_only=True)
class Command:
    """Redraw Figures 3 to 11 of Wu, Zeng and Zhang (2018), and check that paper's claims.

    The paper does not list its users' positions, so the figures use a substitute layout.
    If the command is interrupted, run it again to continue.

    With --paper zeng2017, it instead plans the two fixed-wing flights of Zeng and Zhang (2017), and
    draws them with our and the paper's bits per joule.
    """

    #: The paper to reproduce.
    paper: Literal["wu2018", "zeng2017"] = "wu2018"
    #: The folder for the figures, their data, the table of claims and the plans.
    out: Path = Path("runs/paper")
    #: The number of additional random layouts on which the claims are checked.
    layouts: int = LAYOUTS
    #: Make a fast, rough run with 10 s slots, fewer periods and at most one random layout. It is
    #: written to OUT/quick.
    quick: bool = False
    #: The number of parallel processes. The default is the number of CPU cores.
    workers: Annotated[int | None, optional("INT")] = None

    def run(self) -> None:
        if self.paper == "zeng2017":
            self._fixed_wing()
        else:
            self._several_uavs()

    def _fixed_wing(self) -> None:
        from uav_bench.paper import fixed_wing

        given = {
            "layouts": self.layouts != LAYOUTS,
            "quick": self.quick,
            "workers": self.workers is not None,
        }
        for name, is_given in given.items():
            if is_given:
                raise InputError(f"--{name} is for --paper wu2018: zeng2017 has no such option")
        check_writable(self.out, folder=True)
        with Console(stderr=True).status("Planning"):
            panels = fixed_wing.panels()
        fixed_wing.write(panels, self.out)
        _print_table(
            [{name: str(cell) for name, cell in row.items()} for row in fixed_wing.rows(panels)]
        )
        print(f"The figure fixed_wing.png, its table and its plans are in {self.out}.")

    def _several_uavs(self) -> None:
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
            raise KeyboardInterrupt("interrupted. Run the same command to continue") from None

        def plans_of(layout: int) -> Plans:
            return lambda *which: solved[study.run(layout, *which)]

        figures = charts(plans_of(STAND_IN), study.periods_s(STAND_IN))
        layouts = [plans_of(layout) for layout in range(study.layouts + 1)]
        findings = {claim: [claim.test(plans) for plans in layouts] for claim in CLAIMS}
        note = study.note
        if stuck := [run.name for run, plan in solved.items() if not plan.notes["converged"]]:
            note += (
                f" These runs did not converge, so their best plans are used: {', '.join(stuck)}."
            )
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
