"""From a flight that nearly keeps the limits to one that keeps them exactly."""

import numpy as np

from baselines.joint.flight_step import height_limits
from baselines.joint.scaled import EAST, HEIGHT, NORTH, POWER, Ends, ScaledProblem, spent_j
from uav_env import Scenario
from uav_env.base.arrays import Array
from uav_env.base.compiling import inner, threaded
from uav_env.base.plane import closest_offset, length, squared
from uav_env.model.constraints.ways_home.weaving import weaving_move
from uav_env.model.vehicle.rotary_wing import HOVER_W

SWEEPS = 2000
SAVINGS = 30  # times that a flight is drawn in, to fit its battery
MARGIN = 1e-6  # of the charge, for a replay's rounding


def repaired(scenario: Scenario, problem: ScaledProblem, flight: Array) -> Array | None:
    """A float64 flight near this one within every limit, or None if none was found."""
    exact, energy = _flyable(problem, flight), problem.energy
    if exact is None or not energy.counts:
        return exact

    def moves_j(flight: Array) -> Array:
        """What each UAV spends, but for the last slot's hover."""
        heights = flight[..., HEIGHT] if problem.columns > HEIGHT else np.ones(flight.shape[:2])
        positions_m = energy.unit_m * np.dstack([flight[..., :POWER], heights])
        return spent_j(scenario, positions_m, flight[..., POWER]) - HOVER_W * scenario.slot_s

    allowed_j = (1 - MARGIN) * energy.charges_j
    if not problem.target.energy_weight and (moves_j(exact) <= allowed_j).all():
        return exact
    for turn in range(SAVINGS):
        woven = _woven(problem, exact)
        woven_j = moves_j(woven)
        if ((excess_j := woven_j - allowed_j) <= 0).all():
            return woven
        # Energy grows with the cube of the speed, so a third of the excess is a fair first try.
        parts = 0.35 * 1.3**turn * excess_j / (woven_j - energy.least_j).clip(1e-9) + 1e-5
        parts = np.where(excess_j > 0, parts.clip(max=1), 0)[:, None]
        drawn_in = _flyable(problem, exact + parts * (_idle(problem, exact) - exact))
        if drawn_in is None or (moves_j(_woven(problem, drawn_in)) > woven_j + 1e-6).any():
            drawn_in = _smoothed(problem, exact, min(2 * turn + 2, 12))  # UAVs block each other
        if (exact := drawn_in) is None:
            break
    return None


def _smoothed(problem: ScaledProblem, flight: Array, rounds: int) -> Array | None:
    """Pulled tighter, like a string round the other UAVs."""
    for _ in range(rounds):
        flight = flight.copy()
        flight[1:-1] += (flight[:-2] + flight[2:] - 2 * flight[1:-1]) / 3
        if (exact := _flyable(problem, flight)) is None:
            return None
        flight = exact
    return flight


def _flyable(problem: ScaledProblem, flight: Array) -> Array | None:
    """Within every limit but the battery."""
    if not np.isfinite(flight).all():
        return None
    flight = flight.astype(float)
    for slot, end, held in zip((0, -1), problem.ends, problem.held[:2], strict=True):
        if held:
            flight[slot, :, :POWER] = end[:, :POWER]
    positions = flight[..., EAST] + 1j * flight[..., NORTH]
    if problem.held.loop:
        positions[-1] = positions[0]
    if not _repair(positions, problem.reach, problem.gap, problem.passing_gap, problem.held):
        return None
    flight[..., EAST], flight[..., NORTH] = positions.real, positions.imag
    if problem.columns > HEIGHT:
        _repair_heights(problem, flight)
    return flight


def _idle(problem: ScaledProblem, flight: Array) -> Array:
    """Straight between the ends that are held, and silent."""
    held = problem.held
    first = flight[-1] if held.last and not held.first else flight[0]
    if not (held.first or held.last):
        first = first.copy()
        first[:, :POWER] = flight[..., :POWER].mean(axis=0)
    idle = np.linspace(first, flight[-1] if held.last else first, len(flight))
    idle[..., POWER] = 0
    return idle


def _woven(problem: ScaledProblem, flight: Array) -> Array:
    energy, positions = problem.energy, flight[..., EAST] + 1j * flight[..., NORTH]
    cruise = energy.cruise_mps * energy.span_s / (len(flight) - 1) / energy.unit_m
    loose_last = not problem.held.must_land
    _weave(positions, min(cruise, problem.reach), problem.gap, problem.passing_gap, loose_last)
    return np.dstack([positions.real, positions.imag, flight[..., POWER:]])


@threaded
def _weave(
    positions: Array, cruise: float, gap: float, passing_gap: float, loose_last: bool
) -> None:
    """Lengthen slow moves to `cruise`, by shifting every second position where there is room."""
    n_slots, n_uavs = positions.shape
    for uav in range(n_uavs):
        for slot in range(1, n_slots if loose_last else n_slots - 1):
            before, here = positions[slot - 1, uav], positions[slot, uav]
            way = positions[slot + 1, uav] - before if slot < n_slots - 1 else 0j
            slowest = abs(here - before)
            if slot == n_slots - 2 and abs(way) < 2 * cruise:  # the last move has no later turn
                slowest = min(slowest, abs(before + way - here))
            if slowest > cruise * (1 - 1e-6):
                continue
            along = way / abs(way) if abs(way) > 1e-9 else 1 + 0j
            for side in (1, -1):
                positions[slot, uav] = before + along * weaving_move(abs(way), cruise, side)
                moves = positions[slot - 1 : slot + 2]
                if _apart(positions[slot : slot + 1], gap) and _apart_in_moves(moves, passing_gap):
                    break
                positions[slot, uav] = here


