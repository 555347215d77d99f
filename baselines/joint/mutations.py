"""Random edits that take a good flight to another basin, which descent alone never leaves."""

from typing import TypeAlias

import numpy as np

from baselines.joint.scaled import EAST, HEIGHT, NORTH, POWER, Ends, ScaledProblem
from uav_env.base.arrays import Array
from uav_env.base.compiling import inner, threaded

(
    SHIFT,  # one UAV's flight in time, against the others'
    REVERSE,  # a stretch of it, or all
    LINGER,  # longer in one place, or skip a stretch
    VISIT,  # a user, whom another UAV may go on serving too
    HAND_OVER,  # a user, to another UAV or another time
    SWAP,  # two UAVs, for a stretch
    BORROW,  # one UAV's flight from another candidate
    IDLE,  # one UAV, for a stretch
    CLIMB,  # one UAV, to another height for a stretch
) = range(9)
EDITS = 3  # at most, per child
Area: TypeAlias = tuple[Array, float, Ends]  # the users' positions, the longest move, and the ends


def mutated(
    problem: ScaledProblem, flights: Array, parents: Array, rng: np.random.Generator
) -> Array:
    """An edited copy of each of `flights[parents]`."""
    children, count = flights[parents], len(parents)
    kinds = rng.integers(IDLE + 1 if problem.n_uavs > 1 else SWAP, size=(count, EDITS))
    kinds[:, 1:][rng.random((count, EDITS - 1)) > 0.3] = -1  # no edit
    draws = rng.random((count, EDITS, 6))
    if problem.columns > HEIGHT:
        kinds[(kinds >= 0) & (rng.random(kinds.shape) < 0.15)] = CLIMB
        heights = rng.uniform(problem.lowest, problem.highest, kinds.shape)
        draws[..., 3] = np.where(kinds == CLIMB, heights, draws[..., 3])
    _mutate(children, flights, kinds, draws, (problem.users, problem.stride, problem.held))
    return children


@threaded
def _mutate(children: Array, others: Array, kinds: Array, draws: Array, area: Area) -> None:
    count, n_slots, n_uavs, columns = children.shape
    path = np.empty((2 * n_slots + 2, columns), np.float32)
    for child in range(count):
        flight = children[child]
        for edit in range(EDITS):
            kind, edit_draws = kinds[child, edit], draws[child, edit]
            if kind >= 0:
                other = others[int(edit_draws[5] * len(others))]
                _edit(flight, other, kind, edit_draws, area, path)
        if kinds[child, 0] != IDLE:  # a silent UAV feels no pull, so wake it for its new course
            least_power = draws[child, 0, 4] ** 2
            for slot in range(n_slots):
                for uav in range(n_uavs):
                    flight[slot, uav, POWER] = max(flight[slot, uav, POWER], least_power)


