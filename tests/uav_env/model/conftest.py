"""A judge of missions that shares no code with the package: the equations, in plain loops."""

import itertools
import math
from typing import NamedTuple

import pytest

S_CURVES = {  # a, b and the loss when blocked in dB
    "suburban": (4.88, 0.43, 20.9),
    "urban": (9.61, 0.16, 19.0),
    "dense-urban": (12.08, 0.11, 21.4),
    "high-rise": (27.23, 0.08, 31.7),
}


class Judgement(NamedTuple):
    score: float
    broken: set
    rates: list  # each user's mean
    spent_j: list  # by each UAV


def flight_w(speed):
    blades = 79.86 * (1 + 3 * (speed / 120) ** 2)
    induced = 88.63 * math.sqrt(math.sqrt(1 + speed**4 / (4 * 4.03**4)) - speed**2 / (2 * 4.03**2))
    return blades + induced + 0.5 * 0.6 * 1.225 * 0.05 * 0.503 * speed**3


def mean_gain(keys, uav, height, user):
    ground = math.dist(uav, user)
    loss = math.hypot(ground, height) ** keys.path_loss_exponent
    gain = 10 ** (keys.reference_gain_db / 10) / loss
    if keys.channel == "los":
        return gain
    a, b, loss_db = S_CURVES[keys.channel]
    clear = 1 / (1 + a * math.exp(-b * (math.degrees(math.atan2(height, ground)) - a)))
    return gain * (clear + (1 - clear) / 10 ** (loss_db / 10))


def slot_rate(keys, gains, powers, shares, user):
    """What one user gets in one slot."""
    rate = 0.0
    for uav, power in enumerate(powers):
        interference_and_noise_w = 10 ** (keys.noise_dbm / 10 - 3)
        for other, other_power in enumerate(powers):
            if other == uav or keys.band == "separate":
                continue
            if keys.link == "downlink":
                interference_and_noise_w += other_power * gains[other][user]
            else:
                for sender, share in enumerate(shares[other]):
                    interference_and_noise_w += other_power * share * gains[uav][sender]
        rate += shares[uav][user] * math.log2(
            1 + power * gains[uav][user] / interference_and_noise_w
        )
    return rate


def spent_by(keys, track, heights, powers):
    joules = flight_w(0) * keys.slot_s  # the last slot
    for here, there in itertools.pairwise(track):
        joules += flight_w(math.dist(here, there) / keys.slot_s) * keys.slot_s
    for low, high in itertools.pairwise(heights):
        joules += 20 * max(high - low, 0)
    return joules + (sum(powers) * keys.slot_s if keys.link == "downlink" else 0)


def faults_of_one(keys, uav, track, heights):
    """(limit, by how many metres it is passed)"""
    lowest, highest = keys.altitude_range_m or (keys.altitude_m, keys.altitude_m)
    for here, there in itertools.pairwise(track):
        yield "speed", math.dist(here, there) - keys.max_speed_mps * keys.slot_s
    for low, high in itertools.pairwise(heights):
        yield "climb", abs(high - low) - keys.max_climb_mps * keys.slot_s
    yield "altitude", max(lowest - min(heights), max(heights) - highest)
    yield "start", math.dist(track[0], keys.start_m[uav] if keys.start_m else track[0])
    yield "start", abs(heights[0] - keys.altitude_m)
    if keys.end_m != "anywhere":
        yield "return", math.dist(track[-1], keys.end_m[uav] if keys.end_m else track[0])
        yield "return", abs(heights[-1] - keys.altitude_m)


def faults_in_slot(keys, places, powers, shares):
    """(limit, whether it is broken)"""
    for one, other in itertools.combinations(places, 2):
        yield "separation", math.dist(one, other) < keys.min_separation_m - 1e-3
    for power, row in zip(powers, shares, strict=True):
        yield "power", not -1e-6 <= power / keys.max_power_w <= 1 + 1e-6
        yield "negative share", min(row) < -1e-6
        yield "UAV overbooked", sum(row) > 1 + 1e-6
    for column in zip(*shares, strict=True):
        yield "user overbooked", sum(column) > 1 + 1e-6


def worth(keys, rates, energy_j):
    bits = [rate * keys.period_s * keys.bandwidth_hz for rate in rates]
    match keys.objective:
        case "min-rate":
            return min(rates)
        case "sum-rate":
            return sum(rates)
        case "proportional-fair":
            return math.prod(rates) ** (1 / len(rates))
        case "fair-bits-per-joule":
            return len(bits) * min(bits) / energy_j
    needs = keys.data_bits if isinstance(keys.data_bits, tuple) else [keys.data_bits] * len(bits)
    return sum(map(min, bits, needs)) / sum(needs)


def judged(plan, gains=None):
    """On the mean channel, unless it is told the `gains` that chance dealt."""
    keys = plan.scenario
    places, powers, shares = plan.positions_m.tolist(), plan.power_w.tolist(), plan.shares.tolist()
    slots, uavs, users = range(len(places)), range(keys.n_uavs), range(len(keys.users_m))
    level = [[keys.altitude_m for _ in uavs] for _ in slots]
    heights = level if plan.altitudes_m is None else plan.altitudes_m.tolist()
    rates, spent_j, broken = [0.0 for _ in users], [], set()
    for slot in slots:
        spots = keys.users_m if plan.tracks_m is None else plan.tracks_m[slot]
        now = [
            [mean_gain(keys, places[slot][uav], heights[slot][uav], spot) for spot in spots]
            for uav in uavs
        ]
        now = now if gains is None else gains[slot].tolist()
        for user in users:
            rates[user] += slot_rate(keys, now, powers[slot], shares[slot], user) / len(slots)
        faults = faults_in_slot(keys, places[slot], powers[slot], shares[slot])
        broken |= {limit for limit, is_broken in faults if is_broken}
    for uav in uavs:
        track, climb, radio = ([row[uav] for row in rows] for rows in (places, heights, powers))
        spent_j.append(spent_by(keys, track, climb, radio))
        broken |= {limit for limit, by_m in faults_of_one(keys, uav, track, climb) if by_m > 1e-3}
    if keys.battery_j is not None and max(spent_j) > keys.battery_j * (1 + 1e-6):
        broken.add("battery")
    return Judgement(0.0 if broken else worth(keys, rates, sum(spent_j)), broken, rates, spent_j)


@pytest.fixture(scope="session")
def judge():
    return judged
