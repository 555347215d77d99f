"""`uav-bench train`."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

import tyro

import agents
from agents.training.curve import validation
from uav_bench.commands.flags import EpisodeFlags
from uav_bench.competitors import plugins
from uav_env import InputError
from uav_env.core.rewards import Reward


@dataclass(frozen=True, kw_only=True)
class Command:
    """Train by PPO, SAC, DQN, TD3 or MAPPO, or a generalist. If killed, --resume carries on."""

    scenario: tyro.conf.Positional[Path | None] = None
    """A scenario file or a table of users. Without one, each episode draws new users."""
    out: Path = Path("runs/policy")
    """The run's folder. As an agent, it stands for the best checkpoint in it."""
    resume: tyro.conf.FlagCreatePairsOff[bool] = False
    """Carry on a run that has your own code. Without this, such a run starts anew."""
    reward: Annotated[str, tyro.conf.arg(metavar="dense|sparse|FILE.py:NAME")] = "dense"
    """dense and sparse both add up to the score. Your own is a function of a Transition."""
    energy_penalty_per_j: float = 0.0
    """Taken from the reward for each joule spent."""
    mix: Annotated[str | None, tyro.conf.arg(metavar="FILE.py:NAME")] = None
    """A generalist's problems. Without this or a problem's flags, those of the shipped one."""
    training: Annotated[agents.Training, tyro.conf.arg(name="")] = field(
        default_factory=agents.Training
    )
    episodes: EpisodeFlags = field(default_factory=EpisodeFlags)

    def run(self) -> None:
        arguments = self.episodes.env_arguments(self.scenario)
        reward: str | Reward = self.reward
        if plugins.is_plugin(self.reward):
            reward = plugins.load_function("reward", self.reward)
        arguments |= {"reward": reward, "energy_penalty_per_j": self.energy_penalty_per_j}
        if self.mix is not None and not plugins.is_plugin(self.mix):
            raise InputError(f"--mix takes file.py:name or module:name, not {self.mix!r}")
        mix = None if self.mix is None else plugins.load_object(self.mix)
        try:
            best = agents.train(self.training, self.out, mix, resume=self.resume, **arguments)
        except KeyboardInterrupt:
            raise KeyboardInterrupt(
                "interrupted; the same command with --resume carries on"
            ) from None
        origin = agents.load(best).checkpoint.origin
        point = origin["curve"][-1]
        score = validation(point, origin["settings"])
        print(
            f"The best validation was {score}, at step {point['steps']}. "
            f"That policy is {best}; as an agent, `--agents {self.out}`."
        )
        if point["steps"] == 0 < self.training.steps:
            print("Training never improved on its first weights: try more --steps.")
