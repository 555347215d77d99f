"""The users' rates at given prices, and their gradients by the UAVs' positions and powers.

With a price on each user, the scheduling LP falls apart: in each slot a UAV serves the user with
the highest price x rate. Softening that choice makes shares, and so rates, smooth in the flight.
"""

from baselines.joint.gain_map import GainMap, is_rough
from baselines.joint.grid import locate, read
from baselines.joint.scaled import EAST, HEIGHT, NORTH, POWER, ScaledProblem
from uav_env.base import simd
from uav_env.base.arrays import Array
from uav_env.base.compiling import inlined, inner
from uav_env.base.simd import SimdBatch, exp, if_less, larger, log, log1p, smaller, spread, sqrt
from uav_env.model.channel.blockage.equations import blockage_gain, blockage_slope, clear_chance
from uav_env.model.channel.links import DEGREES_PER_RADIAN
from uav_env.model.channel.path_loss.equations import nearness, path_gain
from uav_env.model.network import sinr

TINY = 1e-30
# Where a gain falls faster than in free space and the rate is linear in it, a move changes the rate
# by more than prices can follow. The curvature is then taken as up to this many times greater.
CAUTION = 60.0
# Columns of `per_user`, per user. RATE is its mean in nats, and CONTESTED the part of that which
# other users nearly get. PRICE decides the shares, and WEIGHT how hard the user pulls at flights.
# DRIFT is the last change in its log price.
N_PER_USER = 5
PRICE, WEIGHT, RATE, CONTESTED, DRIFT = range(N_PER_USER)
# Columns of `slopes`, per slot and UAV, after the slopes by EAST and NORTH. The slope by log power
# is BENEFIT - HARM. CURVATURE is that of the paper's lower bound on the UAV's own links, and
# SWING x sharpness is how much a move changes its own slope by changing the shares. BY_HEIGHT is
# the slope by height.
N_SLOPES = 7
_, _, BENEFIT, HARM, CURVATURE, SWING, BY_HEIGHT = range(N_SLOPES)
# Columns of `links`, per user and UAV: scratch space for one slot. Level flight in free space
# needs none after SHARE. The last two are what a gain map adds to the slopes of the log gain.
N_LINKS = 12
GAIN, FALL, RECEIVED, SINR, LINK_RATE, LEADS, SHARE, GAIN_BY_HEIGHT, STEEP, OPEN_RATE = range(10)
TILT_EAST, TILT_NORTH = range(10, N_LINKS)
LEAST_STEEP = 0.3  # on a gain map, whose faint links need caution whatever the exponent
ROUGHNESS = 0.45  # the curvature of a blurred shadow's edge, over its slope and the blur


@inner
def link_columns(problem: ScaledProblem) -> int:
    """How many columns `links` needs. With fewer, the kernels take a faster path."""
    if is_rough(problem.gain_map):
        return N_LINKS
    is_free_space = problem.exponent == 2 and not problem.blockage[0]
    return SHARE + 1 if is_free_space and problem.shared and not problem.max_rise else OPEN_RATE + 1


@inlined
def measure(
    problem: ScaledProblem,
    flight: Array,
    sharpness: float,
    per_user: Array,
    slopes: Array,
    links: Array,
) -> None:
    """Fill in the users' rates, and the slopes of the sum over slots and users of weight x rate.

    A user whose price x rate is 1 / `sharpness` short of the best gets about 1 / e of its share.
    """
    clear_rates(per_user)
    for slot in range(len(flight)):
        _fill_gains(problem, flight, slot, links)
        _add_gain_map(problem.gain_map, flight, slot, links)
        share_out(problem, flight, slot, sharpness, per_user, slopes, links)
    average_rates(problem, per_user, len(flight))


@inlined
def clear_rates(per_user: Array) -> None:
    """Before `share_out` sums the rates over slots."""
    for user in range(len(per_user)):
        per_user[user, RATE] = per_user[user, CONTESTED] = spread(0)


