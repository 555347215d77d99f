"""The numbers of the heat map: what a user would get at each place."""

import math

import numpy as np

from uav_env.base.arrays import Array
from uav_env.model.channel.links import Links
from uav_env.scenario import Scenario
from uav_env.viewer.playback import Playback


def coverage_rates(playback: Playback, slot: int, places_m: Array) -> Array:
    """What the best link would carry at each of (places, 2), on the expected channel.

    The places join the users with no share, since on an uplink it is the users who interfere.
    """
    plan, scenario, model = playback.plan, playback.scenario, playback.model
    n_uavs, n_users, now = scenario.n_uavs, scenario.n_users, slice(slot, slot + 1)
    points_m = np.concatenate([playback.users_m[slot], places_m])
    links = Links(scenario, plan.positions_m[now], points_m[None], altitudes_m=plan.heights_m[now])
    shares = np.zeros((1, model.network.n_servers, len(points_m)))
    shares[0, :n_uavs, :n_users] = plan.shares[slot]
    if plan.station_shares is not None:
        shares[0, n_uavs:, :n_users] = plan.station_shares[slot, model.ground.stations.serving]
    budget = model.link_budget(links, model.channel.mean_gains(links))
    rates = budget.rates(plan.power_w[now].clip(0), shares.clip(0))[0, :, n_users:]
    # With a buffer, a link can outrun the backhaul for a while.
    if budget.backhaul_rates is not None and model.ground.backhaul.backhaul == "direct":
        rates[:n_uavs] = np.minimum(rates[:n_uavs], budget.backhaul_rates[0, :, None])
    return np.asarray(rates.max(axis=0))


def top_link_rate(scenario: Scenario) -> float:
    """The end of the colour scale: the most that a UAV's link can carry. A mast may pass it."""
    model = scenario.model
    descent = scenario.altitude_m / model.vehicle.altitude.limits_m[0]
    snr = model.channel.overhead_snr * descent**model.channel.path_loss.path_loss_exponent
    return math.log1p(snr) / math.log(2)
