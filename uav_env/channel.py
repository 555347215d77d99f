"""Channel gains and link rates: the paper's line of sight, blockage and fading."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from uav_env import chance, physics
from uav_env.arrays import Array, as_floats
from uav_env.errors import InputError
from uav_env.scenario import Scenario

CELL_M = 50.0
MOST_EXCESS_GAIN = 1e4  # over the keys' gain overhead: a gain above both this and 1 is a slip


class Area(NamedTuple):
    """An area's S-curve (Al-Hourani, Kandeepan and Lardner 2014), and what a blocked link loses."""

    a: float
    b: float
    blocked_loss_db: float

    @property
    def blocked_gain(self) -> float:
        return float(10 ** (-self.blocked_loss_db / 10))

    def clear_probability(self, elevation_deg: Array) -> Array:
        return np.asarray(physics.clear_chance(elevation_deg, self.a, self.b))


AREAS = {
    "suburban": Area(4.88, 0.43, 20.9),
    "urban": Area(9.61, 0.16, 19.0),
    "dense-urban": Area(12.08, 0.11, 21.4),
    "high-rise": Area(27.23, 0.08, 31.7),
}


@dataclass(frozen=True)
class Links:
    """The UAV-user links of some slots or episodes: all that a channel may depend on.

    `uavs_m` has shape (..., uavs, 2) and `users_m` (..., users, 2). `slot` and the episode's
    `seed` broadcast to the leading axes. Take constants from `scenario`, and places from here.
    `altitudes_m` (..., uavs) is there only if the UAVs may climb; `height_m` always is.
    """

    scenario: Scenario
    uavs_m: Array
    users_m: Array
    slot: ArrayLike = 0
    seed: ArrayLike = 0
    altitudes_m: Array | None = None

    @property
    def height_m(self) -> Array | float:
        """The UAVs' altitudes, in a shape that broadcasts to (..., uavs, users)."""
        if self.altitudes_m is None:
            return self.scenario.altitude_m
        return np.asarray(self.altitudes_m)[..., None]

    @cached_property
    def ground_m(self) -> Array:
        """Horizontal distances, (..., uavs, users)."""
        east_m, north_m = (
            self.uavs_m[..., :, None, axis] - self.users_m[..., None, :, axis] for axis in (0, 1)
        )
        return np.asarray(np.sqrt(east_m**2 + north_m**2))

    @property
    def distance_m(self) -> Array:
        """Slant distances (8), (..., uavs, users)."""
        return np.asarray(np.sqrt(self.ground_m**2 + self.height_m**2))

    @property
    def elevation_deg(self) -> Array:
        return np.asarray(physics.elevation_deg(self.ground_m, self.height_m))

    @cached_property
    def behind_buildings(self) -> Array:
        """Which links pass through a building, or begin inside one: (..., uavs, users)."""
        if self.scenario.buildings is None:
            return np.zeros(self.ground_m.shape, dtype=bool)
        from uav_env.city.sight import shadowed

        heights_m = self.scenario.altitude_m if self.altitudes_m is None else self.altitudes_m
        return shadowed(self.scenario.buildings, self.uavs_m, heights_m, self.users_m)

    def uniform(self, stream: int = 0) -> Array:
        """A fresh number in (0, 1) per slot and link, the same for every agent with this seed."""
        return chance.uniform(*self._keys(stream))

    def _keys(self, stream: int) -> tuple[ArrayLike, ...]:
        seed, slot = (
            np.broadcast_to(key, self.ground_m.shape[:-2])[..., None, None]
            for key in (self.seed, self.slot)
        )
        return (seed, stream, slot, *np.indices(self.ground_m.shape[-2:], sparse=True))


Channel: TypeAlias = Callable[[Links], Array]
"""Any function or object that gives the links' power gains, of shape (..., uavs, users)."""


def line_of_sight(links: Links) -> Array:
    """The gain (9), with the scenario's exponent."""
    exponent = links.scenario.path_loss_exponent
    unit2 = links.scenario.reference_gain ** (2 / exponent)  # the distance at which it would be 1
    near = physics.nearness(links.ground_m**2, links.height_m, unit2)
    return np.asarray(physics.path_gain(near, exponent))


def blocked(links: Links) -> Array:
    """Which links are blocked, by a building or by chance."""
    if links.scenario.channel == "los":
        return links.behind_buildings
    return np.asarray(links.behind_buildings | _drawn_blocked(links))