@inlined
def average_rates(problem: ScaledProblem, per_user: Array, n_slots: int) -> None:
    """From those sums to the means over the period."""
    for user in range(len(per_user)):
        per_user[user, RATE] = problem.past_data[user] + per_user[user, RATE] * (1 / n_slots)
        per_user[user, CONTESTED] *= 1 / n_slots


@inlined
def share_out(
    problem: ScaledProblem,
    flight: Array,
    slot: int,
    sharpness: float,
    per_user: Array,
    slopes: Array,
    links: Array,
) -> None:
    """From one slot's gains to its slopes, and what it adds to the users' rates."""
    _fill_rates(flight, slot, problem.shared, links)
    _fill_shares(per_user, sharpness, links, LINK_RATE)
    if not problem.shared and problem.n_uavs > 1:
        _share_again(per_user, sharpness, links)
    _add_up(problem, flight, slot, links, per_user, slopes)


@inlined
def _fill_gains(problem: ScaledProblem, flight: Array, slot: int, links: Array) -> None:
    """The SNR at full power. The slope of its logarithm is FALL x the offset to the user."""
    users = problem.users
    for user in range(len(links)):
        for uav in range(problem.n_uavs):
            east = flight[slot, uav, EAST] - users[slot, user, EAST]
            north = flight[slot, uav, NORTH] - users[slot, user, NORTH]
            ground2 = east * east + north * north
            if links.shape[2] == SHARE + 1:
                near = nearness(ground2, 1.0, 1.0)
                links[user, uav, GAIN], links[user, uav, FALL] = problem.snr * near, 2 * near
                continue
            height = flight[slot, uav, HEIGHT] if flight.shape[2] > HEIGHT else spread(1)
            near = nearness(ground2, height, 1.0)
            gain, fall = path_gain(near, problem.exponent), problem.exponent * near
            lift, steep = 0 - fall * height, spread(problem.exponent / 2 - 1)
            if problem.blockage[0] > 0:
                kept, by_ground, by_height = _blockage(ground2, height, problem.blockage)
                gain, fall = gain * kept, near * (problem.exponent + by_ground)
                lift += near * by_height
                steep += by_ground / 2
            links[user, uav, GAIN], links[user, uav, FALL] = problem.snr * gain, fall
            links[user, uav, GAIN_BY_HEIGHT], links[user, uav, STEEP] = lift, steep


@inlined
def _add_gain_map(gain_map: GainMap | None, flight: Array, slot: int, links: Array) -> None:
    if gain_map is None:
        return
    table, grid, (n_users, n_uavs, _) = gain_map.excess, gain_map.grid, links.shape
    _, n_levels, _, _, tables, _ = table.shape
    depth, cells = tables * n_users, grid.rows * grid.columns
    first_of_blur = gain_map.blur_index * n_levels * cells * depth
    for uav in range(n_uavs if n_levels else 0):
        cell, x, y = locate(grid, flight[slot, uav, EAST], flight[slot, uav, NORTH])
        height = flight[slot, uav, HEIGHT] if flight.shape[2] > HEIGHT else spread(1)
        level = larger((log(height) - gain_map.lowest) * gain_map.per_level, 0)
        below = simd.floor(smaller(level, max(n_levels - 2, 0)))
        spot, z = (cell + below * cells, x, y), level - below
        for user in range(n_users):
            first = first_of_blur + uav % tables * n_users + user
            excess, east, north = read(table, first, depth, grid, spot)
            if n_levels > 1:
                above = read(table, first + cells * depth, depth, grid, spot)
                by_height = (above[0] - excess) * gain_map.per_level / height
                links[user, uav, GAIN_BY_HEIGHT] += by_height
                excess += z * (above[0] - excess)
                east, north = east + z * (above[1] - east), north + z * (above[2] - north)
            links[user, uav, GAIN] *= exp(excess)
            links[user, uav, TILT_EAST], links[user, uav, TILT_NORTH] = east, north
            links[user, uav, STEEP] = larger(links[user, uav, STEEP], LEAST_STEEP)


