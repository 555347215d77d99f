"""`joint` for parts that its search does not know: the search gives guesses, and IPOPT the plan."""

import math
from typing import NamedTuple

import numpy as np

from baselines import plain
from baselines.errors import SolverError
from baselines.forecast import Forecast
from baselines.joint.coarsening import coarsened, interpolated
from baselines.joint.finish import value_bound
from baselines.joint.guesses import Guess, Guesses, Search
from baselines.joint.rivals import simple_flights
from baselines.joint.targets import Target, target_of
from baselines.refine.descending import descended
from baselines.refine.flying import as_flown, followed
from baselines.refine.problem import OBSTACLE_RADIUS, Problem
from baselines.refine.programme import FINE, ROUGH, Precision
from baselines.scheduling.hindsight import rank, scheduled
from baselines.scheduling.horizon import Horizon
from baselines.scheduling.lp import FEW_LINKS
from baselines.scheduling.mean_rates import needs_ascent
from uav_env import InputError, Plan, Scenario
from uav_env.base.arrays import Array
from uav_env.base.progress import Progress
from uav_env.model.objectives.custom import CustomObjective

NEARBY = 0.08  # how far a later search's speed may be from the best so far, as a fraction
RUNNERS_UP = 3  # explored flights that the LP may yet put first
LAST_RESORTS = 20


class Effort(NamedTuple):
    """The size of the work."""

    speeds: int  # searches over the whole range of speeds
    repeats: int  # further searches, near the best speed
    guesses: int  # that are refined
    solves: int  # for each at most, if the problem has stand-ins
    generations: int  # of the search for a ground network
    explored: int  # its guesses that are refined


EFFORTS = {
    1: Effort(speeds=3, repeats=1, guesses=1, solves=3, generations=1, explored=1),
    2: Effort(speeds=5, repeats=6, guesses=3, solves=4, generations=4, explored=1),
    3: Effort(speeds=10, repeats=30, guesses=10, solves=6, generations=24, explored=3),
    4: Effort(speeds=20, repeats=120, guesses=36, solves=8, generations=120, explored=6),
}
WITH_A_KNOWN_PLAN = Effort(speeds=2, repeats=0, guesses=1, solves=2, generations=1, explored=1)
FULL_EFFORT_SLOTS = 300  # a longer flight gains less from more guesses, and gets fewer


