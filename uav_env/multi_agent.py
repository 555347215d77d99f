"""The PettingZoo face: an agent for each UAV, and one shared reward."""

import copy
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding

from uav_env import observations
from uav_env.arrays import Array, as_floats
from uav_env.core import controls
from uav_env.core.screen import METADATA, Screen
from uav_env.core.simulation import Simulation
from uav_env.errors import InputError, require, unknown
from uav_env.plan import Plan
from uav_env.scenario import Scenario
from uav_env.settings import Settings, as_amount, control_of

require("pettingzoo", "multi-agent")

from pettingzoo import ParallelEnv  # noqa: E402

__all__ = ["UAVNetworkParallelEnv", "parallel_env"]


class UAVNetworkParallelEnv(ParallelEnv):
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
        self._radius_m = math.inf
        if sensing_radius_m not in (None, math.inf):
            self._radius_m = as_amount("sensing_radius_m", sensing_radius_m)
        settings = Settings.parse(control_of(env_id), **arguments)
        self.render_mode, self._screen = render_mode, Screen(render_mode)
        self._simulation = Simulation(settings, episodes=1, record=True)
        self._state: Array = np.empty(0, np.float32)
        self.np_random = np.random.default_rng()
        self._sizes = n_uavs, n_users = settings.scenario.n_uavs, settings.scenario.n_users
        self._orders = np.array([np.roll(np.arange(n_uavs), -uav) for uav in range(n_uavs)])
        self.possible_agents = [f"uav_{uav}" for uav in range(n_uavs)]
        self.agents: list[str] = []
        self.state_space = self._simulation.observation_space
        self.observation_spaces = {
            agent: _observation_space(n_uavs, n_users) for agent in self.possible_agents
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
        if seed is not None:
            self.np_random, _ = seeding.np_random(seed)
        self._state = self._simulation.reset(self.np_random, options)[0]
        self.agents = list(self.possible_agents)
        if self.render_mode == "human":
            self.render()
        return self._observe(), {agent: {} for agent in self.agents}

    def step(self, actions: Mapping[str, Array]) -> tuple[dict[str, Any], ...]:
        simulation, agents = self._simulation, self.possible_agents
        if not simulation.running:
            raise ResetNeeded("no episode is running: call reset()")
        states, rewards = simulation.step(self._joined(actions))
        self._state = states[0]
        if self.render_mode == "human":
            self.render()
        outcome = {}
        if simulation.ended:
            self.agents, outcome = [], simulation.outcomes()[0]
        return (
            self._observe(),
            dict.fromkeys(agents, rewards.item()),
            dict.fromkeys(agents, simulation.ended),
            dict.fromkeys(agents, False),
            {agent: copy.deepcopy(outcome) for agent in agents},
        )

    def state(self) -> Array:
        """The single env's observation, which hides nothing: for a centralised critic."""
        if not self._state.size:
            raise ResetNeeded("there is no state before reset()")
        return self._state.copy()

    def plan(self) -> Plan:
        """What the episode that has just ended flew."""
        return self._simulation.plan(0)

    def render(self) -> Array | None:
        return self._screen.render(self._simulation)

    def close(self) -> None:
        self._screen.close()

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
            for part, sensed in zip(parts, self._sensed_users, strict=True):
                if part[0] in np.flatnonzero(~sensed):
                    part[0] = len(sensed)
        return np.concatenate(parts)[None]

    def _observe(self) -> dict[str, Array]:
        """Places come from the exact state, since the single env's frame depends on every user."""
        scenario, now = self._simulation.scenario, self._simulation.present(0)
        state = observations.unpack(self._state, *self._sizes)
        uavs_m, homes_m, users_m = (
            places_m - now.uavs_m[:, None]
            for places_m in (now.uavs_m[self._orders], now.homes_m[self._orders], now.users_m)
        )
        uavs, users = (
            np.linalg.norm(each, axis=-1) <= self._radius_m for each in (uavs_m, users_m)
        )
        self._sensed_users = users
        if self._radius_m == math.inf:
            per_m = float(state.altitude) / scenario.altitude_m
        else:
            per_m = 1 / float(observations.length_unit_m(scenario, self._radius_m))
            homes_m[:, 1:] = 0  # another UAV's home may lie beyond the radius

        views = np.tile(self._state, (len(uavs), 1))
        seen = observations.unpack(views, *self._sizes)
        seen.uavs[...] = np.where(uavs[..., None], uavs_m * per_m, 0)
        seen.homes[...] = homes_m * per_m
        seen.users[...] = np.where(users[..., None], users_m * per_m, 0)
        walks = now.user_velocities_mps * (scenario.period_s * per_m)
        seen.velocities[...] = np.where(users[..., None], walks, 0)
        seen.rates[...] = state.rates * users
        seen.qualities[...] = state.qualities[self._orders] * (uavs[..., None] & users[:, None])
        seen.altitude[...] = scenario.altitude_m * per_m
        seen.reach[...] = scenario.max_speed_mps * scenario.period_s / 10 * per_m
        space = self.observation_spaces["uav_0"]
        views = np.hstack([views, uavs, users]).clip(space.low, space.high)
        return dict(zip(self.possible_agents, views, strict=True))


parallel_env = UAVNetworkParallelEnv  # the name that PettingZoo's users look for


def _observation_space(n_uavs: int, n_users: int) -> spaces.Box:
    single = observations.observation_space(n_uavs, n_users)
    for bounds in (single.low, single.high):
        parts = observations.unpack(bounds, n_uavs, n_users)
        for places in (parts.uavs, parts.users, parts.homes):
            places *= 2  # as seen from one edge of the site
    flags = np.ones(n_uavs + n_users, np.float32)
    return spaces.Box(np.append(single.low, 0 * flags), np.append(single.high, flags))
