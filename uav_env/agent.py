"""The interface of an agent, and `fly`, which runs an agent for one episode."""

import contextlib
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Protocol, cast, runtime_checkable

import gymnasium
import numpy as np

from uav_env.base import random_numbers, seed_isolation
from uav_env.base.arrays import Array
from uav_env.base.errors import InputError, accepts, check_count
from uav_env.core.settings import control_of
from uav_env.model.channel.links import CustomChannel
from uav_env.model.keys import LENGTH_TOLERANCE_M
from uav_env.model.objectives.custom import CustomObjective
from uav_env.plan import Plan
from uav_env.scenario import Scenario, with_objective
from uav_env.scenario.starts import pinned

if TYPE_CHECKING:
    from uav_env.core.simulation import Positions


@runtime_checkable
class Agent(Protocol):
    """The interface of anything that acts in an env: a planner, a fixed rule or a policy.

    Any object with `env_id`, `reset` and `act` is an agent. It need not inherit from this class.
    An agent may also have these two methods, which `fly` calls before each `reset`:

    - `plan_for(objective)` receives the custom objective function, or None if there is none.
    - `plan_on(channel)` receives the custom channel function, or None if there is none.

    Attributes:
        env_id: The id of the env that the agent acts in, such as `"UAVNetworkFlight-v0"`. It
            decides the action space.
    """

    env_id: str

    def reset(self, scenario: Scenario, seed: int) -> None:
        """Prepare for a new episode. Neither argument reveals the episode's future.

        Args:
            scenario: The problem. Its `start_m` is set, and any recorded `tracks` are removed.
            seed: A seed for the agent's own random choices. It is not the env's seed.
        """

    def act(self, observation: Array, info: dict[str, Any]) -> Array:
        """Choose the action for the next slot.

        Args:
            observation: The env's observation. `uav_env.present` converts it to physical units.
            info: The env's `info`. Under `fly`, it is an empty dict.

        Returns:
            An action in the action space of `env_id`.
        """


@runtime_checkable
class PlansForObjective(Protocol):
    def plan_for(self, objective: CustomObjective | None) -> None:
        """Called before each `reset`, with the custom objective, or None for the scenario's."""


@runtime_checkable
class PlansOnChannel(Protocol):
    def plan_on(self, channel: CustomChannel | None) -> None:
        """Called before each `reset`, with the custom channel, or None for the scenario's."""


@runtime_checkable
class KnowsBlindKeys(Protocol):
    def blind_to(self, scenario: Scenario, *channel: CustomChannel) -> list[str]:
        """The keys that it was not trained for. It is given a custom channel, if it takes one."""


@runtime_checkable
class KnowsTrainingLayout(Protocol):
    def trained_on(self, scenario: Scenario) -> bool:
        """Whether it trained on these very users, so that its score there is no test."""


@runtime_checkable
class ReportsConvergence(Protocol):
    converged: bool  # whether the solver converged in the last `reset`


@runtime_checkable
class ReadsMap(Protocol):
    reads_map: bool  # whether it plans on the scenario's buildings and zones


@runtime_checkable
class HasSuffixes(Protocol):
    suffixes: str  # what a planner adds to its policy's name, such as "+plan"


class Info(dict[str, Any]):
    """The `info` that `fly` gives. It also has the present places unrounded, for a `Team`."""

    places: "Positions"


