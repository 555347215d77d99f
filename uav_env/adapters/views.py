"""Each UAV's own view of its episode, for the PettingZoo env."""

import math

import numpy as np
from gymnasium import spaces

from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled
from uav_env.base.plane import length
from uav_env.core import observations
from uav_env.core.observations import FIELDS
from uav_env.core.simulation import Positions
from uav_env.model.registry import PART_FIELDS
from uav_env.scenario import Scenario

PER_FLEET, PER_UAV, PER_USER, PER_LINK = range(4)
PER = {"fleet": PER_FLEET, "uav": PER_UAV, "user": PER_USER, "link": PER_LINK}


class Views:
    """Places come from the exact state, since the single env's frame depends on every user."""

    def __init__(self, scenario: Scenario, radius_m: float) -> None:
        n_uavs, n_users = self._sizes = scenario.n_uavs, scenario.n_users
        extras = scenario.model.extra_fields
        self._radius_m, self.space = radius_m, view_space(n_uavs, n_users, extras)
        columns = observations.columns_of(n_uavs, n_users, extras)
        size = observations.observation_size(n_uavs, n_users, extras)
        self._firsts = np.array([*(columns[field.name].start for field in FIELDS), size])
        self._extras = np.zeros((len(extras), 4), np.int64)
        for row, name in enumerate(extras):
            field = PART_FIELDS[name]
            is_length = field.quantity == "length"
            self._extras[row] = columns[name].start, PER[field.per], field.width, is_length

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

    def of(self, places: Positions, states: Array) -> Array:
        """(episodes, uavs, size), from the single env's observations `states`."""
        (n_uavs, _), space = self._sizes, self.space
        views = np.zeros((len(states), n_uavs, len(space.low)), np.float32)
        layout, bounds = (self._firsts, self._extras), (space.low, space.high)
        _look(views, self.sensed_users, states, *places, *layout, self._scales, *bounds)
        return views


def view_space(n_uavs: int, n_users: int, extras: tuple[str, ...]) -> spaces.Box:
    """The observation space of one UAV: the single env's, and a flag for each UAV and user."""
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
    extras: Array,
    scales: Array,
    low: Array,
    high: Array,
) -> None:
    """Fill in what each UAV senses.

    `firsts` are the first columns of `FIELDS`, and of the flags. `extras` has a row for each of the
    parts' fields: its first column, its `PER`, its width, and whether it is a length.
    """
    episodes, n_uavs, n_users = sensed_users.shape
    time, places, rates, qualities, spots, walks, starts, altitude, reach, snr = firsts[:10]
    flags = firsts[10]
    for episode, uav in np.ndindex(episodes, n_uavs):
        radius_m, per_m, own_altitude, own_reach, slot_s, period_s = scales[episode]
        state, sensed = states[episode], sensed_users[episode]
        view, here = views[episode, uav], uavs[uav, episode]
        view[time], view[snr] = state[time], state[snr]
        view[altitude], view[reach] = own_altitude, own_reach
        for user in range(n_users):
            sensed[uav, user] = length(users[user, episode] - here) <= radius_m
            if sensed[uav, user]:
                view[rates + user], view[flags + n_uavs + user] = state[rates + user], 1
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
                _put(view, places + 2 * turn, uavs[other, episode] - here, per_m)
                for user in range(n_users):
                    quality = state[qualities + other * n_users + user]
                    view[qualities + turn * n_users + user] = quality * sensed[uav, user]
        for row in range(len(extras)):
            first, per, width = extras[row, 0], extras[row, 1], extras[row, 2]
            rescale = own_altitude / state[altitude] if extras[row, 3] else 1.0
            entries = (1, n_uavs, n_users, n_uavs * n_users)[per]
            for entry in range(entries):
                source, is_sensed = entry, True
                if per == PER_UAV:
                    source, is_sensed = (uav + entry) % n_uavs, view[flags + entry] == 1
                elif per == PER_USER:
                    is_sensed = sensed[uav, entry]
                elif per == PER_LINK:  # a UAV knows what it holds itself, wherever the user is
                    turn, user = divmod(entry, n_users)
                    source = (uav + turn) % n_uavs * n_users + user
                    is_sensed = view[flags + turn] == 1
                if not is_sensed:
                    continue
                for at in range(width):
                    view[first + entry * width + at] = state[first + source * width + at] * rescale
        for column in range(len(view)):
            view[column] = min(max(view[column], low[column]), high[column])


@compiled
def _put(view: Array, column: int, vector: complex, scale: float) -> None:
    view[column], view[column + 1] = vector.real * scale, vector.imag * scale
