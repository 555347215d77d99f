"""Serving the users of a batch: the links' rates, the schedule, and the data that arrives."""

from collections.abc import Callable
from typing import Any

import numpy as np

from uav_env.base.arrays import Array
from uav_env.core.controls import UNCLAIMED
from uav_env.core.scheduler import levelling_shares, schedule
from uav_env.core.shaping import RewardShaping
from uav_env.model.network import kernels
from uav_env.model.objectives.kinds import DATA, SUM
from uav_env.model.rules import SHARE
from uav_env.model.state import Carrier, RadioStep, State
from uav_env.scenario import Scenario


class Radio:
    """It has the `steps` of the ground network's parts."""

    def __init__(
        self, scenario: Scenario, state: State, shaping: RewardShaping, rate_bound: float
    ) -> None:
        self._state, self._shaping, self._rate_bound = state, shaping, rate_bound
        self._n_slots, self._n_uavs = scenario.n_slots, scenario.n_uavs
        network = scenario.model.network
        self._is_band_shared = network.is_band_shared
        self._shares_interfere = network.shares_interfere
        self._stations_serve = network.n_servers > scenario.n_uavs
        self.claims = np.full(state.server_powers.shape, UNCLAIMED)  # the user whom each must serve
        self._nobody_booked = state.shares[:0]

        self.steps = [(part, part.start(state)) for part in scenario.model.ground.parts]
        self._entering = self._overriding(RadioStep.enter_slot)
        self._jamming = self._overriding(RadioStep.jammed)
        self._overhearing = self._overriding(RadioStep.keep_secret)
        self._carrier = next((step for _, step in self.steps if isinstance(step, Carrier)), None)
        self._sent = np.zeros(state.link_rates.shape if self._carrier else 0)

    def enter_slot(self) -> None:
        for step in self._entering:
            step.enter_slot()

    def serve(self, schedules_uavs: bool, stations_are_told: bool) -> None:
        """Schedule the servers that the action did not, and add the slot to the users' totals.

        On a shared uplink the rates depend on the shares, so the scheduler uses the downlink's
        rates instead. A user with strong links to other UAVs has a low downlink rate, and would
        also cause strong interference on the uplink.
        """
        state, schedules_stations = self._state, self._stations_serve and not stations_are_told
        rates, shares, powers = state.link_rates, state.server_shares, state.server_powers
        gains, snr = state.server_gains, state.overhead_snr
        if self._stations_serve:
            powers[: self._n_uavs] = state.powers
        for step in self._jamming:
            gains = step.jammed(gains)
        if schedules_uavs or schedules_stations or not self._shares_interfere:
            kernels.one_plus_sinr(rates, gains, powers, snr, self._is_band_shared)
            self._take_logarithms()
        if schedules_uavs:
            self._schedule_all()
        elif schedules_stations:
            self._schedule_stations()
        if self._shares_interfere:
            kernels.one_plus_uplink_sinr(rates, gains, powers, shares, snr)
            self._take_logarithms()
        if self._carrier is None:
            kernels.serve(state.totals, shares, rates, self._n_slots)
        else:
            self._carrier.deliver(self._sent, self._n_slots)

    @property
    def slot_rates(self) -> Array:
        """What arrived for each user in the slot that was served last, (users, episodes)."""
        state = self._state
        sent = self._sent if self._carrier else state.server_shares * state.link_rates
        return np.asarray(sent.sum(axis=0))

    def _overriding(self, method: Callable[..., Any]) -> list[RadioStep]:
        """The steps that do something in a method. An empty call would cost a step 1%."""
        steps = (step for _, step in self.steps)
        return [step for step in steps if getattr(type(step), method.__name__) is not method]

    def _take_logarithms(self) -> None:
        """From each link's 1 + SINR to its rate."""
        ratios = self._state.link_rates
        for step in self._overhearing:
            step.keep_secret(ratios)
        np.log2(ratios, ratios)

    def _schedule_all(self) -> None:
        state, carrier = self._state, self._carrier
        rates, had = state.link_rates, state.totals
        if carrier is not None:
            rates, had = carrier.usable_rates(), carrier.data_so_far(self._n_slots)
        self._schedule(state.server_shares, rates, had, self.claims, self._nobody_booked)
        if state.slot == self._n_slots - 1:
            self._serve_the_unserved(rates, had)
        if carrier is not None and not self._shares_interfere:  # or the rates only stand in
            carrier.shorten_shares()

    def _schedule_stations(self) -> None:
        """In the time that the UAVs' shares leave each user."""
        state, carrier, rows = self._state, self._carrier, slice(self._n_uavs, None)
        had = state.totals if carrier is None else carrier.data_so_far(self._n_slots)
        shares, rates = state.server_shares[rows], state.link_rates[rows]
        self._schedule(shares, rates, had, self.claims[rows], state.shares)

    def _schedule(
        self, shares: Array, rates: Array, had: Array, claims: Array, booked: Array
    ) -> None:
        state, shaping = self._state, self._shaping
        terms = shaping.terms(had, state.energy_j, state.slot)
        clock = self._n_slots, state.slot, self._rate_bound
        count = state.counts[SHARE]
        schedule(shares, rates, had, claims, booked, count, *clock, shaping.shape, terms)

    def _serve_the_unserved(self, rates: Array, totals: Array) -> None:
        """If the last slot would leave a user with nothing, level it instead, if that scores more.

        The scheduler counts on later slots to even the users out, and a short period has too few.
        """
        state, objective = self._state, self._shaping.objective
        if objective.shape in (SUM, DATA) or totals.all():
            return
        parts = rates / self._n_slots
        usual = totals + (state.server_shares * parts).sum(axis=0)
        starved = np.flatnonzero(~usual.all(axis=0))
        if not starved.size:
            return
        parts, had, energy_j = parts[..., starved], totals[:, starved], state.energy_j[starved]
        shares = levelling_shares(parts, had, self.claims[:, starved])
        levelled = had + (shares * parts).sum(axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):  # a lone slot has spent nothing yet
            before, after = (
                np.nan_to_num(objective.values(each.T, energy_j), nan=-np.inf)
                for each in (usual[:, starved], levelled)
            )
        state.server_shares[..., starved[after > before]] = shares[..., after > before]
