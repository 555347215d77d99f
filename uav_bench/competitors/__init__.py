"""Who is compared: names and objects, alone or several that stand as one under a label."""

import glob
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from uav_bench.competitors.knowledge import knowledge
from uav_bench.competitors.objects import name_of
from uav_bench.competitors.roster import AgentSpec, split_name
from uav_bench.results import Result, printable
from uav_env import InputError, Scenario
from uav_env.base.errors import excerpt


@dataclass(frozen=True)
class AgentGroup:
    """The agents that stand as one line of the table, such as several training seeds."""

    label: str
    members: dict[str, AgentSpec]  # by name

    def knew(self, scenarios: Sequence[Scenario], has_channel: bool, runs: Sequence[Result]) -> str:
        """What it knew in these scenarios. Its `runs` tell whether it took a channel or a map."""
        planned_on: dict[str, set[str]] = {name: set() for name in self.members}
        for run in runs:
            if run.agent == self.label:
                planned_on[run.member].update(run.planned_on.split())
        each = (
            knowledge(spec, scenarios, has_channel, planned_on[name])
            for name, spec in self.members.items()
        )
        return " or ".join(dict.fromkeys(each))


def parse_agents(agents: Any) -> list[AgentGroup]:
    """From a dict by label; or from a list of objects, names and `LABEL=A,B,...`."""
    if isinstance(agents, Mapping):
        found = [_labelled(label, members) for label, members in agents.items()]
    else:
        found = [
            _parse(str(each)) if _is_name(each) else _labelled(name_of(each), each)
            for each in _listed(agents)
        ]
    groups: dict[str, AgentGroup] = {}
    for group in found:
        if groups.setdefault(group.label, group) != group:
            raise InputError(f"two agents are called {group.label}")
    if not groups:
        raise InputError("`agents` needs at least one name")
    return list(groups.values())


def _labelled(label: Any, given: Any) -> AgentGroup:
    if not (isinstance(label, str) and label.strip()):
        raise InputError(f"an agent's label must be some text, not {excerpt(label)}")
    if not (listed := _listed(given)):
        raise InputError(f"the label {label} has no agent")
    members: dict[str, AgentSpec] = {}
    for index, each in enumerate(listed):
        if _is_name(each):
            members |= _members([str(each)])
        else:
            name = printable(name_of(each))
            members[f"{name}[{index}]" if len(listed) > 1 else name] = AgentSpec.of(each)
    return AgentGroup(printable(label), members)


def _parse(text: str) -> AgentGroup:
    """Paths may hold `=` and `,` too, so the first reading that names real agents is taken."""
    splits = [(text[:at], text[at + 1 :]) for at, char in enumerate(text) if char == "=" and at]
    errors = []
    for label, names in [(text, text), *splits]:
        readings = [[names]]
        if label != text and "," in names:
            readings.append(names.split(","))
        for listed in readings:
            try:
                return AgentGroup(printable(label), _members(listed))
            except InputError as error:
                errors.append(error)
    raise errors[-1]


def _members(names: Iterable[str]) -> dict[str, AgentSpec]:
    return {printable(each): AgentSpec.parse(each) for name in names for each in _expanded(name)}


def _is_name(given: Any) -> bool:
    return isinstance(given, str | os.PathLike)


def _listed(given: Any) -> list[Any]:
    is_many = isinstance(given, Iterable) and not (_is_name(given) or hasattr(given, "act"))
    return list(given) if is_many else [given]


def _expanded(name: str) -> list[str]:
    """The checkpoints that match a pattern, or else the name itself."""
    base, _, _ = split_name(name)
    pattern, suffix = os.path.expanduser(base), name.removeprefix(base)  # noqa: PTH111
    paths = [] if os.access(pattern, os.F_OK) else glob.glob(pattern)  # noqa: PTH207
    return [path + suffix for path in sorted(paths) or [pattern]]
