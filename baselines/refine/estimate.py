"""A smooth estimate of a flight's score, and its gradient. The equations come from the model.

A gradient costs far less than one of IPOPT's iterations, so many flights can be tried with it.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import casadi
import numpy as np

from baselines.refine.candidates import usable_links
from baselines.refine.gains import smooth_gains
from baselines.refine.symbols import Symbols
from uav_env import Links, Scenario
from uav_env.base.arrays import Array
from uav_env.base.formulas import Number
from uav_env.model.flight import Flight

TINY = 1e-9  # of a rate
LEAK = 0.1  # the slope of a secrecy rate below 0, so that a hopeless link still shows the way
LEAST_BACKLOG = 0.1  # of a user's mean load in a slot: it keeps the logarithm finite
CUT_SHARPNESS = 24
PENALTY = 3.0  # of the log score, for the battery or the separation missed by all of its limit


class Decisions(NamedTuple):
    """Many flights, which are the first axis, or the gradients by them."""

    positions_m: Number  # (flights, slots, uavs, 2)
    heights_m: Number  # (flights, slots, uavs)
    log_powers: Number  # (flights, slots, uavs): of the fraction of the maximum
    shares: Number  # (flights, slots, servers, users): a user may be overbooked


class Yield(NamedTuple):
    """What each flight brings."""

    rates: Number  # (flights, users)
    energy_j: Number  # (flights,)
    penalty: Number  # (flights,)


class Estimate:
    """The gradient of: `weights` x the users' rates - `energy_weight` x log energy - a penalty.

    With `for_delay`, the logarithm of the summed backlog is part of the penalty. A queue's kink at
    0 is then rounded off, over a `softness` that is a fraction of a user's mean load in a slot.
    """

    def __init__(self, scenario: Scenario, energy_weight: float, for_delay: bool = False) -> None:
        each_uav, n_servers = (scenario.n_slots, scenario.n_uavs), scenario.model.network.n_servers
        self._shapes = (
            (*each_uav, 2),
            each_uav,
            each_uav,
            (each_uav[0], n_servers, scenario.n_users),
        )
        inputs = Decisions(*map(_unknowns, self._shapes))
        weights, softness = _unknowns((scenario.n_users,)), _unknowns((1,))
        rates, energy_j, penalty = _yield(
            scenario, inputs, energy_weight, softness if for_delay else None
        )
        merit = (weights * rates).sum(axis=0) - penalty
        if energy_weight:
            merit = merit - energy_weight * np.log(energy_j)
        decided = casadi.vertcat(*(each.expressions for each in inputs))
        found = casadi.vertcat(*(each.expressions for each in (rates, energy_j, penalty)))
        outputs: Any = [casadi.densify(casadi.gradient(merit.expressions, decided)), found]
        given = casadi.vertcat(weights.expressions, softness.expressions)
        self._function = casadi.Function("estimate", [decided, given], outputs)

    def for_flights(self, count: int) -> Callable[..., tuple[Decisions, Yield]]:
        """A function of so many flights and their weights. A call overwrites the last's results."""
        function: Any = self._function.map(count)
        decided, weights = (np.empty((count, self._function.nnz_in(at))) for at in (0, 1))
        slopes, yields = (np.empty((count, self._function.nnz_out(at))) for at in (0, 1))
        buffer, evaluate = function.buffer()
        for at, (given, found) in enumerate(((decided, slopes), (weights, yields))):
            buffer.set_arg(at, given.data)
            buffer.set_res(at, found.data)
        ends = np.cumsum([math.prod(shape) for shape in self._shapes])[:-1]

        def estimate(
            flights: Decisions, user_weights: Array, softness: float = 0.0
        ) -> tuple[Decisions, Yield]:
            np.concatenate([each.reshape(count, -1) for each in flights], axis=1, out=decided)
            weights[:, :-1], weights[:, -1] = user_weights, softness
            evaluate()
            assert buffer.ret() == 0
            pieces = zip(np.split(np.nan_to_num(slopes), ends, axis=1), self._shapes, strict=True)
            gradient = Decisions(*(piece.reshape(count, *shape) for piece, shape in pieces))
            return gradient, Yield(yields[:, :-2], yields[:, -2], yields[:, -1])

        return estimate


class _Unconstrained:
    """In place of a programme: a maximum or a minimum stays what it is."""

    def standing_for(self, meaning: Symbols) -> Symbols:
        return meaning

    def require(self, excess: Symbols) -> None:
        pass


def _unknowns(shape: tuple[int, ...]) -> Symbols:
    return Symbols(casadi.SX.sym("x", math.prod(shape)), np.ones(shape), _Unconstrained())


