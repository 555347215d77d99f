"""How the simulation parts UAVs that would come too close.

A UAV that gives way must still be able to pay for its way home, and to fly it round obstacles.
"""

import math

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled, inlined, inner
from uav_env.base.plane import closest_offset, length, nearest_in_both, nearest_in_disc, squared
from uav_env.model.constraints.battery.step import affordable
from uav_env.model.constraints.ways_home.detours import Detours, passable
from uav_env.model.keys import LENGTH_TOLERANCE_M
from uav_env.model.rules import SEPARATION, Rules

SLACK_M = 0.99 * LENGTH_TOLERANCE_M  # rounding this small is let through, as the scorer allows it
ROUNDS_ON_TIME, ROUNDS_LATE = 24, 16


@inner
def keep_apart(
    detours: Detours | None,
    targets: Array,
    uavs: Array,
    ends: Array,
    status: Array,
    counts: Array,
    rules: Rules,
    moves_left: int,
) -> None:
    """Correct the `targets` of UAVs that would come too close."""
    n_uavs, episodes = uavs.shape
    for uav in range(n_uavs):
        for other in range(uav):
            for episode in range(episodes):
                before = uavs[uav, episode] - uavs[other, episode]
                if clash(before, targets[uav, episode] - targets[other, episode], rules):
                    counts[SEPARATION, episode] += _separate(
                        detours,
                        targets[:, episode],
                        uavs[:, episode],
                        ends[:, episode],
                        status[:, :, episode],
                        rules,
                        moves_left,
                    )


@inner
def farthest_from_end_m(rules: Rules, moves: float) -> float:
    """How far from its end a UAV may be with so many moves left."""
    return rules.max_move_m * moves if rules.must_land else math.inf


@inlined
def clash(before: complex, after: complex, rules: Rules) -> bool:
    """Whether a pair with these offsets ends its move too close, or passes too close on the way."""
    if _is_within(after, rules.separation_m):
        return True
    return rules.may_cross > 0 and _is_within(closest_offset(before, after), rules.separation_m / 2)


@inlined
def _is_within(offset: complex, gap_m: float) -> bool:
    return squared(offset) < max(gap_m - SLACK_M, 0.0) ** 2


@inner
def _separate(
    detours: Detours | None,
    targets: Array,
    uavs: Array,
    ends: Array,
    status: Array,
    rules: Rules,
    moves_left: int,
) -> int:
    """Part one episode's clashing targets, and return how many UAVs had to give way.

    They are pushed apart while they can still land; failing that, even if it makes them late or
    drains them; failing that they wait where they are, which is always safe.
    """
    max_move_m, separation_m = rules.max_move_m, rules.separation_m
    farthest_m = farthest_from_end_m(rules, moves_left)
    wished = targets.copy()
    rounds = 0
    unsettled = True
    while unsettled:
        unsettled, moved = False, 0.0
        for one in range(len(uavs)):
            for other in range(one):
                offset_before, offset = uavs[one] - uavs[other], targets[one] - targets[other]
                if not clash(offset_before, offset, rules):
                    continue
                if rounds >= ROUNDS_ON_TIME + ROUNDS_LATE:
                    unsettled |= targets[one] != uavs[one] or targets[other] != uavs[other]
                    targets[one], targets[other] = uavs[one], uavs[other]
                    continue
                unsettled = True
                if _is_within(offset, separation_m):
                    push = _push(offset, offset_before, separation_m, rounds == 0)
                else:
                    push = _swerve(offset, offset_before, separation_m / 2)
                for uav, wish in ((one, targets[one] + push), (other, targets[other] - push)):
                    here, end, before, uav_status = (
                        uavs[uav],
                        ends[uav],
                        targets[uav],
                        status[:, uav],
                    )
                    if rounds >= ROUNDS_ON_TIME:
                        trip = here, nearest_in_disc(wish, here, max_move_m), end
                        targets[uav] = passable(detours, trip, before, uav_status, -1, rules)
                        continue
                    targets[uav] = nearest_in_both(wish, here, max_move_m, end, farthest_m)
                    if rules.battery_j < math.inf:
                        move = targets[uav] - here
                        targets[uav] = here + affordable(
                            move, end - here, uav_status, moves_left, rules
                        )
                    trip = here, targets[uav], end
                    targets[uav] = passable(detours, trip, before, uav_status, moves_left, rules)
                    moved += squared(targets[uav] - before)
        rounds = ROUNDS_ON_TIME if 0 < rounds < ROUNDS_ON_TIME and not moved else rounds + 1
    return int(np.count_nonzero(targets != wished))


@compiled
def _push(offset: complex, before: complex, separation_m: float, sidestep: bool) -> complex:
    """Half of the change in a pair's offset that parts them, with a little to spare."""
    heading = offset
    if sidestep:  # without it, a head-on pair would block each other for good
        side = math.copysign(0.5, (offset * before.conjugate()).imag)
        heading += 1j * side * before * ((separation_m - length(offset)) / length(before))
    if heading == 0:
        heading = before
    return (heading * (1.005 * separation_m / length(heading)) - offset) * 0.5


@compiled
def _swerve(offset: complex, before: complex, gap_m: float) -> complex:
    """Half of the change in a pair's offset that turns its move onto a tangent, `gap_m` clear."""
    move, inward = offset - before, -before * (1 / length(before))
    sine = min(1.01 * gap_m / length(before), 1.0)
    side = (move * inward.conjugate()).imag
    tangent = inward * complex(math.sqrt(1 - sine**2), math.copysign(sine, side))
    return (tangent * (move * tangent.conjugate()).real - move) * 0.5
