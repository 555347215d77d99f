"""An agent's own simulation of its episode: set to what it observes, and run ahead at will."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.plane import to_core
from uav_env.core.observations import Present
from uav_env.core.scale import Scale
from uav_env.core.settings import Settings
from uav_env.core.simulation import Simulation
from uav_env.model.rules import SPARE_MOVES
from uav_env.scenario import Scenario


def can_check(scenario: Scenario) -> bool:
    """Whether flying straight home, from the start on, is a way to land."""
    constraints = scenario.model.constraints
    returns = constraints.ends.end_m is None
    is_simple = not (constraints.battery.is_used or constraints.autopilot.is_used)
    return returns and is_simple and constraints.obstacles is None


class RolloutSimulator(Simulation):
    """Episodes of one pinned scenario, each in a world of its own drawing, ready for `step`.

    With `no_reserve`, an assisted control keeps no spare moves or charge, and may fail to land.
    """

    def __init__(
        self,
        settings: Settings,
        episodes: int,
        rng: np.random.Generator,
        no_reserve: bool,
        record: bool,
    ) -> None:
        self._no_reserve = no_reserve
        super().__init__(settings, episodes, record)
        self._checks = False
        self.reset(rng, None, None)

    def look(self) -> Array:
        return self._observer.look()

    @property
    def gains(self) -> Array:
        """Of the slot to be served next, (episodes, uavs, users)."""
        return self.state.gains.transpose(2, 0, 1) * self.scale.overhead_gain

    @property
    def power_w(self) -> Array:
        """Of the slot served last, (episodes, uavs)."""
        return self.state.powers.T * self.scenario.max_power_w

    @property
    def shares(self) -> Array:
        """Of the slot served last, (episodes, uavs, users)."""
        return self.state.shares.transpose(2, 0, 1).copy()

    @property
    def heights_m(self) -> Array:
        return self.state.heights_m.T.copy()

    def take_care(self) -> None:
        """See that a flight with no reserve lands: by checking each move, or else by reserves."""
        self._checks = can_check(self.scenario)
        if not self._checks:
            rules = self.scenario.model.constraints.rules(self._assisted)
            self.state.rules, self.state.numbers = rules, np.array(rules)

    def meet(self, now: Present, tracks_m: Array) -> None:
        """Put the observed links and rates, and the users' tracks from now, in every episode."""
        world, state, scenario = self.world, self.state, self.scenario
        if world.tracks is None or not world.tracks.flags.writeable:
            world.tracks = np.tile(state.users, (scenario.n_slots, 1, 1))
        world.tracks[self.slot :] = to_core(tracks_m).T[..., None]
        state.users[...], state.users_move = world.tracks[self.slot], True
        state.walked[...] = to_core(now.user_velocities_mps[None] * scenario.slot_s)
        state.gains[...] = now.gains[..., None] / self.scale.overhead_gain
        state.totals[...] = now.rates[:, None]
        self.radio.enter_slot()
        if self.radio.flow is not None:
            self.radio.flow.meet(now)

    @contextlib.contextmanager
    def running_ahead(self) -> Iterator[None]:
        """The steps that are taken inside are taken back, in the parts' own state too."""
        state = self.state
        arrays = [each for each in vars(state).values() if isinstance(each, np.ndarray)]
        for _, step in self.steps:
            arrays += step.arrays
        snapshot = [array.copy() for array in arrays]
        slot, moves_left, checks = state.slot, state.moves_left, self._checks
        self._checks = False
        try:
            yield
        finally:
            for array, copy in zip(arrays, snapshot, strict=True):
                array[...] = copy
            self.slot, state.slot, state.moves_left = slot, slot, moves_left
            self._checks, self.running, self.ended = checks, True, False

    def _take_up(self, scenario: Scenario, scale: Scale) -> None:
        super()._take_up(scenario, scale)
        self._rules = scenario.model.constraints.rules(self._assisted and not self._no_reserve)

    def _read(self, actions: Any) -> None:
        super()._read(actions)
        if self._checks and not self._could_land():
            self.state.moves[...] = self.state.ends - self.state.uavs

    def _could_land(self) -> bool:
        """Whether, after the requested moves, every UAV could still fly straight home in time."""
        state = self.state
        safe_m = (state.moves_left - 1 - SPARE_MOVES) * self._max_move_m
        if abs(state.ends - state.uavs).max() <= safe_m:
            return True
        with self.running_ahead():
            while state.moves_left >= 0:
                self.fleet.fly()
                state.moves[...] = state.ends - state.uavs
            return bool(self.fleet.landed().all())
