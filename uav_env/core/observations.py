"""The layout of an observation, and the way back from it to metres and rates.

An observation is `FIELDS`, followed by the fields of the parts in use, which are its `extras`.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError
from uav_env.core.scale import Scale
from uav_env.model.observed import EXTENT, MAX_QUALITY, MAX_RATE_PER_USER, ObservationField, Units
from uav_env.model.registry import PART_FIELDS
from uav_env.scenario import Scenario

FIELDS = (
    ObservationField("time_left", "fleet", high=1),
    ObservationField("uavs", "uav", EXTENT, -EXTENT, width=2, quantity="length"),
    ObservationField("rates", "user", high=MAX_RATE_PER_USER, quantity="rate"),
    ObservationField("qualities", "link", high=MAX_QUALITY),
    ObservationField("users", "user", EXTENT, -EXTENT, width=2, quantity="length"),
    ObservationField("velocities", "user", EXTENT, -EXTENT, width=2, quantity="length"),
    ObservationField("homes", "uav", EXTENT, -EXTENT, width=2, quantity="length"),
    ObservationField("altitude", "fleet", high=1),
    ObservationField("reach", "fleet", high=1),
    ObservationField("snr", "fleet", EXTENT, -EXTENT),
)


class Observation(NamedTuple):
    """The `FIELDS` of a flat observation, as views with its leading axes.

    Positions are relative to the centroid of the users' first places, in the episode's length unit:
    ten altitudes (1 km by default), or more if the area would not fit within +-5 of them.
    """

    time_left: Any  # (): slots still to serve / slots
    uavs: Any  # (uavs, 2)
    rates: Any  # (users,): data so far / period / `Scale.rate_bound`
    qualities: Any  # (uavs, users): (gain / gain straight overhead) ** (1 / 4)
    users: Any  # (users, 2)
    velocities: Any  # (users, 2): over the last slot, in length units per period
    homes: Any  # (uavs, 2): where each must end; if anywhere, where it is
    altitude: Any  # (): in length units
    reach: Any  # (): top speed x period / 10, in length units
    snr: Any  # (): the SNR straight overhead, in dB / 100


@functools.lru_cache(256)
def columns_of(n_uavs: int, n_users: int, extras: tuple[str, ...] = ()) -> dict[str, slice]:
    """Where each field is in the flat observation."""
    columns, first = {}, 0
    for field in _fields(extras):
        end = first + field.size(n_uavs, n_users)
        columns[field.name] = slice(first, end)
        first = end
    return columns


def extra_columns(n_uavs: int, n_users: int, extras: tuple[str, ...]) -> dict[str, slice]:
    """`columns_of` the extras alone."""
    columns = columns_of(n_uavs, n_users, extras)
    return {name: columns[name] for name in extras}


def observation_size(n_uavs: int, n_users: int, extras: tuple[str, ...] = ()) -> int:
    return sum(field.size(n_uavs, n_users) for field in _fields(extras))


def _fields(extras: tuple[str, ...]) -> tuple[ObservationField, ...]:
    return (*FIELDS, *(PART_FIELDS[name] for name in extras))


def unpack(observation: Any, n_uavs: int, n_users: int) -> Observation:
    """Split flat observations into named fields, without changing their scaling.

    It works on NumPy arrays and torch tensors, with any leading axes. The fields that a mission
    appends, such as the battery charges, are left out. For physical units, use `present`.

    Args:
        observation: One observation or a batch of them, (..., size).
        n_uavs: The number of UAVs, M.
        n_users: The number of users, K.

    Returns:
        A named tuple of views of the observation. Positions are relative to the centroid of the
            users' initial positions. They are in the episode's length unit, which is normally
            10 x `altitude_m`. The fields are:

            - `time_left` (...): the fraction of the slots that are still to be served.
            - `uavs` (..., M, 2): the UAVs' positions.
            - `rates` (..., K): each user's rate so far, divided by `Scenario.rate_bound`.
            - `qualities` (..., M, K): each link's gain divided by the gain directly below a UAV,
              to the power 1/4.
            - `users` (..., K, 2): the users' positions.
            - `velocities` (..., K, 2): the users' velocities, in length units per period.
            - `homes` (..., M, 2): the positions where the UAVs must end.
            - `altitude` (...): `altitude_m`, in length units.
            - `reach` (...): the top speed times the period, divided by 10, in length units.
            - `snr` (...): the SNR directly below a UAV, in dB, divided by 100.

    Raises:
        InputError: If the observation's size does not fit these numbers of UAVs and users.
    """
    if int(observation.shape[-1]) not in _possible_sizes(n_uavs, n_users):
        raise InputError(
            f"an observation of {n_uavs} UAVs and {n_users} users has "
            f"{observation_size(n_uavs, n_users)} numbers, not {observation.shape[-1]}"
        )
    leading, columns = observation.shape[:-1], columns_of(n_uavs, n_users)
    views = (
        observation[..., columns[field.name]].reshape((*leading, *field.shape(n_uavs, n_users)))
        for field in FIELDS
    )
    return Observation(*views)


def observation_space(n_uavs: int, n_users: int, extras: tuple[str, ...] = ()) -> spaces.Box:
    """The single env's, with the parts' fields that `extras` names."""
    sizes = [field.size(n_uavs, n_users) for field in _fields(extras)]
    bounds = np.array([field.bounds(n_users) for field in _fields(extras)], np.float32)
    low, high = bounds.T.repeat(sizes, axis=1)
    return spaces.Box(low, high, dtype=np.float32)


def layout_of(space: spaces.Box) -> tuple[int, int, tuple[str, ...]]:
    """The arguments of `observation_space` that give this one, read from its bounds.

    So no two mixes of the parts' fields may have the same bounds.
    """
    if space.low.ndim == 1 and space.low.size > 1:
        rates_at = 1 + int(np.argmax(space.low[1:] == 0))  # they follow the UAVs' places
        n_uavs, n_users = rates_at // 2, int(min(space.high[rates_at], len(space.high)) // 2)
        rest = np.c_[space.low, space.high][observation_size(n_uavs, n_users) :]
        for extras in _mixes_with_bounds(rest, list(PART_FIELDS.values()), n_uavs, n_users):
            if min(n_uavs, n_users) >= 1 and space == observation_space(n_uavs, n_users, extras):
                return n_uavs, n_users, extras
    raise InputError("this is not the observation space of an unwrapped UAVNetwork env")


def _mixes_with_bounds(
    bounds: Array, fields: list[ObservationField], n_uavs: int, n_users: int
) -> Iterator[tuple[str, ...]]:
    """The names of each choice of `fields` whose columns have these bounds (columns, 2)."""
    if not len(bounds):
        yield ()
    for at, field in enumerate(fields):
        size = field.size(n_uavs, n_users)
        if 0 < size <= len(bounds) and (bounds[:size] == field.bounds(n_users)).all():
            for names in _mixes_with_bounds(bounds[size:], fields[at + 1 :], n_uavs, n_users):
                yield field.name, *names


@functools.lru_cache(256)
def _possible_sizes(n_uavs: int, n_users: int) -> frozenset[int]:
    """Of an observation with any of the parts' fields."""
    sizes = {observation_size(n_uavs, n_users)}
    for field in PART_FIELDS.values():
        sizes |= {size + field.size(n_uavs, n_users) for size in sizes}
    return frozenset(sizes)


