"""Rollouts: a policy's flights, simulated on what is known before any is flown."""

from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np

from baselines.forecast import PlanningAgent
from uav_env import InputError, Scenario
from uav_env.agent import announce, blind_keys_of, was_trained_on
from uav_env.base.arrays import Array
from uav_env.core import compass
from uav_env.core.controls import DISCRETE, action_space
from uav_env.core.rollout import RolloutSimulator
from uav_env.core.settings import Settings, control_of
from uav_env.model.channel.links import CustomChannel
from uav_env.model.objectives.custom import CustomObjective

NOISE_DRAWS = 30  # in a period: each perturbs a policy's actions until the next
# At a temperature of 1: the spread of the noise on a velocity, and the chance of a random choice.
VELOCITY_NOISE, EPSILON = 0.15, 0.03


class Actor(Protocol):
    """Flies a batch of episodes of `env_id`. A shallow copy goes on from where it is."""

    env_id: str

    def act(self, observations: Array) -> Array: ...


@runtime_checkable
class BatchedPolicy(Protocol):
    """A policy that can fly many episodes at once."""

    def actor(
        self, scenario: Scenario, temperature: Array, rng: np.random.Generator, no_reserve: bool, /
    ) -> Actor:
        """The actor of a batch. A flight's `temperature` is 0 for the likeliest, and 1 to explore.

        With `no_reserve`, the env keeps no moves or charge in reserve for the way home.
        """


class PolicyWrapper(PlanningAgent):
    """An agent that flies for a `policy`, and passes on what either is told or asked."""

    reads_map = True
    policy: Any
    _slots_left = 0

    def _count_slot(self) -> None:
        if not self._slots_left:
            raise InputError(
                "call the agent's reset() before each episode, with the env's scenario"
            )
        self._slots_left -= 1

    def plan_for(self, objective: CustomObjective | None) -> None:
        self._objective = objective
        announce(self.policy, objective)

    def blind_to(self, scenario: Scenario, channel: CustomChannel | None = None) -> list[str]:
        return blind_keys_of(self.policy, scenario, channel)

    def trained_on(self, scenario: Scenario) -> bool:
        return was_trained_on(self.policy, scenario)


@dataclass(frozen=True)
class RolloutSetup:
    """What an agent knows of its episode: all but the random numbers."""

    scenario: Scenario
    seed: int
    channel: CustomChannel | None = None
    objective: CustomObjective | None = None

    def start(
        self, policy: BatchedPolicy, temperature: Array, no_reserve: bool, record: bool = False
    ) -> tuple[RolloutSimulator, Actor]:
        """A simulator with an episode for each temperature, and the policy's actor for them."""
        # Not the generator of an env that has this seed, even outside `fly`.
        rng = np.random.default_rng(self.seed).spawn(1)[0]
        actor = policy.actor(self.scenario, temperature, rng, no_reserve)
        custom: dict[str, Any] = {"channel": self.channel, "objective": self.objective}
        settings = Settings.parse(control_of(actor.env_id), self.scenario, per_uav=True, **custom)
        return RolloutSimulator(settings, len(temperature), rng, no_reserve, record), actor

    def rollouts(
        self, policy: BatchedPolicy, temperature: Array
    ) -> tuple[RolloutSimulator, Array, bool]:
        """Recorded flights, their link rates, and whether any could land with no reserve."""
        for no_reserve in (True, False):
            simulator, actor = self.start(policy, temperature, no_reserve, record=True)
            rates = run(simulator, actor)
            if simulator.fleet.landed().any():
                break
        return simulator, rates, no_reserve


def run(simulator: RolloutSimulator, actor: Actor) -> Array:
    """Fly to the end, and return the rates of the links met: (flights, slots, uavs, users).

    They leave a ground network out.
    """
    observations, gains, power_w = simulator.look(), [], []
    while not simulator.ended:
        gains.append(simulator.gains)
        observations, _ = simulator.step(actor.act(observations))
        power_w.append(simulator.power_w)
    return simulator.scenario.model.network.rates(
        np.stack(gains, axis=1), np.stack(power_w, axis=1)
    )


class ActionNoise:
    """Exploration noise on any policy's actions, by `temperature` (flights,), held a while."""

    def __init__(
        self, env_id: str, scenario: Scenario, temperature: Array, rng: np.random.Generator
    ) -> None:
        sizes = scenario.n_uavs, scenario.n_users, scenario.model.vehicle.can_climb
        self._control, self._sizes = control_of(env_id), sizes
        self._space: Any = action_space(self._control, *sizes, per_uav=True)
        self._temperature, self._rng = temperature[:, None], rng
        self._held_slots, self._slot = max(1, scenario.n_slots // NOISE_DRAWS), 0

    def __call__(self, actions: Array) -> Array:
        """Actions (flights, ...) in the form that they came in."""
        (n_uavs, _, climbs), shape = self._sizes, (len(actions), *self._space.shape)
        if self._slot % self._held_slots == 0:
            self._draws = self._rng.normal(size=shape), *self._rng.random((2, *shape))
        self._slot += 1
        noise, chance, choice = self._draws
        if self._control not in DISCRETE:
            is_move = np.arange(shape[1]) % (shape[1] // n_uavs) < 2
            noisy = actions + VELOCITY_NOISE * self._temperature * noise * is_move
            return noisy.clip(-1, 1).astype(np.float32)
        is_joint = actions.ndim == 1  # one number for the whole fleet
        if is_joint:
            actions = np.array([compass.split(each, n_uavs, climbs) for each in actions])
        is_random = chance < EPSILON * self._temperature
        noisy = np.where(is_random, choice * self._space.nvec, actions).astype(int)
        return np.array([compass.joined(each, climbs) for each in noisy]) if is_joint else noisy
