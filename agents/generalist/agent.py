"""A generalist's checkpoint as an agent."""

import zlib

import numpy as np

from agents.checkpoint import Checkpoint
from agents.conditions import TRAIT_KEYS, named_once, traits_of
from agents.generalist.controller import Crew
from baselines.rollouts.lookahead import LookingAhead
from uav_env import Scenario
from uav_env.base.arrays import Array
from uav_env.model.channel.links import CustomChannel
from uav_env.model.objectives.custom import CustomObjective

# Of any other key, every value is the same lesson.
NAMED = ("objective", "link", "band", "end_m", "channel", "mobility")


class Generalist(LookingAhead):
    """Flies its network's likeliest choices, and schedules by a look at the rest of its flight."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        self.checkpoint = checkpoint
        super().__init__(_Policy(checkpoint))
        self.crew = self.policy.crew


class _Policy:
    def __init__(self, checkpoint: Checkpoint) -> None:
        self.checkpoint, self.network = checkpoint, checkpoint.network()
        self._objective: CustomObjective | None = None

    def plan_for(self, objective: CustomObjective | None) -> None:
        self._objective = objective

    def crew(self, scenario: Scenario, heat: Array, rng: np.random.Generator, bold: bool) -> Crew:
        return Crew(self.network, scenario, heat, rng, bold, detours=True)

    def blind_to(self, scenario: Scenario, channel: CustomChannel | None = None) -> list[str]:
        """The keys of this problem that no problem of its training had."""
        met, lessons = self.checkpoint.mission, lessons_of(scenario, self._objective, channel)
        unmet = {key for key, each in lessons.items() if each not in str(met.get(key)).split()}
        return named_once([key for key in TRAIT_KEYS if key in unmet])

    def trained_on(self, scenario: Scenario) -> bool:
        return layout_digest(scenario) in str(self.checkpoint.mission.get("users_m")).split()


def layout_digest(scenario: Scenario) -> str:
    return f"{zlib.crc32(np.array(sorted(scenario.users_m), '<f8').tobytes()):08x}"


def lessons_of(
    scenario: Scenario, own: CustomObjective | None = None, channel: CustomChannel | None = None
) -> dict[str, str]:
    """What a generalist must have met to know this mission, in a word for each key."""
    traits = {"objective": "min-rate", "channel": "los"} | traits_of(scenario, channel=channel)
    lessons = {key: str(trait) if key in NAMED else "set" for key, trait in traits.items()}
    return lessons if own is None else lessons | {"objective": "own"}
