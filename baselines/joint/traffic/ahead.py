"""What `replan` does in flight for the objectives of a whole flight."""

import numpy as np

from baselines.forecast import Forecast
from baselines.joint.traffic.edits import palette_of
from baselines.joint.traffic.evolving import evolved, generations_for
from baselines.joint.traffic.trials import Trials, Wishes
from baselines.refine.flying import as_flown
from baselines.scheduling.online import forecast_m
from uav_env import Plan
from uav_env.core.observations import Present

FLIGHTS, LINES, GENERATIONS = 64, (8, 2, 1), 24
FOR_CUSTOM = 4  # times fewer flights, as each is one call of the objective


class SearchAhead:
    """It keeps a simulation in step with the episode, and searches from the present."""

    def __init__(self, plan: Plan, forecast: Forecast, seed: int) -> None:
        self._is_custom, self._forecast = plan.objective is not None, forecast
        flights = FLIGHTS // FOR_CUSTOM if self._is_custom else FLIGHTS
        self._trials = Trials(Forecast(plan.scenario, forecast.channel), plan.objective, flights)
        self._rng = np.random.default_rng(seed)

    def rival(self, plan: Plan, now: Present) -> Plan | None:
        """The plan with another future, for the queues, ages and users as they are now."""
        scenario, trials = plan.scenario, self._trials
        trials.catch_up(plan, now, forecast_m(scenario, now))
        palette = palette_of(scenario, now.users_m, now.slot, self._is_custom)
        generations = generations_for(scenario, GENERATIONS)
        best = evolved(trials, Wishes.of([plan]), palette, generations, self._rng, lines=LINES)
        for found in trials.plans(best):
            if (flown := as_flown(found)) is not None:
                return self._forecast.met(flown)
        return None
