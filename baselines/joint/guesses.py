"""Initial guesses for the refiner: the search's plans for a simpler problem, made flyable."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from baselines import scope
from baselines.errors import SolverError
from baselines.forecast import Forecast, without
from baselines.joint.exploring import explored
from baselines.joint.smoothing import best_circle, circling, smoothed
from baselines.joint.targets import Target
from baselines.scheduling.pricing import priced
from uav_env import InputError, Plan, Scenario
from uav_env.base.arrays import Array
from uav_env.base.plane import to_points
from uav_env.base.progress import Progress
from uav_env.model.constraints import Battery
from uav_env.model.vehicle import Aircraft

SLOWEST, SLOWEST_ON_A_MAP = 0.55, 0.25  # of the highest speed that is searched at: the lowest
COPIES = 12  # of each plan, which circle in different ways
OVERSPENDING = 3  # a guess's estimate falls as this power of its energy, once over the battery

Search = Callable[[Scenario, int], tuple[Plan, Array]]
"""`joint`'s search of a scenario with a seed, which gives a plan and the users' prices."""


class Guess(NamedTuple):
    """A plan of the real scenario to refine, and what is known about it."""

    plan: Plan
    searched: Plan  # the search's own, which keeps out of the obstacles
    prices: Array
    speed_mps: float  # at which that flies
    estimate: float


class Guesses:
    """The search knows no inertia and no other airframe, so lower top speeds stand in for both."""

    def __init__(self, scenario: Scenario, forecast: Forecast, target: Target, seed: int) -> None:
        self._scenario, self._forecast, self._target = scenario, forecast, target
        self._rng = np.random.default_rng(seed)
        self._circle = best_circle(scenario, target.energy_weight)
        self._simple = without(scenario, *scope.REFINED_PARTS, Battery)
        if scenario.model.objective.counts_energy:
            self._simple = self._simple.replace(objective="min-rate")

    def speeds_mps(self, count: int) -> Array:
        """From the highest speed that could be worth its power, downwards."""
        scenario, vehicle = self._scenario, self._scenario.model.vehicle
        speeds_mps, power_w = vehicle.aircraft.steady_power
        spent_j = power_w * scenario.period_s
        is_worth = spent_j <= 1.1 * scenario.model.constraints.battery.capacity_j
        # Rates grow more slowly than the speed, so this is an upper limit.
        merits = speeds_mps / power_w**self._target.energy_weight
        is_worth &= speeds_mps <= speeds_mps[merits.argmax()]
        highest_mps = speeds_mps[is_worth].max(initial=vehicle.cruise_mps)
        trip_mps = 0.0
        if scenario.start_m and scenario.model.constraints.ends.places_m:
            trip_m = scenario.model.constraints.ends.trips_m.max()
            trip_mps = 1.001 * trip_m / max(scenario.period_s - scenario.slot_s, scenario.slot_s)
        highest_mps = min(max(highest_mps, 1.1 * trip_mps), scenario.max_speed_mps)
        slowest = SLOWEST_ON_A_MAP if scenario.model.constraints.has_map else SLOWEST
        lowest_mps = min(max(slowest * highest_mps, trip_mps), highest_mps)
        return np.linspace(highest_mps, lowest_mps, count)

    def at(self, search: Search, speed_mps: float) -> Guess | None:
        """The guess from a search at a top speed, or None if that is too slow for the mission."""
        seed = int(self._rng.integers(2**31))
        try:
            searched, prices = search(self._simple.replace(max_speed_mps=speed_mps), seed)
        except (InputError, SolverError):
            return None
        return self._guess(searched, prices, speed_mps)

    def explored(self, generations: int, known: Plan | None, progress: Progress) -> list[Guess]:
        """The guesses of a search that knows the ground network, the best first."""
        scenario, speed_mps = self._scenario, self._scenario.max_speed_mps
        if scenario.model.vehicle.aircraft.is_used:
            speed_mps = float(self.speeds_mps(4)[1])
            scenario = without(scenario, Aircraft, Battery).replace(max_speed_mps=speed_mps)
        seed = int(self._rng.integers(2**31))
        if scenario.n_slots == 1:  # a placement, which is searched as a loop of two slots
            start_m = scenario.start_m or scenario.model.constraints.ends.places_m
            keys = {"start_m": start_m, "end_m": None, "battery_j": None}
            scenario = scenario.replace(period_s=2 * scenario.slot_s, **keys)
        found = explored(scenario, self._target, seed, generations, known, progress)
        return [self._guess(self._cut(plan), prices, speed_mps) for plan, prices in found]

    def _cut(self, plan: Plan) -> Plan:
        """Without any slots that the real scenario does not have."""
        kept = slice(self._scenario.n_slots)
        flight = plan.positions_m[kept], plan.power_w[kept], plan.shares[kept]
        return Plan(self._scenario, *flight, altitudes_m=plan.heights_m[kept])

    def _guess(self, searched: Plan, prices: Array, speed_mps: float) -> Guess:
        searched = searched.replace(scenario=self._scenario, objective=None)
        plans = self._flyable(searched)
        estimates = self._estimates(plans)
        best = int(estimates.argmax())
        return Guess(plans[best], searched, prices, speed_mps, estimates[best])

    def _flyable(self, plan: Plan) -> list[Plan]:
        scenario, paths = self._scenario, plan.positions_m @ [1, 1j]
        if scenario.n_slots < 3 or not scenario.model.vehicle.aircraft.is_used:
            return [self._forecast.met(plan)]
        copies, least_mps = 1, 0.0
        ends = paths
        if self._circle is not None:
            copies, least_mps = COPIES, self._circle.speed_mps
            ends = np.tile(paths, copies)
            paths = circling(scenario, ends, self._circle, self._rng)
        paths = smoothed(scenario, paths, ends, least_mps)
        flights_m = map(to_points, np.split(paths, copies, axis=1))
        return [self._forecast.met(plan.replace(positions_m=each)) for each in flights_m]

    def _estimates(self, plans: list[Plan]) -> Array:
        scenario = self._scenario
        link_rates = np.array([x.link_budget().rates(x.power_w) for x in plans])
        spent_j = np.array([plan.energies_j.sum(axis=0) for plan in plans])
        with np.errstate(divide="ignore"):
            worths = self._target.worth(priced(scenario, link_rates).rates, spent_j.sum(axis=1))
        excess = spent_j.max(axis=1) / scenario.model.constraints.battery.capacity_j
        return np.asarray(worths / excess.clip(1) ** OVERSPENDING)
