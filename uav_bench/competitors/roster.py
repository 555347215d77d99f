"""Agents by name: built in, shipped, a checkpoint or custom code, with their suffixes."""

import dataclasses
import os
import re
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

import agents
import baselines
from agents.weights import SHIPPED, checkpoint_path
from baselines import scope
from baselines.registry import AGENTS, METHODS, PAPER_SCHEMES
from uav_bench.competitors import plugins
from uav_bench.competitors.objects import Packed, name_of
from uav_env import Agent, InputError, Plan, Scenario, fly
from uav_env.agent import (
    HasSuffixes,
    PlansOnChannel,
    ReadsMap,
    ReportsConvergence,
    blind_keys_of,
    was_trained_on,
)
from uav_env.base.errors import require, unknown
from uav_env.model.channel.links import CustomChannel
from uav_env.model.objectives.custom import CustomObjective

SCENARIO_SUFFIXES = (".json", ".toml", ".geojson", ".csv", ".tsv", ".txt", ".xlsx", ".npy", ".mat")
PLANNING_SUFFIXES = ("+plan+online", "+plan", "+online")


@dataclass(frozen=True)
class AgentSpec:
    """What a name or an object stands for, from which a fresh agent is made for each run."""

    kind: Literal["built-in", "policy", "custom"]
    base: str  # the name without its suffixes
    source: Path | None = None  # the checkpoint, or the user's file
    hindsight: bool = False  # +lp: once flown, reschedule by the LP
    packed: Packed | None = None  # a custom agent that came as an object
    planning_suffix: str = ""  # one of `PLANNING_SUFFIXES`, after a policy's name
    inner_suffix: str = ""  # the one that an object has built in

    @classmethod
    def of(cls, thing: Any) -> Self:
        """Of an agent, or of a class or function that makes one."""
        if hasattr(thing, "predict") and not hasattr(thing, "act"):
            raise InputError(f"{name_of(thing)} is a model: make it an agent with agents.from_sb3")
        if not plugins.is_factory(thing):
            plugins.as_agent(name_of(thing), thing)
        built_in = str(thing.suffixes) if isinstance(thing, HasSuffixes) else ""
        return cls("custom", name_of(thing), packed=Packed.of(thing), inner_suffix=built_in)

    @classmethod
    def parse(cls, name: str) -> Self:
        """Check a name, and find its file. Nothing is loaded."""
        base, planning_suffix, hindsight = split_name(name)
        if base in METHODS and planning_suffix == "+online":
            base, planning_suffix = base + planning_suffix, ""
        found = cls._find(name, base)
        if planning_suffix == "+online" and found.kind == "built-in":
            planners = ", ".join(METHODS)
            raise InputError(
                f"unknown agent {name!r}: +online applies only to a policy or a planner "
                f"({planners})"
            )
        if planning_suffix and found.planner:
            raise InputError(
                f"unknown agent {name!r}: +plan applies only to a policy, and {base} is a planner"
            )
        return dataclasses.replace(found, hindsight=hindsight, planning_suffix=planning_suffix)

    @classmethod
    def _find(cls, name: str, base: str) -> Self:
        if base in AGENTS or base.removesuffix("+online") in METHODS:
            return cls("built-in", base)
        if plugins.is_plugin(base):
            return cls("custom", base, plugins.source_of(base))
        if Path(base).suffix.lower() in SCENARIO_SUFFIXES:
            raise InputError(f"{base} is not an agent: put scenario files before --agents")
        if base in SHIPPED or os.access(base, os.F_OK):
            require("stable_baselines3", "rl")
            return cls("policy", base, checkpoint_path(base))
        if "," in base:
            raise InputError(f"unknown agent {name!r}: separate names with spaces")
        if base.lower() == "oracle":
            raise InputError(
                f"unknown agent {name!r}: use joint (the best planner) or bcd (the paper's planner)"
            )
        if Path(base).suffix or Path(base).name != base:
            raise InputError(f"{base}: no such checkpoint")
        if base.partition("+")[0] in known_names():
            raise InputError(
                f"unknown agent {name!r}: the suffixes are +plan, +online and +lp, in that order"
            )
        raise unknown("agent", base, known_names())

    @property
    def suffixes(self) -> str:
        return self.planning_suffix + "+lp" if self.hindsight else self.planning_suffix

    @property
    def planner(self) -> str:
        """The built-in planner that makes its flight, if one does."""
        stem = self.base.removesuffix("+online")
        return stem if self.kind == "built-in" and stem in (*METHODS, "replan") else ""

    @property
    def may_take_channel(self) -> bool:
        """Whether it may plan on a custom channel. Of a file, only loading it tells."""
        return (
            self.kind != "built-in"
            or bool(self.planning_suffix)
            or scope.takes_channel(self.planner)
        )

    def refused(self, scenario: Scenario, objective: CustomObjective | None = None) -> list[str]:
        """The keys of this mission that it cannot plan for, or `traffic` if it lacks that."""
        keys = [key for name in self._scopes for key in scope.refused(name, scenario, objective)]
        if self.kind == "built-in" and self.base in scope.TRAFFIC_RULES:
            has_traffic, _ = scope.TRAFFIC_RULES[self.base]
            keys += [] if has_traffic(scenario.model) else ["traffic"]
        return keys

    def check(self, scenario: Scenario, objective: CustomObjective | None = None) -> None:
        """Raise, naming them, if there are any."""
        for name in self._scopes:
            scope.check(name, scenario, objective)

    @property
    def _scopes(self) -> list[str]:
        """The planners in its name, each of which may refuse a mission."""
        stem = self.base if self.kind == "built-in" else ""
        parts = re.split(r"(?=\+)", stem + self.inner_suffix + self.suffixes)
        return [part for part in parts if part in scope.SCOPES or part in scope.TRAFFIC_RULES]

    def load_custom(self) -> Any:
        """A custom agent, or what makes it, with all that it imports."""
        return self.packed.load() if self.packed else plugins.load_object(self.base)

    def make(self, loaded: Any = None) -> Agent:
        """A fresh agent, of what `load_custom` gave if any. `+lp` comes after the flight."""
        agent: Agent
        if self.kind == "built-in":
            agent = baselines.make_agent(self.base)
        elif self.kind == "custom":
            agent = plugins.as_agent(self.base, self.load_custom() if loaded is None else loaded)
        else:
            agent = agents.load(self.base)
        if "+plan" in self.planning_suffix:
            return baselines.planned(agent, online="+online" in self.planning_suffix)
        return baselines.looking_ahead(agent) if self.planning_suffix else agent

    def fly(
        self,
        scenario: Scenario,
        seed: int = 0,
        channel: CustomChannel | None = None,
        agent: Agent | None = None,
        objective: CustomObjective | None = None,
        blind: bool = False,
    ) -> Plan:
        """Play one episode, with `agent` if `make` has been called already.

        The plan's notes get `env_id`, `seconds`, `trained_here`, `converged`, and any `blind_to`
        and `planned_on`. Unless it is `blind`, an agent with `plan_on` is handed the `channel`.
        """
        agent = self.make() if agent is None else agent
        takes_channel = self.may_take_channel and isinstance(agent, PlansOnChannel)
        gets_channel = callable(channel) and takes_channel and not blind
        plan = fly(agent, scenario, seed, channel, objective, blind=not gets_channel)
        notes: dict[str, Any] = plan.notes | {
            "env_id": agent.env_id.removeprefix("uav_env:"),
            "seconds": plan.notes["reset_s"] + plan.notes["act_s"],
            "trained_here": was_trained_on(agent, scenario),
            "converged": not isinstance(agent, ReportsConvergence) or agent.converged is not False,
        }
        blind_to = blind_keys_of(agent, scenario, channel if callable(channel) else None)
        blind_to += unplanned_keys(self.planner, scenario)
        if gets_channel:
            notes["planned_on"] = ["channel"]
        elif callable(channel) and (self.planner or takes_channel):
            blind_to.append("channel")
        if blind_to:
            notes["blind_to"] = list(dict.fromkeys(blind_to))
        plans_on_maps = self.planner not in ("", *PAPER_SCHEMES)
        reads_map = agent.reads_map if isinstance(agent, ReadsMap) else plans_on_maps
        if reads_map and scenario.model.constraints.has_map:
            notes.setdefault("planned_on", []).append("map")
        if self.hindsight:
            began = time.perf_counter()
            plan = baselines.reschedule(plan)
            notes["seconds"] += time.perf_counter() - began
        return plan.replace(notes=plan.notes | notes)


