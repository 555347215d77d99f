"""A step in the UAVs' places: ADMM on a quadratic model of the rates, under the speed limit.

A flight is a chain whose links cannot stretch. Solving for all of it at once carries a pull from
end to end in one step, which a penalty on speed would take hundreds to do.
"""

from baselines.joint.lanes import Lanes, if_less, larger, spread, sqrt
from baselines.joint.radio import CURVATURE, SWING, TINY
from baselines.joint.site import EAST, NORTH, Site
from uav_env.arrays import Array
from uav_env.compiling import inner

# Columns of `chain`, per slot and UAV. TENSION (in the move that follows) and STEP (the last one
# taken) each have an east and a north. PIVOT and SWAY are the tridiagonal solver's.
CHAIN = TENSION, _, STEP, _, PIVOT, SWAY = range(6)
# Fitted by a random search over small problems of many scales. Steps are well short of Newton's,
# since prices have to follow them.
STIFFNESS_BY_CURVATURE, STIFFNESS_BY_FORCE = 5.5, 3.4
DRAG_BY_CURVATURE, DRAG_BY_SWING, DRAG_BY_FORCE, LEAST_DRAG = 4.2, 3.4, 0.57, 0.2
MOMENTUM = 0.2


@inner
def step_places(
    site: Site, flight: Array, slopes: Array, sharpness: float, strictness: float, chain: Array
) -> None:
    """Move every UAV in every slot. `strictness`, from 1 up, favours the limits over the rate.

    On the way, `slopes` become the whole force and curvature, in units of the chain's stiffness.
    """
    n_slots, n_uavs, _ = flight.shape
    curvature, force = spread(TINY), spread(0)
    for slot in range(n_slots):
        for uav in range(n_uavs):
            curvature += slopes[slot, uav, CURVATURE]
            force += _size(slopes[slot, uav, EAST], slopes[slot, uav, NORTH])
    curvature, force = curvature / (n_slots * n_uavs), force / (n_slots * n_uavs)
    stiffness = STIFFNESS_BY_CURVATURE * curvature + STIFFNESS_BY_FORCE * force
    stiffness *= strictness / min(max(site.reach, 0.01), 3.0)
    give = 1 / stiffness

    for slot in range(n_slots):
        for uav in range(n_uavs):
            drag = DRAG_BY_CURVATURE * slopes[slot, uav, CURVATURE] + LEAST_DRAG * curvature
            drag += DRAG_BY_SWING * sharpness * slopes[slot, uav, SWING]
            pull = _size(slopes[slot, uav, EAST], slopes[slot, uav, NORTH])
            drag = larger(drag, DRAG_BY_FORCE * pull)
            slopes[slot, uav, CURVATURE] = drag * give
            for axis in (EAST, NORTH):
                momentum = MOMENTUM * drag * chain[slot, uav, STEP + axis]
                slopes[slot, uav, axis] = (slopes[slot, uav, axis] + momentum) * give
    _push_apart(site, flight, slopes)
    _hold_together(site, flight, stiffness, slopes, chain)
    _solve_chain(slopes, chain, len(site.ends) == 0)
    for slot in range(n_slots):
        for uav in range(n_uavs):
            for axis in (EAST, NORTH):
                flight[slot, uav, axis] += chain[slot, uav, STEP + axis]


@inner
def overdraft(site: Site, flight: Array, chain: Array) -> Lanes:
    """To first order, the mean rate that a flight owes to moves that are too long."""
    owed = spread(0)
    for slot in range(len(flight) - 1):
        for uav in range(site.n_uavs):
            east = flight[slot + 1, uav, EAST] - flight[slot, uav, EAST]
            north = flight[slot + 1, uav, NORTH] - flight[slot, uav, NORTH]
            excess = sqrt(east * east + north * north) - site.reach
            east, north = chain[slot, uav, TENSION + EAST], chain[slot, uav, TENSION + NORTH]
            owed += excess * sqrt(east * east + north * north)
    return owed / len(flight)


