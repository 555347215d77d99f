"""Serving the users of a batch: the links' rates, the schedule, and the data that arrives."""

from collections.abc import Callable
from typing import Any

import numpy as np

from uav_env.base.arrays import Array
from uav_env.core.computing_budget import ComputingBudget
from uav_env.core.controls import UNCLAIMED
from uav_env.core.max_weight import schedule_max_weight
from uav_env.core.scheduler import levelling_shares, schedule
from uav_env.core.shaping import RewardShaping
from uav_env.model.network import kernels
from uav_env.model.objectives.kinds import AGES, DATA, SUM
from uav_env.model.part import Part
from uav_env.model.rules import SHARE
from uav_env.model.state import RadioStep, State
from uav_env.model.traffic.step import FlowStep
from uav_env.scenario import Scenario

# On a shared uplink, updates are scheduled on this fraction of the estimated rates. One that falls
# just short of complete would cost its user a whole slot of age.
CAUTION = 0.8


class Radio:
    """It has the `steps` of the ground network's parts, and of the data's `flow`."""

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

        model = scenario.model
        self.steps: list[tuple[Part, RadioStep]] = [(x, x.start(state)) for x in model.ground.parts]
        self.flow = FlowStep(state, model.flow) if model.flow.is_used else None
        if self.flow is not None:
            self.steps.append((model.flow, self.flow))
        self._entering = self._overriding(RadioStep.enter_slot)
        self._jamming = self._overriding(RadioStep.jammed)
        self._overhearing = self._overriding(RadioStep.keep_secret)

        self._weighs_queues = model.flow.has_queues or shaping.shape == AGES
        self.shape = shaping.shape
        self.priorities = np.ones(state.totals.shape)  # a planner's, on the max-weight scheduler
        self._budget = None
        is_rationed = model.traffic.computing.draws_on_battery and not model.objective.ends_early
        if self.flow is not None and is_rationed:
            self._budget = ComputingBudget(scenario, state, self.flow)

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
            self._rate_shared_uplink(gains)
            if schedules_uavs and self._weighs_queues:  # its times depend on the rates
                if self.shape == AGES:
                    rates *= CAUTION
                self._schedule_all()
                self._rate_shared_uplink(gains)
        if self.flow is None:
            kernels.serve(state.totals, shares, rates, self._n_slots)
        elif self._budget is None:
            self.flow.deliver(self._n_slots)
        else:
            self._deliver_within_batteries(self.flow, self._budget, gains)

    @property
    def slot_rates(self) -> Array:
        """What was delivered for each user in the slot that was served last, (users, episodes)."""
        if self.flow is not None:
            return self.flow.delivered.copy()
        return np.asarray((self._state.server_shares * self._state.link_rates).sum(axis=0))

    def _rate_shared_uplink(self, gains: Array) -> None:
        state = self._state
        senders = state.server_powers, state.server_shares
        kernels.one_plus_uplink_sinr(state.link_rates, gains, *senders, state.overhead_snr)
        self._take_logarithms()

    def _deliver_within_batteries(
        self, flow: FlowStep, budget: ComputingBudget, gains: Array
    ) -> None:
        """On a shared uplink, one UAV's cut raises the others' rates, so they may need one too."""
        cuts = 0
        while budget.cut_shares(to_nothing=cuts > 2) and self._shares_interfere:
            self._rate_shared_uplink(gains)
            cuts += 1
        flow.deliver(self._n_slots)
        budget.set_aside()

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
        state, carrier = self._state, self.flow
        rates, had = state.link_rates, state.totals
        if self._weighs_queues:
            self._schedule(state.server_shares, rates, had, self.claims, self._nobody_booked)
            return
        if carrier is not None:
            rates, had = carrier.usable_rates(), carrier.data_so_far(self._n_slots)
        self._schedule(state.server_shares, rates, had, self.claims, self._nobody_booked)
        if state.slot == self._n_slots - 1:
            self._serve_the_unserved(rates, had)
        if carrier is not None and not self._shares_interfere:  # or the rates only stand in
            carrier.shorten_shares()

    def _schedule_stations(self) -> None:
        """In the time that the UAVs' shares leave each user."""
        state, carrier, rows = self._state, self.flow, slice(self._n_uavs, None)
        had = state.totals if carrier is None else carrier.data_so_far(self._n_slots)
        shares, rates = state.server_shares[rows], state.link_rates[rows]
        self._schedule(shares, rates, had, self.claims[rows], state.shares)

    def _schedule(
        self, shares: Array, rates: Array, had: Array, claims: Array, booked: Array
    ) -> None:
        state, shaping = self._state, self._shaping
        terms = shaping.terms(had, state.energy_j, state.slot)
        count, flow = state.counts[SHARE], self.flow
        if flow is not None and self._weighs_queues:
            buffers = state.backhaul_rates, flow.waiting, flow.fetched, flow.aboard, flow.updates
            weighing = had, terms, self.priorities, flow.numbers, self.shape
            schedule_max_weight(shares, rates, claims, booked, count, *buffers, *weighing)
        else:
            clock = self._n_slots, state.slot, self._rate_bound
            schedule(shares, rates, had, claims, booked, count, *clock, self.shape, terms)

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
