"""The settings of a training run. They are also the flags of `uav-bench train`."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

from uav_env.base.errors import InputError, as_amount, check_count, unknown
from uav_env.core.settings import control_of

Algorithm = Literal["ppo", "sac", "dqn", "td3", "mappo", "generalist"]
Architecture = Literal["pairs", "mlp"]


class Defaults(NamedTuple):
    """What an algorithm trains on, unless it is told otherwise."""

    env_id: str
    n_envs: int


ALGORITHMS = {
    "ppo": Defaults("UAVNetworkWaypoint-v0", 256),
    "sac": Defaults("UAVNetworkFlight-v0", 8),
    "dqn": Defaults("UAVNetworkCompass-v0", 64),
    "td3": Defaults("UAVNetworkFlight-v0", 64),
    "mappo": Defaults("UAVNetworkWaypoint-v0", 256),
    "generalist": Defaults("UAVNetworkFlight-v0", 96),
}


@dataclass(frozen=True, kw_only=True)
class Design:
    """What a set of weights belongs to. A checkpoint carries it."""

    algorithm: Algorithm
    env_id: str
    policy: Architecture
    hold: int
    width: int
    depth: int
    sensing_radius_m: float | None = None

    def __post_init__(self) -> None:
        if self.algorithm not in ALGORITHMS:
            raise unknown("algorithm", self.algorithm, list(ALGORITHMS))
        if self.policy not in ("pairs", "mlp"):
            raise unknown("policy", self.policy, ["pairs", "mlp"])
        control, title = control_of(self.env_id), self.algorithm.upper()
        for name, most in (("hold", 10**6), ("width", 4096), ("depth", 32)):
            check_count(name, getattr(self, name))
            if getattr(self, name) > most:
                raise InputError(f"{name} can be at most {most}, not {getattr(self, name)}")
        if self.algorithm in ("sac", "td3") and control in ("waypoint", "compass"):
            raise InputError(
                f"{title} needs continuous actions, and {self.env_id} has discrete ones"
            )
        if self.algorithm == "dqn" and control != "compass":
            raise InputError(f"DQN needs the env_id UAVNetworkCompass-v0, not {self.env_id}")
        if self.algorithm == "generalist":
            fixed = {"env_id": "UAVNetworkFlight-v0", "policy": "pairs", "hold": 3}
            for name in fixed:
                if getattr(self, name) != fixed[name]:
                    raise InputError(f"the generalist chooses its own {name}: leave it out")
        elif self.policy == "pairs" and self.algorithm != "ppo":
            raise InputError(f"{title} trains only the mlp policy")
        if self.policy == "pairs" and control == "compass":
            raise InputError(f"the pairs policy heads for users, so {self.env_id} needs the mlp")
        if self.sensing_radius_m is not None:
            as_amount("sensing_radius_m", self.sensing_radius_m)
            if self.algorithm != "mappo":
                raise InputError(f"sensing_radius_m is for MAPPO: {title} sees the whole state")


@dataclass(frozen=True, kw_only=True)
class Training:
    """How to train. A setting left at None takes the algorithm's own default."""

    steps: int = 1_000_000
    """Decisions to learn from, rounded up to whole batches of episodes."""
    seed: int = 0
    """Fixes the first weights, the training layouts and the exploration."""
    algorithm: Algorithm = "ppo"
    """MAPPO and the generalist are ours. The others are Stable-Baselines3's."""
    env_id: str | None = None
    """PPO, MAPPO: UAVNetworkWaypoint-v0. SAC, TD3: the Flight id. DQN: the Compass id."""
    policy: Architecture | None = None
    """PPO: pairs, which runs at any size. The others: mlp, which is tied to its size."""
    hold: int = 3
    """Slots for which each action is held."""
    width: int = 64
    """Units in a layer."""
    depth: int = 3
    """Layers."""
    learning_rate: float = 1e-3
    """At the start; it falls towards 0 in a straight line."""
    entropy: float = 0.01
    """The entropy bonus of PPO, MAPPO and the generalist at the start; it falls likewise."""
    n_envs: int | None = None
    """Episodes flown together. PPO, MAPPO: 256. Generalist: 96, or fewer if they are large.
    DQN, TD3: 64. SAC: 8."""
    sensing_radius_m: float | None = None
    """How far each of MAPPO's agents senses. By default, it senses everything."""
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
        if self.algorithm not in ALGORITHMS:
            raise unknown("algorithm", self.algorithm, list(ALGORITHMS))
        design, title = self.design, self.algorithm.upper()
        check_count("n_envs", self.batch_episodes)
        for name in ("steps", "seed", "clone_flights", "entropy", "learning_rate"):
            if not 0 <= getattr(self, name) < math.inf:
                raise InputError(
                    f"{name} must be a finite number from 0, not {getattr(self, name)}"
                )
        if self.clone_flights and self.algorithm != "ppo":
            raise InputError("clone_flights: cloning comes only before PPO")
        if self.clone_flights and control_of(design.env_id) == "compass":
            raise InputError("clone_flights: a planner's flight cannot be put into compass moves")
        for name, has_effect, need in (
            ("entropy", self.algorithm in ("ppo", "mappo", "generalist"), ""),
            ("bfloat16", (self.algorithm, design.policy) == ("ppo", "pairs"), "the pairs policy"),
            ("clone_epochs", self.clone_flights > 0, "clone_flights"),
            ("clone_cache", self.clone_flights > 0, "clone_flights"),
        ):
            if not has_effect and getattr(self, name) != getattr(Training, name):
                reason = f" without {need}" if self.algorithm == "ppo" else ""
                raise InputError(f"{title} has no use for {name}{reason}: leave it out")

    @property
    def design(self) -> Design:
        env_id = self.env_id or ALGORITHMS[self.algorithm].env_id
        has_pairs = self.algorithm in ("ppo", "generalist") and control_of(env_id) != "compass"
        return Design(
            algorithm=self.algorithm,
            env_id=env_id.removeprefix("uav_env:"),
            policy=self.policy or ("pairs" if has_pairs else "mlp"),
            hold=self.hold,
            width=self.width,
            depth=self.depth,
            sensing_radius_m=self.sensing_radius_m,
        )

    @property
    def batch_episodes(self) -> int:
        return ALGORITHMS[self.algorithm].n_envs if self.n_envs is None else self.n_envs
