"""The flags that say where the episodes of a training run, a dataset or a comparison come from."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import tyro

from uav_bench.commands.flags import ScenarioFlags


def _usually(default: object) -> Any:
    return tyro.conf.arg(prefix_name=False, help_behavior_hint=f"(usually {default})")


@dataclass(frozen=True, kw_only=True)
class EpisodeFlags(ScenarioFlags):
    """Each of these replaces a key of the scenario, or says how users are drawn without one."""

    n_users: Annotated[int | None, _usually(6)] = None
    """Users to draw."""
    layout: Annotated[
        str | None, _usually("uniform"), tyro.conf.arg(metavar="uniform|hotspots|TABLE")
    ] = None
    """How to draw them, or a table or scenario file from whose users they are drawn."""
    area_m: Annotated[float | None, _usually(2000)] = None
    """Side of the square that they are drawn in. For a table, usually all of it."""

    def drawing(self) -> dict[str, Any]:
        """Those given of the flags that say how users are drawn."""
        drawing = {"n_users": self.n_users, "layout": self.layout, "area_m": self.area_m}
        return {name: choice for name, choice in drawing.items() if choice is not None}

    def env_arguments(self, scenario: Path | None) -> dict[str, Any]:
        """The keyword arguments of `gymnasium.make`: JSON data, but for a user's own code."""
        if scenario is None and not (self.users_m or self.tracks):
            arguments = self.overrides()
        else:
            arguments = {"scenario": self.load(scenario or {}).to_dict()}
        arguments |= self.drawing()
        if self.own_channel_name:
            arguments["channel"] = self.own_channel()
        if own := self.own_objective():
            arguments["objective"] = own
        return arguments
