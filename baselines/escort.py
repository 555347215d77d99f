"""From a flight that nearly keeps out of the obstacles to one that the env would not correct."""

import numpy as np

from uav_env import Plan
from uav_env.arrays import Array
from uav_env.city.obstacles import Airspace
from uav_env.city.walls import is_clear
from uav_env.city.ways import march, shortest_path
from uav_env.compiling import compiled
from uav_env.core.fleet import Fleet
from uav_env.plane import to_points
from uav_env.rules import HEIGHT, RISE, Rules
from uav_env.starts import outside, within_reach


def escorted(plan: Plan) -> Plan:
    """What the env makes of UAVs that chase the plan's places, round whatever is in the way.

    Only giving way to each other can leave them short of a limit.
    """
    scenario = plan.scenario
    if (obstacles := scenario.obstacles) is None:
        return plan
    start_m = outside(scenario, plan.positions_m[:1])
    if scenario.set_ends_m is not None and scenario.start_m is None:
        start_m = within_reach(scenario, start_m)
    rules = Rules.of(scenario, assisted=False)
    fleet, wishes = Fleet(scenario, rules, start_m), plan.positions_m @ [1, 1j]
    is_out = ~obstacles.contain(plan.positions_m)
    for slot in range(scenario.n_slots - 2, -1, -1):  # for a place inside, the next one outside
        wishes[slot] = np.where(is_out[slot], wishes[slot], wishes[slot + 1])
    places, heights_m, powers = np.empty_like(wishes), *np.empty((2, *wishes.shape))
    for slot in range(scenario.n_slots):
        left, following = scenario.n_slots - 1 - slot, min(slot + 1, scenario.n_slots - 1)
        fleet.powers[:, 0] = plan.power_w[slot] / scenario.max_power_w
        if fleet.rations_radio:
            fleet.limit_radio(left)
        state = fleet.uavs, fleet.gauges[HEIGHT], fleet.powers
        places[slot], heights_m[slot], powers[slot] = (each[:, 0] for each in state)
        chase(obstacles.airspace, fleet.moves, fleet.uavs, wishes[following], rules.max_move_m)
        if plan.altitudes_m is not None:
            rises_m = plan.altitudes_m[following] - heights_m[slot]
            fleet.gauges[RISE, :, 0] = rises_m / (rules.max_rise_m or 1)
        fleet.fly(left - 1)
    power_w = powers * scenario.max_power_w
    return plan.replace(positions_m=to_points(places), altitudes_m=heights_m, power_w=power_w)


@compiled
def chase(space: Airspace, moves: Array, uavs: Array, wishes: Array, step_m: float) -> None:
    """Write each UAV's move towards its wish, or along the way round if that is out of sight."""
    first = np.empty(1, np.complex128)
    for uav in range(len(uavs)):
        here, first[0] = uavs[uav, 0], wishes[uav]
        if step_m > 0 and not is_clear(space[0], here, first[0]):
            path = shortest_path(space, here, first[0])
            if len(path):
                march(space[0], path, step_m, first)
        moves[uav, 0] = first[0] - here
