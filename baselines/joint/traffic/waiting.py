"""The least delay, and the least age."""

import math
from typing import NamedTuple

import numpy as np

from baselines.forecast import Forecast
from baselines.joint.coarsening import in_slots
from baselines.joint.solver import Solver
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
from baselines.refine.problem import Problem, is_refinable
from baselines.refine.programme import ROUGH
from baselines.scheduling.hindsight import rank
from uav_env import Plan, Scenario
from uav_env.model.objectives.kinds import DELAY

FEWEST_SLOTS, LONGEST_MOVE = 30, 1.5  # of the search for the least delay; the move is in altitudes


class Effort(NamedTuple):
    """The size of the work."""

    generations: int
    refined: int  # flights, for delay
    solves: int  # for each at most, if the refiner has stand-ins


EFFORTS = {1: Effort(100, 1, 3), 2: Effort(400, 2, 4), 3: Effort(1600, 4, 6), 4: Effort(6400, 4, 8)}
FOR_AGE = 0.3  # of the generations: the schedule is most of its work


def least_waiting(solver: Solver) -> Plan:
    """The plan for a scenario whose objective is `delay` or `age`."""
    effort, forecast = EFFORTS[solver.effort], solver.forecast
    seeds = first_flights(solver)
    found = [finished(each, forecast) for each in _searched(solver, seeds, effort)]
    plans = sorted(filter(None, found), key=rank, reverse=True)
    plans = [
        *plans[: effort.refined],
        best_of([*seeds[:1], *rival_flights(solver)], forecast, plans),
    ]
    if solver.scenario.model.objective.shape != DELAY or not is_refinable(solver.scenario):
        return max(plans, key=rank)
    problem = Problem.of(solver.scenario, forecast, None)
    starts = sorted(dict.fromkeys(plans), key=rank, reverse=True)[: effort.refined]
    refined = [
        descended(
            plan,
            problem,
            lambda each: finished(each, forecast),
            ROUGH,
            effort.solves,
            solver.progress,
        )
        for plan in starts
    ]
    return max(refined, key=rank)


def _searched(solver: Solver, seeds: list[Plan], effort: Effort) -> list[Plan]:
    """The search's best flights, from the start of the first of the `seeds`."""
    scenario = solver.scenario
    searched = _coarse(scenario.replace(start_m=seeds[0].positions_m[0]))
    trials = Trials(Forecast(searched, solver.forecast.channel), None, FLIGHTS)
    wishes = Wishes.of([in_the_slots_of(each, searched) for each in seeds])
    palette = palette_of(searched, np.array(scenario.users_m), 0, is_custom=False)
    generations = effort.generations * (1 if scenario.model.objective.shape == DELAY else FOR_AGE)
    rng = np.random.default_rng(solver.seed)
    best = evolved(
        trials, wishes, palette, generations_for(searched, generations), rng, solver.progress
    )
    return [in_the_slots_of(each, scenario) for each in trials.plans(best)]


def _coarse(scenario: Scenario) -> Scenario:
    """In longer slots, where those would show the same flights. Ages are counted in slots."""
    model, span_s = scenario.model, scenario.slot_s * (scenario.n_slots - 1)
    moves = span_s * scenario.max_speed_mps / (LONGEST_MOVE * scenario.altitude_m)
    slots = max(math.ceil(moves), FEWEST_SLOTS)
    is_delicate = model.vehicle.aircraft.is_used or model.constraints.has_map
    if model.objective.shape != DELAY or is_delicate or 1.5 * slots > scenario.n_slots:
        return scenario
    return in_slots(scenario, slots, span_s / (slots - 1)) or scenario
