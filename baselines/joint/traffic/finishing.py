"""The least time and the least energy in which all data is delivered and the UAVs land.

For a given duration, that is a mission with the objective `data` and a shorter period, which the
rest of `joint` plans for. So this searches over the duration.
"""

import math

import numpy as np

from baselines.errors import SolverError
from baselines.forecast import Forecast
from baselines.joint.solver import Solver
from baselines.joint.traffic.candidates import best_of, finished, in_the_slots_of, rival_flights
from baselines.refine.descending import descended
from baselines.refine.problem import Problem, Worth, is_refinable
from baselines.refine.programme import FINE
from uav_env import InputError, Plan, Scenario, score
from uav_env.base.formulas import Number, cost_maximum, least_gain

ENOUGH = 1 - 1e-9  # of the data
SPARE = 1e-5  # of each user's data, which the refiner delivers beyond the need
SHORTFALL_COST = 5.0  # of all the data, in the energy of a hover: above any true price of data
STRETCH = 1.15  # of the duration, from one try for the least energy to the next
SOLVES = 4  # of the refiner for one duration, if it has stand-ins
WEAVE = 0.4  # of a move at the speed of least power: how far a hover is shaken for the refiner


def soonest_finished(solver: Solver) -> Plan:
    """The plan for a scenario whose objective is `completion-time` or `energy`."""
    durations = _Durations(solver)
    quickest = durations.quickest()
    missions = [] if quickest is None else [quickest]
    if (
        quickest is not None
        and _is_enough(quickest)
        and solver.scenario.model.objective.name == "energy"
    ):
        missions.append(durations.cheapest(quickest))
    plans = (finished(_padded(each, solver.scenario), solver.forecast) for each in missions)
    return best_of(rival_flights(solver), solver.forecast, list(filter(None, plans)))


class _Durations:
    """Plans for the data alone, in periods of any number of slots."""

    def __init__(self, solver: Solver) -> None:
        self._solver, self._scenario = solver, solver.scenario
        self._needed_bits = solver.scenario.model.traffic.needed_bits

    def quickest(self) -> Plan | None:
        """The plan of the fewest slots that delivers all, or if there is none, the most."""
        best = self._bisected()
        if best is None or not _is_enough(best):
            return best and max(
                best, self._searched(best.scenario.n_slots, best) or best, key=_share
            )
        stride = 1 + best.scenario.n_slots // 100
        while (slots := best.scenario.n_slots - stride) > 0:  # a longer search may need fewer
            trial = self._searched(slots, best)
            if trial is not None and not _is_enough(trial):
                trial = self._refined(trial, self._evenly(trial.scenario))
            if trial is not None and _is_enough(trial):
                best = trial
            elif stride == 1:
                break
            else:
                stride //= 2
        return best

    def _bisected(self) -> Plan | None:
        """By quick searches. The share that a plan delivers tells how much longer it must be."""
        scenario, longest = self._scenario, self._longest()
        overhead_bits = scenario.rate_bound * scenario.n_users * scenario.slot_bits
        too_few, best = 0, None
        slots = min(max(math.ceil(1.5 * self._needed_bits.sum() / overhead_bits), 2), longest)
        while True:
            trial = self._searched(slots)
            if trial is not None and _is_enough(trial):
                best = trial
                break
            too_few, best = slots, trial or best
            if slots >= longest:
                return best
            growth = 2.0 if trial is None else min(1.05 / max(_share(trial), 1e-9) ** 1.5, 4.0)
            slots = min(math.ceil(slots * growth), longest)
        while best.scenario.n_slots - too_few > 1 + best.scenario.n_slots // 50:
            middle = (too_few + best.scenario.n_slots + 1) // 2
            trial = self._searched(middle)
            if trial is not None and _is_enough(trial):
                best = trial
            else:
                too_few = middle
        return best

    def cheapest(self, quickest: Plan) -> Plan:
        """Flying more slowly costs less in each slot, so it tries ever longer, and then between."""
        if not is_refinable(quickest.scenario):
            return quickest
        fewest, longest = quickest.scenario.n_slots, self._longest()
        plans, tried = {fewest: quickest}, set[int]()

        def attempt(slots: int) -> None:
            tried.add(slots)
            nearest = min(plans.values(), key=lambda each: abs(each.scenario.n_slots - slots))
            if (scenario := self._within(slots)) is not None and is_refinable(scenario):
                start = finished(
                    _shaken(in_the_slots_of(nearest, scenario)), self._forecast(scenario)
                )
                if start is not None:
                    plans[slots] = self._refined(start, self._cheaply(scenario))

        def best_slots() -> int:
            return min(plans, key=lambda slots: _cost(plans[slots]))

        slots = fewest
        while slots < longest and slots < STRETCH**0.5 * best_slots() + 1:
            attempt(slots := min(math.ceil(slots * STRETCH), longest))
        for step in (STRETCH - 1) / 2 ** np.arange(1, 3 + self._solver.effort):
            middle = best_slots()
            for slots in (middle - math.ceil(step * middle), middle + math.ceil(step * middle)):
                if best_slots() == middle and slots not in tried and fewest <= slots <= longest:
                    attempt(slots)
        if best_slots() not in tried:
            attempt(fewest)
        return min(quickest, plans[best_slots()], key=_cost)

    def _longest(self) -> int:
        """The most slots that the period, and a battery at the least power, allow."""
        scenario, model = self._scenario, self._scenario.model
        lasting = model.constraints.battery.capacity_j / (model.vehicle.least_w * scenario.slot_s)
        slots = max(int(min(lasting, scenario.n_slots)), 1)
        for fewer in range(slots, max(slots - 8, 0), -1):  # the last slot's hover costs more
            if self._within(fewer) is not None:
                return fewer
        return slots

    def _within(self, slots: int) -> Scenario | None:
        """None if the ends are out of reach in so many slots, or the battery does not last."""
        keys = {"objective": "data", "packet_bits": None, "tracks": None}
        try:
            return self._scenario.replace(period_s=slots * self._scenario.slot_s, **keys)
        except InputError:
            return None

    def _forecast(self, scenario: Scenario) -> Forecast:
        return Forecast(scenario, self._solver.forecast.channel)

    def _searched(self, slots: int, known: Plan | None = None) -> Plan | None:
        """A quick search, or with a `known` plan to go on, a full one."""
        if (scenario := self._within(slots)) is None:
            return None
        self._solver.progress.report(f"planning for {slots} slots")
        solver = self._solver.for_scenario(scenario, self._solver.effort if known else 1)
        try:
            return solver.search(known=known and in_the_slots_of(known, scenario))[0]
        except (InputError, SolverError):  # no time or charge to turn, or to pass each other
            return None

    def _refined(self, plan: Plan, worth: Worth) -> Plan:
        if not is_refinable(plan.scenario):
            return plan
        forecast = self._forecast(plan.scenario)

        def merit(each: Plan) -> float:
            result = score(each)
            return float(worth(result.user_rates * (1 + 2 * SPARE), result.energy_j))

        problem, progress = Problem.of(plan.scenario, forecast, worth), self._solver.progress
        return descended(
            plan, problem, lambda each: finished(each, forecast), FINE, SOLVES, progress, merit
        )

    def _evenly(self, scenario: Scenario) -> Worth:
        """The least part of its need that any user gets."""
        needs = scenario.model.traffic.needed_rates
        [needy] = np.nonzero(needs)
        return lambda rates, energy_j: least_gain(rates[needy] / needs[needy])

    def _cheaply(self, scenario: Scenario) -> Worth:
        """Minus the energy, with a price on any shortfall that is too high to be worth paying."""
        evenly, hover_j = self._evenly(scenario), scenario.model.vehicle.hover_j

        def worth(rates: Number, energy_j: Number) -> Number:
            shortfall = cost_maximum(1 + SPARE - evenly(rates, energy_j), 0.0)
            return -energy_j / hover_j - SHORTFALL_COST * shortfall

        return worth


