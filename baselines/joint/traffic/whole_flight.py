"""A custom objective of the whole flight, of which nothing is known but its values.

The plans for the built-in objectives and the simple agents' flights compete, so it loses to none
of them. The search in the simulation then goes on from the best.
"""

import contextlib
from collections.abc import Callable, Iterator

import numpy as np

from baselines.errors import SolverError
from baselines.forecast import Forecast
from baselines.joint.solver import Solver
from baselines.joint.traffic.candidates import best_of, finished, rival_flights
from baselines.joint.traffic.edits import palette_of
from baselines.joint.traffic.evolving import evolved, generations_for
from baselines.joint.traffic.trials import Trials, Wishes
from baselines.scheduling.hindsight import rank
from uav_env import InputError, Plan
from uav_env.model.objectives.custom import CustomObjective
from uav_env.model.objectives.kinds import KINDS

FLIGHTS, LINES = 32, (8, 4, 2, 1)  # fewer than for a built-in objective, as each is one call
GENERATIONS = {1: 60, 2: 240, 3: 960, 4: 3840}


def best_for_whole_flight(
    solver: Solver, objective: CustomObjective, solve: Callable[[Solver], Plan]
) -> Plan:
    """`solve` plans for a solver's built-in objective."""
    scenario, forecast = solver.scenario, solver.forecast
    flights = (*_stock_plans(solver, solve), *rival_flights(solver))
    plans = [forecast.met(each.replace(scenario=scenario, objective=objective)) for each in flights]
    plans.sort(key=rank, reverse=True)
    best = best_of(plans[:3], forecast, plans)

    searched = scenario.replace(start_m=best.positions_m[0])
    trials = Trials(Forecast(searched, forecast.channel), objective, FLIGHTS)
    palette = palette_of(searched, np.array(scenario.users_m), 0, is_custom=True)
    generations, rng = (
        generations_for(scenario, GENERATIONS[solver.effort]),
        np.random.default_rng(solver.seed),
    )
    wishes = evolved(
        trials, Wishes.of([best, *plans]), palette, generations, rng, solver.progress, LINES
    )
    found = (finished(each.replace(scenario=scenario), forecast) for each in trials.plans(wishes))
    return max([best, *filter(None, found)], key=rank)


def _stock_plans(solver: Solver, solve: Callable[[Solver], Plan]) -> Iterator[Plan]:
    for name in KINDS:
        with contextlib.suppress(InputError, SolverError):  # as `data` is without data_bits
            yield solve(solver.with_keys(objective=name))
