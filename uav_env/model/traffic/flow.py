"""Where the data is: in the users' queues, aboard the UAVs, or delivered.

Unless a name ends in `_bits`, an amount of 1 is what a slot carries at 1 bit/s/Hz.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.formulas import Number
from uav_env.model.observed import ObservationField, Units
from uav_env.model.part import Part
from uav_env.model.traffic.route import AGE, UPDATE_AGE, UPDATE_PART, UPDATE_ROWS, Route

TENTHS = 10  # queues and ages are observed in tenths of what a period could bring

# Each field needs bounds of its own: see `layout_of`.
FETCHED = ObservationField(
    "fetched",
    per="uav",
    high=9.0,
    quantity="rate",
    physical_name="fetched_bits",
    brought_by="a buffered backhaul on a downlink",
)
ABOARD = ObservationField(
    "aboard",
    per="link",
    high=3.0,
    quantity="rate",
    physical_name="aboard_bits",
    brought_by="uav_cpu_hz, or a buffered backhaul on an uplink",
)
QUEUES = ObservationField(
    "queues",
    per="user",
    high=40.5,
    physical_name="queues_bits",
    brought_by="arrival_bps, or the objective delay, completion-time or energy",
)
LOADS = ObservationField(
    "loads", per="uav", high=50.5, physical_name="loads_s", brought_by="uav_cpu_hz"
)
_UPDATES = "packet_bits without arrival_bps"
AGES = ObservationField("ages", per="user", high=10.5, physical_name="ages_s", brought_by=_UPDATES)
UPDATE_AGES = ObservationField(
    "update_ages", per="user", high=11.5, physical_name="update_ages_s", brought_by=_UPDATES
)
UPDATE_PARTS = ObservationField(
    "update_parts", per="user", high=1.5, physical_name="update_bits", brought_by=_UPDATES
)


class Buffers(NamedTuple):
    """The data that is not yet delivered."""

    waiting: Array  # (users,): still to be sent. It is infinite if users can always take more
    fetched: Array  # (uavs,): fetched ahead on a downlink, for any user
    aboard: Array  # (uavs, users): collected on an uplink, and not yet computed or handed on
    updates: Array  # (`UPDATE_ROWS`, users)

    def deliverable(self, outflows: Array) -> "Buffers":
        """Without the data aboard that these slots (slots, uavs) have no room to get rid of."""
        held = self.aboard.sum(axis=1, keepdims=True)
        room = outflows.sum(axis=0)[:, None]
        kept = np.divide(room, held, out=np.ones_like(held), where=held > room)
        return self._replace(aboard=self.aboard * kept)


class Delivery(NamedTuple):
    """What became of the data in each slot."""

    rates: Array  # (slots, users): what was delivered
    stored: Array  # (slots, uavs): what each UAV holds after the slot
    waiting: Array  # (slots, users): what is in each queue after the slot
    backlog: Array  # (slots, users): that, with the user's data aboard the UAVs
    computed: Array  # (slots, uavs)
    ages: Array  # (slots, users): after the slot, in slots


class Capacity(NamedTuple):
    """A limit on the loads of the UAVs, or of the users, as linear constraints for the planners.

    In each slot, a load + `direction` x the rise in its buffer is at most its limit. The buffer is
    never negative, and is empty before the first slot and after the last.
    """

    limits: Number  # (slots, uavs) or (slots, users)
    direction: int  # 1 if unused room is kept, -1 if a load may wait for room, and 0 for no buffer


def queue_levels(inflows: Array) -> Array:
    """After each slot, of queues that gain so much in it, but never fall below 0."""
    totals = inflows.cumsum(axis=0)
    return np.asarray(totals - np.minimum.accumulate(totals).clip(max=0))


class Flow(Part):
    """It has no keys. It is used if less may be delivered than the links offer, or later.

    The radio of a simulation starts its `FlowStep`.
    """

    observation_fields = (FETCHED, ABOARD, QUEUES, LOADS, AGES, UPDATE_AGES, UPDATE_PARTS)

    @cached_property
    def is_used(self) -> bool:
        model = self.scenario.model
        limits = model.ground.backhaul, model.traffic.arrivals, model.traffic.computing
        return any(part.is_used for part in limits) or self.has_queues

    @cached_property
    def has_queues(self) -> bool:
        """Whether the users' queues are observed and scheduled by."""
        model = self.scenario.model
        is_computed_load = model.objective.name == "data" and model.traffic.computing.is_used
        return (
            model.traffic.arrivals.has_arrivals
            or model.objective.counts_waiting
            or is_computed_load
        )

    @cached_property
    def route(self) -> Route:
        scenario, model = self.scenario, self.scenario.model
        backhaul, traffic = model.ground.backhaul, model.traffic
        arrivals, computing = traffic.arrivals, traffic.computing
        stores = backhaul.ferries or computing.is_used
        return Route(
            # A user who has all its `data_bits` takes no more of the backhaul.
            is_queued=float(self.has_queues or model.objective.name == "data"),
            relays=float(backhaul.is_used and not stores),
            fetches_ahead=float(backhaul.fetches_ahead),
            stores=float(stores),
            user_cpu=computing.user_rate,
            uav_cpu=computing.uav_rate,
            computing_j=computing.joules_per_bit * scenario.slot_bits,
            update=arrivals.packet_bits / scenario.slot_bits if arrivals.has_updates else 0.0,
        )

    @property
    def fields_in_use(self) -> tuple[ObservationField, ...]:
        route = self.route
        needs = (
            route.fetches_ahead,
            route.stores,
            self.has_queues,
            route.uav_cpu,
            *[route.update] * 3,
        )
        return tuple(
            field for field, need in zip(self.observation_fields, needs, strict=True) if need
        )

    def first_buffers(self) -> Buffers:
        """As a period begins, before the first slot's arrivals."""
        n_uavs, n_users = self.scenario.n_uavs, self.scenario.n_users
        waiting = np.full(n_users, np.inf)
        if self.route.is_queued:
            waiting = self.scenario.model.traffic.needed_rates * self.scenario.n_slots
        updates = np.zeros((len(UPDATE_ROWS), n_users))
        return Buffers(waiting, np.zeros(n_uavs), np.zeros((n_uavs, n_users)), updates)

    def present_buffers(self, now: Any) -> Buffers:
        """As an observation shows them, once `uav_env.present` has converted it.

        The queues then hold the arrivals of the slot that is about to be served.
        """
        scenario, route = self.scenario, self.route
        waiting, fetched, aboard, updates = self.first_buffers()
        if route.fetches_ahead:
            fetched = now.fetched_bits / scenario.slot_bits
        if route.stores:
            aboard = now.aboard_bits / scenario.slot_bits
        if route.update:
            updates[AGE] = np.round(now.ages_s / scenario.slot_s)
            updates[UPDATE_AGE] = np.round(now.update_ages_s / scenario.slot_s)
            updates[UPDATE_PART] = now.update_bits / scenario.slot_bits / route.update
        if self.has_queues:
            return Buffers(now.queues_bits / scenario.slot_bits, fetched, aboard, updates)
        sent = now.rates * scenario.n_slots + aboard.sum(axis=0)
        return Buffers((waiting - sent).clip(0), fetched, aboard, updates)

    def mean_arrivals(self, slots: int) -> Array:
        """(slots, users)."""
        mean = self.scenario.model.traffic.arrivals.mean_bits / self.scenario.slot_bits
        return np.tile(mean, (slots, 1))

    def arrivals_ahead(self, slot: int) -> Array:
        """The mean arrivals from a slot on, if the observed queues hold that slot's already."""
        arrivals = self.mean_arrivals(self.scenario.n_slots - slot)
        arrivals[0] = 0
        return arrivals

    def inflows(self, arrivals: Array, buffers: Buffers) -> Array:
        """What each queue gains in each slot if nothing is sent, from empty: (slots, users)."""
        inflows = arrivals - self.route.user_cpu
        inflows[0] += buffers.waiting
        return inflows

    def delivery(
        self,
        offered: Array,
        backhaul_rates: Array | None,
        arrivals: Array,
        buffers: Buffers | None = None,
    ) -> Delivery:
        """Follow the data, from `buffers` on. `offered` (slots, servers, users) is share x rate."""
        of_uavs, of_users = np.zeros((len(offered), self.scenario.n_uavs)), np.zeros(arrivals.shape)
        if not self.is_used:
            endless = np.full(arrivals.shape, np.inf)
            return Delivery(offered.sum(axis=1), of_uavs, endless, endless, of_uavs, of_users)
        from uav_env.model.traffic.carrying import carry_all  # late, as it loads Numba

        backhaul_rates = of_uavs if backhaul_rates is None else backhaul_rates
        arrays = offered, backhaul_rates, arrivals, *(buffers or self.first_buffers())
        batch_of_one = (np.array(each, float, order="C")[..., None] for each in arrays)
        return Delivery(*carry_all(np.array(self.route), *batch_of_one))

    def outflows(self, backhaul_rates: Number | None, slots: int) -> Number | None:
        """The most that each UAV can fetch, hand on or compute: (slots, uavs). None is no limit."""
        if not self.route.uav_cpu:
            return backhaul_rates
        computed = np.full((slots, self.scenario.n_uavs), self.route.uav_cpu)
        return computed if backhaul_rates is None else backhaul_rates + computed

    def capacity(self, outflows: Number, buffers: Buffers) -> Capacity:
        """The UAVs' loads within it are delivered whole, and so is all that is aboard."""
        route = self.route
        held = buffers.fetched if route.fetches_ahead else -buffers.aboard.sum(axis=1)
        limits = np.concatenate([outflows[:1] + held, outflows[1:]])
        return Capacity(limits, int(route.fetches_ahead - route.stores))

    def supply(self, arrivals: Array, buffers: Buffers) -> tuple[Capacity | None, Array]:
        """What the users can usefully send, and what they compute by themselves: (users,).

        To send a bit that its user would have computed by the end adds nothing to its total.
        """
        user_cpu = self.route.user_cpu
        if not self.has_queues:
            return None, np.full(arrivals.shape[1], user_cpu * len(arrivals))
        unserved = queue_levels(self.inflows(arrivals, buffers))
        lasting = np.minimum.accumulate(unserved[::-1])[::-1]
        computed = buffers.waiting + arrivals.sum(axis=0) - unserved[-1]
        return Capacity(np.diff(lasting, axis=0, prepend=0), 1), computed

    def observation_unit(self, name: str, units: Units) -> float:
        scenario, traffic = self.scenario, self.scenario.model.traffic
        if name == QUEUES.name:
            unit_bits = traffic.expected_bits.max() / TENTHS + (traffic.arrivals.packet_bits or 0)
            return float(unit_bits / scenario.slot_bits)
        if name in (FETCHED.name, ABOARD.name):  # as the users' rates are: as data over the period
            return units.rate * scenario.n_slots
        if name == LOADS.name:
            return self.route.uav_cpu * scenario.n_slots / TENTHS
        return 1.0 if name == UPDATE_PARTS.name else scenario.n_slots / TENTHS

    def recovered(self, name: str, observed: Array, user_rates: Array) -> Array:
        scenario = self.scenario
        if name == LOADS.name:
            return observed / self.route.uav_cpu * scenario.slot_s
        if name in (AGES.name, UPDATE_AGES.name):
            return observed * scenario.slot_s
        return (
            observed * scenario.slot_bits * (self.route.update if name == UPDATE_PARTS.name else 1)
        )
