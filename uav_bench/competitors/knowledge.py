"""What an agent knew of the world that it flew in, in the words of the tables."""

from collections.abc import Sequence

from baselines.registry import METHODS, PAPER_SCHEMES
from uav_bench.competitors.roster import AgentSpec
from uav_env import Scenario


def knowledge(
    spec: AgentSpec, scenarios: Sequence[Scenario], has_channel: bool, planned_on: set[str]
) -> str:
    """`has_channel` is of a custom one, and `planned_on` what its runs say it took."""
    parts = [_of_links(spec, _observed(scenarios)), _of_map(spec, scenarios, "map" in planned_on)]
    if "channel" in planned_on:
        plans = spec.planner or "+plan" in spec.planning_suffix + spec.inner_suffix
        parts.append(
            "your channel's mean gain" if plans else "your channel, but not its random values"
        )
    elif has_channel and spec.planner:
        parts.append("no model of your channel")
    return "; ".join(filter(None, parts))


def _observed(scenarios: Sequence[Scenario]) -> str:
    """What the schedulers go by."""
    if any(each.model.flow.has_queues for each in scenarios):
        return "link rates and queues"
    if any(each.model.traffic.arrivals.has_updates for each in scenarios):
        return "link rates and ages"
    return "link rates"


def _of_links(spec: AgentSpec, observed: str) -> str:
    for_scheduling = f"the current {observed}, for scheduling only"
    planning_suffix = spec.planning_suffix or spec.inner_suffix
    if spec.hindsight:
        return f"the {observed} of the whole flight, for scheduling"
    if spec.base in METHODS or planning_suffix == "+plan":
        return "only the initial scenario"
    if planning_suffix == "+plan+online":
        return for_scheduling
    if spec.kind == "built-in" and spec.base == "kmeans":
        return f"the users' current positions; {for_scheduling}"
    if spec.kind == "built-in" and spec.base == "local":
        return "only the initial scenario"
    if spec.kind == "built-in" and spec.base not in ("replan", "max-weight"):
        return for_scheduling
    return "the current state in every slot"


def _of_map(spec: AgentSpec, scenarios: Sequence[Scenario], reads: bool) -> str:
    has_shadows = any(each.model.channel.shadows.is_used for each in scenarios)
    if not any(each.model.constraints.has_map for each in scenarios):
        return ""
    if reads and not spec.planner:
        return "the map"
    if spec.kind != "built-in":
        return "only the observed part of the map" if spec.kind == "policy" else "the map"
    if spec.planner in PAPER_SCHEMES and not has_shadows:
        return ""
    if spec.planner in PAPER_SCHEMES and spec.base != spec.planner:  # it forecasts, online
        return "the blockage by buildings, for scheduling only"
    if spec.planner in PAPER_SCHEMES:
        return "no map (line of sight is assumed)"
    if spec.planner == "tour" and has_shadows:
        return "the map's obstacles, and the blockage by buildings for scheduling only"
    if spec.base in ("kmeans", "max-weight"):
        return "the map's obstacles"
    return "the map" if spec.planner else ""
