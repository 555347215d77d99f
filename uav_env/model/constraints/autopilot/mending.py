"""Bending a way until it arrives, or costs less, if there is only just the time or the charge.

An optimiser's flight comes home at the last moment, on a curve that no simple style flies. This is
Newton's method on the squared excess over the envelope, for moves that add up to the way home. For
a rotary wing that problem is convex, so a way is found if there is one. To save energy, a small
multiple of the energy, its `thrift`, is added to what is minimised.

Here a symmetric 2 x 2 matrix is a pair (a, b) with a real. It maps z to a z + b conj(z).
"""

import math
from typing import TypeAlias

from uav_env.base.arrays import Array
from uav_env.base.compiling import borrowing, inlined
from uav_env.base.plane import length, squared
from uav_env.model.constraints.autopilot.costs import Craft, last_move, level_j
from uav_env.model.constraints.autopilot.envelope import Envelope
from uav_env.model.vehicle.power import GRAVITY_MPS2

Matrix: TypeAlias = tuple[float, complex]

N_ROWS = 8  # of the workspace, which has a column for each move, from the last to the next
MOVE, STEP, EAST, NORTH, LINK_A, LINK_B, PIVOT_A, PIVOT_B = range(N_ROWS)
EXCESS_M = 5e-5  # over a limit, that is let through
ITERATIONS, HALVINGS = 120, 12
LEAST_PROGRESS = 1e-3  # as a fraction of the squared excess, or the search gives up
THRIFTS = (1e-2, 1e-2, 1e-2, 1e-2, 1e-2, 1e-2, 1e-3, 1e-3, 1e-3, 1e-4, 1e-4)  # of a round's steps


@borrowing
def mend(work: Array, count: int, to_end: complex, before: complex, craft: Craft) -> bool:
    """Change the `count` moves in the workspace, and return whether they now make a way."""
    if count == 0:
        return False
    missing = to_end
    for left in range(count):
        missing -= work[MOVE, left]
    for left in range(count):
        work[MOVE, left] += missing * (craft[2].must_land / count)
        work[STEP, left] = 0
    cost = _cost(work, count, before, craft, 0.0, 0.0)
    for _ in range(ITERATIONS):
        if cost < EXCESS_M**2:
            return True
        damping = 1e-4 * math.sqrt(cost) / craft[0].max_change_m
        _newton_step(work, count, before, craft, 0.0, damping)
        part, lower = _advance(work, count, before, craft, 0.0, cost)
        if not lower < (1 - LEAST_PROGRESS * part) * cost:
            return False
        cost = lower
    return False


@borrowing
def economise(work: Array, count: int, before: complex, craft: Craft) -> None:
    """Make a way cheaper. It then passes the envelope by a little, and has to be mended."""
    for thrift in THRIFTS:
        _newton_step(work, count, before, craft, thrift, thrift)
        _advance(work, count, before, craft, thrift, _cost(work, count, before, craft, thrift, 0.0))


@borrowing
def _advance(
    work: Array, count: int, before: complex, craft: Craft, thrift: float, cost: float
) -> tuple[float, float]:
    """Take the best part of the step, if that lowers the cost. It returns the part and the cost."""
    part, trial = 1.0, _cost(work, count, before, craft, thrift, 1.0)
    for _ in range(HALVINGS):
        shorter = _cost(work, count, before, craft, thrift, part / 2)
        if trial < min(shorter, cost):
            break
        part, trial = part / 2, shorter
    if not trial < cost:
        return 0.0, cost
    for left in range(count):
        work[MOVE, left] += part * work[STEP, left]
    return part, trial


@inlined
def _outside(vector: complex, least_m: float, most_m: float) -> tuple[complex, Matrix]:
    """The gradient and a convex Hessian of half the squared distance from a ring."""
    vector_m = max(length(vector), 1e-300)
    excess_m = vector_m - min(max(vector_m, least_m), most_m)
    if excess_m == 0:
        return 0j, (0.0, 0j)
    axis, across = vector * (1 / vector_m), max(excess_m / vector_m, 0.0)
    return axis * excess_m, ((1 + across) / 2, axis * axis * ((1 - across) / 2))


@inlined
def _change_outside(move: complex, before: complex, envelope: Envelope) -> tuple[complex, Matrix]:
    is_free = envelope.min_move_m > 0 and (before == 0 or move == 0)  # a wing's first and last
    return _outside(move - before, 0.0, math.inf if is_free else envelope.max_change_m)


@inlined
def _scale_m(envelope: Envelope) -> float:
    """A change in a move that changes its energy by a good part."""
    return max(envelope.cruise_m, 0.1 * envelope.max_move_m, 1e-9)


