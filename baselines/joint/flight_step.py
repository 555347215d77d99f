"""One step of the descent in the UAVs' positions, heights and powers.

Positions and heights take an ADMM step on a quadratic model of the rates, under the speed limit.
A flight is a chain whose links cannot stretch. Solving for all of it at once carries a pull from
end to end in one step, which a penalty on speed would take hundreds to do. In these terms a force
is a slope of the rate, a tension a multiplier of the speed limit, and stiffness ADMM's penalty.
"""

from typing import TypeAlias

from baselines.joint.energy import JOULE_PRICE, paid_length
from baselines.joint.gain_map import GainMap
from baselines.joint.gradients import BENEFIT, BY_HEIGHT, CURVATURE, HARM, SWING, TINY
from baselines.joint.grid import locate, read
from baselines.joint.scaled import EAST, HEIGHT, NORTH, POWER, ScaledProblem
from uav_env.base import simd
from uav_env.base.arrays import Array
from uav_env.base.compiling import inlined, inner
from uav_env.base.simd import SimdBatch, if_less, larger, smaller, spread, sqrt
from uav_env.model.vehicle.rotary_wing import HOVER_W, WEIGHT_N

# Columns of `chain`, per slot and UAV. TENSION (in the move that follows) and STEP (the last one
# taken) each have an east and a north. PIVOT and SWAY are the tridiagonal solver's.
N_CHAIN = 6
TENSION, _, STEP, _, PIVOT, SWAY = range(N_CHAIN)
# Fitted by a random search over small problems of many scales. Steps are well short of Newton's,
# since prices have to follow them.
STIFFNESS_BY_CURVATURE, STIFFNESS_BY_FORCE = 5.5, 3.4
DRAG_BY_CURVATURE, DRAG_BY_SWING, DRAG_BY_FORCE, LEAST_DRAG = 4.2, 3.4, 0.57, 0.2
MOMENTUM = 0.2
LEEWAY, SPRING = 0.04, 0.5  # how near to an obstacle its spring begins, and how stiff that is
HEADROOM = 0.01  # the same over a roof, whose height is known exactly
CLIMB_COST = 2.0  # of a way out upwards, over one as long to the side

# The shares' sharpness; and a strictness, from 1 up, that favours the limits over the rate.
Tuning: TypeAlias = tuple[float, float]


@inner
def step_positions(
    problem: ScaledProblem,
    flight: Array,
    slopes: Array,
    tuning: Tuning,
    batteries: Array,
    chain: Array,
) -> None:
    """Move every UAV in every slot, over the ground."""
    stiffness = _scale_forces(slopes, chain, tuning, problem.stride)
    _push_apart(problem, flight, slopes)
    _push_out(problem.gain_map, flight, slopes, False)
    _limit_speed(problem, flight, stiffness, batteries, slopes, chain)
    held = problem.held
    _solve_chain(slopes, chain, not (held.first or held.loop), not held.must_land)
    if held.loop:
        _shift_loop(slopes, chain)
    for slot in range(len(flight)):
        for uav in range(problem.n_uavs):
            for axis in (EAST, NORTH):
                flight[slot, uav, axis] += chain[slot, uav, STEP + axis]


