"""Gradient ascent on many flights at once, for parts that the search's own kernels do not know."""

import functools
from typing import NamedTuple

import numpy as np

from baselines.joint.smoothing import Projection
from baselines.joint.targets import Target
from baselines.refine.estimate import Decisions, Estimate
from uav_env import Scenario
from uav_env.base.arrays import Array
from uav_env.base.plane import to_points
from uav_env.model.objectives.kinds import DATA, DELAY, FAIR, LEVEL

# The sizes of the steps at a pace of 1.
STRIDE = 3.0  # of a position: in the longest moves, or in two altitudes if that is less
SHARE_STEP, POWER_STEP, PRICE_STEP = 1.6, 0.5, 0.3  # of their logarithms
MOMENTUM = 0.45
SOFTNESS, LAST_SOFTNESS = 0.7, 0.1  # of a queue's kink: at a pace of 1, and for the final estimate
SPREAD = 2.5  # slots over which a pull on one position is felt
SHARPNESS = 2.5  # how much more a user weighs for lagging
PROJECTIONS, LAST_PROJECTIONS = 3, 15  # steps onto the speed limit, after each step and the last
LEAST_SHARES, LEAST_POWER = 0.02, 1e-3  # from which they can grow again: all users', and a UAV's


class Climb(NamedTuple):
    """A number of steps, and the pace that scales their sizes."""

    steps: int
    first_pace: float
    last_pace: float


class Climbers(NamedTuple):
    """Flights on their way up, with their users' prices and the logarithms of their estimates."""

    decisions: Decisions
    prices: Array  # (flights, users)
    weights: Array  # the same: the slopes of the estimate by the users' rates
    values: Array  # (flights,)

    def take(self, rows: Array) -> "Climbers":
        decisions = Decisions(*(each[rows] for each in self.decisions))
        return Climbers(decisions, self.prices[rows], self.weights[rows], self.values[rows])

    def joined(self, other: "Climbers") -> "Climbers":
        decisions = Decisions(*map(np.concatenate, zip(self[0], other[0], strict=True)))
        return Climbers(decisions, *map(np.concatenate, zip(self[1:], other[1:], strict=True)))


class Ascent:
    """Positions, heights, powers, shares and prices all take a step after each gradient."""

    def __init__(self, scenario: Scenario, target: Target) -> None:
        self._scenario, self._target = scenario, target
        estimate = Estimate(scenario, target.energy_weight, for_delay=target.shape == DELAY)
        self._estimate = functools.cache(estimate.for_flights)

    def climbed(self, climbers: Climbers, climb: Climb) -> Climbers:
        scenario, estimate = self._scenario, self._estimate(len(climbers.values))
        decisions, prices = climbers.decisions, climbers.prices
        projection = Projection(scenario, _paths(decisions.positions_m), spread=SPREAD)
        _, found = estimate(decisions, prices, SOFTNESS)
        drifts = [np.zeros(each.shape) for each in decisions[:3]]
        sizes = np.zeros(len(prices))
        for pace in np.geomspace(climb.first_pace, climb.last_pace, climb.steps):
            weights, prices = _weights(self._target, found.rates, prices)
            slopes, found = estimate(decisions, weights, SOFTNESS * pace**0.5)
            for drift, slope in zip(drifts, slopes, strict=False):
                drift += (1 - MOMENTUM) * (slope - drift)
            size = np.sqrt((slopes.positions_m**2).mean(axis=(1, 2, 3)))
            sizes = np.maximum(size, 0.9 * sizes) + 1e-100
            stride_m = STRIDE * pace * self._step_m
            per_slope = (stride_m / sizes)[:, None, None]
            wished = _paths(decisions.positions_m + per_slope[..., None] * drifts[0])
            paths = projection.towards(wished, self._ends(wished), PROJECTIONS)
            decisions = Decisions(
                _positions_m(paths, len(prices)),
                self._heights_m(decisions.heights_m + per_slope * drifts[1]),
                _log_powers(decisions.log_powers, drifts[2], pace),
                _shares(decisions.shares, slopes.shares, pace),
            )
        # A flight that is a little too fast would win by that.
        paths = projection.towards(wished, self._ends(wished), LAST_PROJECTIONS)
        decisions = decisions._replace(positions_m=_positions_m(paths, len(prices)))
        _, found = estimate(decisions, weights, LAST_SOFTNESS)
        values = _log_worth(self._target, found.rates, prices) - found.penalty
        if self._target.energy_weight:
            values -= self._target.energy_weight * np.log(found.energy_j)
        return Climbers(decisions, prices, weights, np.nan_to_num(values, nan=-np.inf))

    @property
    def _step_m(self) -> float:
        """With a free start, even a UAV that cannot fly may be put somewhere else."""
        scenario = self._scenario
        least_m = scenario.altitude_m / 2 if scenario.start_m is None else 0.0
        return min(max(scenario.max_move_m, least_m), 2 * scenario.altitude_m)

    def _ends(self, paths: Array) -> Array:
        """Where paths (slots, flights x uavs) must begin and end, if they must: (2, the same)."""
        scenario, given = self._scenario, self._scenario.model.constraints.ends
        ends = np.tile((paths[0] + paths[-1]) / 2, (2, 1))
        if scenario.start_m is not None:
            ends[:] = np.resize(np.dot(scenario.start_m, [1, 1j]), len(ends[0]))
        if given.places_m is not None:
            ends[1] = np.resize(np.dot(given.places_m, [1, 1j]), len(ends[0]))
        return ends

    def _heights_m(self, wished_m: Array) -> Array:
        """Within the range and the climb rate, from `altitude_m` and back."""
        scenario, altitude = self._scenario, self._scenario.model.vehicle.altitude
        if not altitude.is_used:
            return wished_m
        heights_m, rise_m = wished_m.clip(*altitude.limits_m), altitude.max_rise_m
        heights_m[:, 0] = scenario.altitude_m
        for slot in range(1, scenario.n_slots):
            reach_m = np.inf
            if scenario.model.constraints.ends.must_land:
                reach_m = rise_m * (scenario.n_slots - 1 - slot)
            homing_m = heights_m[:, slot].clip(
                scenario.altitude_m - reach_m, scenario.altitude_m + reach_m
            )
            before_m = heights_m[:, slot - 1]
            heights_m[:, slot] = homing_m.clip(before_m - rise_m, before_m + rise_m)
        return heights_m


