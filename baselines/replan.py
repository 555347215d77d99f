"""The joint planner as a receding-horizon agent."""

from typing import Any

import numpy as np

from baselines import scope
from baselines.forecast import Forecast
from baselines.joint import plan_joint, scaled
from baselines.joint.descent import Annealing, Pool, descend, first_prices
from baselines.joint.finish import realised
from baselines.joint.mutations import mutated
from baselines.joint.scaled import ScaledProblem
from baselines.joint.search import CHILDREN, coarse_slots, descend_best
from baselines.joint.targets import target_at
from baselines.joint.tours import draw_tours
from baselines.scheduling.hindsight import revised
from baselines.scheduling.mean_rates import first_allocation, polished
from baselines.scheduling.online import (
    OnlineScheduled,
    ahead_of,
    forecast_m,
    horizon_of,
    with_future,
)
from uav_env import InputError, Plan, Scenario, present
from uav_env.base.arrays import Array
from uav_env.base.simd import WIDTH
from uav_env.core.observations import Present
from uav_env.model.constraints.separation import least_gap_m

__all__ = ["Replanner"]

REFINE = Annealing(100, 20, 60, final=True, blur=2)
ENTRIES = 150_000  # of a gain map, which is tabulated anew as users move
HYSTERESIS = 1.002  # a new flight must be estimated this much above the one under way
ROUNDS = 6  # of LPs for a new flight's powers and shares, where one is not exact


class Replanner(OnlineScheduled):
    """The agent `replan`: it starts with `joint`'s plan, and re-plans the rest of it in flight.

    It uses the present positions of the UAVs and users, the users' velocities, the data that each
    user has received, any queues and ages, and the mean channel.
    In every slot it also chooses the shares again, from the observed gains.

    Args:
        every: Number of slots between two searches for a better flight, 1 or more.

    Attributes:
        env_id (str): The environment that it acts in, `"UAVNetwork-v0"`.

    Raises:
        InputError: `every` is less than 1.
    """

    def __init__(self, every: int = 3) -> None:
        if every < 1:
            raise InputError(f"every must be at least 1 slot, not {every!r}")
        super().__init__(_first_plan, takes_channel=True)
        self.every = every

    def reset(self, scenario: Scenario, seed: int) -> None:
        """Compute the first plan of an episode, with `joint`.

        Args:
            scenario: The episode's scenario.
            seed: Seed of the planner's random search.
        """
        scope.check("replan", scenario)
        super().reset(scenario, seed)
        plan = self.replay.plan
        self._search = None
        if plan.scenario.model.objective.lower_is_better or self._history is not None:
            from baselines.joint.traffic.ahead import SearchAhead

            self._search = SearchAhead(plan, self.forecast, seed)
            return
        self._target, is_custom = target_at(plan), plan.objective is not None
        self._refines = scope.needs_refiner(scenario)
        if self._refines:
            return
        cautious = is_custom or scaled.needs_caution(plan)
        problem = scaled.scale_problem(plan.scenario, self._target, cautious)
        self._problem = scaled.with_gain_map(problem, self.forecast, entries=ENTRIES)
        # For the paper's max-min rate on smooth gains, the search's target is the score itself.
        # Then no LP has to confirm a new flight, and the scheduler's prices suit the search.
        is_mission = is_custom or bool(plan.scenario.model.mission_keys)
        self._is_target_exact = not is_mission and self._problem.gain_map is None
        self._search_prices = first_prices(self._problem, 1)[0]
        self._rng = np.random.default_rng(seed)

    def act(self, observation: Array, info: dict[str, Any]) -> Array:
        """Choose the action of one slot, after re-planning if that is due.

        Args:
            observation: The env's latest observation.
            info: The env's latest `info` dictionary.

        Returns:
            An action of `UAVNetwork-v0`: each UAV's move, power and shares.
        """
        plan = self.replay.plan
        now = present(plan.scenario, observation)
        # From slot 1, which is the first to show the users' velocities.
        if now.slot in range(1, plan.scenario.n_slots - 1, self.every):
            if self._search is not None:
                self.replay.plan = self._searched(plan, now)
            else:
                self.replay.plan = (self._refined if self._refines else self._replanned)(plan, now)
        return super().act(observation, info)

    def _is_foreseen(self, plan: Plan, now: Present) -> bool:
        is_certain = plan.scenario.model.is_certain and not self.forecast.is_random
        return is_certain and not now.user_velocities_mps.any()

    def _searched(self, plan: Plan, now: Present) -> Plan:
        """The plan with the future that a search finds, if that is better with its best shares."""
        assert self._search is not None
        if self._is_foreseen(plan, now) or _is_finished(plan, now):
            return plan
        rival = self._search.rival(plan, now)
        if rival is None or not _same_past(plan, rival, now):
            return plan
        rival = with_future(_with_radio_of(plan, rival), ahead_of(rival, now))
        (kept_merit, _), (merit, ahead) = (
            self.best_ahead(each, now, horizon_of(each, now, self.forecast), ROUNDS)
            for each in (plan, rival)
        )
        return with_future(rival, ahead) if merit > kept_merit else plan

    def _refined(self, plan: Plan, now: Present) -> Plan:
        """The plan with its future refined, unless nothing has happened that it did not foresee."""
        from baselines.joint.refining_ahead import refined_ahead  # late, as it loads CasADi

        if self._is_foreseen(plan, now):
            return plan
        # The refiner takes the users whom each UAV is likely to serve from these shares.
        ahead = revised(horizon_of(plan, now, self.forecast), ahead_of(plan, now), ROUNDS)
        start = with_future(plan, ahead)
        anew = refined_ahead(start, now, self.forecast, self._target)
        if anew is None or not _same_past(plan, anew, now):
            return plan
        return _better(plan, anew, now, self.forecast)

    def _replanned(self, plan: Plan, now: Present) -> Plan:
        """The plan with a new future. If none can be repaired, the old one still gets home."""
        problem = self._rest_of_period(plan, now)
        if self._is_target_exact:
            prices = self.prices.clip(0.01 / len(self.prices))  # so that any user can catch up
            self._search_prices[: len(prices)] = prices / prices.sum()
        flight = scaled.flight_of(plan, problem).astype(np.float32)
        pool = _candidates(problem, flight, self._search_prices, self._rng).best(4)
        for candidate, prices in zip(pool.flights, pool.prices, strict=True):
            if (anew := realised(plan, problem, candidate)) and _same_past(plan, anew, now):
                self._search_prices = prices.astype(float)
                if self._is_target_exact:
                    return anew
                return _better(plan, self.forecast.met(anew), now, self.forecast)
        return plan

    def _rest_of_period(self, plan: Plan, now: Present) -> ScaledProblem:
        scenario = plan.scenario
        users = scaled.scaled(scenario, forecast_m(scenario, now)).astype(np.float32)
        problem = self._problem._replace(users=users)
        if scenario.model.network.mobility.is_used and self.forecast.is_rough:
            problem = scaled.with_gain_map(problem, self.forecast, now.users_m, entries=ENTRIES)
        ends = problem.ends.copy()
        ends[..., : problem.columns] = scaled.flight_of(plan, problem)[[0, -1]]
        gap = min(problem.gap, least_gap_m(ends[0, :, :2]))
        problem = problem._replace(ends=ends, gap=gap, target=self._target)
        # To a max-min rate only the users' leads matter.
        rates = now.rates - now.rates.min() if self._is_target_exact else now.rates
        past_j = plan.energies_j[: now.slot].sum(axis=0)
        return scaled.with_history(problem, scenario, rates, past_j)


