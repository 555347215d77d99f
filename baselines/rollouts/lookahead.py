"""A policy's own flight, scheduled with a look at the rest of it."""

import copy
import math
from typing import Any

import numpy as np

from baselines import scope
from baselines.forecast import Forecast
from baselines.rollouts.simulator import Aided, Batched, Stage, run
from baselines.scheduling.hindsight import free_rates, scheduled
from baselines.scheduling.online import forecast_m
from baselines.scheduling.pricing import priced
from uav_env import InputError, Links, Replay, Scenario, encode_action, pinned, present, unpack
from uav_env.base.arrays import Array
from uav_env.base.plane import to_points
from uav_env.core.observations import Present, scale_shown
from uav_env.core.rollout import can_check
from uav_env.model.keys import REFERENCE_GAINS_DB

LOOKS = 6  # ahead in a period, where the future is not certain
WORLDS, WORLD_LINKS = 4, 100  # drawn for each look: so many, if they have few enough links in all
SURPRISE = 1e-3  # of a gain: more than rounding


class LookingAhead(Aided):
    """Flies by a policy, and shares out the slots itself.

    The env's scheduler serves users from afar that a UAV will soon pass over. This one rehearses
    the rest of the policy's flight, and prices the users by what that will bring them. In a
    certain world one rehearsal and its best schedule hold to the end. In any other, or from the
    first surprise, the policy flies by what is observed and the prices are found anew in each slot.
    """

    def __init__(self, policy: Batched) -> None:
        if not isinstance(policy, Batched):
            raise InputError(
                "+online follows a planner, or a checkpoint of any algorithm but MAPPO"
            )
        self.policy = policy

    def reset(self, scenario: Scenario, seed: int) -> None:
        scope.check("+online", scenario)
        self._stage, self._seed = Stage(pinned(scenario), self._channel, self._objective), seed
        self._slots_left = scenario.n_slots
        self._replay: Replay | None = None
        is_certain = scenario.model.is_certain
        if self._channel is not None:  # which replaces the scenario's
            is_certain = not (
                scenario.model.network.mobility.is_used
                or Forecast(scenario, self._channel).is_random
            )
        if not is_certain:
            self._follower = Follower(self.policy, self._stage, seed, 0, can_check(scenario))
            return
        for self._bold in (True, False):
            twin, crew = self._stage.cast(self.policy, np.zeros(1), seed, self._bold, record=True)
            run(twin, crew)
            if twin.fleet.landed()[0]:
                break
        plan = scheduled(twin.plan(0))
        self._replay, self._gains = Replay(plan), plan.link_gains()

    def act(self, observation: Array, info: dict[str, Any]) -> Array:
        self._count_slot()
        if self._channel is None and self._slots_left == self._stage.scenario.n_slots - 1:
            self._match_scale(observation)
        now = present(self._stage.scenario, observation)
        if self._replay is not None:
            if _agree(now.gains, self._gains[now.slot]):
                return self._replay.act(observation, info)
            self._follower = Follower(self.policy, self._stage, self._seed, now.slot, self._bold)
            self._replay = None
        return self._follower.act(now)

    def _match_scale(self, observation: Array) -> None:
        """On a custom channel that it was not told of, it rehearses at the SNR that it observes."""
        scenario = self._stage.scenario
        scale = scale_shown(scenario, unpack(observation, scenario.n_uavs, scenario.n_users))
        if offset_db := 10 * math.log10(scale.overhead_gain / scenario.model.channel.overhead_gain):
            gain_db = np.clip(scenario.reference_gain_db + offset_db, *REFERENCE_GAINS_DB)
            self.reset(scenario.replace(reference_gain_db=gain_db), self._seed)
            self._count_slot()


class Follower:
    """Keeps a twin of the episode in step with it. The policy flies that, under its own rules.

    It takes over at `slot`, from a flight that has so far gone as rehearsed.
    """

    def __init__(self, policy: Batched, stage: Stage, seed: int, slot: int, bold: bool) -> None:
        self._stage = stage
        scenario = stage.scenario
        is_drawn = stage.channel or scenario.channel != "los" or scenario.rician_k_db is not None
        most = max(1, WORLD_LINKS // (scenario.n_uavs * scenario.n_users))
        worlds = min(WORLDS, most) if is_drawn else 1
        self._twin, self._crew = stage.cast(policy, np.zeros(worlds), seed, bold)
        for _ in range(slot):
            self._twin.step(self._crew.act(self._twin.look()))
        self._twin.take_care()
        self._next_look, self._doubts = float(slot), not is_drawn and scenario.buildings is None
        # An objective of one's own, or a channel that nobody told of, gets the env's scheduler.
        self._foresees = stage.objective is None

    def act(self, now: Present) -> Array:
        twin, scenario = self._twin, self._stage.scenario
        twin.meet(now, forecast_m(scenario, now))
        twin.step(self._crew.act(twin.look())[[0] * twin.episodes])  # which rounding must not part
        moves_m, power_w = to_points(twin.state.uavs[:, 0]) - now.uavs_m, twin.power_w[0]
        climbs_m = None if now.altitudes_m is None else twin.heights_m[0] - now.altitudes_m
        if self._doubts and self._foresees:
            links = Links(scenario, now.uavs_m, now.users_m, altitudes_m=now.altitudes_m)
            self._foresees = _agree(now.gains, links.scenario.model.channel.mean_gains(links))
        shares = self._shares(now, power_w) if self._foresees else twin.shares[0]
        return encode_action(scenario, moves_m, power_w, shares, climbs_m)

    def _shares(self, now: Present, power_w: Array) -> Array:
        twin, scenario = self._twin, self._stage.scenario
        rates = free_rates(scenario, now.gains, power_w)[None]
        if not twin.ended:
            if now.slot >= self._next_look:
                with twin.running_ahead():
                    self._ahead = run(twin, copy.copy(self._crew)) / twin.episodes
                # The first slot shows no velocities.
                is_blind = now.slot == 0 and scenario.model.network.mobility.is_used
                self._next_look = now.slot + (3 if is_blind else scenario.n_slots / LOOKS)
            rest = self._ahead[:, twin.slot - scenario.n_slots :]
            rates = np.concatenate([rates, *rest])
        return np.asarray(priced(scenario, rates[None], now.rates[None]).shares[0])


def _agree(seen: Array, foreseen: Array) -> bool:
    return bool((abs(seen - foreseen) <= SURPRISE * foreseen).all())
