"""The least delay, and the least age."""

import functools
from typing import NamedTuple

import numpy as np

from baselines.forecast import Forecast, without
from baselines.joint.exploring import explored
from baselines.joint.solver import Solver
from baselines.joint.targets import Target
from baselines.joint.traffic.candidates import (
    best_of,
    finished,
    first_flights,
    in_the_slots_of,
    rival_flights,
)
from baselines.joint.traffic.edits import palette_of
from baselines.joint.traffic.evolving import FLIGHTS, evolved, generations_for
from baselines.joint.traffic.trials import Trials, Wishes
from baselines.refine.descending import descended
from baselines.refine.gains import is_smooth
from baselines.refine.problem import Problem, is_refinable
from baselines.refine.programme import FINE, Precision
from baselines.scheduling.hindsight import rank, scheduled
from uav_env import Plan
from uav_env.model.constraints import Battery
from uav_env.model.objectives.kinds import DELAY
from uav_env.model.vehicle import Aircraft

TO_THE_END = Precision(max_iter=250, tol=1e-5, mu_init=1e-3)  # a queue's kinks settle slowly
DRAWS = 3  # of Poisson arrivals, by which flights are compared
FULL_EFFORT_LINKS = 4000  # slots x servers x users: a larger problem gets one flight refined


class Effort(NamedTuple):
    """The size of the work."""

    trials: int  # generations of the search in the simulation
    climbs: int  # generations of the search by gradients, for delay
    refined: int  # flights, for delay
    solves: int  # for each at most, if the refiner has stand-ins


EFFORTS = {
    1: Effort(trials=30, climbs=2, refined=1, solves=3),
    2: Effort(trials=120, climbs=8, refined=2, solves=4),
    3: Effort(trials=480, climbs=36, refined=5, solves=6),
    4: Effort(trials=1920, climbs=160, refined=6, solves=8),
}


def least_age(solver: Solver) -> Plan:
    """The best flights of the search in the simulation, with the freshest shares."""
    seeds, rivals = first_flights(solver), list(rival_flights(solver))
    plans = _finished(solver, _tried(solver, [*seeds, *rivals]))
    return best_of([seeds[0], *rivals], solver.forecast, plans)


def least_delay(solver: Solver) -> Plan:
    """The search by gradients gives the flights to refine, if it knows the whole problem."""
    scenario, forecast, effort = solver.scenario, solver.forecast, EFFORTS[solver.effort]
    model, flights = scenario.model, _climbed(solver)
    is_known = is_smooth(forecast) and not (
        model.vehicle.aircraft.is_used or model.constraints.has_map
    )
    plans = _finished(solver, flights) if is_known else []
    if not plans:
        seeds = [*first_flights(solver), *flights]
        plans = _finished(solver, [*seeds[:1], *flights[:2], *_tried(solver, seeds)])
    plans.append(best_of(rival_flights(solver), forecast, plans))
    expected = functools.cache(functools.partial(_expected_rank, seed=solver.seed))
    plans = sorted(dict.fromkeys(plans), key=expected, reverse=True)
    if not is_refinable(scenario) or rank(plans[0])[1] == 0:
        return plans[0]
    problem, finish = (
        Problem.of(scenario, forecast, None),
        functools.partial(finished, forecast=forecast),
    )
    is_large = scenario.n_slots * model.network.n_servers * scenario.n_users > FULL_EFFORT_LINKS
    precision = TO_THE_END if is_known and not is_large else FINE
    refined = (
        descended(plan, problem, finish, precision, effort.solves, solver.progress)
        for plan in plans[: 1 if is_large or not is_known else effort.refined]
    )
    return max([plans[0], *refined], key=expected)


def _expected_rank(plan: Plan, seed: int) -> tuple[bool, float]:
    """The mean arrivals hide the delay of bursts, so Poisson packets are drawn a few times."""
    arrivals, (is_feasible, merit) = plan.scenario.model.traffic.arrivals, rank(plan)
    if not (arrivals.is_poisson and arrivals.packet_bits):
        return is_feasible, merit
    shape = DRAWS, plan.scenario.n_slots, plan.scenario.n_users
    packets = np.random.default_rng(seed).poisson(arrivals.mean_bits / arrivals.packet_bits, shape)
    drawn = (plan.replace(arrivals_bits=each * arrivals.packet_bits) for each in packets)
    return is_feasible, float(np.mean([rank(scheduled(each))[1] for each in drawn]))


def _finished(solver: Solver, flights: list[Plan]) -> list[Plan]:
    return [plan for each in flights if (plan := finished(each, solver.forecast))]


def _climbed(solver: Solver) -> list[Plan]:
    """The best flights by gradients, for an aircraft without inertia in an open sky."""
    scenario = solver.scenario
    if scenario.n_slots < 3:
        return []
    simpler = (
        without(scenario, Aircraft, Battery)
        if scenario.model.vehicle.aircraft.is_used
        else scenario
    )
    target, generations = Target(DELAY, np.ones(scenario.n_users)), EFFORTS[solver.effort].climbs
    found = explored(simpler, target, solver.seed, generations, None, solver.progress)
    return [in_the_slots_of(each.plan, scenario) for each in found]


def _tried(solver: Solver, seeds: list[Plan]) -> list[Plan]:
    """The best flights in the simulation, from the start of the first of the `seeds`."""
    scenario = solver.scenario
    pinned = scenario.replace(start_m=seeds[0].positions_m[0])
    trials = Trials(Forecast(pinned, solver.forecast.channel), None, FLIGHTS)
    palette = palette_of(pinned, np.array(scenario.users_m), 0, is_custom=False)
    generations = generations_for(scenario, EFFORTS[solver.effort].trials)
    rng = np.random.default_rng(solver.seed)
    best = evolved(trials, Wishes.of(seeds), palette, generations, rng, solver.progress)
    return [each.replace(scenario=scenario) for each in trials.plans(best)]
