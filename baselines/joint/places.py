"""A step in the UAVs' places: ADMM on a quadratic model of the rates, under the speed limit.

A flight is a chain whose links cannot stretch. Solving for all of it at once carries a pull from
end to end in one step, which a penalty on speed would take hundreds to do.
"""

from baselines.joint.fuel import TOLL, paid_length
from baselines.joint.gain_map import Terrain
from baselines.joint.grid import locate, read
from baselines.joint.radio import CURVATURE, LIFT, SWING, TINY
from baselines.joint.scaled import EAST, HEIGHT, NORTH, Site
from uav_env.base.arrays import Array
from uav_env.base.compiling import inlined, inner
from uav_env.base.simd import (
    SimdBatch,
    all_zero,
    floor,
    gather,
    if_less,
    larger,
    smaller,
    spread,
    sqrt,
)
from uav_env.model.vehicle.rotary_wing import WEIGHT_N

# Columns of `chain`, per slot and UAV. TENSION (in the move that follows) and STEP (the last one
# taken) each have an east and a north. PIVOT and SWAY are the tridiagonal solver's.
CHAIN = TENSION, _, STEP, _, PIVOT, SWAY = range(6)
# Fitted by a random search over small problems of many scales. Steps are well short of Newton's,
# since prices have to follow them.
STIFFNESS_BY_CURVATURE, STIFFNESS_BY_FORCE = 5.5, 3.4
DRAG_BY_CURVATURE, DRAG_BY_SWING, DRAG_BY_FORCE, LEAST_DRAG = 4.2, 3.4, 0.57, 0.2
MOMENTUM = 0.2
LEEWAY, SPRING = 0.04, 0.5  # how near to an obstacle its spring begins, and how stiff that is
HEADROOM = 0.01  # the same over a roof, whose height is known exactly
CLIMB_COST = 2.0  # of a way out upwards, over one as long to the side


@inner
def step_places(
    site: Site,
    flight: Array,
    slopes: Array,
    sharpness: float,
    strictness: float,
    tanks: Array,
    chain: Array,
) -> None:
    """Move every UAV in every slot. `strictness`, from 1 up, favours the limits over the rate."""
    stiffness = _load(slopes, chain, sharpness, strictness, site.stride)
    _push_apart(site, flight, slopes)
    _push_out(site.terrain, flight, slopes, False)
    _hold_together(site, flight, stiffness, tanks, slopes, chain)
    _solve_chain(slopes, chain, not (site.held[0] or site.loop), not (site.held[1] or site.loop))
    if site.loop:
        _shift_loop(slopes, chain)
    for slot in range(len(flight)):
        for uav in range(site.n_uavs):
            for axis in (EAST, NORTH):
                flight[slot, uav, axis] += chain[slot, uav, STEP + axis]


@inner
def step_heights(
    site: Site,
    flight: Array,
    slopes: Array,
    sharpness: float,
    strictness: float,
    tanks: Array,
    lifts: Array,
    hoist: Array,
) -> None:
    """The same for heights, as the EAST of slopes and a chain of their own: `lifts` and `hoist`."""
    n_slots, n_uavs, _ = flight.shape
    for slot in range(n_slots):
        for uav in range(n_uavs):
            lifts[slot, uav, EAST] = slopes[slot, uav, LIFT]
            lifts[slot, uav, CURVATURE] = slopes[slot, uav, CURVATURE]
    most = site.heights[2]
    stiffness = _load(lifts, hoist, sharpness, strictness, most)
    _push_out(site.terrain, flight, lifts, True)
    give = 1 / stiffness
    for slot in range(n_slots - 1):
        for uav in range(n_uavs):
            held = hoist[slot, uav, TENSION] * give
            wish = flight[slot + 1, uav, HEIGHT] - flight[slot, uav, HEIGHT] + held
            toll = tanks[uav, TOLL] * give * (WEIGHT_N * site.fuel.unit_m)
            excess = wish - smaller(larger(wish - smaller(larger(wish, 0), toll), -most), most)
            hoist[slot, uav, TENSION] = excess * stiffness
            lifts[slot, uav, EAST] += 2 * excess - held
            lifts[slot + 1, uav, EAST] -= 2 * excess - held
    for slot in range(n_slots):
        for uav in range(n_uavs):  # a height that presses on its limit stays there
            (lowest, highest), height = height_limits(site, slot, uav), flight[slot, uav, HEIGHT]
            room = if_less(0, lifts[slot, uav, EAST], highest - height, height - lowest)
            lifts[slot, uav, CURVATURE] += if_less(room, 1e-5, 1e4, 0)
    _solve_chain(lifts, hoist, False, not (site.held[1] or site.loop))
    for slot in range(n_slots):
        for uav in range(n_uavs):
            flight[slot, uav, HEIGHT] += hoist[slot, uav, STEP]
    confine_heights(site, flight)


