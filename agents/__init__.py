"""What learns: policies, their training, and the weights that ship. Torch loads on first use."""

import importlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

from agents.config import Training
from uav_env.base.errors import InputError, require
from uav_env.base.files import PathLike

if TYPE_CHECKING:
    from agents.generalist.agent import Generalist
    from agents.pilot import Pilot, TeamPilot
    from agents.policy import PairPolicy
    from agents.sb3 import from_sb3
    from agents.training.specialist import train

__all__ = ["SHIPPED", "PairPolicy", "Training", "checkpoint_path", "from_sb3", "load", "train"]

SHIPPED = ("ppo", "ppo-urban", "ppo-mobile", "generalist", "dqn", "td3", "mappo")
BEST_FILE = "policy.safetensors"
_LAZY = {
    "PairPolicy": "agents.policy",
    "from_sb3": "agents.sb3",
    "train": "agents.training.specialist",
}


def checkpoint_path(source: PathLike) -> Path:
    """The file behind a shipped policy's name, a training folder or a checkpoint's path."""
    if source in SHIPPED:
        return Path(__file__).with_name("weights") / f"{source}.safetensors"
    path = Path(source) / BEST_FILE if Path(source).is_dir() else Path(source)
    if not path.is_file():
        raise InputError(f"{path}: no such checkpoint")
    if path.suffix == ".zip":
        raise InputError(
            f"{path}: Stable-Baselines3's own .zip files run code when loaded, so they are not "
            "opened here. If you trust this one, load it in an agent of your own"
        )
    return path


def load(source: PathLike) -> "Pilot | TeamPilot | Generalist":
    """The agent that flies a shipped policy, a training folder's best, or a checkpoint."""
    require("stable_baselines3", "rl")
    from agents.checkpoint import Checkpoint
    from agents.generalist.agent import Generalist
    from agents.pilot import Pilot, TeamPilot

    checkpoint = Checkpoint.load(checkpoint_path(source))
    if checkpoint.is_general:
        return Generalist(checkpoint)
    return (TeamPilot if checkpoint.design.algorithm == "mappo" else Pilot)(checkpoint)


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'agents' has no attribute {name!r}")
    require("stable_baselines3", "rl")
    return getattr(importlib.import_module(_LAZY[name]), name)
