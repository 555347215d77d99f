"""`compare`, which runs a comparison for Python and for the command alike."""

from __future__ import annotations

import atexit
import dataclasses
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from uav_bench.report.comparison import Comparison
    from uav_bench.suites import Case
    from uav_env.base.files import PathLike
    from uav_env.model.channel.links import CustomChannel
    from uav_env.model.objectives.custom import CustomObjective
    from uav_env.scenario import ScenarioLike

USUAL = ("joint", "bcd", "circle", "hover", "random")
MAX_MAP_TEXT, MAX_LIST = 200, 100  # letters and items, in the call that the report shows


def compare(
    scenarios: ScenarioLike | Iterable[ScenarioLike | Case] = (),
    agents: Iterable[Any] | Mapping[str, Any] = USUAL,
    *,
    suite: str | None = None,
    layouts: int | None = None,
    sweep: Mapping[str, Iterable[Any]] | None = None,
    seeds: int = 1,
    out: PathLike | None = None,
    channel: str | CustomChannel | None = None,
    objective: str | CustomObjective | None = None,
    blind: bool = False,
    reference: str | None = None,
    bound: bool = False,
    limit: int | None = None,
    recompute: bool = False,
    retry: bool = False,
    resume: bool = False,
    time_limit_s: float = 3600.0,
    workers: int | None = None,
    cluster: str | None = None,
    print_tables: bool = False,
    command: str | None = None,
    **keys: Any,
) -> Comparison:
    """Fly agents on the same scenarios, from the same starts, and rank them.

    Args:
        scenarios: `Scenario`s, dicts of keys, or paths of scenario files or tables of users.
        agents: Names, or a dict from a label to a name, an agent, a class or function that makes
            one, or a list of those that stand as one. Each run flies a fresh copy of an object.
            A planner that refuses the mission is an error if named, and else is left out.
        suite: A frozen suite, in place of `scenarios`.
        layouts: In place of either, how many layouts to draw. The keys `n_users`, `layout`,
            `area_m` and `layout_seed` say how.
        sweep: Keys, each with the values to try. Two keys make a grid.
        seeds: Episodes of each agent on each scenario.
        out: The folder for the tables, the report and every plan. Called again with it, this
            flies only your own code and what is missing or has changed. Without it, a temporary
            one.
        channel: A channel's name, or your own: a function of `Links`, or "file.py:object". Yours
            is handed to each agent that has `plan_on`, as `joint` and `replan` do.
        objective: What the ranking goes by, in place of the scenarios' own: a name, a function of
            the users' rates and the energy, or "file.py:object".
        blind: Hand your own channel to no agent.
        reference: The agent that ratios and wins are against; bcd if it is there, or joint in
            the suites of missions.
        bound: Add each scenario's proved upper bound, and each agent's gap to it.
        limit: Take only this many scenarios, from the first.
        recompute: Work out anew the results and bounds that ship with the suite.
        retry: Fly again the stored runs that failed.
        resume: Also keep the stored runs of your own agents, channels and objectives. Say so only
            if nothing that they import or read has changed.
        time_limit_s: An episode that takes longer fails.
        workers: Episodes flown at once, on one thread each; by default, one a core.
        cluster: A Dask scheduler to send the runs to.
        print_tables: Print the ranking, before any file of it is written.
        command: How the report says to repeat this; by default, this call.
        keys: Scenario keys, which replace those of every scenario.
    """
    arguments = dict(locals())
    # Late, as `import uav_bench` runs this file, and `uav-bench --help` must load no NumPy.
    from uav_bench import cases, report
    from uav_bench.competitors import parse_agents
    from uav_bench.ranking import formats
    from uav_bench.ranking.standings import Ranking, Standing, rank
    from uav_bench.runner import bounds, experiment
    from uav_bench.suites.designs import DESIGNS
    from uav_env.base.errors import unknown

    experiment.check_options(seeds, workers, time_limit_s)
    groups = parse_agents(agents)
    source = cases.Source.parse(scenarios, suite, layouts, limit)
    if channel is not None:
        keys["channel"] = channel
    if objective is not None:
        keys["objective"] = objective
    runs_each = seeds * sum(len(group.members) for group in groups)
    title, case_sets = cases.rounds(source, keys, {} if sweep is None else sweep, runs_each, blind)
    if seeds > 1:
        title += f"; {seeds} seeds"
    shipped = [run for each in case_sets for run in each.shipped]
    labels = dict.fromkeys([*(each.label for each in groups), *(run.agent for run in shipped)])
    if reference is not None and reference not in labels:
        raise unknown("reference", reference, labels)
    to_fly = [dataclasses.replace(each, shipped=()) if recompute else each for each in case_sets]
    runs = experiment.Experiment(to_fly, groups, seeds, time_limit_s)
    optional = {*USUAL} - {reference} if agents is USUAL else set()
    # One that ships for a part of a suite is ranked on that part.
    optional |= {each.label for each in groups if {*each.members} <= {r.agent for r in shipped}}
    left_out = runs.left_out(optional)
    if bound:
        bounds.check_cases(case_sets)
    folder = _temporary_folder() if out is None else Path(out)
    report.check_folder(folder, title, source.names, is_sweep=bool(sweep))

    try:
        results = runs.run(folder, workers=workers, cluster=cluster, retry=retry, resume=resume)
        frozen = None if recompute else source.suite
        upper_bounds = bounds.bounds_of(case_sets, folder, frozen) if bound else {}
    except KeyboardInterrupt:
        if out is None:
            raise KeyboardInterrupt("interrupted: with out=FOLDER, a run can go on") from None
        raise
    usual = "bcd" if suite is None else DESIGNS[suite].reference
    if reference is None and any(run.agent == usual for run in [*results, *shipped]):
        reference = usual
    standings: list[Standing] = []
    for at in case_sets:
        if there := [run for run in results if run.point == at.point]:
            flown = [case.scenario for case in at.cases]
            knew = {each.label: each.knew(flown, at.channel is not None, there) for each in groups}
            standings += rank(
                there, knew, reference, shipped, at.certain, upper_bounds.get(at.point)
            )
    ranking = Ranking(
        title=title,
        folder=folder,
        scenarios=tuple(source.names),
        results=tuple(results),
        standings=tuple(standings),
        reference=reference,
        provenance={"command": command or _as_called(arguments), **experiment.environment()},
        left_out=(*left_out, *runs.remarks()),
    )
    if print_tables:
        formats.print_tables(ranking)
    return report.write_folder(ranking)


