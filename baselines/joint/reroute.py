"""Taking the search's flights round obstacles, which springs alone would wedge them against."""

import math

import numpy as np

from baselines.joint.clearance import Clearance
from baselines.joint.mutations import retime
from baselines.joint.scaled import EAST, HEIGHT, NORTH, POWER, Ends, ScaledProblem
from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled, inner, threaded
from uav_env.city.airspace import IS_LAYERED, PATH, ROOFS, WALLS, WORKSPACE, workspace_for
from uav_env.city.roofs import is_inside
from uav_env.city.ways import GAVE_UP, march, path_length, short_path, shortest_path

SMALL = 0.3  # of a move: a shorter detour is left to the springs
MOST_WORK = 2000.0  # of a search: in a thicket of small obstacles, the way is near the line anyway
THICKET_DETOUR = 0.1  # the part of its length that such a leg is taken to add
PACED_LEGS, FEWEST_MOVES = 8, 20  # from which the pace among obstacles is told
SAG = 0.15  # in altitudes: a flight that is so little into a roof is left to the repair
SLOW = 0.8  # of the longest move: a pace above this is left to the repair


def rerouted(problem: ScaledProblem, flights: Array) -> tuple[Array, Array]:
    """Flights that are retimed round obstacles, and the part of their reach that this has cost."""
    lost, gain_map = np.zeros(len(flights)), problem.gain_map
    if gain_map is None or not gain_map.clearance.room.size or not problem.stride:
        return flights, lost
    walls, roofs, corners, _, is_layered = gain_map.clearance.airspace
    space = walls, roofs, corners, workspace_for(corners), is_layered
    flights, ends = flights.astype(np.float32), problem.held
    _reroute(flights, lost, gain_map.clearance._replace(airspace=space), problem.stride, ends)
    return flights, lost / (problem.stride * len(problem.users) * problem.n_uavs)


def paced(problem: ScaledProblem) -> ScaledProblem:
    """With shorter moves, if obstacles are so dense that most moves have to stop at a corner."""
    if problem.gain_map is None or not problem.gain_map.clearance.room.size or not problem.reach:
        return problem
    tables, users = problem.gain_map.clearance, problem.users[0, : PACED_LEGS + 1] @ [1, 1j]
    pace = _pace(tables, users, problem.reach)
    if pace > SLOW * problem.reach:
        return problem
    needed = 1.05 * problem.trips.max() / (len(problem.users) - 1)
    reach = min(max(pace, float(needed)), problem.reach)
    return problem._replace(reach=reach, stride=min(problem.stride, reach))


@compiled
def _pace(tables: Clearance, users: Array, reach: float) -> float:
    """The mean length of the moves that follow paths from user to user, as high as is allowed."""
    space, (origin_m, unit_m) = tables.airspace, tables.frame_m
    height = tables.lowest + len(tables.room) / tables.per_layer if space[IS_LAYERED] else 1.0
    band, flown_m, moves = (unit_m * height, unit_m * height, 0.0), 0.0, 0
    for leg in range(len(users) - 1):
        start = origin_m + unit_m * _outside(tables, users[leg], height)
        end = origin_m + unit_m * _outside(tables, users[leg + 1], height)
        size = short_path(space, start, end, band, math.inf, 100 * MOST_WORK)
        if size > 2:
            path = space[WORKSPACE][PATH][:size]
            count, last = march(space[WALLS], path, band, unit_m * reach, path[:0])
            flown_m, moves = flown_m + path_length(path) - abs(end - last), moves + count
    return flown_m / unit_m / moves if moves > FEWEST_MOVES else reach