@threaded
def _repair_heights(problem: ScaledProblem, flight: Array) -> None:
    most = problem.max_rise
    for slot in range(len(flight)):
        for uav in range(problem.n_uavs):
            lowest, highest = height_limits(problem, slot, uav)
            if slot:
                before = flight[slot - 1, uav, HEIGHT]
                lowest, highest = max(lowest, before - most), min(highest, before + most)
            flight[slot, uav, HEIGHT] = min(max(flight[slot, uav, HEIGHT], lowest), highest)


@threaded
def _repair(positions: Array, reach: float, gap: float, passing_gap: float, ends: Ends) -> bool:
    """Project on each limit in turn, then draw the flight in until it is slow enough.

    Projections only converge in the limit, so they aim past the separation by a growing margin,
    and the last excess of speed goes by shrinking towards the straight line between the ends.
    """
    n_slots, n_uavs = positions.shape
    last, trial = n_slots - 1, np.empty_like(positions)
    for sweep in range(SWEEPS):
        margin = min(1e-5 * 1.03**sweep, 0.05)
        for uav in range(n_uavs):
            for turn in range(last):
                slot = turn if sweep % 2 else last - 1 - turn
                move = positions[slot + 1, uav] - positions[slot, uav]
                if length(move) > reach:
                    change = move * (reach / length(move) - 1)
                    _change_offset(positions, slot + 1, uav, slot, uav, change, ends)
        for slot in range(n_slots):
            for uav in range(n_uavs):
                for other in range(uav):
                    offset = positions[slot, uav] - positions[slot, other]
                    if squared(offset) < (gap * (1 + margin)) ** 2:
                        # A twist keeps UAVs on one spot or one line from blocking each other.
                        heading = offset + gap * 1e-3 * np.exp(1j * (uav + 2.4 * other + 1))
                        wanted = heading * (gap * (1 + margin) / abs(heading))
                        _change_offset(positions, slot, uav, slot, other, wanted - offset, ends)
        if passing_gap:
            _widen_passes(positions, passing_gap * (1 + margin), ends)
        if sweep % 8 == 7:
            is_close = _shrink(positions, reach, ends, trial) < margin or sweep > 300
            if is_close and _apart(trial, gap) and _apart_in_moves(trial, passing_gap):
                for slot in range(n_slots):
                    for uav in range(n_uavs):
                        positions[slot, uav] = trial[slot, uav]
                return True
    return False


@inner
def _widen_passes(positions: Array, gap: float, ends: Ends) -> None:
    """Shift sideways both ends of each move in which two UAVs pass within `gap`."""
    for slot in range(len(positions) - 1):
        for uav in range(positions.shape[1]):
            for other in range(uav):
                before = positions[slot, uav] - positions[slot, other]
                after = positions[slot + 1, uav] - positions[slot + 1, other]
                closest = closest_offset(before, after)
                if abs(closest) < gap:
                    heading = closest if abs(closest) > 1e-6 * gap else 1j * before + 1e-9
                    change = heading * (gap / abs(heading)) - closest
                    for at in (slot, slot + 1):
                        _change_offset(positions, at, uav, at, other, change, ends)


@inner
def _change_offset(
    positions: Array, slot: int, uav: int, other_slot: int, other: int, change: complex, ends: Ends
) -> None:
    """Add `change` to the offset of one position from another, moving those that may move."""
    last = len(positions) - 1
    moves = not ((ends.first and slot == 0) or (ends.last and slot == last))
    other_moves = not ((ends.first and other_slot == 0) or (ends.last and other_slot == last))
    change /= max(moves + other_moves, 1)
    positions[slot, uav] += moves * change
    positions[other_slot, other] -= other_moves * change
    if ends.loop:
        for at, each in ((slot, uav), (other_slot, other)):
            if at == 0 or at == last:
                positions[last - at, each] = positions[at, each]


@inner
def _shrink(positions: Array, reach: float, ends: Ends, trial: Array) -> float:
    """Fill `trial` with flights that keep the speed limit; return the most that one shrank."""
    n_slots, n_uavs = positions.shape
    last, most = n_slots - 1, 0.0
    for uav in range(n_uavs):
        first = positions[last if ends.last and not ends.first else 0, uav]
        direct = (positions[last, uav] - first) / last if ends.last else 0j
        longest = 0.0
        for slot in range(last):
            longest = max(longest, abs(positions[slot + 1, uav] - positions[slot, uav]))
        shrink = 0.0
        if longest > reach:
            shrink = min((longest - reach) / max(longest - abs(direct), 1e-300), 1.0)
        for slot in range(n_slots):
            straight = first + slot * direct
            trial[slot, uav] = positions[slot, uav] + shrink * (straight - positions[slot, uav])
        most = max(most, shrink)
    return most


@inner
def _apart(positions: Array, gap: float) -> bool:
    for slot in range(len(positions)):
        for uav in range(positions.shape[1]):
            for other in range(uav):
                if abs(positions[slot, uav] - positions[slot, other]) < gap * (1 - 1e-9):
                    return False
    return True


@inner
def _apart_in_moves(positions: Array, gap: float) -> bool:
    """Whether all UAVs keep `gap` apart throughout each move."""
    for slot in range(len(positions) - 1 if gap else 0):
        for uav in range(positions.shape[1]):
            for other in range(uav):
                before = positions[slot, uav] - positions[slot, other]
                after = positions[slot + 1, uav] - positions[slot + 1, other]
                if abs(closest_offset(before, after)) < gap * (1 - 1e-9):
                    return False
    return True