def _share(plan: Plan) -> float:
    return score(plan).value


def _cost(plan: Plan) -> tuple[bool, float]:
    return not _is_enough(plan), score(plan).energy_j


def _is_enough(plan: Plan) -> bool:
    return _share(plan) >= ENOUGH


def _shaken(plan: Plan) -> Plan:
    """With a zigzag wherever a UAV is slow. That saves energy, but a hover has no slope to it."""
    scenario = plan.scenario
    if scenario.model.vehicle.aircraft.is_used or scenario.n_slots < 3:
        return plan
    cruise_m = scenario.model.vehicle.cruise_mps * scenario.slot_s
    places = plan.positions_m @ [1, 1j]
    moves = np.gradient(places, axis=0)
    sideways = 1j * np.exp(1j * np.angle(moves)) * (-1) ** np.arange(len(places))[:, None]
    places[1:-1] += (WEAVE * np.sqrt((cruise_m**2 - abs(moves) ** 2).clip(0)) * sideways)[1:-1]
    return plan.replace(positions_m=np.stack([places.real, places.imag], axis=-1))


def _padded(mission: Plan, scenario: Scenario) -> Plan:
    """The whole period: after the mission the UAVs stay, or a fixed wing flies on.

    They keep their radios on, which costs nothing, in case the links turn out worse than planned.
    """
    rest = scenario.n_slots - mission.scenario.n_slots
    held = np.arange(scenario.n_slots).clip(max=mission.scenario.n_slots - 1)
    positions_m, power_w = mission.positions_m[held], mission.power_w[held]
    after = slice(mission.scenario.n_slots, None)
    if scenario.model.vehicle.aircraft.is_fixed_wing:
        last_move_m = mission.positions_m[-1] - mission.positions_m[-2]
        positions_m[after] += np.arange(1, rest + 1)[:, None, None] * last_move_m
    power_w[after] = scenario.max_power_w
    plan = Plan(
        scenario, positions_m, power_w, mission.shares[held], altitudes_m=mission.heights_m[held]
    )
    return plan.with_server_shares(mission.server_shares[held])
