"""The joint planner as a receding-horizon agent."""

from typing import Any

import numpy as np

from baselines import scope
from baselines.forecast import Forecast
from baselines.joint import plan_joint
from baselines.joint.descent import Pool, Stage, descend, first_prices
from baselines.joint.finish import polished, realised
from baselines.joint.mutations import mutated
from baselines.joint.scaled import (
    Site,
    accounted,
    flight_of,
    needs_caution,
    regridded,
    resampled,
    scaled,
    site_of,
    surveyed,
)
from baselines.joint.search import BROOD, coarse_slots, race
from baselines.joint.targets import target_at
from baselines.joint.tours import draw_tours
from baselines.scheduling.hindsight import Radio, opening, revised
from baselines.scheduling.online import OnlineScheduled, forecast_m, outlook_of
from uav_env import InputError, Plan, Scenario, present
from uav_env.base.arrays import Array
from uav_env.base.simd import WIDTH
from uav_env.core.observations import Present
from uav_env.model.channel.links import CustomChannel
from uav_env.model.constraints.separation import least_gap_m
from uav_env.model.objectives.custom import CustomObjective

__all__ = ["Replanner"]

REFINE = Stage(100, 20, 60, final=True, blur=2)
ENTRIES = 150_000  # of a terrain, which is tabulated anew as users move
LOYALTY = 1.002  # a rival must promise this much more than the flight under way
ROUNDS = 6  # of LPs for a new flight's radios, where one is not exact


class Replanner:
    """Opens with `joint`'s plan, and plans the rest of the period anew `every` so many slots.

    It knows where the UAVs and users are, the users' velocities, what each has had, and the
    expected channel. It schedules on the links that it sees, as `OnlineScheduled` does.
    """

    env_id = OnlineScheduled.env_id

    def __init__(self, every: int = 3) -> None:
        if every < 1:
            raise InputError(f"every must be at least 1 slot, not {every!r}")
        self.every = every
        self._online = OnlineScheduled(_opening_plan, takes_channel=True)

    def plan_for(self, objective: CustomObjective | None) -> None:
        self._online.plan_for(objective)

    def plan_on(self, channel: CustomChannel | None) -> None:
        self._online.plan_on(channel)

    def reset(self, scenario: Scenario, seed: int) -> None:
        scope.check("replan", scenario)
        self._online.reset(scenario, seed)
        plan = self._online.replay.plan
        self._target = target_at(plan)
        cautious = plan.objective is not None or needs_caution(plan)
        self._site = site_of(plan.scenario, self._target, cautious)
        self._site = surveyed(self._site, self._online.forecast, entries=ENTRIES)
        is_plain = not plan.scenario.model.mission_keys and self._site.terrain is None
        self._is_papers = is_plain and plan.objective is None
        self._prices = first_prices(self._site, 1)[0]
        self._rng = np.random.default_rng(seed)

    def act(self, observation: Array, info: dict[str, Any]) -> Array:
        replay = self._online.replay
        scenario = replay.plan.scenario
        now = present(scenario, observation)
        # From slot 1, which is the first to show the users' velocities.
        if now.slot in range(1, scenario.n_slots - 1, self.every):
            replay.plan = self._revised(replay.plan, now)
        return self._online.act(observation, info)

    def _revised(self, plan: Plan, now: Present) -> Plan:
        """The plan with a new future. If none can be repaired, the old one still gets home."""
        site = self._rest(plan, now)
        if self._is_papers:  # the scheduler has just found them
            prices = self._online.prices.clip(0.01 / len(site.had))  # so that any user can catch up
            self._prices[: len(prices)] = prices / prices.sum()
        flight = flight_of(plan, site).astype(np.float32)
        for rival, prices, _ in zip(
            *_rivals(site, flight, self._prices, self._rng).best(4), strict=True
        ):
            if (anew := realised(plan, site, rival)) is not None and _same_past(plan, anew, now):
                self._prices, forecast = prices.astype(float), self._online.forecast
                return anew if self._is_papers else _better(plan, forecast.met(anew), now, forecast)
        return plan

    def _rest(self, plan: Plan, now: Present) -> Site:
        scenario, whole = plan.scenario, self._site
        site = whole._replace(users=scaled(scenario, forecast_m(scenario, now)).astype(np.float32))
        if scenario.model.network.mobility.is_used and self._online.forecast.is_rough:
            site = surveyed(site, self._online.forecast, now.users_m, entries=ENTRIES)
        ends = whole.ends.copy()
        ends[..., : site.columns] = flight_of(plan, site)[[0, -1]]
        gap = min(whole.gap, least_gap_m(ends[0, :, :2]))
        site = site._replace(ends=ends, gap=gap, target=self._target)
        rates = now.rates - now.rates.min() * self._is_papers  # only leads matter to levelling
        return accounted(site, scenario, rates, plan.energies_j[: now.slot].sum(axis=0))


def _opening_plan(scenario: Scenario, seed: int, **own: Any) -> Plan:
    return plan_joint(scenario, seed=seed, **own)


def _same_past(plan: Plan, rival: Plan, now: Present) -> bool:
    """Among obstacles the whole flight is escorted, which may see an old move differently."""
    return bool(abs(plan.positions_m - rival.positions_m)[: now.slot + 1].max() < 1e-3)


def _better(plan: Plan, rival: Plan, now: Present, forecast: Forecast) -> Plan:
    """By the mission's own score, since a target only stands in for that."""
    outlook, radio = (
        outlook_of(plan, now, forecast),
        Radio(plan.power_w[now.slot :], plan.shares[now.slot :]),
    )
    kept = outlook.value(revised(outlook, radio, ROUNDS))
    outlook = outlook_of(rival, now, forecast)
    radio = polished(outlook, opening(outlook, rival.power_w[now.slot :]), ROUNDS)
    if outlook.value(radio) <= kept:
        return plan
    return rival.replace(
        power_w=np.r_[plan.power_w[: now.slot], radio.power_w],
        shares=np.r_[plan.shares[: now.slot], radio.shares],
    )


def _rivals(site: Site, flight: Array, prices: Array, rng: np.random.Generator) -> Pool:
    """The flight under way, improved, and the best of one generation of edits and new tours."""
    prices = np.tile(prices, (BROOD + WIDTH, 1))
    coarse = regridded(site, coarse_slots(site))
    edits = mutated(coarse, resampled(flight[None], len(coarse.users)), np.zeros(BROOD, int), rng)
    tours, _ = draw_tours(coarse, rng, WIDTH)
    pool = race(coarse, np.concatenate([edits, tours]), prices).best(WIDTH - 1)
    flights = np.concatenate([flight[None], resampled(pool.flights, len(flight))])
    pool = descend(site, flights, np.concatenate([prices[:1], pool.prices]), REFINE)
    pool.rates[0] *= LOYALTY
    return pool