def split_name(name: str) -> tuple[str, str, bool]:
    """Its base, its planning suffix, and whether it has `+lp`. A path may end like a suffix."""
    base = name.removesuffix("+lp")
    planning_suffix = (
        "" if os.access(base, os.F_OK) else next(filter(base.endswith, PLANNING_SUFFIXES), "")
    )
    return base.removesuffix(planning_suffix), planning_suffix, name.endswith("+lp")


def unplanned_keys(planner: str, scenario: Scenario) -> list[str]:
    """The keys that a planner takes without heeding: to the paper's, every link is clear."""
    has_shadows = scenario.model.channel.shadows.is_used
    return ["buildings"] if planner in PAPER_SCHEMES and has_shadows else []


def usual_planner(
    scenario: Scenario, objective: CustomObjective | None, channel: CustomChannel | None = None
) -> str:
    """Who plans if nobody is named: the paper's planner, or else with a note the general one."""
    unfit = [*scope.refused("bcd", scenario, objective), *unplanned_keys("bcd", scenario)]
    if channel is not None:
        unfit.append("custom channel")
    if not (keys := dict.fromkeys(unfit)):
        return "bcd"
    names = " or ".join(keys)
    print(f"using joint, because bcd does not support this scenario's {names}", file=sys.stderr)
    return "joint"


def known_names() -> list[str]:
    """The built-in agents and the shipped policies."""
    return [*AGENTS, *SHIPPED]


def make_agent(name: str) -> Agent:
    """The agent that a name stands for, to be stepped by the caller."""
    spec = AgentSpec.parse(name)
    if spec.hindsight:
        raise InputError(f"{name}: +lp reschedules a finished flight, so it cannot act in an env")
    return spec.make()


def fly_named(
    name: str,
    scenario: Scenario,
    seed: int = 0,
    channel: CustomChannel | None = None,
    objective: CustomObjective | None = None,
    blind: bool = False,
) -> Plan:
    """Fly any agent name for one episode. The plan's notes have the name as `agent`."""
    plan = AgentSpec.parse(name).fly(scenario, seed, channel, objective=objective, blind=blind)
    plan.notes["agent"] = name
    return plan
