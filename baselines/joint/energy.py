"""A price on the energy of moving, climbing and sending, raised until each battery holds.

Flying slower than the cruising speed costs more, so the kernels reckon that a UAV with time to
spare weaves at that speed. That makes the cost of a move convex.
"""

import numpy as np

from baselines.joint.scaled import EAST, HEIGHT, NORTH, POWER, ScaledProblem
from uav_env.base.arrays import Array
from uav_env.base.compiling import inlined, inner
from uav_env.base.simd import SimdBatch, larger, smaller, spread, sqrt
from uav_env.model.vehicle.rotary_wing import CRUISE_MPS, propulsion_w, slot_energy_j

# Columns of `batteries`, per UAV. DUAL is the battery's dual variable: the part of the priced
# rate that hangs on the charge above the least. JOULE_PRICE is the priced data that a joule costs,
# and EXCESS what is spent beyond the battery, as a part of that spare charge.
N_BATTERY = 3
DUAL, JOULE_PRICE, EXCESS = range(N_BATTERY)
FIRST_DUAL = 0.1

_OVER_MPS = np.linspace(1, 40, 40)
_SLOPES = propulsion_w(CRUISE_MPS + _OVER_MPS + 0.5) - propulsion_w(CRUISE_MPS + _OVER_MPS - 0.5)
# At w above the cruising speed, the slope of the power is about RISE x w + BEND x w ** 2.
BEND, RISE = map(float, np.polyfit(_OVER_MPS, _SLOPES / _OVER_MPS, 1))


@inner
def measure(problem: ScaledProblem, flight: Array, batteries: Array) -> SimdBatch:
    """Set each UAV's EXCESS, and return what the fleet spends in the whole period."""
    energy, moves = problem.energy, len(flight) - 1
    move_s, total_j = energy.span_s / moves, spread(energy.other_j)
    for uav in range(problem.n_uavs):
        spent_j = spread(0)
        for slot in range(moves):
            east = flight[slot + 1, uav, EAST] - flight[slot, uav, EAST]
            north = flight[slot + 1, uav, NORTH] - flight[slot, uav, NORTH]
            length = smaller(sqrt(east * east + north * north), problem.reach)
            speed_mps = length * (energy.unit_m / move_s)
            rise_m = spread(0)
            if flight.shape[2] > HEIGHT:
                rise_m = energy.unit_m * (flight[slot + 1, uav, HEIGHT] - flight[slot, uav, HEIGHT])
            radio_w = energy.radio_w * flight[slot, uav, POWER]
            spent_j += slot_energy_j(larger(speed_mps, energy.cruise_mps), rise_m, radio_w, move_s)
        total_j += spent_j
        excess_j = spent_j - min(energy.charges_j[uav], 1e30)
        batteries[uav, EXCESS] = larger(excess_j / _spare_j(problem, uav), -1)
    return total_j


@inlined
def _spare_j(problem: ScaledProblem, uav: int) -> float:
    least_j = problem.energy.least_j[uav]
    return max(min(problem.energy.charges_j[uav], 1e29) - least_j, 0.02 * least_j)


@inner
def step_prices(
    problem: ScaledProblem, batteries: Array, data: SimdBatch, total_j: SimdBatch, sharpness: float
) -> None:
    """Dual ascent on each battery's price, plus an augmented Lagrangian's term in its excess."""
    pace = min(1.5 / sharpness**0.5, 0.4)
    for uav in range(problem.n_uavs):
        excess = smaller(batteries[uav, EXCESS], 1)
        batteries[uav, DUAL] = smaller(larger(batteries[uav, DUAL] * (1 + pace * excess), 1e-3), 10)
        dual = batteries[uav, DUAL] * larger(1 + 1.5 * excess, 0)
        for_objective = problem.target.energy_weight / total_j
        batteries[uav, JOULE_PRICE] = data * (dual / _spare_j(problem, uav) + for_objective)


@inner
def battery_penalty(batteries: Array, final: bool) -> SimdBatch:
    """To first order, the part of its priced rate that a flight gains by overspending."""
    penalty = spread(0)
    for uav in range(len(batteries)):
        penalty += batteries[uav, DUAL] * larger(batteries[uav, EXCESS], 0.0 if final else -0.05)
    return penalty


@inlined
def paid_length(problem: ScaledProblem, wish: SimdBatch, joule_price: SimdBatch) -> SimdBatch:
    """A wished move's length after the proximal step on its energy, at a price over stiffness."""
    energy = problem.energy
    mps = energy.unit_m * (len(problem.users) - 1) / energy.span_s  # of a move of length 1
    cruise = energy.cruise_mps / mps
    beyond, cost = larger(wish - cruise, 0), joule_price * (energy.unit_m * mps)
    linear = 1 + RISE * cost
    return cruise + 2 * beyond / (linear + sqrt(linear * linear + 4 * BEND * mps * cost * beyond))
