"""The settings of a training run. They are also the flags of `uav-bench train`."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Literal

from uav_env.errors import InputError, unknown
from uav_env.settings import check_count, control_of

Algorithm = Literal["ppo", "sac"]
Architecture = Literal["pairs", "mlp"]


@dataclass(frozen=True, kw_only=True)
class Design:
    """What a set of weights belongs to. A checkpoint carries it."""

    algorithm: Algorithm
    env_id: str
    policy: Architecture
    hold: int
    width: int
    depth: int

    def __post_init__(self) -> None:
        for kind, choice, known in (
            ("algorithm", self.algorithm, ["ppo", "sac"]),
            ("policy", self.policy, ["pairs", "mlp"]),
        ):
            if choice not in known:
                raise unknown(kind, choice, known)
        discrete = control_of(self.env_id) == "waypoint"
        for name, most in (("hold", 10**6), ("width", 4096), ("depth", 32)):
            check_count(name, getattr(self, name))
            if getattr(self, name) > most:
                raise InputError(f"{name} can be at most {most}, not {getattr(self, name)}")
        if self.algorithm == "sac" and discrete:
            raise InputError(f"SAC needs continuous actions, and {self.env_id} has discrete ones")
        if self.algorithm == "sac" and self.policy == "pairs":
            raise InputError("SAC trains only the mlp policy")


@dataclass(frozen=True, kw_only=True)
class Training:
    """How to train. A setting left at None takes the algorithm's own default."""

    steps: int = 1_000_000
    """Decisions to learn from, rounded up to whole batches of episodes."""
    seed: int = 0
    """Fixes the first weights, the training layouts and the exploration."""
    algorithm: Algorithm = "ppo"
    """The Stable-Baselines3 algorithm."""
    env_id: str | None = None
    """PPO: UAVNetworkWaypoint-v0. SAC: UAVNetworkFlight-v0."""
    policy: Architecture | None = None
    """PPO: pairs, which runs at any size. SAC: mlp, which is tied to its size."""
    hold: int = 3
    """Slots for which each action is held."""
    width: int = 64
    """Units in a layer."""
    depth: int = 3
    """Layers."""
    learning_rate: float = 1e-3
    """At the start; it falls towards 0 in a straight line."""
    entropy: float = 0.01
    """PPO's entropy bonus at the start; it falls likewise."""
    n_envs: int | None = None
    """Episodes flown together. PPO: 256. SAC: 8."""
    init: str | None = None
    """A checkpoint or a shipped policy to start from."""
    clone_flights: int = 0
    """Flights of the joint planner to imitate before PPO."""
    clone_epochs: int = 4
    """Passes over those flights."""
    clone_cache: str | None = None
    """Where those flights are kept, for several runs to share. By default, in the run's folder."""
    validate_every: int = 50_000
    """Decisions between validations. Each also saves the run."""
    validation_episodes: int = 256
    """Episodes in a validation, the same ones every time."""
    bfloat16: bool = False
    """Train the pairs policy in mixed precision: faster on processors that have it."""
    threads: int = 1
    """Threads for torch."""

    def __post_init__(self) -> None:
        for each in dataclasses.fields(self):
            given = getattr(self, each.name)
            if each.type in (int, int | None) and isinstance(given, float) and given.is_integer():
                object.__setattr__(self, each.name, int(given))  # such as 2e5
        for name in ("clone_epochs", "validate_every", "validation_episodes", "threads"):
            check_count(name, getattr(self, name))
        check_count("n_envs", self.batch_episodes)
        for name in ("steps", "seed", "clone_flights", "entropy", "learning_rate"):
            if not 0 <= getattr(self, name) < math.inf:
                raise InputError(
                    f"{name} must be a finite number from 0, not {getattr(self, name)}"
                )
        if self.design.algorithm == "sac" and self.clone_flights:
            raise InputError("cloning comes only before PPO")

    @property
    def design(self) -> Design:
        ppo = self.algorithm == "ppo"
        env_id = self.env_id or ("UAVNetworkWaypoint-v0" if ppo else "UAVNetworkFlight-v0")
        return Design(
            algorithm=self.algorithm,
            env_id=env_id.removeprefix("uav_env:"),
            policy=self.policy or ("pairs" if ppo else "mlp"),
            hold=self.hold,
            width=self.width,
            depth=self.depth,
        )

    @property
    def batch_episodes(self) -> int:
        if self.n_envs is not None:
            return self.n_envs
        return 256 if self.algorithm == "ppo" else 8
