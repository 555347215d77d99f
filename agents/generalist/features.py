"""What the generalist is told of each UAV, each user and each pair of them.

Lengths are in altitudes or in the time that they take, and rates in that of a lone user overhead.
So a feature means the same at any size, and is unchanged when the layout is moved or turned.
The shipped weights fix the list: a new part reaches it only through the gains and the rates.
"""

from typing import Any

import numpy as np

from agents.networks.features import least_of_others, part_fields, rate_features, time_features
from agents.networks.generalist import Features
from uav_env import Scenario, unpack
from uav_env.base.arrays import Array
from uav_env.core.observations import scale_shown
from uav_env.model.vehicle.rotary_wing import CRUISE_MPS, propulsion_w

OBJECTIVES = ("sum-rate", "proportional-fair", "data", "fair-bits-per-joule")  # or the min rate
FAR = 40.0  # altitudes: stands for the distance to a neighbour that does not exist
EFFICIENT_MPS = 15.0  # about the speed that suits bits per joule
_SPEEDS_MPS = np.geomspace(CRUISE_MPS, 1e4, 200)
_POWERS_W = propulsion_w(_SPEEDS_MPS)


class Observed:
    """Observations (flights, size), with positions as x + iy in altitudes."""

    def __init__(self, scenario: Scenario, observations: Array) -> None:
        self.scenario, sizes = scenario, (scenario.n_uavs, scenario.n_users)
        seen = unpack(observations, *sizes)
        self.uavs, self.users, self.homes, self.velocities = (
            (part[..., 0] + 1j * part[..., 1]) / seen.altitude[:, None]
            for part in (seen.uavs, seen.users, seen.homes, seen.velocities)
        )
        fields = part_fields(observations, *sizes, scenario.model.extra_fields)
        self.fields = {name: field[..., 0] for name, field in fields.items()}
        altitude = seen.altitude[:, None, None]
        self.heights = self.fields.get("altitudes", altitude) / altitude
        self.gains = np.square(np.square(seen.qualities))  # over that straight overhead
        self.rates, self.time_left = seen.rates, float(seen.time_left[0])
        self.overhead_snr = scale_shown(scenario, seen).overhead_snr

    def affordable_mps(self) -> Array:
        """The steady speed that each UAV can afford for the rest of the period, (flights, uavs)."""
        scenario, battery = self.scenario, self.scenario.model.constraints.battery
        most_mps = scenario.max_speed_mps
        if scenario.model.objective.counts_energy:
            most_mps = min(most_mps, EFFICIENT_MPS)
        if not battery.is_used:
            return np.full(self.uavs.shape, most_mps, np.float32)
        left_s = self.time_left * scenario.period_s
        watts = self.fields["charges"][..., 0] * (battery.capacity_j / left_s)
        return np.interp(watts, _POWERS_W, _SPEEDS_MPS).clip(max=most_mps).astype(np.float32)

    def demand(self) -> Array:
        """Roughly how much more each user should get, where 1 is an even part of a good flight."""
        objective = self.scenario.model.objective.name
        if objective == "data":
            return np.asarray(self.fields["needs"][:, 0].clip(max=3))
        if objective == "sum-rate":
            return np.full_like(self.rates, self.time_left)
        mean, prior = self.rates.mean(-1, keepdims=True), 0.2
        growth = (mean + 0.5 * prior) / (1 - self.time_left + prior)
        return np.asarray((1 - self.rates / (mean + growth * self.time_left)).clip(0))


def energy_matters(scenario: Scenario) -> bool:
    """Whether flying costs anything: a battery's charge, or the score."""
    return scenario.model.constraints.battery.is_used or scenario.model.objective.counts_energy


def interference_plus_noise(scenario: Scenario, received: Array) -> Array:
    """In units of the noise. On an uplink, that of a downlink stands in."""
    if not scenario.model.network.is_band_shared:
        return np.ones_like(received)
    return np.asarray(1 + (received.sum(axis=-2, keepdims=True) - received).clip(0))


def features_of(
    scenario: Scenario, observed: Observed, visits: Array, targets: Array, spare_slots: float
) -> Features:
    """`visits` (flights, users) is the time spent near each so far, and `targets` the last chosen.

    The env turns the UAVs home `spare_slots` early.
    """
    terms, shape = _Terms(scenario, observed, spare_slots), observed.gains.shape
    return Features(
        _stacked(terms.of_mission() + terms.of_uavs(targets), (*shape[:2], 1))[:, :, 0],
        _stacked(terms.of_users(visits), visits.shape),
        _stacked(terms.of_pairs(targets), shape),
        terms.around / (0.5 + terms.around.sum(-1, keepdims=True)),
    )