@inner
def _edit(
    flight: Array, other_flight: Array, kind: int, draws: Array, area: Area, path: Array
) -> None:
    """Make one edit in place. Most trace a new `path` for one UAV, which is then timed."""
    (n_slots, n_uavs, _), (users, reach, ends) = flight.shape, area
    last, uav = n_slots - 1, int(draws[0] * n_uavs)
    span = 1 + int(draws[1] ** 2 * last)
    first = int(draws[2] * (n_slots - span))
    user = int(draws[3] * users.shape[1])
    if kind == IDLE:
        for slot in range(first, first + span + 1):
            for each in range(n_uavs):
                flight[slot, each, POWER] = 1e-3 if each == uav else 1
        return
    if kind == CLIMB:  # its fourth random number is the height
        for slot in range(first, first + span + 1):
            flight[slot, uav, HEIGHT] = draws[3]
        return
    if kind == BORROW:
        _trace(path, 0, other_flight, uav, 0, last)
        retime(path, n_slots, flight, uav, reach, ends)
        return
    if kind == SHIFT:
        cut = span if draws[3] < 0.5 else last - span
        size = _trace(path, _trace(path, 0, flight, uav, cut, last), flight, uav, 0, cut)
    elif kind == REVERSE:
        first, span = (0, last) if draws[3] < 0.3 else (first, span)
        size = _trace(path, 0, flight, uav, 0, last)
        _trace(path, first, flight, uav, first + span, first)
    elif kind == SWAP:
        partner = _neighbour(flight[first], uav, draws[3])
        for slot in range(max(first, 1), min(first + span + 1, last)):
            for column in range(flight.shape[2]):
                held = flight[slot, uav, column]
                flight[slot, uav, column] = flight[slot, partner, column]
                flight[slot, partner, column] = held
        retime(path, _trace(path, 0, flight, partner, 0, last), flight, partner, reach, ends)
        size = _trace(path, 0, flight, uav, 0, last)
    elif kind == LINGER:
        size = _trace(path, 0, flight, uav, 0, first)
        if draws[3] < 0.5:
            for _ in range(span // 2 + 1):
                size = _trace(path, size, flight, uav, first, first)
        else:
            first += span // 2
        size = _trace(path, size, flight, uav, first, last)
    else:
        owner, _ = _closest(flight, users, user, 0, n_uavs)
        if kind == HAND_OVER:
            retime(path, _without(path, flight, owner, users, user), flight, owner, reach, ends)
        uav = _neighbour(flight[first], owner, draws[0]) if draws[5] < 0.7 else owner
        at = _closest(flight, users, user, uav, uav + 1)[1] if draws[1] < 0.5 else first
        size = _trace(path, 0, flight, uav, 0, at)
        for _ in range(1 + min(int(draws[4] * last * n_uavs / users.shape[1]), last) // 2):
            _trace(path, size, flight, uav, at, at)
            path[size, EAST], path[size, NORTH] = users[at, user, EAST], users[at, user, NORTH]
            path[size, POWER] = 1
            size += 1
        if ends.must_land or draws[2] > 0.5:  # or else it ends with the visit
            size = _trace(path, size, flight, uav, min(at + 1, last), last)
    retime(path, size, flight, uav, reach, ends)


@inner
def ground_distance2(one: Array, other: Array) -> float:
    """The squared distance over the ground between two rows of a flight."""
    return (one[EAST] - other[EAST]) ** 2 + (one[NORTH] - other[NORTH]) ** 2


@inner
def _neighbour(fleet: Array, uav: int, draw: float) -> int:
    """Another UAV, a near one being likelier."""
    total = 0.0
    for other in range(len(fleet)):
        total += (other != uav) / (1 + ground_distance2(fleet[uav], fleet[other]))
    total *= draw
    for other in range(len(fleet)):
        total -= (other != uav) / (1 + ground_distance2(fleet[uav], fleet[other]))
        if total < 0:
            return other
    return uav


@inner
def _closest(flight: Array, users: Array, user: int, first: int, end: int) -> tuple[int, int]:
    """Which of a range of UAVs comes closest to a user, and in which slot."""
    least, found = np.inf, (first, 0)
    for slot in range(len(flight)):
        for uav in range(first, end):
            gap2 = ground_distance2(flight[slot, uav], users[slot, user])
            if gap2 < least:
                least, found = gap2, (uav, slot)
    return found


@inner
def _trace(path: Array, size: int, flight: Array, uav: int, first: int, last: int) -> int:
    """Add slots `first` to `last`, in either order, to a path; return its new size."""
    for step in range(abs(last - first) + 1):
        slot = first + step if last > first else first - step
        for column in range(flight.shape[2]):
            path[size + step, column] = flight[slot, uav, column]
    return size + abs(last - first) + 1


@inner
def _without(path: Array, flight: Array, uav: int, users: Array, user: int) -> int:
    """Trace a flight but for the slots in which `user` is the nearest; return the path's size."""
    size, last = 0, len(flight) - 1
    for slot in range(last + 1):
        nearest, gap2 = 0 < slot < last, ground_distance2(flight[slot, uav], users[slot, user])
        for other in range(users.shape[1]):
            nearest = nearest and gap2 <= ground_distance2(flight[slot, uav], users[slot, other])
        if not nearest:
            size = _trace(path, size, flight, uav, slot, slot)
    return size


@inner
def retime(path: Array, size: int, flight: Array, uav: int, reach: float, ends: Ends) -> None:
    """Make a path the UAV's flight: moves get the time that they need, and hovering the rest."""
    last = len(flight) - 1
    for axis in (EAST, NORTH):
        if ends.must_land:
            path[size - 1, axis] = flight[last, uav, axis] if ends.last else path[0, axis]
        if ends.first:
            path[0, axis] = flight[0, uav, axis]
    pace, needed, spare = 1 / max(reach, 1e-9), 0.0, 1e-6 * size
    for point in range(size - 1):
        duration = pace * np.sqrt(ground_distance2(path[point], path[point + 1]))
        needed, spare = needed + duration, spare + max(1 - duration, 0.0)
    stretch = max((last - needed) / spare, 0.2)
    tick, point, clock = (needed + stretch * spare) / last, 0, 0.0
    for slot in range(last + 1):
        while True:
            duration = pace * np.sqrt(ground_distance2(path[point], path[point + 1]))
            duration += stretch * (max(1 - duration, 0.0) + 1e-6)
            if point == size - 2 or (slot < last and clock + duration >= slot * tick):
                break
            point, clock = point + 1, clock + duration
        part = 1.0 if slot == last else min((slot * tick - clock) / duration, 1.0)
        for column in range(flight.shape[2]):
            before, after = path[point, column], path[point + 1, column]
            flight[slot, uav, column] = before + part * (after - before)
