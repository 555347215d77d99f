"""`uav-bench dataset`."""

from dataclasses import dataclass, field
from pathlib import Path

import tyro
from rich.console import Console
from rich.progress import track

from agents.training.streams import Stream
from uav_bench.commands.flags import EpisodeFlags
from uav_bench.competitors.roster import make_agent
from uav_env import InputError
from uav_env.base.errors import check_count, require


@dataclass(frozen=True, kw_only=True)
class Command:
    """Record an agent's episodes as a Minari dataset. Planners fly UAVNetwork-v0."""

    scenario: tyro.conf.Positional[Path | None] = None
    """A scenario file or a table of users. Without one, each episode draws new users."""
    agent: str = "joint"
    """Who flies."""
    episodes: int = 100
    """How many to record."""
    seed: int = 0
    """Fixes the episodes."""
    out: Path = Path("datasets/joint-v0")
    """A new folder. Its name is the dataset's id, and ends in a version."""
    flags: EpisodeFlags = field(default_factory=EpisodeFlags)

    def run(self) -> None:
        require("minari", "datasets")
        from agents.datasets import record

        check_count("episodes", self.episodes)
        check_count("seed", self.seed, least=0)
        if custom := " or ".join(self.flags.custom_code):
            raise InputError(
                f"a dataset holds its env as JSON, which cannot carry your own {custom}"
            )
        arguments = self.flags.env_arguments(self.scenario)
        indices = track(range(self.episodes), "flying", console=Console(stderr=True))
        seeds = (Stream.IMITATION.seed(self.seed, index) for index in indices)
        folder = record(make_agent(self.agent), self.agent, seeds, self.out, **arguments)
        print(
            f"Wrote {self.episodes} episodes. With MINARI_DATASETS_PATH={self.out.parent}, "
            f'minari.load_dataset("{folder.name}") opens them.'
        )
