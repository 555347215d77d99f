"""Agents by name: built in, shipped, a checkpoint or a user's own, with their suffixes."""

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
from baselines import scope
from baselines.registry import PAPER_SCHEMES
from uav_bench.entrants import plugins
from uav_bench.entrants.objects import Packed, name_of
from uav_env import Agent, InputError, Plan, Scenario, fly
from uav_env.agent import blind_keys_of
from uav_env.base.arrays import Array
from uav_env.base.errors import require, unknown
from uav_env.model.channel.links import CustomChannel
from uav_env.model.objectives.custom import CustomObjective

SCENARIO_SUFFIXES = (".json", ".toml", ".geojson", ".csv", ".tsv", ".txt", ".xlsx", ".npy", ".mat")
AIDS = ("+plan+online", "+plan", "+online")


@dataclass(frozen=True)
class Recipe:
    """How to make the agent that a name or an object stands for."""

    kind: Literal["built-in", "policy", "own"]
    base: str  # the name without `aids` or `+lp`
    source: Path | None  # the checkpoint, or the user's file
    hindsight: bool  # once flown, reschedule by the LP
    packed: Packed | None = None  # the user's own, if it came as an object
    aids: str = ""  # one of `AIDS`, after a policy
    inner_aids: str = ""  # those that an object came with

    @classmethod
    def of(cls, thing: Any) -> Self:
        """Of an agent, or of a class or function that makes one."""
        if hasattr(thing, "predict") and not hasattr(thing, "act"):
            raise InputError(f"{name_of(thing)} is a model: make it an agent with agents.from_sb3")
        if not plugins.is_factory(thing):
            plugins.as_agent(name_of(thing), thing)
        aids = str(getattr(thing, "suffixes", ""))
        return cls("own", name_of(thing), None, False, Packed.of(thing), inner_aids=aids)

    @classmethod
    def parse(cls, name: str) -> Self:
        """Check a name, and find its file. Nothing is loaded."""
        base, aids, hindsight = split_name(name)
        if base in baselines.METHODS and aids == "+online":
            base, aids = base + aids, ""
        found = cls._find(name, base)
        if aids == "+online" and found.kind == "built-in":
            planners = ", ".join(baselines.METHODS)
            raise InputError(
                f"unknown agent {name!r}: +online follows a planner ({planners}) or a checkpoint"
            )
        if aids and found.planner:
            raise InputError(f"unknown agent {name!r}: +plan follows a policy, and {base} plans")
        return dataclasses.replace(found, hindsight=hindsight, aids=aids)

    @classmethod
    def _find(cls, name: str, base: str) -> Self:
        if base in baselines.AGENTS or base.removesuffix("+online") in baselines.METHODS:
            return cls("built-in", base, None, False)
        if plugins.is_plugin(base):
            return cls("own", base, plugins.source_of(base), False)
        if Path(base).suffix.lower() in SCENARIO_SUFFIXES:
            raise InputError(f"{base} is not an agent: put files before --agents, which took it")
        if base in agents.SHIPPED or os.access(base, os.F_OK):
            require("stable_baselines3", "rl")
            return cls("policy", base, agents.checkpoint_path(base), False)
        if "," in base:
            raise InputError(f"unknown agent {name!r}: separate names with spaces")
        if base.lower() == "oracle":
            raise InputError(f"unknown agent {name!r}: the oracles are bcd (the paper's) and joint")
        if Path(base).suffix or Path(base).name != base:
            raise InputError(f"{base}: no such checkpoint")
        if base.partition("+")[0] in known_names():
            raise InputError(
                f"unknown agent {name!r}: the suffixes are +plan, +online and +lp, in that order"
            )
        raise unknown("agent", base, known_names())

    @property
    def suffixes(self) -> str:
        return self.aids + "+lp" * self.hindsight

    @property
    def planner(self) -> str:
        """The built-in planner that makes its flight, if one does."""
        stem = self.base.removesuffix("+online")
        return stem if self.kind == "built-in" and stem in (*baselines.METHODS, "replan") else ""

    @property
    def may_take_channel(self) -> bool:
        """Whether it may plan on a user's channel. Of a file, only loading it tells."""
        return self.kind != "built-in" or bool(self.aids) or scope.takes_channel(self.planner)

    def refused(self, scenario: Scenario, objective: CustomObjective | None = None) -> list[str]:
        """The keys of this mission that it cannot plan for."""
        return [key for name in self._scopes for key in scope.refused(name, scenario, objective)]

    def check(self, scenario: Scenario, objective: CustomObjective | None = None) -> None:
        """Raise, naming them, if there are any."""
        for name in self._scopes:
            scope.check(name, scenario, objective)

    @property
    def _scopes(self) -> list[str]:
        """The planners among its parts."""
        stem = self.base if self.kind == "built-in" else ""
        parts = re.split(r"(?=\+)", stem + self.inner_aids + self.suffixes)
        return [part for part in parts if part in scope.SCOPES]

    def load_own(self) -> Any:
        """A user's agent, or what makes it, with all that it imports."""
        return self.packed.load() if self.packed else plugins.load_object(self.base)

    def make(self, own: Any = None) -> Agent:
        """A fresh agent, of `load_own` if that has been called. `+lp` comes after the flight."""
        agent: Agent
        if self.kind == "built-in":
            agent = baselines.make_agent(self.base)
        elif self.kind == "own":
            agent = plugins.as_agent(self.base, self.load_own() if own is None else own)
        else:
            agent = agents.load(self.base)
        if "+plan" in self.aids:
            return baselines.planned(agent, online="+online" in self.aids)
        return baselines.looking_ahead(agent) if self.aids else agent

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
        listens = self.may_take_channel and callable(getattr(agent, "plan_on", None))
        is_told = callable(channel) and listens and not blind
        plan = fly(agent, scenario, seed, channel, objective, blind=not is_told)
        notes: dict[str, Any] = plan.notes | {
            "env_id": agent.env_id.removeprefix("uav_env:"),
            "seconds": plan.notes["reset_s"] + plan.notes["act_s"],
            "trained_here": bool(getattr(agent, "trained_on", lambda _: False)(scenario)),
            "converged": getattr(agent, "converged", True) is not False,
        }
        keys = blind_keys_of(agent, scenario, channel if callable(channel) else None)
        keys += unplanned_keys(self.planner, scenario)
        keys += ["channel"] * (callable(channel) and not is_told and bool(self.planner or listens))
        reads_map = getattr(agent, "reads_map", self.planner not in ("", *PAPER_SCHEMES))
        known = ["channel"] * is_told + ["map"] * bool(
            reads_map and scenario.model.constraints.has_map
        )
        found = {"blind_to": list(dict.fromkeys(keys)), "planned_on": known}
        notes |= {name: words for name, words in found.items() if words}
        if self.hindsight:
            began = time.perf_counter()
            plan = baselines.reschedule(plan)
            notes["seconds"] += time.perf_counter() - began
        return plan.replace(notes=plan.notes | notes)


