"""A policy and a mission: what it was trained for, and how it flies one that it was not."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np

from uav_env import Scenario, missions, unpack
from uav_env.arrays import Array
from uav_env.core import compass
from uav_env.objectives import KINDS, OwnObjective, objective_of
from uav_env.observations import extra_columns, extras_of, observation_size
from uav_env.readers import MAP_KEYS

Traits: TypeAlias = dict[str, str | float]
OBSERVED = ("data_bits", "end_m", "battery_j", "altitude_range_m")  # any amount is the same lesson
DIGEST_LENGTH = 12


def map_digests(scenario: Scenario) -> dict[str, str]:
    """Each map that it has, by a few characters in place of its shapes."""
    maps = {key: getattr(scenario, key) for key in MAP_KEYS}
    return {key: shapes.digest[:DIGEST_LENGTH] for key, shapes in maps.items() if shapes}


def traits_of(scenario: Scenario, own: OwnObjective | None = None) -> Traits:
    """What a policy must have met in training to know this mission. The paper's has none."""
    traits = {key: getattr(scenario, key) for key in scenario.mission_keys} | map_digests(scenario)
    traits |= {key: "set" for key in OBSERVED if traits.get(key, "anywhere") != "anywhere"}
    traits.pop("max_climb_mps", None)  # which comes with the range
    return traits if own is None else traits | {"objective": objective_of(scenario, own).label}


def blind_keys(trained: Traits, flown: Traits) -> list[str]:
    """The keys of the mission `flown` that training did not show. Lifting a limit hides nothing."""
    differing = (key for key in missions.KEYS if trained.get(key) != flown.get(key))
    return [key for key in differing if key in flown or key not in (*OBSERVED, *MAP_KEYS)]


@dataclass(frozen=True)
class Adapter:
    """Between a policy that has the extras `known`, and an env whose observations have `given`."""

    n_uavs: int
    n_users: int
    known: tuple[str, ...]
    given: tuple[str, ...]
    rate_scale: float = 1.0  # rates are seen over a bound that descending raises
    by_compass: bool = False

    @classmethod
    def of(cls, scenario: Scenario, known: tuple[str, ...], by_compass: bool = False) -> Self:
        given, scale = extras_of(scenario), 1.0
        if "altitudes" in given and "altitudes" not in known:
            scale = scenario.rate_bound / scenario.replace(altitude_range_m=None).rate_bound
        return cls(scenario.n_uavs, scenario.n_users, known, given, scale, by_compass)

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
        fitted = np.resize(observation, observation_size(*sizes, self.known))
        for name, columns in extra_columns(*sizes, self.known).items():
            fitted[columns] = observation[given[name]] if name in given else plain[name]
            fitted[columns] *= self.rate_scale if name == "needs" else 1
        unpack(fitted, *sizes).rates[:] *= self.rate_scale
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


def validated(point: Mapping[str, float]) -> float:
    """The score at a point of a learning curve, which has no such column if it is the min rate."""
    return point["score" if "score" in point else "min_rate"]


def validation(point: Mapping[str, float], settings: Mapping[str, Any], digits: int = 3) -> str:
    """That score with its unit, in a run with these settings."""
    kind = KINDS[settings.get("objective", "min-rate")]
    unit = "" if settings.get("own_objective") else kind.unit or f"({kind.label})"
    unit = "(of the bound)" if "mix" in settings else unit
    return f"{validated(point):.{digits}f} {unit}".rstrip()
