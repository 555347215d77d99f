"""What flights earn at given prices, and how that changes with their places and powers.

With a price on each user, the scheduling LP falls apart: in each slot a UAV serves the user with
the highest price x rate. Softening that choice makes shares, and so rates, smooth in the flight.
"""

from baselines.joint.gain_map import Terrain, is_rough
from baselines.joint.grid import locate, read
from baselines.joint.scaled import EAST, HEIGHT, NORTH, POWER, Site
from uav_env.base.arrays import Array
from uav_env.base.compiling import inlined, inner
from uav_env.base.simd import (
    SimdBatch,
    all_zero,
    angle,
    exp,
    floor,
    if_less,
    larger,
    log,
    log1p,
    smaller,
    spread,
    sqrt,
)
from uav_env.model.channel.blockage.equations import blockage_gain, blockage_slope, clear_chance
from uav_env.model.channel.links import DEGREES_PER_RADIAN
from uav_env.model.channel.path_loss.equations import nearness, path_gain
from uav_env.model.network import sinr

TINY = 1e-30
# Where a gain falls faster than in free space and the rate is linear in it, a move changes the rate
# by more than prices can follow. The curvature is then taken as up to this many times greater.
CAUTION = 60.0
# Columns of `accounts`, per user. RATE is its mean in nats, and CONTESTED the part of that which
# other users nearly get. PRICE decides the shares, and WEIGHT how hard the user pulls at flights.
# DRIFT is the last change in its log price.
ACCOUNTS = PRICE, WEIGHT, RATE, CONTESTED, DRIFT = range(5)
# Columns of `slopes`, per slot and UAV, after the slopes by EAST and NORTH. The slope by log power
# is BENEFIT - HARM. CURVATURE is that of the paper's lower bound on the UAV's own links, and
# SWING x sharpness is how much a move changes its own slope by changing the shares. LIFT is the
# slope by height.
SLOPES = _, _, BENEFIT, HARM, CURVATURE, SWING, LIFT = range(7)
# Columns of `links`, per user and UAV: scratch space for one slot. The paper's radio needs none
# after SHARE.
LINKS = range(12)
GAIN, FALL, RECEIVED, SINR, LINK_RATE, LEADS, SHARE, GAIN_LIFT, STEEP, OPEN_RATE = LINKS[:10]
TILT_EAST, TILT_NORTH = LINKS[10:]  # what a terrain adds to the slopes of the log gain
LEAST_STEEP = 0.3  # on a terrain, whose faint links need caution whatever the exponent
ROUGHNESS = 0.45  # the curvature of a blurred shadow's edge, over its slope and the blur


@inner
def link_columns(site: Site) -> int:
    """The paper's radio gets a shorter path, and less to keep in the cache."""
    if is_rough(site.terrain):
        return TILT_NORTH + 1
    is_papers = site.shared and site.exponent == 2 and not (site.blockage[0] or site.heights[2])
    return SHARE + 1 if is_papers else OPEN_RATE + 1


@inlined
def measure(
    site: Site, flight: Array, sharpness: float, accounts: Array, slopes: Array, links: Array
) -> None:
    """Fill in the users' rates, and the slopes of the sum over slots and users of weight x rate.

    A user whose price x rate is 1 / `sharpness` short of the best gets about 1 / e of its share.
    """
    n_slots, n_users = len(flight), len(accounts)
    for user in range(n_users):
        accounts[user, RATE] = accounts[user, CONTESTED] = spread(0)
    for slot in range(n_slots):
        _fill_gains(site, flight, slot, links)
        _add_terrain(site.terrain, flight, slot, links)
        share_out(site, flight, slot, sharpness, accounts, slopes, links)
    for user in range(n_users):
        accounts[user, RATE] = site.had[user] + accounts[user, RATE] * (1 / n_slots)
        accounts[user, CONTESTED] *= 1 / n_slots


