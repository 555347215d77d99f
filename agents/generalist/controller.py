"""The network at the controls of a batch of `UAVNetworkFlight-v0`."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from agents.generalist.features import THRIFTY_MPS, Senses, Sight, minds_energy, pace_mps, sense
from agents.networks.generalist import MANNERS, PACES, POWERS, Network
from baselines.obstacle_repair import chase
from uav_env import Scenario
from uav_env.base.arrays import Array
from uav_env.core.controls import CLIMBS

DECISIONS = 30  # in a period, at least
DECISIONS_PER_USER = 4  # and so many for each user of a UAV
WEAVE = 0.5  # of the altitude: the longest move with which it still pays to weave over a user


class Choice(NamedTuple):
    """Indices, each (flights, uavs)."""

    target: Tensor
    pace: Tensor
    power: Tensor
    climb: Tensor


class Decision(NamedTuple):
    senses: Senses
    choice: Choice
    logits: Tensor


def hold_of(scenario: Scenario) -> int:
    """The slots for which a choice stands."""
    decisions = max(DECISIONS, DECISIONS_PER_USER * scenario.n_users // scenario.n_uavs)
    return max(1, scenario.n_slots // decisions)


def manners_of(logits: Tensor, target: Tensor) -> tuple[Tensor, ...]:
    """The logits of the pace, the power and the climb on the way to the chosen targets."""
    chosen = logits.take_along_dim(target[..., None, None], dim=2)
    return chosen[:, :, 0, 1:].split_with_sizes(MANNERS, dim=-1)


class Crew:
    """Flies some episodes of one scenario. `heat` (flights,) is 0 for the likeliest choices.

    At 1 they are drawn from `rng` as the network weighs them. To make `detours` round obstacles,
    it needs the scenario's own users, which place the observations on the map.
    """

    env_id = "UAVNetworkFlight-v0"

    def __init__(
        self,
        network: Network,
        scenario: Scenario,
        heat: Array,
        rng: np.random.Generator,
        bold: bool = False,
        detours: bool = False,
    ) -> None:
        self.network, self.scenario, self.hold = network, scenario, hold_of(scenario)
        self._heat, self._rng = heat[:, None, None], rng
        self._spare_slots = (
            0 if bold else scenario.model.constraints.rules(assisted=True).spare_moves
        )
        self._visits = np.zeros((len(heat), scenario.n_users), np.float32)
        self._targets = np.full((len(heat), scenario.n_uavs), -1)
        self._flights = np.arange(len(heat))[:, None]
        cruise_m = scenario.model.vehicle.cruise_mps * scenario.slot_s
        weaves = minds_energy(scenario) and cruise_m <= WEAVE * scenario.altitude_m
        self._least_move = cruise_m / scenario.altitude_m * weaves  # hovering costs more
        self.slot, self._detours = 0, detours

    def act(self, observations: Array) -> Array:
        scenario = self.scenario
        self.sight = sight = Sight(scenario, observations)
        if self.slot % self.hold == 0:
            self._decide(sight)
        self.slot += 1
        self._visits = self._visits + sight.gains.max(1).clip(max=1) / scenario.n_slots
        followed = sight.users[self._flights, self._targets.clip(max=scenario.n_users - 1)]
        ahead = np.where(self._targets < scenario.n_users, followed, self._places) - sight.uavs
        if self._detours and scenario.model.constraints.obstacles is not None:
            ahead = self._round_obstacles(sight, ahead)
        ahead += 1e-6 * bool(self._least_move)
        distance = abs(ahead).clip(1e-12)
        moves = ahead * (np.minimum(distance.clip(self._least_move), self._most_move) / distance)
        if scenario.model.objective.counts_energy and scenario.end_m != "anywhere":
            moves = self._homing(sight, moves)
        moves *= scenario.altitude_m / (scenario.max_move_m or 1.0)
        actions = np.stack([moves.real, moves.imag, *self._rest], axis=-1, dtype=np.float32)
        return actions.reshape(len(actions), -1)

    def _round_obstacles(self, sight: Sight, ahead: Array) -> Array:
        """The first move of the shortest way, wherever the straight one is barred."""
        scenario, unit_m = self.scenario, self.scenario.altitude_m
        assert scenario.model.constraints.obstacles is not None
        uavs = np.mean(scenario.users_m, axis=0) @ [1, 1j] + unit_m * sight.uavs.astype(complex)
        heights_m, rises_m = np.full(uavs.shape, unit_m), np.zeros(uavs.shape)
        if scenario.model.vehicle.can_climb:
            heights_m *= sight.extras["altitudes"] / sight.seen.altitude[:, None]
            rises_m += self._rest[-1] * scenario.max_climb_mps * scenario.slot_s
        now, wishes = (uavs.ravel(), heights_m.ravel()), (uavs + unit_m * ahead).ravel()
        space = scenario.model.constraints.obstacles.airspace
        moves = chase(space, *now, wishes, rises_m.ravel(), scenario.max_move_m)
        return moves.reshape(ahead.shape) / unit_m

    def _homing(self, sight: Sight, moves: Array) -> Array:
        """The env would bring a late UAV home at top speed, which costs the most."""
        scenario, homeward = self.scenario, sight.homes - sight.uavs
        moves_left = max(scenario.n_slots - self.slot, 1)
        thrifty_move = THRIFTY_MPS * scenario.slot_s / scenario.altitude_m
        leash = (moves_left - 1) * self._most_move.clip(thrifty_move)
        return np.where(abs(homeward - moves) > leash, homeward / moves_left, moves)

    def _decide(self, sight: Sight) -> None:
        scenario = self.scenario
        features = sense(scenario, sight, self._visits, self._targets, self._spare_slots)
        senses = Senses(*map(torch.from_numpy, features))
        with torch.no_grad():
            logits = self.network(senses)
        target = self._drawn(logits[..., 0])
        choice = Choice(target, *map(self._drawn, manners_of(logits, target)))
        self.decision = Decision(senses, choice, logits)
        self._targets, pace, power, climb = (each.numpy() for each in choice)
        self._places = np.where(self._targets == scenario.n_users, sight.uavs, sight.homes)
        speed_mps = pace_mps(scenario, sight)
        if minds_energy(scenario):
            speed_mps = speed_mps * np.take(PACES, pace)
        speed_mps = speed_mps.clip(scenario.model.vehicle.cruise_mps, scenario.max_speed_mps)
        self._most_move = speed_mps * (scenario.slot_s / scenario.altitude_m)
        self.powers = np.take(POWERS, power)
        self._rest = [2 * self.powers - 1]
        if scenario.model.vehicle.can_climb:
            self._rest.append(np.take(CLIMBS, climb))

    def _drawn(self, logits: Tensor) -> Tensor:
        weights = logits.numpy()
        if self._heat.any():
            weights = weights + self._heat * self._rng.gumbel(size=weights.shape)
        return torch.from_numpy(weights.argmax(-1))
