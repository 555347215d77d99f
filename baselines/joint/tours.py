"""Flights that split the users among the UAVs, visit each on a short route, and hover there."""

import numpy as np

from baselines.joint.scaled import EAST, HEIGHT, NORTH, POWER, Site
from uav_env.base.arrays import Array
from uav_env.base.compiling import inner, threaded
from uav_env.model.objectives.kinds import DATA, SUM

PASSES = 3  # of taking each user out of its route, and putting it where it costs least


def draw_tours(
    site: Site, rng: np.random.Generator, count: int, variety: float = 1.0
) -> tuple[Array, Array]:
    """Flights (count, slots, uavs, columns) at full power, and the cost of each one's routes.

    The cost is low for short routes with equal loads. With `variety` at 0 that is all that is
    sought; at 1, splits are uneven too, and routes are less polished, heights vary, and
    users whom the target can do without may be left out.
    """
    n_slots, n_users, _ = site.users.shape
    users = _points(site.users[n_slots // 2])
    orders = rng.random((count, n_users)).argsort(axis=1)
    ends = _ends(site, users, orders, rng)
    # A visit counts as the flying that fits in a user's part of the period.
    visit = site.stride * n_slots * site.n_uavs / n_users + 1e-3
    visits = visit * np.exp(variety * rng.normal(-0.5, 1, count))
    unevenness = variety * rng.random((count, 1)) * min(1.0, 2 * site.n_uavs / n_users)
    weights = np.exp(unevenness * rng.normal(0, 1, (count, site.n_uavs)))
    passes = np.where(rng.random(count) < variety * 3 / n_users, 0, PASSES)
    flights = np.ones((count, n_slots, site.n_uavs, site.columns), np.float32)
    dice, costs, stops = (
        rng.random((count, site.n_uavs, 2)),
        np.zeros(count),
        np.full(count, n_users),
    )
    if site.target.shape in (SUM, DATA):
        left_out = variety * rng.random(count) ** (0.3 if site.target.shape == SUM else 2)
        stops -= (left_out * n_users).astype(int)
    if site.columns > HEIGHT:
        lowest, highest, _ = site.heights
        heights = lowest * (highest / lowest) ** rng.random((count, 1, 1))
        flights[..., HEIGHT] += variety * (heights - 1)
    _draw(
        users,
        ends,
        orders,
        stops,
        visits,
        weights,
        passes,
        dice,
        site.stride,
        site.loop,
        flights,
        costs,
    )
    return flights, costs


def _ends(site: Site, users: Array, orders: Array, rng: np.random.Generator) -> Array:
    """(count, 2, uavs). One that is not held is at a user, or beside one if they run out."""
    ends = np.tile(_points(site.ends), (len(orders), 1, 1))
    if all(site.held):
        return ends
    laps, places = np.divmod(np.arange(site.n_uavs), len(users))
    aside = laps * site.gap * np.exp(2j * np.pi * rng.random((len(orders), site.n_uavs)))
    if not any(site.held):
        ends[:] = (users[orders[:, places]] + aside)[:, None]
    if not site.loop:
        loose, farthest = int(not site.held[1]), 0.9 * site.stride * (len(site.users) - 1)
        trips = users[orders[:, -1 - places]] + aside - ends[:, 1 - loose]
        ends[:, loose] = ends[:, 1 - loose] + trips * farthest / np.maximum(
            abs(trips), farthest + 1e-9
        )
    return ends


def shortest_tours(site: Site, seed: int) -> Array:
    """A few flights on short routes with equal loads, the best first."""
    flights, costs = draw_tours(site, np.random.default_rng(seed), 32, variety=0)
    return np.asarray(flights[np.argsort(costs, kind="stable")])


def _points(places: Array) -> Array:
    return np.asarray(places[..., EAST] + 1j * places[..., NORTH], dtype=complex)


@threaded
def _draw(
    users: Array,
    ends: Array,
    orders: Array,
    stops: Array,
    visits: Array,
    weights: Array,
    passes: Array,
    dice: Array,
    reach: float,
    free: bool,
    flights: Array,
    costs: Array,
) -> None:
    n_uavs = ends.shape[2]
    routes = np.empty((n_uavs, len(users) + 2), np.complex128)  # the stops, between both ends
    sizes, loads = np.empty(n_uavs, np.int64), np.empty(n_uavs)
    owners = np.empty(len(users), np.int64)
    for draw in range(len(flights)):
        for uav in range(n_uavs):
            routes[uav, 0], routes[uav, 1] = ends[draw, 0, uav], ends[draw, 1, uav]
            sizes[uav], loads[uav] = 2, _length(routes[uav, 1] - routes[uav, 0])
        for turn in range(passes[draw] + 1):
            for user in orders[draw, : stops[draw]]:
                if turn:
                    uav = owners[user]
                    loads[uav] -= visits[draw] + _remove(routes[uav, : sizes[uav]], users[user])
                    sizes[uav] -= 1
                owners[user] = _insert(
                    routes, sizes, loads, weights[draw], users[user], visits[draw]
                )
            for uav in range(n_uavs if passes[draw] else 0):
                loads[uav] -= _untangle(routes[uav, : sizes[uav]])
        for uav in range(n_uavs):
            costs[draw] += loads[uav] ** 2
            _fly(routes[uav, : sizes[uav]], reach, free, dice[draw, uav], flights[draw], uav)


@inner
def _length(offset: complex) -> float:
    return np.sqrt(offset.real**2 + offset.imag**2)


@inner
def _detour(before: complex, stop: complex, after: complex) -> float:
    return _length(stop - before) + _length(after - stop) - _length(after - before)


@inner
def _insert(
    routes: Array, sizes: Array, loads: Array, weights: Array, stop: complex, visit: float
) -> int:
    """Put a stop where it adds least to the weighted squares of the loads; return its UAV."""
    least, owner, place, added = np.inf, 0, 1, 0.0
    for uav in range(len(routes)):
        for leg in range(1, sizes[uav]):
            extra = visit + _detour(routes[uav, leg - 1], stop, routes[uav, leg])
            cost = weights[uav] * extra * (2 * loads[uav] + extra)
            if cost < least:
                least, owner, place, added = cost, uav, leg, extra
    for index in range(sizes[owner], place, -1):
        routes[owner, index] = routes[owner, index - 1]
    routes[owner, place] = stop
    sizes[owner] += 1
    loads[owner] += added
    return owner


@inner
def _remove(route: Array, stop: complex) -> float:
    """Take a stop out of its route; return the length saved."""
    place = 1
    while route[place] != stop:
        place += 1
    saved = _detour(route[place - 1], stop, route[place + 1])
    for index in range(place, len(route) - 1):
        route[index] = route[index + 1]
    return saved


@inner
def _untangle(route: Array) -> float:
    """One pass of 2-opt; return the length saved."""
    saved = 0.0
    for first in range(1, len(route) - 2):
        for last in range(first + 1, len(route) - 1):
            before, after = route[first - 1], route[last + 1]
            gain = _length(route[first] - before) + _length(after - route[last])
            gain -= _length(route[last] - before) + _length(after - route[first])
            if gain > 1e-9:
                saved += gain
                _reverse(route, first, last)
    return saved


@inner
def _reverse(route: Array, first: int, last: int) -> None:
    for step in range((last - first + 1) // 2):
        route[first + step], route[last - step] = route[last - step], route[first + step]


@inner
def _fly(route: Array, reach: float, free: bool, dice: Array, flight: Array, uav: int) -> None:
    """Fly a route at full speed, and hover equally at its stops; shrink it if it is too long.

    The dice choose which way round a loop is flown and, if it is `free`, where it begins.
    """
    moves, stops = len(flight) - 1, len(route) - 2
    if route[0] == route[-1] and dice[0] < 0.5:
        _reverse(route, 1, stops)
    length, middle = 1e-12, 0j
    for leg in range(stops + 1):
        length += _length(route[leg + 1] - route[leg])
        middle += route[leg + 1] / (stops + 1)
    direct = _length(route[-1] - route[0])
    shrink = min(max(reach * moves - direct, 0.0) / max(length - direct, 1e-12), 1.0)
    pace = min(1 / max(reach, 1e-12), moves / length)  # slots per unit of length
    hover = (moves - length * pace) / max(stops, 1)
    phase = int(dice[1] * moves) if free else 0
    leg, departure = 0, 0.0
    for slot in range(moves + 1):
        duration = _length(route[leg + 1] - route[leg]) * pace
        while leg < stops and slot > departure + duration + hover:
            leg, departure = leg + 1, departure + duration + hover
            duration = _length(route[leg + 1] - route[leg]) * pace
        part = min((slot - departure) / (duration + 1e-12), 1.0)
        place = route[leg] + part * (route[leg + 1] - route[leg])
        anchor = middle if free else route[0] + slot / moves * (route[-1] - route[0])
        place = anchor + shrink * (place - anchor)
        at = (slot + phase) % moves if free else slot
        flight[at, uav, EAST], flight[at, uav, NORTH] = place.real, place.imag
    for column in range(POWER if free else 0):
        flight[moves, uav, column] = flight[0, uav, column]
