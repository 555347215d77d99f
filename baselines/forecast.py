"""What a planner may know of a channel: its mean. A custom one is a black box, and only called."""

from functools import cached_property
from typing import Any

import numpy as np

from uav_env import Links, Plan, Replay, Scenario
from uav_env.base import random_numbers
from uav_env.base.arrays import Array
from uav_env.model.channel.blockage import Blockage
from uav_env.model.channel.fading import Fading
from uav_env.model.channel.links import CustomChannel
from uav_env.model.channel.path_loss import PathLoss
from uav_env.model.objectives.custom import CustomObjective
from uav_env.model.part import Part

DRAWS = 128  # of a random channel, for the mean gains of a flight
PROBES = 6
SMOOTH = (PathLoss, Blockage, Fading)  # the channel parts whose means `joint` has formulas for


class PlanningAgent:
    """An agent that flies `UAVNetwork-v0`, and is told of a custom objective and channel."""

    env_id = Replay.env_id
    _objective: CustomObjective | None = None
    _channel: CustomChannel | None = None
    _takes_channel = True

    def plan_for(self, objective: CustomObjective | None) -> None:
        """Set a custom objective to plan for. `uav_env.fly` calls this before `reset`.

        Args:
            objective: A function `f(rates, energy_j)`, or None for the scenario's objective.
        """
        self._objective = objective

    def plan_on(self, channel: CustomChannel | None) -> None:
        """Set a custom channel to plan on. `uav_env.fly` calls this before `reset`.

        Args:
            channel: A custom channel function, or None for the scenario's channel.
        """
        self._channel = channel if self._takes_channel else None

    @property
    def _custom(self) -> dict[str, Any]:
        """Those of the two that were given, as a planner's keyword arguments."""
        both = {"objective": self._objective, "channel": self._channel}
        return {name: given for name, given in both.items() if given is not None}


def without(scenario: Scenario, *parts: type[Part]) -> Scenario:
    """The scenario with the keys of these parts at their defaults."""
    defaults = {key: field.default for part in parts for key, (_, field) in part.keys.items()}
    return scenario.replace(**defaults)


class Forecast:
    """Mean gains at any positions. A custom channel is called as by the env, on other seeds."""

    def __init__(self, scenario: Scenario, channel: CustomChannel | None = None) -> None:
        self.scenario, self.channel = scenario, channel
        if channel is not None:
            scenario.model.ground.check_custom_channel()

    @property
    def is_rough(self) -> bool:
        """Whether `joint` has no formula for the gains, and so needs a gain map."""
        parts = self.scenario.model.channel.parts
        return self.channel is not None or not all(isinstance(part, SMOOTH) for part in parts)

    @cached_property
    def is_random(self) -> bool:
        """Whether a custom channel depends on the seed. The model's own has a known mean."""
        return any(self._differs((slot, 0), (slot, 1 + slot)) for slot in self._probed_slots)

    @cached_property
    def is_steady(self) -> bool:
        """Whether a position has the same gains in every slot and with every seed."""
        slots = range(self.scenario.n_slots)
        return not (self.is_random or any(self._differs((0, 0), (slot, 0)) for slot in slots))

    def drawn(
        self, uavs_m: Array, heights_m: Array, users_m: Array, slot: int = 0, draw: Array | int = 0
    ) -> Array:
        """Gains (count, uavs, users) of fleets (count, uavs, 2) in one slot, of numbered draws."""
        scenario, count = self.scenario, len(uavs_m)
        users_m = np.broadcast_to(users_m, (count, *np.shape(users_m)[-2:]))
        altitudes_m = np.array(heights_m) if scenario.model.vehicle.can_climb else None
        if self.channel is None:
            links = Links(scenario, uavs_m, users_m, altitudes_m=altitudes_m)
            return scenario.model.channel.mean_gains(links)
        seeds = np.full(count, random_numbers.unscored_seeds(draw))
        links = Links(scenario, np.array(uavs_m), np.array(users_m), slot, seeds, altitudes_m)
        return scenario.model.channel.custom_gains(self.channel, links)

    def along(self, uavs_m: Array, heights_m: Array, users_m: Array, draws: int = DRAWS) -> Array:
        """Mean gains (slots, count, uavs, users) in a period's last slots.

        `uavs_m` has shape (slots, count, uavs, 2), and `users_m` (slots, users, 2).
        """
        slots, count = uavs_m.shape[:2]
        if self.is_steady:
            fleets_m, levels_m = (x.reshape(-1, *x.shape[2:]) for x in (uavs_m, heights_m))
            gains = self.drawn(fleets_m, levels_m, users_m.repeat(count, axis=0))
            return gains.reshape(slots, count, *gains.shape[1:])
        numbers = range(self.scenario.n_slots - slots, self.scenario.n_slots)
        each_slot = zip(uavs_m, heights_m, users_m, numbers, strict=True)
        return np.array([self.mean(*present, draws) for present in each_slot])

    def mean(self, uavs_m: Array, heights_m: Array, users_m: Array, slot: int, draws: int) -> Array:
        """Mean gains (count, uavs, users) of fleets (count, uavs, 2) in one slot."""
        count, draws = len(uavs_m), draws if self.is_random else 1
        fleets_m, levels_m = (each.repeat(draws, axis=0) for each in (uavs_m, heights_m))
        gains = self.drawn(fleets_m, levels_m, users_m, slot, np.tile(np.arange(draws), count))
        return np.asarray(gains.reshape(count, draws, *gains.shape[1:]).mean(axis=1))

    def met(self, plan: Plan) -> Plan:
        """The plan with the gains that it expects, if the scorer could not work those out."""
        if self.channel is None:
            return plan
        positions_m = plan.positions_m[:, None], plan.heights_m[:, None], plan.links().users_m
        return plan.replace(gains=self.along(*positions_m)[:, 0])

    def sample(self) -> Array:
        """Some gains from all over the area and the period, to tell two channels apart by."""
        return np.array([self.drawn(*self._probes_m, slot, slot) for slot in self._probed_slots])

    @property
    def _probed_slots(self) -> list[int]:
        return np.linspace(0, self.scenario.n_slots - 1, PROBES).astype(int).tolist()

    @cached_property
    def _probes_m(self) -> tuple[Array, Array, Array]:
        """Fleets scattered among the users, their heights, and the users."""
        scenario, rng = self.scenario, np.random.default_rng(0)
        users_m, sizes = np.array(scenario.users_m), (4 * PROBES, scenario.n_uavs)
        spreads_m = scenario.altitude_m * rng.lognormal(0.5, 1, (*sizes, 1))
        fleets_m = rng.choice(users_m, sizes) + spreads_m * rng.normal(size=(*sizes, 2))
        return fleets_m, rng.uniform(*scenario.model.vehicle.altitude.limits_m, sizes), users_m

    def _differs(self, *slots_and_draws: tuple[int, int]) -> bool:
        if self.channel is None:
            return False
        one, other = (self.drawn(*self._probes_m, *each) for each in slots_and_draws)
        return not np.array_equal(one, other)
