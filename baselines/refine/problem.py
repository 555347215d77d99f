"""A scenario as a programme in flight, powers and shares. Every equation comes from the model."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import gaussian_filter1d

from baselines.forecast import Forecast
from baselines.refine import gains
from baselines.refine.candidates import ranks, usable_links
from baselines.refine.programme import ROUGH, Precision, Programme
from baselines.refine.symbols import Symbols
from baselines.refine.traffic import Carrying
from uav_env import Links, Plan, Scenario
from uav_env.base.arrays import Array
from uav_env.base.formulas import Number
from uav_env.base.sizes import check_limit
from uav_env.model.flight import Flight
from uav_env.model.network.budget import LinkBudget
from uav_env.model.network.part import Sites
from uav_env.model.traffic.flow import Buffers

# IPOPT counts lengths in the shorter of these fractions of the altitude and of the longest move.
UNIT_OF_ALTITUDE, UNIT_OF_MOVE = 0.1, 1 / 3
# The users whom each UAV may serve in a slot, beside those of the initial guess. A buffer makes
# near and far users nearly alike, so it doubles them.
CANDIDATES = 3
BLUR = 0.04  # of the period: how far in time a user's shares make it a candidate
INSIDE = 0.1  # how far the first shares and powers are from their limits, which IPOPT keeps off
# In altitudes: how far a position may move in one solve, among obstacles and on fitted gains.
OBSTACLE_RADIUS, FITTED_RADIUS = 1.5, 0.3
MAX_PLACES, MAX_LINKS = 20_000, 1_000_000
MARGIN = 2e-5  # of a limit, for IPOPT's tolerance and for the rounding of actions

Worth = Callable[[Number, Number], Number]
"""What is maximised, as a function of the users' mean rates and the fleet's energy."""


def is_refinable(scenario: Scenario) -> bool:
    """Whether a scenario is within the sizes that the refiner takes."""
    return scenario.n_slots * scenario.n_uavs <= MAX_PLACES and _links(scenario) <= MAX_LINKS


def _links(scenario: Scenario) -> int:
    sites = sum(len(x.places_m) for x in scenario.model.ground.parts if isinstance(x, Sites))
    of_users = max(scenario.model.network.n_servers * scenario.n_users, scenario.n_uavs**2)
    return int(scenario.n_slots * (of_users + scenario.n_uavs * sites))


@dataclass(frozen=True)
class Problem:
    """The slots of a period from `slot` on. What was done in those before cannot change."""

    forecast: Forecast
    worth: Worth | None  # or None, for the least delay
    slot: int
    users_m: Array  # (slots to come, users, 2)
    past_rates: Array  # (users,): data so far over the period, in bit/s/Hz
    buffers: Buffers

    @classmethod
    def of(cls, scenario: Scenario, forecast: Forecast, worth: Worth | None) -> Self:
        """The whole period, with the users where they start."""
        check_limit("slots x UAVs to refine", scenario.n_slots * scenario.n_uavs, MAX_PLACES)
        check_limit("links to refine", _links(scenario), MAX_LINKS)
        users_m = np.broadcast_to(scenario.users_m, (scenario.n_slots, scenario.n_users, 2))
        buffers = scenario.model.flow.first_buffers()
        return cls(forecast, worth, 0, users_m, np.zeros(scenario.n_users), buffers)

    @property
    def first_radius_m(self) -> float:
        """How far from a flight the stand-ins can be trusted. It is infinite if there are none."""
        scenario = self.forecast.scenario
        if not gains.is_smooth(self.forecast):
            return FITTED_RADIUS * scenario.altitude_m
        if scenario.model.constraints.obstacles is not None:
            return OBSTACLE_RADIUS * scenario.altitude_m
        return math.inf

    def improved(self, plan: Plan, precision: Precision, radius_m: float = math.inf) -> Plan:
        """Where IPOPT gets from a plan, within `radius_m` of it. That may break a limit."""
        scenario, programme = plan.scenario, Programme()
        model, to_come = scenario.model, slice(self.slot, None)
        flight = self._flight(programme, plan, plan, radius_m)
        power_w, shares = self._powers(programme, plan), self._shares(programme, plan)
        flight = Flight(*flight[:2], power_w, *model.ground.stations.split(shares))

        budget = self._link_budget(flight, plan, radius_m)
        sent = shares[to_come] * budget.rates(flight.power_w[to_come], shares[to_come])
        flow = model.flow
        arrivals = flow.arrivals_ahead(self.slot) if self.slot else flow.mean_arrivals(len(sent))
        carrying = Carrying(
            programme, scenario, sent, budget.backhaul_rates, arrivals, self.buffers
        )
        if model.traffic.computing.is_used:
            flight = flight._replace(spent_j=self._with_computing_j(flight, plan, carrying.loads))
        self._keep_limits(programme, flight, plan, radius_m)
        if self.worth is None:
            backlog = carrying.summed_backlog()
            cost = backlog * (scenario.n_slots / float(backlog.start))
            return self._solved(programme, cost, precision, flight, plan)

        rates = carrying.delivered() / scenario.n_slots + self.past_rates
        rates = programme.named(rates, unit=abs(float(rates.start.mean())) or 1.0)
        spent_j = model.vehicle.energies_j(flight) if flight.spent_j is None else flight.spent_j
        energy_j = programme.named(spent_j.sum(axis=0).sum(axis=0), unit=model.vehicle.hover_j)
        worth = self.worth(rates, energy_j)
        cost = -worth * (scenario.n_slots / (abs(float(worth.start)) or 1.0))
        return self._solved(programme, cost, precision, flight, plan)

    def _with_computing_j(self, flight: Flight, plan: Plan, loads: Number) -> Number:
        """What each UAV spends in each slot, if it computes all that it collects."""
        model = plan.scenario.model
        computed = np.concatenate([plan.delivery().computed[: self.slot], loads])
        return model.vehicle.energies_j(flight) + model.flow.route.computing_j * computed

    def _link_budget(self, flight: Flight, plan: Plan, radius_m: float) -> LinkBudget:
        """Of the slots to come."""
        ahead, near = (
            Flight(*(x[self.slot :] for x in each[:4])) for each in (flight, plan.flight)
        )

        def gains_to(places_m: Array) -> Number:
            places_m = np.broadcast_to(places_m, (len(self.users_m), *places_m.shape[-2:]))
            return gains.mean_gains(self.forecast, ahead, near, places_m, radius_m)

        links = Links(plan.scenario, ahead.positions_m, self.users_m, altitudes_m=ahead.heights_m)
        return plan.scenario.model.link_budget(links, gains_to(self.users_m), gains_to)

    def nearest(self, plan: Plan, near: Plan, radius_m: float) -> Plan:
        """The flight nearest to a plan's that keeps the limits, within `radius_m` of `near`."""
        programme = Programme()
        flight = self._flight(programme, plan, near, radius_m)
        self._keep_limits(programme, flight, near, radius_m)
        offsets = (flight.positions_m - plan.positions_m) / plan.scenario.altitude_m
        cost = (offsets**2).sum(axis=0).sum(axis=0).sum(axis=0)
        return self._solved(programme, cost, ROUGH, flight, plan)

    def _flight(self, programme: Programme, plan: Plan, near: Plan, radius_m: float) -> Flight:
        """The plan's flight, with unknown positions and heights within `radius_m` of `near`."""
        scenario, first = plan.scenario, self.slot + 1 if self.slot else 0
        unit_m = min(
            UNIT_OF_ALTITUDE * scenario.altitude_m, UNIT_OF_MOVE * scenario.max_move_m or 1.0
        )

        def unknown_m(start_m: Array, middle_m: Array) -> Number:
            free = programme.unknowns(start_m[first:] / unit_m)
            if radius_m < math.inf:
                programme.require(free - (middle_m[first:] + radius_m) / unit_m)
                programme.require((middle_m[first:] - radius_m) / unit_m - free)
            return np.concatenate([start_m[:first], free * unit_m])

        flight = plan.flight._replace(positions_m=unknown_m(plan.positions_m, near.positions_m))
        altitude = scenario.model.vehicle.altitude
        if altitude.max_rise_m and altitude.limits_m[0] < altitude.limits_m[1]:
            flight = flight._replace(heights_m=unknown_m(plan.heights_m, near.heights_m))
        return flight

    def _powers(self, programme: Programme, plan: Plan) -> Number:
        full_w = plan.scenario.max_power_w
        start = (plan.power_w[self.slot :] / full_w).clip(INSIDE / 10, 1 - INSIDE / 10)
        return np.concatenate([plan.power_w[: self.slot], programme.unknowns(start) * full_w])

    def _shares(self, programme: Programme, plan: Plan) -> Number:
        """The servers'. Most are 0 at any optimum, so only the likely ones are unknowns."""
        to_come = slice(self.slot, None)
        past, shares = np.split(plan.server_shares, [self.slot])
        link_rates, is_usable = (
            plan.server_rates(to_come),
            usable_links(plan.scenario, self.users_m),
        )
        merits = gaussian_filter1d(shares, BLUR * len(plan.shares), axis=0, mode="nearest")
        merits = np.where(is_usable, merits + 1e-3 * link_rates / (link_rates.max() or 1.0), -1)
        is_buffered = plan.scenario.model.ground.backhaul.backhaul == "buffered"
        count = CANDIDATES * (2 if is_buffered else 1)
        is_free = ((ranks(merits, axis=2) < count) & is_usable) | (shares > 0)
        start = (1 - 2 * INSIDE) * shares + INSIDE / is_free.sum(axis=2, keepdims=True).clip(1)
        zero_and_free = np.concatenate([np.zeros(1), programme.unknowns(start[is_free])])
        ahead = zero_and_free[np.where(is_free, is_free.cumsum().reshape(is_free.shape), 0)]
        return np.concatenate([past, ahead])

    def _keep_limits(
        self, programme: Programme, flight: Flight, plan: Plan, radius_m: float
    ) -> None:
        for part in plan.scenario.model.parts:
            for residual in part.smooth_residuals(flight, plan.flight, radius_m):
                margin = 0.0 if residual.is_equality else MARGIN
                programme.require(residual.excess / residual.unit + margin, residual.is_equality)

    def _solved(
        self, programme: Programme, cost: Symbols, precision: Precision, flight: Flight, plan: Plan
    ) -> Plan:
        names = "positions_m", "altitudes_m", "power_w", "shares", "station_shares"
        free = {name: x for name, x in zip(names, flight, strict=False) if isinstance(x, Symbols)}
        values = programme.minimise(cost, precision, list(free.values()))
        if not all((abs(each) < 1e20).all() for each in values):
            return plan
        found = dict(zip(free, values, strict=True))
        if "altitudes_m" in found:
            limits_m = plan.scenario.model.vehicle.altitude.limits_m
            found["altitudes_m"] = found["altitudes_m"].clip(*limits_m)
        return plan.replace(**found)
