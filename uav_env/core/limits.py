"""The env's own enforcement of problem (16). Each correction is counted in `counts`."""

import math

import numpy as np

from uav_env.arrays import Array
from uav_env.compiling import compiled
from uav_env.core.plane import length, nearest_in_both, nearest_in_disc, squared
from uav_env.scenario import FRACTION_TOLERANCE, LENGTH_TOLERANCE_M

LIMITS = ("speed", "return", "separation", "power", "share")
SPEED, RETURN, SEPARATION, POWER, SHARE = range(len(LIMITS))
SLACK_M = 0.99 * LENGTH_TOLERANCE_M  # rounding this small is let through, as the scorer allows it
ROUNDS_ON_TIME, ROUNDS_LATE = 24, 16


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


@compiled
def move(
    uavs: Array,
    moves: Array,
    homes: Array,
    counts: Array,
    max_move_m: float,
    moves_left: int,
    spare_moves: float,
    separation_m: float,
) -> None:
    """Fly the wished `moves` as nearly as the limits allow, and leave the real ones there.

    After this move, every UAV can get home in `moves_left` with `spare_moves` in hand, unless it
    had to give way.
    """
    n_uavs, episodes = uavs.shape
    leash_m = max_move_m * (moves_left - min(spare_moves, moves_left / 2))
    targets = np.empty_like(uavs)
    for uav in range(n_uavs):
        for episode in range(episodes):
            wish_m = length(moves[uav, episode])
            counts[SPEED, episode] += wish_m > max_move_m + LENGTH_TOLERANCE_M
            scale = min(max_move_m / max(wish_m, 1e-300), 1.0)
            targets[uav, episode] = uavs[uav, episode] + moves[uav, episode] * scale
        for episode in range(episodes):
            here, home = uavs[uav, episode], homes[uav, episode]
            if squared(targets[uav, episode] - home) > (leash_m + SLACK_M) ** 2:
                wish = here + moves[uav, episode]
                targets[uav, episode] = nearest_in_both(wish, here, max_move_m, home, leash_m)
                counts[RETURN, episode] += 1
    for uav in range(n_uavs):
        for other in range(uav):
            for episode in range(episodes):
                if _clash(targets[uav, episode], targets[other, episode], separation_m):
                    counts[SEPARATION, episode] += _separate(
                        targets[:, episode],
                        uavs[:, episode],
                        homes[:, episode],
                        max_move_m,
                        max_move_m * moves_left,
                        separation_m,
                    )
    for uav in range(n_uavs):
        for episode in range(episodes):
            moves[uav, episode] = targets[uav, episode] - uavs[uav, episode]
            uavs[uav, episode] = targets[uav, episode]


@compiled
def _clash(one: complex, other: complex, separation_m: float) -> bool:
    return squared(one - other) < max(separation_m - SLACK_M, 0.0) ** 2


@compiled
def _separate(
    targets: Array,
    uavs: Array,
    homes: Array,
    max_move_m: float,
    leash_m: float,
    separation_m: float,
) -> int:
    """Part one episode's clashing targets, and return how many UAVs had to give way.

    They are pushed apart while they can still get home; failing that, even if it makes them
    late; failing that they wait where they are, which is always safe.
    """
    wished = targets.copy()
    rounds = 0
    unsettled = True
    while unsettled:
        unsettled = False
        for one in range(len(uavs)):
            for other in range(one):
                if not _clash(targets[one], targets[other], separation_m):
                    continue
                if rounds >= ROUNDS_ON_TIME + ROUNDS_LATE:
                    unsettled |= targets[one] != uavs[one] or targets[other] != uavs[other]
                    targets[one], targets[other] = uavs[one], uavs[other]
                    continue
                unsettled = True
                offset = targets[one] - targets[other]
                push = _push(offset, uavs[one] - uavs[other], separation_m, rounds == 0)
                for uav, wish in ((one, targets[one] + push), (other, targets[other] - push)):
                    targets[uav] = (
                        nearest_in_both(wish, uavs[uav], max_move_m, homes[uav], leash_m)
                        if rounds < ROUNDS_ON_TIME
                        else nearest_in_disc(wish, uavs[uav], max_move_m)
                    )
        rounds += 1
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
