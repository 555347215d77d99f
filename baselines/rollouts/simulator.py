"""A policy's flights, tried out on what is known before any is flown."""

from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np

from baselines.scheduling.hindsight import free_rates
from uav_env import InputError, Replay, Scenario
from uav_env.agent import announce, blind_keys_of
from uav_env.base.arrays import Array
from uav_env.core import compass
from uav_env.core.controls import DISCRETE, action_space
from uav_env.core.rollout import RolloutSimulator
from uav_env.core.settings import Settings, control_of
from uav_env.model.channel.links import CustomChannel
from uav_env.model.objectives.custom import CustomObjective

SPELLS = 30  # in a period, for each of which a policy strays in one way
VEER, WHIM = 0.15, 0.03  # at a heat of 1: the spread of a velocity, and the chance of any choice


class Crew(Protocol):
    """Flies a batch of episodes of `env_id`. A shallow copy goes on from where it is."""

    env_id: str

    def act(self, observations: Array) -> Array: ...


@runtime_checkable
class Batched(Protocol):
    """A policy that can fly many episodes at once."""

    def crew(self, scenario: Scenario, heat: Array, rng: np.random.Generator, bold: bool) -> Crew:
        """`heat` (flights,) is 0 for its likeliest flight, and 1 for one that explores.

        If `bold`, the env keeps no reserve for the way home.
        """


class Aided:
    """An agent that flies for a `policy`, and so is told and asked what that would be."""

    env_id = Replay.env_id
    reads_map = True
    policy: Any
    _objective: CustomObjective | None = None
    _channel: CustomChannel | None = None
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

    def plan_on(self, channel: CustomChannel | None) -> None:
        self._channel = channel

    def blind_to(self, scenario: Scenario, channel: CustomChannel | None = None) -> list[str]:
        return blind_keys_of(self.policy, scenario, channel)

    def trained_on(self, scenario: Scenario) -> bool:
        return bool(getattr(self.policy, "trained_on", lambda _: False)(scenario))


@dataclass(frozen=True)
class Stage:
    """What an agent knows of its episode: all but the draws."""

    scenario: Scenario
    channel: CustomChannel | None = None
    objective: CustomObjective | None = None

    def cast(
        self, policy: Batched, heat: Array, seed: int, bold: bool, record: bool = False
    ) -> tuple[RolloutSimulator, Crew]:
        # Not the generator of an env that has this seed, even outside `fly`.
        rng = np.random.default_rng(seed).spawn(1)[0]
        crew = policy.crew(self.scenario, heat, rng, bold)
        own: dict[str, Any] = {
            "channel": self.channel,
            "objective": self.objective,
            "per_uav": True,
        }
        settings = Settings.parse(control_of(crew.env_id), self.scenario, **own)
        return RolloutSimulator(settings, len(heat), rng, bold, record), crew


def run(twin: RolloutSimulator, crew: Crew) -> Array:
    """Fly to the end, and return the rates of the links met: (flights, slots, uavs, users)."""
    observations, gains, power_w = twin.look(), [], []
    while not twin.ended:
        gains.append(twin.gains)
        observations, _ = twin.step(crew.act(observations))
        power_w.append(twin.power_w)
    return free_rates(twin.scenario, np.stack(gains, axis=1), np.stack(power_w, axis=1))


class Jitter:
    """Leads any policy astray by its `heat` (flights,), in ways that last for a few slots."""

    def __init__(
        self, env_id: str, scenario: Scenario, heat: Array, rng: np.random.Generator
    ) -> None:
        sizes = scenario.n_uavs, scenario.n_users, scenario.model.vehicle.can_climb
        self._control, self._sizes = control_of(env_id), sizes
        self._space: Any = action_space(self._control, *sizes, per_uav=True)
        self._heat, self._rng = heat[:, None], rng
        self._spell, self._slot = max(1, scenario.n_slots // SPELLS), 0

    def __call__(self, actions: Array) -> Array:
        """Actions (flights, ...) in the form that they came in."""
        (n_uavs, _, climbs), shape = self._sizes, (len(actions), *self._space.shape)
        if self._slot % self._spell == 0:
            self._draws = self._rng.normal(size=shape), *self._rng.random((2, *shape))
        self._slot += 1
        noise, chance, choice = self._draws
        if self._control not in DISCRETE:
            is_move = np.arange(shape[1]) % (shape[1] // n_uavs) < 2
            return (actions + VEER * self._heat * noise * is_move).clip(-1, 1).astype(np.float32)
        if actions.ndim == 1:  # a team's one number
            split = np.array([compass.split(each, n_uavs, climbs) for each in actions])
        else:
            split = actions
        strayed = np.where(chance < WHIM * self._heat, choice * self._space.nvec, split).astype(int)
        if actions.ndim == 1:
            return np.array([compass.joined(each, climbs) for each in strayed])
        return strayed
