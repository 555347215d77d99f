"""The room about a UAV: how far it can fly on each of eight bearings, level, before an obstacle.

Tracing eight rays for each UAV would cost ten times the rest of a step. So the plane is cut into
tiles, and the first UAV in a tile lists the few walls that a ray from there could enter through.
Those are then tested 16 at once: two for each bearing.
"""

import functools
import math
from typing import Any

import numpy as np

from uav_env.base import simd
from uav_env.base.arrays import Array
from uav_env.base.compiling import borrowing, compiled, inlined
from uav_env.base.simd import WIDTH, bits_below, if_less, load, magnitude, smaller, spread
from uav_env.city.airspace import WALLS
from uav_env.city.boxes import boxes_hit, cut, next_box, piece_of
from uav_env.city.obstacles import BEARINGS, Obstacles
from uav_env.city.walls import ENDLESS_M, GROUP, Walls, cells_per_m, first_wall, wall_at
from uav_env.model.rules import HEIGHT

TILES_A_RAY = 10
KEPT = 128  # tiles a side. One that is so many away from another takes its place in the table.
# A wall as a ray meets it, in metres from the tile's middle: where it ends to the ray's right and
# left, how far ahead its right end is, and how much further it is for each metre to the left.
FIELDS = RIGHT, LEFT, AHEAD, SLOPE, TOP, BASE = range(6)
N_FIELDS = len(FIELDS)
DEPTH = WIDTH // BEARINGS  # walls for each bearing in a block
BLOCKS = 4  # for a tile, at most
TILE = TILE_X, TILE_Y, N_BLOCKS = range(3)
UNLISTED, CROWDED = -1, -2  # in place of N_BLOCKS
ROUNDING = 1e-6  # of a tile, which is above that of float32


class Room:
    """For one map and one range, shared by all the envs that fly there."""

    def __init__(self, obstacles: Obstacles, range_m: float) -> None:
        self._arguments, walls = (obstacles, range_m), obstacles.airspace[WALLS]
        self._walls, self._is_layered = walls, obstacles.is_layered
        headings = np.exp(2j * np.pi * np.arange(WIDTH) / BEARINGS)
        cell_m = 1 / cells_per_m(walls)
        tile_m = min(max(range_m / TILES_A_RAY, 1.0), cell_m / 2)
        cosines_and_sines = np.r_[headings.real, headings.imag].astype(np.float32)
        self._rays = headings, cosines_and_sines, range_m, tile_m
        self._tiles = np.full((KEPT * KEPT, len(TILE)), UNLISTED)
        self._blocks = np.zeros((BLOCKS, KEPT * KEPT, N_FIELDS, WIDTH), np.float32)

    def measure(self, distances_m: Array, uavs: Array, status: Array) -> None:
        """Write `distances_m` (uavs x bearings, episodes), which end at the range."""
        table = self._tiles, self._blocks, self._is_layered
        _measure(distances_m, uavs, status, self._walls, *self._rays, *table)

    def __reduce__(self) -> tuple[Any, ...]:
        return room_of, self._arguments


@functools.lru_cache(4)
def room_of(obstacles: Obstacles, range_m: float) -> Room:
    return Room(obstacles, range_m)


@compiled
def _measure(
    distances_m: Array,
    uavs: Array,
    status: Array,
    walls: Walls,
    headings: Array,
    cosines_and_sines: Array,
    range_m: float,
    tile_m: float,
    tiles: Array,
    blocks: Array,
    is_layered: bool,
) -> None:
    found_m, listed = np.empty((1, WIDTH), np.float32), np.empty(BLOCKS * DEPTH, np.int64)
    all_found_m, per_m = simd.over(found_m), 1 / tile_m
    cosines, sines = load(cosines_and_sines, 0), load(cosines_and_sines, WIDTH)
    for episode in range(uavs.shape[1]):
        for uav in range(len(uavs)):
            here, height_m = uavs[uav, episode], status[HEIGHT, uav, episode]
            x, y = math.floor(here.real * per_m), math.floor(here.imag * per_m)
            tile, middle = (y % KEPT) * KEPT + x % KEPT, complex(x + 0.5, y + 0.5) * tile_m
            n_blocks = tiles[tile, N_BLOCKS]
            if n_blocks == UNLISTED or tiles[tile, TILE_X] != x or tiles[tile, TILE_Y] != y:
                beams = middle, tile_m, range_m
                n_blocks = _list_walls(walls, beams, headings, blocks[:, tile], listed)
                tiles[tile, TILE_X], tiles[tile, TILE_Y], tiles[tile, N_BLOCKS] = x, y, n_blocks

            east, north = here.real - middle.real, here.imag - middle.imag
            along, aside = east * cosines + north * sines, north * cosines - east * sines
            room_m, is_doubtful = spread(range_m), n_blocks == CROWDED
            for block in range(n_blocks):
                first = (block * KEPT * KEPT + tile) * N_FIELDS * WIDTH
                from_right = aside - _field(blocks, first, RIGHT)
                ahead = (
                    _field(blocks, first, AHEAD) + _field(blocks, first, SLOPE) * from_right - along
                )
                margin = smaller(smaller(from_right, _field(blocks, first, LEFT) - aside), ahead)
                if is_layered:
                    margin = if_less(height_m, _field(blocks, first, TOP), margin, -math.inf)
                    margin = if_less(_field(blocks, first, BASE), height_m, margin, -math.inf)
                room_m = if_less(margin, 0, room_m, smaller(ahead, room_m))
                is_doubtful |= bits_below(magnitude(margin), ROUNDING * tile_m) != 0
            all_found_m[0] = spread(range_m) if is_doubtful else room_m
            if is_doubtful:  # then the rays are traced exactly
                for bearing in range(BEARINGS):
                    there, level = here + range_m * headings[bearing], (height_m, height_m, 0.0)
                    found_m[0, bearing] = range_m * max(
                        first_wall(walls, here, there, level)[0], 0.0
                    )
            for bearing in range(BEARINGS):
                row = np.uint64(uav * BEARINGS + bearing)
                distances_m[row, episode] = min(found_m[0, bearing], found_m[0, bearing + BEARINGS])