def frame(scenario: Scenario, users_m: Array, homes_m: Array) -> tuple[Array, Array]:
    """The origin (..., 2) and length unit (...) of episodes with these first places and ends."""
    origin_m = users_m.sum(axis=-2, keepdims=True) / users_m.shape[-2]
    spread_m = np.abs(np.concatenate([users_m, homes_m], axis=-2) - origin_m).max(axis=(-2, -1))
    return origin_m[..., 0, :], length_unit_m(scenario, spread_m)


def length_unit_m(scenario: Scenario, spread_m: Array | float) -> Array:
    """The unit in which all that starts within `spread_m` of the origin stays within the bounds."""
    outward_mps = scenario.max_speed_mps / (2 if scenario.model.constraints.ends.must_land else 1)
    roam_m = (
        max(outward_mps, 4 * scenario.model.network.mobility.user_speed_mps) * scenario.period_s
    )
    least_m = max(10 * scenario.altitude_m, scenario.model.vehicle.altitude.limits_m[1] / EXTENT)
    return np.asarray(np.maximum(least_m, (spread_m + roam_m) / EXTENT))


@dataclass(frozen=True)
class Present:
    """One observation in physical units, to float32 precision.

    The parts' fields are attributes too, and None without their keys. `present` lists them.
    """

    slot: int
    uavs_m: Array  # (uavs, 2)
    homes_m: Array  # (uavs, 2)
    users_m: Array  # (users, 2)
    user_velocities_mps: Array  # (users, 2)
    rates: Array  # (users,): data so far / period, in bit/s/Hz; they end as `user_rates`
    gains: Array  # (uavs, users)
    extras: dict[str, Any]

    def __getattr__(self, name: str) -> Any:
        if all(name != field.physical_name for field in PART_FIELDS.values()):
            raise AttributeError(f"the observation has no {name}")
        return self.extras.get(name)


def scale_shown(scenario: Scenario, seen: Observation) -> Scale:
    """The scale that observations count in: the keys', unless a custom channel has another."""
    keyed, shown_snr = Scale.of(scenario), float(np.ravel(seen.snr)[0])
    if abs(shown_snr - keyed.shown_snr) < 1e-6 or abs(shown_snr) >= EXTENT:  # float32's rounding
        return keyed
    return Scale.of(scenario, keyed.overhead_gain * 10 ** (10 * (shown_snr - keyed.shown_snr)))


