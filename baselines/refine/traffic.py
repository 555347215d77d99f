"""Queues, buffers and processors in the refiner's programme. Each level is an unknown."""

import math

import numpy as np

from baselines.refine.programme import Programme
from uav_env import Scenario
from uav_env.base.arrays import Array
from uav_env.base.formulas import Number
from uav_env.model.traffic.flow import Buffers, Capacity, Delivery

ROOM = 0.05  # in slots of the best link: how far a backlog starts above its limit


class Carrying:
    """What becomes of the data that is `sent` (slots to come, servers, users)."""

    def __init__(
        self,
        programme: Programme,
        scenario: Scenario,
        sent: Number,
        backhaul_rates: Number | None,
        arrivals: Array,
        buffers: Buffers,
    ) -> None:
        self._programme, self._flow, self._sent = programme, scenario.model.flow, sent
        self._arrivals, self._buffers = arrivals, buffers
        self._unit = math.log2(1 + scenario.model.channel.overhead_snr)
        self._outflows = self._flow.outflows(backhaul_rates, len(sent))
        self._first_backhaul = None if backhaul_rates is None else backhaul_rates.start
        self._start: Delivery = self._flow.delivery(
            sent.start, self._first_backhaul, arrivals, buffers
        )
        self.loads = sent[:, : scenario.n_uavs].sum(axis=2)

    def delivered(self) -> Number:
        """Require that all that is sent is delivered in time. It returns each user's total."""
        supply, computed = self._flow.supply(self._arrivals, self._buffers)
        total = self._sent.sum(axis=0).sum(axis=0) + computed
        if supply is not None and self._arrivals.any():
            self._keep(supply, self._sent.sum(axis=1), self._start.waiting)
        if self._outflows is None:
            return total
        first_outflows = self._flow.outflows(self._first_backhaul, len(self._sent))
        buffers = self._buffers.deliverable(np.asarray(first_outflows))
        self._keep(self._flow.capacity(self._outflows, buffers), self.loads, self._start.stored)
        return total + buffers.aboard.sum(axis=0)

    def summed_backlog(self) -> Number:
        """Over the slots, the users and the UAVs, in slots of the best link."""
        route, coming = self._flow.route, self._flow.inflows(self._arrivals, self._buffers)
        backlog = self._backlog(coming - self._sent.sum(axis=1), self._start.waiting)
        if self._outflows is None:
            return backlog
        capacity = self._flow.capacity(self._outflows, self._buffers)
        if route.stores:
            return backlog + self._backlog(self.loads - capacity.limits, self._start.stored)
        self._keep(capacity, self.loads, self._start.stored)
        return backlog

    def _backlog(self, inflows: Number, start: Array) -> Number:
        """The sum of levels that are never negative, and rise by at least the `inflows`."""
        levels = self._programme.unknowns(start / self._unit + ROOM)
        self._programme.require(-levels)
        self._programme.require(inflows / self._unit - np.diff(levels, axis=0, prepend=0.0))
        return levels.sum(axis=0).sum(axis=0)

    def _keep(self, capacity: Capacity, loads: Number, start: Array) -> None:
        limits, direction = capacity
        if direction and len(loads) > 1:
            buffer_unit = self._unit * math.sqrt(len(loads))
            stored = self._programme.unknowns(start[:-1] / buffer_unit)
            self._programme.require(-stored)
            loads = loads + direction * np.diff(
                stored * buffer_unit, axis=0, prepend=0.0, append=0.0
            )
        self._programme.require((loads - limits) / self._unit)
