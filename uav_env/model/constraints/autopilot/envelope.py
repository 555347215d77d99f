"""The moves that an aircraft can make next. A move is a velocity times the length of a slot."""

import math
from typing import NamedTuple

from uav_env.base.compiling import compiled, inlined
from uav_env.base.plane import length, nearest_in_both, nearest_in_disc, squared


class Envelope(NamedTuple):
    """An aircraft's limits, in metres a slot."""

    min_move_m: float  # above 0 for a fixed wing, and only for one
    max_move_m: float
    max_change_m: float  # from one move to the next
    cruise_m: float  # the move that takes the least energy
    lap_moves: float  # that a fixed wing's tightest circle takes
    pays_for_change: float  # 1 if accelerating takes power
    hover_j: float  # of one slot
    most_j: float  # that level flight can take in one slot


@inlined
def nearest_move(wish: complex, before: complex, envelope: Envelope, moves_left: int) -> complex:
    """The allowed move that is nearest to the wish. `moves_left` come after it."""
    if envelope.min_move_m:
        return nearest_wing_move(wish, before, envelope.min_move_m, envelope)
    can_stop_m = min(envelope.max_move_m, envelope.max_change_m * (moves_left + 1))
    return _nearest_within(wish, before, envelope.max_change_m, can_stop_m)


@inlined
def nearest_wing_move(
    wish: complex, before: complex, least_m: float, envelope: Envelope
) -> complex:
    """The nearest move that is `least_m` long or more. The first has none `before`, and is free."""
    change_m = envelope.max_change_m
    if before == 0:
        move = nearest_in_disc(wish, 0j, envelope.max_move_m)
        return move if length(move) >= least_m else direction(move, 1 + 0j) * least_m
    move = _nearest_within(wish, before, change_m, envelope.max_move_m)
    if squared(move) >= least_m**2:
        return move
    before_m = length(before)
    heading = before * (1 / before_m)
    turn = direction(wish, heading) * heading.conjugate()
    least_cosine = min((before_m**2 + least_m**2 - change_m**2) / (2 * before_m * least_m), 1.0)
    if turn.real < least_cosine:
        turn = complex(least_cosine, math.copysign(math.sqrt(1 - least_cosine**2), turn.imag))
    return heading * turn * least_m


@inlined
def _nearest_within(wish: complex, before: complex, change_m: float, most_m: float) -> complex:
    move, change2 = wish, squared(wish - before)
    if change2 > change_m**2:
        move = before + (wish - before) * (change_m / math.sqrt(change2))
    if squared(move) <= most_m**2:  # the usual case, which is quick
        return move
    return nearest_in_both(wish, before, change_m, 0j, most_m)


@inlined
def direction(vector: complex, otherwise: complex) -> complex:
    """The unit vector along a vector, if that has any length."""
    vector_m = length(vector)
    return vector * (1 / vector_m) if vector_m > 1e-9 else otherwise


@inlined
def stopping_m(move_m: float, braking_m: float) -> float:
    """How far a move and all that follow it lead, if each is `braking_m` shorter than the last."""
    later = math.floor(move_m / braking_m)
    return (later + 1) * (move_m - braking_m * later / 2)


@inlined
def stoppable_m(distance_m: float, braking_m: float) -> float:
    """The longest move after which a UAV can still stop within a distance."""
    later = math.floor(math.sqrt(0.25 + 2 * distance_m / braking_m) - 0.5)
    return distance_m / (later + 1) + braking_m * later / 2


@compiled
def approach(ahead: complex, max_move_m: float, braking_m: float) -> complex:
    """The fastest move towards a place, after which a UAV can still stop there."""
    if braking_m < math.inf:
        max_move_m = min(max_move_m, stoppable_m(length(ahead), braking_m))
    return nearest_in_disc(ahead, 0j, max_move_m)


@inlined
def steady_move_m(distance_m: float, moves: int, braking_m: float) -> float:
    """The move that covers a distance in so many moves, if it is kept up until it is time to brake.

    If there is no time for that, it is the first of moves that shorten evenly to rest.
    """
    root2 = (moves + 0.5) ** 2 - 2 * distance_m / braking_m
    if root2 <= 0.25:
        return 2 * distance_m / (moves + 1)
    braked = math.floor(moves + 0.5 - math.sqrt(root2))
    return (distance_m - braking_m * braked * (braked + 1) / 2) / (moves - braked)