def fly(
    agent: Agent,
    scenario: Scenario,
    seed: int = 0,
    channel: CustomChannel | None = None,
    objective: str | CustomObjective | None = None,
    blind: bool = False,
) -> Plan:
    """Run an agent for one episode, and return its flight.

    The UAVs start at the scenario's `start_m`, or else at the default start that `pinned` gives.
    In `UAVNetworkCompass-v0`, a fleet of six or more UAVs (five if they can climb) gives one
    choice per UAV, as with `per_uav=True`.

    Args:
        agent: Any object with `env_id`, `reset` and `act`.
        scenario: The problem to fly.
        seed: Fixes the users' movement, their packets and the random channel, whatever the agent
            does. If an agent calls `fly` while it is itself being flown, the same seed gives
            different random draws. So an agent cannot preview the episode that it is scored on.
        channel: A custom channel: a function of `Links` that returns power gains. It is also
            passed to the agent's `plan_on` method, if the agent has one.
        objective: An objective's name, a function `(rates, energy_j)` or a function of an
            `Outcome`, in place of the scenario's objective. A function is maximised, unless it is
            marked with `minimise`. It is also passed to the agent's `plan_for` method, if the
            agent has one.
        blind: If true, the custom channel is not passed to the agent.

    Returns:
        The flight as a `Plan`, ready for `score`. Its `notes["interventions"]` counts the env's
            corrections for each limit. `notes["reset_s"]` and `notes["act_s"]` are the seconds
            that the agent spent in `reset` and in all calls of `act`.

    Raises:
        InputError: If the agent's `env_id` is unknown, or one of its actions is invalid.
    """
    from uav_env.core import compass  # here, as the core loads Numba

    control_of(agent.env_id)  # a mistyped id gets our message, not Gymnasium's
    check_count("seed", seed, least=0)
    scenario, objective = with_objective(scenario, objective)
    scenario, private_seed = pinned(scenario), agent_seed(int(seed))
    announce(agent, objective, None if blind else channel)
    per_uav = not compass.fits(scenario.n_uavs, scenario.model.vehicle.can_climb)
    with gymnasium.make(
        agent.env_id, scenario=scenario, channel=channel, objective=objective, per_uav=per_uav
    ) as env:
        observation, info = env.reset(seed=seed)
        adapter = cast(Any, env.unwrapped)
        with isolated(scenario, private_seed) as known:
            began = time.perf_counter()
            agent.reset(known, private_seed)
            reset_s, act_s = time.perf_counter() - began, 0.0
            for _ in range(scenario.n_slots):
                info, places = Info(info), adapter._simulation.places
                info.places = places._make(each.copy() for each in places)
                began = time.perf_counter()
                action = agent.act(observation, info)
                act_s += time.perf_counter() - began
                observation, _, _, _, info = env.step(action)
        plan: Plan = adapter.plan()
    plan.notes.update(reset_s=reset_s, act_s=act_s)
    return plan


def announce(
    agent: Agent, objective: CustomObjective | None, channel: CustomChannel | None = None
) -> None:
    """Hand the custom objective and channel to an agent that plans for them."""
    if isinstance(agent, PlansForObjective):
        agent.plan_for(objective)
    if isinstance(agent, PlansOnChannel):
        agent.plan_on(channel if callable(channel) else None)


def blind_keys_of(
    agent: Agent, scenario: Scenario, channel: CustomChannel | None = None
) -> list[str]:
    """The keys that an agent says that it was not trained for."""
    if not isinstance(agent, KnowsBlindKeys):
        return []
    if channel is not None and accepts(agent.blind_to, scenario, channel):
        return list(agent.blind_to(scenario, channel) or ())
    return list(agent.blind_to(scenario) or ())


def was_trained_on(agent: Agent, scenario: Scenario) -> bool:
    """Whether an agent says that it trained on this scenario's users."""
    return isinstance(agent, KnowsTrainingLayout) and bool(agent.trained_on(scenario))


@contextlib.contextmanager
def isolated(scenario: Scenario, private_seed: int) -> Iterator[Scenario]:
    """What an agent is told, for as long as it flies: the scenario without its recorded tracks.

    Meanwhile, every env that the agent resets draws another world than the scored one.
    """
    known = scenario.replace(tracks=None)
    with seed_isolation.deeper(scenario._isolation, private_seed=private_seed) as known._isolation:
        yield known


def agent_seed(seed: int) -> int:
    """The seed of an agent's random choices, in the episode of `seed`."""
    return int(random_numbers.uniform(seed % 2**63, random_numbers.Stream.AGENT) * 2**31)


