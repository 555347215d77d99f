"""A policy and a mission: what it was trained for, and how it flies one that it was not."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np

from uav_env import Scenario, unpack
from uav_env.base.arrays import Array
from uav_env.core import compass
from uav_env.core.observations import extra_columns, observation_size, scale_shown
from uav_env.model.channel.links import CustomChannel
from uav_env.model.objectives import Objective
from uav_env.model.objectives.custom import CustomObjective
from uav_env.model.registry import MISSION_KEYS
from uav_env.readers import MAP_KEYS

Traits: TypeAlias = dict[str, str | float]
OBSERVED = ("data_bits", "end_m", "battery_j", "altitude_range_m")  # any amount is the same lesson
WORLD_KEYS = ("channel", "rician_k_db", "user_speed_mps", "mobility", "tracks")
TRAIT_KEYS = (*MISSION_KEYS, *WORLD_KEYS)
LIFTABLE = (*OBSERVED, *MAP_KEYS, "rician_k_db", "user_speed_mps", "mobility", "tracks")
DIGEST_LENGTH = 12


def map_digests(scenario: Scenario) -> dict[str, str]:
    """Each map that it has, by a few characters in place of its shapes."""
    maps = {key: getattr(scenario, key) for key in MAP_KEYS}
    return {key: shapes.digest[:DIGEST_LENGTH] for key, shapes in maps.items() if shapes}


def traits_of(
    scenario: Scenario, own: CustomObjective | None = None, channel: CustomChannel | None = None
) -> Traits:
    """What a policy must have met in training to know this problem. The paper's has none."""
    traits = {key: getattr(scenario, key) for key in scenario.model.mission_keys} | map_digests(
        scenario
    )
    traits |= {key: "set" for key in OBSERVED if traits.get(key, "anywhere") != "anywhere"}
    traits.pop("max_climb_mps", None)  # which comes with the range
    channel_name = None if channel is None else getattr(channel, "__name__", type(channel).__name__)
    traits |= world_traits(dict(scenario), channel_name)
    return traits if own is None else traits | {"objective": Objective(scenario, own).label}


def world_traits(keys: Mapping[str, Any], custom_channel: str | None) -> Traits:
    """The channel and the users' movement, from scenario keys and a custom channel's name."""
    traits: Traits = {}
    if custom_channel is not None:
        traits["channel"] = f"custom:{custom_channel}"
    else:
        if keys.get("channel") not in (None, "los"):
            traits["channel"] = keys["channel"]
        if keys.get("rician_k_db") is not None:
            traits["rician_k_db"] = "set"
    if keys.get("user_speed_mps"):
        traits |= {"user_speed_mps": "set", "mobility": keys.get("mobility", "gauss-markov")}
    if keys.get("tracks") is not None:
        traits["tracks"] = "set"
    return traits


def blind_keys(trained: Traits, flown: Traits) -> list[str]:
    """The keys of the problem `flown` that training did not show. Lifting a limit hides nothing."""
    differing = (key for key in TRAIT_KEYS if trained.get(key) != flown.get(key))
    return named_once([key for key in differing if key in flown or key not in LIFTABLE])


def named_once(keys: list[str]) -> list[str]:
    """A policy that never met walkers is not also said to be blind to their way of walking."""
    return [key for key in keys if key != "mobility" or "user_speed_mps" not in keys]


@dataclass(frozen=True)
class Adapter:
    """Between a policy that has the extras `known`, and an env whose observations have `given`."""

    n_uavs: int
    n_users: int
    known: tuple[str, ...]
    given: tuple[str, ...]
    by_compass: bool = False
    climbing: Scenario | None = None  # the env's, if its UAVs may climb and the policy never did

    @classmethod
    def of(cls, scenario: Scenario, known: tuple[str, ...], by_compass: bool = False) -> Self:
        given = scenario.model.extra_fields
        climbing = scenario if "altitudes" in given and "altitudes" not in known else None
        return cls(scenario.n_uavs, scenario.n_users, known, given, by_compass, climbing)

    @property
    def shape(self) -> tuple[int]:
        """Of the env's observations."""
        return (observation_size(self.n_uavs, self.n_users, self.given),)

    def observation(self, observation: Array) -> Array:
        """Without the extras that are new to the policy, and with plain ones for any it misses."""
        if self.known == self.given:
            return observation
        sizes = self.n_uavs, self.n_users
        seen, given = unpack(observation, *sizes), extra_columns(*sizes, self.given)
        plain = {"needs": 0, "charges": 1, "spent": 1 - seen.time_left, "altitudes": seen.altitude}
        plain["room"] = 1
        rate_scale = 1.0
        if self.climbing is not None:  # rates are seen over a bound that descending raises
            scale = scale_shown(self.climbing, seen)
            rate_scale = scale.rate_bound * self.n_users / min(sizes)
            rate_scale /= math.log1p(scale.overhead_snr) / math.log(2)
        fitted = np.resize(observation, observation_size(*sizes, self.known))
        for name, columns in extra_columns(*sizes, self.known).items():
            fitted[columns] = observation[given[name]] if name in given else plain[name]
            fitted[columns] *= rate_scale if name == "needs" else 1
        unpack(fitted, *sizes).rates[:] *= rate_scale
        return fitted

    def action(self, action: Array) -> Array:
        """A copy, with a climb only if the env takes one."""
        if self.by_compass:
            return compass.joined(self.by_uav(action), "altitudes" in self.given)
        return self.by_uav(action).flatten()

    def by_uav(self, action: Array) -> Array:
        """That action's part for each UAV. Where the climb is a number of its own, 0 is level."""
        if self.by_compass:
            choices = compass.split(action, self.n_uavs, "altitudes" in self.known)
            is_offered = choices < compass.n_choices("altitudes" in self.given)
            return np.where(is_offered, choices, compass.STAY)
        rows = action.reshape(self.n_uavs, -1)
        if "altitudes" in self.known and "altitudes" not in self.given:
            rows = rows[:, :-1]
        elif "altitudes" in self.given and "altitudes" not in self.known:
            rows = np.pad(rows, ((0, 0), (0, 1)))
        return rows
