"""What the generalist is told of each UAV, each user and each pair of them.

Lengths are in altitudes or in the time that they take, and rates in that of a lone user overhead.
So a feature means the same at any size, and is unchanged when the site is moved or turned.
"""

from typing import Any, NamedTuple

import numpy as np

from uav_env import Scenario, unpack
from uav_env.base.arrays import Array
from uav_env.core.observations import extra_columns, scale_shown
from uav_env.model.channel.blockage.equations import AREAS
from uav_env.model.vehicle.rotary_wing import CRUISE_MPS, propulsion_w

UAV_FEATURES, USER_FEATURES, PAIR_FEATURES = 36, 14, 27
OBJECTIVES = ("sum-rate", "proportional-fair", "data", "fair-bits-per-joule")  # or the min rate
FAR = 40.0  # altitudes: stands for the distance to a neighbour that does not exist
THRIFTY_MPS = 15.0  # about the speed that suits bits per joule
_SPEEDS_MPS = np.geomspace(CRUISE_MPS, 1e4, 200)
_POWERS_W = propulsion_w(_SPEEDS_MPS)


class Senses(NamedTuple):
    uavs: Any  # (flights, uavs, UAV_FEATURES), with those of the whole mission
    users: Any  # (flights, users, USER_FEATURES)
    pairs: Any  # (flights, uavs, users, PAIR_FEATURES)
    neighbours: Any  # (flights, users, users): weights on the other users, by nearness


class Sight:
    """Observations (flights, size), with places as x + iy in altitudes."""

    def __init__(self, scenario: Scenario, observations: Array) -> None:
        sizes = scenario.n_uavs, scenario.n_users
        self.seen = seen = unpack(observations, *sizes)
        self.uavs, self.users, self.homes, self.velocities = (
            (part[..., 0] + 1j * part[..., 1]) / seen.altitude[:, None]
            for part in (seen.uavs, seen.users, seen.homes, seen.velocities)
        )
        columns = extra_columns(*sizes, scenario.model.extra_fields)
        self.extras = {name: observations[:, at] for name, at in columns.items()}
        self.gains = np.square(np.square(seen.qualities))  # over that straight overhead
        self.time_left = float(seen.time_left[0])
        self.overhead_snr = scale_shown(scenario, seen).overhead_snr


def minds_energy(scenario: Scenario) -> bool:
    return scenario.model.constraints.battery.is_used or scenario.model.objective.counts_energy


def pace_mps(scenario: Scenario, sight: Sight) -> Array:
    """The steady speed that each UAV can afford for the rest of the period, (flights, uavs)."""
    thrifty = scenario.model.objective.counts_energy
    most_mps = min(scenario.max_speed_mps, THRIFTY_MPS if thrifty else np.inf)
    if scenario.battery_j is None:
        return np.full(sight.uavs.shape, most_mps, np.float32)
    watts = sight.extras["charges"] * (scenario.battery_j / (sight.time_left * scenario.period_s))
    return np.interp(watts, _POWERS_W, _SPEEDS_MPS).clip(max=most_mps).astype(np.float32)


def sense(
    scenario: Scenario, sight: Sight, visits: Array, targets: Array, spare_slots: float
) -> Senses:
    """`visits` (flights, users) is the time spent near each so far, and `targets` the last chosen.

    The env turns the UAVs home `spare_slots` early.
    """
    view, pairs = _View(scenario, sight, spare_slots), sight.gains.shape
    around = np.exp(-0.2 * view.between_users)
    return Senses(
        _stacked([*_of_mission(view), *_of_uavs(view, targets)], (*pairs[:2], 1))[:, :, 0],
        _stacked(_of_users(view, visits, around), visits.shape),
        _stacked(_of_pairs(view, targets), pairs),
        around / (0.5 + around.sum(-1, keepdims=True)),
    )


