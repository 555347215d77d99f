"""Obstacles in the simulation."""

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled
from uav_env.city.obstacles import BEARINGS, Obstacles
from uav_env.model.constraints.obstacles.room import room_of
from uav_env.model.constraints.separation.giving_way import keep_apart
from uav_env.model.constraints.ways_home.detours import Detours, detours_for, settle, steer
from uav_env.model.rules_kernel import rules_in
from uav_env.model.state import State, Step


class ObstaclesStep(Step):
    """Its state is each UAV's way home. `obstacles` is None if the map has none in the way."""

    def __init__(
        self, state: State, obstacles: Obstacles | None, range_m: float, n_slots: int, steers: bool
    ) -> None:
        super().__init__(state)
        n_uavs, episodes = state.uavs.shape
        self._distances_m = np.full((n_uavs * BEARINGS, episodes), range_m)
        self._room = self._detours = None
        if obstacles is not None:
            self._room = room_of(obstacles, range_m)
        if obstacles is not None and steers:
            fleet = state.uavs, state.ends, state.status
            self._detours = detours_for(obstacles, *fleet, state.rules, n_slots)
            _, self.arrays, _ = self._detours

    def observe(self, name: str) -> Array:
        if self._room is not None:
            self._room.measure(self._distances_m, self.state.uavs, self.state.status)
        return self._distances_m

    def keep_way_home(self) -> None:
        if self._detours is not None:
            state = self.state
            fleet = state.uavs, state.ends, state.status, state.counts
            _avoid(self._detours, state.targets, *fleet, state.numbers, state.moves_left)


@compiled
def _avoid(
    detours: Detours,
    targets: Array,
    uavs: Array,
    ends: Array,
    status: Array,
    counts: Array,
    numbers: Array,
    moves_left: int,
) -> None:
    """The UAVs also give way to each other here, so that doing so takes none into an obstacle."""
    rules = rules_in(numbers)
    steer(detours, targets, uavs, ends, status, counts, rules, moves_left)
    keep_apart(detours, targets, uavs, ends, status, counts, rules, moves_left)
    settle(detours, targets, uavs, ends, status, rules, moves_left)
