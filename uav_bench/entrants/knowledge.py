"""What an agent knew of the world that it flew in, in the words of the tables."""

from collections.abc import Sequence

import baselines
from baselines.registry import PAPER_SCHEMES
from uav_bench.entrants.roster import Recipe
from uav_env import Scenario


def knowledge(
    recipe: Recipe, scenarios: Sequence[Scenario], has_channel: bool, planned_on: set[str]
) -> str:
    """`has_channel` is of the researcher's own, and `planned_on` what its runs say it took."""
    parts = [_of_the_links(recipe), _of_the_map(recipe, scenarios, "map" in planned_on)]
    if "channel" in planned_on:
        plans = recipe.planner or "+plan" in recipe.aids + recipe.inner_aids
        parts.append("your channel's mean" if plans else "your channel, without its draws")
    elif has_channel and recipe.planner:
        parts.append("no model of your channel")
    return "; ".join(filter(None, parts))


def _of_the_links(recipe: Recipe) -> str:
    aids = recipe.aids or recipe.inner_aids
    if recipe.hindsight:
        return "the whole flight's links, for scheduling"
    if recipe.base in baselines.METHODS or aids == "+plan":
        return "only the scenario as it began"
    if aids == "+plan+online":
        return "each slot's links, for scheduling only"
    if recipe.kind == "built-in" and recipe.base == "kmeans":
        return "the users' present places; each slot's links, for scheduling only"
    if recipe.kind == "built-in" and recipe.base != "replan":
        return "each slot's links, for scheduling only"
    return "the present, in every slot"


def _of_the_map(recipe: Recipe, scenarios: Sequence[Scenario], reads: bool) -> str:
    has_shadows = any(each.buildings is not None for each in scenarios)
    if not any(each.model.constraints.has_map for each in scenarios):
        return ""
    if reads and not recipe.planner:
        return "the map"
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
