"""The data that flows in each slot of a plan, computed only where a growing plan has changed."""

import numpy as np

from uav_env.base.arrays import Array
from uav_env.plan import Plan

_DECIDING = "positions_m", "altitudes_m", "power_w", "shares", "station_shares", "tracks_m", "gains"


class Flows:
    """It gives the same `delivery` as the plan does, and takes what it can from `earlier` flows.

    The stations count as one server, after the UAVs, as no backhaul limits any of them.
    """

    def __init__(self, plan: Plan, earlier: "Flows | None" = None) -> None:
        self._plan, scenario = plan, plan.scenario
        n_slots, n_uavs, n_users = plan.shares.shape
        ground = scenario.model.ground
        n_servers = n_uavs + 1 if ground.stations.serving.size else n_uavs
        self._offered: Array = np.zeros((n_slots, n_servers, n_users))  # share x rate
        self._backhaul_rates: Array = np.zeros((n_slots, n_uavs))
        self.mast_shares: Array = np.zeros((n_slots, n_users))  # of all the stations together
        begin = 0 if earlier is None else _slots_in_common(plan, earlier._plan)
        if earlier is not None and begin:
            self._offered[:begin] = earlier._offered[:begin]
            self._backhaul_rates[:begin] = earlier._backhaul_rates[:begin]
            self.mast_shares[:begin] = earlier.mast_shares[:begin]
        end = _busy_slots(plan)
        if begin < end:
            self._compute(slice(begin, end))
        backhaul_rates = None
        if ground.backhaul.is_used:
            backhaul_rates = self._backhaul_rates
            backhaul_rates[end:] = backhaul_rates[end - 1]  # a ferry goes on unloading
        self.delivery = plan.scenario.model.flow.delivery(
            self._offered, backhaul_rates, plan.arrivals
        )

    def _compute(self, slots: slice) -> None:
        plan, n_uavs = self._plan, self._plan.scenario.n_uavs
        serving, shares = plan.scenario.model.ground.stations.serving, plan.shares[slots]
        if plan.station_shares is not None:  # `server_shares` would copy every slot
            shares = np.concatenate([shares, plan.station_shares[slots][:, serving]], axis=1)
        budget = plan.link_budget(slots)
        offered = shares * budget.rates(plan.power_w[slots].clip(0), shares.clip(0))
        self._offered[slots, :n_uavs] = offered[:, :n_uavs]
        if serving.size:
            self._offered[slots, n_uavs] = offered[:, n_uavs:].sum(axis=1)
            self.mast_shares[slots] = station_shares(plan, slots).sum(axis=1)
        if budget.backhaul_rates is not None:
            self._backhaul_rates[slots] = budget.backhaul_rates


def station_shares(plan: Plan, slots: int | slice) -> Array:
    """The shares (..., stations, users), without those of a station that does not send."""
    if plan.station_shares is None:
        return np.zeros((*plan.shares[slots].shape[:-2], 0, plan.scenario.n_users))
    network = plan.scenario.model.network
    sends = np.zeros(len(network.stations), dtype=bool)
    sends[network.stations.serving] = network.station_power_w > 0
    return np.where(sends[:, None], plan.station_shares[slots], 0)


def _busy_slots(plan: Plan) -> int:
    """After so many slots nobody sends, and no backhaul changes."""
    is_busy = np.asarray(plan.power_w.any(axis=1))
    if plan.station_shares is not None:
        is_busy |= plan.station_shares.any(axis=(1, 2))
    if plan.scenario.model.ground.backhaul.is_used:
        is_busy[0] = True
        is_busy[1:] |= np.diff(plan.positions_m, axis=0).any(axis=(1, 2))
        is_busy[1:] |= np.diff(plan.heights_m, axis=0).any(axis=1)
    return int(np.flatnonzero(is_busy).max(initial=-1)) + 1


def _slots_in_common(plan: Plan, other: Plan) -> int:
    """How many slots from the first have the same rates in both, for certain."""
    if plan.seed != other.seed or plan.scenario != other.scenario:
        return 0
    common = plan.scenario.n_slots
    for name in _DECIDING:
        ours, theirs = getattr(plan, name), getattr(other, name)
        if (ours is None) != (theirs is None):
            return 0
        if ours is not None and (differs := ours[:common] != theirs[:common]).any():
            common = int(differs.argmax()) // ours[0].size
    return common
