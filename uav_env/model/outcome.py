"""All that happened in a flight, slot by slot. The objectives of a whole flight take it."""

from functools import cached_property
from typing import Any

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError
from uav_env.model.flight import Flight, lengths
from uav_env.model.keys import FRACTION_TOLERANCE, LENGTH_TOLERANCE_M
from uav_env.model.traffic.flow import Delivery


class Outcome:
    """What happened in each slot of one flight. A custom objective of the whole flight takes it.

    There are N slots, M UAVs and K users. You do not create one: `score(plan).outcome` gives the
    outcome of any plan.

    ```python
    def peak_age_s(outcome: uav_env.Outcome) -> float:
        return outcome.ages_s.max()
    ```

    Attributes:
        scenario (Scenario): The problem that was flown.
        positions_m (Array): The UAVs' positions, in metres. Shape (N, M, 2).
        altitudes_m (Array): The UAVs' altitudes, in metres. Shape (N, M).
        power_w (Array): The transmit powers, in watts. Shape (N, M).
        shares (Array): The fraction of the slot in which each UAV serves each user.
            Shape (N, M, K).
        users_m (Array): The users' positions, in metres. Shape (N, K, 2).
        rates (Array): What was delivered for each user, in bit/s/Hz. Shape (N, K).
        user_rates (Array): The mean of `rates` over the period. Shape (K,).
        delivered_bits (Array): `rates`, in bits. Shape (N, K).
        arrivals_bits (Array): The new bits that joined each user's queue. Shape (N, K).
        backlog_bits (Array): Each user's bits that are undelivered after the slot, in its queue or
            aboard a UAV. Shape (N, K). It needs `data_bits` or `arrival_bps`, as do the delays.
        computed_bits (Array): The bits that each UAV computed. Shape (N, M).
        ages_s (Array): Each user's age of information after the slot, in seconds. Shape (N, K).
            It needs `packet_bits` without `arrival_bps`.
        energies_j (Array): The energy that each UAV spent, in joules. Shape (N, M).
        energy_j (float): The sum of `energies_j`.
        delay_s (float): The mean wait of a bit, in seconds. Waiting ends with the period.
        user_delays_s (Array): The same for each user's own bits. Shape (K,).
        undelivered_share (float): The fraction of all bits that is undelivered at the end.
        completion_time_s (float | None): The time until all `data_bits` are delivered and the UAVs
            are at their ends to stay. It is None if that never happens.
    """

    def __init__(
        self,
        scenario: Any,
        _flight: Flight,
        users_m: Array,
        arrivals_bits: Array,
        _delivery: Delivery,
    ) -> None:
        self.scenario, self._flight, self._delivery = scenario, _flight, _delivery
        self.positions_m, self.altitudes_m, self.power_w, self.shares = map(_frozen, _flight[:4])
        self.users_m, self.arrivals_bits = _frozen(users_m), _frozen(arrivals_bits)
        self.rates = _frozen(_delivery.rates)

    @property
    def user_rates(self) -> Array:
        return np.asarray(self.rates.mean(axis=0))

    @property
    def delivered_bits(self) -> Array:
        return np.asarray(self.rates * self.scenario.slot_bits)

    @property
    def computed_bits(self) -> Array:
        return np.asarray(self._delivery.computed * self.scenario.slot_bits)

    @property
    def backlog_bits(self) -> Array:
        if not self.scenario.model.traffic.expected_bits.any():
            raise InputError("backlogs and delays need a scenario with data_bits or arrival_bps")
        if self.scenario.model.flow.has_queues:
            return np.asarray(self._delivery.backlog * self.scenario.slot_bits)
        return np.asarray((self._needed_bits - self.delivered_bits.cumsum(axis=0)).clip(0))

    @property
    def ages_s(self) -> Array:
        if not self.scenario.model.traffic.arrivals.has_updates:
            raise InputError("ages_s needs a scenario with packet_bits and without arrival_bps")
        return np.asarray(self._delivery.ages * self.scenario.slot_s)

    @cached_property
    def energies_j(self) -> Array:
        model = self.scenario.model
        computing_j = model.traffic.computing.joules_per_bit * self.computed_bits
        energies_j = model.vehicle.energies_j(self._flight) + computing_j
        if model.objective.ends_early and self.finished_slots is not None:
            energies_j[self.finished_slots :] = 0
        return _frozen(energies_j)

    @property
    def energy_j(self) -> float:
        return float(self.energies_j.sum())

    @property
    def delay_s(self) -> float:
        return float(self.scenario.slot_s * ratio(self.backlog_bits.sum(), self._came_bits.sum()))

    @property
    def user_delays_s(self) -> Array:
        waits = ratio(self.backlog_bits.sum(axis=0), self._came_bits)
        return np.asarray(self.scenario.slot_s * waits)

    @property
    def undelivered_share(self) -> float:
        return float(ratio(self.backlog_bits[-1].sum(), self._came_bits.sum()))

    @property
    def completion_time_s(self) -> float | None:
        return self.finished_slots and self.finished_slots * self.scenario.slot_s

    @cached_property
    def finished_slots(self) -> int | None:
        """How many slots the mission took, if it was finished."""
        is_delivered = self.lacking_bits.sum(axis=1) == 0
        is_finished = is_delivered[self.first_landed_slot :]
        if not (is_finished.any() and self._needed_bits.any()):
            return None
        return self.first_landed_slot + int(is_finished.argmax()) + 1

    @property
    def lacking_bits(self) -> Array:
        """What each user still lacks of its `data_bits`, beyond the tolerance: (slots, users)."""
        due_bits = self._needed_bits * (1 - FRACTION_TOLERANCE)
        return np.asarray((due_bits - self.delivered_bits.cumsum(axis=0)).clip(0))

    @cached_property
    def first_landed_slot(self) -> int:
        """From this slot on, every UAV is at its end."""
        if not self.scenario.model.constraints.ends.must_land:
            return 0
        across_m = lengths(self.positions_m - self.positions_m[-1])
        away_m = np.maximum(across_m, abs(self.altitudes_m - self.altitudes_m[-1])).max(axis=1)
        return int(np.flatnonzero(away_m > LENGTH_TOLERANCE_M).max(initial=-1)) + 1

    @property
    def _needed_bits(self) -> Array:
        return np.asarray(self.scenario.model.traffic.needed_bits)

    @property
    def _came_bits(self) -> Array:
        return np.asarray(self._needed_bits + self.arrivals_bits.sum(axis=0))


def ratio(part: Array | float, whole: Array | float) -> Array:
    """It is 0 where the whole is: if no bit came, none waited."""
    return np.asarray(part / np.where(np.asarray(whole) > 0, whole, np.inf))


def _frozen(array: Array) -> Array:
    """A view that a custom objective cannot write to."""
    view = np.asarray(array).view()
    view.flags.writeable = False
    return view
