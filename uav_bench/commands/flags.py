"""The flags that several commands share: the scenario's keys, and how users are drawn.

A flag's help is the `#:` comment above its field. tyro would keep a docstring's line breaks.
"""

import contextlib
import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import tyro

from uav_bench.commands.key_flags import SYNTAX, annotation_of, value_of
from uav_bench.competitors import plugins
from uav_env import Plan, Scenario
from uav_env.model.channel.links import CustomChannel
from uav_env.model.objectives.custom import CustomObjective
from uav_env.readers import FILE_KEYS, read_scenario_fields
from uav_env.scenario import ScenarioLike, as_scenario

WHOLE_NUMBERS = tyro.constructors.ConstructorRegistry()
"""Within it, a flag that takes a whole number also takes one such as 2e5."""


@WHOLE_NUMBERS.primitive_rule
def _whole_numbers(
    info: tyro.constructors.PrimitiveTypeInfo,
) -> tyro.constructors.PrimitiveConstructorSpec[int] | None:
    if info.type is not int:
        return None
    return tyro.constructors.PrimitiveConstructorSpec(
        nargs=1,
        metavar="INT",
        instance_from_str=lambda words: _whole(words[0]),
        is_instance=lambda given: isinstance(given, int),
        str_from_instance=lambda number: [str(number)],
    )


def _whole(word: str) -> int:
    with contextlib.suppress(ValueError):
        return int(word)
    with contextlib.suppress(ValueError):
        if (number := float(word)).is_integer() and abs(number) <= 2**53:  # and so exact
            return int(number)
    raise ValueError(f"{word!r} is not a whole number")


_KeyFlags: Any = dataclasses.make_dataclass(
    "KeyFlags", [(key, annotation_of(key), None) for key in SYNTAX], frozen=True, kw_only=True
)


@dataclass(frozen=True, kw_only=True)
class ScenarioFlags(_KeyFlags):
    """Scenario keys. A flag replaces the value in the scenario file.

    A default applies only if neither the file nor a flag sets the key.
    """

    @property
    def custom_code(self) -> dict[str, str]:
        """Those of `--channel` and `--objective` that name the user's code, by key."""
        given = {"channel": self.channel, "objective": self.objective}
        return {key: name for key, name in given.items() if plugins.is_custom(name)}

    def overrides(self) -> dict[str, Any]:
        """The scenario keys that were given. A custom channel or objective is not one."""
        return {
            key: value_of(key, parsed)
            for key in SYNTAX
            if (parsed := getattr(self, key)) is not None and key not in self.custom_code
        }

    def load(self, source: ScenarioLike) -> Scenario:
        """The scenario in a file or table (or a `Scenario`), with these flags applied."""
        return as_scenario(source, **self.overrides())

    def files(self, source: Path) -> list[Path]:
        """The scenario's file, those that it names, and those that these flags name."""
        named = read_scenario_fields(source) if source.is_file() else {}  # a pipe reads only once
        layers = named, self.overrides()
        given = [keys.get(key) for keys in layers for key in FILE_KEYS]
        given += map(plugins.source_of, self.custom_code.values())
        paths = (Path(each) for each in (source, *given) if isinstance(each, str | Path))
        return [path for path in paths if path.exists()]

    def custom_channel(self) -> CustomChannel | None:
        """The channel that `--channel` names, if it is the user's code."""
        return plugins.load_function("channel", self.custom_code.get("channel"))

    def custom_objective(self) -> CustomObjective | None:
        """The objective that `--objective` names, if it is the user's code."""
        return plugins.load_function("objective", self.custom_code.get("objective"))


def optional(metavar: str) -> Any:
    """For a flag whose help should not end in "(default: None)"."""
    return tyro.conf.arg(metavar=metavar, help_behavior_hint="")


def _usually(default: object) -> Any:
    return tyro.conf.arg(prefix_name=False, help_behavior_hint=f"(default: {default})")


@dataclass(frozen=True, kw_only=True)
class EpisodeFlags(ScenarioFlags):
    """Scenario keys. A flag replaces the value in the scenario file.

    A default applies only if neither the file nor a flag sets the key. The last three flags
    describe random user layouts, which are drawn if no file gives the users.
    """

    #: The number of users in a random layout.
    n_users: Annotated[int | None, _usually(6)] = None
    #: How users are placed: uniformly, in clusters, or at positions sampled from a table or a
    #: scenario file.
    layout: Annotated[
        str | None, _usually("uniform"), tyro.conf.arg(metavar="uniform|hotspots|TABLE")
    ] = None
    #: The side of the square in which users are placed, in metres. If --layout is a table, the
    #: default is the table's whole area.
    area_m: Annotated[float | None, _usually(2000)] = None

    def drawing(self) -> dict[str, Any]:
        """Those given of the flags that say how users are drawn."""
        drawing = {"n_users": self.n_users, "layout": self.layout, "area_m": self.area_m}
        return {name: choice for name, choice in drawing.items() if choice is not None}

    def env_arguments(self, scenario: Path | None) -> dict[str, Any]:
        """The keyword arguments of `gymnasium.make`: JSON data, but for custom code."""
        if scenario is None and not (self.users_m or self.tracks):
            arguments = self.overrides()
        else:
            arguments = {"scenario": self.load(scenario or {}).to_dict()}
        custom = {key: plugins.load_function(key, name) for key, name in self.custom_code.items()}
        return arguments | self.drawing() | custom


def scored_by(plan: Plan, objective: str | None) -> Plan:
    """A stored plan, with what `--objective` names in place of the objective that it has."""
    if objective is None:
        return plan
    notes = {key: note for key, note in plan.notes.items() if not key.startswith("own_")}
    if plugins.is_plugin(objective):
        return plan.replace(objective=plugins.load_function("objective", objective), notes=notes)
    return plan.replace(scenario=plan.scenario.replace(objective=objective), notes=notes)
