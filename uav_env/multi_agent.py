"""The PettingZoo face: an agent for each UAV, and one shared reward."""

import copy
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded

from uav_env.arrays import Array, as_floats
from uav_env.core import controls
from uav_env.core.views import Views, view_space
from uav_env.errors import InputError, require, unknown
from uav_env.face import METADATA, Face
from uav_env.plan import Plan
from uav_env.scenario import Scenario
from uav_env.settings import Settings, as_amount, control_of

require("pettingzoo", "multi-agent")

from pettingzoo import ParallelEnv  # noqa: E402

__all__ = ["UAVNetworkParallelEnv", "parallel_env"]


class UAVNetworkParallelEnv(Face, ParallelEnv):
    """`env_id` with agents `uav_0`, `uav_1`, ..., each giving its own UAV's part of the action.

    An observation is the single env's, but centred on the agent's UAV and with that UAV first,
    followed by a flag for each UAV and each user: 1 if it is within `sensing_radius_m` over the
    ground. All else about those beyond is 0. The other arguments are the env's.
    """

    metadata = METADATA | {"name": "uav_network_v0", "is_parallelizable": True}

    def __init__(
        self,
        env_id: str = "UAVNetwork-v0",
        sensing_radius_m: float | None = None,
        render_mode: str | None = None,
        **arguments: Any,
    ) -> None:
        radius_m = math.inf
        if sensing_radius_m not in (None, math.inf):
            radius_m = as_amount("sensing_radius_m", sensing_radius_m)
        settings = Settings.parse(control_of(env_id), **arguments)
        self._open(settings, 1, True, render_mode)
        self._state: Array = np.empty(0, np.float32)
        n_uavs, n_users = settings.scenario.n_uavs, settings.scenario.n_users
        self._views = Views(n_uavs, n_users, radius_m)
        self.possible_agents = [f"uav_{uav}" for uav in range(n_uavs)]
        self.agents: list[str] = []
        self.state_space = self._simulation.observation_space
        self.observation_spaces = {
            agent: view_space(n_uavs, n_users) for agent in self.possible_agents
        }
        self.action_spaces = {
            agent: controls.action_space(settings.control, 1, n_users)
            for agent in self.possible_agents
        }

    def observation_space(self, agent: str) -> spaces.Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Box | spaces.MultiDiscrete:
        return self.action_spaces[agent]

    @property
    def scenario(self) -> Scenario:
        """The scenario of the present episode, with its users and its start."""
        return self._simulation.played(0)

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Array], dict[str, dict[str, Any]]]:
        self._state = self._begin(seed, options)[0]
        self._views.begin(self._simulation, self._state)
        self.agents = list(self.possible_agents)
        if self.render_mode == "human":
            self.render()
        return self._observe(), self._infos()

    def step(self, actions: Mapping[str, Array]) -> tuple[dict[str, Any], ...]:
        simulation, agents = self._simulation, self.possible_agents
        if not simulation.running:
            raise ResetNeeded("no episode is running: call reset()")
        states, rewards = simulation.step(self._joined(actions))
        self._state = states[0]
        if self.render_mode == "human":
            self.render()
        if simulation.ended:
            self.agents = []
        return (
            self._observe(),
            dict.fromkeys(agents, rewards.item()),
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

    def _joined(self, actions: Mapping[str, Array]) -> Array:
        """The agents' actions as the single env's, in a batch of one."""
        if not isinstance(actions, Mapping):
            raise InputError("actions must be a dict with an action for each agent")
        for agent in actions.keys() - self.action_spaces.keys():
            raise unknown("agent", agent, self.possible_agents)
        parts = []
        for agent, space in self.action_spaces.items():
            if agent not in actions:
                raise InputError(f"{agent} has no action")
            parts.append(part := as_floats(actions[agent], agent))
            if part.shape != space.shape:
                raise InputError(
                    f"{agent}'s action must have shape {space.shape}, not {part.shape}"
                )
        if self._simulation.settings.control == "waypoint":
            # Heading for a user beyond the radius would reveal where it is, so it means "stay".
            for part, sensed in zip(parts, self._views.sensed_users, strict=True):
                if float(part[0]) in range(len(sensed)) and not sensed[int(part[0])]:
                    part[0] = len(sensed)
        return np.concatenate(parts)[None]

    def _observe(self) -> dict[str, Array]:
        views = self._views.of(self._simulation, self._state)
        return {agent: views[uav] for uav, agent in enumerate(self.possible_agents)}

    def _infos(self) -> dict[str, dict[str, Any]]:
        [outcome] = self._simulation.outcomes()
        return {agent: copy.deepcopy(outcome) if outcome else {} for agent in self.possible_agents}


parallel_env = UAVNetworkParallelEnv  # the name that PettingZoo's users look for
