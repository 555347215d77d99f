"""The altitude range in the simulation."""

import math

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.compiling import in_place
from uav_env.model.keys import FRACTION_TOLERANCE, LENGTH_TOLERANCE_M
from uav_env.model.rules import HEIGHT, RETURN, RISE
from uav_env.model.rules_kernel import rules_in
from uav_env.model.state import State, Step


class AltitudeStep(Step):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._rows = state.limits.index("climb"), state.limits.index("altitude")

    def observe(self, name: str) -> Array:
        return self.state.heights_m

    def limit_move(self) -> None:
        state = self.state
        _limit_rises(state.status, state.counts, *self._rows, state.numbers, state.moves_left)

    def ended_within_limits(self) -> Array | bool:
        rules = self.state.rules
        if not rules.must_land:
            return True
        is_back = abs(self.state.heights_m - rules.altitude_m) <= LENGTH_TOLERANCE_M
        return np.asarray(is_back.all(axis=0))


@in_place
def _limit_rises(
    status: Array,
    counts: Array,
    climb_row: int,
    range_row: int,
    numbers: Array,
    moves_left: int,
) -> None:
    """Turn wishes from -1 to 1 into metres, within the range and `moves_left` from the end."""
    rules, rises, heights_m = rules_in(numbers), status[RISE], status[HEIGHT]
    if rules.lowest_m == rules.highest_m:
        for uav, episode in np.ndindex(rises.shape):
            rises[uav, episode] = 0
        return
    leash_m = rules.max_rise_m * moves_left if rules.must_land else math.inf
    for uav in range(len(rises)):
        for episode in range(rises.shape[1]):
            wish, height_m = rises[uav, episode], heights_m[uav, episode]
            counts[climb_row, episode] += abs(wish) > 1 + FRACTION_TOLERANCE
            wish_m = height_m + min(max(wish, -1.0), 1.0) * rules.max_rise_m
            ranged_m = min(max(wish_m, rules.lowest_m), rules.highest_m)
            counts[range_row, episode] += abs(ranged_m - wish_m) > LENGTH_TOLERANCE_M
            leashed_m = min(max(ranged_m, rules.altitude_m - leash_m), rules.altitude_m + leash_m)
            counts[RETURN, episode] += abs(leashed_m - ranged_m) > LENGTH_TOLERANCE_M
            rises[uav, episode] = leashed_m - height_m
