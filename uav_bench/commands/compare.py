"""`uav-bench compare`: flags to a call of `uav_bench.compare`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

import tyro

from uav_bench.commands.flags import EpisodeFlags
from uav_bench.commands.key_flags import flag_name, parse_value
from uav_bench.compare import USUAL, compare
from uav_bench.competitors.roster import known_names
from uav_bench.suites import SUITES
from uav_env import InputError
from uav_env.base.errors import as_typed

AGENTS_HELP = (
    f"Any of {', '.join(known_names())}; a checkpoint; or file.py:object or module:object. "
    "After a policy, +plan flies the best of many rollouts; after either kind, +online "
    "schedules by the links seen and those to come; after any name, +lp reschedules in "
    'hindsight. LABEL=A,B or "LABEL=runs/*" makes several stand as one.'
)


@dataclass(frozen=True)
class Command:
    """Fly agents on the same scenarios, from the same starts, and write tables and a report.

    Each result is stored as it ends. Run again with the same --out, it flies only your own code
    and what is missing or has changed.
    """

    scenarios: Annotated[
        tyro.conf.Positional[tuple[Path, ...]],
        tyro.conf.arg(metavar="SCENARIO...", help_behavior_hint=""),
    ] = ()
    """Scenario files, or tables of users."""
    suite: Annotated[str | None, tyro.conf.arg(metavar=f"{{{','.join(SUITES)}}}")] = None
    """A frozen suite, in place of SCENARIO."""
    layouts: Annotated[int | None, tyro.conf.arg(metavar="INT")] = None
    """In place of either, draw this many layouts, as --n-users, --layout and --area-m say."""
    layout_seed: Annotated[
        int | None, tyro.conf.arg(metavar="INT", help_behavior_hint="(usually 0)")
    ] = None
    """Another seed draws other layouts."""
    sweep: Annotated[
        tyro.conf.UseAppendAction[tuple[tuple[str, ...], ...]],
        tyro.conf.arg(metavar="KEY=A,B,C...", help_behavior_hint=""),
    ] = ()
    """Compare at each value of a scenario key or n_users. Two keys make a grid."""
    agents: Annotated[tuple[str, ...], tyro.conf.arg(metavar="NAME...", help=AGENTS_HELP)] = USUAL
    out: Path = Path("results")
    """The folder for the tables, the report and every plan."""
    seeds: int = 1
    """Episodes of each agent on each scenario."""
    blind: tyro.conf.FlagCreatePairsOff[bool] = False
    """Keep your own --channel from the agents that would plan on it."""
    reference: Annotated[str | None, tyro.conf.arg(metavar="NAME")] = None
    """The agent that ratios and wins are against; bcd, or joint in the suites of missions."""
    bound: tyro.conf.FlagCreatePairsOff[bool] = False
    """Add each scenario's proved upper bound, and each agent's gap to it."""
    limit: Annotated[int | None, tyro.conf.arg(metavar="INT")] = None
    """Take only this many scenarios, from the first."""
    recompute: tyro.conf.FlagCreatePairsOff[bool] = False
    """Work out anew the results and bounds that ship with the suite."""
    retry: tyro.conf.FlagCreatePairsOff[bool] = False
    """Fly again the stored runs that failed."""
    resume: tyro.conf.FlagCreatePairsOff[bool] = False
    """Keep the stored runs of your own code too, if nothing that it imports or reads changed."""
    time_limit_s: float = 3600.0
    """An episode that takes longer fails."""
    workers: Annotated[int | None, tyro.conf.arg(metavar="INT")] = None
    """Episodes flown at once, on one thread each; by default, one a core."""
    cluster: Annotated[str | None, tyro.conf.arg(metavar="ADDRESS")] = None
    """A Dask scheduler to send the runs to."""
    flags: EpisodeFlags = field(default_factory=EpisodeFlags)

    def run(self) -> None:
        options = {name: item for name, item in vars(self).items() if item is not None}
        flags = options.pop("flags")
        options |= (
            {"sweep": self._sweep()} | flags.overrides() | flags.drawing() | flags.custom_code
        )
        try:
            found = compare(**options, print_tables=True, command=self._as_typed())
        except InputError as error:
            raise type(error)(re.sub(r"`(\w+)`", self._as_flag, str(error))) from None
        print(f"\nWrote {self.out / 'report.html'}, with the tables and plans beside it.")
        if (errors := [row["error"] for row in found.rows if not row["shipped"]]) and all(errors):
            raise InputError("every run that was flown failed")

    def _sweep(self) -> dict[str, list[Any]]:
        sweep = {}
        for text in (text for texts in self.sweep for text in texts):
            key, equals, values = text.partition("=")
            if not equals:
                raise InputError(
                    f"--sweep takes KEY=A,B,C without spaces, not {text!r}; files go before it"
                )
            if (key := key.replace("-", "_")) in sweep:
                raise InputError(f"--sweep has {key} twice")
            sweep[key] = [parse_value(word.strip()) for word in _split(values)]
        return sweep

    def _as_flag(self, name: re.Match[str]) -> str:
        """`compare` puts its arguments' names in backticks."""
        return flag_name(name[1]) if name[1] in vars(self) | vars(self.flags) else name[0]

    def _as_typed(self) -> str:
        """A command line that does the same."""
        words = ["uav-bench", "compare", *map(str, self.scenarios)]
        defaults = vars(Command()) | vars(EpisodeFlags())
        options = vars(self) | vars(self.flags) | {"sweep": sum(self.sweep, ())}
        for name, given in options.items():
            if name not in ("scenarios", "flags") and given != defaults[name]:
                items = given if isinstance(given, tuple) else [given]
                words += [flag_name(name), *(str(item) for item in items if item is not True)]
        return as_typed(words)


def _split(text: str) -> Iterator[str]:
    """At the commas outside brackets, braces and quotes, as in `none,[60,300]`."""
    depth, first, quoted = 0, 0, False
    for at, char in enumerate(text):
        if char == '"':
            quoted = not quoted
        elif quoted:
            continue
        elif char in "[{":
            depth += 1
        elif char in "]}":
            depth -= 1
        elif char == "," and not depth:
            yield text[first:at]
            first = at + 1
    if text:
        yield text[first:]
