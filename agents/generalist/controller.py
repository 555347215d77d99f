"""Turns the generalist's choices into the actions of a batch of `UAVNetworkFlight-v0`."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from agents.generalist.features import EFFICIENT_MPS, Observed, energy_matters, features_of
from agents.networks.generalist import OPTIONS, POWERS, SPEEDS, Features, GeneralistNetwork
from baselines.obstacle_repair import chase
from uav_env import Scenario
from uav_env.base.arrays import Array
from uav_env.core.controls import CLIMBS

DECISIONS = 30  # in a period, at least
DECISIONS_PER_USER = 4  # and so many for each user of a UAV
WEAVE = 0.5  # of the altitude: the longest move with which it still pays to weave over a user


class Choice(NamedTuple):
    """What the network chose. Each is an index, (flights, uavs)."""

    target: Tensor
    speed: Tensor
    power: Tensor
    climb: Tensor


def option_logits(logits: Tensor, target: Tensor) -> tuple[Tensor, ...]:
    """The logits of the speed, the power and the climb on the way to the chosen targets."""
    chosen = logits.take_along_dim(target[..., None, None], dim=2)
    return chosen[:, :, 0, 1:].split_with_sizes(OPTIONS, dim=-1)


class Controller:
    """Flies some episodes of one scenario. Lengths are in altitudes, and positions are x + iy.

    `temperatures` (flights,) are 0 for the likeliest choices, and 1 to sample them from `rng`.
    `keeps_reserve` says whether the env turns the UAVs home early. To make `detours` round
    obstacles, it needs the scenario's own users, which place the observations on the map.
    """

    env_id = "UAVNetworkFlight-v0"

    def __init__(
        self,
        network: GeneralistNetwork,
        scenario: Scenario,
        temperatures: Array,
        rng: np.random.Generator,
        keeps_reserve: bool = True,
        detours: bool = False,
    ) -> None:
        self.network, self.scenario, self._rng = network, scenario, rng
        self._temperatures = temperatures[:, None, None]
        self._vehicle, constraints = scenario.model.vehicle, scenario.model.constraints
        self._obstacles = constraints.obstacles if detours else None
        self._spare_slots = constraints.rules(assisted=True).spare_moves if keeps_reserve else 0
        self._paces_home = scenario.model.objective.counts_energy and constraints.ends.must_land
        decisions = max(DECISIONS, DECISIONS_PER_USER * scenario.n_users // scenario.n_uavs)
        self.slot, self.hold = 0, max(1, scenario.n_slots // decisions)  # slots for each choice
        self._visits = np.zeros((len(temperatures), scenario.n_users), np.float32)
        self._targets = np.full((len(temperatures), scenario.n_uavs), -1)
        cruise_m = self._vehicle.cruise_mps * scenario.slot_s
        weaves = energy_matters(scenario) and cruise_m <= WEAVE * scenario.altitude_m
        self._least_move = cruise_m / scenario.altitude_m if weaves else 0.0  # hovering costs more

    def act(self, observations: Array) -> Array:
        scenario = self.scenario
        self.observed = observed = Observed(scenario, observations)
        if self.slot % self.hold == 0:
            self._decide(observed)
        self.slot += 1
        self._visits = self._visits + observed.gains.max(1).clip(max=1) / scenario.n_slots
        users = np.take_along_axis(observed.users, self._targets.clip(max=scenario.n_users - 1), 1)
        ahead = np.where(self._targets < scenario.n_users, users, self._places) - observed.uavs
        if self._obstacles is not None:
            ahead = self._round_obstacles(observed, ahead)
        if self._least_move:
            ahead += 1e-6  # so that a UAV right over its target has a direction to weave in
        distance = abs(ahead).clip(1e-12)
        moves = ahead * (np.minimum(distance.clip(self._least_move), self._most_move) / distance)
        if self._paces_home:
            moves = self._homing(observed, moves)
        moves *= scenario.altitude_m / (scenario.max_move_m or 1.0)
        columns = [moves.real, moves.imag, 2 * self.powers - 1]
        if self._vehicle.can_climb:
            columns.append(self._climbs)
        return np.stack(columns, axis=-1, dtype=np.float32).reshape(len(moves), -1)

    def _round_obstacles(self, observed: Observed, ahead: Array) -> Array:
        """The first move of the shortest way, wherever the straight one is barred."""
        assert self._obstacles is not None
        scenario, unit_m = self.scenario, self.scenario.altitude_m
        uavs = np.mean(scenario.users_m, axis=0) @ [1, 1j] + unit_m * observed.uavs.astype(complex)
        heights_m, rises_m = np.full(uavs.shape, unit_m), np.zeros(uavs.shape)
        if self._vehicle.can_climb:
            heights_m *= observed.heights[..., 0]
            rises_m += self._climbs * self._vehicle.altitude.max_rise_m
        now, wishes = (uavs.ravel(), heights_m.ravel()), (uavs + unit_m * ahead).ravel()
        moves = chase(self._obstacles.airspace, *now, wishes, rises_m.ravel(), scenario.max_move_m)
        return moves.reshape(ahead.shape) / unit_m

    def _homing(self, observed: Observed, moves: Array) -> Array:
        """The env would bring a late UAV home at top speed, which costs the most."""
        scenario, homeward = self.scenario, observed.homes - observed.uavs
        moves_left = max(scenario.n_slots - self.slot, 1)
        efficient_move = EFFICIENT_MPS * scenario.slot_s / scenario.altitude_m
        reach = (moves_left - 1) * self._most_move.clip(efficient_move)
        return np.where(abs(homeward - moves) > reach, homeward / moves_left, moves)

    def _decide(self, observed: Observed) -> None:
        scenario = self.scenario
        arrays = features_of(scenario, observed, self._visits, self._targets, self._spare_slots)
        self.features = Features(*map(torch.from_numpy, arrays))
        with torch.no_grad():
            self.logits = self.network(self.features)
        target = self._sample(self.logits[..., 0])
        self.choice = Choice(target, *map(self._sample, option_logits(self.logits, target)))
        self._targets, speed, power, climb = (each.numpy() for each in self.choice)
        self._places = np.where(self._targets == scenario.n_users, observed.uavs, observed.homes)
        speeds_mps = observed.affordable_mps()
        if energy_matters(scenario):
            speeds_mps = speeds_mps * np.take(SPEEDS, speed)
        speeds_mps = speeds_mps.clip(self._vehicle.cruise_mps, scenario.max_speed_mps)
        self._most_move = speeds_mps * (scenario.slot_s / scenario.altitude_m)
        self.powers, self._climbs = np.take(POWERS, power), np.take(CLIMBS, climb)

    def _sample(self, logits: Tensor) -> Tensor:
        weights = logits.numpy()
        if self._temperatures.any():
            weights = weights + self._temperatures * self._rng.gumbel(size=weights.shape)
        return torch.from_numpy(weights.argmax(-1))
