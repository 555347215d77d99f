"""The settings of a training run. They are also the flags of `uav-bench train`."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

from uav_env.base.errors import InputError, as_amount, check_count, unknown
from uav_env.core.settings import control_of

Algorithm = Literal["ppo", "sac", "dqn", "td3", "mappo", "generalist"]
Architecture = Literal["pairs", "mlp"]


class Usual(NamedTuple):
    """An algorithm's own defaults, and the settings of `OPTIONAL` that it has a use for."""

    env_id: str
    n_envs: int
    takes: tuple[str, ...] = ()


OPTIONAL = ("entropy", "bfloat16", "clone_epochs", "clone_cache")
ALGORITHMS = {
    "ppo": Usual("UAVNetworkWaypoint-v0", 256, OPTIONAL),
    "sac": Usual("UAVNetworkFlight-v0", 8, OPTIONAL),  # see `Training.unused`
    "dqn": Usual("UAVNetworkCompass-v0", 64),
    "td3": Usual("UAVNetworkFlight-v0", 64),
    "mappo": Usual("UAVNetworkWaypoint-v0", 256, ("entropy",)),
    "generalist": Usual("UAVNetworkFlight-v0", 96, ("entropy",)),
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
        for kind, choice, known in (
            ("algorithm", self.algorithm, list(ALGORITHMS)),
            ("policy", self.policy, ["pairs", "mlp"]),
        ):
            if choice not in known:
                raise unknown(kind, choice, known)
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
            for name, own in (("env_id", "UAVNetworkFlight-v0"), ("policy", "pairs"), ("hold", 3)):
                if getattr(self, name) != own:
                    raise InputError(f"the generalist chooses its own {name}: leave it out")
        elif self.policy == "pairs" and self.algorithm != "ppo":
            raise InputError(f"{title} trains only the mlp policy")
        if self.policy == "pairs" and control == "compass":
            raise InputError(f"the pairs policy heads for users, so {self.env_id} needs the mlp")
        if self.sensing_radius_m is not None:
            as_amount("sensing_radius_m", self.sensing_radius_m)
            if self.algorithm != "mappo":
                raise InputError(f"sensing_radius_m is for MAPPO: {title} sees the whole state")

    def to_dict(self) -> dict[str, str | float]:
        """Without what is unset, which earlier releases would not know."""
        return {name: item for name, item in vars(self).items() if item is not None}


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
        algorithm = self.design.algorithm
        check_count("n_envs", self.batch_episodes)
        for name in ("steps", "seed", "clone_flights", "entropy", "learning_rate"):
            if not 0 <= getattr(self, name) < math.inf:
                raise InputError(
                    f"{name} must be a finite number from 0, not {getattr(self, name)}"
                )
        if self.clone_flights and algorithm != "ppo":
            raise InputError("clone_flights: cloning comes only before PPO")
        if self.clone_flights and control_of(self.design.env_id) == "compass":
            raise InputError("clone_flights: a planner's flight cannot be put into compass moves")
        for name in OPTIONAL:
            if self._is_set(name) and name not in ALGORITHMS[algorithm].takes:
                raise InputError(f"{algorithm.upper()} has no use for {name}: leave it out")

    @property
    def design(self) -> Design:
        env_id = self.env_id or self._usual.env_id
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
        return self._usual.n_envs if self.n_envs is None else self.n_envs

    @property
    def unused(self) -> list[str]:
        """Settings that change nothing here. Released programs pass them, so they are let by."""
        matters = {
            "entropy": self.algorithm != "sac",
            "bfloat16": self.design.policy == "pairs",
            "clone_epochs": self.clone_flights > 0,
            "clone_cache": self.clone_flights > 0,
        }
        return [name for name in OPTIONAL if self._is_set(name) and not matters[name]]

    def _is_set(self, name: str) -> bool:
        return bool(getattr(self, name) != getattr(Training, name))

    @property
    def _usual(self) -> Usual:
        if self.algorithm not in ALGORITHMS:
            raise unknown("algorithm", self.algorithm, list(ALGORITHMS))
        return ALGORITHMS[self.algorithm]
