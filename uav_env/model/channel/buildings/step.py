"""The buildings' shadows in the simulation."""

from uav_env.city import sight
from uav_env.city.footprints import Buildings
from uav_env.model.state import State, Step


class ShadowsStep(Step):
    """It remembers the wall that last blocked each link, and tries that one first."""

    def __init__(self, state: State, buildings: Buildings, blocked_gain: float) -> None:
        super().__init__(state)
        self._city, self._blocked_gain = sight.index_of(buildings), blocked_gain
        self._last_walls = sight.empty_wall_cache(*state.gains.shape)

    def scale_gains(self) -> None:
        state = self.state
        if state.slot == 0 or state.users_move:
            sight.find_indoors(self._last_walls, self._city, state.users)
        geometry = state.uavs, state.heights_m, state.users
        sight.shade(state.gains, self._last_walls, self._city, *geometry, self._blocked_gain)
