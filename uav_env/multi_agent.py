"""The PettingZoo env: an agent for each UAV, and one shared reward."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded

from uav_env.adapters.adapter import METADATA, Adapter
from uav_env.adapters.per_uav import PerUavView
from uav_env.adapters.team import Team
from uav_env.base.arrays import Array
from uav_env.base.errors import check_count, require
from uav_env.core.settings import Settings, control_of
from uav_env.plan import Plan
from uav_env.scenario import Scenario

require("pettingzoo", "multi-agent")

from pettingzoo import ParallelEnv  # noqa: E402

__all__ = ["Team", "UAVNetworkParallelEnv", "parallel_env"]


class UAVNetworkParallelEnv(Adapter, ParallelEnv):
    """`env_id` with agents `uav_0`, `uav_1`, ..., each giving its own UAV's part of the action.

    An observation is the single env's, but centred on the agent's UAV and with that UAV first,
    followed by a flag for each UAV and each user: 1 if it is within `sensing_radius_m` over the
    ground. All else about those beyond is 0. Each action is held for `hold` slots, whose rewards
    are summed. The other arguments are the env's.
    """

    metadata = METADATA | {"name": "uav_network_v0", "is_parallelizable": True}

    def __init__(
        self,
        env_id: str = "UAVNetwork-v0",
        sensing_radius_m: float | None = None,
        render_mode: str | None = None,
        hold: int = 1,
        **arguments: Any,
    ) -> None:
        check_count("hold", hold)
        arguments["per_uav"] = True
        settings = Settings.parse(control_of(env_id), **arguments)
        self._per_uav, self._hold = (
            PerUavView(settings.control, settings.scenario, sensing_radius_m),
            hold,
        )
        self._open(settings, 1, True, render_mode)
        if hold > 1:
            self.metadata["render_fps"] = max(METADATA["render_fps"] / hold, 1)
        self._state: Array = np.empty(0, np.float32)
        self.possible_agents = list(self._per_uav.names)
        self.agents: list[str] = []
        self.state_space = self._simulation.observation_space
        self.observation_spaces = {
            agent: copy.deepcopy(self._per_uav.views.space) for agent in self.possible_agents
        }
        self.action_spaces = self._per_uav.action_spaces

    def observation_space(self, agent: str) -> spaces.Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    @property
    def scenario(self) -> Scenario:
        """The scenario of the present episode, with its users and its start."""
        return self._simulation.played(0)

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Array], dict[str, dict[str, Any]]]:
        self._state = self._begin(seed, options)[0]
        self._per_uav.begin(self._simulation.scenario, self._state)
        self.agents = list(self.possible_agents)
        if self.render_mode == "human":
            self.render()
        return self._per_uav.observe(self._simulation.places, self._state), self._infos()

    def step(self, actions: Mapping[str, Array]) -> tuple[dict[str, Any], ...]:
        simulation, agents = self._simulation, self.possible_agents
        if not simulation.running:
            raise ResetNeeded("no episode is running: call reset()")
        per_uav, earned = self._per_uav, 0.0
        action = per_uav.checked(actions)
        for _ in range(self._hold):
            states, rewards = simulation.step(per_uav.within_senses(action)[None])
            self._state, earned = states[0], earned + rewards.item()
            observations = per_uav.observe(simulation.places, self._state)
            if simulation.ended:
                break
        if self.render_mode == "human":
            self.render()
        if simulation.ended:
            self.agents = []
        return (
            observations,
            dict.fromkeys(agents, earned),
            dict.fromkeys(agents, simulation.ended),
            dict.fromkeys(agents, False),
            self._infos(),
        )

    def state(self) -> Array:
        """The single env's observation, which hides nothing: for a centralised critic."""
        if not self._state.size:
            raise ResetNeeded("there is no state before reset()")
        return self._state.copy()

    def plan(self) -> Plan:
        """What the episode that has just ended flew, until the next takes its first step."""
        return self._simulation.plan(0)

    def render(self) -> Array | None:
        return self._frame()

    def close(self) -> None:
        self._close_viewer()

    def _infos(self) -> dict[str, dict[str, Any]]:
        [outcome] = self._simulation.outcomes()
        return {agent: copy.deepcopy(outcome) if outcome else {} for agent in self.possible_agents}


parallel_env = UAVNetworkParallelEnv  # the name that PettingZoo's users look for
