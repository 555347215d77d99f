"""Any policy as a planner: many flights are rehearsed, and the best, rescheduled, is the plan."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from baselines import scope
from baselines.forecast import Forecast
from baselines.rollouts.simulator import Aided, Batched, Jitter, Stage, run
from baselines.scheduling.hindsight import scheduled
from baselines.scheduling.online import OnlineScheduled
from baselines.scheduling.pricing import priced
from uav_env import Agent, InputError, Links, Plan, Replay, Scenario, fly, pinned, present, score
from uav_env.agent import announce
from uav_env.base.arrays import Array
from uav_env.base.errors import check_count, excerpt
from uav_env.model.channel.links import CustomChannel
from uav_env.model.objectives.custom import CustomObjective

FLIGHTS, FEWEST_FLIGHTS = 256, 32  # by default: the fewer for large fleets, and one by one
LINKS, MOST_LINKS = 4000, 20_000_000  # of a slot for the default, and of a period for memory
HOTTEST = 2.0
FINALISTS = 3  # that get the exact schedule
DRAWS = 8  # of a random channel of one's own, for its mean


class Planned(Aided):
    """Plans by `plan_by` at reset, and flies that `plan`; if `online`, with new shares."""

    def __init__(self, policy: Agent, flights: int | None = None, online: bool = False) -> None:
        if isinstance(policy, type) or not isinstance(policy, Agent):
            raise InputError(
                f"only an agent can plan, such as agents.load's, not {excerpt(policy)}"
            )
        if flights is not None:
            check_count("flights", flights)
        self.policy, self.flights, self.online = policy, flights, online
        self.suffixes = "+plan" + "+online" * online  # as in its name

    def reset(self, scenario: Scenario, seed: int) -> None:
        own, self._slots_left = (self._objective, self._channel), scenario.n_slots
        self.plan = plan = plan_by(self.policy, scenario, seed, *own, self.flights)
        self._flier: Agent = Replay(plan)
        if self.online:
            self._flier = OnlineScheduled(lambda *_, **__: plan, takes_channel=True)
            announce(self._flier, *own)
            self._flier.reset(scenario, seed)

    def act(self, observation: Array, info: dict[str, Any]) -> Array:
        self._count_slot()
        if present(self.plan.scenario, observation).user_velocities_mps.any():
            # `scope.check` misses recorded tracks, which an agent only learns of in flight.
            raise InputError(f"+plan cannot plan for tracks: {scope.PLAN_IS_FIXED}")
        return self._flier.act(observation, info)


def plan_by(
    policy: Agent,
    scenario: Scenario,
    seed: int = 0,
    objective: CustomObjective | None = None,
    channel: CustomChannel | None = None,
    flights: int | None = None,
) -> Plan:
    """The best of the policy's likeliest flight and of others that stray further and further.

    Like any planner it knows the mean channel, and no draw.
    """
    scope.check("+plan", scenario)
    scenario = pinned(scenario)
    forecast = Forecast(scenario, channel)
    unfaded = scenario.replace(rician_k_db=None)
    is_drawn = channel is not None or scenario.channel != "los"
    stage = Stage(unfaded, _Mean(forecast) if is_drawn else None, objective)
    if isinstance(policy, Batched):
        tried = _at_once(policy, stage, seed, flights)
    else:
        tried = _one_by_one(policy, stage, seed, flights or FEWEST_FLIGHTS)
    known = (dataclasses.replace(plan, scenario=scenario, seed=None, gains=None) for plan in tried)
    best = max((scheduled(forecast.met(plan)) for plan in known), key=_merit)
    return best.replace(notes={"method": "rehearsal"})


def _at_once(policy: Batched, stage: Stage, seed: int, flights: int | None) -> Iterator[Plan]:
    """The likeliest flight and the finalists. Only if none lands do they keep reserves."""
    scenario = stage.scenario
    links = scenario.n_uavs * scenario.n_users
    most = max(1, MOST_LINKS // (links * scenario.n_slots))
    flights = flights or min(max(LINKS // links, FEWEST_FLIGHTS), FLIGHTS, most)
    for bold in (True, False):
        twin, crew = stage.cast(policy, _heats(flights), seed, bold, record=True)
        rates = run(twin, crew)
        if (landed := twin.fleet.landed()).any():
            break
    if stage.objective is None:
        promises = scenario.model.objective(priced(scenario, rates).rates, twin.state.energy_j)
    else:  # which has no prices in closed form, but the env's scheduler has heeded it
        promises = twin.outcome()["score"]
    finalists = np.argsort(np.where(landed, -promises, np.inf), kind="stable")[:FINALISTS]
    return map(twin.plan, dict.fromkeys([0, *finalists]))


def _one_by_one(policy: Agent, stage: Stage, seed: int, flights: int) -> Iterator[Plan]:
    rng = np.random.default_rng(seed)
    for heat in _heats(flights):
        own_seed, own = int(rng.integers(2**31)), (stage.channel, stage.objective)
        yield fly(_Straying(policy, heat), stage.scenario, own_seed, *own)


def _heats(flights: int) -> Array:
    return np.linspace(0, 1, flights) ** 0.5 * HOTTEST


def _merit(plan: Plan) -> tuple[bool, float]:
    judged = score(plan)
    return judged.feasible, judged.value


@dataclasses.dataclass(frozen=True)
class _Mean:
    """A channel's mean, as a channel."""

    forecast: Forecast

    def __call__(self, links: Links) -> Array:
        heights_m = np.broadcast_to(links.height_m, links.ground_m.shape)[..., 0]
        slot, users_m = int(np.max(links.slot)), links.users_m[0]
        return self.forecast.mean(links.uavs_m, heights_m, users_m, slot, DRAWS)


class _Straying:
    def __init__(self, agent: Agent, heat: float) -> None:
        self.agent, self.env_id, self._heat = agent, agent.env_id, heat
        for name in ("plan_for", "plan_on"):
            if hasattr(agent, name):
                setattr(self, name, getattr(agent, name))

    def reset(self, scenario: Scenario, seed: int) -> None:
        self.agent.reset(scenario, seed)
        rng = np.random.default_rng(seed)
        self._jitter = Jitter(self.env_id, scenario, np.array([self._heat]), rng)

    def act(self, observation: Array, info: dict[str, Any]) -> Array:
        return np.asarray(self._jitter(np.asarray(self.agent.act(observation, info))[None])[0])
