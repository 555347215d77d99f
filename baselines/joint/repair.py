"""From a flight that nearly keeps the limits to one that keeps them exactly."""

import numpy as np

from baselines.joint.places import height_limits
from baselines.joint.scaled import EAST, HEIGHT, NORTH, POWER, Ends, Site
from uav_env.base.arrays import Array
from uav_env.base.compiling import inner, threaded
from uav_env.base.plane import closest_offset
from uav_env.model.vehicle.rotary_wing import slot_energy_j

SWEEPS = 2000
SAVINGS = 30  # times that a flight is drawn in, to fit its battery
MARGIN = 1e-6  # of the charge, for a replay's rounding


def repaired(site: Site, flight: Array) -> Array | None:
    """A float64 flight near this one within every limit, or None if none was found."""
    exact, fuel = _flyable(site, flight), site.fuel
    if exact is None or not fuel.counts:
        return exact
    if not site.target.thrift and (_spent_j(site, exact) <= (1 - MARGIN) * fuel.charges_j).all():
        return exact
    for turn in range(SAVINGS):
        woven = _woven(site, exact)
        spent_j = _spent_j(site, woven)
        if ((excess_j := spent_j - (1 - MARGIN) * fuel.charges_j) <= 0).all():
            return woven
        # Energy grows with the cube of the speed, so a third of the excess is a fair first try.
        parts = 0.35 * 1.3**turn * excess_j / (spent_j - fuel.least_j).clip(1e-9) + 1e-5
        parts = np.where(excess_j > 0, parts.clip(max=1), 0)[:, None]
        drawn_in = _flyable(site, exact + parts * (_idle(site, exact) - exact))
        if drawn_in is None or (_spent_j(site, _woven(site, drawn_in)) > spent_j + 1e-6).any():
            drawn_in = _taut(site, exact, min(2 * turn + 2, 12))  # as UAVs are in each other's way
        if (exact := drawn_in) is None:
            break
    return None


def _taut(site: Site, flight: Array, rounds: int) -> Array | None:
    """Pulled tighter, like a string round the other UAVs."""
    for _ in range(rounds):
        flight = flight.copy()
        flight[1:-1] += (flight[:-2] + flight[2:] - 2 * flight[1:-1]) / 3
        if (exact := _flyable(site, flight)) is None:
            return None
        flight = exact
    return flight


def _flyable(site: Site, flight: Array) -> Array | None:
    """Within every limit but the battery."""
    if not np.isfinite(flight).all():
        return None
    flight = flight.astype(float)
    for slot, end, held in zip((0, -1), site.ends, site.held, strict=True):
        if held:
            flight[slot, :, :POWER] = end[:, :POWER]
    places = flight[..., EAST] + 1j * flight[..., NORTH]
    if site.loop:
        places[-1] = places[0]
    if not _repair(places, site.reach, site.gap, site.passing_gap, (*site.held, site.loop)):
        return None
    flight[..., EAST], flight[..., NORTH] = places.real, places.imag
    if site.columns > HEIGHT:
        _repair_heights(site, flight)
    return flight


def _spent_j(site: Site, flight: Array) -> Array:
    """By each UAV, but for the last slot's hover."""
    fuel, move_s = site.fuel, site.fuel.span_s / (len(flight) - 1)
    moves_m = fuel.unit_m * np.diff(flight, axis=0)
    speeds_mps = np.hypot(moves_m[..., EAST], moves_m[..., NORTH]) / move_s
    rises_m = moves_m[..., HEIGHT] if site.columns > HEIGHT else 0.0
    radio_j = fuel.radio_w * move_s * flight[..., POWER].sum(axis=0)
    return np.asarray(slot_energy_j(speeds_mps, rises_m, 0.0, move_s).sum(axis=0) + radio_j)


def _idle(site: Site, flight: Array) -> Array:
    """Straight between the ends that are held, and silent."""
    first = flight[-1] if site.held == (False, True) else flight[0]
    if not any(site.held):
        first = first.copy()
        first[:, :POWER] = flight[..., :POWER].mean(axis=0)
    idle = np.linspace(first, flight[-1] if site.held[1] else first, len(flight))
    idle[..., POWER] = 0
    return idle


def _woven(site: Site, flight: Array) -> Array:
    fuel, places = site.fuel, flight[..., EAST] + 1j * flight[..., NORTH]
    cruise = fuel.cruise_mps * fuel.span_s / (len(flight) - 1) / fuel.unit_m
    loose_last = not (site.held[1] or site.loop)
    _weave(places, min(cruise, site.reach), site.gap, site.passing_gap, loose_last)
    return np.dstack([places.real, places.imag, flight[..., POWER:]])