@inlined
def _add_tilts(
    gain_map: GainMap | None, link: Array, pulls: tuple[SimdBatch, ...], slopes: Array
) -> None:
    if gain_map is None:
        return
    (benefit, harm, swing), east, north = pulls, link[TILT_EAST], link[TILT_NORTH]
    tilt2 = east * east + north * north
    slopes[EAST] += (benefit - harm) * east
    slopes[NORTH] += (benefit - harm) * north
    slopes[CURVATURE] += (benefit + harm) * sqrt(tilt2) * (ROUGHNESS / gain_map.blur)
    slopes[SWING] += benefit * swing * tilt2


@inlined
def _blockage(
    ground2: SimdBatch, height: SimdBatch, blockage: tuple[float, float, float]
) -> tuple[SimdBatch, SimdBatch, SimdBatch]:
    """The mean gain factor, and its terms of FALL and GAIN_BY_HEIGHT over nearness."""
    curve_a, curve_b, blocked_gain = blockage
    ground = sqrt(ground2 + 1e-6)
    elevation = simd.angle(height, ground, sqrt(height * height + ground2))
    clear = clear_chance(DEGREES_PER_RADIAN * elevation, curve_a, curve_b)
    kept = blockage_gain(clear, blocked_gain)
    slope = blockage_slope(clear, curve_b, blocked_gain) / (kept * ground)
    return kept, slope * height, slope * ground2


@inlined
def _fill_rates(flight: Array, slot: int, shared: bool, links: Array) -> None:
    """Rates (14) from the gains. LEADS is 1 for each user's strongest link, and else 0."""
    n_users, n_uavs, _ = links.shape
    for user in range(n_users):
        # The strongest signal is kept apart, or float32 would lose the rest beside it.
        strongest, rest, leader = spread(0), spread(1), spread(0)
        for uav in range(n_uavs):
            received = flight[slot, uav, POWER] * links[user, uav, GAIN]
            links[user, uav, RECEIVED] = received
            leader = if_less(strongest, received, uav, leader)
            rest += smaller(strongest, received)
            strongest = larger(strongest, received)
        for uav in range(n_uavs):
            received = links[user, uav, RECEIVED]
            ratio = sinr(received, strongest, rest if shared else spread(1), shared)
            links[user, uav, SINR], links[user, uav, LINK_RATE] = ratio, log1p(ratio)
            links[user, uav, LEADS] = if_less((leader - uav) * (leader - uav), 0.5, 1, 0)


@inlined
def _fill_shares(per_user: Array, sharpness: float, links: Array, rate: int) -> None:
    n_users, n_uavs, _ = links.shape
    for uav in range(n_uavs):
        best, booked = spread(TINY), spread(TINY)
        for user in range(n_users):
            best = larger(best, per_user[user, PRICE] * links[user, uav, rate])
        steepness = sharpness / 8 / best
        for user in range(n_users):
            shortfall = best - per_user[user, PRICE] * links[user, uav, rate]
            share = 1 - shortfall * steepness  # (1 - x / 8) ** 8 is a cheap exp(-x)
            share = if_less(share, 0.1, 0, share)
            for _ in range(3):
                share *= share
            links[user, uav, SHARE] = share
            booked += share
        scale = 1 / booked
        for user in range(n_users):
            links[user, uav, SHARE] *= scale


@inner
def _share_again(per_user: Array, sharpness: float, links: Array) -> None:
    """Share out again, on the time that each user's strongest link leaves.

    On separate bands no interference keeps two UAVs from wanting the same user.
    """
    n_users, n_uavs, _ = links.shape
    for user in range(n_users):
        left = spread(1)
        for uav in range(n_uavs):
            left -= links[user, uav, LEADS] * links[user, uav, SHARE]
        for uav in range(n_uavs):
            is_open = smaller(larger(links[user, uav, LEADS], 4 * left), 1)
            links[user, uav, OPEN_RATE] = is_open * links[user, uav, LINK_RATE]
    _fill_shares(per_user, sharpness, links, OPEN_RATE)


