"""The conditions that a policy trained under, and the keys of a problem that it is blind to.

They follow from the parts in use, so a new part's keys are recorded with no edit here.
"""

from typing import Any, TypeAlias

from uav_env import Scenario
from uav_env.model.channel.links import CustomChannel
from uav_env.model.channel.part import ChannelPart
from uav_env.model.objectives import Objective
from uav_env.model.objectives.custom import CustomObjective
from uav_env.model.registry import MISSION_KEYS, PART_KEYS
from uav_env.model.vehicle import Aircraft
from uav_env.readers import MAP_KEYS

Conditions: TypeAlias = dict[str, Any]  # JSON data, by scenario key
ANY_AMOUNT = "set"  # stands for a value that a policy observes, so that it need not be the same
WORLD_KEYS = tuple(key for key in PART_KEYS if key not in MISSION_KEYS)
DIGEST_LENGTH = 12


def map_digests(scenario: Scenario) -> dict[str, str]:
    """Each map that it has, by a few characters in place of its shapes."""
    maps = {key: getattr(scenario, key) for key in MAP_KEYS}
    return {key: shapes.digest[:DIGEST_LENGTH] for key, shapes in maps.items() if shapes}


def conditions_of(
    scenario: Scenario,
    objective: CustomObjective | None = None,
    channel: CustomChannel | None = None,
) -> Conditions:
    """What a policy must have met in training to know this problem. The paper's has none."""
    conditions: Conditions = {}
    for part in scenario.model.parts:
        is_replaced = channel is not None and isinstance(part, ChannelPart) and part.is_propagation
        if is_replaced and not part.is_mission:
            continue
        if isinstance(part, Aircraft):
            conditions |= part.shortest_keys
            continue
        is_observed = bool(part.observation_fields) or not part.is_mission
        for key in part.set_keys:
            if isinstance(choice := getattr(part, key), str):
                conditions[key] = choice
            elif is_observed or key in ("end_m", *MAP_KEYS):
                conditions[key] = ANY_AMOUNT
            else:
                conditions |= scenario.model_dump(mode="json", include={key})
    for key in ("max_climb_mps", "mobility"):  # which come with a range, and with a walking speed
        conditions.pop(key, None)
    if "user_speed_mps" in conditions:
        conditions["mobility"] = scenario.model.network.mobility.mobility
    if channel is not None:
        conditions["channel"] = f"custom:{getattr(channel, '__name__', type(channel).__name__)}"
    if objective is not None:
        custom = Objective(scenario, objective)
        conditions["objective"] = (
            f"least {custom.label}" if custom.lower_is_better else custom.label
        )
    return conditions | map_digests(scenario)


def blind_keys(trained: Conditions, flown: Conditions) -> list[str]:
    """The keys of the problem `flown` that training did not show. Lifting a limit hides nothing."""
    differing = {key for key in trained | flown if trained.get(key) != flown.get(key)}
    limits = {key for key, condition in trained.items() if condition == ANY_AMOUNT}
    lifted = {*limits, *MAP_KEYS, "end_m", "mobility"} - flown.keys()
    return listed(differing - lifted)


def listed(keys: set[str]) -> list[str]:
    """Keys in the order of reports. To be blind to walking is to be blind to the way of walking."""
    if "user_speed_mps" in keys:
        keys = keys - {"mobility"}
    return [key for key in (*MISSION_KEYS, *WORLD_KEYS) if key in keys]
