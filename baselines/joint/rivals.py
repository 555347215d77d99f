"""The flights of the simple agents, as candidates for a custom objective or the refiner."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from baselines import plain, scope
from baselines.errors import SolverError
from baselines.forecast import Forecast
from baselines.heuristics import Hover, Random
from baselines.joint.finish import tour_flight
from baselines.kmeans import KMeans
from baselines.max_weight import MaxWeight
from uav_env import Agent, InputError, Plan, Scenario, fly
from uav_env.base.arrays import Array
from uav_env.model.objectives.custom import CustomObjective
from uav_env.scenario.starts import with_users


def simple_flights(
    forecast: Forecast, objective: CustomObjective | None, seed: int
) -> Iterator[Plan]:
    """What `hover`, `kmeans`, `random` and `max-weight` fly with this seed, as forecasts."""
    scenario = forecast.scenario
    still = scenario.replace(tracks=None, user_speed_mps=0)
    still = still if still.start_m else with_users(still, np.array(still.users_m))
    agents: list[Agent] = [Hover(), KMeans(), Random()]
    has_traffic, _ = scope.TRAFFIC_RULES["max-weight"]
    if has_traffic(scenario.model):
        agents.append(MaxWeight())
    for agent in agents:
        with contextlib.suppress(InputError):  # the objective has no value for that flight
            flown = fly(_Seeded(agent, seed), still, 0, forecast.channel, objective)
            yield forecast.met(
                flown.replace(scenario=scenario, seed=None, arrivals_bits=None, notes={})
            )


def plain_flights(scenario: Scenario, seed: int) -> Iterator[Plan]:
    """The flights of `circle` and `tour`, where they plan. They serve nobody yet."""
    if not scope.refused("circle", scenario):
        yield plain.circles(scenario)
    if not scope.refused("tour", scenario):
        with contextlib.suppress(SolverError):
            yield tour_flight(scenario, seed)


class _Seeded:
    """An agent with a seed of our choice, where `fly` would derive one."""

    def __init__(self, agent: Agent, seed: int) -> None:
        self.env_id, self._agent, self._seed = agent.env_id, agent, seed

    def reset(self, scenario: Scenario, seed: int) -> None:
        self._agent.reset(scenario, self._seed)

    def act(self, observation: Array, info: dict[str, Any]) -> Array:
        return self._agent.act(observation, info)
