"""The flow of data in the simulation."""

from typing import Any

import numpy as np

from uav_env.base import random_numbers
from uav_env.base.arrays import Array
from uav_env.base.compiling import in_place
from uav_env.model.network.backhaul.equations import fitting_fraction
from uav_env.model.rules import CHARGE
from uav_env.model.state import RadioStep, State
from uav_env.model.traffic.carrying import advance_ages, carry, route_in
from uav_env.model.traffic.flow import Flow
from uav_env.model.traffic.poisson import draw_packets, tables_of
from uav_env.model.traffic.route import AGE, UPDATE_AGE, UPDATE_PART

FERRY_BONUS = 0.05  # at most, for a link that is faster than the UAV's outflow: it breaks ties


class FlowStep(RadioStep):
    """It holds the `Buffers` of each episode, and the sums that delay and age are made of.

    `waiting` holds the present slot's `arrivals` from the moment that the slot is entered.
    """

    def __init__(self, state: State, flow: Flow) -> None:
        super().__init__(state)
        self.route, self.numbers, self._flow = flow.route, np.array(flow.route), flow
        episodes = len(state.seeds)
        self.waiting, self.fetched, self.aboard, self.updates = (
            each[..., None].repeat(episodes, axis=-1) for each in flow.first_buffers()
        )
        self.arrivals = flow.mean_arrivals(1).T.repeat(episodes, axis=1)
        self.delivered = np.zeros(state.totals.shape)  # in the slot that was served last
        self.loads = np.zeros(state.uavs.shape)  # all that is aboard each UAV
        self.waited = np.zeros(state.totals.shape)  # each user's backlog, summed over the slots
        # Summed over the users: the backlog and the age after the last slot, and the age so far.
        self.backlog, self.age, self.aged = (np.zeros(episodes) for _ in range(3))
        self.arrays = (
            *(self.waiting, self.fetched, self.aboard, self.updates, self.arrivals),
            *(self.delivered, self.loads, self.waited, self.backlog, self.age, self.aged),
        )
        self._sent = np.empty(state.link_rates.shape)
        self._usable = np.empty(state.link_rates.shape)
        self._had, self._computed = np.empty(state.totals.shape), np.zeros(state.uavs.shape)
        self._scratch = np.empty(episodes)

        arrivals = flow.scenario.model.traffic.arrivals
        self._has_arrivals, self._packet = arrivals.has_arrivals, 0.0
        if arrivals.is_poisson:
            self._packet = arrivals.packet_bits / flow.scenario.slot_bits
            self._tables = tables_of(tuple((arrivals.mean_bits / arrivals.packet_bits).tolist()))
            self._streams = random_numbers.hashed(state.seeds, random_numbers.Stream.ARRIVALS)

    def enter_slot(self) -> None:
        if self._packet:
            queues, slot = (self.arrivals, self.waiting), self.state.slot
            draw_packets(*queues, self._streams, slot, self._packet, *self._tables)
        elif self._has_arrivals:
            np.add(self.waiting, self.arrivals, self.waiting)

    def meet(self, now: Any) -> None:
        """In a rollout, take over the buffers of an observation that `present` has converted."""
        buffers = self._flow.present_buffers(now)
        held = self.waiting, self.fetched, self.aboard, self.updates
        for array, observed in zip(held, buffers, strict=True):
            array[...] = observed[..., None]
        self.loads[...] = self.aboard.sum(axis=1)

    def observe(self, name: str) -> Array:
        if name == "queues":
            return self.waiting
        if name == "aboard":
            return self.aboard.reshape(-1, len(self.backlog))
        if name in _UPDATE_FIELDS:
            return self.updates[_UPDATE_FIELDS[name]]
        return self.fetched if name == "fetched" else self.loads

    def data_so_far(self, n_slots: int) -> Array:
        """For the scheduler: `totals`, with the data that is still on its way."""
        if not self.route.stores:
            return self.state.totals
        _add_aboard(self._had, self.state.totals, self.aboard, n_slots)
        return self._had

    def usable_rates(self) -> Array:
        """For the scheduler: `link_rates`, each cut to what could get through in this slot.

        A ferry collects more, but a scheduler that counted on that would fill it unfairly.
        """
        state = self.state
        if not (self.route.relays or self.route.stores):
            return state.link_rates
        _cap(self._usable, state.link_rates, state.backhaul_rates, self.fetched, self.numbers)
        return self._usable

    def shorten_shares(self) -> None:
        """Cut the scheduler's shares to the time that those rates need."""
        if self.route.relays:
            _shorten(self.state.server_shares, self.state.link_rates, self._usable)

    def deliver(self, n_slots: int) -> None:
        """Carry the slot's data, and add what is delivered to `totals`."""
        state = self.state
        _deliver(
            state.totals,
            state.energy_j,
            state.status,
            state.server_shares,
            state.link_rates,
            state.backhaul_rates,
            self.waiting,
            self.fetched,
            self.aboard,
            self.updates,
            self.delivered,
            self.loads,
            self.waited,
            self.backlog,
            self.age,
            self.aged,
            self._sent,
            self._computed,
            self._scratch,
            self.numbers,
            n_slots,
        )


