"""The agents that `compare` runs if none are named."""

from collections.abc import Sequence

from uav_bench.competitors.roster import AgentSpec
from uav_env import Scenario
from uav_env.model.objectives.custom import CustomObjective

TRAFFIC_REFERENCE = "max-weight"
FOR_TRAFFIC = ("joint", "replan", "bcd", TRAFFIC_REFERENCE, "local", "circle", "hover", "random")


def traffic_agents(
    problems: Sequence[tuple[Scenario, CustomObjective | None]], reference: str | None
) -> list[str]:
    """Those of `FOR_TRAFFIC` that can fly some of the problems. It is empty if none has traffic."""

    def can_fly(name: str) -> bool:
        if name == "replan" and all(scenario.model.is_certain for scenario, _ in problems):
            return False  # it would only repeat `joint`
        spec = AgentSpec.parse(name)
        return any(not spec.refused(scenario, objective) for scenario, objective in problems)

    if not (can_fly("max-weight") or can_fly("local")):
        return []
    # A reference that cannot fly stays in, so that it is refused with its cause.
    return [name for name in FOR_TRAFFIC if name == reference or can_fly(name)]