def _first_plan(scenario: Scenario, seed: int, **custom: Any) -> Plan:
    return plan_joint(scenario, seed=seed, **custom)


def _is_finished(plan: Plan, now: Present) -> bool:
    model = plan.scenario.model
    if not model.objective.ends_early or now.slot < plan.outcome().first_landed_slot:
        return False
    buffers = model.flow.present_buffers(now)
    return not (buffers.waiting.any() or buffers.aboard.any())


def _same_past(plan: Plan, rival: Plan, now: Present) -> bool:
    """Obstacle repair goes over the whole flight, and may see an old move differently."""
    return bool(abs(plan.positions_m - rival.positions_m)[: now.slot + 1].max() < 1e-3)


def _with_radio_of(plan: Plan, rival: Plan) -> Plan:
    """The rival's flight, with the plan's powers and shares."""
    return rival.replace(
        power_w=plan.power_w, shares=plan.shares, station_shares=plan.station_shares
    )


def _better(plan: Plan, rival: Plan, now: Present, forecast: Forecast) -> Plan:
    """By the mission's own score, since a target only stands in for that."""
    horizon = horizon_of(plan, now, forecast)
    kept_value = horizon.value(revised(horizon, ahead_of(plan, now), ROUNDS))
    horizon = horizon_of(rival, now, forecast)
    allocation = polished(horizon, first_allocation(horizon, rival.power_w[now.slot :]), ROUNDS)
    if horizon.value(allocation) <= kept_value:
        return plan
    return with_future(_with_radio_of(plan, rival), allocation)


def _candidates(
    problem: ScaledProblem, flight: Array, prices: Array, rng: np.random.Generator
) -> Pool:
    """The flight under way, improved, and the best of one generation of edits and new tours."""
    prices = np.tile(prices, (CHILDREN + WIDTH, 1))
    coarse = scaled.regridded(problem, coarse_slots(problem))
    parent = scaled.resampled(flight[None], len(coarse.users))
    edits = mutated(coarse, parent, np.zeros(CHILDREN, int), rng)
    tours, _ = draw_tours(coarse, rng, WIDTH)
    pool = descend_best(coarse, np.concatenate([edits, tours]), prices).best(WIDTH - 1)
    flights = np.concatenate([flight[None], scaled.resampled(pool.flights, len(flight))])
    pool = descend(problem, flights, np.concatenate([prices[:1], pool.prices]), REFINE)
    pool.values[0] *= HYSTERESIS
    return pool