def _drawn_blocked(links: Links) -> Array:
    """It goes by place, so waiting does not redraw a link."""
    uav_cells = np.floor(links.uavs_m[..., :, None, :] / CELL_M)
    user_cells = np.floor(links.users_m[..., None, :, :] / CELL_M)
    draw = chance.uniform(
        np.asarray(links.seed)[..., None, None],
        chance.Stream.BLOCKAGE,
        np.arange(links.users_m.shape[-2]),
        *(cells[..., axis] for cells in (user_cells, uav_cells) for axis in (0, 1)),
    )
    return draw >= AREAS[links.scenario.channel].clear_probability(links.elevation_deg)


def scenario_gains(links: Links) -> Array:
    """The channel that the scenario's keys describe, as the episode's seed draws it."""
    scenario, gains = links.scenario, line_of_sight(links)
    if scenario.channel != "los":
        blocked_gain = AREAS[scenario.channel].blocked_gain
        gains = np.where(_drawn_blocked(links), gains * blocked_gain, gains)
    if scenario.rician_k_db is not None:
        size, phase = (chance.uniform(*links._keys(chance.Stream.FADING), part) for part in (0, 1))
        gains = gains * physics.fading_gain(size, phase, 10 ** (scenario.rician_k_db / 10))
    return _among_buildings(links, gains)


def expected_gains(links: Links) -> Array:
    """The mean of `scenario_gains` over seeds: all that a planner can know beforehand."""
    return _among_buildings(links, smooth_gains(links))


def smooth_gains(links: Links) -> Array:
    """`expected_gains` as if there were no buildings."""
    if links.scenario.channel == "los":
        return line_of_sight(links)
    area = AREAS[links.scenario.channel]
    clear = area.clear_probability(links.elevation_deg)
    return np.asarray(line_of_sight(links) * physics.blockage_gain(clear, area.blocked_gain))


def _among_buildings(links: Links, gains: Array) -> Array:
    if links.scenario.buildings is None:
        return gains
    return np.where(links.behind_buildings, gains * links.scenario.blocked_gain, gains)


def link_rates(received_w: Array, noise_w: float) -> Array:
    """Rate of each UAV-user link in bit/s/Hz, the other UAVs interfering (eqs 13, 14).

    `received_w` and the result have shape (..., uavs, users).
    """
    on_band_w = received_w.sum(axis=-2, keepdims=True)
    return np.asarray(np.log2(1 + physics.sinr(received_w, on_band_w, noise_w, True)))


def scenario_rates(scenario: Scenario, gains: Array, power_w: Array, shares: Array) -> Array:
    """`link_rates` on the scenario's link and band. Only a shared uplink's depend on `shares`.

    `power_w` has shape (..., uavs), and the rest (..., uavs, users).
    """
    signal_w = power_w[..., None] * gains
    noise_w: Array | float = scenario.noise_w
    if scenario.shares_interfere:
        noise_w = noise_w + uplink_interference_w(gains, power_w, shares)[..., None]
    elif scenario.band == "shared":
        return link_rates(signal_w, scenario.noise_w)
    return np.asarray(np.log2(1 + physics.sinr(signal_w, signal_w, noise_w, False)))


def uplink_interference_w(gains: Array, power_w: Array, shares: Array) -> Array:
    """What each UAV hears, on average over a slot, of the users of the others: (..., uavs)."""
    sent_w = power_w[..., None] * shares
    leaks_w = physics.leak(gains, sent_w.sum(axis=-2, keepdims=True), sent_w)
    return np.asarray(leaks_w.sum(axis=-1))


def checked_gains(channel: Channel, links: Links) -> Array:
    """What a researcher's channel gives for links with one leading axis."""
    gains = as_floats(channel(links), "the channel")
    shape = (*links.uavs_m.shape[:2], links.users_m.shape[1])
    if gains.shape != shape:
        raise InputError(f"the channel gave gains of shape {gains.shape}, not {shape}")
    highest = gains.max()
    if not (gains.min() >= 0 and highest < np.inf):
        raise InputError(
            "the channel gave a gain that is negative, infinite or NaN"
            " (gains are linear, not in dB)"
        )
    if highest > 1 and highest > MOST_EXCESS_GAIN * links.scenario.overhead_gain:
        raise InputError(
            f"the channel gave a gain of {highest:g}: gains are linear, and not losses or dB. "
            "If gains above 1 are meant, say so with reference_gain_db"
        )
    return gains
