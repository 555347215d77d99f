"""A checkpoint as an agent."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from agents.checkpoint import Checkpoint
from agents.conditions import Adapter, blind_keys, traits_of
from baselines.rollouts.simulator import Crew, Jitter
from uav_env import InputError, Scenario
from uav_env.adapters.team import Team
from uav_env.base.arrays import Array
from uav_env.core.settings import control_of
from uav_env.model.channel.links import CustomChannel
from uav_env.model.objectives.custom import CustomObjective


class _Flier:
    """What any checkpoint of one problem does as an agent."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        self.checkpoint, self.env_id = checkpoint, checkpoint.design.env_id
        self._sizes = (checkpoint.n_uavs, checkpoint.n_users)
        self.policy = checkpoint.policy(*self._sizes)
        self._by_compass, extras = control_of(self.env_id) == "compass", checkpoint.extras
        self._adapter = Adapter(*self._sizes, extras, extras, by_compass=self._by_compass)
        self._objective: CustomObjective | None = None
        self._slot = 0

    def plan_for(self, objective: CustomObjective | None) -> None:
        self._objective = objective

    def reset(self, scenario: Scenario, seed: int) -> None:
        if (sizes := (scenario.n_uavs, scenario.n_users)) != self._sizes:
            self.policy, self._sizes = self.checkpoint.policy(*sizes), sizes
        self._adapter = Adapter.of(scenario, self.checkpoint.extras, self._by_compass)
        self._slot = 0

    def blind_to(self, scenario: Scenario, channel: CustomChannel | None = None) -> list[str]:
        """The keys of this problem, on any custom `channel`, that it was not trained for."""
        return blind_keys(self.checkpoint.mission, traits_of(scenario, self._objective, channel))

    def trained_on(self, scenario: Scenario) -> bool:
        """Whether these very users were the training layout, so that its score is no test."""
        users_m = self.checkpoint.users_m
        return users_m is not None and sorted(map(tuple, users_m)) == sorted(scenario.users_m)


class Pilot(_Flier):
    """Flies a policy: its likeliest action, held for as many slots as in training."""

    def act(self, observation: Array, info: dict[str, Any]) -> Array:
        if np.shape(observation) != self._adapter.shape:
            raise InputError(
                f"the policy is set for {self._sizes[0]} UAVs and {self._sizes[1]} users, whose "
                f"observations have shape {self._adapter.shape}, not "
                f"{np.shape(observation)}: call reset() with the env's scenario"
            )
        if self._slot % self.checkpoint.design.hold == 0:
            seen = self._adapter.observation(observation)
            with torch.inference_mode():
                self._action, _ = self.policy.predict(seen, deterministic=True)
        self._slot += 1
        return self._adapter.action(self._action)

    def crew(self, scenario: Scenario, heat: Array, rng: np.random.Generator, bold: bool) -> Crew:
        self.reset(scenario, 0)
        jitter = Jitter(self.env_id, scenario, heat, rng)
        return _Squadron(self, self._adapter, heat, rng, jitter)


@dataclass
class _Squadron:
    """Many flights of one pilot. The hotter ones more often draw an action as in training."""

    pilot: Pilot
    adapter: Adapter
    heat: Array
    rng: np.random.Generator
    jitter: Jitter
    slot: int = 0

    def __post_init__(self) -> None:
        self.env_id = self.pilot.env_id
        self._draws = self.pilot.checkpoint.design.algorithm not in ("dqn", "td3")

    def act(self, observations: Array) -> Array:
        if self.slot % self.pilot.checkpoint.design.hold == 0:
            seen = np.array([self.adapter.observation(row) for row in observations])
            actions = self._predict(seen, deterministic=True)
            if self._draws and self.heat.any():
                is_drawn = self.rng.random(len(seen)) < self.heat
                actions[is_drawn] = self._predict(seen, deterministic=False)[is_drawn]
            self._actions = np.array([self.adapter.by_uav(row).ravel() for row in actions])
        self.slot += 1
        return self._actions if self._draws else self.jitter(self._actions)

    def _predict(self, seen: Array, deterministic: bool) -> Array:
        with torch.random.fork_rng(devices=[]), torch.no_grad():
            if not deterministic:
                torch.manual_seed(self.rng.integers(2**63))
            return self.pilot.policy.predict(seen, deterministic=deterministic)[0]


class TeamPilot(_Flier):
    """Flies MAPPO's actor as a `Team`: each UAV decides on its own observation."""

    _team: Team | None = None

    def reset(self, scenario: Scenario, seed: int) -> None:
        super().reset(scenario, seed)
        design = self.checkpoint.design
        radius_m, hold = design.sensing_radius_m, design.hold
        self._team = Team(self.decide, self.env_id, radius_m, hold=hold, scenario=scenario)
        self._team.reset(scenario, seed)

    def act(self, observation: Array, info: dict[str, Any]) -> Array:
        if self._team is None:
            raise InputError("a team must know the scenario: call reset() with the env's")
        return self._team.act(observation, info)

    def decide(self, observations: dict[str, Array]) -> dict[str, Array]:
        """The agents' likeliest actions, both as in `parallel_env`."""
        [size], fitted = self._adapter.shape, self._adapter.observation
        views = [np.append(fitted(view[:size]), view[size:]) for view in observations.values()]
        with torch.inference_mode():
            action, _ = self.policy.predict(np.array(views), deterministic=True)
        return dict(zip(observations, self._adapter.by_uav(action), strict=True))
