"""From a flight that nearly keeps the limits to a plan that keeps them exactly."""

import math

import numpy as np

from baselines.joint.descent import Pool
from baselines.joint.site import EAST, NORTH, POWER, Site, circles, origin_m, site_of
from baselines.joint.tours import shortest_tours
from baselines.scheduling import best_shares
from uav_env import Plan, Scenario
from uav_env.arrays import Array
from uav_env.compiling import inner, threaded

SWEEPS = 2000
TRIES = 3  # LPs at most
DOUBT = 0.02  # how far a flight's promise may be under its true rate
WORTH_A_TRY = 5e-4  # the least gain that an LP is solved for


def repaired(site: Site, flight: Array) -> Array | None:
    """A float64 flight near this one within every limit, or None if none was found."""
    places = flight[..., EAST].astype(float) + 1j * flight[..., NORTH]
    if len(site.ends):
        places[[0, -1]] = site.ends[..., EAST] + 1j * site.ends[..., NORTH]
    else:
        places[-1] = places[0]
    if not np.isfinite(flight).all() or not _repair(
        places, site.reach, site.gap, not len(site.ends)
    ):
        return None
    return np.stack([places.real, places.imag, flight[..., POWER]], axis=-1)


def tour_flight(scenario: Scenario, seed: int) -> Plan:
    """The best tours that can be repaired, or else the paper's circles, serving nobody yet."""
    site = site_of(scenario)
    exact = (repaired(site, flight) for flight in shortest_tours(site, seed))
    return _in_metres(scenario, next((e for e in exact if e is not None), circles(scenario)))


def best_plan(scenario: Scenario, site: Site, pool: Pool, seed: int) -> Plan:
    """The best by the true LP of the pool's first few flights, `tour`'s and the paper's circles.

    Prices bound what a flight's LP can give, so most need not be solved.
    """
    best, best_rate, tries = _in_metres(scenario, circles(scenario)), -1.0, 0
    simple = (tour_flight(scenario, seed), best)

    def try_flight(plan: Plan, prices: Array) -> bool:
        nonlocal best, best_rate
        rates = plan.link_rates()
        if (rates * prices).max(axis=2).sum(axis=1).mean() < (1 + WORTH_A_TRY) * best_rate:
            return False
        shares = best_shares(rates, prices)
        if (rate := (shares * rates).sum(axis=1).mean(axis=0).min()) > best_rate:
            best, best_rate = plan.replace(shares=shares), rate
        return True

    for flight, prices, promise in zip(*pool, strict=True):
        if tries == TRIES or promise / math.log(2) < (1 - DOUBT) * best_rate:
            break
        if (exact := repaired(site, flight)) is not None:
            tries += try_flight(_in_metres(scenario, exact), prices)
    for plan in simple:
        try_flight(plan, pool.prices[0])
    return best


def _in_metres(scenario: Scenario, flight: Array) -> Plan:
    flight = flight[: scenario.n_slots]
    positions_m = origin_m(scenario) + scenario.altitude_m * flight[..., :POWER]
    if scenario.start_m is not None:
        positions_m[[0, -1]] = scenario.start_m
    shares = np.zeros((*flight.shape[:2], scenario.n_users))
    return Plan(scenario, positions_m, scenario.max_power_w * flight[..., POWER], shares)


@threaded
def _repair(places: Array, reach: float, gap: float, free: bool) -> bool:
    """Project on each limit in turn, then draw the flight in until it is slow enough.

    Projections only converge in the limit, so they aim past the separation by a growing margin,
    and the last excess of speed goes by shrinking towards the straight line between the ends.
    """
    n_slots, n_uavs = places.shape
    last, trial = n_slots - 1, np.empty_like(places)
    for sweep in range(SWEEPS):
        margin = min(1e-5 * 1.03**sweep, 0.05)
        for uav in range(n_uavs):
            for turn in range(last):
                slot = turn if sweep % 2 else last - 1 - turn
                move = places[slot + 1, uav] - places[slot, uav]
                length = np.sqrt(move.real**2 + move.imag**2)
                if length > reach:
                    _part(places, slot + 1, uav, slot, uav, move * (reach / length - 1), free)
        for slot in range(n_slots):
            for uav in range(n_uavs):
                for other in range(uav):
                    offset = places[slot, uav] - places[slot, other]
                    if offset.real**2 + offset.imag**2 < (gap * (1 + margin)) ** 2:
                        # A twist keeps UAVs on one spot or one line from blocking each other.
                        heading = offset + gap * 1e-3 * np.exp(1j * (uav + 2.4 * other + 1))
                        wanted = heading * (gap * (1 + margin) / abs(heading))
                        _part(places, slot, uav, slot, other, wanted - offset, free)
        if sweep % 8 == 7:
            shrunk = _shrink(places, reach, trial)
            if (shrunk < margin or sweep > 300) and _apart(trial, gap):
                for slot in range(n_slots):
                    for uav in range(n_uavs):
                        places[slot, uav] = trial[slot, uav]
                return True
    return False


@inner
def _part(
    places: Array, slot: int, uav: int, other_slot: int, other: int, change: complex, free: bool
) -> None:
    """Add `change` to the offset of one place from another, moving those that may move."""
    last = len(places) - 1
    moves, other_moves = free or 0 < slot < last, free or 0 < other_slot < last
    change /= max(moves + other_moves, 1)
    places[slot, uav] += moves * change
    places[other_slot, other] -= other_moves * change
    if free:
        for at, each in ((slot, uav), (other_slot, other)):
            if at == 0 or at == last:
                places[last - at, each] = places[at, each]


@inner
def _shrink(places: Array, reach: float, trial: Array) -> float:
    """Fill `trial` with flights that keep the speed limit; return the most that one shrank."""
    n_slots, n_uavs = places.shape
    last, most = n_slots - 1, 0.0
    for uav in range(n_uavs):
        direct, longest = (places[last, uav] - places[0, uav]) / last, 0.0
        for slot in range(last):
            longest = max(longest, abs(places[slot + 1, uav] - places[slot, uav]))
        shrink = 0.0
        if longest > reach:
            shrink = min((longest - reach) / max(longest - abs(direct), 1e-300), 1.0)
        for slot in range(n_slots):
            straight = places[0, uav] + slot * direct
            trial[slot, uav] = places[slot, uav] + shrink * (straight - places[slot, uav])
        most = max(most, shrink)
    return most


@inner
def _apart(places: Array, gap: float) -> bool:
    for slot in range(len(places)):
        for uav in range(places.shape[1]):
            for other in range(uav):
                if abs(places[slot, uav] - places[slot, other]) < gap * (1 - 1e-9):
                    return False
    return True
