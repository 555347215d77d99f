"""The vehicle: how fast it flies, and what flying costs."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.formulas import Number, cost_maximum
from uav_env.model.flight import Flight, Residual, no_longer
from uav_env.model.keys import PaperKeys
from uav_env.model.network import Network
from uav_env.model.part import Part
from uav_env.model.vehicle.aircraft import Aircraft
from uav_env.model.vehicle.altitude import AltitudeRange
from uav_env.model.vehicle.rotary_wing import CRUISE_MPS, HOVER_W, least_energy_j, propulsion_w

TANGENTS = 200  # to a power curve, that bound its mean from below


class Vehicle(Part):
    """A UAV with a top speed. It is a quadcopter that turns at once, unless `aircraft` is used.

    It flies level, unless it has an `altitude` range.
    """

    is_used = True
    limits = ("speed",)

    def __init__(self, scenario: PaperKeys) -> None:
        super().__init__(scenario)
        self.aircraft, self.altitude = Aircraft(scenario), AltitudeRange(scenario)
        self._transmits = Network(scenario).uavs_transmit

    @property
    def can_climb(self) -> bool:
        return self.altitude.is_used

    @property
    def radio_w(self) -> float:
        """What full power takes from a UAV. On an uplink, the users pay for it."""
        return self.scenario.max_power_w if self._transmits else 0.0

    @property
    def weight_n(self) -> float:
        return self.aircraft.table.weight_n

    @cached_property
    def cruise_mps(self) -> float:
        """The allowed speed that takes the least power."""
        if not self.aircraft.is_used:
            return min(CRUISE_MPS, self.scenario.max_speed_mps)
        speeds_mps, power_w = self.aircraft.steady_power
        return float(speeds_mps[power_w.argmin()])

    @property
    def longest_range_mps(self) -> float:
        """The allowed speed that takes the least energy for a distance."""
        speeds_mps, power_w = self.aircraft.steady_power
        return float(speeds_mps[(speeds_mps / power_w).argmax()])

    @property
    def least_w(self) -> float:
        """The power at `cruise_mps`."""
        if not self.aircraft.is_used:
            return float(propulsion_w(self.cruise_mps))
        return float(self.aircraft.steady_power[1].min())

    @property
    def hover_w(self) -> float:
        """The power of a hover. For a fixed wing, which cannot hover, it is `least_w`."""
        if not self.aircraft.is_used:
            return HOVER_W
        if self.aircraft.is_fixed_wing:
            return self.least_w
        return float(self.aircraft.steady_power[1][0])

    def residuals(self, flight: Flight) -> Iterator[Residual]:
        yield no_longer("speed", flight.moves_m, self.scenario.max_move_m)
        if not self.can_climb:  # then the range is `altitude_m` alone
            yield from self.altitude.residuals(flight)

    def energies_j(self, flight: Flight) -> Number:
        """What each UAV spends in each slot on flying, climbing and sending: (slots, uavs)."""
        radio_w = flight.power_w.clip(0) if self._transmits else 0.0
        climbing_j = self.weight_n * cost_maximum(flight.rises_m, 0.0)  # descent refunds nothing
        return self.scenario.slot_s * (self.aircraft.flying_w(flight) + radio_w) + climbing_j

    def cheapest_j(self, distances_m: Array | float) -> Array:
        """No UAV spends less in the period, if its end is so far from its start.

        The default quadcopter can spend just this. With inertia, turning and speeding up cost more.
        """
        moves, slot_s = self.scenario.n_slots - 1, self.scenario.slot_s
        if not self.aircraft.is_used:
            return np.asarray(least_energy_j(distances_m, 0.0, moves, slot_s, self.cruise_mps))
        # The mean power is above any rising line that is below the power at every speed.
        speeds_mps, power_w = self.aircraft.steady_power
        rises = np.diff(power_w) / np.diff(speeds_mps).clip(1e-300)
        slopes = np.r_[0, rises[:: len(rises) // TANGENTS + 1].clip(0)]
        offsets_w = (power_w - slopes[:, None] * speeds_mps).min(axis=1)
        mean_mps = np.asarray(distances_m)[..., None] / (max(moves, 1) * slot_s)
        mean_w = (offsets_w + slopes * mean_mps).max(axis=-1)
        return np.asarray(slot_s * (moves * mean_w + self.hover_w))

    @property
    def hover_j(self) -> float:
        """What the fleet would spend at `hover_w` in silence for the period."""
        return self.scenario.n_uavs * self.hover_w * self.scenario.period_s

    @property
    def least_fleet_j(self) -> float:
        """What the fleet spends at the speed of least power, in silence. No flight spends less."""
        scenario = self.scenario
        return scenario.n_uavs * scenario.n_slots * (scenario.slot_s * self.least_w)

    @property
    def most_fleet_j(self) -> float:
        """What the fleet spends at its dearest speed and full power, climbing in every slot."""
        scenario = self.scenario
        climbing_j = self.weight_n * self.altitude.max_rise_m if self.can_climb else 0.0
        aboard_w = scenario.max_power_w + scenario.model.traffic.computing.busy_w
        slot_j = scenario.slot_s * (self.aircraft.most_power_w + aboard_w) + climbing_j
        return scenario.n_uavs * scenario.n_slots * slot_j
