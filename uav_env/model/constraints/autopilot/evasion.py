"""How two UAVs with inertia see a clash coming, and which way they turn to avoid it.

A pair is safe if there is a line between them, `gap_m` wide, that both can brake short of.
All offsets and moves here are those of one UAV relative to the other.
"""

import math

from uav_env.base.compiling import borrowing, inlined
from uav_env.base.plane import length
from uav_env.model.constraints.autopilot.envelope import direction, stoppable_m, stopping_m
from uav_env.model.constraints.separation.giving_way import SLACK_M, clash
from uav_env.model.rules import Rules

LINES = 12  # directions of such a line that are tried, beside the one across the offset
TO_SPARE = 1.005


@inlined
def is_safe(
    offset: complex, move: complex, braking_m: float, moves_left: int, rules: Rules
) -> bool:
    """Whether a pair keeps apart during a move, and can do so afterwards."""
    after = offset + move
    apart_m = length(after)
    closing_m = -(move * after.conjugate()).real / max(apart_m, 1e-300)
    if clash(offset, after, rules):
        return False
    if closing_m <= braking_m or not moves_left:
        return True
    gap_m = rules.separation_m - SLACK_M
    if apart_m - gap_m > closing_m**2 / (2 * braking_m):  # the usual case, which is quick
        return True
    return _can_brake(after, move, braking_m, moves_left, gap_m)


@borrowing
def _can_brake(
    offset: complex, move: complex, braking_m: float, moves_left: int, gap_m: float
) -> bool:
    for line in range(LINES + 1):
        normal = _normal(offset, move, gap_m, line)
        next_m = -(move * normal.conjugate()).real - braking_m
        if next_m <= 0:
            return True
        closer_m = min(stopping_m(next_m, braking_m), next_m * moves_left)
        if (offset * normal.conjugate()).real - closer_m >= gap_m:
            return True
    return False


@borrowing
def evasion(offset: complex, move: complex, braking_m: float, gap_m: float) -> complex:
    """The least change in a pair's move that makes it safe."""
    least, least_m = 0j, math.inf
    for line in range(LINES + 1):
        normal = _normal(offset, move, TO_SPARE * gap_m, line)
        room_m = (offset * normal.conjugate()).real - TO_SPARE * gap_m
        allowed_m = stoppable_m(room_m, braking_m) if room_m > 0 else room_m
        excess_m = -(move * normal.conjugate()).real - allowed_m
        if excess_m < least_m:
            least, least_m = normal * max(excess_m, 0.0), excess_m
    return least


@inlined
def _normal(offset: complex, move: complex, gap_m: float, line: int) -> complex:
    """From along the offset (line 0) round to the last that leaves the gap, on the move's side."""
    widest_rad = math.acos(min(gap_m / max(length(offset), 1e-300), 1.0))
    angle_rad = math.copysign(widest_rad * line / LINES, (move * offset.conjugate()).imag)
    return direction(offset, 1 + 0j) * complex(math.cos(angle_rad), math.sin(angle_rad))