@borrowing
def _cost(
    work: Array, count: int, before: complex, craft: Craft, thrift: float, part: float
) -> float:
    """What is minimised, after a `part` of the step."""
    envelope, excess2, spent_j = craft[0], 0.0, 0.0
    for left in range(count - 1, -1, -1):
        move = work[MOVE, left] + part * work[STEP, left]
        excess2 += squared(_outside(move, envelope.min_move_m, envelope.max_move_m)[0])
        excess2 += squared(_change_outside(move, before, envelope)[0])
        if thrift:
            spent_j += level_j(move, before, craft)
        before = move
    excess2 += squared(_change_outside(0j, before, envelope)[0])
    if thrift:
        spent_j += level_j(last_move(before, envelope), before, craft)
    return excess2 + 2 * thrift * spent_j * _scale_m(envelope) ** 2 / envelope.hover_j


@borrowing
def _energy_slope(work: Array, left: int, before: complex, craft: Craft) -> complex:
    """The gradient in one move of the energy's term in `_cost`, per unit of thrift, halved."""
    envelope, slope = craft[0], 0j
    nudge_m = 1e-4 * _scale_m(envelope)
    for nudge in (1 + 0j, -1 + 0j, 1j, -1j):
        move = work[MOVE, left] + nudge * nudge_m
        after = work[MOVE, left - 1] if left else last_move(move, envelope)
        slope += nudge * (level_j(move, before, craft) + level_j(after, move, craft))
    return slope * (_scale_m(envelope) ** 2 / (2 * nudge_m * envelope.hover_j))


@borrowing
def _newton_step(
    work: Array, count: int, before: complex, craft: Craft, thrift: float, damping: float
) -> None:
    """Solve the block-tridiagonal system, with the pulls east and north that keep the sum."""
    envelope, _, rules = craft
    # About the curvature of the energy in a change of move.
    stiffness = thrift * (_scale_m(envelope) / (GRAVITY_MPS2 * rules.slot_s**2)) ** 2
    stiffness *= envelope.pays_for_change
    pull, link = _change_outside(0j, work[MOVE, 0], envelope)
    for left in range(count):
        move = work[MOVE, left]
        earlier = work[MOVE, left + 1] if left + 1 < count else before
        next_pull, next_link = _change_outside(move, earlier, envelope)
        own_pull, own = _outside(move, envelope.min_move_m, envelope.max_move_m)
        if thrift:
            next_link = next_link[0] + stiffness, next_link[1]
            own_pull += thrift * _energy_slope(work, left, earlier, craft)
        a, b = damping + own[0] + link[0] + next_link[0], own[1] + link[1] + next_link[1]
        work[STEP, left], work[EAST, left], work[NORTH, left] = pull - own_pull - next_pull, 1, 1j
        if left:
            inverse = work[PIVOT_A, left - 1].real, work[PIVOT_B, left - 1]
            for row in (STEP, EAST, NORTH):
                work[row, left] += _times(link, _times(inverse, work[row, left - 1]))
            east = _times(link, _times(inverse, _times(link, 1 + 0j)))
            north = _times(link, _times(inverse, _times(link, 1j)))
            mean = (east.real + north.imag) / 2
            a, b = a - mean, b - (east - mean)
        scale = 1 / (a * a - length(b) ** 2)
        work[PIVOT_A, left], work[PIVOT_B, left] = a * scale, -b * scale
        work[LINK_A, left], work[LINK_B, left] = next_link
        pull, link = next_pull, next_link

    step, east, north = (
        _substitute(work, STEP, count),
        _substitute(work, EAST, count),
        _substitute(work, NORTH, count),
    )
    if not rules.must_land:
        return
    per_area = 1 / (east.conjugate() * north).imag
    by_east, by_north = (north.conjugate() * step).imag, (step.conjugate() * east).imag
    for left in range(count):
        work[STEP, left] += (by_east * work[EAST, left] + by_north * work[NORTH, left]) * per_area


@inlined
def _substitute(work: Array, row: int, count: int) -> complex:
    """Back-substitute a row, and return its sum."""
    solved = total = 0j
    for left in range(count - 1, -1, -1):
        pushed = work[row, left] + _times((work[LINK_A, left].real, work[LINK_B, left]), solved)
        work[row, left] = solved = _times((work[PIVOT_A, left].real, work[PIVOT_B, left]), pushed)
        total += solved
    return total


@inlined
def _times(matrix: Matrix, vector: complex) -> complex:
    return matrix[0] * vector + matrix[1] * vector.conjugate()
