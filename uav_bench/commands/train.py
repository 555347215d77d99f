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
    """Train a policy with PPO, SAC, DQN, TD3 or MAPPO, or train a generalist.

    Attributes:
        scenario: A scenario file or a table of users. Without one, each episode draws new users.
        out: The training folder, for checkpoints and the learning curve. Other commands accept it
            as an agent. To resume an interrupted training, repeat the command with the same folder.
        resume: Resume a training that uses custom code (FILE.py:NAME). Without this flag, such a
            training starts again from the beginning. Other trainings always resume.
        reward: The reward. With dense, every step is rewarded. With sparse, only the last step is.
            Both sum to the episode's score, which is scaled down for fair-bits-per-joule. If lower
            is better for the objective, they sum to minus the score, scaled to about 1.
            FILE.py:NAME is a custom function of a uav_env.Transition.
        energy_penalty_per_j: The amount subtracted from the reward for each joule that the UAVs
            spend.
        mix: For --algorithm generalist, a list or function that gives the problems to train on. If
            you give no mix, no scenario and no scenario flag, the shipped generalist's mix is used.
    """

    scenario: tyro.conf.Positional[Path | None] = None
    out: Path = Path("runs/policy")
    resume: tyro.conf.FlagCreatePairsOff[bool] = False
    reward: Annotated[str, tyro.conf.arg(metavar="dense|sparse|FILE.py:NAME")] = "dense"
    energy_penalty_per_j: float = 0.0
    mix: Annotated[str | None, tyro.conf.arg(metavar="FILE.py:NAME")] = None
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
                "interrupted. To continue, repeat the command with --resume"
            ) from None
        origin = agents.load(best).checkpoint.origin
        point = origin["curve"][-1]
        score = validation(point, origin["settings"])
        print(
            f"The best validation result was {score}, at step {point['steps']}.\n"
            f"That policy is saved as {best}.\n"
            f"To evaluate it, pass `--agents {self.out}` to `uav-bench compare`."
        )
        if point["steps"] == 0 < self.training.steps:
            print("Training never improved on the initial weights: try more --steps.")