def _yield(scenario: Scenario, decided: Decisions, energy_weight: float, softness: Number) -> Yield:
    model, (positions_m, heights_m, log_powers, shares) = scenario.model, decided
    if not model.vehicle.can_climb:
        heights_m = np.full(heights_m.shape, scenario.altitude_m)
    power_w = scenario.max_power_w * np.exp(log_powers)
    users_m = np.array(scenario.users_m)
    shares = shares * usable_links(scenario, users_m)
    shares = shares / np.maximum(shares.sum(axis=1, keepdims=True), 1.0)
    flight = Flight(positions_m, heights_m, power_w, *model.ground.stations.split(shares))

    def gains_to(places_m: Array) -> Number:
        return smooth_gains(scenario, positions_m, heights_m, places_m)

    links = Links(scenario, positions_m, users_m, altitudes_m=heights_m)
    budget = model.link_budget(links, gains_to(users_m), gains_to)
    link_rates = budget.rates(power_w, shares)
    if budget.leaked_rates is not None:
        link_rates = np.maximum(link_rates, LEAK * link_rates)
    sent = shares * link_rates
    if budget.backhaul_rates is not None and not (softness is not None and model.flow.route.stores):
        sent = _within_backhaul(scenario, sent, budget.backhaul_rates)
    rates = sent.sum(axis=0).sum(axis=0) / scenario.n_slots

    zero = 0 * rates[0]
    energy_j = model.vehicle.energies_j(flight).sum(axis=0).sum(axis=0) if energy_weight else zero
    penalty = zero
    if softness is not None:
        penalty = np.log(_soft_backlog(scenario, sent, budget.backhaul_rates, softness))
    for part in (model.constraints.separation, model.constraints.battery):
        for residual in part.smooth_residuals(flight, flight, math.inf) if part.is_used else ():
            excess = np.maximum(residual.excess / residual.unit, 0.0) ** 2
            while excess.shape:
                excess = excess.mean(axis=0)
            penalty = penalty + PENALTY * excess
    return Yield(rates, energy_j, penalty)


def _soft_backlog(
    scenario: Scenario, sent: Number, backhaul_rates: Number, softness: Number
) -> Number:
    """The data that waits after each slot, summed, in the users' queues and aboard the UAVs."""
    flow, slots = scenario.model.flow, scenario.n_slots
    coming, buffers = flow.mean_arrivals(slots), flow.first_buffers()
    load = float(coming.mean() + buffers.waiting.mean() / slots)
    width, arrivals = softness * load, scenario.model.traffic.arrivals
    if arrivals.is_poisson and arrivals.packet_bits:  # as for even noise with the packets' variance
        width = width + math.sqrt(3 * coming.mean() * arrivals.packet_bits / scenario.slot_bits)
    inflows = [flow.inflows(coming, buffers) - sent.sum(axis=1)]
    if flow.route.stores:
        loads = sent[:, : scenario.n_uavs].sum(axis=2)
        inflows.append(loads - flow.outflows(backhaul_rates, slots))
    inflow = np.concatenate(inflows, axis=1)
    level = total = 0 * inflow[0]
    for slot in range(slots):
        # A parabola joins the two sides of max(level, 0).
        level = level + inflow[slot]
        rounded = np.minimum(np.maximum(level + width, 0.0), 2 * width)
        level = rounded**2 / (4 * width) + np.maximum(level - width, 0.0)
        total = total + level
    return total.sum(axis=0) + LEAST_BACKLOG * slots * load


def _within_backhaul(scenario: Scenario, sent: Number, backhaul_rates: Number) -> Number:
    """What arrives of what is sent (slots, servers, users), by the max-flow min-cut theorem.

    With a buffer, a cut is a slot: the data passes the one hop before it, or the other after it.
    """
    backhaul, n_uavs = scenario.model.ground.backhaul, scenario.n_uavs
    loads = np.maximum(sent[:, :n_uavs].sum(axis=2), 0.0) + TINY
    if backhaul.backhaul == "direct":
        kept = _soft_least(np.concatenate([loads[None], backhaul_rates[None]]), loads) / loads
    else:
        first, second = (loads, backhaul_rates) if backhaul.ferries else (backhaul_rates, loads)
        total = loads.sum(axis=0)
        leads = np.concatenate([np.zeros((1, n_uavs)), np.cumsum(first - second, axis=0)])
        kept = (_soft_least(leads + second.sum(axis=0), total) / total)[None]
    return np.concatenate([sent[:, :n_uavs] * kept[..., None], sent[:, n_uavs:]], axis=1)


def _soft_least(amounts: Number, unit: Number) -> Number:
    """Over the first axis. It is a weighted mean, so it is exact where the least are equal."""
    weights = np.maximum(amounts / unit, 1e-6) ** -CUT_SHARPNESS
    return (weights * amounts).sum(axis=0) / weights.sum(axis=0)
