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
METHODS = (*PAPER_SCHEMES, "tour", "best-hover", "joint")
AGENTS = (*METHODS, "replan", "max-weight", "local", "kmeans", "hover", "random")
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
    """Compute a feasible plan for a whole period: positions, powers and shares for every slot.

    If the scenario has no `start_m`, the planner also chooses where the UAVs start. With a random
    channel or moving users, the plan's score is only a forecast (`plan.is_forecast`).

    Args:
        scenario: The problem to plan for.
        method: The planner. `"joint"` scores highest and supports every scenario. `"bcd"` is the
            paper's Algorithm 1. The others are `"tour"`, `"best-hover"`, `"bcd-full-power"`,
            `"circle"`, `"circle-power"`, `"static"` and `"orthogonal"`.
        seed: Seed of the random search in `joint`, `tour` and `best-hover`, 0 or more. Other
            methods ignore it.
        effort: How long `joint` searches, from 1 to 4. The default is 2.
            Each level takes three to four times as
            long as the level below. Other methods accept only the default.
        threads: Number of threads for `joint`. It does not change the plan. Other methods accept
            only the default.
        objective: Replaces the scenario's objective. It is the name of a built-in objective, or
            a custom function `f(rates, energy_j)`.
        channel: Replaces the scenario's channel. It is the name of a built-in channel, or a
            custom channel function. Only `joint` accepts a function. It plans on the function's
            mean gains, and stores them in the plan's `gains`.

    Returns:
        The plan. Its `notes["method"]` names the planner.

    Raises:
        InputError: An argument is invalid, or the method does not support the scenario.
        SolverError: A numerical solver failed, or no feasible flight was found.
    """
    if not isinstance(seed, numbers.Integral) or seed < 0:
        raise InputError(f"seed must be a whole number from 0, not {seed!r}")
    scenario, custom = with_objective(scenario, objective)
    if channel is not None and not callable(channel):
        scenario, channel = scenario.replace(channel=channel), None
    if channel is not None and method in METHODS and not scope.takes_channel(method):
        raise InputError(f"{method} cannot plan on a custom channel: use joint or replan")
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
    elif method == "best-hover":
        from baselines.best_hover import plan_best_hover

        plan = plan_best_hover(scenario, seed=seed, objective=custom)
    elif method in PAPER_SCHEMES:
        from baselines.bcd import plan_scheme

        plan = plan_scheme(scenario, method, custom)
    elif method in AGENTS:
        raise InputError(
            f"{method} decides in flight, so it is an agent but not a method of solve: "
            f"use uav_env.fly(baselines.make_agent({method!r}), scenario)"
        )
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
    """Create a built-in planner or simple baseline as an agent, for use with `uav_env.fly`.

    Args:
        name: One of the following.

            - A method of `solve`, such as `"joint"`. The agent plans in `reset`, from the env's
              start positions, and then flies that plan without changing it.
            - A method followed by `+online`, such as `"joint+online"`. The agent keeps the plan's
              positions and powers, and chooses the shares in each slot from the observed gains.
            - `"replan"`, which is `baselines.replan.Replanner()`.
            - `"max-weight"`, which flies to the longest or oldest queues. It needs queues or ages.
            - `"local"`, under which the users compute everything themselves, and the UAVs spend as
              little energy as they can. It needs `user_cpu_hz`.
            - `"kmeans"`, `"hover"` or `"random"`, the simple baselines.

    Returns:
        A new agent. To load a trained policy, use `agents.load` instead.

    Raises:
        InputError: The name is unknown.
    """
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
    if name == "max-weight":
        from baselines.max_weight import MaxWeight

        return MaxWeight()
    if name == "local":
        from baselines.local import Local

        return Local()
    if name == "kmeans":
        from baselines.kmeans import KMeans

        return KMeans()
    if name == "hover":
        return Hover()
    if name == "random":
        return Random()
    raise unknown("agent", name, AGENTS)


def planned(policy: Agent, flights: int | None = None, online: bool = False) -> Agent:
    """Turn an agent into a planner that flies the best of many rollouts (`NAME+plan`).

    In `reset`, the new agent simulates `policy` several times on the mean channel, with increasing
    noise on the actions. It optimises the schedules of the most promising flights, and then flies
    the best one. That flight never changes, so moving users raise `InputError`.

    Args:
        policy: Any agent, such as one from `agents.load`.
        flights: Number of flights to simulate. For a checkpoint, the default is 256, and falls to
            32 for large scenarios. For MAPPO and for other agents, it is 32.
        online: If true, choose the shares in each slot from the observed gains, instead of
            keeping the planned shares (`NAME+plan+online`).

    Returns:
        An agent for `UAVNetwork-v0`. After `reset`, its attribute `plan` is the chosen plan.

    Raises:
        InputError: `policy` is not an agent, or `flights` is not a positive whole number.
    """
    from baselines.rollouts.best_of_n import BestOfN

    return BestOfN(policy, flights, online)


def looking_ahead(policy: Any) -> Agent:
    """Give a trained policy a scheduler that looks ahead (`POLICY+online`).

    The policy still controls the flight. The new agent simulates the rest of that flight, and so
    can postpone serving a user until a UAV is close. For a planner, use
    `make_agent("joint+online")` instead.

    Args:
        policy: A policy from `agents.load`, trained with any algorithm except MAPPO.

    Returns:
        An agent for `UAVNetwork-v0`.

    Raises:
        InputError: `policy` is not such a policy.
    """
    from baselines.rollouts.lookahead import LookingAhead

    return LookingAhead(policy)


def reschedule(plan: Plan) -> Plan:
    """Replace a plan's shares by the best shares for its flight, chosen in hindsight (`NAME+lp`).

    The shares are optimal for the plan's objective, given the gains of all slots. On an uplink
    with a shared band, or for a custom objective that is not concave, they are a local optimum,
    and no worse than the plan's shares.

    Args:
        plan: Any plan, such as one from `uav_env.fly`.

    Returns:
        A new plan with the same positions and powers. It has no timetable, and its
            `notes["rescheduled"]` is true.

    Raises:
        SolverError: The linear programme could not be solved.
    """
    from baselines.scheduling.hindsight import scheduled

    scope.check("+lp", plan.scenario)
    return scheduled(plan).replace(timetable=None, notes=plan.notes | {"rescheduled": True})


def _plan_from_start(method: str, scenario: Scenario, seed: int, **custom: Any) -> Plan:
    """An agent cannot choose its start: the env has placed the UAVs already."""
    return solve(pinned(scenario), method, seed=seed, **custom)