@inlined
def _field(blocks: Array, first: int, field: int) -> simd.SimdBatch:
    return load(blocks, first + field * WIDTH)


@borrowing
def _list_walls(
    walls: Walls, beams: tuple[complex, float, float], headings: Array, blocks: Array, listed: Array
) -> int:
    """Fill a tile's blocks, and return how many it needs, or `CROWDED`."""
    middle, n_blocks = beams[0], 0
    for bearing in range(BEARINGS):
        count = _walls_in_beam(walls, beams, headings[bearing], listed)
        if count > len(listed):
            return CROWDED
        for block in range(n_blocks, (count + DEPTH - 1) // DEPTH):
            for entry in range(WIDTH):
                blocks[block, LEFT, entry] = -math.inf  # which no ray meets
            n_blocks += 1
        for entry in range(count):
            corner, span, top_m, base_m = wall_at(walls[1], listed[entry])
            left = (corner - middle) * headings[bearing].conjugate()
            right = left + span * headings[bearing].conjugate()
            slope = (left.real - right.real) / (left.imag - right.imag)
            for field, number in enumerate(
                (right.imag, left.imag, right.real, slope, top_m, base_m)
            ):
                blocks[entry // DEPTH, field, bearing + entry % DEPTH * BEARINGS] = number
    return n_blocks


@borrowing
def _walls_in_beam(
    walls: Walls, beams: tuple[complex, float, float], heading: complex, listed: Array
) -> int:
    """List the walls that face a tile's rays on one heading. It may count one more than fit."""
    (boxes, rows), (middle, tile_m, range_m), count = walls, beams, 0
    half_m = 0.501 * tile_m * (abs(heading.real) + abs(heading.imag))  # the tile's, both ways
    ray, reach_m, margin = range_m * heading, range_m + half_m, 0.501 * tile_m * cells_per_m(walls)
    first, last, part = cut(boxes, middle, ray, margin)
    for number in range(first, last):
        if number * part * range_m > reach_m:
            break
        piece = piece_of(boxes, middle, ray, number, part)
        for block in range(piece.first_block, piece.end_block):
            bits = boxes_hit(boxes, block, piece, margin, 0.0)
            while bits:
                group, bits = next_box(boxes, block, bits)
                for wall in range(GROUP * group, GROUP * (group + 1)):
                    corner, span, top_m, base_m = wall_at(rows, wall)
                    left = (corner - middle) * heading.conjugate()  # ahead, and to the left
                    right = left + span * heading.conjugate()
                    nearest_m, furthest_m = min(left.real, right.real), max(left.real, right.real)
                    is_met = left.imag - right.imag > ROUNDING * tile_m
                    is_met &= left.imag >= -half_m and right.imag <= half_m
                    is_met &= furthest_m >= -half_m and nearest_m <= reach_m
                    for entry in range(count):
                        is_met &= listed[entry] != wall
                    if not is_met:
                        continue
                    if count == len(listed):
                        return count + 1
                    listed[count], count = wall, count + 1
                    # A wall right across the beam hides all that is behind it.
                    is_across = left.imag > half_m and right.imag < -half_m and nearest_m > half_m
                    if is_across and top_m == ENDLESS_M and base_m == -ENDLESS_M:
                        reach_m = min(reach_m, furthest_m)
    return count
