"""What a run depends on, and the fingerprints that tell when any of it has changed."""

import functools
import hashlib
import importlib.metadata
import json
import platform
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from uav_bench.entrants import plugins
from uav_bench.entrants.roster import Recipe
from uav_env import Plan, Scenario

LIBRARIES = ("uav-env", "numpy", "scipy", "numba", "gymnasium", "cvxpy", "clarabel")
HOME = Path(__file__).resolve().parents[2]
FLYING_CODE = ("uav_env", "baselines", "agents")


@dataclass(frozen=True)
class Code:
    """An agent or a channel by name, with the file that the name stood for when the run began."""

    name: str  # valid in any working folder, unless it is a module's
    is_own: bool = False
    path: str = ""
    digest: str = ""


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

    @functools.cached_property
    def key(self) -> str:
        """The same for two jobs only if they give the same row. Moving a folder keeps it."""
        names = [self.scenario_name, self.agent_name, self.member_name]
        channel = self.channel and [self.channel.name.rpartition(":")[2], self.channel.digest]
        inputs = [self.scenario.to_dict(), self.seed, self.agent.digest, channel]
        return digest_of(json.dumps([names, inputs, source_digest(), versions()]).encode())


@dataclass(frozen=True)
class Outcome:
    """A job's plan, or why there is none."""

    plan: Plan | None = None
    error: str = ""
    trace: str = ""
    timed_out: bool = False
    files: dict[str, str] = field(default_factory=dict)  # what a user's code read, with digests
    versions: dict[str, str] = field(default_factory=dict)  # where it was flown


def agent_code(recipe: Recipe, contents: dict[str, bytes]) -> Code:
    """What a job needs of an agent. Its file is added to `contents`."""
    suffix = "+lp" * recipe.hindsight
    if recipe.source is None:
        return Code(recipe.base + suffix)
    if recipe.kind == "own":
        return plugin_code(recipe.base, contents, suffix)
    path = str(recipe.source.resolve())
    return Code(path + suffix, False, path, _add(recipe.source, contents))


def plugin_code(name: str, contents: dict[str, bytes], suffix: str = "") -> Code:
    """What a job needs of a user's agent or channel. Its file is added to `contents`."""
    source = plugins.source_of(name)
    if plugins.goes_by_path(name):
        name = f"{source}:{name.rpartition(':')[2]}"
    return Code(name + suffix, True, str(source), _add(source, contents))


def _add(path: Path, contents: dict[str, bytes]) -> str:
    content = path.read_bytes()
    contents[digest := digest_of(content)] = content
    return digest


def digest_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@functools.cache
def source_digest() -> str:
    """Of the code that flies and scores, as an edit in a checkout changes no version number."""
    sources = sorted(path for package in FLYING_CODE for path in (HOME / package).rglob("*.py"))
    return digest_of(b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in sources))


@functools.cache
def versions() -> dict[str, Any]:
    found = {"python": platform.python_version()}
    for name in (*LIBRARIES, "torch", "stable-baselines3"):
        try:
            found[name] = importlib.metadata.version(name)
        except importlib.metadata.PackageNotFoundError:
            continue
    return found
