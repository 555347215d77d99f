"""`report.html`: a comparison's tables, charts and replays, in one file that works offline."""

from collections import defaultdict
from pathlib import Path

import jinja2

from uav_bench.ranking import tables
from uav_bench.ranking.standings import Ranking
from uav_bench.report import charts
from uav_bench.report.replays import pack_replays
from uav_env.files import write_text

__all__ = ["write_report"]

MAX_FAULTS = 200


def write_report(path: Path, comparison: Ranking) -> None:
    """Write the page atomically. Plans are read from `comparison.folder`."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, "page"),
        autoescape=jinja2.select_autoescape(["html"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    standings, replays = comparison.standings, pack_replays(comparison)
    drawn = [each for each in standings if not each.failed]  # a failure's 0 is no rate
    faults = defaultdict(list)
    for run in comparison.results:
        if not run.feasible:
            faults[run.agent, run.error or "infeasible"].append(run.scenario)
    page = environment.get_template("report.html").render(
        comparison=comparison,
        table=tables.full_table(comparison),
        meanings=tables.MARKS,
        ranking=charts.ranking_axis(drawn),
        styles=charts.styles(standings),
        against_time=charts.against_time(drawn),
        against_energy=charts.against_energy(drawn),
        profiles=charts.profiles(drawn),
        replays=replays,
        replayed={world["scenario"] for world in replays["worlds"]},
        faults=list(faults.items())[:MAX_FAULTS],
    )
    # A file name that is not valid Unicode must not cost the whole report.
    write_text(path, page.encode(errors="backslashreplace").decode())
