"""Who sends and who listens, and so the rate of each link."""

from collections.abc import Iterator
from functools import cached_property
from typing import Literal

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.formulas import Number, formula
from uav_env.model.flight import Flight, Residual
from uav_env.model.keys import FRACTION_TOLERANCE, PaperKeys, key
from uav_env.model.network.mobility import Mobility
from uav_env.model.network.stations import Stations
from uav_env.model.part import Part


@formula
def sinr(signal: Number, on_band: Number, noise: Number, shared: bool) -> Number:
    """(13), for a receiver that hears `on_band` in all, the signal included."""
    return signal / (on_band - signal + noise) if shared else signal / noise


@formula
def user_interference(gain: Number, sent: Number, for_this_uav: Number) -> Number:
    """What a listening UAV hears of the mean power that one user sends to other UAVs."""
    return gain * (sent - for_this_uav)


def link_rates(received_w: Array, noise_w: float) -> Array:
    """Rate of each UAV-user link, with the other UAVs as interference.

    These are equations (8) and (9) of the manual's system model.

    Args:
        received_w: Power that each user receives from each UAV, in watts. Shape (..., M, K).
        noise_w: Noise power at a user, in watts.

    Returns:
        log2(1 + SINR) in bit/s/Hz. Shape (..., M, K).
    """
    on_band_w = received_w.sum(axis=-2, keepdims=True)
    return np.log2(1 + sinr(received_w, on_band_w, noise_w, True))


def uplink_interference_w(gains: Array, power_w: Array, shares: Array) -> Array:
    """The interference at each UAV on a shared uplink, (..., uavs).

    It is averaged over the slot: each user counts in proportion to its time share.
    """
    sent_w = power_w[..., None] * shares
    heard_w = user_interference(gains, sent_w.sum(axis=-2, keepdims=True), sent_w)
    return heard_w.sum(axis=-1)


class Network(Part):
    """Each server serves one user at a time, and each user meets one server at a time."""

    link: Literal["downlink", "uplink"] = key(
        "downlink",
        "The direction of transmission. On the downlink the UAVs transmit, and on the uplink the "
        "users transmit.",
        example="uplink",
    )
    band: Literal["shared", "separate"] = key(
        "shared",
        "Whether all UAVs share one frequency band and interfere with each other, or each UAV has "
        "a separate band with the full bandwidth.",
        example="separate",
    )

    is_used = True
    limits = ("power", "share")

    def __init__(self, scenario: PaperKeys) -> None:
        super().__init__(scenario)
        self.mobility, self.stations = Mobility(scenario), Stations(scenario)

    @property
    def n_servers(self) -> int:
        """The servers are the UAVs, and after them the stations that serve."""
        return self.scenario.n_uavs + len(self.stations.serving)

    @cached_property
    def station_power_w(self) -> Array:
        """The power on each serving station's links: its own, or on an uplink its users' most."""
        own_w = self.stations.powers_w[self.stations.serving]
        return own_w if self.uavs_transmit else np.full(len(own_w), self.scenario.max_power_w)

    @property
    def station_foot_snrs(self) -> Array:
        """The SNR of a user at the foot of each station that serves."""
        stations = self.stations
        gains = stations.gains(stations.places_m[stations.serving]).diagonal()
        return np.asarray(self.station_power_w * gains / self.scenario.noise_w)

    @property
    def uavs_transmit(self) -> bool:
        return self.link == "downlink"

    @property
    def is_band_shared(self) -> bool:
        return self.band == "shared"

    @property
    def shares_interfere(self) -> bool:
        """Whether a link's rate depends on whom the other servers serve: a shared uplink."""
        return not self.uavs_transmit and self.is_band_shared and self.n_servers > 1

    def idle_keys(self) -> dict[str, str]:
        return {} if self.n_servers > 1 else {"band": "two UAVs or more"}

    def rates(self, gains: Array, power_w: Array, shares: Array | None = None) -> Array:
        """What each link would carry in a whole slot, in bit/s/Hz: (..., servers, users).

        `power_w` has shape (..., servers), and the others (..., servers, users). If the rates
        depend on the shares and none are given, a downlink's rates stand in.
        """
        signal_w, noise_w = power_w[..., None] * gains, self.scenario.noise_w
        if self.shares_interfere and shares is not None:
            interference_w = uplink_interference_w(gains, power_w, shares)[..., None]
            return np.log2(1 + signal_w / (interference_w + noise_w))
        if self.is_band_shared:
            return link_rates(signal_w, noise_w)
        return np.log2(1 + signal_w / noise_w)

    def residuals(self, flight: Flight) -> Iterator[Residual]:
        power = flight.power_w / self.scenario.max_power_w
        yield Residual("power", -power, FRACTION_TOLERANCE)
        yield Residual("power", power - 1, FRACTION_TOLERANCE)
        yield Residual("negative share", -flight.shares, FRACTION_TOLERANCE)
        yield Residual("UAV overbooked", flight.shares.sum(axis=2) - 1, FRACTION_TOLERANCE)
        booked = flight.shares.sum(axis=1)
        if self.stations.is_used:
            booked = booked + flight.station_shares.sum(axis=1)
        yield Residual("user overbooked", booked - 1, FRACTION_TOLERANCE)
