"""The three sources of cases: given scenarios, a frozen suite, and layouts drawn from seeds."""

import collections
import contextlib
import functools
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self, cast

import numpy as np

from uav_bench.cases import sites
from uav_bench.cases.maps import NO_MAP, MapCache, needing_masts
from uav_bench.competitors import plugins
from uav_bench.competitors.objects import name_of
from uav_bench.results import Point, Result, printable
from uav_bench.suites import SUITES, Case, Suite, load_suite
from uav_bench.suites.designs import SEEDS_PER_CASE
from uav_env import InputError, Scenario, pinned
from uav_env.base.errors import check_count, counted, excerpt, naming
from uav_env.city.footprints import Buildings, Zones
from uav_env.core.settings import Settings
from uav_env.model.channel.links import CustomChannel
from uav_env.model.objectives.custom import CustomObjective
from uav_env.model.vehicle.airframe import FixedWing, PowerCurve, RotaryWing
from uav_env.readers import TABLE_KEYS
from uav_env.scenario import ScenarioLike
from uav_env.scenario.layout_table import LayoutTable
from uav_env.scenario.layouts import as_layout, draw_users
from uav_env.scenario.starts import with_users

DRAWING_KEYS = ("n_users", "layout", "area_m", "layout_seed")
DRAWN_STREAM = 3  # training, validation and the suites draw from 0, 1 and 2
FIRST_SEED = 731_946_000  # far from the seeds that people train with, so that no test world is met
LAYOUT_TRIES = 100  # for a layout that differs from those before it
DRAWN_USERS = 10_000  # a layout is the first of these, so that more users only add to it


@dataclass(frozen=True, kw_only=True)
class CaseSet:
    """The cases at one point of a sweep. Without a sweep there is one such set."""

    cases: Sequence[Case]
    point: Point = ()
    channel: str | CustomChannel | None = None  # only a custom one
    objective: str | CustomObjective | None = None  # likewise
    shipped: Sequence[Result] = ()  # to take in place of flights
    is_suite: bool = False
    offers_channel: bool = False  # the custom one, to the agents that plan on one

    @functools.cached_property
    def loaded_objective(self) -> CustomObjective | None:
        """To see which arguments the custom objective takes. Only the sandboxes call it."""
        if self.objective is None:
            return None
        if isinstance(self.objective, str):
            return cast(CustomObjective, plugins.load_function("objective", self.objective))
        name = name_of(self.objective)
        return cast(CustomObjective, plugins.as_function("objective", name, self.objective))

    @property
    def certain(self) -> set[str]:
        """The names of the cases in which every seed gives the same episode."""
        if self.channel is not None:
            return set()
        return {case.name for case in self.cases if case.scenario.model.is_certain}


@dataclass(frozen=True)
class Source:
    """The scenarios of a comparison, before any key is replaced."""

    count: int
    given: Sequence[tuple[str, ScenarioLike, int]] = ()  # names and seeds too; none if drawn
    suite: Suite | None = None
    map_cache: MapCache = field(default_factory=MapCache, compare=False, repr=False)

    @classmethod
    def parse(
        cls, scenarios: Any, suite: str | None, layouts: int | None, limit: int | None
    ) -> Self:
        """From the arguments of `compare`, of which exactly one must give the scenarios."""
        for name, count in (("layouts", layouts), ("limit", limit)):
            if count is not None:
                check_count(f"`{name}`", count)
        listed = [] if scenarios is None else [scenarios]
        if isinstance(scenarios, Iterable) and not isinstance(scenarios, Scenario | Mapping | str):
            listed = list(scenarios)
        if [bool(listed), suite is not None, layouts is not None].count(True) != 1:
            raise InputError(
                f"give exactly one of: scenario files, a `suite` ({', '.join(SUITES)}), "
                "or a number of random `layouts`"
            )
        if layouts is not None:
            return cls(min(layouts, limit or layouts))
        frozen = None if suite is None else load_suite(suite)
        given = _named(listed if frozen is None else frozen.cases, limit)
        return cls(len(given), given, frozen)

    @property
    def names(self) -> list[str]:
        given = [name for name, _, _ in self.given]
        return given or [f"layout-{index:03}" for index in range(self.count)]

    def cases(self, keys: Mapping[str, Any]) -> list[Case]:
        """The scenarios with these keys, and their starts pinned."""
        if not self.given:
            return self._drawn(**keys)
        for key in DRAWING_KEYS:
            if key in keys:
                raise InputError(
                    f"`{key}` applies only to random `layouts`: these scenarios already have users"
                )
        cases = []
        for name, source, seed in self.given:
            changes, is_frozen = keys, self.suite is not None
            if is_frozen and keys.get("n_uavs") not in (None, cast(Scenario, source).n_uavs):
                changes = {"start_m": None, **keys}  # another fleet starts on other circles
            with naming(name) if is_frozen else contextlib.nullcontext():  # a file names itself
                scenario = pinned(self.map_cache.scenario(source, changes))
            if scenario.has_late_users:  # or every job and stored plan would carry their tracks
                scenario = scenario.replace(late_users=None)
            cases.append(Case(name, scenario, seed))
        return cases

    def shipped(self, cases: Sequence[Case]) -> list[Result]:
        """The suite's rates, if these are still its scenarios."""
        if self.suite is None or not self._is_frozen(cases):
            return []
        names = set(self.names)
        return [run for run in self.suite.shipped if run.scenario in names]

    def title(self, cases: Sequence[Case], keys: Mapping[str, Any], is_altered: bool) -> str:
        """What was flown, and those keys of a mission on which all the cases agree."""
        count = counted(self.count, "scenario" if self.given else "layout")
        if (suite := self.suite) is None:
            heading = self._heading(cases, keys, count)
        elif is_altered or not self._is_frozen(cases):
            heading = f"Suite {suite.name} v{suite.version}, altered by flags: {count}"
        else:  # its name says the rest
            if self.count < len(suite.cases):
                count = f"the first {self.count} of {len(suite.cases)} scenarios"
            return f"Suite {suite.name} v{suite.version} ({suite.description}): {count}"
        mission = _in_common(_mission(case.scenario) for case in cases)
        return f"{heading}; {mission}" if mission else heading

    def _heading(self, cases: Sequence[Case], keys: Mapping[str, Any], count: str) -> str:
        if self.given and self.count > 1:
            return count
        if isinstance(layout := keys.get("layout"), str | os.PathLike):
            table = as_layout(layout)
            digest = f", {table.digest[:8]}" if isinstance(table, LayoutTable) else ""
            count += f" ({printable(Path(layout).name)}{digest})"
        shared = _in_common(_sizes(case.scenario) for case in cases)
        return f"{self.names[0] if self.given else count}: {shared}".removesuffix(": ")

    def _is_frozen(self, cases: Sequence[Case]) -> bool:
        return [case.scenario for case in cases] == [source for _, source, _ in self.given]

    def _drawn(self, layout_seed: int = 0, **keys: Any) -> list[Case]:
        check_count("`layout_seed`", layout_seed, least=0)
        for key in TABLE_KEYS:
            if key in keys:
                raise InputError(f"`layouts` draws the users, so you cannot also give `{key}`")
        no_masts: dict[str, Any] = dict.fromkeys(needing_masts(keys))
        bare = Settings.parse(**keys | NO_MAP | no_masts).scenario
        settings = Settings.parse(**keys | self.map_cache.maps(keys, bare))
        layout, template = settings.layout, settings.scenario
        assert layout is not None
        drawn = template.n_users if callable(layout) else DRAWN_USERS
        buildings = template.model.channel.shadows.buildings
        cases, seen = [], set()
        for index, name in enumerate(self.names):
            rng = np.random.default_rng([DRAWN_STREAM, layout_seed, index])
            for _ in range(LAYOUT_TRIES):  # a repeated layout would make the intervals too narrow
                [users_m] = draw_users(layout, rng, 1, drawn, settings.area_m, buildings)
                users_m = users_m[: template.n_users]
                if (places := frozenset(map(tuple, users_m.tolist()))) not in seen:
                    break
            else:
                raise InputError(
                    f"the layout gives only {counted(index, 'different set')} of users: give it "
                    "more positions, or ask for fewer `layouts` and more `seeds`"
                )
            seen.add(places)
            seed = FIRST_SEED + index * SEEDS_PER_CASE
            cases.append(Case(name, with_users(template, users_m), seed))
        return cases


