"""From a flight that nearly keeps out of the obstacles to one that the env would not correct."""

import numpy as np

from baselines.following import steered
from uav_env import Plan
from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled
from uav_env.city.airspace import WALLS, Airspace, clearing_height, is_open
from uav_env.city.chasing import chase
from uav_env.core.fleet import Fleet
from uav_env.model.rules import Rules
from uav_env.scenario.starts import outside, within_reach

QUICK_WORK, FULL_WORK = 1e4, 2e6  # of a search among some 70 corners, and among some 1,000
MOST_LIFTS = 2  # moves of climbing: a flight that is further below a roof goes round


def round_obstacles(plan: Plan, search_work: float = FULL_WORK) -> Plan:
    """What the env makes of UAVs that follow the plan's positions, round whatever is in the way.

    Only giving way to each other can leave them short of a limit. A way that takes over
    `search_work` to find is not the env's shortest, so the env may then correct the result.
    """
    scenario = plan.scenario
    constraints = scenario.model.constraints
    if (obstacles := constraints.obstacles) is None:
        return plan
    start_m = outside(scenario, plan.positions_m[:1])
    if constraints.ends.places_m is not None and scenario.start_m is None:
        start_m = within_reach(scenario, start_m)
    rules = constraints.rules(assisted=False)._replace(search_work=search_work)
    fleet, wishes = Fleet(scenario, rules, start_m), plan.positions_m @ [1, 1j]
    wished_m = plan.heights_m
    if obstacles.is_layered:
        wished_m = _over_roofs(obstacles.airspace, wishes, wished_m.copy(), rules)
    is_out = ~obstacles.contain(plan.positions_m, wished_m)
    for slot in range(scenario.n_slots - 2, -1, -1):  # for a position inside, the next one outside
        wishes[slot] = np.where(is_out[slot], wishes[slot], wishes[slot + 1])

    def steering(slot: int, following: int, uavs: Array, heights_m: Array) -> tuple[Array, Array]:
        rises_m = (wished_m[following] - heights_m).clip(-rules.max_rise_m, rules.max_rise_m)
        origin = obstacles.airspace, uavs, heights_m
        return chase(*origin, wishes[following], rises_m, rules.max_move_m), rises_m

    return steered(plan, fleet, plan.power_w / scenario.max_power_w, steering)


def corrected(wish: Plan, flown: Plan) -> Array:
    """In which slots (slots, uavs) each UAV is not where it was wished to be."""
    across_m = abs(flown.positions_m - wish.positions_m).max(axis=2)
    return np.asarray(np.maximum(across_m, abs(flown.heights_m - wish.heights_m)) > 1e-6)


@compiled
def _over_roofs(space: Airspace, positions: Array, heights_m: Array, rules: Rules) -> Array:
    """The heights (slots, uavs), raised where a move passes a little below a roof."""
    last, most_m = len(positions) - 1, rules.max_rise_m
    for uav in range(positions.shape[1]):
        own_m = heights_m[:, uav]
        for slot in range(last):
            here, there = positions[slot, uav], positions[slot + 1, uav]
            if is_open(space, here, there, own_m[slot], own_m[slot + 1]):
                continue
            low_m = min(own_m[slot], own_m[slot + 1])
            roof_m = clearing_height(space[WALLS], here, there, low_m)
            # A move that leaves an outline enters through no wall, but the move back does.
            roof_m = clearing_height(space[WALLS], there, here, roof_m)
            climbs = min(slot, last - 1 - slot) if rules.must_land else slot
            reached_m = min(rules.altitude_m + climbs * most_m, rules.highest_m)
            if roof_m <= min(reached_m, low_m + MOST_LIFTS * most_m):
                for at in (slot, slot + 1):
                    own_m[at] = max(own_m[at], roof_m)
        for slot in range(1, last + 1):
            own_m[slot] = max(own_m[slot], own_m[slot - 1] - most_m)
        for slot in range(last - 1, 0, -1):
            own_m[slot] = max(own_m[slot], own_m[slot + 1] - most_m)
    return heights_m
