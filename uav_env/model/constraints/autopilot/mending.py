"""Bending a way that misses the end into one that arrives, if there is only just time for it.

An optimiser's flight comes home at the last moment, on a curve that no simple style flies. This is
Newton's method on the squared excess over the envelope, for moves that add up to the way home. For
a rotary wing that problem is convex, so a way is found if there is one.

Here a symmetric 2 x 2 matrix is a pair (a, b) with a real. It maps z to a z + b conj(z).
"""

import math
from typing import TypeAlias

from uav_env.base.arrays import Array
from uav_env.base.compiling import borrowing, inlined
from uav_env.base.plane import length
from uav_env.model.constraints.autopilot.envelope import Envelope

Matrix: TypeAlias = tuple[float, complex]

N_ROWS = 8  # of the workspace, which has a column for each move, from the last to the next
MOVE, STEP, EAST, NORTH, LINK_A, LINK_B, PIVOT_A, PIVOT_B = range(N_ROWS)
EXCESS_M = 5e-5  # over a limit, that is let through
ITERATIONS, HALVINGS = 120, 12
LEAST_PROGRESS = 1e-3  # as a fraction of the squared excess, or the search gives up


@borrowing
def mend(work: Array, count: int, to_end: complex, before: complex, envelope: Envelope) -> bool:
    """Change the `count` moves in the workspace, and return whether they now make a way."""
    if count == 0:
        return False
    missing = to_end
    for left in range(count):
        missing -= work[MOVE, left]
    for left in range(count):
        work[MOVE, left] += missing * (1 / count)
        work[STEP, left] = 0
    excess2 = _excess2(work, count, before, envelope, 0.0)
    for _ in range(ITERATIONS):
        if excess2 < EXCESS_M**2:
            return True
        damping = 1e-4 * math.sqrt(excess2) / envelope.max_change_m
        _newton_step(work, count, before, envelope, damping)
        part, trial2 = 1.0, _excess2(work, count, before, envelope, 1.0)
        for _ in range(HALVINGS):
            shorter2 = _excess2(work, count, before, envelope, part / 2)
            if trial2 < min(shorter2, excess2):
                break
            part, trial2 = part / 2, shorter2
        if not trial2 < (1 - LEAST_PROGRESS * part) * excess2:
            return False
        for left in range(count):
            work[MOVE, left] += part * work[STEP, left]
        excess2 = trial2
    return False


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


@borrowing
def _excess2(work: Array, count: int, before: complex, envelope: Envelope, part: float) -> float:
    """After a `part` of the step."""
    total = 0.0
    for left in range(count - 1, -1, -1):
        move = work[MOVE, left] + part * work[STEP, left]
        total += length(_outside(move, envelope.min_move_m, envelope.max_move_m)[0]) ** 2
        total += length(_change_outside(move, before, envelope)[0]) ** 2
        before = move
    return total + length(_change_outside(0j, before, envelope)[0]) ** 2


@borrowing
def _newton_step(
    work: Array, count: int, before: complex, envelope: Envelope, damping: float
) -> None:
    """Solve the block-tridiagonal system, with the pulls east and north that keep the sum."""
    pull, link = _change_outside(0j, work[MOVE, 0], envelope)
    for left in range(count):
        move = work[MOVE, left]
        earlier = work[MOVE, left + 1] if left + 1 < count else before
        next_pull, next_link = _change_outside(move, earlier, envelope)
        own_pull, own = _outside(move, envelope.min_move_m, envelope.max_move_m)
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
