"""How a policy flies in an env whose parts are not those that it trained with."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from uav_env import Scenario, unpack
from uav_env.base.arrays import Array
from uav_env.core import compass
from uav_env.core.observations import extra_columns, observation_size, scale_shown
from uav_env.model.registry import PART_FIELDS


@dataclass(frozen=True)
class Converter:
    """Converts an env's observations to a policy's, and the policy's actions to the env's."""

    n_uavs: int
    n_users: int
    known: tuple[str, ...]  # the parts' fields that the policy takes
    given: tuple[str, ...]  # and those that the env gives
    by_compass: bool = False
    scenario: Scenario | None = None  # the env's

    @classmethod
    def of(cls, scenario: Scenario, known: tuple[str, ...], by_compass: bool = False) -> Self:
        given = scenario.model.extra_fields
        return cls(scenario.n_uavs, scenario.n_users, known, given, by_compass, scenario)

    @property
    def shape(self) -> tuple[int]:
        """Of the env's observations."""
        return (observation_size(self.n_uavs, self.n_users, self.given),)

    def observation(self, observation: Array) -> Array:
        """Without the fields that are new to the policy, and with neutral ones where it misses one.

        A field is neutral at 0, unless it is named here.
        """
        if self.known == self.given:
            return observation
        sizes = self.n_uavs, self.n_users
        seen, given = unpack(observation, *sizes), extra_columns(*sizes, self.given)
        neutral = {"charges": 1, "spent": 1 - seen.time_left, "altitudes": seen.altitude, "room": 1}
        rate_scale = 1.0
        if self.scenario is not None and "altitudes" in {*self.given} - {*self.known}:
            # Rates are observed over a bound, which is higher where the UAVs may descend.
            scale = scale_shown(self.scenario, seen)
            level_bound = min(sizes) / self.n_users * math.log1p(scale.overhead_snr) / math.log(2)
            rate_scale = scale.rate_bound / level_bound
        converted = np.resize(observation, observation_size(*sizes, self.known))
        unpack(converted, *sizes).rates[:] *= rate_scale
        for name, columns in extra_columns(*sizes, self.known).items():
            converted[columns] = observation[given[name]] if name in given else neutral.get(name, 0)
            if PART_FIELDS[name].quantity == "rate":
                converted[columns] *= rate_scale
        return converted

    def action(self, action: Array) -> Array:
        """A copy, with a climb only if the env takes one."""
        if self.by_compass:
            return compass.joined(self.by_uav(action), "altitudes" in self.given)
        return self.by_uav(action).flatten()

    def by_uav(self, action: Array) -> Array:
        """That action's part for each UAV. Where the climb is a number of its own, 0 is level."""
        policy_climbs, env_climbs = "altitudes" in self.known, "altitudes" in self.given
        if self.by_compass:
            choices = compass.split(action, self.n_uavs, policy_climbs)
            return np.where(choices < compass.n_choices(env_climbs), choices, compass.STAY)
        rows = action.reshape(self.n_uavs, -1)
        if policy_climbs == env_climbs:
            return rows
        return rows[:, :-1] if policy_climbs else np.pad(rows, ((0, 0), (0, 1)))
