"""The stations in the simulation."""

from collections.abc import Callable

import numpy as np

from uav_env.base.arrays import Array
from uav_env.model.network.sites_step import SitesStep
from uav_env.model.state import State


class StationsStep(SitesStep):
    """It writes the stations' rows of `server_gains`."""

    def __init__(self, state: State, places_m: Array, gains: Callable[[Array], Array]) -> None:
        super().__init__(state, places_m)
        self._gains, self._qualities = gains, np.empty(state.totals.shape)
        self._any_serves = len(state.server_gains) > len(state.uavs)
        self.arrays = (self._qualities,)

    def enter_slot(self) -> None:
        if self._any_serves and self.users_are_new:
            state, rows = self.state, slice(len(self.state.uavs), None)
            gains = self._gains(self.users_m).transpose(1, 2, 0) / state.overhead_gain
            state.server_gains[rows] = gains
            received = gains * state.server_powers[rows, None]
            self._qualities[...] = received.max(axis=0) ** (1 / 4)

    def observe(self, name: str) -> Array:
        return self._qualities if name == "station_qualities" else super().observe(name)