@inlined
def share_out(
    site: Site,
    flight: Array,
    slot: int,
    sharpness: float,
    accounts: Array,
    slopes: Array,
    links: Array,
) -> None:
    """From one slot's gains to its slopes, and what it adds to the accounts."""
    _fill_rates(flight, slot, site.shared, links)
    _fill_shares(accounts, sharpness, links, LINK_RATE)
    if not site.shared and site.n_uavs > 1:
        _look_elsewhere(accounts, sharpness, links)
    _add_up(site, flight, slot, links, accounts, slopes)


@inlined
def _fill_gains(site: Site, flight: Array, slot: int, links: Array) -> None:
    """The SNR at full power. The slope of its logarithm is FALL x the offset to the user."""
    users = site.users
    for user in range(len(links)):
        for uav in range(site.n_uavs):
            east = flight[slot, uav, EAST] - users[slot, user, EAST]
            north = flight[slot, uav, NORTH] - users[slot, user, NORTH]
            ground2 = east * east + north * north
            if links.shape[2] == SHARE + 1:
                near = nearness(ground2, 1.0, 1.0)
                links[user, uav, GAIN], links[user, uav, FALL] = site.snr * near, 2 * near
                continue
            height = flight[slot, uav, HEIGHT] if flight.shape[2] > HEIGHT else spread(1)
            near = nearness(ground2, height, 1.0)
            gain, fall = path_gain(near, site.exponent), site.exponent * near
            lift, steep = 0 - fall * height, spread(site.exponent / 2 - 1)
            if site.blockage[0] > 0:
                kept, by_ground, by_height = _blockage(ground2, height, site.blockage)
                gain, fall, lift = (
                    gain * kept,
                    near * (site.exponent + by_ground),
                    lift + near * by_height,
                )
                steep += by_ground / 2
            links[user, uav, GAIN], links[user, uav, FALL] = site.snr * gain, fall
            links[user, uav, GAIN_LIFT], links[user, uav, STEEP] = lift, steep


@inlined
def _add_terrain(terrain: Terrain | None, flight: Array, slot: int, links: Array) -> None:
    if terrain is None:
        return
    table, grid, (n_users, n_uavs, _) = terrain.excess, terrain.grid, links.shape
    _, n_levels, _, _, tables, _ = table.shape
    depth, cells = tables * n_users, grid.rows * grid.columns
    for uav in range(n_uavs if n_levels else 0):
        cell, x, y = locate(grid, flight[slot, uav, EAST], flight[slot, uav, NORTH])
        height = flight[slot, uav, HEIGHT] if flight.shape[2] > HEIGHT else spread(1)
        level = larger((log(height) - terrain.lowest) * terrain.per_level, 0)
        below = floor(smaller(level, max(n_levels - 2, 0)))
        spot, z = (cell + below * cells, x, y), level - below
        for user in range(n_users):
            first = terrain.stage * n_levels * cells * depth + uav % tables * n_users + user
            excess, east, north = read(table, first, depth, grid, spot)
            if n_levels > 1:
                above = read(table, first + cells * depth, depth, grid, spot)
                links[user, uav, GAIN_LIFT] += (above[0] - excess) * terrain.per_level / height
                excess += z * (above[0] - excess)
                east, north = east + z * (above[1] - east), north + z * (above[2] - north)
            links[user, uav, GAIN] *= exp(excess)
            links[user, uav, TILT_EAST], links[user, uav, TILT_NORTH] = east, north
            links[user, uav, STEEP] = larger(links[user, uav, STEEP], LEAST_STEEP)


@inlined
def _add_tilts(
    terrain: Terrain | None,
    link: Array,
    pulls: tuple[SimdBatch, SimdBatch, SimdBatch],
    slopes: Array,
) -> None:
    if terrain is None:
        return
    (benefit, harm, swing), east, north = pulls, link[TILT_EAST], link[TILT_NORTH]
    tilt2 = east * east + north * north
    slopes[EAST] += (benefit - harm) * east
    slopes[NORTH] += (benefit - harm) * north
    slopes[CURVATURE] += (benefit + harm) * sqrt(tilt2) * (ROUGHNESS / terrain.blur)
    slopes[SWING] += benefit * swing * tilt2


