"""Scheduling as the links come: a planner's flight, with shares chosen slot by slot."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from baselines.forecast import Forecast, PlanningAgent
from baselines.scheduling.hindsight import revised
from baselines.scheduling.history import History
from baselines.scheduling.horizon import Allocation, Course, Horizon
from baselines.scheduling.lp import best_shares
from baselines.scheduling.mean_rates import needs_ascent
from uav_env import Plan, Replay, Scenario, pinned, present
from uav_env.base.arrays import Array
from uav_env.core.observations import Present
from uav_env.model.network.mobility import VELOCITY_MEMORY_S, WALK_MARGIN_M
from uav_env.model.objectives import Objective
from uav_env.model.objectives.kinds import LEVEL
from uav_env.model.objectives.whole_flight import takes_outcome

SHARPNESS = 50  # users within about 1 / this of the best price x rate share a slot
CLASHES = 0.01  # prices overlook (11): if it costs more of the data than this, the LP decides
DRAWS = 8  # of a random custom channel, in each slot, if the users move
ROUNDS = 4  # of LPs in a slot, where one is not exact


class OnlineScheduled(PlanningAgent):
    """Keeps the flight and powers that `planner(scenario, seed)` gives, but not its shares.

    In each slot it prices the users so that all would end level, from their data so far, the
    links that it sees, and the expected links of the slots to come. The prices share out the slot.
    For other objectives, on a shared uplink, and with a ground network or traffic, it revises the
    shares of all the slots to come.
    Given a custom objective, it passes that to the planner as `objective`; and if it
    `takes_channel`, a custom channel as `channel`.
    """

    def __init__(self, planner: Callable[..., Plan], takes_channel: bool = False) -> None:
        self.planner, self._takes_channel = planner, takes_channel

    def reset(self, scenario: Scenario, seed: int) -> None:
        self.forecast = Forecast(scenario, self._channel)
        self.replay = Replay(self.planner(pinned(scenario), seed, **self._custom))
        self.converged = self.replay.plan.notes.get("converged", True)
        self.prices = np.full(scenario.n_users, 1 / scenario.n_users)
        plan = self.replay.plan
        self._history = None
        if plan.objective is not None and takes_outcome(plan.objective):
            self._history = History(plan.scenario)

    def act(self, observation: Array, info: dict[str, Any]) -> Array:
        plan = self.replay.plan
        now = present(plan.scenario, observation)
        horizon, power_w = horizon_of(plan, now, self.forecast), plan.power_w[now.slot :]
        is_priced = (
            self._history is None
            and horizon.objective.shape == LEVEL
            and plan.scenario.model.has_plain_links
        )
        if is_priced and not needs_ascent(horizon):
            shares = self._levelling(horizon.link_rates(power_w), horizon.past_data, now.slot)
        else:
            ahead = self.best_ahead(plan, now, horizon, ROUNDS, self.prices if now.slot else None)[
                1
            ]
            self.prices = self.prices if ahead.prices is None else ahead.prices
            self.replay.plan, shares = with_future(plan, ahead), ahead.shares
            if self._history is not None:
                self._history.serve(horizon, ahead, forecast_m(plan.scenario, now))
        return with_shares(plan.scenario, self.replay.act(observation, info), shares[:1])

    def _levelling(self, rates: Array, past_data: Array, slot: int) -> Array:
        if not rates.any():  # as when the battery has nothing left for the radio
            return np.zeros(rates.shape)
        if slot == 0:
            self.prices = 1 / rates.max(axis=(0, 1)).clip(1e-100)
        self.prices, wanted = level_prices(rates, past_data, self.prices / self.prices.sum())
        shares = _one_uav_a_user(wanted, rates)
        if ((wanted - shares) * rates).sum() > CLASHES * (wanted * rates).sum():
            return best_shares(rates, past_data=past_data)
        return shares

    def best_ahead(
        self, plan: Plan, now: Present, horizon: Horizon, rounds: int, prices: Array | None = None
    ) -> tuple[float, Allocation]:
        """The best shares for the rest of a plan's flight, after their merit.

        For a custom objective of the whole flight, the plan's own compete with the scheduler's.
        """
        planned = ahead_of(plan, now)._replace(prices=prices)
        ahead = revised(horizon, planned, rounds)
        if (history := self._history) is None:
            return horizon.value(ahead), ahead
        users_m = forecast_m(plan.scenario, now)
        # The plan's shares are for a world that may not have come, so they lose a tie.
        merits = (
            history.merit(with_future(plan, x), horizon, x, users_m) for x in (ahead, planned)
        )
        return max(zip(merits, (ahead, planned), strict=True), key=lambda each: each[0])


def horizon_of(plan: Plan, now: Present, forecast: Forecast) -> Horizon:
    """The rest of a plan: on the links seen now, and then on those expected."""
    scenario = plan.scenario
    if plan.gains is not None and not scenario.model.network.mobility.is_used:
        gains = plan.gains[now.slot :].copy()
    else:
        fleets_m = plan.positions_m[now.slot :, None], plan.heights_m[now.slot :, None]
        gains = forecast.along(*fleets_m, forecast_m(scenario, now), DRAWS)[:, 0]
    gains[0] = now.gains
    objective, flow = Objective(scenario, plan.objective), scenario.model.flow
    to_come = plan.links(slice(now.slot, None))
    links = dataclasses.replace(to_come, users_m=forecast_m(scenario, now))
    budget, delivered = scenario.model.link_budget(links, gains), now.rates * scenario.n_slots
    traffic = flow.present_buffers(now), flow.arrivals_ahead(now.slot)
    return Horizon(scenario, objective, budget, delivered, Course.of(plan), *traffic)


def ahead_of(plan: Plan, now: Present) -> Allocation:
    """A plan's powers and shares in the slots to come."""
    return Allocation(plan.power_w[now.slot :], plan.server_shares[now.slot :])


