"""The aircraft: how fast it flies, and what flying costs."""

from collections.abc import Iterator

import numpy as np

from uav_env.base.arrays import Array
from uav_env.model.flight import Flight, Residual
from uav_env.model.keys import LENGTH_TOLERANCE_M, PaperKeys
from uav_env.model.network import Network
from uav_env.model.part import Part
from uav_env.model.vehicle.altitude import AltitudeRange
from uav_env.model.vehicle.rotary_wing import CRUISE_MPS, HOVER_W, least_energy_j, slot_energy_j


class Vehicle(Part):
    """A rotary-wing UAV with a top speed. It flies level, unless it has an altitude range."""

    is_used = True
    limits = ("speed",)

    def __init__(self, scenario: PaperKeys) -> None:
        super().__init__(scenario)
        self.altitude = AltitudeRange(scenario)
        self.cruise_mps = min(CRUISE_MPS, scenario.max_speed_mps)  # which takes the least power
        self._transmits = Network(scenario).uavs_transmit

    @property
    def can_climb(self) -> bool:
        return self.altitude.is_used

    @property
    def radio_w(self) -> float:
        """What full power takes from a UAV. On an uplink, the users pay for it."""
        return self.scenario.max_power_w if self._transmits else 0.0

    def residuals(self, flight: Flight) -> Iterator[Residual]:
        yield Residual("speed", flight.moves_m - self.scenario.max_move_m, LENGTH_TOLERANCE_M)
        if not self.can_climb:  # then the range is `altitude_m` alone
            yield from self.altitude.residuals(flight)

    def energies_j(self, flight: Flight) -> Array:
        """What each UAV spends in each slot on flying, climbing and sending: (slots, uavs)."""
        slot_s = self.scenario.slot_s
        radio_w = flight.power_w.clip(0) if self._transmits else 0.0
        return np.asarray(slot_energy_j(flight.moves_m / slot_s, flight.rises_m, radio_w, slot_s))

    def cheapest_j(self, distances_m: Array | float) -> Array:
        """The least that a UAV spends in the period, if its end is so far from its start."""
        moves, slot_s = self.scenario.n_slots - 1, self.scenario.slot_s
        return np.asarray(least_energy_j(distances_m, 0.0, moves, slot_s, self.cruise_mps))

    @property
    def hover_j(self) -> float:
        """What the fleet would spend by hovering in silence for the period."""
        return self.scenario.n_uavs * HOVER_W * self.scenario.period_s

    @property
    def least_fleet_j(self) -> float:
        """What the fleet spends at the speed of least power, in silence. No flight spends less."""
        scenario = self.scenario
        slot_j = slot_energy_j(self.cruise_mps, 0.0, 0.0, scenario.slot_s)
        return float(scenario.n_uavs * scenario.n_slots * slot_j)

    @property
    def most_fleet_j(self) -> float:
        """What the fleet spends at its dearest speed and full power, climbing in every slot."""
        scenario = self.scenario
        rise_m = self.altitude.max_rise_m if self.can_climb else 0.0
        speeds_mps = np.array([0.0, scenario.max_speed_mps])
        slot_j = slot_energy_j(speeds_mps, rise_m, scenario.max_power_w, scenario.slot_s).max()
        return float(scenario.n_uavs * scenario.n_slots * slot_j)
