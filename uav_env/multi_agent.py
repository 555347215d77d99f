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
    """A PettingZoo parallel env in which each UAV is an agent: `uav_0`, `uav_1`, and so on.

    Make it with `uav_env.multi_agent.parallel_env(...)`. The episode follows the rules of
    `UAVNetworkEnv`. It needs the extra `multi-agent`.

    **Action.** Each agent gives its own UAV's entries of the action of `env_id`, for example a
    velocity east, a velocity north and a power in `UAVNetworkFlight-v0`. In
    `UAVNetworkCompass-v0`, each agent's space is `Discrete(9)`, for any number of UAVs.

    **Observation.** Each agent gets a float32 vector with the single env's fields: the time left,
    the positions, the users' rates so far and the link qualities. Positions are relative to the
    agent's own UAV, and that UAV is listed first. The vector ends with M + K flags, one per UAV
    and then one per user. A flag is 1 if that UAV or user is within `sensing_radius_m`. All the
    entries of a UAV or user beyond that radius are 0, including a user's queue and age.

    **Reward.** Every agent gets the same reward: the single env's, summed over the `hold` slots.
    By default, one agent's rewards sum to the episode's score, divided by `Scenario.reward_unit`.

    **Episode end.** All agents terminate together, after N slots. Each agent's last `info` is
    that of the single env, with the `score`.

    Args:
        env_id: One of the four env ids, such as `"UAVNetworkFlight-v0"`.
        sensing_radius_m: The horizontal distance in metres up to which a UAV observes users and
            other UAVs. None means no limit.
        render_mode: `"human"` shows a window. `"rgb_array"` makes `render` return an image.
        hold: The number of slots for which each action is repeated.
        **arguments: The arguments of `UAVNetworkEnv`, including any scenario key.

    Attributes:
        scenario (Scenario): The current episode's scenario, with its users and start positions.
        metadata (dict): PettingZoo's metadata, with `render_fps`.
        render_mode (str | None): The render mode.
        spec (EnvSpec | None): None, because this env is not made by `gymnasium.make`.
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
        """Return one agent's action space.

        Args:
            agent: The agent's name, such as `"uav_0"`.

        Returns:
            The space of that UAV's entries of the action.
        """
        return self.action_spaces[agent]

    @property
    def scenario(self) -> Scenario:
        """The scenario of the current episode, with its users and start positions."""
        return self._simulation.played(0)

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Array], dict[str, dict[str, Any]]]:
        """Start a new episode.

        Args:
            seed: Fixes the users that are drawn, their movement and packets, and the channel.
            options: `"scenario"` or `"start_m"` for this episode, as in `UAVNetworkEnv.reset`.

        Returns:
            The observations and the infos. Each is a dict from an agent's name to its value.
        """
        self._state = self._begin(seed, options)[0]
        self._per_uav.begin(self._simulation.scenario, self._state)
        self.agents = list(self.possible_agents)
        if self.render_mode == "human":
            self.render()
        return self._per_uav.observe(self._simulation.places, self._state), self._infos()

    def step(self, actions: Mapping[str, Array]) -> tuple[dict[str, Any], ...]:
        """Apply the agents' actions for `hold` slots, or until the episode ends.

        Args:
            actions: A dict from each agent's name to its action.

        Returns:
            PettingZoo's five dicts: observations, rewards, terminations, truncations and infos.

        Raises:
            InputError: If an agent has no action, or an action is invalid.
            ResetNeeded: If no episode is running.
        """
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
        """Return the global state, for a centralised critic.

        Returns:
            The single env's observation. The sensing radius does not apply to it.
        """
        if not self._state.size:
            raise ResetNeeded("there is no state before reset()")
        return self._state.copy()

    def plan(self) -> Plan:
        """Return the flight of the episode that has just ended.

        It stays available after a `reset`, until the first step of the next episode.

        Returns:
            The positions, powers and shares of every slot, after the env's corrections.

        Raises:
            InputError: If the episode has not ended.
        """
        return self._simulation.plan(0)

    def render(self) -> Array | None:
        """Draw the slot that was served last.

        Returns:
            A uint8 image (height, width, 3) if `render_mode` is `"rgb_array"`, and otherwise None.
        """
        return self._frame()

    def close(self) -> None:
        self._close_viewer()

    def _infos(self) -> dict[str, dict[str, Any]]:
        [outcome] = self._simulation.outcomes()
        return {agent: copy.deepcopy(outcome) if outcome else {} for agent in self.possible_agents}


parallel_env = UAVNetworkParallelEnv  # the name that PettingZoo's users look for