@inlined
def _blockage(
    ground2: SimdBatch, height: SimdBatch, blockage: tuple[float, float, float]
) -> tuple[SimdBatch, SimdBatch, SimdBatch]:
    """The mean part of the gain that is kept, and its terms of FALL and GAIN_LIFT over nearness."""
    curve_a, curve_b, blocked_gain = blockage
    ground = sqrt(ground2 + 1e-6)
    elevation = angle(height, ground, sqrt(height * height + ground2))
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
def _fill_shares(accounts: Array, sharpness: float, links: Array, rate: int) -> None:
    n_users, n_uavs, _ = links.shape
    for uav in range(n_uavs):
        best, booked = spread(TINY), spread(TINY)
        for user in range(n_users):
            best = larger(best, accounts[user, PRICE] * links[user, uav, rate])
        steepness = sharpness / 8 / best
        for user in range(n_users):
            shortfall = best - accounts[user, PRICE] * links[user, uav, rate]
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
def _look_elsewhere(accounts: Array, sharpness: float, links: Array) -> None:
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
    _fill_shares(accounts, sharpness, links, OPEN_RATE)


@inlined
def _add_up(
    site: Site, flight: Array, slot: int, links: Array, accounts: Array, slopes: Array
) -> None:
    """Add one slot to the users' accounts, and set its slopes."""
    n_users, n_uavs, _ = links.shape
    users, zero = site.users, spread(0)
    for uav in range(n_uavs):
        for column in range(LIFT + 1):
            slopes[slot, uav, column] = zero
    for user in range(n_users):
        # Constraint (11): the other UAVs fit into the time that the strongest leaves.
        led, booked, total = zero, zero, spread(1)
        for uav in range(n_uavs):
            led += links[user, uav, LEADS] * links[user, uav, SHARE]
            booked += links[user, uav, SHARE]
            total += links[user, uav, RECEIVED]
        if all_zero(booked):  # with many users, most are served in no lane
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
        accounts[user, RATE] += rate
        accounts[user, CONTESTED] += contested

        per_total, weight = 1 / total, accounts[user, WEIGHT]
        for uav in range(n_uavs):
            share, fall = links[user, uav, SHARE], links[user, uav, FALL]
            loudness = links[user, uav, RECEIVED] * per_total
            stakes = (1 - links[user, uav, LEADS]) * (leader_stake - share * links[user, uav, SINR])
            stakes += other_stakes
            if not site.shared:
                loudness, stakes = links[user, uav, SINR] / (1 + links[user, uav, SINR]), zero
            benefit, harm = weight * loudness * share, weight * loudness * stakes
            east = users[slot, user, EAST] - flight[slot, uav, EAST]
            north = users[slot, user, NORTH] - flight[slot, uav, NORTH]
            swing = (1 - share) * loudness / (links[user, uav, LINK_RATE] + TINY)
            slopes[slot, uav, EAST] += (benefit - harm) * fall * east
            slopes[slot, uav, NORTH] += (benefit - harm) * fall * north
            slopes[slot, uav, BENEFIT] += benefit
            slopes[slot, uav, HARM] += harm
            slopes[slot, uav, CURVATURE] += benefit * fall
            slopes[slot, uav, SWING] += (
                benefit * fall * fall * swing * (east * east + north * north)
            )
            if is_rough(site.terrain):
                _add_tilts(
                    site.terrain, links[user, uav], (benefit, harm, swing), slopes[slot, uav]
                )
            if site.is_steep or is_rough(site.terrain):
                linear = loudness / (links[user, uav, LINK_RATE] + TINY)
                steep = CAUTION * smaller(links[user, uav, STEEP], 1) * linear * linear
                slopes[slot, uav, CURVATURE] += benefit * fall * larger(steep, 0)
            if flight.shape[2] > HEIGHT:
                slopes[slot, uav, LIFT] += (benefit - harm) * links[user, uav, GAIN_LIFT]