@inlined
def height_limits(site: Site, slot: int, uav: int) -> tuple[float, float]:
    """The heights that a UAV can reach by a slot, and come back from."""
    (lowest, highest, most), first, last = site.heights, site.ends[0, uav], site.ends[1, uav]
    lowest = max(lowest, first[HEIGHT] - most * slot)
    highest = min(highest, first[HEIGHT] + most * slot)
    if site.held[1] or site.loop:
        left = most * (len(site.users) - 1 - slot)
        return max(lowest, last[HEIGHT] - left), min(highest, last[HEIGHT] + left)
    return lowest, highest


@inner
def confine_heights(site: Site, flight: Array) -> None:
    for slot in range(len(flight)):
        for uav in range(site.n_uavs):
            lowest, highest = height_limits(site, slot, uav)
            flight[slot, uav, HEIGHT] = smaller(larger(flight[slot, uav, HEIGHT], lowest), highest)


@inner
def _load(
    slopes: Array, chain: Array, sharpness: float, strictness: float, link: float
) -> SimdBatch:
    """Make `slopes` the whole force and curvature, in units of the stiffness, and return that."""
    n_slots, n_uavs, _ = slopes.shape
    curvature, force = spread(TINY), spread(0)
    for slot in range(n_slots):
        for uav in range(n_uavs):
            curvature += slopes[slot, uav, CURVATURE]
            force += _size(slopes[slot, uav, EAST], slopes[slot, uav, NORTH])
    curvature, force = curvature / (n_slots * n_uavs), force / (n_slots * n_uavs)
    stiffness = STIFFNESS_BY_CURVATURE * curvature + STIFFNESS_BY_FORCE * force
    stiffness *= strictness / min(max(link, 0.01), 3.0)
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
    return stiffness


@inner
def overdraft(site: Site, flight: Array, chain: Array, hoist: Array) -> SimdBatch:
    """To first order, the mean rate that a flight owes to moves that are too long."""
    owed = spread(0)
    for slot in range(len(flight) - 1):
        for uav in range(site.n_uavs):
            east = flight[slot + 1, uav, EAST] - flight[slot, uav, EAST]
            north = flight[slot + 1, uav, NORTH] - flight[slot, uav, NORTH]
            excess = sqrt(east * east + north * north) - site.reach
            if site.fuel.counts:  # a tension then holds slower moves too
                excess = larger(excess, 0)
            east, north = chain[slot, uav, TENSION + EAST], chain[slot, uav, TENSION + NORTH]
            owed += excess * sqrt(east * east + north * north)
            if flight.shape[2] > HEIGHT:
                rise = flight[slot + 1, uav, HEIGHT] - flight[slot, uav, HEIGHT]
                excess = larger(_size(rise, spread(0)) - site.heights[2], 0)
                owed += excess * _size(hoist[slot, uav, TENSION], spread(0))
    return owed / len(flight)


@inner
def _size(east: SimdBatch, north: SimdBatch) -> SimdBatch:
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
def _push_out(terrain: Terrain | None, flight: Array, slopes: Array, upright: bool) -> None:
    """Springs keep each place out of the obstacles, and the middle of each move.

    They push sideways or, with `upright`, up or down: whichever way out is the shorter.
    """
    if terrain is None:
        return
    tables = terrain.clearance
    if not (tables.tops.size if upright else tables.room.size):
        return
    (n_layers, rows, columns), grid = tables.room.shape, tables.grid
    for point in range(2 * len(flight) - 1):
        slot, other = point // 2, (point + 1) // 2
        for uav in range(flight.shape[1]):
            east = (flight[slot, uav, EAST] + flight[other, uav, EAST]) * 0.5
            north = (flight[slot, uav, NORTH] + flight[other, uav, NORTH]) * 0.5
            (cell, x, y), height = locate(grid, east, north), spread(1)
            if flight.shape[2] > HEIGHT:
                height = (flight[slot, uav, HEIGHT] + flight[other, uav, HEIGHT]) * 0.5
            layer = floor((height - tables.lowest) * tables.per_layer)
            cell += smaller(larger(layer, 0), n_layers - 1) * (rows * columns)
            if all_zero(larger(LEEWAY + 2 * grid.cell - gather(tables.room, 0, cell), 0)):
                continue
            room, east, north = read(tables.room, 0, 1, grid, (cell, x, y))
            depth = larger(LEEWAY - room, 0)
            if tables.tops.size:
                up = larger(gather(tables.tops, 0, cell) + HEADROOM - height, 0)
                down = larger(height + HEADROOM - gather(tables.bases, 0, cell), 0)
                steep = CLIMB_COST * smaller(up, down)
                if upright:  # the chain of heights has them as its EAST
                    east, north = if_less(up, down, 1, -1), spread(0)
                    depth = if_less(steep, depth, smaller(up, down), 0)
                else:
                    depth = if_less(steep, depth, 0, depth)
            for at in (slot, other):
                slopes[at, uav, EAST] += depth * SPRING * east
                slopes[at, uav, NORTH] += depth * SPRING * north
                slopes[at, uav, CURVATURE] += if_less(0, depth, SPRING, 0)


