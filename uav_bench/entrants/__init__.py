"""Who is compared: names and objects, alone or several that stand as one under a label."""

import glob
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from uav_bench.entrants.knowledge import knowledge
from uav_bench.entrants.objects import name_of
from uav_bench.entrants.roster import Recipe, split_name
from uav_bench.results import Result, printable
from uav_env import InputError, Scenario
from uav_env.base.errors import excerpt


@dataclass(frozen=True)
class Entrant:
    """One line of the table."""

    label: str
    members: dict[str, Recipe]  # by name

    def knew(self, scenarios: Sequence[Scenario], has_channel: bool, runs: Sequence[Result]) -> str:
        """What it knew in these scenarios. Its `runs` tell whether it took a channel or a map."""
        own = (run for run in runs if run.agent == self.label)
        told = {(run.member, word) for run in own for word in run.planned_on.split()}
        each = (
            knowledge(recipe, scenarios, has_channel, {word for each, word in told if each == name})
            for name, recipe in self.members.items()
        )
        return " or ".join(dict.fromkeys(each))


def parse_entrants(agents: Any) -> list[Entrant]:
    """From a dict by label; or from a list of objects, names and `LABEL=A,B,...`."""
    if isinstance(agents, Mapping):
        found = [_labelled(label, members) for label, members in agents.items()]
    else:
        found = [
            _parse(str(each)) if _is_name(each) else _labelled(name_of(each), each)
            for each in _listed(agents)
        ]
    entrants: dict[str, Entrant] = {}
    for entrant in found:
        if entrants.setdefault(entrant.label, entrant) != entrant:
            raise InputError(f"two agents are called {entrant.label}")
    if not entrants:
        raise InputError("`agents` needs at least one name")
    return list(entrants.values())


def _labelled(label: Any, given: Any) -> Entrant:
    if not (isinstance(label, str) and label.strip()):
        raise InputError(f"an agent's label must be some text, not {excerpt(label)}")
    if not (listed := _listed(given)):
        raise InputError(f"the label {label} has no agent")
    members: dict[str, Recipe] = {}
    for index, each in enumerate(listed):
        if _is_name(each):
            members |= _members([str(each)])
        else:
            members[printable(name_of(each)) + f"[{index}]" * (len(listed) > 1)] = Recipe.of(each)
    return Entrant(printable(label), members)


def _parse(text: str) -> Entrant:
    """Paths may hold `=` and `,` too, so the first reading that names real agents is taken."""
    splits = [(text[:at], text[at + 1 :]) for at, char in enumerate(text) if char == "=" and at]
    errors = []
    for label, names in [(text, text), *splits]:
        for listed in [[names]] + [names.split(",")] * (label != text and "," in names):
            try:
                return Entrant(printable(label), _members(listed))
            except InputError as error:
                errors.append(error)
    raise errors[-1]


def _members(names: Iterable[str]) -> dict[str, Recipe]:
    return {printable(each): Recipe.parse(each) for name in names for each in _expanded(name)}


def _is_name(given: Any) -> bool:
    return isinstance(given, str | os.PathLike)


def _listed(given: Any) -> list[Any]:
    is_many = isinstance(given, Iterable) and not (_is_name(given) or hasattr(given, "act"))
    return list(given) if is_many else [given]


def _expanded(name: str) -> list[str]:
    """The checkpoints that match a pattern, or else the name itself."""
    base, aids, hindsight = split_name(name)
    pattern, suffix = os.path.expanduser(base), aids + "+lp" * hindsight  # noqa: PTH111
    paths = [] if os.access(pattern, os.F_OK) else glob.glob(pattern)  # noqa: PTH207
    return [path + suffix for path in sorted(paths) or [pattern]]
