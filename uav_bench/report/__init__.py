"""Where a comparison is drawn: `report.html`, one file that works offline, and a sweep's plot."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import jinja2

from uav_bench.ranking import files, tables
from uav_bench.ranking.standings import Ranking
from uav_bench.report import charts
from uav_bench.report.comparison import Comparison
from uav_bench.report.replays import pack_replays
from uav_bench.results import place_name
from uav_env.base.files import check_writable, write_each, write_text

MAX_FAULTS = 200
PLOTS = ("sweep.pdf", "sweep.png")


def check_folder(folder: Path, title: str, scenarios: Sequence[str], is_sweep: bool) -> None:
    """Raise before the first flight, if `write_folder` would after the last."""
    for name in (*files.NAMES, "report.html", *(PLOTS if is_sweep else ())):
        check_writable(folder / name)
    files.check_earlier(folder, title, scenarios)


def write_folder(ranking: Ranking) -> Comparison:
    """Write the tables, the page and a sweep's plot."""
    comparison, folder = Comparison(ranking), ranking.folder
    plots: list[Callable[[], object]] = []
    if ranking.sweep:
        figure = comparison.plot()
        plots = [partial(figure.write, folder / name) for name in PLOTS]
    elif files.was_sweep(folder):
        plots = [partial((folder / name).unlink, missing_ok=True) for name in PLOTS]
    write_each(
        partial(files.write_tables, ranking),
        *plots,
        partial(write_report, folder / "report.html", comparison),
    )
    return comparison


def write_report(path: Path, comparison: Comparison) -> None:
    """Write the page atomically. Plans are read from `comparison.folder`."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, "page"),
        autoescape=jinja2.select_autoescape(["html"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    ranking = comparison._ranking
    replays, faults = pack_replays(ranking), defaultdict(list)
    for run in ranking.results:
        if not run.feasible:
            faults[run.agent, run.error or "infeasible"].append(run.place)
    page = environment.get_template("sweep.html" if ranking.sweep else "ranking.html").render(
        comparison=ranking,
        table=tables.full_table(ranking),
        measure=ranking.measure,
        meanings=tables.marks_of(ranking),
        replays=replays,
        replayed={world["scenario"] for world in replays["worlds"]},
        faults=list(faults.items())[:MAX_FAULTS],
        agents=list(dict.fromkeys(each.agent for each in ranking.standings)),
        place_name=place_name,
        **_sweep_context(comparison) if ranking.sweep else _ranking_context(ranking),
    )
    # A file name that is not valid Unicode must not cost the whole report.
    write_text(path, page.encode(errors="backslashreplace").decode())


def _ranking_context(ranking: Ranking) -> dict[str, Any]:
    drawn = [each for each in ranking.standings if not each.failed]  # a crash has no true score
    noun = "rate" if ranking.measure.unit == "bit/s/Hz" else "score"
    return {
        "noun": noun,
        "ranking": charts.ranking_axis(drawn),
        "traffic_columns": list(tables.TRAFFIC),
        "mission_notes": tables.mission_notes(ranking),
        "styles": charts.styles(ranking.standings),
        "against_time": charts.against_time(drawn),
        "against_energy": charts.against_energy(drawn),
        "profiles": None if ranking.is_signed else charts.profiles(drawn, noun),
    }


def _sweep_context(comparison: Comparison) -> dict[str, Any]:
    return {
        "picture": comparison._picture("svg", "image/svg+xml"),
        "sweep_tables": tables.parts_of(comparison._ranking),
        "notes": tables.notes_of(comparison._ranking),
    }
