"""A picture of each UAV's surroundings, beside the flat observation."""

import numbers
from typing import Any, cast

import gymnasium
import numpy as np
from gymnasium import spaces

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError, check_count
from uav_env.city.raster import Raster, raster_of
from uav_env.core.observations import Present, layout_of, present
from uav_env.scenario import Scenario

LAYERS = ("heights", "obstacles", "users", "needs", "uavs", "end")
HEIGHTS, OBSTACLES, USERS, NEEDS, UAVS, END = range(len(LAYERS))
SIZE, CELL_M = 60, 10.0  # SB3's CNN reads to the very edge of 36, 44, 52, 60, ... cells
MIN_SIZE, MAX_SIZE = 8, 512  # libraries take the shortest axis for the channels
MIN_CELL_M, MAX_CELL_M = 0.01, 1e5
WITHIN, BEYOND = 255, 128  # the shade of a mark on the map, and of one on its rim that is further


class MapObservation(
    gymnasium.ObservationWrapper[dict[str, Array], Array, Array],
    gymnasium.utils.RecordConstructorArgs,
):
    """Adds an image of each UAV's surroundings to the observation, for convolutional policies.

    The observation becomes a dict. `"vector"` is the env's flat observation. `"map_0"`, `"map_1"`
    and so on are the UAVs' maps. A map is a uint8 array (6, size, size), with values from 0 to
    255. North is up, and the UAV is in row and column `size // 2`. The six layers are, in order:

    - **Heights:** the height of the tallest building that overlaps the cell, as a fraction of
      the highest allowed altitude.
    - **Obstacles:** the no-fly zones and buildings that block flight at this UAV's altitude.
    - **Users:** 255 in each user's cell. A user outside the map is marked on the map's border,
      in the user's direction, with 128.
    - **Needs:** in each user's cell, the data that the user still needs, as a fraction of the
      largest `data_bits`. With `arrival_bps`, it is the user's queue, as a fraction of the longest
      queue. If the users send updates, it is the user's age, as a fraction of the highest age.
      Without any of these, it is 1 - the user's rate / the highest rate.
    - **UAVs:** the other UAVs, marked like the users.
    - **End:** the position where this UAV must end, marked like the users.

    The UAVs' maps are separate entries of the dict. If they were stacked, libraries could mistake
    which axis holds the layers.

    Args:
        env: A single Gymnasium env whose observations no other wrapper has changed.
        size: The number of cells along a side of the map, from 8 to 512. The default is 60.
        cell_m: The side of a cell in metres. The default is 10.
    """

    def __init__(
        self, env: gymnasium.Env[Array, Array], size: int = SIZE, cell_m: float = CELL_M
    ) -> None:
        _check_grid(size, cell_m)
        if not isinstance(env, gymnasium.Env) or not isinstance(env.observation_space, spaces.Box):
            raise InputError("MapObservation wraps one Gymnasium env, with its flat observations")
        n_uavs, *_ = layout_of(env.observation_space)
        self.size, self.cell_m = int(size), float(cell_m)
        gymnasium.utils.RecordConstructorArgs.__init__(self, size=self.size, cell_m=self.cell_m)
        super().__init__(env)
        shape = len(LAYERS), self.size, self.size
        maps = {f"map_{uav}": spaces.Box(0, 255, shape, np.uint8) for uav in range(n_uavs)}
        self.observation_space = cast(Any, spaces.Dict({"vector": env.observation_space, **maps}))
        self._episode: tuple[Scenario, Raster | None] | None = None

    def observation(self, observation: Array) -> dict[str, Array]:
        # All the time is left at a reset, also one that a wrapper inside this one makes.
        """Add the maps to one observation. The wrapper calls this in `reset` and `step`.

        Args:
            observation: A flat observation of the current episode.

        Returns:
            A dict with the flat observation as `"vector"`, and one uint8 map (6, size, size) per
                UAV as `"map_0"`, `"map_1"` and so on.
        """
        if self._episode is None or observation[0] == 1:
            scenario = cast(Any, self.env.unwrapped).scenario
            self._episode = scenario, _raster(scenario, self.cell_m)
        return _with_maps(*self._episode, observation, self.size, self.cell_m)


