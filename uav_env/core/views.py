"""Each UAV's own view of its episode, for the PettingZoo face."""

import math

import numpy as np
from gymnasium import spaces

from uav_env import observations
from uav_env.arrays import Array
from uav_env.compiling import compiled
from uav_env.core.simulation import Places
from uav_env.observations import BEARINGS, EXTRAS
from uav_env.plane import length
from uav_env.scenario import Scenario


class Views:
    """Places come from the exact state, since the single env's frame depends on every user."""

    def __init__(self, scenario: Scenario, radius_m: float) -> None:
        n_uavs, n_users = self._sizes = scenario.n_uavs, scenario.n_users
        extras = observations.extras_of(scenario)
        self._radius_m, self.space = radius_m, view_space(n_uavs, n_users, extras)
        appended = observations.extra_columns(n_uavs, n_users, extras)
        more = [appended[name].start if name in appended else 0 for name in EXTRAS]
        size = observations.observation_size(n_uavs, n_users, extras)
        columns = observations.unpack(np.arange(size), n_uavs, n_users)
        self._firsts = np.array([*(part.min() for part in columns), *more, size])

    def begin(self, scenario: Scenario, states: Array) -> None:
        """Fix the length units of new episodes."""
        per_m = observations.unpack(states, *self._sizes).altitude.astype(float)
        per_m /= scenario.altitude_m
        if self._radius_m < math.inf:
            per_m[:] = 1 / observations.length_unit_m(scenario, self._radius_m)
        reach = scenario.max_speed_mps * scenario.period_s / 10 * per_m
        clock = (scenario.slot_s, scenario.period_s)
        scales = self._radius_m, per_m, scenario.altitude_m * per_m, reach, *clock
        self._scales = np.stack(np.broadcast_arrays(*scales), axis=-1)
        self.sensed_users = np.zeros((len(states), *self._sizes), bool)

    def of(self, places: Places, states: Array) -> Array:
        """(episodes, uavs, size), from the single env's observations `states`."""
        (n_uavs, _), space = self._sizes, self.space
        views = np.zeros((len(states), n_uavs, len(space.low)), np.float32)
        bounds = space.low, space.high
        _look(views, self.sensed_users, states, *places, self._firsts, self._scales, *bounds)
        return views


def view_space(n_uavs: int, n_users: int, extras: tuple[str, ...]) -> spaces.Box:
    single = observations.observation_space(n_uavs, n_users, extras)
    for bounds in (single.low, single.high):
        parts = observations.unpack(bounds, n_uavs, n_users)
        for places in (parts.uavs, parts.users, parts.homes):
            places *= 2  # as seen from one edge of the site
    flags = np.ones(n_uavs + n_users, np.float32)
    return spaces.Box(np.append(single.low, 0 * flags), np.append(single.high, flags))


@compiled
def _look(
    views: Array,
    sensed_users: Array,
    states: Array,
    uavs: Array,
    homes: Array,
    users: Array,
    walked: Array,
    firsts: Array,
    scales: Array,
    low: Array,
    high: Array,
) -> None:
    """Fill in what each UAV senses. `firsts` are the columns where the parts begin, or 0."""
    episodes, n_uavs, n_users = sensed_users.shape
    time, places, rates, qualities, spots, walks, starts, altitude, reach, snr = firsts[:10]
    needs, charges, spent, heights, room, flags = firsts[10:]
    for episode, uav in np.ndindex(episodes, n_uavs):
        radius_m, per_m, own_altitude, own_reach, slot_s, period_s = scales[episode]
        state, sensed = states[episode], sensed_users[episode]
        view, here = views[episode, uav], uavs[uav, episode]
        view[time], view[snr] = state[time], state[snr]
        view[altitude], view[reach] = own_altitude, own_reach
        view[spent] = state[spent]
        for user in range(n_users):
            sensed[uav, user] = length(users[user, episode] - here) <= radius_m
            if sensed[uav, user]:
                view[rates + user], view[flags + n_uavs + user] = state[rates + user], 1
                if needs:
                    view[needs + user] = state[needs + user]
                _put(view, spots + 2 * user, users[user, episode] - here, per_m)
                walk = walked[user, episode]
                velocity = complex(walk.real / slot_s, walk.imag / slot_s)
                _put(view, walks + 2 * user, velocity, period_s * per_m)
        for turn in range(n_uavs):
            other = (uav + turn) % n_uavs
            if turn == 0 or radius_m == math.inf:  # another UAV's home may lie beyond the radius
                _put(view, starts + 2 * turn, homes[other, episode] - here, per_m)
            if length(uavs[other, episode] - here) <= radius_m:
                view[flags + turn] = 1
                if charges:
                    view[charges + turn] = state[charges + other]
                if heights:
                    view[heights + turn] = state[heights + other] * own_altitude / state[altitude]
                for bearing in range(BEARINGS if room else 0):
                    free = state[room + other * BEARINGS + bearing]
                    view[room + turn * BEARINGS + bearing] = free
                _put(view, places + 2 * turn, uavs[other, episode] - here, per_m)
                for user in range(n_users):
                    quality = state[qualities + other * n_users + user]
                    view[qualities + turn * n_users + user] = quality * sensed[uav, user]
        for column in range(len(view)):
            view[column] = min(max(view[column], low[column]), high[column])


@compiled
def _put(view: Array, column: int, vector: complex, scale: float) -> None:
    view[column], view[column + 1] = vector.real * scale, vector.imag * scale