@inlined
def _add_up(
    problem: ScaledProblem, flight: Array, slot: int, links: Array, per_user: Array, slopes: Array
) -> None:
    """Add one slot to the users' rates, and set its slopes."""
    n_users, n_uavs, _ = links.shape
    users, zero = problem.users, spread(0)
    for uav in range(n_uavs):
        for column in range(BY_HEIGHT + 1):
            slopes[slot, uav, column] = zero
    for user in range(n_users):
        # Constraint (11): the other UAVs fit into the time that the strongest leaves.
        led, booked, total = zero, zero, spread(1)
        for uav in range(n_uavs):
            led += links[user, uav, LEADS] * links[user, uav, SHARE]
            booked += links[user, uav, SHARE]
            total += links[user, uav, RECEIVED]
        if simd.all_zero(booked):  # with many users, most are served in no flight of the batch
            continue
        fit = if_less(booked, 1.0001, 1, larger(1 - led, 0) / (booked - led + TINY))

        # A link's stake is what it loses by interference. Again the strongest is kept apart.
        leader_stake, other_stakes, rate, contested = zero, zero, zero, zero
        for uav in range(n_uavs):
            leads = links[user, uav, LEADS]
            share = links[user, uav, SHARE] * larger(leads, fit)
            links[user, uav, SHARE] = share
            rate += share * links[user, uav, LINK_RATE]
            contested += share * links[user, uav, LINK_RATE] * (1 - share)
            leader_stake += leads * share * links[user, uav, SINR]
            other_stakes += (1 - leads) * share * links[user, uav, SINR]
        per_user[user, RATE] += rate
        per_user[user, CONTESTED] += contested

        per_total, weight = 1 / total, per_user[user, WEIGHT]
        for uav in range(n_uavs):
            share, fall = links[user, uav, SHARE], links[user, uav, FALL]
            signal_part = links[user, uav, RECEIVED] * per_total
            stakes = (1 - links[user, uav, LEADS]) * (leader_stake - share * links[user, uav, SINR])
            stakes += other_stakes
            if not problem.shared:
                signal_part, stakes = links[user, uav, SINR] / (1 + links[user, uav, SINR]), zero
            benefit, harm = weight * signal_part * share, weight * signal_part * stakes
            east = users[slot, user, EAST] - flight[slot, uav, EAST]
            north = users[slot, user, NORTH] - flight[slot, uav, NORTH]
            swing = (1 - share) * signal_part / (links[user, uav, LINK_RATE] + TINY)
            slopes[slot, uav, EAST] += (benefit - harm) * fall * east
            slopes[slot, uav, NORTH] += (benefit - harm) * fall * north
            slopes[slot, uav, BENEFIT] += benefit
            slopes[slot, uav, HARM] += harm
            slopes[slot, uav, CURVATURE] += benefit * fall
            ground2 = east * east + north * north
            slopes[slot, uav, SWING] += benefit * fall * fall * swing * ground2
            if is_rough(problem.gain_map):
                pulls = benefit, harm, swing
                _add_tilts(problem.gain_map, links[user, uav], pulls, slopes[slot, uav])
            if problem.is_steep or is_rough(problem.gain_map):
                linear = signal_part / (links[user, uav, LINK_RATE] + TINY)
                steep = CAUTION * smaller(links[user, uav, STEEP], 1) * linear * linear
                slopes[slot, uav, CURVATURE] += benefit * fall * larger(steep, 0)
            if flight.shape[2] > HEIGHT:
                slopes[slot, uav, BY_HEIGHT] += (benefit - harm) * links[user, uav, GAIN_BY_HEIGHT]