class _View:
    """What several features share. Most of it broadcasts to (flights, uavs, users)."""

    def __init__(self, scenario: Scenario, sight: Sight, spare_slots: float) -> None:
        self.scenario, self.sight = scenario, sight
        self.load = scenario.n_users / min(scenario.n_uavs, scenario.n_users)
        self.lands, self.shared = (
            scenario.end_m != "anywhere",
            scenario.model.network.is_band_shared,
        )
        self.walks = sight.velocities * (scenario.altitude_m / scenario.period_s / 10)
        self._measure()
        self._time(spare_slots)
        self._listen()
        self._divide()

    def _measure(self) -> None:
        sight, (_, n_uavs, n_users) = self.sight, self.sight.gains.shape
        uavs, users, homes = sight.uavs[..., None], sight.users[:, None], sight.homes[..., None]
        self.ahead, self.homeward, to_uavs = users - uavs, homes - uavs, uavs.mT - uavs
        self.distance, self.from_home = abs(self.ahead), abs(users - homes)
        self.between_users = abs(users - users.mT) + 1e3 * np.eye(n_users, dtype=np.float32)
        self.between_uavs = abs(to_uavs) + FAR * np.eye(n_uavs, dtype=np.float32)
        self.crowding = _unit((to_uavs / self.between_uavs.clip(1) ** 3).sum(-1, keepdims=True))
        self.outward = _unit(homes + 1e-3).conj()  # turns a vector into each UAV's own axes
        self.heights: Any = 1.0
        if "altitudes" in sight.extras:
            self.heights = (sight.extras["altitudes"] / sight.seen.altitude[:, None])[..., None]

    def _time(self, spare_slots: float) -> None:
        """The slack, in periods, on the way home by each user and on the straight one."""
        scenario = self.scenario
        self.pace = pace_mps(scenario, self.sight)[..., None]
        self.reach = (self.pace * (scenario.period_s / scenario.altitude_m)).clip(0.1)
        usable = max(self.sight.time_left - (1 + spare_slots) / scenario.n_slots, 0.0)
        self.slack = usable - (self.distance + self.lands * self.from_home) / self.reach
        self.home_slack = usable - abs(self.homeward) / self.reach

    def _listen(self) -> None:
        """The links, if all send at full power."""
        snr = self.sight.overhead_snr
        self.top, self.received = max(float(np.log1p(snr)), 1e-30), snr * self.sight.gains
        self.floor = floors_of(self.scenario, self.received)
        self.rate = np.log1p(self.received / self.floor) / self.top
        self.want = _want(self.scenario, self.sight)
        self.merit = self.rate * (self.want[:, None] + 0.1)

    def _divide(self) -> None:
        """How much each user is a UAV's to serve, by where the UAVs are and where they end."""
        self.rival = _least_of_others(self.distance)
        self.owned = 1 / (1 + ((self.distance + 1) / (self.rival + 1)) ** 4)
        self.homed = 1 / (1 + ((self.from_home + 1) / (_least_of_others(self.from_home) + 1)) ** 4)
        self.duty = self.want[:, None] * (self.owned + self.homed) / 2
        self.duties = self.duty.sum(-1, keepdims=True) + 0.1
        self.pull = (self.duty * self.ahead).sum(-1, keepdims=True) / self.duties


def floors_of(scenario: Scenario, received: Array) -> Array:
    """Noise and interference over the noise. On an uplink, those of a downlink stand in."""
    others = received.sum(axis=-2, keepdims=True) - received
    return np.asarray(1 + others.clip(0) * (scenario.model.network.is_band_shared))


def _of_mission(view: _View) -> list[Any]:
    scenario, left = view.scenario, view.sight.time_left
    blockage = AREAS[scenario.channel].a / 10 if scenario.channel in AREAS else 0.0
    return [
        *(2 * left - 1, np.exp(-10 * left)),
        *(np.log(view.load / 4), 2 / scenario.n_uavs - 1, view.top / 3 - 2),
        *(scenario.objective == name for name in OBJECTIVES),
        *(not view.lands, not view.shared, scenario.model.network.shares_interfere),
        *(scenario.path_loss_exponent - 2, min(blockage, 3), scenario.buildings is not None),
        *(scenario.model.network.mobility.is_used, scenario.model.constraints.battery.is_used),
    ]


def _of_uavs(view: _View, targets: Array) -> list[Any]:
    sight, left, (_, n_uavs, n_users) = view.sight, view.sight.time_left, view.rate.shape
    spent = sight.extras["spent"][..., None] if "spent" in sight.extras else 1 - left
    charges = sight.extras["charges"][..., None] if "charges" in sight.extras else left
    # What each UAV costs the others, at the users whom they would serve.
    served = view.merit.argmax(-1)[..., None]
    floors = np.take_along_axis(view.floor, served, -1).mT
    leaks = np.take_along_axis(view.received, served.mT, -1) * (view.shared * (1 - np.eye(n_uavs)))
    harm = -np.log((1 - leaks / floors).clip(1e-6)).sum(-1, keepdims=True) / view.top
    return [
        np.log(view.heights + 1e-3),
        *(3 * (charges - left), np.log(np.maximum(spent + left, 0.1))),
        *((view.pace / 15 - 2).clip(-2, 3), np.log(view.reach / 40).clip(-3, 3)),
        *(_scaled(abs(view.homeward)), np.tanh(6 * view.home_slack)),
        *(_scaled(view.between_uavs.min(-1, keepdims=True)), 4 * harm.clip(0, 1)),
        4 * np.take_along_axis(view.rate, served, -1) - 2,
        *(np.log(view.duties / view.load) + 1, _scaled(abs(view.pull))),
        *_parts(view.homeward * view.outward / 6),
        *_parts(view.crowding * view.outward),
        *(targets[..., None] == n_users + each for each in (0, 1)),
        (4 * sight.seen.rates.mean(-1)[:, None, None] - 1).clip(max=4),
    ]


