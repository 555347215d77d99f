"""Any policy as a planner: the best of many rollouts, rescheduled, is the plan."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from baselines import scope
from baselines.forecast import Forecast, without
from baselines.rollouts.simulator import ActionNoise, BatchedPolicy, PolicyWrapper, RolloutSetup
from baselines.scheduling.hindsight import rank, scheduled
from baselines.scheduling.online import OnlineScheduled
from baselines.scheduling.pricing import priced
from uav_env import Agent, InputError, Links, Plan, Replay, Scenario, fly, pinned, present
from uav_env.agent import announce
from uav_env.base.arrays import Array
from uav_env.base.errors import check_count, excerpt
from uav_env.model.channel.fading import Fading
from uav_env.model.channel.links import CustomChannel
from uav_env.model.objectives import Objective
from uav_env.model.objectives.custom import CustomObjective

FLIGHTS, FEWEST_FLIGHTS = 256, 32  # by default: the fewer for large fleets, and one by one
LINKS, MOST_LINKS = 4000, 20_000_000  # of a slot for the default, and of a period for memory
MAX_TEMPERATURE = 2.0
FINALISTS = 3  # that get the exact schedule
DRAWS = 8  # of a random custom channel, for its mean


class BestOfN(PolicyWrapper):
    """Plans by `plan_by` at reset, and flies that `plan`; if `online`, with new shares."""

    def __init__(self, policy: Agent, flights: int | None = None, online: bool = False) -> None:
        if isinstance(policy, type) or not isinstance(policy, Agent):
            raise InputError(
                f"+plan needs an agent, such as one from agents.load, not {excerpt(policy)}"
            )
        if flights is not None:
            check_count("flights", flights)
        self.policy, self.flights, self.online = policy, flights, online
        self.suffixes = "+plan+online" if online else "+plan"  # as in its name

    def reset(self, scenario: Scenario, seed: int) -> None:
        custom, self._slots_left = (self._objective, self._channel), scenario.n_slots
        self.plan = plan = plan_by(self.policy, scenario, seed, *custom, self.flights)
        self._agent: Agent = Replay(plan)
        if self.online:
            self._agent = OnlineScheduled(lambda *_, **__: plan, takes_channel=True)
            announce(self._agent, *custom)
            self._agent.reset(scenario, seed)

    def act(self, observation: Array, info: dict[str, Any]) -> Array:
        self._count_slot()
        if present(self.plan.scenario, observation).user_velocities_mps.any():
            # `scope.check` misses recorded tracks, which an agent only learns of in flight.
            raise InputError(f"+plan cannot plan for tracks: {scope.PLAN_IS_FIXED}")
        return self._agent.act(observation, info)


def plan_by(
    policy: Agent,
    scenario: Scenario,
    seed: int = 0,
    objective: CustomObjective | None = None,
    channel: CustomChannel | None = None,
    flights: int | None = None,
) -> Plan:
    """The best of the policy's likeliest flight and of others with more and more noise.

    Like any planner it knows the mean channel, and no draw.
    """
    scope.check("+plan", scenario)
    scenario = pinned(scenario)
    forecast = Forecast(scenario, channel)
    unfaded = without(scenario, Fading)  # whose mean is 1
    needs_mean = channel is not None or unfaded.model.channel.is_random
    mean_channel = _MeanChannel(scenario, channel) if needs_mean else None
    setup = RolloutSetup(unfaded, seed, mean_channel, objective)
    if isinstance(policy, BatchedPolicy):
        tried = _at_once(policy, setup, flights)
    else:
        tried = _one_by_one(policy, setup, flights or FEWEST_FLIGHTS)
    undrawn = dict.fromkeys(("seed", "gains", "arrivals_bits"))
    known = (plan.replace(scenario=scenario, **undrawn) for plan in tried)
    best = max((scheduled(forecast.met(plan)) for plan in known), key=rank)
    return best.replace(notes={"method": "rollouts"})


def _at_once(policy: BatchedPolicy, setup: RolloutSetup, flights: int | None) -> Iterator[Plan]:
    """The likeliest flight and the finalists."""
    scenario = setup.scenario
    links = scenario.n_uavs * scenario.n_users
    most = max(1, MOST_LINKS // (links * scenario.n_slots))
    flights = flights or min(max(LINKS // links, FEWEST_FLIGHTS), FLIGHTS, most)
    simulator, rates, _ = setup.rollouts(policy, _temperatures(flights))
    landed = simulator.fleet.landed()
    if setup.objective is None and scenario.model.has_plain_links:
        values = scenario.model.objective(priced(scenario, rates).rates, simulator.state.energy_j)
    else:  # these have no prices in closed form, but the env's scheduler has heeded them
        values = Objective(scenario, setup.objective).sign * simulator.outcome()["score"]
    finalists = np.argsort(np.where(landed, -values, np.inf), kind="stable")[:FINALISTS]
    return map(simulator.plan, dict.fromkeys([0, *finalists]))


def _one_by_one(policy: Agent, setup: RolloutSetup, flights: int) -> Iterator[Plan]:
    rng = np.random.default_rng(setup.seed)
    for temperature in _temperatures(flights):
        flight_seed, custom = int(rng.integers(2**31)), (setup.channel, setup.objective)
        yield fly(_Noisy(policy, temperature), setup.scenario, flight_seed, *custom)


def _temperatures(flights: int) -> Array:
    return np.linspace(0, 1, flights) ** 0.5 * MAX_TEMPERATURE


class _MeanChannel:
    """The mean of the propagation, as a custom channel. The env applies the other channel parts."""

    def __init__(self, scenario: Scenario, channel: CustomChannel | None) -> None:
        others = [type(part) for part in scenario.model.channel.parts if not part.is_propagation]
        self.forecast = Forecast(without(scenario, *others), channel)

    def __call__(self, links: Links) -> Array:
        heights_m = np.broadcast_to(links.height_m, links.ground_m.shape)[..., 0]
        slot, users_m = int(np.max(links.slot)), links.users_m[0]
        return self.forecast.mean(links.uavs_m, heights_m, users_m, slot, DRAWS)


class _Noisy:
    """An agent with `ActionNoise` on its actions."""

    def __init__(self, agent: Agent, temperature: float) -> None:
        self.agent, self.env_id, self._temperature = agent, agent.env_id, temperature
        for name in ("plan_for", "plan_on"):
            if hasattr(agent, name):
                setattr(self, name, getattr(agent, name))

    def reset(self, scenario: Scenario, seed: int) -> None:
        self.agent.reset(scenario, seed)
        rng = np.random.default_rng(seed)
        self._jitter = ActionNoise(self.env_id, scenario, np.array([self._temperature]), rng)

    def act(self, observation: Array, info: dict[str, Any]) -> Array:
        return np.asarray(self._jitter(np.asarray(self.agent.act(observation, info))[None])[0])
