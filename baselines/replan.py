"""The joint planner as a receding-horizon agent."""

from typing import Any

import numpy as np

from baselines.joint import plan_joint
from baselines.joint.descent import Pool, Stage, descend
from baselines.joint.finish import repaired
from baselines.joint.lanes import WIDTH
from baselines.joint.mutations import mutated
from baselines.joint.search import BROOD, coarse_slots, race
from baselines.joint.site import POWER, Site, origin_m, regridded, resampled, scaled, site_of
from baselines.joint.tours import draw_tours
from baselines.online import OnlineScheduled, forecast_m
from uav_env import InputError, Plan, Scenario, present
from uav_env.arrays import Array
from uav_env.observations import Present
from uav_env.scoring import least_gap_m

__all__ = ["Replanner"]

REFINE = Stage(100, 20, 60, final=True)
LOYALTY = 1.002  # a rival must promise this much more than the flight under way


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
        self._online = OnlineScheduled(_opening_plan)

    def reset(self, scenario: Scenario, seed: int) -> None:
        self._online.reset(scenario, seed)
        self._site = site_of(self._online.replay.plan.scenario)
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
        scenario, slot = plan.scenario, now.slot
        places = scaled(scenario, plan.positions_m[slot:])
        site = self._site._replace(
            users=scaled(scenario, forecast_m(scenario, now)).astype(np.float32),
            had=(now.rates - now.rates.min()) * np.log(2) * scenario.n_slots / len(places),
            ends=places[[0, -1]],
            gap=min(self._site.gap, least_gap_m(places[0])),
        )
        flight = np.dstack([places, plan.power_w[slot:] / scenario.max_power_w]).astype(np.float32)
        for rival in _rivals(site, flight, self._online.prices, self._rng).best(4).flights:
            if (exact := repaired(site, rival)) is not None:
                positions_m, power_w = plan.positions_m.copy(), plan.power_w.copy()
                between = exact[1:-1, :, :POWER]
                positions_m[slot + 1 : -1] = origin_m(scenario) + scenario.altitude_m * between
                power_w[slot:] = scenario.max_power_w * exact[..., POWER]
                return plan.replace(positions_m=positions_m, power_w=power_w)
        return plan


def _opening_plan(scenario: Scenario, seed: int) -> Plan:
    return plan_joint(scenario, seed=seed)


def _rivals(site: Site, flight: Array, prices: Array, rng: np.random.Generator) -> Pool:
    """The flight under way, improved, and the best of one generation of edits and new tours."""
    prices = prices.clip(0.01 / len(prices))  # so that a user who was far ahead can catch up
    prices = np.tile(prices / prices.sum(), (BROOD + WIDTH, 1))
    coarse = regridded(site, coarse_slots(site))
    edits = mutated(coarse, resampled(flight[None], len(coarse.users)), np.zeros(BROOD, int), rng)
    tours, _ = draw_tours(coarse, rng, WIDTH)
    pool = race(coarse, np.concatenate([edits, tours]), prices).best(WIDTH - 1)
    flights = np.concatenate([flight[None], resampled(pool.flights, len(flight))])
    pool = descend(site, flights, np.concatenate([prices[:1], pool.prices]), REFINE)
    pool.rates[0] *= LOYALTY
    return pool