@inner
def step_heights(
    problem: ScaledProblem,
    flight: Array,
    slopes: Array,
    tuning: Tuning,
    batteries: Array,
    own: tuple[Array, Array],
) -> None:
    """The same for heights, which are the EAST column of slopes and a chain of their `own`."""
    height_slopes, height_chain = own
    n_slots, n_uavs, _ = flight.shape
    for slot in range(n_slots):
        for uav in range(n_uavs):
            height_slopes[slot, uav, EAST] = slopes[slot, uav, BY_HEIGHT]
            height_slopes[slot, uav, CURVATURE] = slopes[slot, uav, CURVATURE]
    most = problem.max_rise
    stiffness = _scale_forces(height_slopes, height_chain, tuning, most)
    _push_out(problem.gain_map, flight, height_slopes, True)
    give = 1 / stiffness
    for slot in range(n_slots - 1):
        for uav in range(n_uavs):
            held = height_chain[slot, uav, TENSION] * give
            wish = flight[slot + 1, uav, HEIGHT] - flight[slot, uav, HEIGHT] + held
            joule_price = batteries[uav, JOULE_PRICE] * give * (WEIGHT_N * problem.energy.unit_m)
            paid_for = wish - smaller(larger(wish, 0), joule_price)
            excess = wish - smaller(larger(paid_for, -most), most)
            height_chain[slot, uav, TENSION] = excess * stiffness
            height_slopes[slot, uav, EAST] += 2 * excess - held
            height_slopes[slot + 1, uav, EAST] -= 2 * excess - held
    for slot in range(n_slots):
        for uav in range(n_uavs):  # a height that presses on its limit stays there
            (lowest, highest), height = height_limits(problem, slot, uav), flight[slot, uav, HEIGHT]
            room = if_less(0, height_slopes[slot, uav, EAST], highest - height, height - lowest)
            height_slopes[slot, uav, CURVATURE] += if_less(room, 1e-5, 1e4, 0)
    _solve_chain(height_slopes, height_chain, False, not problem.held.must_land)
    for slot in range(n_slots):
        for uav in range(n_uavs):
            flight[slot, uav, HEIGHT] += height_chain[slot, uav, STEP]
    confine_heights(problem, flight)


@inlined
def height_limits(problem: ScaledProblem, slot: int, uav: int) -> tuple[float, float]:
    """The heights that a UAV can reach by a slot, and come back from."""
    first, last = problem.ends[0, uav, HEIGHT], problem.ends[1, uav, HEIGHT]
    lowest = max(problem.lowest, first - problem.max_rise * slot)
    highest = min(problem.highest, first + problem.max_rise * slot)
    if problem.held.must_land:
        left = problem.max_rise * (len(problem.users) - 1 - slot)
        return max(lowest, last - left), min(highest, last + left)
    return lowest, highest


@inner
def confine_heights(problem: ScaledProblem, flight: Array) -> None:
    """Clip each height to its `height_limits`."""
    for slot in range(len(flight)):
        for uav in range(problem.n_uavs):
            lowest, highest = height_limits(problem, slot, uav)
            flight[slot, uav, HEIGHT] = smaller(larger(flight[slot, uav, HEIGHT], lowest), highest)


@inner
def _scale_forces(slopes: Array, chain: Array, tuning: Tuning, link: float) -> SimdBatch:
    """Make `slopes` the whole force and curvature, in units of the stiffness, and return that."""
    (n_slots, n_uavs, _), (sharpness, strictness) = slopes.shape, tuning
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
def speed_penalty(
    problem: ScaledProblem, flight: Array, chain: Array, height_chain: Array
) -> SimdBatch:
    """To first order, the mean rate that a flight gains by moves that are too long."""
    penalty = spread(0)
    for slot in range(len(flight) - 1):
        for uav in range(problem.n_uavs):
            east = flight[slot + 1, uav, EAST] - flight[slot, uav, EAST]
            north = flight[slot + 1, uav, NORTH] - flight[slot, uav, NORTH]
            excess = sqrt(east * east + north * north) - problem.reach
            if problem.energy.counts:  # a tension then holds slower moves too
                excess = larger(excess, 0)
            east, north = chain[slot, uav, TENSION + EAST], chain[slot, uav, TENSION + NORTH]
            penalty += excess * sqrt(east * east + north * north)
            if flight.shape[2] > HEIGHT:
                rise = flight[slot + 1, uav, HEIGHT] - flight[slot, uav, HEIGHT]
                excess = larger(_size(rise, spread(0)) - problem.max_rise, 0)
                penalty += excess * _size(height_chain[slot, uav, TENSION], spread(0))
    return penalty / len(flight)


@inner
def _size(east: SimdBatch, north: SimdBatch) -> SimdBatch:
    return larger(east, 0 - east) + larger(north, 0 - north)


@inner
def _push_apart(problem: ScaledProblem, flight: Array, slopes: Array) -> None:
    """A plain spring will do: of two UAVs that close, one is nearly always silent and yields."""
    for slot in range(len(flight)):
        for uav in range(problem.n_uavs):
            for other in range(uav):
                east = flight[slot, uav, EAST] - flight[slot, other, EAST] + 1e-5  # never 0
                north = flight[slot, uav, NORTH] - flight[slot, other, NORTH]
                push = larger(problem.gap / sqrt(east * east + north * north + 1e-12) - 1, 0)
                for each, sign in ((uav, 1.0), (other, -1.0)):
                    slopes[slot, each, EAST] += sign * push * east
                    slopes[slot, each, NORTH] += sign * push * north
                    slopes[slot, each, CURVATURE] += if_less(0, push, 2, 0)


