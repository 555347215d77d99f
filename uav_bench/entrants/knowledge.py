"""What an agent knew of the world that it flew in, in the words of the tables."""

from collections.abc import Sequence

import baselines
from baselines.methods import PAPER_SCHEMES
from uav_bench.entrants.roster import Recipe
from uav_env import Scenario


def knowledge(
    recipe: Recipe, scenarios: Sequence[Scenario], has_channel: bool, was_told: bool
) -> str:
    """`has_channel` is of the researcher's own, and `was_told` that the agent was handed it."""
    parts = [_of_the_links(recipe), _of_the_map(recipe, scenarios)]
    if was_told:
        parts.append("your channel's mean" if recipe.planner else "your channel, without its draws")
    elif has_channel and recipe.planner:
        parts.append("no model of your channel")
    return "; ".join(filter(None, parts))


def _of_the_links(recipe: Recipe) -> str:
    if recipe.hindsight:
        return "the whole flight's links, for scheduling"
    if recipe.base in baselines.METHODS:
        return "only the scenario as it began"
    if recipe.kind == "built-in" and recipe.base == "kmeans":
        return "the users' present places; each slot's links, for scheduling only"
    if recipe.kind == "built-in" and recipe.base != "replan":
        return "each slot's links, for scheduling only"
    return "the present, in every slot"


def _of_the_map(recipe: Recipe, scenarios: Sequence[Scenario]) -> str:
    has_shadows = any(each.buildings is not None for each in scenarios)
    if not any(each.has_map for each in scenarios):
        return ""
    if recipe.kind != "built-in":
        return "of the map, only what it observed" if recipe.kind == "policy" else "the map"
    if recipe.planner in PAPER_SCHEMES and recipe.base != recipe.planner:  # it forecasts, online
        return "the map's shadows, for scheduling only" * has_shadows
    if recipe.planner in PAPER_SCHEMES:
        return "no map, so it planned every link as clear" * has_shadows
    if recipe.planner == "tour" and has_shadows:
        return "the map's obstacles, and its shadows for scheduling only"
    if recipe.base == "kmeans":
        return "the map's obstacles"
    return "the map" if recipe.planner else ""
