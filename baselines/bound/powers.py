"""The most that a few interfering links can be worth, by branch and bound over their powers."""

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.compiling import borrowing, compiled

FAINT = 1e-3  # of the noise, or of a link's best if that is less: weaker signals are raised to it
MAX_BOXES = 200_000  # for one group; any that are left count in full
_DEPTH = 256


@compiled
def best_slots(
    groups: Array,
    users: Array,
    snrs: Array,
    cross_gains: Array,
    prices: Array,
    bonuses: Array,
    records: Array,
    tolerance: float,
) -> tuple[Array, Array, Array, int]:
    """For each group: a ceiling on its worth, the best worth found, and the nats of that.

    Last comes the number of boxes that were opened.

    A row of `groups` names some rings, each with a user, a best SNR, a price for a nat and a bonus.
    `cross_gains[ring, user]` is the least part of its signal that a user hears. A box is split
    only if it may pass one of its rings' `records`, which are kept up, by `tolerance`.
    """
    size = groups.shape[1]
    ceilings, worths = np.full(len(groups), -np.inf), np.full(len(groups), -np.inf)
    nats, stack = np.zeros(groups.shape), np.empty((_DEPTH, 2, size))
    crossing, scratch = np.empty((size, size)), np.empty((3, size))
    price, top, found = np.empty(size), np.empty(size), np.empty(size)
    noise = 1 - (size - 1) * FAINT  # so that raising the faint signals lowers no rate
    all_boxes = 0
    for index, group in enumerate(groups):
        bonus, enough = 0.0, np.inf
        for link, ring in enumerate(group):
            price[link], top[link] = prices[ring], np.log(snrs[ring])
            bonus, enough = bonus + bonuses[ring], min(enough, records[ring])
            for other in range(size):
                crossing[link, other] = cross_gains[ring, users[group[other]]] * (other != link)
        for loudest in range(size):  # turning all up together helps all, so one is at its best
            for link in range(size):
                half = (max(top[link], 0) - np.log(FAINT)) / 2 * (link != loudest)
                stack[loudest, 0, link], stack[loudest, 1, link] = top[link] - half, half
        depth, boxes = size, 0
        while depth:
            depth, boxes = depth - 1, boxes + 1
            middle, halves = stack[depth, 0], stack[depth, 1]
            most = bonus + _box_ceiling(middle, halves, crossing, price, noise, found, scratch)
            worth = bonus
            for link in range(size):
                worth += price[link] * found[link]
            if worth > worths[index]:
                worths[index], enough = worth, max(enough, worth)
                for link, ring in enumerate(group):
                    nats[index, link], records[ring] = found[link], max(records[ring], worth)
            if most <= enough + tolerance or size == 1 or boxes > MAX_BOXES or depth + 2 > _DEPTH:
                ceilings[index] = max(ceilings[index], most)
                continue
            widest = halves.argmax()
            halves[widest] /= 2
            for link in range(size):
                stack[depth + 1, 0, link], stack[depth + 1, 1, link] = middle[link], halves[link]
            stack[depth, 0, widest] -= halves[widest]
            stack[depth + 1, 0, widest] += halves[widest]
            depth += 2
        all_boxes += boxes
    return ceilings, worths, nats, all_boxes


def compile_kernel() -> None:
    """So that a first call has as much time to search as a later one."""
    none = np.empty(0)
    groups, users, cross_gains = np.empty((0, 1), int), np.empty(0, int), np.empty((0, 0))
    best_slots(groups, users, none, cross_gains, none, none, none, 0.0)


@borrowing
def _box_ceiling(
    middle: Array,
    halves: Array,
    crossing: Array,
    price: Array,
    noise: float,
    nats: Array,
    scratch: Array,
) -> float:
    """The most that a box of log signals is worth. `nats` gets the rates at its middle.

    A log SINR is concave in them, and so lies below its tangent. A rate is convex in that, and so
    lies below its chord. What is left is linear.
    """
    size = len(middle)
    signals, slopes, pulls = scratch[0], scratch[1], scratch[2]
    for link in range(size):
        signals[link], slopes[link] = np.exp(middle[link]), 0.0
    most = 0.0
    for link in range(size):
        heard = noise
        for other in range(size):
            pulls[other] = crossing[other, link] * signals[other]
            heard += pulls[other]
        reach = halves[link] + 1e-6
        for other in range(size):
            reach += pulls[other] / heard * halves[other]
        sinr, spread = signals[link] / heard, np.exp(reach)
        low, nats[link], high = np.log1p(sinr / spread), np.log1p(sinr), np.log1p(sinr * spread)
        most += price[link] * (low + high) / 2
        chord = price[link] * (high - low) / (2 * reach)
        slopes[link] += chord
        for other in range(size):
            slopes[other] -= chord * pulls[other] / heard
    for link in range(size):
        most += abs(slopes[link]) * halves[link]
    return most