def encode_action(
    scenario: Scenario,
    moves_m: Array,
    power_w: Array,
    shares: Array | None = None,
    climbs_m: Array | None = None,
    station_shares: Array | None = None,
) -> Array:
    """Build a continuous action from moves in metres and powers in watts.

    Args:
        scenario: The episode's scenario, which has M UAVs and K users.
        moves_m: Each UAV's move east and north in this slot, (M, 2), in metres.
        power_w: Each UAV's transmit power, (M,), in watts.
        shares: The fraction of the slot in which each UAV serves each user, (M, K).
        climbs_m: Each UAV's climb in this slot, (M,), in metres. It needs a scenario with
            `altitude_range_m`. None keeps the UAVs level.
        station_shares: The fraction of the slot in which each of the S `stations` serves each
            user, (S, K). They follow the UAVs' entries, so the action is then longer than the
            action space. Only `UAVNetwork-v0` accepts that. None lets the env schedule them.

    Returns:
        A flat float32 action, with each entry clipped to [-1, 1]. It is for `UAVNetwork-v0` if
            `shares` is given, and otherwise for `UAVNetworkFlight-v0`.

    Raises:
        InputError: If a UAV is to climb, but the scenario has no `altitude_range_m`. Or if
            `station_shares` is given without `shares`, or without `stations`.
    """
    columns = [
        np.asarray(moves_m) / (scenario.max_move_m or 1.0),
        2 * np.asarray(power_w)[:, None] / scenario.max_power_w - 1,
    ]
    if shares is not None:
        columns.append(2 * np.asarray(shares) - 1)
    rises_m = np.zeros(scenario.n_uavs) if climbs_m is None else np.asarray(climbs_m)
    if scenario.model.vehicle.can_climb:
        columns.append(rises_m[:, None] / (scenario.model.vehicle.altitude.max_rise_m or 1.0))
    elif rises_m.any():
        raise InputError("climbs_m needs a scenario with an altitude_range_m")
    action = np.hstack(columns).ravel()
    if station_shares is not None:
        if shares is None or not scenario.model.ground.stations.is_used:
            raise InputError("station_shares needs shares, and a scenario with stations")
        action = np.append(action, 2 * np.asarray(station_shares) - 1)
    return action.clip(-1, 1).astype(np.float32)


class Replay:
    """An agent that follows a given plan, slot by slot, and ignores its observations.

    Use it to turn a planner into an agent. The env makes no corrections to a feasible plan.

    Args:
        plan: The plan to follow.

    Attributes:
        env_id (str): Always `"UAVNetwork-v0"`.
    """

    env_id = "UAVNetwork-v0"

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._rewind()

    def reset(self, scenario: Scenario, seed: int) -> None:
        """Go back to the plan's first slot.

        Args:
            scenario: The problem that is about to be flown.
            seed: Not used.

        Raises:
            InputError: If the plan does not begin at the scenario's `start_m`.
        """
        first_m = self.plan.positions_m[0]
        starts_m = first_m if scenario.start_m is None else np.array(scenario.start_m)
        if starts_m.shape != first_m.shape or abs(starts_m - first_m).max() > LENGTH_TOLERANCE_M:
            raise InputError(
                "the plan does not begin where the UAVs start: fly it on "
                "scenario.replace(start_m=plan.positions_m[0])"
            )
        self._rewind()

    def _rewind(self) -> None:
        self._slot, self._uavs_m = 0, self.plan.positions_m[0]
        self._heights_m = self.plan.heights_m[0]

    def act(self, observation: Array, info: dict[str, Any]) -> Array:
        """Return the action for the plan's next slot.

        Args:
            observation: Not used.
            info: Not used.

        Returns:
            An action of `UAVNetwork-v0`. If a station serves, the plan's `station_shares` follow
                it, as in `encode_action`.
        """
        plan, slot, scenario = self.plan, self._slot, self.plan.scenario
        following, climbs_m = min(slot + 1, scenario.n_slots - 1), None
        moves_m = plan.positions_m[following] - self._uavs_m
        if plan.altitudes_m is not None:
            climbs_m = plan.altitudes_m[following] - self._heights_m
        stations = None
        if scenario.model.ground.stations.serving.size and plan.station_shares is not None:
            stations = plan.station_shares[slot]
        radio = plan.power_w[slot], plan.shares[slot]
        action = encode_action(scenario, moves_m, *radio, climbs_m, stations)
        # Reckon with the rounded move, so that float32 errors do not add up.
        of_uavs = action if stations is None else action[: -stations.size]
        numbers = of_uavs.reshape(scenario.n_uavs, -1).astype(float)
        if scenario.model.vehicle.can_climb:
            risen_m = numbers[:, -1] * scenario.model.vehicle.altitude.max_rise_m
            self._heights_m = (self._heights_m + risen_m).clip(
                *scenario.model.vehicle.altitude.limits_m
            )
        flown = numbers[:, :2]
        flown /= np.linalg.norm(flown, axis=1, keepdims=True).clip(1)
        self._slot, self._uavs_m = slot + 1, self._uavs_m + flown * scenario.max_move_m
        return action
