"""A generalist's checkpoint as an agent."""

import zlib

import numpy as np

from agents.checkpoint import Checkpoint
from agents.conditions import ANY_AMOUNT, conditions_of, listed
from agents.generalist.controller import Controller
from baselines.rollouts.lookahead import LookingAhead
from uav_env import Scenario
from uav_env.base.arrays import Array
from uav_env.model.channel.links import CustomChannel
from uav_env.model.objectives.custom import CustomObjective
from uav_env.readers import MAP_KEYS


class Generalist(LookingAhead):
    """Flies its network's likeliest choices, and schedules by rollouts of its own flight."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        self.checkpoint = checkpoint
        super().__init__(_Policy(checkpoint))
        self.actor = self.policy.actor


class _Policy:
    def __init__(self, checkpoint: Checkpoint) -> None:
        self.network = checkpoint.network()
        self._met = {key: str(words).split() for key, words in checkpoint.mission.items()}
        self._objective: CustomObjective | None = None

    def plan_for(self, objective: CustomObjective | None) -> None:
        self._objective = objective

    def actor(
        self, scenario: Scenario, heat: Array, rng: np.random.Generator, no_reserve: bool
    ) -> Controller:
        return Controller(
            self.network, scenario, heat, rng, keeps_reserve=not no_reserve, detours=True
        )

    def blind_to(self, scenario: Scenario, channel: CustomChannel | None = None) -> list[str]:
        """The keys of this problem that no problem of its training had."""
        flown = condition_words(scenario, channel)
        if self._objective is not None:
            flown["objective"] = "custom"
        return listed({key for key, word in flown.items() if word not in self._met.get(key, ())})

    def trained_on(self, scenario: Scenario) -> bool:
        return layout_digest(scenario) in self._met.get("users_m", ())


def layout_digest(scenario: Scenario) -> str:
    """A word for the users' positions, in whatever order."""
    return f"{zlib.crc32(np.array(sorted(scenario.users_m), '<f8').tobytes()):08x}"


def condition_words(scenario: Scenario, channel: CustomChannel | None) -> dict[str, str]:
    """A problem's conditions, in a word each. To a generalist, all amounts and maps are alike."""
    words = {"objective": "min-rate", "channel": "los"}
    for key, condition in conditions_of(scenario, channel=channel).items():
        words[key] = condition if isinstance(condition, str) and key not in MAP_KEYS else ANY_AMOUNT
    return words