def _temporary_folder() -> Path:
    folder = Path(tempfile.mkdtemp(prefix="uav-results-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _as_called(arguments: dict[str, Any]) -> str:
    """The call, without the arguments that were left as they are."""
    usual = compare.__kwdefaults__ or {}
    usual = usual | {"agents": USUAL} if arguments["agents"] is USUAL else usual
    given = {name: item for name, item in arguments.items() if name != "keys"} | arguments["keys"]
    words = (
        f"{name}={_as_value(name, item)}"
        for name, item in given.items()
        if name not in usual or item != usual[name]
    )
    return f"uav_bench.compare({', '.join(words)})".replace("scenarios=[], ", "", 1)


def _as_value(key: Any, item: Any) -> str:
    """A map that is too long to read is left to the title, which has its size and digest."""
    from uav_env.readers import MAP_KEYS

    text = _as_written(item)
    is_data = not isinstance(item, str | Path)
    return "..." if key in MAP_KEYS and is_data and len(text) > MAX_MAP_TEXT else text


def _as_written(item: Any) -> str:
    """Plain data as Python spells it, and any other object by its name."""
    match item:
        case Mapping():
            pairs = (f"{_as_written(key)}: {_as_value(key, each)}" for key, each in item.items())
            return f"{{{', '.join(pairs)}}}"
        case list() | tuple():
            rest = ", ..." if len(item) > MAX_LIST else ""
            return f"[{', '.join(map(_as_written, item[:MAX_LIST]))}{rest}]"
        case Path():
            return repr(str(item))
        case _ if hasattr(item, "tolist") and not isinstance(item, type):
            return _as_written(item.tolist())
        case str() | int() | float() | range() | None:
            return repr(item)
    return getattr(item, "__name__", None) or f"{type(item).__name__}(...)"
