"""A custom objective, which no kernel can call: the best of many plans for targets near it.

The candidates come in three steps.
1. The plans for the built-in objectives, and the simple agents' flights. So it loses to none.
2. Plans for other trades between the users. Each search tells where the reachable rates end: at
   its prices, none are worth more than its flight's. The next aims at the rates that the objective
   likes best within those cutting planes.
3. Plans within smaller batteries, which trace the trade between rate and energy.

Plans are only ever compared, so no step depends on the objective's sign or offset.
"""

import contextlib
import dataclasses
from typing import NamedTuple

import numpy as np

from baselines.errors import SolverError
from baselines.joint.rivals import plain_flights, simple_flights
from baselines.joint.solver import Solver
from baselines.joint.targets import Target, even, target_at
from baselines.scheduling.hindsight import scheduled
from baselines.scheduling.horizon import Horizon
from uav_env import InputError, Plan, score
from uav_env.base.arrays import Array
from uav_env.model.objectives import Objective
from uav_env.model.objectives.custom import CustomObjective
from uav_env.model.objectives.kinds import FAIR, KINDS, LEVEL, SUM

SHAPES = {"min-rate": LEVEL, "proportional-fair": FAIR, "sum-rate": SUM}
AIMS, REFITS = 6, 3  # searches at most: within the cuts, and then for `target_at` the best
WORTH_A_SEARCH = 2e-3  # as a relative rise in every rate
DRAWS, GENERATIONS = 160, 40  # of the cross-entropy search for an aim
# The batteries that are tried first, as multiples of the least that the mission needs.
BATTERIES = (1 + 1e-6, 1.004, 1.015, 1.05, 1.15, 1.4, 2, 3, 5, 8, 15, 40)
UNEVEN = 0.1  # of their mean: a target whose users' terms differ by less is as a built-in one
HALVINGS = 2  # for each step of effort: of the gaps beside the best battery


class _Tried(NamedTuple):
    rates: Array
    energy_j: float  # of the UAV that spends most


def best_for_custom(solver: Solver, objective: CustomObjective) -> Plan:
    """The best plan that the three steps find for a custom objective."""
    search = _Search(solver, objective)
    search.try_known_plans()
    search.trade_users()
    if search.energy_counts():
        search.trade_energy()
    return search.best


