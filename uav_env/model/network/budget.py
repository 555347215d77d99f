"""All that decides the rates of a flight's links, apart from the powers and the shares."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.formulas import Number, rate_or_zero

GainsTo = Callable[[Array], Number]
"""The mean gains (slots, uavs, places) between the UAVs and places (places, 2) on the ground."""


@dataclass(frozen=True)
class LinkBudget:
    """The links between the servers and the users. Each part of the ground network amends it.

    The servers are the UAVs, and after them the stations that serve.
    """

    network: Any  # the `Network`, which is built on this module
    # (slots, servers, users). Jamming is in them: a receiver whose noise has doubled has half the
    # gains, which gives the same SINR.
    gains: Number
    # From the servers' powers (slots, servers) to the best eavesdropper's rate on each link.
    leaked_rates: Callable[[Number], Number] | None = None
    backhaul_rates: Number | None = None  # (slots, uavs), in bit/s/Hz

    def replace(self, **changes: Any) -> Self:
        return dataclasses.replace(self, **changes)

    def first(self, slots: int) -> Self:
        """Of so many of its slots."""
        leaked, later = self.leaked_rates, len(self.gains) - slots

        def leaked_rates(power_w: Array) -> Array:
            assert leaked is not None
            return np.asarray(leaked(np.pad(power_w, ((0, later), (0, 0))))[:slots])

        backhaul_rates = None if self.backhaul_rates is None else self.backhaul_rates[:slots]
        return type(self)(self.network, self.gains[:slots], leaked and leaked_rates, backhaul_rates)

    def server_power_w(self, power_w: Number) -> Number:
        """The UAVs' powers (slots, uavs), followed by the fixed powers of the stations' links."""
        fixed_w = self.network.station_power_w
        if not fixed_w.size:
            return power_w
        return np.concatenate([power_w, np.tile(fixed_w, (len(power_w), 1))], axis=1)

    def rates(self, power_w: Number, shares: Number | None = None) -> Number:
        """What each link would carry in a whole slot, in bit/s/Hz: (slots, servers, users).

        `power_w` is the UAVs', and `shares` the servers'. See `Network.rates`.
        """
        power_w = self.server_power_w(power_w)
        rates = self.network.rates(self.gains, power_w, shares)
        if self.leaked_rates is None:
            return rates
        return rate_or_zero(rates - self.leaked_rates(power_w))
