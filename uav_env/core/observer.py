"""The observations of a batch of episodes, rewritten only where they change."""

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled, in_place
from uav_env.base.plane import to_points
from uav_env.core import observations
from uav_env.core.scale import Scale
from uav_env.core.world import World
from uav_env.model.observed import EXTENT, MAX_QUALITY, MAX_RATE_PER_USER, Units
from uav_env.model.part import Part
from uav_env.model.state import State, Step
from uav_env.scenario import Scenario


class Observer:
    """For the episodes of one scenario. What the scenario fixes is worked out once."""

    def __init__(self, scenario: Scenario, scale: Scale, episodes: int) -> None:
        self._scenario, self._n_slots, self._rate_bound = (
            scenario,
            scenario.n_slots,
            scale.rate_bound,
        )
        self._max_rate = MAX_RATE_PER_USER * scenario.n_users
        layout = scenario.n_uavs, scenario.n_users, scenario.model.extra_fields
        self._first = {name: at.start for name, at in observations.columns_of(*layout).items()}
        self._seen = np.zeros((episodes, observations.observation_size(*layout)), np.float32)
        self._seen[:, self._first["snr"]] = min(max(scale.shown_snr, -EXTENT), EXTENT)

    def begin(self, world: World, state: State, steps: list[tuple[Part, Step]]) -> None:
        """Fix the origins and the units of new episodes."""
        scenario, homes_m, self._state = self._scenario, world.starts_m, state
        if scenario.model.constraints.ends.places_m is not None:
            homes_m = np.concatenate([homes_m, to_points(state.ends.T)], axis=1)
        origins_m, unit_m = observations.frame(scenario, world.users_m, homes_m)
        self._origins, self._per_m = origins_m.view(complex)[:, 0].copy(), 1 / unit_m
        reach_m = scenario.max_speed_mps * scenario.period_s / 10
        self._seen[:, self._first["altitude"]] = scenario.altitude_m * self._per_m
        self._seen[:, self._first["reach"]] = reach_m * self._per_m

        units, self._extras = Units(unit_m, self._rate_bound), []
        for part, step in steps:
            for field in part.fields_in_use:
                per_unit = np.full(len(unit_m), 1 / part.observation_unit(field.name, units))
                low, high = map(float, field.bounds(scenario.n_users))
                self._extras.append(
                    (step, field.name, self._first[field.name], per_unit, low, high)
                )

    def look(self) -> Array:
        """The observations of the present slot, (episodes, size)."""
        seen, state, origins, per_m = self._seen, self._state, self._origins, self._per_m
        is_first = state.slot == 0
        if is_first or state.users_move:
            n_uavs = len(state.uavs)
            _observe_users(seen, n_uavs, state.users, state.walked, origins, per_m, self._n_slots)
        if is_first or state.ends is state.uavs:
            _observe_ends(seen, self._first["homes"], state.ends, origins, per_m)
        for step, name, first, per_unit, low, high in self._extras:
            _observe_field(seen, first, step.observe(name), per_unit, low, high)
        _observe(
            seen,
            state.uavs,
            state.totals,
            state.gains,
            origins,
            per_m,
            1 - state.slot / self._n_slots,
            self._rate_bound,
            self._max_rate,
        )
        return seen.copy()


@compiled
def _observe(
    observations: Array,
    uavs: Array,
    totals: Array,
    gains: Array,
    origins: Array,
    per_m: Array,
    time_left: float,
    rate_bound: float,
    max_rate: float,
) -> None:
    """Write the leading fields of each observation, which change at every step."""
    n_uavs, n_users, episodes = gains.shape
    rows = np.empty((1 + 2 * n_uavs + n_users + n_uavs * n_users, episodes), np.float32)
    rows[0] = time_left
    row = 1
    for uav in range(n_uavs):
        for episode in range(episodes):
            place = uavs[uav, episode] - origins[episode]
            rows[row, episode] = _bounded(place.real * per_m[episode])
            rows[row + 1, episode] = _bounded(place.imag * per_m[episode])
        row += 2
    per_bound = 1 / rate_bound
    for user in range(n_users):
        for episode in range(episodes):
            rows[row, episode] = min(totals[user, episode] * per_bound, max_rate)
        row += 1
    for uav in range(n_uavs):
        for user in range(n_users):
            for episode in range(episodes):
                quality = np.sqrt(np.sqrt(np.float32(gains[uav, user, episode])))
                rows[row, episode] = min(quality, np.float32(MAX_QUALITY))
            row += 1
    for episode in range(episodes):
        for column in range(row):
            observations[episode, column] = rows[column, episode]


@in_place
def _observe_users(
    observations: Array,
    n_uavs: int,
    users: Array,
    walked: Array,
    origins: Array,
    per_m: Array,
    n_slots: int,
) -> None:
    """Write the two fields that follow those, which change only if the users move."""
    n_users, episodes = users.shape
    first = 1 + 2 * n_uavs + n_users + n_uavs * n_users
    for episode in range(episodes):
        for user in range(n_users):
            place = (users[user, episode] - origins[episode]) * per_m[episode]
            velocity = walked[user, episode] * (n_slots * per_m[episode])
            for pair, vector in ((user, place), (n_users + user, velocity)):
                observations[episode, first + 2 * pair] = _bounded(vector.real)
                observations[episode, first + 2 * pair + 1] = _bounded(vector.imag)


@in_place
def _observe_field(
    observations: Array, first: int, numbers: Array, per_unit: Array, low: float, high: float
) -> None:
    """Write a part's field, (numbers, episodes), from column `first` on."""
    for episode in range(len(observations)):
        for row in range(len(numbers)):
            scaled = numbers[row, episode] * per_unit[episode]
            observations[episode, np.uint64(first + row)] = min(max(scaled, low), high)


@in_place
def _observe_ends(observations: Array, at: int, ends: Array, origins: Array, per_m: Array) -> None:
    for episode in range(len(observations)):
        for uav in range(len(ends)):
            place = (ends[uav, episode] - origins[episode]) * per_m[episode]
            observations[episode, at + 2 * uav] = _bounded(place.real)
            observations[episode, at + 2 * uav + 1] = _bounded(place.imag)


@compiled
def _bounded(number: float) -> float:
    return min(max(number, -EXTENT), EXTENT)
