"""How the suites' files are made. For maintainers: `python -m uav_bench.suites.regenerate -h`."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tyro

from uav_bench.contest import Contest, environment
from uav_bench.entrants import parse_entrants
from uav_bench.suites import FOLDER, FORMAT, SUITES, Case, load_suite, read_stored
from uav_env import InputError, Scenario, pinned
from uav_env.files import write_text
from uav_env.layouts import draw_users

TEST_STREAM = 2  # training draws its layouts from stream 0, and validation from stream 1
AREA_M = 2000.0
SEEDS_PER_CASE = 1000  # cases share no seed, so that their walks and blockage are independent
COLUMNS = (
    *("agent", "scenario", "seed", "env_id", "min_rate", "feasible"),
    *("jain_index", "access_delay_s", "energy_j", "bits_per_joule"),
)
FLEETS = [(3, 9), (3, 15), (4, 16), (5, 20), (5, 30), (6, 24), (6, 36), (7, 42), (8, 32), (8, 50)]
PLANNERS = ("bcd", "circle", "tour", "joint", "replan")
WITH_SCHEMES = (*PLANNERS, "bcd-full-power", "circle-power", "static", "orthogonal")
WITH_ONLINE = (*PLANNERS, "bcd+online", "joint+online")


class Design(NamedTuple):
    description: str
    problems: list[dict[str, Any]]  # scenario keys, with `n_users` and `layout` for the users
    planners: tuple[str, ...] = PLANNERS  # whose rates ship


DESIGNS = {
    "paper": Design("2 UAVs, 6 users, 90 s", [{}] * 100, WITH_SCHEMES),
    "single": Design(
        "1 UAV, 6 users, 30 to 210 s",
        [{"n_uavs": 1, "period_s": period_s} for period_s in (30, 60, 90, 120, 210)] * 4,
        WITH_SCHEMES,
    ),
    "hotspots": Design(
        "2 UAVs, 12 users in 3 clusters, 90 s", [{"n_users": 12, "layout": "hotspots"}] * 50
    ),
    "fleet": Design(
        "3 to 8 UAVs, 9 to 50 users, 90 s",
        [{"n_uavs": n_uavs, "n_users": n_users} for n_uavs, n_users in FLEETS] * 2,
    ),
    "urban": Design(
        "2 UAVs, 6 users, 90 s, urban blockage", [{"channel": "urban"}] * 40, WITH_ONLINE
    ),
    "mobile": Design("2 UAVs, 6 users at 10 m/s, 90 s", [{"user_speed_mps": 10}] * 40, WITH_ONLINE),
}


def draw_cases(suite: str) -> list[Case]:
    """A suite's scenarios from their seeds, with users to the nearest decimetre."""
    cases = []
    for index, problem in enumerate(DESIGNS[suite].problems):
        keys, rng = dict(problem), np.random.default_rng([TEST_STREAM, SUITES.index(suite), index])
        users_m = draw_users(keys.pop("layout", "uniform"), rng, 1, keys.pop("n_users", 6), AREA_M)
        scenario = pinned(Scenario(users_m=users_m[0].round(1), **keys))
        cases.append(Case(f"{suite}-{index:03}", scenario, index * SEEDS_PER_CASE))
    return cases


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
            contest = Contest(cases=cases, entrants=parse_entrants([agent]), is_suite=True)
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


if __name__ == "__main__":
    tyro.extras.subcommand_cli_from_dict({"scenarios": scenarios, "rates": rates})