def _of_users(view: _View, visits: Array, around: Array) -> list[Any]:
    had, want, left = view.sight.seen.rates, view.want, view.sight.time_left
    mean, lowest = had.mean(-1, keepdims=True), had.min(-1, keepdims=True)
    near = np.exp(-0.6 * view.between_users)
    return [
        *((3 * had - 1).clip(max=5), (4 * (had - mean)).clip(-4, 4), np.tanh(20 * (had - mean))),
        *(np.exp(-15 * (had - lowest)), (had / (mean + 0.02) - 1).clip(max=4)),
        *(2 * want - 1, np.tanh(30 * want), (want / (left + 0.05) - 1).clip(max=4)),
        *((4 * view.load * visits).clip(max=5), np.tanh(30 * view.load * visits)),
        *(np.log1p((weights @ want[..., None])[..., 0]) for weights in (near, around)),
        *(_scaled(view.between_users.min(-1)), abs(view.walks).clip(max=4)),
    ]


def _of_pairs(view: _View, targets: Array) -> list[Any]:
    """The first is the distance, which the network's attention also takes."""
    scenario, distance, slack, merit = view.scenario, view.distance, view.slack, view.merit
    heading, chosen = view.ahead / distance.clip(0.5), targets[..., None] == range(scenario.n_users)
    clear = (view.heights**2 + distance**2) ** (-scenario.path_loss_exponent / 2)
    ways = _unit(view.homeward), _unit(view.pull), view.crowding, view.walks[:, None]
    return [
        *(_scaled(distance), 2 * np.exp(-0.6 * distance)),
        *((5 * distance / view.reach).clip(max=4) - 1, _scaled(view.from_home)),
        *(
            (3 * slack).clip(-1, 3),
            np.tanh(10 * slack),
            (4 * (view.home_slack - slack)).clip(max=4),
        ),
        *(_scaled(view.rival), 2 * view.owned - 1, 2 * view.homed - 1, 4 * view.rate - 1),
        5 * np.log1p(view.sight.overhead_snr / view.floor) / view.top - 3,  # if it hovered there
        np.log(view.sight.gains / clear.clip(1e-30) + 1e-4).clip(max=4) / 3,  # blockage and fading
        *(2 * (merit / (merit.max(-1, keepdims=True) + 1e-20)) ** 2, 2 * view.duty),
        *(2.0 * chosen, chosen.sum(1, keepdims=True) - 1.0 * chosen),
        *_parts(view.ahead * view.outward / 6),
        *(part for way in ways for part in _parts(heading * way.conj())),
    ]


def _want(scenario: Scenario, sight: Sight) -> Array:
    """Roughly how much more each user should get, where 1 is an even part of a good flight."""
    had = sight.seen.rates
    if scenario.objective == "data":
        return np.asarray(sight.extras["needs"].clip(max=3))
    if scenario.objective == "sum-rate":
        return np.full_like(had, sight.time_left)
    mean, prior = had.mean(-1, keepdims=True), 0.2
    pace = (mean + 0.5 * prior) / (1 - sight.time_left + prior)
    return np.asarray((1 - had / (mean + pace * sight.time_left)).clip(0))


def _scaled(altitudes: Array) -> Array:
    return np.asarray(np.log1p(altitudes.clip(max=4 * FAR)) - 1.7)


def _unit(vectors: Array) -> Array:
    """Of length 1, or less if it is too short to have a direction."""
    return np.asarray(vectors / abs(vectors).clip(1e-3))


def _parts(vectors: Array) -> tuple[Array, Array]:
    return vectors.real.clip(-4, 4), vectors.imag.clip(-4, 4)


def _stacked(columns: list[Any], shape: tuple[int, ...]) -> Array:
    stack = np.empty((len(columns), *shape), np.float32)
    for row, column in zip(stack, columns, strict=True):
        row[...] = column
    return np.ascontiguousarray(np.moveaxis(stack, 0, -1))


def _least_of_others(distances: Array) -> Array:
    """For each UAV and user of (flights, uavs, users), the least over the other UAVs."""
    if distances.shape[1] == 1:
        return distances + FAR
    least = np.partition(distances, 1, axis=1)
    return np.where(distances == least[:, :1], least[:, 1:2], least[:, :1])