class _Terms:
    """The features, and the terms that they share. Most broadcast to (flights, uavs, users)."""

    def __init__(self, scenario: Scenario, observed: Observed, spare_slots: float) -> None:
        self.scenario, self.model, self.observed = scenario, scenario.model, observed
        n_uavs, n_users = scenario.n_uavs, scenario.n_users
        self.load = n_users / min(n_uavs, n_users)
        self.walks = observed.velocities * (scenario.altitude_m / scenario.period_s / 10)

        uavs, homes = observed.uavs[..., None], observed.homes[..., None]
        users, to_uavs = observed.users[:, None], uavs.mT - uavs
        self.ahead, self.homeward = users - uavs, homes - uavs
        self.distance, self.from_home = abs(self.ahead), abs(users - homes)
        self.between_users = abs(users - users.mT) + 1e3 * np.eye(n_users, dtype=np.float32)
        self.between_uavs = abs(to_uavs) + FAR * np.eye(n_uavs, dtype=np.float32)
        self.around = np.exp(-0.2 * self.between_users)
        self.crowding = _unit((to_uavs / self.between_uavs.clip(1) ** 3).sum(-1, keepdims=True))
        self.outward = _unit(homes + 1e-3).conj()  # turns a vector into each UAV's own axes

        # The time to spare, in periods, on the way home by each user and on the straight one.
        self.speed_mps = observed.affordable_mps()[..., None]
        self.reach = (self.speed_mps * (scenario.period_s / scenario.altitude_m)).clip(0.1)
        usable = max(observed.time_left - (1 + spare_slots) / scenario.n_slots, 0.0)
        way_back = self.from_home if self.model.constraints.ends.must_land else 0.0
        self.slack = usable - (self.distance + way_back) / self.reach
        self.home_slack = usable - abs(self.homeward) / self.reach

        # The links, if all send at full power.
        self.top_rate = max(float(np.log1p(observed.overhead_snr)), 1e-30)
        self.received = observed.overhead_snr * observed.gains
        self.noise = interference_plus_noise(scenario, self.received)
        self.rate = np.log1p(self.received / self.noise) / self.top_rate
        self.demand = observed.demand()
        self.priority = self.rate * (self.demand[:, None] + 0.1)

        # A soft assignment of users to UAVs, by where the UAVs are and by where they end.
        self.rival = least_of_others(self.distance, self.distance + FAR)
        rival_home = least_of_others(self.from_home, self.from_home + FAR)
        self.share_now = 1 / (1 + ((self.distance + 1) / (self.rival + 1)) ** 4)
        self.share_at_end = 1 / (1 + ((self.from_home + 1) / (rival_home + 1)) ** 4)
        self.assigned = self.demand[:, None] * (self.share_now + self.share_at_end) / 2
        self.workload = self.assigned.sum(-1, keepdims=True) + 0.1
        self.to_centroid = (self.assigned * self.ahead).sum(-1, keepdims=True) / self.workload

    def of_mission(self) -> list[Any]:
        channel, network, limits = self.model.channel, self.model.network, self.model.constraints
        return [
            *time_features(self.observed.time_left),
            np.log(self.load / 4),
            2 / self.scenario.n_uavs - 1,
            self.top_rate / 3 - 2,
            *(self.model.objective.name == name for name in OBJECTIVES),
            not limits.ends.must_land,
            not network.is_band_shared,
            network.shares_interfere,
            channel.path_loss.path_loss_exponent - 2,
            min(channel.blockage.area.a / 10, 3) if channel.blockage.is_used else 0.0,
            channel.shadows.is_used,
            network.mobility.is_used,
            limits.battery.is_used,
        ]

    def of_uavs(self, targets: Array) -> list[Any]:
        observed, left = self.observed, self.observed.time_left
        served = self.priority.argmax(-1)[..., None]
        lost_rate = np.zeros(1)  # what each UAV's interference costs the users of the others
        if self.model.network.is_band_shared:
            noise = np.take_along_axis(self.noise, served, -1).mT
            heard = np.take_along_axis(self.received, served.mT, -1)
            interference = heard * (1 - np.eye(self.scenario.n_uavs))
            lost_rate = -np.log((1 - interference / noise).clip(1e-6)).sum(-1, keepdims=True)
        return [
            np.log(observed.heights + 1e-3),
            3 * (observed.fields.get("charges", left) - left),
            np.log(np.maximum(observed.fields.get("spent", 1 - left) + left, 0.1)),
            (self.speed_mps / 15 - 2).clip(-2, 3),
            np.log(self.reach / 40).clip(-3, 3),
            _log_length(abs(self.homeward)),
            np.tanh(6 * self.home_slack),
            _log_length(self.between_uavs.min(-1, keepdims=True)),
            4 * (lost_rate / self.top_rate).clip(0, 1),
            4 * np.take_along_axis(self.rate, served, -1) - 2,
            np.log(self.workload / self.load) + 1,
            _log_length(abs(self.to_centroid)),
            *_components(self.homeward * self.outward / 6),
            *_components(self.crowding * self.outward),
            *(targets[..., None] == self.scenario.n_users + other for other in (0, 1)),
            (4 * observed.rates.mean(-1)[:, None, None] - 1).clip(max=4),
        ]

    def of_users(self, visits: Array) -> list[Any]:
        rates, demand, near = self.observed.rates, self.demand, np.exp(-0.6 * self.between_users)
        return [
            *rate_features(rates),
            (rates / (rates.mean(-1, keepdims=True) + 0.02) - 1).clip(max=4),
            2 * demand - 1,
            np.tanh(30 * demand),
            (demand / (self.observed.time_left + 0.05) - 1).clip(max=4),
            (4 * self.load * visits).clip(max=5),
            np.tanh(30 * self.load * visits),
            *(np.log1p((weights @ demand[..., None])[..., 0]) for weights in (near, self.around)),
            _log_length(self.between_users.min(-1)),
            abs(self.walks).clip(max=4),
        ]

    def of_pairs(self, targets: Array) -> list[Any]:
        """The first is the distance, which the network's attention also takes."""
        observed, distance, slack = self.observed, self.distance, self.slack
        heading = self.ahead / distance.clip(0.5)
        is_target = targets[..., None] == range(self.scenario.n_users)
        exponent = self.model.channel.path_loss.path_loss_exponent
        clear_gains = (observed.heights**2 + distance**2) ** (-exponent / 2)
        axes = _unit(self.homeward), _unit(self.to_centroid), self.crowding, self.walks[:, None]
        return [
            _log_length(distance),
            2 * np.exp(-0.6 * distance),
            (5 * distance / self.reach).clip(max=4) - 1,
            _log_length(self.from_home),
            (3 * slack).clip(-1, 3),
            np.tanh(10 * slack),
            (4 * (self.home_slack - slack)).clip(max=4),
            _log_length(self.rival),
            2 * self.share_now - 1,
            2 * self.share_at_end - 1,
            4 * self.rate - 1,
            5 * np.log1p(observed.overhead_snr / self.noise) / self.top_rate - 3,  # from overhead
            np.log(observed.gains / clear_gains.clip(1e-30) + 1e-4).clip(max=4) / 3,  # shadowing
            2 * (self.priority / (self.priority.max(-1, keepdims=True) + 1e-20)) ** 2,
            2 * self.assigned,
            2.0 * is_target,
            is_target.sum(1, keepdims=True) - is_target,  # how many other UAVs head for the user
            *_components(self.ahead * self.outward / 6),
            *(part for axis in axes for part in _components(heading * axis.conj())),
        ]


def _log_length(altitudes: Array) -> Array:
    return np.asarray(np.log1p(altitudes.clip(max=4 * FAR)) - 1.7)


def _unit(vectors: Array) -> Array:
    """Of length 1, or less if it is too short to have a direction."""
    return np.asarray(vectors / abs(vectors).clip(1e-3))


def _components(vectors: Array) -> tuple[Array, Array]:
    return vectors.real.clip(-4, 4), vectors.imag.clip(-4, 4)


def _stacked(columns: list[Any], shape: tuple[int, ...]) -> Array:
    stack = np.empty((len(columns), *shape), np.float32)
    for row, column in zip(stack, columns, strict=True):
        row[...] = column
    return np.ascontiguousarray(np.moveaxis(stack, 0, -1))
