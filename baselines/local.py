"""The rival of every paper on offloading: the users compute everything themselves."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from baselines import plain, scope
from baselines.refine.flying import followed
from uav_env import Plan, Replay, Scenario, score
from uav_env.base.arrays import Array
from uav_env.base.plane import to_points
from uav_env.model.keys import FRACTION_TOLERANCE

BRISK = 0.5  # of the acceleration limit, which leaves the rest for turning


class Local:
    """Nothing is offloaded, to a UAV or to a station.

    The UAVs are silent, and take the cheapest of a few simple flights to their ends. If the mission
    ends early, they aim to be there when the last user has finished.
    """

    env_id = Replay.env_id

    def reset(self, scenario: Scenario, seed: int) -> None:
        scope.check("local", scenario)
        flights = (followed(_silent(scenario, wish)) for wish in _wishes(scenario))
        self._replay = Replay(min(flights, key=_cost))

    def act(self, observation: Array, info: dict[str, Any]) -> Array:
        return self._replay.act(observation, info)


def _silent(scenario: Scenario, positions: Array) -> Plan:
    """The UAVs stay at the last of these positions (slots, uavs) for the rest of the period."""
    positions = np.pad(positions, ((0, scenario.n_slots - len(positions)), (0, 0)), "edge")
    plan = plain.unscheduled(scenario, to_points(positions))
    idle = np.zeros((scenario.n_slots, scenario.model.network.n_servers, scenario.n_users))
    return plan.with_server_shares(idle).replace(power_w=np.zeros(positions.shape))


def _cost(plan: Plan) -> tuple[bool, float, float]:
    result = score(plan)
    ends_early = plan.scenario.model.objective.ends_early
    return not result.feasible, result.value if ends_early else 0.0, result.energy_j


def _wishes(scenario: Scenario) -> Iterator[Array]:
    """Straight flights, and flights that keep up the speed of least power: (slots, uavs)."""
    vehicle, ends = scenario.model.vehicle, scenario.model.constraints.ends
    starts = np.array(scenario.start_m) @ [1, 1j]
    trips = np.array(ends.places_m or scenario.start_m) @ [1, 1j] - starts
    cruise_m = vehicle.cruise_mps * scenario.slot_s
    for moves in _numbers_of_moves(scenario, float(abs(trips).max())):
        if not ends.must_land:
            trips = np.full(len(starts), cruise_m * moves + 0j)
        done = _progress(scenario, moves)[:, None]
        straight = starts + done * trips
        yield straight
        if moves < 2:
            continue
        if vehicle.aircraft.has_inertia:  # one wide circle, as turning costs
            spare_m = np.sqrt((cruise_m**2 - abs(trips / moves) ** 2).clip(0))
            radius_m = spare_m / (2 * math.sin(math.pi * np.diff(done, axis=0).max()))
            yield straight + radius_m * (1 - np.exp(2j * math.pi * done))
        else:
            yield _weaving(starts, starts + trips, moves, cruise_m)


def _numbers_of_moves(scenario: Scenario, trip_m: float) -> set[int]:
    """How long the flights to try are. One that ends early may have to outlast the computing."""
    model, most = scenario.model, scenario.n_slots - 1
    if not model.objective.ends_early:
        return {most}
    needed = model.traffic.needed_rates.max() * scenario.n_slots * (1 - FRACTION_TOLERANCE)
    computing = math.ceil(needed / model.traffic.computing.user_rate) - 1
    speeds_mps = scenario.max_speed_mps, model.vehicle.longest_range_mps
    flying = [math.ceil(trip_m / (each * scenario.slot_s)) for each in speeds_mps if each]
    return {min(max(computing, each), most) for each in (0, *flying)} | {most}


def _progress(scenario: Scenario, moves: int) -> Array:
    """The fraction of a flight that is done in each slot. Inertia slows its start and end."""
    vehicle, lengths = scenario.model.vehicle, np.ones(moves)
    if vehicle.aircraft.has_inertia and not vehicle.aircraft.is_fixed_wing and vehicle.cruise_mps:
        since_rest = np.arange(1, moves + 1)
        gain = BRISK * vehicle.aircraft.max_change_m / (vehicle.cruise_mps * scenario.slot_s)
        lengths = (gain * np.minimum(since_rest, since_rest[::-1])).clip(max=1)
    return np.asarray(np.r_[0, lengths.cumsum()] / (lengths.sum() or 1))


def _weaving(starts: Array, ends: Array, moves: int, cruise_m: float) -> Array:
    """Positions (slots, uavs) from side to side of the way, each `cruise_m` from the last."""
    if moves % 2:  # weaving takes pairs of moves
        seconds = starts + cruise_m * np.exp(1j * np.angle(ends - starts))
        return np.r_[[starts], _weaving(seconds, ends, moves - 1, cruise_m)]
    across_m = np.sqrt((cruise_m**2 - abs((ends - starts) / moves) ** 2).clip(0))
    left = 1j * np.exp(1j * np.angle(ends - starts))
    is_aside = np.arange(moves + 1)[:, None] % 2
    return np.asarray(np.linspace(starts, ends, moves + 1) + is_aside * across_m * left)
