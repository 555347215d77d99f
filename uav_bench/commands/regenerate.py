"""How the suites' files are made. For maintainers: `python -m uav_bench.suites.regenerate -h`."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import tyro

from uav_bench.cases import Round
from uav_bench.entrants import parse_entrants
from uav_bench.runner.contest import Contest, environment
from uav_bench.suites import FOLDER, FORMAT, SUITES, load_suite, read_stored
from uav_bench.suites.designs import DESIGNS, draw_cases
from uav_env import InputError
from uav_env.files import write_text

COLUMNS = (
    *("agent", "scenario", "seed", "env_id", "min_rate", "feasible"),
    *("jain_index", "access_delay_s", "energy_j", "bits_per_joule"),
)


def scenarios(suite: str, /) -> None:
    """Write a new suite's scenarios, with every key, so that no change of default alters them."""
    if (path := FOLDER / f"{suite}.json").exists():
        raise InputError(f"{suite} is frozen: give other scenarios another name")
    cases = draw_cases(suite)
    dicts = [case.scenario.to_dict() for case in cases]
    common = {key: item for key, item in dicts[0].items() if all(d[key] == item for d in dicts)}
    rows = [
        {"name": case.name, "seed": case.seed, "scenario": {k: d[k] for k in d if k not in common}}
        for case, d in zip(cases, dicts, strict=True)
    ]
    _write(path, rows, version=1, description=DESIGNS[suite].description, common=common)
    _write(path.with_suffix(".rates.json"), [], columns=COLUMNS, made_with={})


def rates(
    suites: tuple[str, ...] = SUITES,
    /,
    agents: tuple[str, ...] = (),
    out: Path = Path("results/shipped"),
    workers: int | None = None,
) -> None:
    """Fly planners on suites, by default all that ship, and replace their shipped rows."""
    for suite in suites:
        path, cases = FOLDER / f"{suite}.rates.json", load_suite(suite).cases
        for agent in agents or DESIGNS[suite].planners:
            contest = Contest([Round(cases=cases, is_suite=True)], parse_entrants([agent]))
            results = contest.run(out, workers=workers, retry=True)
            if failed := [run.scenario for run in results if not (run.feasible and run.converged)]:
                print(f"{agent} failed, broke a limit or did not converge on {', '.join(failed)}")
            if any(run.error or not run.converged for run in results):
                continue
            stored = read_stored(path)
            rows = [row for row in stored["rows"] if row[0] != agent]
            rows += [[getattr(run, column) for column in COLUMNS] for run in results]
            made_with = stored["made_with"] | {agent: environment()["versions"]}
            _write(path, sorted(rows), columns=COLUMNS, made_with=made_with)
            print(f"{suite}: {len(results)} rows of {agent}")


def _write(path: Path, rows: Sequence[Any], **head: Any) -> None:
    """JSON with a row a line, so that a change shows in a diff."""
    keys = "".join(f' "{key}": {json.dumps(item)},\n' for key, item in head.items())
    lines = ",\n".join(json.dumps(row, separators=(",", ":")) for row in rows)
    write_text(path, f'{{\n "format": {FORMAT},\n{keys} "rows": [\n{lines}\n]}}\n')


def main() -> None:
    tyro.extras.subcommand_cli_from_dict({"scenarios": scenarios, "rates": rates})