def with_maps(
    scenario: Scenario, observation: Array, size: int = SIZE, cell_m: float = CELL_M
) -> dict[str, Array]:
    """Add the maps of `MapObservation` to a flat observation, for use in an agent's `act`.

    Args:
        scenario: The episode's scenario.
        observation: One flat observation of that episode.
        size: The number of cells along a side of the map, from 8 to 512. The default is 60.
        cell_m: The side of a cell in metres. The default is 10.

    Returns:
        A dict with the flat observation as `"vector"`, and one uint8 map (6, size, size) per
            UAV as `"map_0"`, `"map_1"` and so on.
    """
    _check_grid(size, cell_m)
    return _with_maps(scenario, _raster(scenario, cell_m), observation, int(size), cell_m)


def _check_grid(size: Any, cell_m: Any) -> None:
    check_count("size", size, least=MIN_SIZE)
    if size > MAX_SIZE:
        raise InputError(f"size must be at most {MAX_SIZE}, not {size}: use a larger cell_m")
    is_number = isinstance(cell_m, numbers.Real) and not isinstance(cell_m, bool)
    if not (is_number and MIN_CELL_M <= cell_m <= MAX_CELL_M):
        raise InputError(f"cell_m must be from {MIN_CELL_M} to {MAX_CELL_M:,.0f}, not {cell_m!r}")


def _raster(scenario: Scenario, cell_m: float) -> Raster | None:
    if not scenario.model.constraints.has_map:
        return None
    return raster_of(
        scenario.model.constraints.avoidance.no_fly_m,
        scenario.model.channel.shadows.buildings,
        scenario.model.vehicle.altitude.limits_m,
        cell_m,
    )


def _with_maps(
    scenario: Scenario, raster: Raster | None, observation: Array, size: int, cell_m: float
) -> dict[str, Array]:
    now, n_uavs, n_users = present(scenario, observation), scenario.n_uavs, scenario.n_users
    maps = np.zeros((n_uavs, len(LAYERS), size, size), np.uint8)
    cells = np.rint(np.concatenate([now.users_m, now.uavs_m, now.homes_m]) / cell_m)
    middles = cells[n_users : n_users + n_uavs]
    if raster is not None:
        for uav, (east, north) in enumerate(middles.astype(int).tolist()):
            height_m = scenario.altitude_m if now.altitudes_m is None else now.altitudes_m[uav]
            ground = raster.crop(east - size // 2, north - (size - 1) // 2, size, height_m)
            maps[uav][[HEIGHTS, OBSTACLES]] = ground.swapaxes(1, 2)[:, ::-1]
    rows, columns, shades = _marks(cells - middles[:, None], size)
    users, uavs, ends = slice(n_users), slice(n_users, -n_uavs), slice(-n_uavs, None)
    is_own = np.eye(n_uavs, dtype=bool)
    for layer, marked, shade in (
        (USERS, users, shades[:, users]),
        (NEEDS, users, np.ceil(255 * _needs(scenario, now)).astype(np.uint8)[None]),
        (UAVS, uavs, shades[:, uavs] * ~is_own),
        (END, ends, shades[:, ends] * (is_own & scenario.model.constraints.ends.must_land)),
    ):
        at = np.arange(n_uavs)[:, None], rows[:, marked], columns[:, marked]
        np.maximum.at(maps[:, layer], at, np.broadcast_to(shade, at[1].shape))
    return {"vector": observation} | {f"map_{uav}": picture for uav, picture in enumerate(maps)}


def _marks(offsets: Array, size: int) -> tuple[Array, Array, Array]:
    """The rows, columns and shades of things that are so many cells (..., 2) east and north."""
    steps = offsets * [1, -1]  # to the right, and down
    rims = np.where(steps < 0, size // 2, (size - 1) // 2)
    excess = (abs(steps) / rims).max(axis=-1, initial=1)
    at = size // 2 + np.rint(steps / excess[..., None]).astype(int)
    return at[..., 1], at[..., 0], np.where(excess > 1, BEYOND, WITHIN).astype(np.uint8)


def _needs(scenario: Scenario, now: Present) -> Array:
    """From 0 to 1 for each user."""
    if scenario.model.traffic.arrivals.has_arrivals:
        return np.asarray(now.queues_bits / (now.queues_bits.max() or 1))
    if now.ages_s is not None and not scenario.model.flow.route.is_queued:
        return np.asarray(now.ages_s / (now.ages_s.max() or 1))
    if now.needed_bits is not None:
        most_bits = scenario.model.traffic.needed_rates.max() * scenario.bits_per_rate
        return np.asarray(now.needed_bits / most_bits - 1e-6).clip(0)  # less float32's rounding
    return np.asarray(1 - now.rates / (now.rates.max() or 1))