@threaded
def _reroute(flights: Array, lost: Array, tables: Clearance, step: float, ends: Ends) -> None:
    count, n_slots, n_uavs, columns = flights.shape
    path, (origin_m, unit_m) = np.empty((4 * n_slots, columns), np.float32), tables.frame_m
    way = tables.airspace[WORKSPACE][PATH]
    for index in range(count):
        flight = flights[index]
        for uav in range(n_uavs):
            size, here, before, extra, last = 0, 0j, 1.0, 0.0, 0
            for slot in range(n_slots):
                if 0 < slot < n_slots - 1 and _is_passing(flight, slot, uav):
                    continue  # so that a long straight leg is rerouted as a whole
                position = _position(flight, slot, uav)
                height = _clear_height(tables, position, _height(flight, slot, uav))
                there = _outside(tables, position, height)
                level_m = unit_m * (before + height) / 2
                if slot == 0:
                    here, level_m = there, unit_m
                ends_m = origin_m + unit_m * here, origin_m + unit_m * there
                band = level_m, level_m, 0.0
                found = shortest_path(tables.airspace, *ends_m, band, math.inf, MOST_WORK)
                if found == GAVE_UP:
                    extra += THICKET_DETOUR * abs(there - here)
                    found, (way[0], way[1]) = 2, ends_m
                for point in range(found):
                    way[point] = (way[point] - origin_m) * (1 / unit_m)
                way_length = path_length(way[: max(found, 0)])
                detour = way_length - abs(there - here)
                extra += abs(there - position) / 4 + (detour if found > 0 else step)
                if found > 0 and (detour > SMALL * step or slot > last + 1):
                    wanted = max(int(way_length / step), slot - last - 1)
                    wanted = min(wanted, len(path) - size - n_slots + slot)
                    size = _follow(path, size, way[:found], wanted)
                for column in range(POWER, columns):
                    path[size, column] = flight[slot, uav, column]
                path[size, EAST], path[size, NORTH] = there.real, there.imag
                size, here, before, last = size + 1, there, height, slot
            lost[index] += extra
            if extra > SMALL * step:
                retime(path, size, flight, uav, step, ends)


@inner
def _position(flight: Array, slot: int, uav: int) -> complex:
    return complex(flight[slot, uav, EAST], flight[slot, uav, NORTH])


@inner
def _height(flight: Array, slot: int, uav: int) -> float:
    return float(flight[slot, uav, HEIGHT]) if flight.shape[2] > HEIGHT else 1.0


@inner
def _is_passing(flight: Array, slot: int, uav: int) -> bool:
    here = _position(flight, slot, uav)
    before, after = here - _position(flight, slot - 1, uav), _position(flight, slot + 1, uav) - here
    return abs(after - before) < 1e-3 * abs(before)


@inner
def _cell(tables: Clearance, position: complex, height: float) -> tuple[int, int, int]:
    """The nearest layer, row and column."""
    grid = tables.grid
    layer = min(max(int((height - tables.lowest) * tables.per_layer), 0), len(tables.room) - 1)
    row = min(max(int((position.imag - grid.south) / grid.cell), 0), grid.rows - 2)
    return layer, row, min(max(int((position.real - grid.west) / grid.cell), 0), grid.columns - 2)


@inner
def _clear_height(tables: Clearance, position: complex, height: float) -> float:
    """The height of a roof or a base that a flight presses against, or else its own."""
    if not tables.tops.size:
        return height
    cell = _cell(tables, position, height)
    top, base = float(tables.tops[cell]), float(tables.bases[cell])
    if top - SAG < height < top:
        return top + 1e-4
    return base - 1e-4 if base < height < base + SAG else height


@inner
def _outside(tables: Clearance, position: complex, height: float) -> complex:
    """A point outside the obstacles, or as near as a few steps up the distance table lead."""
    grid, (origin_m, unit_m) = tables.grid, tables.frame_m
    for turn in range(8):
        if not is_inside(tables.airspace[ROOFS], origin_m + unit_m * position, unit_m * height):
            break
        layer, row, column = _cell(tables, position, height)
        room = tables.room[layer, row, column]
        east, north = tables.room[layer, row, column + 1], tables.room[layer, row + 1, column]
        slope = complex(east - room, north - room) + 1e-9
        position += slope * ((max(-room, 0.0) + grid.cell * (0.5 + turn)) / abs(slope))
    return position


@inner
def _follow(path: Array, size: int, way: Array, count: int) -> int:
    """Add so many points, evenly between the ends of a way; return the path's new size."""
    gap, leg, ahead = path_length(way) / (count + 1), 1, 0.0
    for _ in range(count):
        ahead += gap
        while leg < len(way) - 1 and ahead > abs(way[leg] - way[leg - 1]):
            ahead, leg = ahead - abs(way[leg] - way[leg - 1]), leg + 1
        span = way[leg] - way[leg - 1]
        position = way[leg - 1] + span * (ahead / (abs(span) + 1e-12))
        for column in range(POWER, path.shape[1]):
            path[size, column] = path[size - 1, column]
        path[size, EAST], path[size, NORTH] = position.real, position.imag
        size += 1
    return size
