"""From time shares to a timetable that a radio can run (Section III-F)."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from uav_env import InputError, Plan, Scenario
from uav_env.base.arrays import Array
from uav_env.base.errors import check_count
from uav_env.base.sizes import MAX_TIMETABLE_ENTRIES, check_limit

__all__ = ["add_timetable", "as_timetabled"]

ROUNDING = 1e-6  # of a sub-slot: 0.29 x 100 is 29, whatever floating point says


def add_timetable(plan: Plan, subslots: int = 100) -> Plan:
    """Round a plan's fractional shares to a binary timetable (the paper's Section III-F).

    Each slot is divided into sub-slots. In a sub-slot, each UAV serves at most one user, and each
    user is served by at most one UAV.

    Args:
        plan: The plan whose shares are rounded.
        subslots: Number of sub-slots per slot.

    Returns:
        A copy of the plan with a `timetable` of shape (slots x subslots, uavs). An entry is the
            index of the user being served, or -1 for none. The shares and the score do not
            change. To score the timetable itself, use `as_timetabled`.

    Raises:
        InputError: `subslots` is not a positive whole number, or the timetable would have more
            than 10,000,000 entries, or one of the `stations` serves.
    """
    check_subslots(plan.scenario, subslots)
    counts = _counts(plan.shares, plan.link_rates(), subslots)
    return plan.replace(timetable=np.concatenate([_ordered(each, subslots) for each in counts]))


def as_timetabled(plan: Plan) -> Plan:
    """Replace a plan's shares by those of its timetable, so that `score` rates the timetable.

    Args:
        plan: A plan with a timetable, from `add_timetable`.

    Returns:
        A copy of the plan in which each share is a whole number of sub-slots.

    Raises:
        InputError: The plan has no timetable.
    """
    if plan.timetable is None:
        raise InputError("the plan has no timetable: call add_timetable first")
    subslots = len(plan.timetable) // plan.scenario.n_slots
    row, uav = np.nonzero(plan.timetable >= 0)
    counts = np.zeros(plan.shares.shape)
    np.add.at(counts, (row // subslots, uav, plan.timetable[row, uav]), 1)
    return plan.replace(shares=counts / subslots)


def check_subslots(scenario: Scenario, subslots: int) -> None:
    """Raise now if no timetable of this many sub-slots could be made after a long solve."""
    check_count("subslots", subslots)
    if scenario.model.ground.stations.serving.size:
        raise InputError("a timetable lists only the UAVs, so it cannot have stations that serve")
    entries = scenario.n_slots * subslots * scenario.n_uavs
    check_limit("timetable entries", entries, MAX_TIMETABLE_ENTRIES)


def _counts(shares: Array, link_rates: Array, subslots: int) -> Array:
    """Whole sub-slots per link, (slots, uavs, users), within the budgets (10) and (11).

    Every share is rounded down. What that frees goes to the users who stand to end the period
    lowest, so that errors cancel from slot to slot.
    """
    shares = shares.clip(0)
    for axis in (1, 2):
        shares = shares / shares.sum(axis=axis, keepdims=True).clip(1)
    wanted = shares * subslots
    counts = np.floor(wanted + ROUNDING).astype(int)
    final_data = (wanted * link_rates).sum(axis=(0, 1))
    for given, missing, rates in zip(counts, wanted - counts, link_rates, strict=True):
        final_data -= (missing * rates).sum(axis=0)
        uavs, users = np.nonzero(missing > ROUNDING)
        waiting = list(zip(uavs, users, strict=True))
        while waiting:
            uav, user = min(waiting, key=lambda link: (final_data[link[1]], -rates[link]))
            waiting.remove((uav, user))
            if max(given[uav].sum(), given[:, user].sum()) < subslots:
                given[uav, user] += 1
                final_data[user] += rates[uav, user]
    return np.asarray(counts)


def _ordered(counts: Array, subslots: int) -> Array:
    """One slot's rows, (subslots, uavs), in which no user meets two UAVs at once.

    Padded with idle time, the counts make a square whose rows and columns all add up to
    `subslots`. Such a square always holds a perfect matching (Birkhoff), so peel them off.
    """
    users = np.flatnonzero(counts.any(axis=0))
    busy, n_uavs = counts[:, users], len(counts)
    idle_uavs, idle_users = (np.diag(subslots - busy.sum(axis=axis)) for axis in (1, 0))
    square = np.block([[busy, idle_uavs], [idle_users, busy.T]])
    served = np.concatenate([users, np.full(n_uavs, -1)])
    runs = []
    while square.any():
        matching = linear_sum_assignment(square > 0, maximize=True)
        length = square[matching].min()
        square[matching] -= length
        runs.append(np.tile(served[matching[1][:n_uavs]], (length, 1)))
    return np.concatenate(runs)