_UPDATE_FIELDS = {"ages": AGE, "update_ages": UPDATE_AGE, "update_parts": UPDATE_PART}


@in_place
def _add_aboard(had: Array, totals: Array, aboard: Array, n_slots: int) -> None:
    n_uavs, n_users, episodes = aboard.shape
    for user in range(n_users):
        for episode in range(episodes):
            had[user, episode] = totals[user, episode]
        for uav in range(n_uavs):
            for episode in range(episodes):
                had[user, episode] += aboard[uav, user, episode] / n_slots


@in_place
def _cap(
    usable: Array, link_rates: Array, backhaul_rates: Array, fetched: Array, numbers: Array
) -> None:
    route = route_in(numbers)
    bonus = FERRY_BONUS if route.stores else 0.0
    n_servers, n_users, episodes = usable.shape
    for server in range(n_servers):
        for user in range(n_users):
            for episode in range(episodes):
                rate = most = link_rates[server, user, episode]
                if server < len(fetched):
                    kept = fetched[server, episode] if route.fetches_ahead else 0.0
                    most = kept + backhaul_rates[server, episode] + route.uav_cpu
                if rate > most:
                    rate = most * (1 + bonus * (1 - most / rate))
                usable[server, user, episode] = rate


@in_place
def _shorten(shares: Array, link_rates: Array, usable: Array) -> None:
    n_servers, n_users, episodes = shares.shape
    for server in range(n_servers):
        for user in range(n_users):
            for episode in range(episodes):
                link = server, user, episode
                shares[link] *= fitting_fraction(link_rates[link], usable[link])


@in_place
def _deliver(
    totals: Array,
    energy_j: Array,
    status: Array,
    shares: Array,
    link_rates: Array,
    backhaul_rates: Array,
    waiting: Array,
    fetched: Array,
    aboard: Array,
    updates: Array,
    delivered: Array,
    loads: Array,
    waited: Array,
    backlog: Array,
    age: Array,
    aged: Array,
    sent: Array,
    computed: Array,
    scratch: Array,
    numbers: Array,
    n_slots: int,
) -> None:
    route = route_in(numbers)
    n_servers, n_users, episodes = shares.shape
    for server in range(n_servers):
        for user in range(n_users):
            for episode in range(episodes):
                link = server, user, episode
                sent[link] = shares[link] * link_rates[link]
    carry(delivered, computed, sent, backhaul_rates, waiting, fetched, aboard, scratch, route)
    for user in range(n_users):
        for episode in range(episodes):
            totals[user, episode] += delivered[user, episode] * (1 / n_slots)

    backlog[:] = 0
    for user in range(n_users if route.is_queued else 0):
        for episode in range(episodes):
            waited[user, episode] += waiting[user, episode]
            backlog[episode] += waiting[user, episode]
    for uav in range(len(aboard) if route.stores else 0):
        loads[uav] = 0
        for user in range(n_users):
            for episode in range(episodes):
                waited[user, episode] += aboard[uav, user, episode]
                loads[uav, episode] += aboard[uav, user, episode]
        for episode in range(episodes):
            backlog[episode] += loads[uav, episode]
            energy_j[episode] += computed[uav, episode] * route.computing_j
            status[CHARGE, uav, episode] -= computed[uav, episode] * route.computing_j

    if route.update:
        advance_ages(updates, delivered, route.update)
        age[:] = 0
        for user in range(n_users):
            for episode in range(episodes):
                age[episode] += updates[AGE, user, episode]
        for episode in range(episodes):
            aged[episode] += age[episode]