def _paths(positions_m: Array) -> Array:
    """From (flights, slots, uavs, 2) to x + iy (slots, flights x uavs)."""
    return (positions_m @ [1, 1j]).swapaxes(0, 1).reshape(positions_m.shape[1], -1)


def _positions_m(paths: Array, count: int) -> Array:
    """Back from `_paths`, for so many flights."""
    return to_points(paths.reshape(len(paths), count, -1).swapaxes(0, 1))


def _weights(target: Target, rates: Array, prices: Array) -> tuple[Array, Array]:
    """The slopes of the log score by the users' rates, and the prices after a step.

    A user who lags weighs more at once, and its price rises, as in the method of multipliers.
    """
    if target.shape == DELAY:  # which is all in the estimate's penalty
        return np.zeros(prices.shape), prices
    rates = np.nan_to_num(rates).clip(0) + 1e-3 * abs(np.nan_to_num(rates)).mean() + 1e-100
    if target.shape == FAIR:
        return target.terms / rates, prices
    weights = np.broadcast_to(target.terms, rates.shape)
    if target.shape == LEVEL:
        levels = rates / target.terms
        lags = (1 - levels / (prices * levels).sum(axis=1, keepdims=True)).clip(-1, 1)
        prices = prices * np.exp(PRICE_STEP * lags) + 1e-3 / len(target.terms)
        prices /= prices.sum(axis=1, keepdims=True)
        weights = prices * np.exp(SHARPNESS * lags) / target.terms
    elif target.shape == DATA:
        lags = (1 - rates / (target.terms + 1e-100)).clip(-1, 1)
        prices = (prices * np.exp(PRICE_STEP * lags)).clip(1e-3, 1)
        weights = (prices * np.exp(SHARPNESS * lags)).clip(max=1)
    return weights / (weights * rates).sum(axis=1, keepdims=True), prices


def _log_worth(target: Target, rates: Array, prices: Array) -> Array:
    """The shares leave the users a little uneven. At its prices, the LP could even them out."""
    if target.shape == DELAY:
        return np.zeros(len(rates))
    rates = rates.clip(1e-100)
    if target.shape == LEVEL:
        return np.asarray((prices * np.log(rates / target.terms)).sum(axis=1))
    return np.asarray(np.log(target._replace(energy_weight=0.0).worth(rates, 1.0)))


def _log_powers(log_powers: Array, slopes: Array, pace: float) -> Array:
    """A weak sender has a small slope, so each step is scaled by its own size too."""
    sizes = abs(slopes) + 0.1 * abs(slopes).mean(axis=(1, 2), keepdims=True) + 1e-100
    return np.asarray(
        (log_powers + POWER_STEP * pace * slopes / sizes).clip(np.log(LEAST_POWER), 0)
    )


def _shares(shares: Array, slopes: Array, pace: float) -> Array:
    """Exponentiated gradient ascent. Idling competes with the users, at a slope of 0."""
    sizes = abs(slopes).max(axis=3, keepdims=True)
    sizes += 0.1 * sizes.mean(axis=(1, 2), keepdims=True) + 1e-100
    least = LEAST_SHARES / (1 + shares.shape[3])
    idle = (1 - shares.sum(axis=3, keepdims=True)).clip(least)
    shares = shares.clip(least) * np.exp(SHARE_STEP * pace**0.5 * slopes / sizes)
    return np.asarray(shares / (shares.sum(axis=3, keepdims=True) + idle))
