"""A policy's own flight, scheduled with a look at the rest of it."""

import copy
import math
from typing import Any

import numpy as np

from baselines import scope
from baselines.forecast import Forecast
from baselines.rollouts.simulator import BatchedPolicy, PolicyWrapper, RolloutSetup, run
from baselines.scheduling.hindsight import scheduled
from baselines.scheduling.online import forecast_m
from baselines.scheduling.pricing import priced
from uav_env import InputError, Links, Replay, Scenario, encode_action, pinned, present, unpack
from uav_env.base.arrays import Array
from uav_env.base.plane import to_points
from uav_env.core.observations import Present, scale_shown
from uav_env.core.rollout import can_check
from uav_env.model.keys import REFERENCE_GAINS_DB

LOOKS = 6  # rollouts in a period, where the future is not certain
WORLDS, WORLD_LINKS = 4, 100  # drawn for each: so many, if they have few enough links in all
SURPRISE = 1e-3  # of a gain: more than rounding


class LookingAhead(PolicyWrapper):
    """Flies by a policy, and shares out the slots itself.

    The env's scheduler serves users from afar that a UAV will soon pass over. This one rolls out
    the rest of the policy's flight, and prices the users by what that will bring them. In a
    certain world one rollout and its best schedule hold to the end. In any other, or from the
    first surprise, the policy flies by what is observed and the prices are found anew in each slot.
    """

    def __init__(self, policy: BatchedPolicy) -> None:
        if not isinstance(policy, BatchedPolicy):
            raise InputError(
                "+online works only with a planner, or a checkpoint of any algorithm except MAPPO"
            )
        self.policy = policy

    def reset(self, scenario: Scenario, seed: int) -> None:
        scope.check("+online", scenario)
        self._setup = RolloutSetup(pinned(scenario), seed, self._channel, self._objective)
        self._slots_left = scenario.n_slots
        self._replay: Replay | None = None
        is_random = scenario.model.channel.is_random
        if self._channel is not None:  # which replaces the scenario's
            is_random = Forecast(scenario, self._channel).is_random
        is_random |= scenario.model.traffic.arrivals.is_poisson
        if is_random or scenario.model.network.mobility.is_used:
            self._follower = Follower(self.policy, self._setup, 0, can_check(scenario))
            return
        simulator, _, self._no_reserve = self._setup.rollouts(self.policy, np.zeros(1))
        plan = scheduled(simulator.plan(0))
        self._replay, self._gains = Replay(plan), plan.link_gains()

    def act(self, observation: Array, info: dict[str, Any]) -> Array:
        self._count_slot()
        if self._channel is None and self._slots_left == self._setup.scenario.n_slots - 1:
            self._match_scale(observation)
        now = present(self._setup.scenario, observation)
        if self._replay is not None:
            if _agree(now.gains, self._gains[now.slot]):
                return self._replay.act(observation, info)
            self._follower = Follower(self.policy, self._setup, now.slot, self._no_reserve)
            self._replay = None
        return self._follower.act(now)

    def _match_scale(self, observation: Array) -> None:
        """On a custom channel that it was not told of, it simulates at the SNR that it observes."""
        scenario = self._setup.scenario
        scale = scale_shown(scenario, unpack(observation, scenario.n_uavs, scenario.n_users))
        if offset_db := 10 * math.log10(scale.overhead_gain / scenario.model.channel.overhead_gain):
            gain_db = np.clip(scenario.reference_gain_db + offset_db, *REFERENCE_GAINS_DB)
            self.reset(scenario.replace(reference_gain_db=gain_db), self._setup.seed)
            self._count_slot()


class Follower:
    """Keeps a simulator in step with the episode. The policy flies that, under its own control.

    It takes over at `slot`, from a flight that has so far gone as in the rollout.
    """

    def __init__(
        self, policy: BatchedPolicy, setup: RolloutSetup, slot: int, no_reserve: bool
    ) -> None:
        self._setup = setup
        scenario, channel = setup.scenario, setup.scenario.model.channel
        is_drawn = setup.channel is not None or channel.is_random
        most = max(1, WORLD_LINKS // (scenario.n_uavs * scenario.n_users))
        worlds = min(WORLDS, most) if is_drawn else 1
        self._simulator, self._actor = setup.start(policy, np.zeros(worlds), no_reserve)
        for _ in range(slot):
            self._simulator.step(self._actor.act(self._simulator.look()))
        self._simulator.take_care()
        self._next_look = float(slot)
        self._checks_gains = not is_drawn and not channel.shadows.is_used
        # The env's scheduler takes all else, and a channel that the agent was not told of.
        self._foresees = setup.objective is None and scenario.model.has_plain_links

    def act(self, now: Present) -> Array:
        simulator, scenario = self._simulator, self._setup.scenario
        simulator.meet(now, forecast_m(scenario, now))
        actions = self._actor.act(simulator.look())
        simulator.step(actions[[0] * simulator.episodes])  # all alike, lest rounding part them
        moves_m, power_w = to_points(simulator.state.uavs[:, 0]) - now.uavs_m, simulator.power_w[0]
        climbs_m = None if now.altitudes_m is None else simulator.heights_m[0] - now.altitudes_m
        if self._checks_gains and self._foresees:
            links = Links(scenario, now.uavs_m, now.users_m, altitudes_m=now.altitudes_m)
            self._foresees = _agree(now.gains, scenario.model.channel.mean_gains(links))
        shares = self._shares(now, power_w) if self._foresees else simulator.shares[0]
        return encode_action(scenario, moves_m, power_w, shares, climbs_m)

    def _shares(self, now: Present, power_w: Array) -> Array:
        simulator, scenario = self._simulator, self._setup.scenario
        rates = scenario.model.network.rates(now.gains, power_w)[None]
        if not simulator.ended:
            if now.slot >= self._next_look:
                with simulator.running_ahead():
                    self._ahead = run(simulator, copy.copy(self._actor)) / simulator.episodes
                # The first slot shows no velocities.
                is_blind = now.slot == 0 and scenario.model.network.mobility.is_used
                self._next_look = now.slot + (3 if is_blind else scenario.n_slots / LOOKS)
            rest = self._ahead[:, simulator.slot - scenario.n_slots :]
            rates = np.concatenate([rates, *rest])
        return np.asarray(priced(scenario, rates[None], now.rates[None]).shares[0])


def _agree(seen: Array, foreseen: Array) -> bool:
    return bool((abs(seen - foreseen) <= SURPRISE * foreseen).all())