def present(scenario: Scenario, observation: Array) -> Present:
    """Convert one observation to physical units, such as metres and bit/s/Hz.

    Args:
        scenario: The episode's scenario: `env.unwrapped.scenario`, or the one that an agent's
            `reset` received.
        observation: One observation of that episode, (size,).

    Returns:
        An object with the following attributes, accurate to float32 precision. Those that
            name a key are None unless the scenario has that key.

            - `slot`: the index of the next slot to be served, from 0.
            - `uavs_m` (M, 2): the UAVs' positions.
            - `homes_m` (M, 2): the positions where the UAVs must end.
            - `users_m` (K, 2): the users' positions.
            - `user_velocities_mps` (K, 2): the users' velocities over the last slot.
            - `rates` (K,): each user's rate so far, averaged over the whole period, in bit/s/Hz.
            - `gains` (M, K): each link's linear power gain in the next slot.
            - `needed_bits` (K,): the data that each user still needs, with `data_bits`.
            - `charges_j` (M,): the energy left in each battery, with `battery_j`.
            - `energy_j`: the energy spent so far, with `objective="fair-bits-per-joule"`.
            - `altitudes_m` (M,): the UAVs' altitudes, with `altitude_range_m`.
            - `room_m` (M, 8): the distance to an obstacle in each compass direction, with
              `buildings` or `no_fly_m`.
            - `uav_velocities_mps` (M, 2): the UAVs' velocities over the last slot, with `airframe`
              or `max_acceleration_mps2`.
            - `station_offsets_m`, `jammer_offsets_m` and `eavesdropper_offsets_m` (M, 3, 2): the
              offsets from each UAV to the three nearest `stations`, `jammers` and
              `eavesdroppers_m`, nearest first. If there are fewer, the last one is repeated.
            - `station_qualities` (K,): the power on each user's best link with one of the
              `stations` that serve, over the power directly below a UAV, to the power 1/4.
            - `backhaul_rates` (M,): each UAV's `backhaul` rate in the next slot, in bit/s/Hz.
            - `fetched_bits` (M,): the data that each UAV has fetched ahead, with a buffered
              `backhaul` on a downlink.
            - `aboard_bits` (M, K): each user's data aboard each UAV, with a buffered `backhaul`
              on an uplink, or with `uav_cpu_hz`.
            - `queues_bits` (K,): the data in each user's queue, including the next slot's
              arrivals. It comes with `arrival_bps`, and with the objectives `delay`,
              `completion-time` and `energy`.
            - `loads_s` (M,): the time that each UAV needs to compute what it holds, with
              `uav_cpu_hz`.
            - `ages_s` (K,): each user's age of information, with `packet_bits` and no
              `arrival_bps`. `update_bits` (K,) is how much of an update that is under way has
              arrived, and `update_ages_s` (K,) is how old that update is.

    Raises:
        InputError: If the observation's size does not fit the scenario.
    """
    observation, sizes = np.asarray(observation, dtype=float), (scenario.n_uavs, scenario.n_users)
    seen, extras = unpack(observation, *sizes), scenario.model.extra_fields
    if (size := observation_size(*sizes, extras)) != observation.shape[-1]:
        raise InputError(
            f"this scenario's observations have {size} numbers, not {observation.shape[-1]}"
        )
    scale = scale_shown(scenario, seen)
    origin_m, unit_m = np.mean(scenario.users_m, axis=0), scenario.altitude_m / seen.altitude
    rates, units = seen.rates * scale.rate_bound, Units(unit_m, scale.rate_bound)
    columns, physical = columns_of(*sizes, extras), {}
    for part in scenario.model.parts:
        for field in part.fields_in_use:
            scaled = observation[columns[field.name]].reshape(field.shape(*sizes))
            observed = scaled * part.observation_unit(field.name, units)
            physical[field.physical_name] = part.recovered(field.name, observed, rates)
    return Present(
        slot=round(float(1 - seen.time_left) * scenario.n_slots),
        uavs_m=origin_m + unit_m * seen.uavs,
        homes_m=origin_m + unit_m * seen.homes,
        users_m=origin_m + unit_m * seen.users,
        user_velocities_mps=seen.velocities * unit_m / scenario.period_s,
        rates=rates,
        gains=seen.qualities**4 * scale.overhead_gain,
        extras=physical,
    )


def changed_by(extras: tuple[str, ...], others: tuple[str, ...]) -> str | None:
    """What makes two observations differ in their fields, if anything does."""
    differing = (
        field for name, field in PART_FIELDS.items() if (name in extras) != (name in others)
    )
    return next((field.brought_by for field in differing), None)
