"""Where agents fly: given scenarios, a suite or drawn layouts, at each point of a sweep."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from uav_bench.cases import idle, sweeps
from uav_bench.cases.sources import DRAWING_KEYS, Source
from uav_bench.entrants import plugins
from uav_bench.entrants.objects import name_of
from uav_bench.results import Point, Result, point_name, printable
from uav_bench.suites import Case
from uav_env import InputError, Scenario
from uav_env.base.errors import naming, unknown
from uav_env.base.sizes import check_limit
from uav_env.model.channel.links import CustomChannel
from uav_env.model.objectives.custom import CustomObjective
from uav_env.model.objectives.kinds import KINDS
from uav_env.scenario.fields import USERS_UNTIL

KEYS = (*Scenario.model_fields, *DRAWING_KEYS)
MAX_RUNS = 1_000_000


@dataclass(frozen=True, kw_only=True)
class Round:
    """The cases at one point of a sweep. Without a sweep there is one round."""

    cases: Sequence[Case]
    point: Point = ()
    channel: str | CustomChannel | None = None  # a user's own
    objective: str | CustomObjective | None = None  # likewise
    shipped: Sequence[Result] = ()  # to take in place of flights
    is_suite: bool = False
    offers_channel: bool = False  # the user's own, to the agents that plan on one

    @property
    def certain(self) -> set[str]:
        """The cases in which every seed gives the same world."""
        if self.channel is not None:
            return set()
        return {case.name for case in self.cases if case.scenario.model.is_certain}


def rounds(
    source: Source,
    keys: Mapping[str, Any],
    sweep: Mapping[str, Any],
    runs_each: int,
    blind: bool = False,
) -> tuple[str, list[Round]]:
    """A title, and the cases at every point. Each case will be flown `runs_each` times."""
    axes = sweeps.axes(sweep)
    for key in [*keys, *axes]:
        if key not in KEYS:
            raise unknown("key", key, KEYS)
        if key in keys and key in axes:
            raise InputError(f"{key} is both given and swept: drop one")
    check_limit("runs", runs_each * source.count * sweeps.size(axes), MAX_RUNS)
    if not axes:
        found = [_round(source, keys, (), keeps_shipped=True)]
    else:
        found = []
        if "period_s" in axes and source.given:  # so that every period has the same users
            periods_s = [each for each in axes["period_s"].values() if isinstance(each, Real)]
            keys = {**keys, USERS_UNTIL: max(periods_s, default=0)}
        for point, values in sweeps.grid(axes):
            with naming(f"at {point_name(point)}"):
                found.append(_round(source, {**keys, **values}, point, keeps_shipped=False))
        for key in axes:
            idle.check_sweep(key, found)
    if not blind:
        found = [replace(each, offers_channel=each.channel is not None) for each in found]
    elif all(each.channel is None for each in found):
        raise InputError("`blind` hides a channel of your own, and `channel` gives none")
    cases = [case for each in found for case in each.cases]
    is_altered = bool(axes) or found[0].channel is not None or found[0].objective is not None
    title = source.title(cases, keys, is_altered)
    for name in dict.fromkeys(name_of(each.channel) for each in found if each.channel is not None):
        title += f"; flown on channel {printable(name)}" + ", which no planner plans on" * blind
    if "objective" not in axes and found[0].objective is not None:
        title += f"; scored by {printable(name_of(found[0].objective))}"
    return title + f"; over {' and '.join(axes)}" * bool(axes), found


def _round(source: Source, keys: Mapping[str, Any], point: Point, keeps_shipped: bool) -> Round:
    keys = dict(keys)
    own = {key: keys.pop(key) for key in ("channel", "objective") if plugins.is_own(keys.get(key))}
    if isinstance(name := keys.get("objective"), str) and name not in KINDS:
        raise unknown("objective", name, KINDS)
    cases = source.cases(keys)
    objectives = {case.scenario.objective: case.name for case in reversed(cases)}
    if len(objectives) > 1 and "objective" not in own:
        each = ", ".join(f"{case} has {name}" for name, case in objectives.items())
        raise InputError(
            f"scores by different objectives make no mean ({each}): "
            "give one `objective`, or compare them apart"
        )
    return Round(
        cases=cases,
        point=point,
        **own,
        shipped=source.shipped(cases) if keeps_shipped and not own else (),
        is_suite=source.suite is not None,
    )
