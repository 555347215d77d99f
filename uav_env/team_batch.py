"""Many episodes of the PettingZoo env at once, as arrays, for learners that share weights."""

from typing import Any

import numpy as np
from gymnasium.vector.utils import batch_space

from uav_env.adapters.per_uav import PerUavView
from uav_env.base.arrays import Array
from uav_env.sb3 import UAVNetworkVecEnv


class TeamVecEnv(UAVNetworkVecEnv):
    """An observation has a row for each agent, and an action is the agents' in turn.

    `states` are what `parallel_env`'s `state()` would give, one for each episode.
    """

    def __init__(
        self,
        env_id: str,
        num_envs: int,
        hold: int = 1,
        sensing_radius_m: float | None = None,
        **arguments: Any,
    ) -> None:
        arguments["per_uav"] = True
        super().__init__(env_id, num_envs, hold, **arguments)
        settings = self._simulation.settings
        self._per_uav = PerUavView(settings.control, settings.scenario, sensing_radius_m)
        self.observation_space = batch_space(self._per_uav.views.space, settings.scenario.n_uavs)

    def _begin(self, *arguments: Any, **keywords: Any) -> Array:
        self.states = super()._begin(*arguments, **keywords)
        self._per_uav.views.begin(self._simulation.scenario, self.states)
        return self._per_uav.views.of(self._simulation.places, self.states)

    def _step(self, actions: Array) -> tuple[Array, Array]:
        self.states, rewards = super()._step(self._per_uav.within_senses(np.asarray(actions)))
        return self._per_uav.views.of(self._simulation.places, self.states), rewards
