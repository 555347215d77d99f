"""Flights that a search begins with or must beat, and making any flight a feasible plan."""

from collections.abc import Iterable, Iterator

import numpy as np

from baselines import scope
from baselines.errors import SolverError
from baselines.forecast import Forecast, without
from baselines.joint.rivals import plain_flights, simple_flights
from baselines.joint.scaled import resampled
from baselines.joint.solver import Solver
from baselines.refine.flying import as_flown
from baselines.scheduling.hindsight import rank, scheduled
from uav_env import InputError, Plan, Scenario, score


def first_flights(solver: Solver) -> list[Plan]:
    """Quick plans for the mean rates. A free start is taken from the first."""
    scenario, plans = solver.scenario, []
    simple = without(scenario.replace(objective="min-rate", data_bits=None), *scope.TRAFFIC_PARTS)
    if not simple.model.vehicle.aircraft.is_used:  # the search in the simulation adds the rest
        simple = without(simple, *scope.GROUND_PARTS)
    objectives = ["min-rate"] if scope.needs_refiner(simple) else ["min-rate", "proportional-fair"]
    for objective in objectives:
        found, _ = solver.for_scenario(simple.replace(objective=objective), effort=1).search()
        plans.append(in_the_slots_of(found, scenario))
    if scenario.model.constraints.ends.end_m is None:
        plans += [
            each.replace(positions_m=each.positions_m[::-1], power_w=each.power_w[::-1])
            for each in plans
        ]
    return plans


def rival_flights(solver: Solver) -> Iterator[Plan]:
    """What the simple agents and planners fly."""
    yield from simple_flights(solver.forecast, None, solver.seed)
    yield from plain_flights(solver.scenario, solver.seed)


def in_the_slots_of(plan: Plan, scenario: Scenario) -> Plan:
    """The plan's flight and powers, stretched over a scenario's period. It may break limits."""
    if plan.shares.shape == (scenario.n_slots, scenario.n_uavs, scenario.n_users):
        shares, columns = plan.shares, np.dstack([plan.positions_m, plan.heights_m, plan.power_w])
    else:
        columns = np.dstack([plan.positions_m, plan.heights_m, plan.power_w, plan.shares])
        columns = resampled(columns[None], scenario.n_slots)[0]
        shares = columns[..., 4:]
    altitudes_m = columns[..., 2] if scenario.model.vehicle.can_climb else None
    station_shares = plan.station_shares if len(plan.shares) == scenario.n_slots else None
    return Plan(
        scenario,
        columns[..., :2],
        columns[..., 3],
        shares,
        altitudes_m=altitudes_m,
        station_shares=station_shares,
    )


def finished(plan: Plan, forecast: Forecast) -> Plan | None:
    """As the env flies it, with the best shares. It is None if it then breaks a limit."""
    try:
        flown = as_flown(plan)
    except InputError:  # there is no way home from a start that IPOPT chose
        return None
    if flown is None:
        return None
    flown = scheduled(forecast.met(flown))
    return flown if score(flown).feasible else None


def best_of(flights: Iterable[Plan], forecast: Forecast, plans: list[Plan]) -> Plan:
    """The best of some finished `plans`, and of some `flights` with their best shares."""
    others = [scheduled(forecast.met(each), is_rough=True) for each in flights]
    best = max([*plans, *others], key=rank)
    if not rank(best)[0]:
        raise SolverError(
            f"no flight was found within the {score(best).violations[0]} limit: try a longer "
            "period_s, a larger battery_j or a smaller min_separation_m"
        )
    return best