@inner
def _hold_together(
    site: Site, flight: Array, stiffness: SimdBatch, tanks: Array, slopes: Array, chain: Array
) -> None:
    """Update the tensions, which are the speed limit's multipliers, and add their pull."""
    give = 1 / stiffness
    for slot in range(len(flight) - 1):
        for uav in range(site.n_uavs):
            held_east = chain[slot, uav, TENSION + EAST] * give
            held_north = chain[slot, uav, TENSION + NORTH] * give
            east = flight[slot + 1, uav, EAST] - flight[slot, uav, EAST] + held_east
            north = flight[slot + 1, uav, NORTH] - flight[slot, uav, NORTH] + held_north
            wish, allowed = sqrt(east * east + north * north + TINY), spread(site.reach)
            if site.fuel.counts:
                allowed = smaller(allowed, paid_length(site, wish, tanks[uav, TOLL] * give))
            excess = larger(1 - allowed / wish, 0)
            for axis, move, held in ((EAST, east, held_east), (NORTH, north, held_north)):
                chain[slot, uav, TENSION + axis] = excess * move * stiffness
                slopes[slot, uav, axis] += 2 * excess * move - held
                slopes[slot + 1, uav, axis] -= 2 * excess * move - held


@inner
def _solve_chain(slopes: Array, chain: Array, loose_first: bool, loose_last: bool) -> None:
    """Solve (curvature + the chain's Laplacian) x step = force, by Thomas's algorithm.

    An end is held unless it is loose. SWAY is how far each slot would follow both held ends.
    """
    n_slots, n_uavs, _ = chain.shape
    last = n_slots - 1
    for uav in range(n_uavs):
        for slot in (0, last):
            chain[slot, uav, STEP + EAST] = chain[slot, uav, STEP + NORTH] = spread(0)
            chain[slot, uav, PIVOT], chain[slot, uav, SWAY] = spread(0), spread(1)
        if loose_first:
            chain[0, uav, PIVOT] = pivot = 1 / (slopes[0, uav, CURVATURE] + 1)
            for axis in (EAST, NORTH):
                chain[0, uav, STEP + axis] = pivot * slopes[0, uav, axis]
    for slot in range(1, last + loose_last):
        links = 2 if slot < last else 1.000001
        for uav in range(n_uavs):
            pivot = 1 / (slopes[slot, uav, CURVATURE] + links - chain[slot - 1, uav, PIVOT])
            chain[slot, uav, PIVOT] = pivot
            chain[slot, uav, SWAY] = pivot * larger(chain[slot - 1, uav, SWAY], 1e-12)
            for axis in (EAST, NORTH):
                force = slopes[slot, uav, axis] + chain[slot - 1, uav, STEP + axis]
                chain[slot, uav, STEP + axis] = pivot * force
    for slot in range(last - 1, 0 - loose_first, -1):
        for uav in range(n_uavs):
            for part in (STEP + EAST, STEP + NORTH, SWAY):
                chain[slot, uav, part] += chain[slot, uav, PIVOT] * chain[slot + 1, uav, part]


@inner
def _shift_loop(slopes: Array, chain: Array) -> None:
    """Let both held ends of a solved chain move as one."""
    n_slots, n_uavs, _ = chain.shape
    last = n_slots - 1
    for uav in range(n_uavs):
        slack = larger(2 - chain[1, uav, SWAY] - chain[last - 1, uav, SWAY], 0)
        curvature = slopes[0, uav, CURVATURE] + slopes[last, uav, CURVATURE] + slack
        for axis in (EAST, NORTH):
            force = slopes[0, uav, axis] + slopes[last, uav, axis]
            force += chain[1, uav, STEP + axis] + chain[last - 1, uav, STEP + axis]
            shift = force / curvature
            for slot in range(n_slots):
                chain[slot, uav, STEP + axis] += shift * chain[slot, uav, SWAY]
