"""The env's own enforcement of a mission's limits. Each correction is counted in `counts`."""

import math

import numpy as np

from uav_env.arrays import Array
from uav_env.compiling import compiled, inlined, inner
from uav_env.core.battery import affordable
from uav_env.core.detours import Detours, passable
from uav_env.plane import closest_offset, length, nearest_in_both, nearest_in_disc, squared
from uav_env.rules import (
    ALTITUDE,
    BATTERY,
    CLIMB,
    LIMITS,
    NO_FLY,
    RETURN,
    SEPARATION,
    SPEED,
    Rules,
)
from uav_env.scenario import FRACTION_TOLERANCE, LENGTH_TOLERANCE_M, Scenario

SLACK_M = 0.99 * LENGTH_TOLERANCE_M  # rounding this small is let through, as the scorer allows it
ROUNDS_ON_TIME, ROUNDS_LATE = 24, 16


def limits_of(scenario: Scenario) -> dict[str, int]:
    """The limits that a scenario has, with their rows in `counts`."""
    rows = [*range(CLIMB), *(CLIMB, ALTITUDE) * (scenario.altitude_range_m is not None)]
    rows += [BATTERY] * (scenario.battery_j is not None) + [NO_FLY] * scenario.has_map
    return {LIMITS[row]: row for row in rows}


@compiled
def limit_fractions(fractions: Array, count: Array) -> None:
    """Clip (things, episodes) to [0, 1]."""
    for thing in range(len(fractions)):
        for episode in range(len(count)):
            wish = fractions[thing, episode]
            fractions[thing, episode] = min(max(wish, 0.0), 1.0)
            count[episode] += abs(wish - 0.5) > 0.5 + FRACTION_TOLERANCE


@compiled
def limit_shares(shares: Array, count: Array) -> None:
    """Scale down the shares of each overbooked UAV (10), then of each overbooked user (11)."""
    n_uavs, n_users, episodes = shares.shape
    scale = np.empty(episodes)
    for uav in range(n_uavs):
        limit_fractions(shares[uav], count)
        scale[:] = 0
        for user in range(n_users):
            for episode in range(episodes):
                scale[episode] += shares[uav, user, episode]
        _invert_excess(scale, count)
        for user in range(n_users):
            for episode in range(episodes):
                shares[uav, user, episode] *= scale[episode]
    for user in range(n_users):
        scale[:] = 0
        for uav in range(n_uavs):
            for episode in range(episodes):
                scale[episode] += shares[uav, user, episode]
        _invert_excess(scale, count)
        for uav in range(n_uavs):
            for episode in range(episodes):
                shares[uav, user, episode] *= scale[episode]


@compiled
def _invert_excess(booked: Array, count: Array) -> None:
    for episode in range(len(booked)):
        count[episode] += booked[episode] > 1 + FRACTION_TOLERANCE
        booked[episode] = 1 / max(booked[episode], 1.0)


@inner
def aim(
    uavs: Array, moves: Array, ends: Array, counts: Array, rules: Rules, moves_left: int
) -> Array:
    """Where the wished `moves` lead, within the speed limit and `moves_left` from the ends."""
    n_uavs, episodes = uavs.shape
    max_move_m, spare_moves = rules.max_move_m, rules.spare_moves * rules.assisted
    leash_m = _leash_m(rules, moves_left - min(spare_moves, moves_left / 2))
    targets = np.empty_like(uavs)
    for uav in range(n_uavs):
        for episode in range(episodes):
            wish_m = length(moves[uav, episode])
            counts[SPEED, episode] += wish_m > max_move_m + LENGTH_TOLERANCE_M
            scale = min(max_move_m / max(wish_m, 1e-300), 1.0)
            targets[uav, episode] = uavs[uav, episode] + moves[uav, episode] * scale
        for episode in range(episodes):
            here, end = uavs[uav, episode], ends[uav, episode]
            if squared(targets[uav, episode] - end) > (leash_m + SLACK_M) ** 2:
                wish = here + moves[uav, episode]
                targets[uav, episode] = nearest_in_both(wish, here, max_move_m, end, leash_m)
                counts[RETURN, episode] += 1
    return targets