@inner
def _size(east: Lanes, north: Lanes) -> Lanes:
    return larger(east, 0 - east) + larger(north, 0 - north)


@inner
def _push_apart(site: Site, flight: Array, slopes: Array) -> None:
    """A plain spring will do: of two UAVs that close, one is nearly always silent and yields."""
    for slot in range(len(flight)):
        for uav in range(site.n_uavs):
            for other in range(uav):
                east = flight[slot, uav, EAST] - flight[slot, other, EAST] + 1e-5  # never 0
                north = flight[slot, uav, NORTH] - flight[slot, other, NORTH]
                push = larger(site.gap / sqrt(east * east + north * north + 1e-12) - 1, 0)
                for each, sign in ((uav, 1.0), (other, -1.0)):
                    slopes[slot, each, EAST] += sign * push * east
                    slopes[slot, each, NORTH] += sign * push * north
                    slopes[slot, each, CURVATURE] += if_less(0, push, 2, 0)


@inner
def _hold_together(
    site: Site, flight: Array, stiffness: Lanes, slopes: Array, chain: Array
) -> None:
    """Update the tensions, which are the speed limit's multipliers, and add their pull."""
    give = 1 / stiffness
    for slot in range(len(flight) - 1):
        for uav in range(site.n_uavs):
            held_east = chain[slot, uav, TENSION + EAST] * give
            held_north = chain[slot, uav, TENSION + NORTH] * give
            east = flight[slot + 1, uav, EAST] - flight[slot, uav, EAST] + held_east
            north = flight[slot + 1, uav, NORTH] - flight[slot, uav, NORTH] + held_north
            excess = larger(1 - site.reach / sqrt(east * east + north * north + TINY), 0)
            for axis, move, held in ((EAST, east, held_east), (NORTH, north, held_north)):
                chain[slot, uav, TENSION + axis] = excess * move * stiffness
                slopes[slot, uav, axis] += 2 * excess * move - held
                slopes[slot + 1, uav, axis] -= 2 * excess * move - held


@inner
def _solve_chain(slopes: Array, chain: Array, free: bool) -> None:
    """Solve (curvature + the chain's Laplacian) x step = force, by Thomas's algorithm.

    The ends are held first. If they are `free` they then move as one, and SWAY is how far each
    slot follows them.
    """
    n_slots, n_uavs, _ = chain.shape
    last = n_slots - 1
    for uav in range(n_uavs):
        for slot in (0, last):
            chain[slot, uav, STEP + EAST] = chain[slot, uav, STEP + NORTH] = spread(0)
            chain[slot, uav, PIVOT], chain[slot, uav, SWAY] = spread(0), spread(1)
    for slot in range(1, last):
        for uav in range(n_uavs):
            pivot = 1 / (slopes[slot, uav, CURVATURE] + 2 - chain[slot - 1, uav, PIVOT])
            chain[slot, uav, PIVOT] = pivot
            chain[slot, uav, SWAY] = pivot * larger(chain[slot - 1, uav, SWAY], 1e-12)
            for axis in (EAST, NORTH):
                force = slopes[slot, uav, axis] + chain[slot - 1, uav, STEP + axis]
                chain[slot, uav, STEP + axis] = pivot * force
    for slot in range(last - 1, 0, -1):
        for uav in range(n_uavs):
            for part in (STEP + EAST, STEP + NORTH, SWAY):
                chain[slot, uav, part] += chain[slot, uav, PIVOT] * chain[slot + 1, uav, part]
    if not free:
        return
    for uav in range(n_uavs):
        slack = larger(2 - chain[1, uav, SWAY] - chain[last - 1, uav, SWAY], 0)
        curvature = slopes[0, uav, CURVATURE] + slopes[last, uav, CURVATURE] + slack
        for axis in (EAST, NORTH):
            force = slopes[0, uav, axis] + slopes[last, uav, axis]
            force += chain[1, uav, STEP + axis] + chain[last - 1, uav, STEP + axis]
            shift = force / curvature
            for slot in range(n_slots):
                chain[slot, uav, STEP + axis] += shift * chain[slot, uav, SWAY]
