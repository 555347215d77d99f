"""The joint planner: prices stand in for the schedule, and flight and power improve together.

A user's price is the dual variable of its rate in the scheduling LP. `solver` runs one search:
`scaled` poses the problem, `search` evolves `tours` by `mutations`, `descent` improves each flight,
and `finish` makes the best into a plan. `traffic` plans for the objectives of a whole flight.
docs/joint.md describes the method.
"""

from baselines import scope
from baselines.forecast import Forecast
from baselines.joint.custom import best_for_custom
from baselines.joint.solver import EFFORTS, Solver
from uav_env import InputError, Plan, Replay, Scenario, fly
from uav_env.model.channel.links import CustomChannel
from uav_env.model.objectives.custom import CustomObjective
from uav_env.model.objectives.whole_flight import takes_outcome
from uav_env.scenario import with_objective


def plan_joint(
    scenario: Scenario,
    *,
    seed: int = 0,
    effort: int = 2,
    threads: int = 1,
    objective: str | CustomObjective | None = None,
    channel: str | CustomChannel | None = None,
) -> Plan:
    """A feasible plan, the same for one seed however many `threads` share the work.

    Each step of `effort`, from 1 to 4, takes about four times as long. The plan is a forecast:
    on the expected channel, with users where they start. `objective`, a name or a function, stands
    in for the scenario's, and so does `channel`.
    """
    if effort not in EFFORTS:
        raise InputError(f"effort must be 1, 2, 3 or 4, not {effort!r}")
    if threads < 1:
        raise InputError(f"threads must be at least 1, not {threads!r}")
    if seed < 0:
        raise InputError(f"seed cannot be negative, got {seed!r}")
    scenario, custom = with_objective(scenario, objective)
    scope.check("joint", scenario, custom)
    if channel is not None and not callable(channel):
        scenario, channel = scenario.replace(channel=channel), None
    forecast = Forecast(scenario, channel)
    solver = Solver.of(forecast, seed, effort, threads)
    plan = _built_in(solver) if custom is None else _custom(solver, custom)
    plan = _as_rationed(plan, channel)
    notes = {"method": "joint", "seed": seed, "effort": effort}
    return plan.replace(notes=notes | {"forecast": True} if forecast.is_random else notes)


def _as_rationed(plan: Plan, channel: CustomChannel | None) -> Plan:
    """What the env makes of a plan that computes on a battery, so that a replay keeps its score.

    The env sets charge aside for the bits aboard, and so may correct a plan that uses all of it.
    """
    scenario, model = plan.scenario, plan.scenario.model
    if not (model.traffic.computing.draws_on_battery and model.is_certain and channel is None):
        return plan
    flown = fly(Replay(plan), scenario.replace(start_m=plan.positions_m[0]))
    return flown.replace(scenario=scenario, objective=plan.objective)


def _built_in(solver: Solver) -> Plan:
    objective = solver.scenario.model.objective
    if not objective.lower_is_better:
        return solver.solve()
    from baselines.joint.traffic import finishing, waiting  # late, as they load CasADi

    if objective.ends_early:
        return finishing.soonest_finished(solver)
    return waiting.least_age(solver) if objective.name == "age" else waiting.least_delay(solver)


def _custom(solver: Solver, objective: CustomObjective) -> Plan:
    if not (takes_outcome(objective) or solver.scenario.model.objective.lower_is_better):
        return best_for_custom(solver, objective)
    from baselines.joint.traffic.whole_flight import best_for_whole_flight

    return best_for_whole_flight(solver, objective, _built_in)