def split_name(name: str) -> tuple[str, str, bool]:
    """Its base, its `AIDS`, and whether it has `+lp`. A path may itself end like an aid."""
    base = name.removesuffix("+lp")
    aids = "" if os.access(base, os.F_OK) else next(filter(base.endswith, AIDS), "")
    return base.removesuffix(aids), aids, name.endswith("+lp")


def stand_in(rates: Array, energy_j: float) -> float:
    """In place of a user's objective, where it matters only that there is one."""
    return float(rates.min())


def unplanned_keys(planner: str, scenario: Scenario) -> list[str]:
    """The keys that a planner takes without heeding: to the paper's, every link is clear."""
    return ["buildings"] * (planner in PAPER_SCHEMES and scenario.buildings is not None)


def usual_planner(
    scenario: Scenario, objective: CustomObjective | None, channel: CustomChannel | None = None
) -> str:
    """Who plans if nobody is named: the paper's planner, or else with a note the general one."""
    unfit = [*scope.refused("bcd", scenario, objective), *unplanned_keys("bcd", scenario)]
    if not (keys := dict.fromkeys(unfit + ["own channel"] * (channel is not None))):
        return "bcd"
    print(f"bcd cannot plan for this mission's {' or '.join(keys)}, so joint does", file=sys.stderr)
    return "joint"


def known_names() -> list[str]:
    """The built-in agents and the shipped policies."""
    return [*baselines.AGENTS, *agents.SHIPPED]


def make_agent(name: str) -> Agent:
    """The agent that a name stands for, to be stepped by the caller."""
    recipe = Recipe.parse(name)
    if recipe.hindsight:
        raise InputError(f"{name}: +lp reschedules a finished flight, so it cannot act in an env")
    return recipe.make()


def fly_named(
    name: str,
    scenario: Scenario,
    seed: int = 0,
    channel: CustomChannel | None = None,
    objective: CustomObjective | None = None,
    blind: bool = False,
) -> Plan:
    """Fly any agent name for one episode. The plan's notes have the name as `agent`."""
    plan = Recipe.parse(name).fly(scenario, seed, channel, objective=objective, blind=blind)
    plan.notes["agent"] = name
    return plan
