"""Running `joint`'s search: for a built-in objective, or for a target that stands in."""

import dataclasses
from dataclasses import dataclass
from typing import Any, Self

from baselines import plain, scope
from baselines.forecast import Forecast
from baselines.joint.finish import best_plan
from baselines.joint.gain_map import GainMap
from baselines.joint.reroute import paced
from baselines.joint.scaled import flight_of, needs_caution, scale_problem, with_gain_map
from baselines.joint.search import Effort, best_flights
from baselines.joint.targets import Target
from uav_env import Plan, Scenario, score
from uav_env.base.arrays import Array
from uav_env.base.progress import Progress
from uav_env.model.objectives.custom import CustomObjective

EFFORTS = {
    1: Effort(islands=1, generations=5, last_steps=400, stitches=20),
    2: Effort(islands=2, generations=16, last_steps=1600, stitches=100),
    3: Effort(islands=6, generations=32, last_steps=4000, stitches=400),
    4: Effort(islands=16, generations=64, last_steps=10_000, stitches=1600),
}


@dataclass(frozen=True)
class Solver:
    """A scenario with what is known of its channel, and how hard to search it."""

    scenario: Scenario
    forecast: Forecast
    gain_map: GainMap | None
    seed: int
    effort: int
    threads: int
    progress: Progress

    @classmethod
    def of(cls, forecast: Forecast, seed: int, effort: int, threads: int) -> Self:
        gain_map = with_gain_map(scale_problem(forecast.scenario), forecast).gain_map
        return cls(forecast.scenario, forecast, gain_map, seed, effort, threads, Progress("joint"))

    def with_keys(self, **keys: Any) -> Self:
        """Another mission on the same channel and map."""
        return self.for_scenario(self.scenario.replace(**keys), self.effort)

    def for_scenario(self, scenario: Scenario, effort: int) -> Self:
        """Another scenario with the same users, channel and map."""
        forecast = Forecast(scenario, self.forecast.channel)
        return dataclasses.replace(self, scenario=scenario, forecast=forecast, effort=effort)

    def solve(self) -> Plan:
        """The plan for the scenario's built-in objective of the mean rates."""
        plan, _ = self.search()
        if self.gain_map is None and needs_caution(plan):  # shorter steps may find more
            again, _ = self.search(known=plan, cautious=True)
            plan = max(plan, again, key=lambda each: score(each).value)
        return plan

    def search(
        self,
        target: Target | None = None,
        known: Plan | None = None,
        objective: CustomObjective | None = None,
        cautious: bool = False,
    ) -> tuple[Plan, Array]:
        """One search, in which a `known` flight competes. It gives a plan and the users' prices.

        With a custom `objective`, it searches for the `target`, and schedules for the objective.
        """
        if scope.needs_refiner(self.scenario):
            return self._refined(target, known, objective)
        scenario, effort = self.scenario, EFFORTS[self.effort]
        circles = plain.circles(scenario).replace(objective=objective)
        problem = scale_problem(scenario, target, cautious or objective is not None)
        problem = problem._replace(gain_map=self.gain_map)
        first = flight_of(known or circles, problem)
        pool = best_flights(paced(problem), self.seed, effort, self.threads, first)
        plan = best_plan(circles, problem, self.forecast, pool, self.seed, effort.stitches)
        return plan, pool.prices[0, : scenario.n_users]

    def _refined(
        self, target: Target | None, known: Plan | None, objective: CustomObjective | None
    ) -> tuple[Plan, Array]:
        from baselines.joint import refining  # late, as it loads CasADi

        for_rates = None if target is None else target._replace(energy_weight=0.0)

        def search(simpler: Scenario, seed: int) -> tuple[Plan, Array]:
            return dataclasses.replace(self.for_scenario(simpler, 1), seed=seed).search(for_rates)

        # A custom objective takes many runs, each of which has the best plan so far to go on.
        effort = refining.EFFORTS[self.effort] if known is None else refining.WITH_A_KNOWN_PLAN
        run = refining.Refining(self.scenario, self.forecast, target, objective, self.progress)
        return run.best_plan(search, self.seed, effort, known)
