"""The users' prices: how they follow the rates, and what a flight promises at them."""

from baselines.joint.radio import CONTESTED, DRIFT, PRICE, RATE, TINY, WEIGHT
from baselines.joint.targets import Target
from uav_env.base.arrays import Array
from uav_env.base.compiling import inlined, inner
from uav_env.base.simd import SimdBatch, exp, if_less, larger, log, smaller, spread
from uav_env.model.objectives.kinds import DATA, FAIR, LEVEL, SUM


@inner
def priced_rate(accounts: Array) -> SimdBatch:
    mean = spread(TINY)
    for user in range(len(accounts)):
        mean += accounts[user, PRICE] * accounts[user, RATE]
    return mean


@inlined
def _due(target: Target, accounts: Array, user: int, mean: SimdBatch) -> SimdBatch:
    """The rate at which a user's price would be right."""
    if target.shape == LEVEL:
        return mean * target.terms[user]
    if target.shape == FAIR:
        return mean * target.terms[user] / accounts[user, PRICE]
    return spread(target.terms[user] + TINY)


@inner
def step_prices(target: Target, accounts: Array, sharpness: float) -> None:
    """A damped, diagonal Newton step in log prices: who lags gets dearer.

    Who lags also pulls harder than its price, as in an augmented Lagrangian. Without that, prices
    and hovering times chase each other in circles.
    """
    if target.shape == SUM:
        return
    mean, total, most = priced_rate(accounts), spread(0), min(6 / sharpness, 0.3)
    for user in range(len(accounts)):
        due = _due(target, accounts, user, mean)
        # Not 2 * due, which would fuse and round otherwise than for the shipped rates.
        response = 1.1 * sharpness * accounts[user, CONTESTED] + (due + due)
        change = (due - accounts[user, RATE]) / response + 0.25 * accounts[user, DRIFT]
        change = smaller(larger(change, -most), most)
        accounts[user, DRIFT] = change
        price = larger(accounts[user, PRICE] * (1 + change), 1e-9)
        accounts[user, WEIGHT] = larger(2 - accounts[user, RATE] / due, 0.5)  # the urgency
        if target.shape == DATA:  # no bit is worth more than 1, and so the dearest are
            price = smaller(price, 1)
            total = larger(total, price)
        else:
            total += price * target.terms[user] if target.shape == LEVEL else price
        accounts[user, PRICE] = price
    for user in range(len(accounts)):
        accounts[user, PRICE] /= total
        accounts[user, WEIGHT] *= accounts[user, PRICE]
        if target.shape == DATA:
            accounts[user, WEIGHT] = smaller(accounts[user, WEIGHT], 1)


@inner
def promise(target: Target, accounts: Array, owed: SimdBatch, final: bool) -> SimdBatch:
    """The target's value to expect of a flight that `owed` some priced rate to broken limits.

    If it is not `final`, its shares can still be mended. Then that is the Lagrangian, less a
    second-order charge for the mending.
    """
    mean, terms = priced_rate(accounts), target.terms
    if final:
        owed = 2 * larger(owed, 0)
    if target.shape == SUM:
        return mean - owed
    reached, uneven = mean if target.shape == LEVEL else spread(0), spread(0)
    for user in range(len(accounts)):
        rate, price = accounts[user, RATE], accounts[user, PRICE]
        due = _due(target, accounts, user, mean)
        if target.shape == LEVEL:
            reached = smaller(reached, rate / terms[user])
            uneven += price * (1 - rate / due) * (due - rate) / (rate + TINY) * terms[user]
        elif target.shape == FAIR:
            reached += terms[user] * log(rate + TINY)
        else:
            tradable = if_less(rate, due, if_less(price, 1, 1 - price, 0), price)
            reached += smaller(rate, due)
            uneven += (
                tradable * larger(rate - due, due - rate) * smaller(rate, due) / larger(rate, due)
            )
    if target.shape == LEVEL:
        return reached - owed if final else (mean - owed) / (1 + uneven)
    if target.shape == FAIR:
        return exp(reached) * (1 - owed / mean)
    return reached + (0.01 if final else 0.9) * uneven - owed
