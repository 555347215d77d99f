"""The three sources of cases: given scenarios, a frozen suite, and layouts drawn from seeds."""

import collections
import contextlib
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from uav_bench.cases.maps import NO_MAP, Atlas
from uav_bench.results import Result, printable
from uav_bench.suites import SUITES, Case, Suite, load_suite
from uav_bench.suites.designs import SEEDS_PER_CASE
from uav_env import InputError, Scenario, pinned
from uav_env.base.errors import check_count, counted, excerpt, naming
from uav_env.city.footprints import Buildings, Zones
from uav_env.core.settings import Settings
from uav_env.model.registry import MISSION_KEYS
from uav_env.readers import TABLE_KEYS
from uav_env.scenario import ScenarioLike
from uav_env.scenario.layouts import as_layout, draw_users
from uav_env.scenario.sites import Sites
from uav_env.scenario.starts import with_users

DRAWING_KEYS = ("n_users", "layout", "area_m", "layout_seed")
DRAWN_STREAM = 3  # training, validation and the suites draw from 0, 1 and 2
FIRST_SEED = 731_946_000  # far from the seeds that people train with, so that no test world is met
LAYOUT_TRIES = 100  # for a layout that differs from those before it
DRAWN_USERS = 10_000  # a layout is the first of these, so that more users only add to it


@dataclass(frozen=True)
class Source:
    """Scenarios before any key is laid over them."""

    count: int
    given: Sequence[tuple[str, ScenarioLike, int]] = ()  # names and seeds too; none if drawn
    suite: Suite | None = None
    atlas: Atlas = field(default_factory=Atlas, compare=False, repr=False)

    @classmethod
    def parse(
        cls, scenarios: Any, suite: str | None, layouts: int | None, limit: int | None
    ) -> Self:
        for name, count in (("layouts", layouts), ("limit", limit)):
            if count is not None:
                check_count(f"`{name}`", count)
        is_one = isinstance(scenarios, Scenario | Mapping | str | os.PathLike)
        if not is_one and isinstance(scenarios, Iterable):
            listed = list(scenarios)
        else:
            listed = [] if scenarios is None else [scenarios]
        if [bool(listed), suite is not None, layouts is not None].count(True) != 1:
            raise InputError(
                f"give either scenario files or a `suite` ({', '.join(SUITES)}), "
                "or else a number of `layouts` to draw"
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
                raise InputError(f"`{key}` goes with `layouts`: these scenarios fix their users")
        cases = []
        for name, source, seed in self.given:
            # A suite starts on the paper's circles, and another fleet has other circles.
            is_frozen = self.suite is not None and isinstance(source, Scenario)
            moved = is_frozen and keys.get("n_uavs") not in (None, getattr(source, "n_uavs", 0))
            changes = {"start_m": None, **keys} if moved else keys
            with naming(name) if is_frozen else contextlib.nullcontext():  # a file names itself
                scenario = pinned(self.atlas.scenario(source, changes))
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
        if self.suite is not None and not is_altered and self._is_frozen(cases):
            return self._heading(cases, keys, is_altered)  # its name says the rest
        facts = zip(*(_mission(case.scenario) for case in cases), strict=True)
        shared = ", ".join(each[0] for each in facts if each[0] and len(set(each)) == 1)
        return self._heading(cases, keys, is_altered) + f"; {shared}" * bool(shared)

    def _heading(self, cases: Sequence[Case], keys: Mapping[str, Any], is_altered: bool) -> str:
        count = counted(self.count, "scenario" if self.given else "layout")
        if (suite := self.suite) is not None:
            if is_altered or not self._is_frozen(cases):
                return f"Suite {suite.name} v{suite.version}, altered by flags: {count}"
            if self.count < len(suite.cases):
                count = f"the first {self.count} of {len(suite.cases)} scenarios"
            return f"Suite {suite.name} v{suite.version} ({suite.description}): {count}"
        if self.given and self.count > 1:
            return count
        if isinstance(layout := keys.get("layout"), str | os.PathLike):
            sites = as_layout(layout)
            digest = f", {sites.digest[:8]}" if isinstance(sites, Sites) else ""
            count += f" ({printable(Path(layout).name)}{digest})"
        facts = zip(*(_facts(case.scenario) for case in cases), strict=True)
        shared = ", ".join(each[0] for each in facts if len(set(each)) == 1)
        return f"{self.names[0] if self.given else count}: {shared}".removesuffix(": ")

    def _is_frozen(self, cases: Sequence[Case]) -> bool:
        return [case.scenario for case in cases] == [source for _, source, _ in self.given]

    def _drawn(self, layout_seed: int = 0, **keys: Any) -> list[Case]:
        check_count("`layout_seed`", layout_seed, least=0)
        for key in TABLE_KEYS:
            if key in keys:
                raise InputError(f"`layouts` draws the users, so `{key}` cannot place them")
        bare = Settings.parse(**keys | NO_MAP).scenario
        settings = Settings.parse(**keys | self.atlas.maps(keys, bare))
        layout, template = settings.layout, settings.scenario
        assert layout is not None
        drawn = template.n_users if callable(layout) else DRAWN_USERS
        cases, seen = [], set()
        for index, name in enumerate(self.names):
            rng = np.random.default_rng([DRAWN_STREAM, layout_seed, index])
            for _ in range(LAYOUT_TRIES):  # a repeated layout would make the intervals too narrow
                [users_m] = draw_users(layout, rng, 1, drawn, settings.area_m, template.buildings)
                users_m = users_m[: template.n_users]
                if (places := frozenset(map(tuple, users_m.tolist()))) not in seen:
                    break
            else:
                raise InputError(
                    f"the layout gives only {counted(index, 'different set')} of users: give it "
                    "more places, or ask for fewer `layouts` and more `seeds`"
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
    named = [
        (printable(each.name), each.scenario, each.seed)
        if isinstance(each, Case)
        else (next(stems) if isinstance(each, Path) else f"scenario-{index}", each, FIRST_SEED)
        for index, each in enumerate(kept[:limit])
    ]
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


def _facts(scenario: Scenario) -> tuple[str, ...]:
    uavs, users = counted(scenario.n_uavs, "UAV"), counted(scenario.n_users, "user")
    return uavs, users, f"{scenario.period_s:g} s"


def _mission(scenario: Scenario) -> list[str]:
    """For each key of a mission, a few words if it is set."""

    def said(key: str) -> str:
        match getattr(scenario, key):
            case str(word):
                return f"{key}={word}"
            case float(amount) | int(amount):
                return f"{key}={amount:g}"
            case Buildings() as city:
                return f"{counted(len(city), 'building')} ({city.digest[:8]})"
            case Zones() as zones:
                return f"{counted(len(zones), 'no-fly zone')} ({zones.digest[:8]})"
            case float(first), float(second):
                return f"{key}=[{first:g}, {second:g}]"
        return f"{key} set"

    given = scenario.model.mission_keys
    return [said(key) if key in given else "" for key in MISSION_KEYS]
