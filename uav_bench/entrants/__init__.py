"""Who is compared: an agent's name, or `LABEL=A,B,...` for several that stand as one."""

import glob
import os
from collections.abc import Iterable
from dataclasses import dataclass

import baselines
from uav_bench.entrants.roster import Recipe
from uav_bench.results import printable
from uav_env import InputError


@dataclass(frozen=True)
class Entrant:
    """One line of the table."""

    label: str
    members: dict[str, Recipe]  # by name

    @property
    def knew(self) -> str:
        return " or ".join(dict.fromkeys(map(_knowledge, self.members.values())))


def parse_entrants(texts: Iterable[str]) -> list[Entrant]:
    entrants: dict[str, Entrant] = {}
    for text in texts:
        entrant = _parse(text)
        if entrants.setdefault(entrant.label, entrant) != entrant:
            raise InputError(f"two agents are called {entrant.label}")
    if not entrants:
        raise InputError("--agents needs at least one name")
    return list(entrants.values())


def _parse(text: str) -> Entrant:
    """Paths may hold `=` and `,` too, so the first reading that names real agents is taken."""
    splits = [(text[:at], text[at + 1 :]) for at, char in enumerate(text) if char == "=" and at]
    errors = []
    for label, names in [(text, text), *splits]:
        for listed in [[names]] + [names.split(",")] * (label != text and "," in names):
            try:
                members = (member for name in listed for member in _expanded(name))
                return Entrant(printable(label), {printable(m): Recipe.parse(m) for m in members})
            except InputError as error:
                errors.append(error)
    raise errors[-1]


def _expanded(name: str) -> list[str]:
    """The checkpoints that match a pattern, or else the name itself."""
    pattern = os.path.expanduser(name.removesuffix("+lp"))  # noqa: PTH111
    suffix = "+lp" * name.endswith("+lp")
    paths = [] if os.access(pattern, os.F_OK) else glob.glob(pattern)  # noqa: PTH207
    return [path + suffix for path in sorted(paths) or [pattern]]


def _knowledge(recipe: Recipe) -> str:
    if recipe.hindsight:
        return "the whole flight's links, for scheduling"
    if recipe.base in baselines.METHODS:
        return "only the scenario as it began"
    if recipe.kind == "built-in" and recipe.base != "replan":
        return "each slot's links, for scheduling only"
    return "the present, in every slot"