def _named(scenarios: Sequence[Any], limit: int | None) -> list[tuple[str, ScenarioLike, int]]:
    """A file goes by its name, and counts once. An object goes by its place in the list."""
    files: dict[Path, Path] = {}
    kept: list[Any] = []
    for each in scenarios:
        if isinstance(each, str | os.PathLike):
            if (path := Path(each)).absolute() not in files:
                kept.append(files.setdefault(path.absolute(), path))
        elif isinstance(each, Scenario | Mapping | Case):
            kept.append(each)
        else:
            raise InputError(
                f"a scenario must be a Scenario, a dict or a path, not {excerpt(each)}"
            )
    stems = iter(_file_names([each for each in kept[:limit] if isinstance(each, Path)]))
    named: list[tuple[str, ScenarioLike, int]] = []
    for index, each in enumerate(kept[:limit]):
        if isinstance(each, Case):
            named.append((printable(each.name), each.scenario, each.seed))
        else:
            name = next(stems) if isinstance(each, Path) else f"scenario-{index}"
            named.append((name, each, FIRST_SEED))
    [(name, count)] = collections.Counter(name for name, _, _ in named).most_common(1)
    if count > 1:
        raise InputError(f"two scenarios are called {name}")
    return named


def _file_names(paths: Sequence[Path]) -> list[str]:
    """Each file's stem, or its path as given where stems repeat."""
    stems = collections.Counter(path.stem for path in paths)
    names = [path.stem if stems[path.stem] == 1 else path.as_posix() for path in paths]
    if len(set(names)) < len(names):  # a.json, a.csv and a.json.toml
        names = [path.as_posix() for path in paths]
    return [printable(name) for name in names]


def _in_common(descriptions: Iterable[list[str]]) -> str:
    """The phrases that every one of the descriptions has."""
    first, *others = descriptions
    return ", ".join(phrase for phrase in first if all(phrase in other for other in others))


def _sizes(scenario: Scenario) -> list[str]:
    uavs, users = counted(scenario.n_uavs, "UAV"), counted(scenario.n_users, "user")
    return [uavs, users, f"{scenario.period_s:g} s"]


def _mission(scenario: Scenario) -> list[str]:
    """A few words for each key of a mission that is set."""
    return [_described(key, getattr(scenario, key)) for key in scenario.model.mission_keys]


def _described(key: str, value: Any) -> str:
    if key in sites.NOUNS:
        return sites.by_count(key, value)
    match value:
        case str():
            return f"{key}={value}"
        case float() | int():
            return f"{key}={value:g}"
        case float(first), float(second):
            return f"{key}=[{first:g}, {second:g}]"
        case Buildings():
            return f"{counted(len(value), 'building')} ({value.digest[:8]})"
        case Zones():
            return f"{counted(len(value), 'no-fly zone')} ({value.digest[:8]})"
        case RotaryWing() | FixedWing() | PowerCurve():
            return f"{key}=custom {value.kind}"
    return f"{key} set"
