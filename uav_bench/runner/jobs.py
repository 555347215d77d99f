"""What a run depends on, and the fingerprints that tell when any of it has changed."""

import contextlib
import functools
import hashlib
import importlib.metadata
import json
import platform
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from uav_bench.competitors import plugins
from uav_bench.competitors.objects import Packed, name_of
from uav_bench.competitors.roster import AgentSpec
from uav_bench.results import CUSTOM, Point, printable
from uav_env import Plan, Scenario
from uav_env.readers import MAP_KEYS

LIBRARIES = ("uav-env", "numpy", "scipy", "numba", "gymnasium", "cvxpy", "clarabel", "casadi")
HOME = Path(__file__).resolve().parents[2]
FLYING_CODE = ("uav_env", "baselines", "agents")


@dataclass(frozen=True)
class Code:
    """An agent, channel or objective by name, with the file that it stood for as the run began."""

    name: str  # valid in any working folder, unless it is a module's
    is_custom: bool = False
    path: str = ""
    digest: str = ""
    is_packed: bool = False  # an object, which has no file

    @property
    def object_name(self) -> str:
        return self.name.rpartition(":")[2]


@dataclass(frozen=True)
class Job:
    """One episode to fly."""

    scenario_name: str
    agent_name: str
    member_name: str
    scenario: Scenario
    seed: int
    agent: Code
    channel: Code | None = None
    time_limit_s: float = 3600.0
    point: Point = ()  # no part of the key, so that sweeps share their runs
    objective: Code | None = None  # only a custom one
    offers_channel: bool = False  # to an agent that plans on one

    @functools.cached_property
    def key(self) -> str:
        """Of all that is known to decide its row. Moving a folder keeps it."""
        names = [self.scenario_name, self.agent_name, self.member_name]
        custom = [c and [c.object_name, c.digest] for c in (self.channel, self.objective)]
        inputs = [_keys_of(self.scenario), self.seed, self.agent.digest, self.offers_channel]
        return fingerprint(names, inputs, custom)

    @property
    def runs_custom_code(self) -> bool:
        """Then its key cannot tell whether a stored result holds: that code may read anything."""
        return self.agent.is_custom or self.channel is not None or self.objective is not None

    @property
    def objective_name(self) -> str:
        if self.objective is None:
            return self.scenario.model.objective.name
        return CUSTOM + printable(self.objective.object_name)

    @property
    def place(self) -> tuple[str, Point]:
        """Tells it from the other jobs of a run, even if two points of a sweep are one problem."""
        return self.key, self.point


@dataclass(frozen=True)
class JobOutcome:
    """A job's plan, or why there is none."""

    plan: Plan | None = None
    error: str = ""
    trace: str = ""
    timed_out: bool = False
    # What the run scores without a plan. It is None until the sandbox has loaded the objective.
    failure_score: float | None = None
    lower_is_better: bool = False
    versions: dict[str, str] = field(default_factory=dict)  # where it was flown


def _keys_of(scenario: Scenario) -> dict[str, Any]:
    """With a map by its digest, as thousands of jobs may share a city."""
    if not scenario.model.constraints.has_map:
        return scenario.to_dict(with_names=True)
    maps = {key: (shapes := getattr(scenario, key)) and shapes.digest for key in MAP_KEYS}
    return scenario.replace(**dict.fromkeys(maps)).to_dict(with_names=True) | maps


def agent_code(spec: AgentSpec, contents: dict[str, bytes]) -> Code:
    """What a job needs of an agent. Its file is added to `contents`."""
    if (packed := spec.packed) is not None:
        contents[packed.digest] = packed.content
        return Code(packed.name, is_custom=True, digest=packed.digest, is_packed=True)
    if spec.source is None:
        return Code(spec.base + spec.suffixes)
    content = spec.source.read_bytes()
    contents[digest := digest_of(content)] = content
    name, path = spec.base, spec.source
    if spec.kind == "policy":
        path = path.resolve()
        name = str(path)
    elif plugins.goes_by_path(name):
        name = f"{path}:{name.rpartition(':')[2]}"
    return Code(name + spec.suffixes, spec.kind == "custom", str(path), digest)


def custom_code(given: Any, contents: dict[str, bytes]) -> Code | None:
    """The same for a custom channel or objective, if there is one: a name or an object."""
    if isinstance(given, str):
        return agent_code(AgentSpec("custom", given, plugins.source_of(given)), contents)
    if given is None:
        return None
    return agent_code(AgentSpec("custom", name_of(given), packed=Packed.of(given)), contents)


def fingerprint(*inputs: Any) -> str:
    """A digest of JSON data, and of the code and the libraries that would work on it."""
    return digest_of(json.dumps([*inputs, source_digest(), versions()]).encode())


def digest_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@functools.cache
def source_digest() -> str:
    """Of the code that flies and scores, as an edit in a checkout changes no version number."""
    sources = sorted(path for package in FLYING_CODE for path in (HOME / package).rglob("*.py"))
    return digest_of(b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in sources))


@functools.cache
def versions() -> dict[str, Any]:
    """Of Python, and of the installed libraries that can change a result."""
    found = {"python": platform.python_version()}
    for name in (*LIBRARIES, "torch", "stable-baselines3"):
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            found[name] = importlib.metadata.version(name)
    return found
