"""What flights earn at given prices, and how that changes with their places and powers.

With a price on each user, the scheduling LP falls apart: in each slot a UAV serves the user with
the highest price x rate. Softening that choice makes shares, and so rates, smooth in the flight.
"""

import math

from baselines.joint.kernels import inner
from baselines.joint.lanes import (
    Lanes,
    arctan,
    exp,
    if_less,
    larger,
    log1p,
    smaller,
    spread,
    sqrt,
)
from baselines.joint.site import EAST, NORTH, POWER, Site
from uav_env.arrays import Array

TINY = 1e-30
# Per slot and UAV, after the slopes by EAST and NORTH: the slope by log power is BENEFIT - HARM,
# and CURVATURE is that of the paper's lower bound (23) on the UAV's own links.
BENEFIT, HARM, CURVATURE = range(2, 5)
# Per user: its mean rate in nats, and the part of it that other users contest.
RATE, CONTESTED = range(2)
# Scratch space for one slot, per user and UAV.
RECEIVED, FALL, SINR, LINK_RATE, SHARE, LEADS = range(6)


@inner
def measure(
    site: Site,
    flight: Array,
    prices: Array,
    drifts: Array,
    sharpness: float,
    links: Array,
    slopes: Array,
    served: Array,
) -> None:
    """Fill in `served` (users, 2), and the `slopes` (slots, uavs, 5) of price x data.

    A user whose price x rate is 1 / `sharpness` below the best gets about 1 / e of its share.
    """
    n_slots, n_uavs, n_users = len(flight), site.n_uavs, len(prices)
    users, (curve_a, curve_b, blocked_gain) = site.users, site.blockage
    zero = spread(0)
    for user in range(n_users):
        served[user, RATE] = served[user, CONTESTED] = zero
    for slot in range(n_slots):
        for user in range(n_users):
            # The strongest signal is kept apart, or float32 would lose the rest beside it.
            strongest, rest, leader = zero, spread(1), zero
            for uav in range(n_uavs):
                east = flight[slot, uav, EAST] - users[slot, user, EAST]
                north = flight[slot, uav, NORTH] - users[slot, user, NORTH]
                ground2 = east * east + north * north
                gain = 1 / (1 + ground2)
                fall = 2 * gain  # the slope of log gain is -fall x (east, north)
                if curve_a > 0:
                    gain, fall = _with_blockage(ground2, gain, curve_a, curve_b, blocked_gain)
                received = site.snr * flight[slot, uav, POWER] * gain
                links[user, uav, RECEIVED], links[user, uav, FALL] = received, fall
                leader = if_less(strongest, received, uav, leader)
                rest += smaller(strongest, received)
                strongest = larger(strongest, received)
            for uav in range(n_uavs):
                received = links[user, uav, RECEIVED]
                sinr = received / (strongest - received + rest)
                links[user, uav, SINR], links[user, uav, LINK_RATE] = sinr, log1p(sinr)
                links[user, uav, LEADS] = if_less((leader - uav) * (leader - uav), 0.5, 1, 0)

        for uav in range(n_uavs):
            best, booked = spread(TINY), zero
            for user in range(n_users):
                best = larger(best, prices[user] * links[user, uav, LINK_RATE])
            steepness = sharpness / 8 / best
            for user in range(n_users):
                shortfall = best - prices[user] * links[user, uav, LINK_RATE]
                share = 1 - shortfall * steepness  # (1 - x / 8) ** 8 is a cheap exp(-x)
                share = if_less(share, 0.1, 0, share)
                for _ in range(3):
                    share *= share
                links[user, uav, SHARE] = share
                booked += share
            scale = 1 / (booked + TINY)
            for user in range(n_users):
                links[user, uav, SHARE] *= scale
            for part in range(5):
                slopes[slot, uav, part] = zero

        for user in range(n_users):
            # Constraint (11): the other UAVs fit into the time that the strongest leaves.
            led, booked, total = zero, zero, spread(1)
            for uav in range(n_uavs):
                led += links[user, uav, LEADS] * links[user, uav, SHARE]
                booked += links[user, uav, SHARE]
                total += links[user, uav, RECEIVED]
            fit = if_less(booked, 1.0001, 1, larger(1 - led, 0) / (booked - led + TINY))
            leader_stake, other_stakes, rate, contested = zero, zero, zero, zero
            for uav in range(n_uavs):
                leads = links[user, uav, LEADS]
                share = links[user, uav, SHARE] * larger(leads, fit)
                links[user, uav, SHARE] = share
                rate += share * links[user, uav, LINK_RATE]
                contested += share * links[user, uav, LINK_RATE] * (1 - share)
                stake = share * links[user, uav, SINR]
                leader_stake += leads * stake
                other_stakes += (1 - leads) * stake
            served[user, RATE] += rate
            served[user, CONTESTED] += contested
            worth = prices[user] * drifts[user, 2] / total
            for uav in range(n_uavs):
                share, weight = links[user, uav, SHARE], worth * links[user, uav, RECEIVED]
                stakes = leader_stake - share * links[user, uav, SINR]
                stakes = other_stakes + (1 - links[user, uav, LEADS]) * stakes
                pull = weight * (share - stakes) * links[user, uav, FALL]
                for axis in (EAST, NORTH):
                    slopes[slot, uav, axis] += pull * (
                        users[slot, user, axis] - flight[slot, uav, axis]
                    )
                slopes[slot, uav, BENEFIT] += weight * share
                slopes[slot, uav, HARM] += weight * stakes
                slopes[slot, uav, CURVATURE] += weight * share * links[user, uav, FALL]
    for user in range(n_users):
        served[user, RATE] = site.had[user] + served[user, RATE] * (1 / n_slots)
        served[user, CONTESTED] *= 1 / n_slots


@inner
def _with_blockage(
    ground2: Lanes, gain: Lanes, curve_a: float, curve_b: float, blocked_gain: float
) -> tuple[Lanes, Lanes]:
    """The expected gain and its fall, from the gain in line of sight."""
    ground = sqrt(ground2 + 1e-6)
    elevation_deg = 360 / math.pi * arctan(1 / (ground + sqrt(1 + ground2)))  # by half angles
    clear = 1 / (1 + curve_a * exp(curve_b * (curve_a - elevation_deg)))
    kept = blocked_gain + (1 - blocked_gain) * clear
    slope = (1 - blocked_gain) * curve_b * 180 / math.pi * clear * (1 - clear)
    return gain * kept, gain * (2 + slope / (kept * ground))