@threaded
def _weave(places: Array, cruise: float, gap: float, passing_gap: float, loose_last: bool) -> None:
    """Lengthen slow moves to `cruise`, by shifting every second place where there is room."""
    n_slots, n_uavs = places.shape
    for uav in range(n_uavs):
        for slot in range(1, n_slots - 1 + loose_last):
            before, here = places[slot - 1, uav], places[slot, uav]
            way = places[slot + 1, uav] - before if slot < n_slots - 1 else 0j
            slowest = abs(here - before)
            if slot == n_slots - 2 and abs(way) < 2 * cruise:  # the last move has no later turn
                slowest = min(slowest, abs(before + way - here))
            if slowest > cruise * (1 - 1e-6):
                continue
            along = way / abs(way) if abs(way) > 1e-9 else 1 + 0j
            ahead = min(abs(way) / 2, cruise)
            aside = np.sqrt(cruise**2 - ahead**2)
            for side in (1j, -1j):
                places[slot, uav] = before + along * (ahead + side * aside)
                moves = places[slot - 1 : slot + 2]
                if _apart(places[slot : slot + 1], gap) and _apart_in_moves(moves, passing_gap):
                    break
                places[slot, uav] = here


@threaded
def _repair_heights(site: Site, flight: Array) -> None:
    most = site.heights[2]
    for slot in range(len(flight)):
        for uav in range(site.n_uavs):
            lowest, highest = height_limits(site, slot, uav)
            if slot:
                before = flight[slot - 1, uav, HEIGHT]
                lowest, highest = max(lowest, before - most), min(highest, before + most)
            flight[slot, uav, HEIGHT] = min(max(flight[slot, uav, HEIGHT], lowest), highest)


@threaded
def _repair(places: Array, reach: float, gap: float, passing_gap: float, ends: Ends) -> bool:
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
                    _part(places, slot + 1, uav, slot, uav, move * (reach / length - 1), ends)
        for slot in range(n_slots):
            for uav in range(n_uavs):
                for other in range(uav):
                    offset = places[slot, uav] - places[slot, other]
                    if offset.real**2 + offset.imag**2 < (gap * (1 + margin)) ** 2:
                        # A twist keeps UAVs on one spot or one line from blocking each other.
                        heading = offset + gap * 1e-3 * np.exp(1j * (uav + 2.4 * other + 1))
                        wanted = heading * (gap * (1 + margin) / abs(heading))
                        _part(places, slot, uav, slot, other, wanted - offset, ends)
        if passing_gap:
            _widen_passes(places, passing_gap * (1 + margin), ends)
        if sweep % 8 == 7:
            shrunk = _shrink(places, reach, ends, trial)
            if (
                (shrunk < margin or sweep > 300)
                and _apart(trial, gap)
                and _apart_in_moves(trial, passing_gap)
            ):
                for slot in range(n_slots):
                    for uav in range(n_uavs):
                        places[slot, uav] = trial[slot, uav]
                return True
    return False


@inner
def _widen_passes(places: Array, gap: float, ends: Ends) -> None:
    """Shift sideways both ends of each move in which two UAVs pass within `gap`."""
    for slot in range(len(places) - 1):
        for uav in range(places.shape[1]):
            for other in range(uav):
                before = places[slot, uav] - places[slot, other]
                after = places[slot + 1, uav] - places[slot + 1, other]
                closest = closest_offset(before, after)
                if abs(closest) < gap:
                    heading = closest if abs(closest) > 1e-6 * gap else 1j * before + 1e-9
                    change = heading * (gap / abs(heading)) - closest
                    for at in (slot, slot + 1):
                        _part(places, at, uav, at, other, change, ends)


@inner
def _part(
    places: Array, slot: int, uav: int, other_slot: int, other: int, change: complex, ends: Ends
) -> None:
    """Add `change` to the offset of one place from another, moving those that may move."""
    last = len(places) - 1
    moves = not ((ends[0] and slot == 0) or (ends[1] and slot == last))
    other_moves = not ((ends[0] and other_slot == 0) or (ends[1] and other_slot == last))
    change /= max(moves + other_moves, 1)
    places[slot, uav] += moves * change
    places[other_slot, other] -= other_moves * change
    if ends[2]:
        for at, each in ((slot, uav), (other_slot, other)):
            if at == 0 or at == last:
                places[last - at, each] = places[at, each]


@inner
def _shrink(places: Array, reach: float, ends: Ends, trial: Array) -> float:
    """Fill `trial` with flights that keep the speed limit; return the most that one shrank."""
    n_slots, n_uavs = places.shape
    last, most = n_slots - 1, 0.0
    for uav in range(n_uavs):
        first = places[last if ends[1] and not ends[0] else 0, uav]
        direct, longest = (places[last, uav] - first) / last * ends[1], 0.0
        for slot in range(last):
            longest = max(longest, abs(places[slot + 1, uav] - places[slot, uav]))
        shrink = 0.0
        if longest > reach:
            shrink = min((longest - reach) / max(longest - abs(direct), 1e-300), 1.0)
        for slot in range(n_slots):
            straight = first + slot * direct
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


@inner
def _apart_in_moves(places: Array, gap: float) -> bool:
    """Whether all UAVs keep `gap` apart throughout each move."""
    for slot in range(len(places) - 1 if gap else 0):
        for uav in range(places.shape[1]):
            for other in range(uav):
                before = places[slot, uav] - places[slot, other]
                after = places[slot + 1, uav] - places[slot + 1, other]
                if abs(closest_offset(before, after)) < gap * (1 - 1e-9):
                    return False
    return True
