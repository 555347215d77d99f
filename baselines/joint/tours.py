"""Flights that split the users among the UAVs, visit each on a short route, and hover there."""

import numpy as np

from baselines.joint.scaled import EAST, HEIGHT, NORTH, POWER, ScaledProblem
from uav_env.base.arrays import Array
from uav_env.base.compiling import inner, threaded
from uav_env.base.plane import length
from uav_env.model.objectives.kinds import DATA, SUM

PASSES = 3  # of taking each user out of its route, and putting it where it costs least


def draw_tours(
    problem: ScaledProblem, rng: np.random.Generator, count: int, variety: float = 1.0
) -> tuple[Array, Array]:
    """Flights (count, slots, uavs, columns) at full power, and the cost of each one's routes.

    The cost is low for short routes with equal loads. With `variety` at 0 that is all that is
    sought; at 1, splits are uneven too, and routes are less polished, heights vary, and
    users whom the target can do without may be left out.
    """
    n_slots, n_users, _ = problem.users.shape
    users = _points(problem.users[n_slots // 2])
    orders = rng.random((count, n_users)).argsort(axis=1)
    ends = _ends(problem, users, orders, rng)
    # A visit counts as the flying that fits in a user's part of the period.
    visit = problem.stride * n_slots * problem.n_uavs / n_users + 1e-3
    visits = visit * np.exp(variety * rng.normal(-0.5, 1, count))
    unevenness = variety * rng.random((count, 1)) * min(1.0, 2 * problem.n_uavs / n_users)
    weights = np.exp(unevenness * rng.normal(0, 1, (count, problem.n_uavs)))
    passes = np.where(rng.random(count) < variety * 3 / n_users, 0, PASSES)
    flights = np.ones((count, n_slots, problem.n_uavs, problem.columns), np.float32)
    draws, stops = rng.random((count, problem.n_uavs, 2)), np.full(count, n_users)
    if problem.target.shape in (SUM, DATA):
        left_out = variety * rng.random(count) ** (0.3 if problem.target.shape == SUM else 2)
        stops -= (left_out * n_users).astype(int)
    if problem.columns > HEIGHT:
        heights = problem.lowest * (problem.highest / problem.lowest) ** rng.random((count, 1, 1))
        flights[..., HEIGHT] += variety * (heights - 1)
    costs = np.zeros(count)
    for draw, flight in enumerate(flights):
        visited = users[orders[draw, : stops[draw]]]
        costing = visits[draw], weights[draw]
        routes, sizes, costs[draw] = _routes(visited, ends[draw], *costing, passes[draw])
        for uav, size in enumerate(sizes):
            route = routes[uav, :size]
            _fly(route, problem.stride, problem.held.loop, draws[draw, uav], flight, uav)
    return flights, costs


def _ends(problem: ScaledProblem, users: Array, orders: Array, rng: np.random.Generator) -> Array:
    """(count, 2, uavs). One that is not held is at a user, or beside one if they run out."""
    ends = np.tile(_points(problem.ends), (len(orders), 1, 1))
    held = problem.held
    if held.first and held.last:
        return ends
    laps, picks = np.divmod(np.arange(problem.n_uavs), len(users))
    aside = laps * problem.gap * np.exp(2j * np.pi * rng.random((len(orders), problem.n_uavs)))
    if not (held.first or held.last):
        ends[:] = (users[orders[:, picks]] + aside)[:, None]
    if not held.loop:
        loose, farthest = 0 if held.last else 1, 0.9 * problem.stride * (len(problem.users) - 1)
        trips = users[orders[:, -1 - picks]] + aside - ends[:, 1 - loose]
        trips = trips * farthest / np.maximum(abs(trips), farthest + 1e-9)
        ends[:, loose] = ends[:, 1 - loose] + trips
    return ends


def shortest_tours(problem: ScaledProblem, seed: int) -> Array:
    """A few flights on short routes with equal loads, the best first."""
    flights, costs = draw_tours(problem, np.random.default_rng(seed), 32, variety=0)
    return np.asarray(flights[np.argsort(costs, kind="stable")])


def _points(positions: Array) -> Array:
    return np.asarray(positions[..., EAST] + 1j * positions[..., NORTH], dtype=complex)


@threaded
def _routes(
    stops: Array, ends: Array, visit: float, weights: Array, passes: int
) -> tuple[Array, Array, float]:
    """Each UAV's route between its ends by cheapest insertion, its size, and the cost of all."""
    n_uavs = ends.shape[1]
    routes = np.empty((n_uavs, len(stops) + 2), np.complex128)
    sizes, loads = np.empty(n_uavs, np.int64), np.empty(n_uavs)
    owners = np.empty(len(stops), np.int64)
    for uav in range(n_uavs):
        routes[uav, 0], routes[uav, 1] = ends[0, uav], ends[1, uav]
        sizes[uav], loads[uav] = 2, length(ends[1, uav] - ends[0, uav])
    for turn in range(passes + 1):
        for index, stop in enumerate(stops):
            if turn:
                uav = owners[index]
                loads[uav] -= visit + _remove(routes[uav, : sizes[uav]], stop)
                sizes[uav] -= 1
            owners[index] = _insert(routes, sizes, loads, weights, stop, visit)
        for uav in range(n_uavs if passes else 0):
            loads[uav] -= _untangle(routes[uav, : sizes[uav]])
    return routes, sizes, (loads * loads).sum()


@inner
def _detour(before: complex, stop: complex, after: complex) -> float:
    return length(stop - before) + length(after - stop) - length(after - before)


@inner
def _insert(
    routes: Array, sizes: Array, loads: Array, weights: Array, stop: complex, visit: float
) -> int:
    """Put a stop where it adds least to the weighted squares of the loads; return its UAV."""
    least, owner, position, added = np.inf, 0, 1, 0.0
    for uav in range(len(routes)):
        for leg in range(1, sizes[uav]):
            extra = visit + _detour(routes[uav, leg - 1], stop, routes[uav, leg])
            cost = weights[uav] * extra * (2 * loads[uav] + extra)
            if cost < least:
                least, owner, position, added = cost, uav, leg, extra
    for index in range(sizes[owner], position, -1):
        routes[owner, index] = routes[owner, index - 1]
    routes[owner, position] = stop
    sizes[owner] += 1
    loads[owner] += added
    return owner


@inner
def _remove(route: Array, stop: complex) -> float:
    """Take a stop out of its route; return the length saved."""
    position = 1
    while route[position] != stop:
        position += 1
    saved = _detour(route[position - 1], stop, route[position + 1])
    for index in range(position, len(route) - 1):
        route[index] = route[index + 1]
    return saved


@inner
def _untangle(route: Array) -> float:
    """One pass of 2-opt; return the length saved."""
    saved = 0.0
    for first in range(1, len(route) - 2):
        for last in range(first + 1, len(route) - 1):
            before, after = route[first - 1], route[last + 1]
            gain = length(route[first] - before) + length(after - route[last])
            gain -= length(route[last] - before) + length(after - route[first])
            if gain > 1e-9:
                saved += gain
                _reverse(route, first, last)
    return saved


@inner
def _reverse(route: Array, first: int, last: int) -> None:
    for step in range((last - first + 1) // 2):
        route[first + step], route[last - step] = route[last - step], route[first + step]


@threaded
def _fly(route: Array, reach: float, is_loop: bool, draws: Array, flight: Array, uav: int) -> None:
    """Fly a route at full speed, and hover equally at its stops; shrink it if it is too long.

    The random numbers choose which way round a closed route is flown, and where a loop begins.
    """
    moves, stops = len(flight) - 1, len(route) - 2
    if route[0] == route[-1] and draws[0] < 0.5:
        _reverse(route, 1, stops)
    total, middle = 1e-12, 0j
    for leg in range(stops + 1):
        total += length(route[leg + 1] - route[leg])
        middle += route[leg + 1] / (stops + 1)
    direct = length(route[-1] - route[0])
    shrink = min(max(reach * moves - direct, 0.0) / max(total - direct, 1e-12), 1.0)
    pace = min(1 / max(reach, 1e-12), moves / total)  # slots per unit of length
    hover = (moves - total * pace) / max(stops, 1)
    phase = int(draws[1] * moves) if is_loop else 0
    leg, departure = 0, 0.0
    for slot in range(moves + 1):
        duration = length(route[leg + 1] - route[leg]) * pace
        while leg < stops and slot > departure + duration + hover:
            leg, departure = leg + 1, departure + duration + hover
            duration = length(route[leg + 1] - route[leg]) * pace
        part = min((slot - departure) / (duration + 1e-12), 1.0)
        position = route[leg] + part * (route[leg + 1] - route[leg])
        anchor = middle if is_loop else route[0] + slot / moves * (route[-1] - route[0])
        position = anchor + shrink * (position - anchor)
        at = (slot + phase) % moves if is_loop else slot
        flight[at, uav, EAST], flight[at, uav, NORTH] = position.real, position.imag
    for column in range(POWER if is_loop else 0):
        flight[moves, uav, column] = flight[0, uav, column]
