"""Energy as a toll on moving, climbing and sending, raised until each battery holds.

Flying slower than the cruising speed costs more, so the kernels reckon that a UAV with time to
spare weaves at that speed. That makes the cost of a move convex.
"""

import numpy as np

from baselines.joint.scaled import EAST, HEIGHT, NORTH, POWER, Site
from uav_env.base.arrays import Array
from uav_env.base.compiling import inlined, inner
from uav_env.base.simd import SimdBatch, larger, smaller, spread, sqrt
from uav_env.model.vehicle.rotary_wing import CRUISE_MPS, propulsion_w, slot_energy_j

# Columns of `tanks`, per UAV. DUTY is the part of the priced rate that hangs on the charge above
# the least, TOLL the priced data that a joule costs, and EXCESS what is spent beyond the battery,
# as a part of that spare charge.
TANKS = DUTY, TOLL, EXCESS = range(3)
FIRST_DUTY = 0.1

_OVER_MPS = np.linspace(1, 40, 40)
_SLOPES = propulsion_w(CRUISE_MPS + _OVER_MPS + 0.5) - propulsion_w(CRUISE_MPS + _OVER_MPS - 0.5)
# At w above the cruising speed, the slope of the power is about RISE x w + BEND x w ** 2.
BEND, RISE = map(float, np.polyfit(_OVER_MPS, _SLOPES / _OVER_MPS, 1))


@inner
def read_tanks(site: Site, flight: Array, tanks: Array) -> SimdBatch:
    """Set each UAV's EXCESS, and return what the fleet spends in the whole period."""
    fuel, moves = site.fuel, len(flight) - 1
    move_s, total_j = fuel.span_s / moves, spread(fuel.other_j)
    for uav in range(site.n_uavs):
        spent_j = spread(0)
        for slot in range(moves):
            east = flight[slot + 1, uav, EAST] - flight[slot, uav, EAST]
            north = flight[slot + 1, uav, NORTH] - flight[slot, uav, NORTH]
            speed_mps = smaller(sqrt(east * east + north * north), site.reach) * (
                fuel.unit_m / move_s
            )
            rise_m = spread(0)
            if flight.shape[2] > HEIGHT:
                rise_m = fuel.unit_m * (flight[slot + 1, uav, HEIGHT] - flight[slot, uav, HEIGHT])
            radio_w = fuel.radio_w * flight[slot, uav, POWER]
            spent_j += slot_energy_j(larger(speed_mps, fuel.cruise_mps), rise_m, radio_w, move_s)
        total_j += spent_j
        tanks[uav, EXCESS] = larger(
            (spent_j - min(fuel.charges_j[uav], 1e30)) / _spare_j(site, uav), -1
        )
    return total_j


@inlined
def _spare_j(site: Site, uav: int) -> float:
    least_j = site.fuel.least_j[uav]
    return max(min(site.fuel.charges_j[uav], 1e29) - least_j, 0.02 * least_j)


@inner
def step_tolls(
    site: Site, tanks: Array, data: SimdBatch, total_j: SimdBatch, sharpness: float
) -> None:
    """Like the prices, a duty follows its excess, and an excess also bites at once."""
    pace = min(1.5 / sharpness**0.5, 0.4)
    for uav in range(site.n_uavs):
        excess = smaller(tanks[uav, EXCESS], 1)
        tanks[uav, DUTY] = smaller(larger(tanks[uav, DUTY] * (1 + pace * excess), 1e-3), 10)
        duty = tanks[uav, DUTY] * larger(1 + 1.5 * excess, 0)
        tanks[uav, TOLL] = data * (duty / _spare_j(site, uav) + site.target.thrift / total_j)


@inner
def overspent(tanks: Array, final: bool) -> SimdBatch:
    """To first order, the part of its priced rate that a flight owes to charge that it has not."""
    owed = spread(0)
    for uav in range(len(tanks)):
        owed += tanks[uav, DUTY] * larger(tanks[uav, EXCESS], 0.0 if final else -0.05)
    return owed


@inlined
def paid_length(site: Site, wish: SimdBatch, toll: SimdBatch) -> SimdBatch:
    """The longest move for which a pull to `wish` outweighs this toll, over the stiffness."""
    fuel = site.fuel
    mps = fuel.unit_m * (len(site.users) - 1) / fuel.span_s  # of a move of length 1
    cruise = fuel.cruise_mps / mps
    beyond, cost = larger(wish - cruise, 0), toll * (fuel.unit_m * mps)
    linear = 1 + RISE * cost
    return cruise + 2 * beyond / (linear + sqrt(linear * linear + 4 * BEND * mps * cost * beyond))