class _Search:
    """Keeps the best plan, and the figures of all that were tried."""

    best: Plan

    def __init__(self, solver: Solver, objective: CustomObjective) -> None:
        self._solver, self._objective = solver, objective
        self._tried: list[_Tried] = []
        self._value = -np.inf

    def try_known_plans(self) -> None:
        solver, scenario = self._solver, self._solver.scenario
        self._keep(solver.with_keys(objective="min-rate").solve())
        for name in [name for name, kind in KINDS.items() if not kind.lower_is_better][1:]:
            with contextlib.suppress(InputError, SolverError):  # as `data` is without data_bits
                self._keep(solver.with_keys(objective=name).solve())
        for flight in simple_flights(solver.forecast, self._objective, solver.seed):
            self._keep(flight)
        self._keep(scheduled(self.best))
        for flight in plain_flights(scenario, solver.seed):
            self._keep(scheduled(solver.forecast.met(flight.replace(objective=self._objective))))

    def trade_users(self) -> None:
        cuts = []  # rates r are taken to be out of reach unless cut @ r <= 1

        def try_target(target: Target) -> None:
            plan, prices = self._solver.search(target, self.best, self._objective)
            rates = Horizon.of(plan).link_rates(plan.power_w)
            cuts.append(prices / ((rates * prices).max(axis=2).sum(axis=1).mean() + 1e-100))
            self._keep(plan)

        energy_weight = target_at(self.best).energy_weight
        for shape in SHAPES.values():
            try_target(even(shape, self._solver.scenario.n_users, energy_weight))
        for turn in range(AIMS):
            if (aim := _aim(self.best, np.array(cuts), 0.7**turn)) is None:
                break
            try_target(Target(LEVEL, aim / aim.mean(), target_at(self.best).energy_weight))
        for _ in range(REFITS):
            enough = _hardly_better(self.best)
            try_target(target_at(self.best))
            if self._value <= enough:
                break

    def energy_counts(self) -> bool:
        """Whether the objective changes with the energy, at the rates of any plan so far."""
        vehicle = self._solver.scenario.model.vehicle
        spent_j = np.geomspace(vehicle.least_fleet_j, vehicle.most_fleet_j, 5)
        rates = np.array([each.rates for each in self._tried])[:, None].repeat(5, axis=1)
        values = self._values(rates, spent_j)
        return bool((values != values[:, :1]).any())

    def trade_energy(self) -> None:
        """Try a range of batteries quickly for each target, and then search the best in full."""
        least_j = self._solver.scenario.model.constraints.battery.least_capacity_j
        most_j = max(each.energy_j for each in self._tried)
        batteries_j = [least_j * times for times in BATTERIES if least_j * times < most_j]
        targets: list[str | Target] = [*SHAPES]
        nearest = target_at(self.best)._replace(energy_weight=0.0)
        if np.ptp(nearest.terms) > UNEVEN * nearest.terms.mean():
            targets.append(nearest)
        so_far = {_largest_spend_j(self.best): self._value}
        quick = dataclasses.replace(self._solver, effort=1)
        trials = [
            {each: self._within(quick, each, target) for each in batteries_j} for target in targets
        ]
        highest = [max(trial.values(), default=-np.inf) for trial in trials]
        chosen = int(np.argmax(highest))
        if highest[chosen] > -np.inf:
            self._refine_battery(targets[chosen], {most_j: -np.inf} | trials[chosen] | so_far)
            self._keep(scheduled(self.best))

    def _refine_battery(self, target: str | Target, values: dict[float, float]) -> None:
        """Search at and beside the battery of the best value, and then ever closer to the best."""
        for turn in range(1 + HALVINGS * self._solver.effort):
            best_j = max(values, key=values.__getitem__)
            below_j = max((each for each in values if each < best_j), default=best_j)
            above_j = min((each for each in values if each > best_j), default=best_j)
            batteries_j = {(below_j + best_j) / 2, (best_j + above_j) / 2} - {best_j}
            for battery_j in sorted(batteries_j if turn else {below_j, best_j}, reverse=True):
                value = self._within(self._solver, battery_j, target)
                values[battery_j] = max(value, values.get(battery_j, -np.inf))

    def _within(self, solver: Solver, battery_j: float, target: str | Target) -> float:
        """The value of a plan on this battery, for a built-in objective's name or for a target."""
        try:
            mission = solver.with_keys(battery_j=battery_j)
        except InputError:  # too small for the way round the obstacles
            return -np.inf
        try:
            if isinstance(target, str):
                plan, _ = mission.with_keys(objective=target).search(known=self.best)
            else:
                plan, _ = mission.search(target, self.best, self._objective)
        except (InputError, SolverError):  # or for turning, or for the UAVs to pass each other
            return -np.inf
        return self._keep(plan)

    def _keep(self, plan: Plan) -> float:
        """Add a plan to those tried, if it is feasible, and return its value."""
        plan = plan.replace(scenario=self._solver.scenario, objective=self._objective)
        result = score(plan)
        if not result.feasible:
            return -np.inf
        value = float(self._values(result.user_rates, result.energy_j))
        if not self._tried or value > self._value:
            self.best, self._value = plan, value
        self._tried.append(_Tried(result.user_rates, _largest_spend_j(plan)))
        return value

    def _values(self, rates: Array, energy_j: Array | float) -> Array:
        values = Objective(self._solver.scenario, self._objective).values(rates, energy_j)
        return np.where(np.isfinite(values), values, -np.inf)


def _largest_spend_j(plan: Plan) -> float:
    return float(plan.energies_j.sum(axis=0).max())


def _aim(plan: Plan, cuts: Array, scale: float) -> Array | None:
    """The best rates on the cuts near a plan's, or None if they are hardly better."""
    result, rng = score(plan), np.random.default_rng(0)
    objective, rates = Objective(plan.scenario, plan.objective), result.user_rates
    cuts = cuts / (cuts @ rates).clip(1)[:, None]
    most = 3 * scale * (rates + rates.mean())
    lowest, highest = np.maximum(rates - most, 1e-3 * rates.mean()), rates + most
    mean, spread = rates, most / 3
    for _ in range(GENERATIONS):
        draws = rng.normal(mean, spread, (DRAWS, len(rates))).clip(lowest, highest) + 1e-100
        draws /= (draws @ cuts.T).max(axis=1, keepdims=True)
        values = np.nan_to_num(objective.values(draws, result.energy_j), nan=-np.inf)
        elite = draws[np.argsort(-values)[: DRAWS // 8]]
        mean, spread = elite.mean(axis=0), (spread + elite.std(axis=0)) / 2
    return np.asarray(elite[0]) if values.max() > _hardly_better(plan) else None


def _hardly_better(plan: Plan) -> float:
    result, objective = score(plan), Objective(plan.scenario, plan.objective)
    rates = (1 + WORTH_A_SEARCH) * result.user_rates
    values = objective.values(np.array([result.user_rates, rates]), result.energy_j)
    return float(np.nan_to_num(values, nan=-np.inf).max())
