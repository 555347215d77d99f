"""What the env's corrections make of UAVs that are steered along a plan."""

from collections.abc import Callable

import numpy as np

from uav_env import Plan
from uav_env.base.arrays import Array
from uav_env.base.plane import to_points
from uav_env.core.fleet import Fleet

Steering = Callable[[int, int, Array, Array], tuple[Array, Array]]
"""From a slot, the next one, and the UAVs' positions and heights, to their moves and rises in m."""


def steered(plan: Plan, fleet: Fleet, wished_powers: Array, steering: Steering) -> Plan:
    """The plan with the flight and powers of a new `fleet`. Powers are fractions of the maximum."""
    scenario, state = plan.scenario, fleet.state
    positions = np.empty(wished_powers.shape, complex)
    heights_m, powers = np.empty((2, *wished_powers.shape))
    for slot in range(scenario.n_slots):
        following = min(slot + 1, scenario.n_slots - 1)
        state.powers[:, 0] = wished_powers[slot]
        fleet.limit_power()
        present = state.uavs, state.heights_m, state.powers
        positions[slot], heights_m[slot], powers[slot] = (each[:, 0] for each in present)
        moves, rises_m = steering(slot, following, positions[slot], heights_m[slot])
        state.moves[:, 0], state.rises[:, 0] = moves, rises_m / (state.rules.max_rise_m or 1)
        fleet.fly()
    power_w = powers * scenario.max_power_w
    return plan.replace(positions_m=to_points(positions), altitudes_m=heights_m, power_w=power_w)
