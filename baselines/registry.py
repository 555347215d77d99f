"""Every planner and built-in agent by name. A solver is imported only when it is used."""

import functools
import numbers
from typing import Any

from baselines import scope
from baselines.forecast import PlanningAgent
from baselines.heuristics import Hover, Random
from uav_env import Agent, InputError, Plan, Replay, Scenario, pinned
from uav_env.base.arrays import Array
from uav_env.base.errors import unknown
from uav_env.model.channel.links import CustomChannel
from uav_env.model.objectives.custom import CustomObjective
from uav_env.scenario import with_objective

PAPER_SCHEMES = ("bcd", "bcd-full-power", "circle", "circle-power", "static", "orthogonal")
METHODS = (*PAPER_SCHEMES, "tour", "joint")
AGENTS = (*METHODS, "replan", "kmeans", "hover", "random")
ONLINE = "+online"
EFFORT = 2


def solve(
    scenario: Scenario,
    method: str = "bcd",
    *,
    seed: int = 0,
    effort: int = EFFORT,
    threads: int = 1,
    objective: str | CustomObjective | None = None,
    channel: str | CustomChannel | None = None,
) -> Plan:
    """Plan a whole period by one of `METHODS`, which refuses a mission that it cannot plan for.

    `seed` matters to `tour` and `joint`; only `joint` takes `effort` (1 to 4) and `threads`.
    `objective`, a name or a function, stands in for the scenario's. So does `channel`, which
    only `joint` takes as a function: it plans on its mean, and keeps that in the plan's `gains`.
    """
    if not isinstance(seed, numbers.Integral) or seed < 0:
        raise InputError(f"seed must be a whole number from 0, not {seed!r}")
    scenario, custom = with_objective(scenario, objective)
    if channel is not None and not callable(channel):
        scenario, channel = scenario.replace(channel=channel), None
    if channel is not None and method in METHODS and not scope.takes_channel(method):
        raise InputError(f"{method} cannot plan on a channel of your own: joint and replan can")
    for name, is_set in (("effort", effort != EFFORT), ("threads", threads != 1)):
        if is_set and method in METHODS and method != "joint":
            raise InputError(f"{name} is for the method joint: {method} has no such option")
    if method == "joint":
        from baselines.joint import plan_joint

        plan = plan_joint(
            scenario, seed=seed, effort=effort, threads=threads, objective=custom, channel=channel
        )
    elif method == "tour":
        from baselines.tour import plan_tour

        plan = plan_tour(scenario, seed=seed, objective=custom)
    elif method in PAPER_SCHEMES:
        from baselines.bcd import plan_scheme

        plan = plan_scheme(scenario, method, custom)
    elif method in AGENTS:
        raise InputError(f"{method} decides as it flies, so it is an agent but not a method")
    else:
        raise unknown("method", method, METHODS)
    return plan.replace(notes={"method": method} | plan.notes)


class Oracle(PlanningAgent):
    """Plans the whole period at reset, and plays that `plan` through `step()`."""

    def __init__(self, method: str = "bcd") -> None:
        if method not in METHODS:
            raise unknown("method", method, METHODS)
        self.method, self._takes_channel = method, scope.takes_channel(method)

    def reset(self, scenario: Scenario, seed: int) -> None:
        self.plan = _plan_from_start(self.method, scenario, seed, **self._custom)
        self._replay = Replay(self.plan)
        self.converged = self.plan.notes.get("converged", True)

    def act(self, observation: Array, info: dict[str, Any]) -> Array:
        return self._replay.act(observation, info)


def make_agent(name: str) -> Agent:
    """One of `AGENTS`, or `METHOD+online`: its flight and powers, scheduled on the links seen."""
    if name.endswith(ONLINE):
        if (method := name.removesuffix(ONLINE)) not in METHODS:
            raise unknown(f"planner before {ONLINE}", method, METHODS)
        from baselines.scheduling.online import OnlineScheduled

        planner = functools.partial(_plan_from_start, method)
        return OnlineScheduled(planner, scope.takes_channel(method))
    if name in METHODS:
        return Oracle(name)
    if name == "replan":
        from baselines.replan import Replanner

        return Replanner()
    if name == "kmeans":
        from baselines.kmeans import KMeans

        return KMeans()
    if name == "hover":
        return Hover()
    if name == "random":
        return Random()
    raise unknown("agent", name, AGENTS)


def planned(policy: Agent, flights: int | None = None, online: bool = False) -> Agent:
    """`NAME+plan`: it rolls out `flights` of any agent, and flies the best with its best shares.

    If `online`, the shares are chosen on the links seen. It refuses users who move.
    """
    from baselines.rollouts.best_of_n import BestOfN

    return BestOfN(policy, flights, online)


def looking_ahead(policy: Any) -> Agent:
    """`POLICY+online`: its own flight, scheduled by a rollout of the rest of it."""
    from baselines.rollouts.lookahead import LookingAhead

    return LookingAhead(policy)


def reschedule(plan: Plan) -> Plan:
    """The same flight and powers with the best shares for its objective, chosen in hindsight."""
    from baselines.scheduling.hindsight import scheduled

    scope.check("+lp", plan.scenario)
    return scheduled(plan).replace(timetable=None, notes=plan.notes | {"rescheduled": True})


def _plan_from_start(method: str, scenario: Scenario, seed: int, **custom: Any) -> Plan:
    """An agent cannot choose its start: the env has placed the UAVs already."""
    return solve(pinned(scenario), method, seed=seed, **custom)