def with_future(plan: Plan, future: Allocation) -> Plan:
    """The plan with other powers and shares in its last slots."""
    past = slice(plan.scenario.n_slots - len(future.shares))
    plan = plan.replace(power_w=np.r_[plan.power_w[past], future.power_w])
    return plan.with_server_shares(np.r_[plan.server_shares[past], future.shares])


def with_shares(scenario: Scenario, action: Array, shares: Array) -> Array:
    """A `Replay`'s action, changed in place to have these shares (1, servers, users)."""
    of_uavs, of_stations = scenario.model.ground.stations.split(2 * shares - 1)
    end = len(action)
    if scenario.model.ground.stations.serving.size:
        end -= of_stations.size
        action[end:] = of_stations.ravel()
    action[:end].reshape(scenario.n_uavs, -1)[:, 3 : 3 + scenario.n_users] = of_uavs[0]
    return action


def forecast_m(scenario: Scenario, now: Present) -> Array:
    """The users' mean positions from now on, (slots, users, 2), as their velocities fade."""
    ahead_s = scenario.slot_s * np.arange(scenario.n_slots - now.slot)[:, None, None]
    carried_s = -VELOCITY_MEMORY_S * np.expm1(-ahead_s / VELOCITY_MEMORY_S)
    users_m = now.users_m + carried_s * now.user_velocities_mps
    if scenario.model.network.mobility.user_speed_mps:  # walkers turn back at their box's edge
        low_m = np.min(scenario.users_m, axis=0) - WALK_MARGIN_M
        sides_m = np.ptp(scenario.users_m, axis=0) + 2 * WALK_MARGIN_M
        users_m = low_m + sides_m - np.abs((users_m - low_m) % (2 * sides_m) - sides_m)
    return np.asarray(users_m)


def level_prices(rates: Array, past_data: Array, prices: Array) -> tuple[Array, Array]:
    """Prices and shares (slots, uavs, users) that level the users, given their past data.

    This is Newton's method, from `prices`, on the dual of (17) softened by log-sum-exp. From the
    last slot's prices it is quick enough to run in every slot, which the LP is not.
    """
    rows = rates.reshape(-1, len(prices))
    temperature = (rows * prices).max(axis=1).mean() / SHARPNESS + 1e-300
    rows, past_data = rows / temperature, (past_data - past_data.min()) / temperature
    barrier = 0.01  # keeps the price of a user who is far ahead above 0

    def dual(prices: Array) -> tuple[float, Array]:
        merits = rows * prices
        best = merits.max(axis=1, keepdims=True)
        shares = np.exp(merits - best)
        booked = shares.sum(axis=1, keepdims=True)
        value = (best + np.log(booked)).sum() + past_data @ prices - barrier * np.log(prices).sum()
        return value, shares / booked

    value, shares = dual(prices)
    for _ in range(50):
        # In relative changes of the prices, which keep their sum.
        served = shares * rows * prices
        slope = served.sum(axis=0) + past_data * prices - barrier
        curvature = np.diag((served * rows * prices).sum(axis=0) + barrier) - served.T @ served
        towards, along = np.linalg.solve(curvature, np.stack([-slope, prices], axis=1)).T
        step = towards - along * (prices @ towards) / (prices @ along)
        if -slope @ step < 1e-4:
            break
        step /= max(1.0, -step.min() / 0.9)
        for _ in range(30):
            trial, trial_shares = dual(prices * (1 + step))
            if trial < value + 0.1 * (slope @ step):
                break
            step /= 2
        else:
            break
        prices, value, shares = prices * (1 + step), trial, trial_shares
    return prices, shares.reshape(rates.shape)


def _one_uav_a_user(shares: Array, rates: Array) -> Array:
    """Shares within (11): a user's better links get theirs first."""
    order = np.argsort(-rates, axis=1)
    booked = np.take_along_axis(shares, order, axis=1).cumsum(axis=1).clip(max=1)
    fitted = np.empty_like(shares)
    np.put_along_axis(fitted, order, np.diff(booked, axis=1, prepend=0), axis=1)
    return fitted
