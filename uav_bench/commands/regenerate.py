"""How the suites' files are made. For maintainers: `python -m uav_bench.suites.regenerate -h`."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import tyro

from baselines.bound import best_possible
from uav_bench.cases.sources import CaseSet
from uav_bench.competitors import AgentGroup, parse_agents
from uav_bench.results import Result
from uav_bench.runner.experiment import Experiment, environment
from uav_bench.runner.jobs import digest_of
from uav_bench.suites import FOLDER, FORMAT, SUITES, load_suite, read_stored, shipped_rows
from uav_bench.suites.designs import DESIGNS, draw_cases
from uav_env import InputError
from uav_env.base.errors import unknown
from uav_env.base.files import write_text

COLUMNS = (
    *("agent", "scenario", "seed", "env_id", "min_rate", "feasible"),
    *("jain_index", "access_delay_s", "energy_j", "bits_per_joule"),
    *("score", "objective", "blind_to", "planned_on"),
)


def scenarios(suite: str, /) -> None:
    """Write a new suite's scenarios, with every key, so that no change of default alters them."""
    if suite not in DESIGNS:
        raise unknown("suite", suite, DESIGNS)
    if (path := FOLDER / f"{suite}.json").exists():
        raise InputError(f"{suite} is frozen: give other scenarios another name")
    cases = draw_cases(suite)
    dicts = [case.scenario.to_dict() for case in cases]
    for keys, problem in zip(dicts, DESIGNS[suite].problems, strict=True):
        if (
            "buildings" in problem
        ):  # a generated city's kind, side and seed, in place of its footprints
            keys["buildings"] = problem["buildings"]
    common = {k: item for k, item in dicts[0].items() if all((k, item) in d.items() for d in dicts)}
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
    """Fly agents (by default those that ship) on suites or on `all`, and replace their rows."""
    named, unshipped = parse_agents(agents) if agents else [], []
    for suite in SUITES if suites == ("all",) else suites:
        at = CaseSet(cases=load_suite(suite).cases, is_suite=True)
        for group in named or parse_agents(DESIGNS[suite].agents):
            results = Experiment([at], [group]).run(out, workers=workers, retry=True)
            if failed := [run.scenario for run in results if not (run.feasible and run.converged)]:
                where = ", ".join(failed)
                print(f"{group.label} failed, broke a limit or did not converge on {where}")
            if any(run.error or not run.converged for run in results):
                unshipped.append(f"{group.label} on {suite}")
            else:
                _replace_rows(FOLDER / f"{suite}.rates.json", group, results)
                print(f"{suite}: {len(results)} rows of {group.label}")
    if unshipped:
        raise InputError(f"nothing was written for {', '.join(unshipped)}")


def bounds(suites: tuple[str, ...], /, effort: float = 3.0) -> None:
    """Prove a bound for each scenario of suites or of `all`."""
    for suite in SUITES if suites == ("all",) else suites:
        cases = load_suite(suite).cases
        rows = [[case.name, best_possible(case.scenario, effort=effort)] for case in cases]
        head = {"effort": effort, "made_with": environment()["versions"]}
        _write(FOLDER / f"{suite}.bounds.json", rows, **head)
        print(f"{suite}: {len(rows)} bounds")


def weights_of(group: AgentGroup) -> list[str]:
    """What ties a policy's rows to the file that flew them."""
    files = (spec.source for spec in group.members.values() if spec.source)
    return [f"weights {digest_of(path.read_bytes())[:16]}" for path in files]


def _replace_rows(path: Path, group: AgentGroup, results: Sequence[Result]) -> None:
    stored = read_stored(path)
    kept = [row for row in shipped_rows(stored) if row["agent"] != group.label]
    rows = [[row[name] for name in COLUMNS] for row in [*kept, *map(vars, results)]]
    tools = ", ".join([environment()["versions"], *weights_of(group)])
    made_with = stored["made_with"] | {group.label: tools}
    _write(path, sorted(rows), columns=COLUMNS, made_with=made_with)


def _write(path: Path, rows: Sequence[Any], **head: Any) -> None:
    """JSON with a row a line, so that a change shows in a diff."""
    head = {"format": FORMAT} | head
    keys = "".join(f' "{key}": {json.dumps(item)},\n' for key, item in head.items())
    lines = ",\n".join(json.dumps(row, separators=(",", ":")) for row in rows)
    write_text(path, f'{{\n{keys} "rows": [\n{lines}\n]}}\n')


def main() -> None:
    try:
        tyro.extras.subcommand_cli_from_dict(
            {"scenarios": scenarios, "rates": rates, "bounds": bounds}
        )
    except InputError as error:
        sys.exit(f"error: {error}")
