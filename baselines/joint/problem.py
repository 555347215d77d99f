"""One problem as `joint` searches it: for its objective, or for a target that stands in."""

import dataclasses
from dataclasses import dataclass
from typing import Any, Self

from baselines import plain
from baselines.forecast import Forecast
from baselines.joint.finish import best_plan
from baselines.joint.gain_map import Terrain
from baselines.joint.reroute import paced
from baselines.joint.scaled import flight_of, needs_caution, site_of, surveyed
from baselines.joint.search import Effort, best_flights
from baselines.joint.targets import Target
from uav_env import Plan, Scenario, score
from uav_env.base.arrays import Array
from uav_env.model.objectives.custom import CustomObjective

EFFORTS = {
    1: Effort(islands=1, generations=5, last_steps=400, stitches=20),
    2: Effort(islands=2, generations=16, last_steps=1600, stitches=100),
    3: Effort(islands=6, generations=32, last_steps=4000, stitches=400),
    4: Effort(islands=16, generations=64, last_steps=10_000, stitches=1600),
}


@dataclass(frozen=True)
class Problem:
    """A scenario with what is known of its channel, and how hard to search it."""

    scenario: Scenario
    forecast: Forecast
    terrain: Terrain | None
    seed: int
    effort: int
    threads: int

    @classmethod
    def of(cls, forecast: Forecast, seed: int, effort: int, threads: int) -> Self:
        terrain = surveyed(site_of(forecast.scenario), forecast).terrain
        return cls(forecast.scenario, forecast, terrain, seed, effort, threads)

    def with_keys(self, **keys: Any) -> Self:
        """Another mission on the same channel and map."""
        return dataclasses.replace(self, scenario=self.scenario.replace(**keys))

    def solved(self) -> Plan:
        """The plan for the scenario's built-in objective."""
        plan, _ = self.searched()
        if self.terrain is None and needs_caution(plan):
            again, _ = self.searched(known=plan, cautious=True)
            plan = max(plan, again, key=lambda each: score(each).value)
        return plan

    def searched(
        self,
        target: Target | None = None,
        known: Plan | None = None,
        objective: CustomObjective | None = None,
        cautious: bool = False,
    ) -> tuple[Plan, Array]:
        """One search, in which a `known` flight competes. It gives a plan and the users' prices.

        With a custom `objective`, it searches for the `target`, and schedules for the objective.
        """
        scenario, effort = self.scenario, EFFORTS[self.effort]
        circles = plain.circles(scenario).replace(objective=objective)
        site = site_of(scenario, target, cautious or objective is not None)
        site = site._replace(terrain=self.terrain)
        first = flight_of(known or circles, site)
        pool = best_flights(paced(site), self.seed, effort, self.threads, first)
        plan = best_plan(circles, site, self.forecast, pool, self.seed, effort.stitches)
        return plan, pool.prices[0, : scenario.n_users]