@inner
def _push_out(gain_map: GainMap | None, flight: Array, slopes: Array, upright: bool) -> None:
    """Springs keep each position out of the obstacles, and the middle of each move.

    They push sideways or, with `upright`, up or down: whichever way out is the shorter.
    """
    if gain_map is None:
        return
    tables = gain_map.clearance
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
            layer = simd.floor((height - tables.lowest) * tables.per_layer)
            cell += smaller(larger(layer, 0), n_layers - 1) * (rows * columns)
            if simd.all_zero(larger(LEEWAY + 2 * grid.cell - simd.gather(tables.room, 0, cell), 0)):
                continue
            room, east, north = read(tables.room, 0, 1, grid, (cell, x, y))
            depth = larger(LEEWAY - room, 0)
            if tables.tops.size:
                up = larger(simd.gather(tables.tops, 0, cell) + HEADROOM - height, 0)
                down = larger(height + HEADROOM - simd.gather(tables.bases, 0, cell), 0)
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
def _limit_speed(
    problem: ScaledProblem,
    flight: Array,
    stiffness: SimdBatch,
    batteries: Array,
    slopes: Array,
    chain: Array,
) -> None:
    """Update the tensions, which are the speed limit's multipliers, and add their pull."""
    give = 1 / stiffness
    for slot in range(len(flight) - 1):
        for uav in range(problem.n_uavs):
            held_east = chain[slot, uav, TENSION + EAST] * give
            held_north = chain[slot, uav, TENSION + NORTH] * give
            east = flight[slot + 1, uav, EAST] - flight[slot, uav, EAST] + held_east
            north = flight[slot + 1, uav, NORTH] - flight[slot, uav, NORTH] + held_north
            wish, allowed = sqrt(east * east + north * north + TINY), spread(problem.reach)
            if problem.energy.counts:
                price = batteries[uav, JOULE_PRICE] * give
                allowed = smaller(allowed, paid_length(problem, wish, price))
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
    for slot in range(1, last + 1 if loose_last else last):
        links = 2 if slot < last else 1.000001
        for uav in range(n_uavs):
            pivot = 1 / (slopes[slot, uav, CURVATURE] + links - chain[slot - 1, uav, PIVOT])
            chain[slot, uav, PIVOT] = pivot
            chain[slot, uav, SWAY] = pivot * larger(chain[slot - 1, uav, SWAY], 1e-12)
            for axis in (EAST, NORTH):
                force = slopes[slot, uav, axis] + chain[slot - 1, uav, STEP + axis]
                chain[slot, uav, STEP + axis] = pivot * force
    for slot in range(last - 1, -1 if loose_first else 0, -1):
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


@inner
def step_powers(problem: ScaledProblem, flight: Array, slopes: Array, batteries: Array) -> None:
    """Scale each power by benefit / harm, at most fourfold, then all alike until one is full.

    Only a radio that costs much beside the rotors may be better off with none at full.
    """
    silence = 1e-3 / max(problem.snr, 1.0)  # too low to interfere, but with a slope to return by
    radio_j = problem.energy.radio_w * problem.energy.span_s / (len(flight) - 1)
    is_costly = problem.energy.counts and problem.energy.radio_w > 0.005 * HOVER_W
    for slot in range(len(flight)):
        highest = spread(1 if is_costly else TINY)
        for uav in range(problem.n_uavs):
            benefit, harm = slopes[slot, uav, BENEFIT] + TINY, slopes[slot, uav, HARM] + TINY
            if is_costly:
                harm += batteries[uav, JOULE_PRICE] * radio_j * flight[slot, uav, POWER]
            factor = (4 * benefit + harm) / (4 * harm + benefit)
            flight[slot, uav, POWER] = smaller(factor * flight[slot, uav, POWER], 1)
            highest = larger(highest, flight[slot, uav, POWER])
        for uav in range(problem.n_uavs):
            flight[slot, uav, POWER] = larger(flight[slot, uav, POWER] / highest, silence)
