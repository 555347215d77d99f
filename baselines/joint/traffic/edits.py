"""Random edits of wished flights. Each changes one thing over one span of slots."""

import math
from typing import NamedTuple

import numpy as np

from baselines.joint.traffic.trials import Wishes
from uav_env import Scenario
from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled, inner
from uav_env.core.controls import UNCLAIMED

KINDS = VISIT, NUDGE, POSTPONE, HASTEN, REVERSE, TRADE, POWER, PRIORITY, CLIMB, CLAIM = range(10)
LONGEST_SPAN = 40  # of most edits, in the time that a UAV needs to fly two altitudes


class Palette(NamedTuple):
    """What the edits of one scenario draw from."""

    odds: Array  # of each of the `KINDS`, summed up to it
    stops: Array  # places worth a visit, as x + iy
    first_slot: int  # which an edit may change
    longest_span: float  # in slots
    altitude_m: float
    lowest_m: float
    highest_m: float


def palette_of(scenario: Scenario, users_m: Array, first_slot: int, is_custom: bool) -> Palette:
    model, odds = scenario.model, np.zeros(len(KINDS))
    interferes = model.network.is_band_shared and model.network.n_servers > 1
    odds[[VISIT, NUDGE, POSTPONE, HASTEN, REVERSE]] = 2, 4, 1, 1, 0.5
    odds[TRADE] = 0.3 * (scenario.n_uavs > 1)
    odds[POWER] = 2 * (interferes or is_custom or model.ground.eavesdroppers.is_used)
    odds[PRIORITY] = 2 * model.flow.is_used
    odds[CLIMB], odds[CLAIM] = 1.5 * model.vehicle.can_climb, 2 * is_custom
    stops_m = users_m
    if model.ground.backhaul.is_used:
        stops_m = np.r_[users_m, np.unique(model.ground.backhaul.best_masts_m(users_m), axis=0)]
    crossing = 2 * scenario.altitude_m / max(scenario.max_move_m, 1e-9)
    longest = min(LONGEST_SPAN * max(crossing, 1), (scenario.n_slots - first_slot) / 2) + 1
    limits_m = model.vehicle.altitude.limits_m
    stops = np.asarray(stops_m @ [1, 1j])
    return Palette(
        odds.cumsum() / odds.sum(), stops, first_slot, longest, scenario.altitude_m, *limits_m
    )


def edited(parents: Wishes, palette: Palette, rng: np.random.Generator) -> Wishes:
    """The same arrays, with an edit or two of each flight."""
    _edit_all(*parents, palette, rng)
    return parents


def tours(like: Wishes, palette: Palette, move_m: float, rng: np.random.Generator) -> Wishes:
    """The same arrays, with new routes: each UAV goes round some stops that lie together."""
    slots, n_uavs, count = like.places.shape
    stops = palette.stops
    for flight in range(count):
        bearings = np.angle((stops - stops.mean()) * np.exp(2j * np.pi * rng.random()))
        groups = np.array_split(bearings.argsort(), n_uavs)
        for uav, group in zip(rng.permutation(n_uavs), groups, strict=True):
            if not len(group):
                continue
            order = np.roll(group[:: rng.choice([-1, 1])], rng.integers(len(group)))
            route = stops[order] + rng.uniform(0, 0.5) * (stops[order].mean() - stops[order])
            route = np.resize(route, slots)
            legs_m = abs(np.diff(route, prepend=like.places[palette.first_slot, uav, flight]))
            ends = palette.first_slot + np.cumsum(legs_m / max(move_m, 1e-9) + rng.uniform(1, 4))
            ahead = np.arange(palette.first_slot + 1, slots)
            like.places[ahead, uav, flight] = route[np.searchsorted(ends, ahead)]
    return like


@compiled
def _edit_all(
    places: Array,
    heights_m: Array,
    powers: Array,
    priorities: Array,
    claims: Array,
    palette: Palette,
    rng: np.random.Generator,
) -> None:
    slots, n_uavs, count = places.shape
    n_users, first = priorities.shape[1], palette.first_slot
    for flight in range(count):
        for _ in range(1 + (rng.random() < 0.3)):
            kind = np.searchsorted(palette.odds, rng.random())
            length = int(palette.longest_span ** rng.random()) + 1
            begin = first + int(rng.random() * (slots - first + length - 1)) - length + 1
            begin, end = max(begin, first), min(begin + length, slots)
            uav, user = int(rng.random() * n_uavs), int(rng.random() * n_users)
            path = places[:, uav, flight]
            if kind == VISIT:
                stop = palette.stops[int(rng.random() * len(palette.stops))]
                other = palette.stops[int(rng.random() * len(palette.stops))]
                path[begin:end] = stop + (other - stop) * 0.5 * rng.random() ** 3
            elif kind == NUDGE:
                size_m = palette.altitude_m * 0.2 * 15 ** rng.random()
                path[begin:end] += size_m * np.exp(2j * math.pi * rng.random())
            elif kind in (POSTPONE, HASTEN):
                by = (1 + int(3 * rng.random() ** 2)) * (1 if kind == POSTPONE else -1)
                end = slots if rng.random() < 0.5 else end
                _shift(path[begin:end], by)
                _shift(powers[begin:end, uav, flight], by)
            elif kind == REVERSE:
                end = begin + 1 + int(rng.random() * (slots - begin))
                path[begin:end] = path[begin:end][::-1].copy()
            elif kind == TRADE:
                second = (uav + 1 + int(rng.random() * (n_uavs - 1))) % n_uavs
                tail = path[begin:].copy()
                path[begin:] = places[begin:, second, flight]
                places[begin:, second, flight] = tail
            elif kind == POWER:
                powers[begin:end, uav, flight] = min(2 * rng.random(), 1.0) ** 3
            elif kind == PRIORITY:
                priorities[begin:end, user, flight] *= 4 ** (2 * rng.random() - 1)
            elif kind == CLIMB:
                part = min(max(2 * rng.random() - 0.7, 0.0), 1.0)
                heights_m[begin:end, uav, flight] = palette.lowest_m + part * (
                    palette.highest_m - palette.lowest_m
                )
            else:
                claims[begin:end, uav, flight] = user if rng.random() < 0.7 else UNCLAIMED


@inner
def _shift(series: Array, by: int) -> None:
    """Later by some slots, or earlier. The entry at the edge fills the gap."""
    before = series.copy()
    for slot in range(len(series)):
        series[slot] = before[min(max(slot - by, 0), len(series) - 1)]