@inner
def limit_rises(
    rises: Array, heights_m: Array, counts: Array, rules: Rules, moves_left: int
) -> None:
    """Turn wishes from -1 to 1 into metres, within the range and `moves_left` from the end."""
    if rules.lowest_m == rules.highest_m:
        rises[:] = 0
        return
    leash_m = rules.max_rise_m * moves_left if rules.must_land else math.inf
    for uav in range(len(rises)):
        for episode in range(rises.shape[1]):
            wish, height_m = rises[uav, episode], heights_m[uav, episode]
            counts[CLIMB, episode] += abs(wish) > 1 + FRACTION_TOLERANCE
            wish_m = height_m + min(max(wish, -1.0), 1.0) * rules.max_rise_m
            ranged_m = min(max(wish_m, rules.lowest_m), rules.highest_m)
            counts[ALTITUDE, episode] += abs(ranged_m - wish_m) > LENGTH_TOLERANCE_M
            leashed_m = min(max(ranged_m, rules.altitude_m - leash_m), rules.altitude_m + leash_m)
            counts[RETURN, episode] += abs(leashed_m - ranged_m) > LENGTH_TOLERANCE_M
            rises[uav, episode] = leashed_m - height_m


@inner
def keep_apart(
    detours: Detours | None,
    targets: Array,
    uavs: Array,
    ends: Array,
    gauges: Array,
    counts: Array,
    rules: Rules,
    moves_left: int,
) -> None:
    n_uavs, episodes = uavs.shape
    for uav in range(n_uavs):
        for other in range(uav):
            for episode in range(episodes):
                before = uavs[uav, episode] - uavs[other, episode]
                if _clash(before, targets[uav, episode] - targets[other, episode], rules):
                    counts[SEPARATION, episode] += _separate(
                        detours,
                        targets[:, episode],
                        uavs[:, episode],
                        ends[:, episode],
                        gauges[:, :, episode],
                        rules,
                        moves_left,
                    )


@inner
def _leash_m(rules: Rules, moves: float) -> float:
    return rules.max_move_m * moves if rules.must_land else math.inf


@inlined
def _clash(before: complex, after: complex, rules: Rules) -> bool:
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
    gauges: Array,
    rules: Rules,
    moves_left: int,
) -> int:
    """Part one episode's clashing targets, and return how many UAVs had to give way.

    They are pushed apart while they can still land; failing that, even if it makes them late or
    drains them; failing that they wait where they are, which is always safe.
    """
    max_move_m, separation_m = rules.max_move_m, rules.separation_m
    leash_m = _leash_m(rules, moves_left)
    wished = targets.copy()
    rounds = 0
    unsettled = True
    while unsettled:
        unsettled, moved = False, 0.0
        for one in range(len(uavs)):
            for other in range(one):
                offset_before, offset = uavs[one] - uavs[other], targets[one] - targets[other]
                if not _clash(offset_before, offset, rules):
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
                    here, end, before, own = uavs[uav], ends[uav], targets[uav], gauges[:, uav]
                    if rounds >= ROUNDS_ON_TIME:
                        trip = here, nearest_in_disc(wish, here, max_move_m), end
                        targets[uav] = passable(detours, trip, before, own, -1, rules)
                        continue
                    targets[uav] = nearest_in_both(wish, here, max_move_m, end, leash_m)
                    if rules.battery_j < math.inf:
                        move = targets[uav] - here
                        targets[uav] = here + affordable(move, end - here, own, moves_left, rules)
                    trip = here, targets[uav], end
                    targets[uav] = passable(detours, trip, before, own, moves_left, rules)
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
