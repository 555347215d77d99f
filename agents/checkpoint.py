"""A policy's file: safetensors weights and a JSON header. Opening one runs no code."""

import dataclasses
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import safetensors
import safetensors.torch
import torch
from stable_baselines3.common.policies import BasePolicy
from torch import Tensor

from agents.conditions import Traits
from agents.config import Design
from agents.migration import with_world
from agents.networks.generalist import Network
from agents.training.algorithms import load_weights, new_policy
from uav_env.base.errors import InputError, naming
from uav_env.base.files import replacing
from uav_env.model.registry import PART_FIELDS
from uav_env.readers import check_format

FORMAT = 4  # 2 adds extras; 3 the Compass id, DQN, TD3, MAPPO and the generalist; 4 the world
HEADER_KEY = "uav-env"
NORMALISATION = "env"  # the env id fixes how observations are scaled; no statistics are kept


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """Weights, with all that is needed to fly them and to say where they came from."""

    design: Design
    n_uavs: int  # each is 0 for a generalist
    n_users: int
    weights: dict[str, Tensor]
    users_m: list[list[float]] | None  # if it was trained on one fixed layout
    origin: dict[str, Any]  # JSON data: the run's settings, its learning curve and versions
    extras: tuple[str, ...] = ()  # what its observations have of a mission
    mission: Traits = field(default_factory=dict)  # what it was trained for

    @classmethod
    def load(cls, path: Path) -> Self:
        with naming(path):
            try:
                with safetensors.safe_open(path, "pt") as file:
                    header = json.loads(file.metadata()[HEADER_KEY])
                    check_format(header, "checkpoint", FORMAT)
                    weights = {name: file.get_tensor(name).clone() for name in file.keys()}  # noqa: SIM118
                sizes, design = (header["n_uavs"], header["n_users"]), Design(**header["design"])
                mission = dict(header.get("mission", {}))
                if header.get("format", 1) < 4:
                    mission = with_world(mission, dict(header["origin"]).get("settings", {}))
                trained = tuple(header.get("extras", ())), mission
                about = header["users_m"], header["origin"]
                checkpoint = cls(design, *sizes, weights, *about, *trained)
                checkpoint.network() if checkpoint.is_general else checkpoint.policy(*sizes)
            except InputError:
                raise
            except (safetensors.SafetensorError, KeyError, TypeError, ValueError, RuntimeError):
                raise InputError(
                    "not a checkpoint of `uav-bench train`, or a damaged one"
                ) from None
            if not all(tensor.isfinite().all() for tensor in weights.values()):
                raise InputError("a weight is NaN or infinite")
        return checkpoint

    def save(self, path: Path) -> None:
        header = {
            "format": FORMAT,
            "design": self.design.to_dict(),
            "n_uavs": self.n_uavs,
            "n_users": self.n_users,
            "normalisation": NORMALISATION,
            "users_m": self.users_m,
            "origin": self.origin,
            "extras": self.extras,
            "mission": self.mission,
        }
        weights = {name: tensor.contiguous() for name, tensor in self.weights.items()}
        with replacing(path) as draft:
            draft.write_bytes(safetensors.torch.save(weights, {HEADER_KEY: json.dumps(header)}))

    @property
    def is_general(self) -> bool:
        return self.design.algorithm == "generalist"

    def network(self) -> Network:
        """A generalist's. Torch's global generator is left as it was."""
        with torch.random.fork_rng(devices=[]):
            network = Network(self.design.width, self.design.depth)
        network.load_state_dict(self.weights)
        return network

    def policy(self, n_uavs: int, n_users: int) -> BasePolicy:
        """The Stable-Baselines3 policy with these weights, for an env of this size."""
        if self.is_general:
            raise InputError("a generalist is no Stable-Baselines3 policy: agents.load flies it")
        if self.design.policy == "mlp" and (n_uavs, n_users) != (self.n_uavs, self.n_users):
            raise InputError(
                f"the checkpoint is an mlp for {self.n_uavs} UAVs and {self.n_users} users, but "
                f"the scenario has {n_uavs} and {n_users}: only a pairs policy runs at other sizes"
            )
        policy = new_policy(self.design, n_uavs, n_users, self.extras)
        load_weights(policy, self.weights)
        return policy

    def check_design(self, design: Design, extras: tuple[str, ...] = ()) -> None:
        """Raise, saying what differs, unless these weights can be trained on as `design`."""
        differences = [
            f"{name} {own}, not {getattr(design, name)}"
            for name, own in dataclasses.asdict(self.design).items()
            if own != getattr(design, name) and name not in ("hold", "sensing_radius_m")
        ]
        if differences:
            raise InputError(f"the checkpoint has {'; '.join(differences)}")
        if design.policy == "mlp" and (differing := {*extras} ^ {*self.extras}):
            raise InputError(
                f"{PART_FIELDS[min(differing)].brought_by} changes an mlp's size: "
                "the checkpoint and the scenario "
                "must both have it, or neither. Only a pairs policy goes on to other missions"
            )
