"""Taking the search's flights round obstacles, which springs alone would wedge them against."""

import numpy as np

from baselines.joint.mutations import retime
from baselines.joint.site import EAST, NORTH, POWER, Ends, Site
from baselines.joint.terrain import Grid
from uav_env.arrays import Array
from uav_env.city.obstacles import Airspace
from uav_env.city.walls import is_inside
from uav_env.city.ways import path_length, shortest_path
from uav_env.compiling import inner, threaded

SMALL = 0.3  # of a move: a shorter detour is left to the springs


def rerouted(site: Site, flights: Array) -> tuple[Array, Array]:
    """Flights that are retimed round obstacles, and the part of their reach that this has cost."""
    lost, terrain = np.zeros(len(flights)), site.terrain
    if terrain is None or not terrain.room.size or not site.stride:
        return flights, lost
    flights, ends = flights.astype(np.float32), (*site.held, site.loop)
    _reroute(flights, lost, terrain.airspace, terrain.fine, terrain.room, site.stride, ends)
    return flights, lost / (site.stride * len(site.users) * site.n_uavs)


@threaded
def _reroute(
    flights: Array, lost: Array, space: Airspace, grid: Grid, room: Array, step: float, ends: Ends
) -> None:
    count, n_slots, n_uavs, columns = flights.shape
    path = np.empty((4 * n_slots, columns), np.float32)
    for index in range(count):
        flight = flights[index]
        for uav in range(n_uavs):
            size, here, extra, last = 0, 0j, 0.0, 0
            for slot in range(n_slots):
                place = _place(flight, slot, uav)
                if 0 < slot < n_slots - 1 and _is_passing(flight, slot, uav):
                    continue  # so that a long straight leg is rerouted as a whole
                there = _outside(space, grid, room, place)
                way = shortest_path(space, here if slot else there, there)
                detour = path_length(way) - abs(there - here) * (slot > 0)
                extra += abs(there - place) / 4 + (detour if len(way) else step)
                if len(way) and (detour > SMALL * step or slot > last + 1):
                    wanted = max(int(path_length(way) / step), slot - last - 1)
                    size = _follow(path, size, way, min(wanted, len(path) - size - n_slots + slot))
                for column in range(POWER, columns):
                    path[size, column] = flight[slot, uav, column]
                path[size, EAST], path[size, NORTH] = there.real, there.imag
                size, here, last = size + 1, there, slot
            lost[index] += extra
            if extra > SMALL * step:
                retime(path, size, flight, uav, step, ends)


@inner
def _place(flight: Array, slot: int, uav: int) -> complex:
    return complex(flight[slot, uav, EAST], flight[slot, uav, NORTH])


@inner
def _is_passing(flight: Array, slot: int, uav: int) -> bool:
    here = _place(flight, slot, uav)
    before, after = here - _place(flight, slot - 1, uav), _place(flight, slot + 1, uav) - here
    return abs(after - before) < 1e-3 * abs(before)


@inner
def _outside(space: Airspace, grid: Grid, room: Array, place: complex) -> complex:
    """Or as near to that as a few steps up the slope of the room lead."""
    for turn in range(8):
        if not is_inside(space[0], place):
            break
        column = min(max(int((place.real - grid.west) / grid.cell), 0), grid.columns - 2)
        row = min(max(int((place.imag - grid.south) / grid.cell), 0), grid.rows - 2)
        own = room[row, column]
        slope = complex(room[row, column + 1] - own, room[row + 1, column] - own) + 1e-9
        place += slope * ((max(-own, 0.0) + grid.cell * (0.5 + turn)) / abs(slope))
    return place


@inner
def _follow(path: Array, size: int, way: Array, count: int) -> int:
    """Add so many places, evenly between the ends of a way; return the path's new size."""
    gap, leg, ahead = path_length(way) / (count + 1), 1, 0.0
    for _ in range(count):
        ahead += gap
        while leg < len(way) - 1 and ahead > abs(way[leg] - way[leg - 1]):
            ahead, leg = ahead - abs(way[leg] - way[leg - 1]), leg + 1
        span = way[leg] - way[leg - 1]
        place = way[leg - 1] + span * (ahead / (abs(span) + 1e-12))
        for column in range(POWER, path.shape[1]):
            path[size, column] = path[size - 1, column]
        path[size, EAST], path[size, NORTH] = place.real, place.imag
        size += 1
    return size
