"""An uplink on a shared band, where whom one UAV serves decides what the others hear.

Gains here are SNRs at full power, and powers are fractions of the maximum. A UAV's disturbance is
its interference plus noise.
"""

import numpy as np
from scipy import sparse

from baselines.scheduling import demands, programme
from baselines.scheduling.demands import Demand
from uav_env.base.arrays import Array
from uav_env.model.network import sinr, uplink_interference_w

RIVALS = 3  # users that a UAV may turn to in one step, beside those that it serves
POWER_STRIDE = 2.0  # in log power, at a radius of 1


def mirrored_powers(gains: Array, power: Array, shares: Array) -> Array:
    """Uplink powers (slots, uavs) for the SINRs that these have on a downlink, up to the limit.

    By uplink-downlink duality, powers of the same sum give those. They are scaled till one is full.
    """
    heard = np.einsum("smk,sjk->smj", gains, shares) * (1 - np.eye(power.shape[1]))
    disturbances = 1 + np.einsum("sjm,sj->sm", heard, power)
    system = disturbances[..., None] * np.eye(power.shape[1]) - heard * power[:, None]
    mirrored = power * (np.linalg.pinv(system, rcond=0).sum(axis=2)).clip(0)
    loudest = (mirrored * shares.any(axis=2)).max(axis=1, keepdims=True)
    return np.asarray((mirrored / np.where(loudest > 0, loudest, 1)).clip(max=1))


def step(
    gains: Array,
    power: Array,
    shares: Array,
    past_data: Array,
    demand: Demand | None,
    prices: Array,
    radius: float,
    tuned: int,
    rates: Array,
    bottlenecks: programme.Bottlenecks | None,
) -> tuple[Array, programme.Solution]:
    """The powers and shares within `radius` of these that are best to first order.

    Without a `demand` the users are levelled. The powers of the first `tuned` servers may change.
    `rates` are the links' present ones, which eavesdroppers may have lowered.
    """
    n_slots, n_uavs, n_users = gains.shape
    disturbances = 1 + uplink_interference_w(gains, power, shares)[..., None]
    sinrs = sinr(power[..., None] * gains, 0, disturbances, False)
    slopes = shares * sinrs / (1 + sinrs) / np.log(2)  # the slope of a link's data by its log SINR
    slopes = np.where(rates > 0, slopes, 0.0)

    # [slot, sender, user, listener]: the rise in the listener's log disturbance, for a whole share
    couplings = (gains / disturbances).swapaxes(1, 2)[:, None] * power[..., None, None]
    couplings = couplings * (1 - np.eye(n_uavs))[:, None]
    merits = prices * rates - np.einsum("sjkm,sm->sjk", couplings, slopes @ prices)
    rivals = np.minimum(RIVALS, n_users)
    chosen = (shares > 0) | ((-merits).argsort(axis=2).argsort(axis=2) < rivals)
    slot, _, user = np.nonzero(chosen)

    def harm(slots: Array, rises: Array) -> sparse.csr_array:
        """(columns, users): the data lost if log disturbances rise by (columns, uavs)."""
        rows = np.arange(len(slots)).repeat(n_uavs)
        columns = (slots[:, None] * n_uavs + np.arange(n_uavs)).ravel()
        spread = sparse.csr_array((rises.ravel(), (rows, columns)), (len(slots), power.size))
        return sparse.csr_array(spread @ by_uav)

    by_uav = sparse.csr_array(slopes.reshape(-1, n_users))
    direct = sparse.csr_array((rates[chosen], (np.arange(len(user)), user)), (len(user), n_users))
    losses = harm(slot, couplings[chosen])
    gives, past_data = direct - losses, past_data + losses.T @ shares[chosen]
    bounds = (shares[chosen][:, None] + [-radius, radius]).clip(0, 1)
    if bottlenecks is not None:  # which the present shares may pass by more than the radius
        bounds[:, 0] = 0
    if tuned:
        rises = np.einsum("sjkm,sjk->sjm", couplings, shares).reshape(-1, n_uavs)
        gives = sparse.vstack([gives, by_uav - harm(np.arange(n_slots).repeat(n_uavs), rises)])
        room = -np.log(power.ravel().clip(1e-30, 1))
        stride = np.tile(np.where(np.arange(n_uavs) < tuned, POWER_STRIDE * radius, 0), n_slots)
        bounds = np.r_[bounds, np.c_[-stride, np.minimum(stride, room)]]

    units = rates.max(axis=(0, 1)).clip(1e-6 * rates.max() + 1e-100)
    if demand is None:
        demand = demands.level(n_users)
        demand = demand._replace(takes=demand.takes * units.min())
    gives = sparse.coo_array(gives.T.multiply(1 / units[:, None]))
    found = programme.solve(
        chosen, gives, past_data / units, demand.per(units), bounds, bottlenecks
    )
    if tuned:
        power = (power * np.exp(found.others.reshape(power.shape))).clip(max=1)
    return power, found._replace(taken=found.taken * units, prices=found.prices / units)