class Refining:
    """One run. With a custom `objective`, that judges the plans, and `target` guides IPOPT."""

    def __init__(
        self,
        scenario: Scenario,
        forecast: Forecast,
        target: Target | None,
        objective: CustomObjective | None,
        progress: Progress,
    ) -> None:
        self._scenario, self._objective = scenario, objective
        self._forecast, self._target = forecast, target or target_of(scenario)
        worth = scenario.model.objective.of_unknowns if target is None else target.worth
        self._problem = Problem.of(scenario, forecast, worth)
        self._progress = progress

    def best_plan(
        self, search: Search, seed: int, effort: Effort, known: Plan | None
    ) -> tuple[Plan, Array]:
        """The best plan, and the users' prices in the search's.

        A `known` plan competes, or else the simple agents' flights do.
        """
        fallback = self._fallback(seed)
        coarse = self._coarse_guess(search, seed, effort)
        guesses = coarse or self._guesses(search, seed, effort, known)
        # A guess that has climbed on the true problem needs only one solve, which is a fine one.
        is_near = self._is_explored and not self._scenario.model.vehicle.aircraft.is_used
        part = min(FULL_EFFORT_SLOTS / self._scenario.n_slots, 1.0)
        explored = effort.explored * (2 if self._is_quick_to_solve else 1)
        count = math.ceil((explored if is_near else effort.guesses) * part)
        plans = []
        for number, guess in enumerate(guesses[:count], 1):
            self._progress.report(f"refining guess {number} of {count}")
            plans += self._from_guess(guess, FINE if is_near else ROUGH, effort.solves)
        prices = guesses[0].prices if guesses else np.ones(self._scenario.n_users)
        rivals = simple_flights(self._forecast, None, seed) if known is None else [known]
        for rival in filter(None, (fallback, *rivals)):
            rival = rival.replace(scenario=self._scenario, objective=self._objective)
            if _may_beat(rival, prices, plans) and (plan := self._finished(rival)):
                plans.append(plan)
        if not plans:
            raise SolverError(
                "no flight was found on which the UAVs keep their separation: try a longer "
                "period_s, a smaller min_separation_m, or starts and ends that are further apart"
            )
        best = max(plans, key=_value)
        if known is None and not coarse and not (is_near and guesses):
            self._progress.report("refining the best plan")
            best = self._descended(best, FINE, effort.solves)
        if self._has_many_links:
            best = max(best, scheduled(best), key=_value)
        return best, prices

    def _coarse_guess(self, search: Search, seed: int, effort: Effort) -> list[Guess]:
        """The best plan in longer slots, if these are very short."""
        if (coarse := coarsened(self._scenario)) is None:
            return []
        forecast = Forecast(coarse, self._forecast.channel)
        run = Refining(coarse, forecast, self._target, self._objective, self._progress)
        try:
            plan, prices = run.best_plan(search, seed, effort, None)
        except (InputError, SolverError):
            return []
        curved, straight = interpolated(plan, self._scenario)
        guess = self._prepared(Guess(self._forecast.met(curved), straight, prices, 0.0, 0.0))
        if guess and self._is_explored:
            guess = _with_exact_estimate(guess)
        return [guess] if guess else []

    def _guesses(
        self, search: Search, seed: int, effort: Effort, known: Plan | None
    ) -> list[Guess]:
        """The best first."""
        guesses, found = Guesses(self._scenario, self._forecast, self._target, seed), list[Guess]()
        if self._scenario.model.ground.parts:
            found = guesses.explored(effort.generations, known, self._progress)
            if self._is_explored:
                finalists = found[: effort.explored + RUNNERS_UP]
                return sorted(map(_with_exact_estimate, finalists), key=lambda each: -each.estimate)
            # These know no obstacles, so they go where the env lets them.
            flown = (self._finished(each.plan) for each in found)
            found = [
                guess._replace(plan=plan, estimate=_value(plan))
                for guess, plan in zip(found, flown, strict=True)
                if plan is not None
            ]
            found.sort(key=lambda each: -each.estimate)
        speeds_mps, count = guesses.speeds_mps(effort.speeds), effort.speeds + effort.repeats
        shifts = np.random.default_rng(seed).uniform(-NEARBY, NEARBY, count)
        for number in range(count):
            self._progress.report(f"searching for guess {number + 1} of {count}")
            speed_mps = self._scenario.max_speed_mps
            if number < effort.speeds:
                speed_mps = speeds_mps[number]
            elif found:
                speed_mps = min(found[0].speed_mps * (1 + shifts[number]), speed_mps)
            guess = guesses.at(search, float(speed_mps))
            if guess := guess and self._prepared(guess):
                found = sorted([*found, guess], key=lambda each: -each.estimate)
        return found

    @property
    def _has_stand_ins(self) -> bool:
        return self._problem.first_radius_m < math.inf

    @property
    def _is_explored(self) -> bool:
        """Whether `Guesses.explored` knows the whole channel, so that it needs no rival."""
        return bool(self._scenario.model.ground.parts) and not self._has_stand_ins

    @property
    def _has_many_links(self) -> bool:
        """Then the LPs of a ground network are slow, and only the last one is solved exactly."""
        scenario = self._scenario
        links = scenario.n_slots * scenario.model.network.n_servers * scenario.n_users
        return bool(scenario.model.ground.parts) and links > FEW_LINKS

    @property
    def _is_quick_to_solve(self) -> bool:
        """Without interference or a backhaul, a solve takes about a third as long."""
        model = self._scenario.model
        interferes = model.network.is_band_shared and model.network.n_servers > 1
        return not (interferes or model.ground.backhaul.is_used)

    def _prepared(self, guess: Guess) -> Guess | None:
        """Stand-ins hold near a feasible flight. And a guess can be judged only once it is one."""
        if not self._has_stand_ins:
            return guess
        plan, scenario = guess.plan, self._scenario
        if scenario.model.constraints.obstacles is not None:  # smoothing cuts corners
            plan = self._problem.nearest(
                plan, guess.searched, OBSTACLE_RADIUS * scenario.altitude_m
            )
        if (feasible := self._finished(plan)) is None:
            return None
        return guess._replace(plan=feasible, estimate=_value(feasible))

    def _from_guess(self, guess: Guess, precision: Precision, solves: int) -> list[Plan]:
        """The feasible plans that a guess leads to."""
        if self._has_stand_ins:
            return [self._descended(guess.plan, precision, solves)]
        start = guess.plan if self._is_explored else scheduled(guess.plan)
        result = self._finished(self._problem.improved(start, precision))
        if self._is_explored and result is not None and _value(result) >= guess.estimate:
            return [result]
        return [each for each in (result, self._finished(guess.plan)) if each]

    def _descended(self, plan: Plan, precision: Precision, solves: int) -> Plan:
        return descended(plan, self._problem, self._finished, precision, solves, self._progress)

    def _finished(self, plan: Plan) -> Plan | None:
        """As the env flies it, with the best shares."""
        flown = self._flown(plan)
        return flown and scheduled(flown, is_rough=self._has_many_links)

    def _flown(self, plan: Plan) -> Plan | None:
        """As the env flies it. It is None if it then breaks a limit."""
        try:
            flown = as_flown(plan)
        except InputError:  # there is no way home from a start that IPOPT chose
            return None
        return flown and self._forecast.met(flown.replace(objective=self._objective))

    def _fallback(self, seed: int) -> Plan | None:
        """What the env makes of wishes to fly straight, or failing that, of wandering ones.

        It comes first, so that a mission which the env refuses is refused at once.
        """
        scenario, rng = self._scenario, np.random.default_rng(seed)
        starts_m = plain.simplest_start_m(scenario)
        ends_m = scenario.model.constraints.ends.places_m or starts_m
        straight_m = np.linspace(starts_m, ends_m, scenario.n_slots)
        rules = scenario.model.constraints.rules(assisted=True)
        for turn in range(LAST_RESORTS):
            drifts_m = rng.normal(size=(scenario.n_uavs, 2)) * scenario.max_move_m * (turn > 0) / 3
            wishes_m = straight_m + drifts_m * np.arange(scenario.n_slots)[:, None, None]
            wish = followed(plain.unscheduled(scenario, wishes_m), rules)
            if (plan := self._flown(wish)) is not None:
                return plan
        return None


def _may_beat(rival: Plan, prices: Array, plans: list[Plan]) -> bool:
    """Whether a flight is worth its LP. A bound on its score costs far less."""
    horizon = Horizon.of(rival)
    if not plans or needs_ascent(horizon) or rival.scenario.model.traffic.computing.is_used:
        return True
    bound = value_bound(horizon, horizon.link_rates(rival.power_w), prices / prices.max())
    return not bound < max(map(_value, plans))


def _with_exact_estimate(guess: Guess) -> Guess:
    """The ascent's estimates err by more than its best flights differ."""
    plan = scheduled(guess.plan, is_rough=True)
    return guess._replace(plan=plan, estimate=_value(plan))


def _value(plan: Plan) -> float:
    return rank(plan)[1]
