"""The users' prices: how they follow the rates, and a flight's estimated value at them."""

from baselines.joint.gradients import CONTESTED, DRIFT, PRICE, RATE, TINY, WEIGHT
from baselines.joint.targets import Target
from uav_env.base.arrays import Array
from uav_env.base.compiling import inlined, inner
from uav_env.base.simd import SimdBatch, exp, if_less, larger, log, smaller, spread
from uav_env.model.objectives.kinds import DATA, FAIR, LEVEL, SUM


@inner
def priced_rate(per_user: Array) -> SimdBatch:
    """The sum over users of price x rate."""
    mean = spread(TINY)
    for user in range(len(per_user)):
        mean += per_user[user, PRICE] * per_user[user, RATE]
    return mean


@inner
def set_prices(per_user: Array, prices: Array) -> None:
    """Begin a descent at these prices."""
    for user in range(len(per_user)):
        per_user[user, PRICE] = per_user[user, WEIGHT] = prices[user]
        per_user[user, DRIFT] = spread(0)


@inlined
def _balanced_rate(target: Target, per_user: Array, user: int, mean: SimdBatch) -> SimdBatch:
    """The rate at which a user's price would be right."""
    if target.shape == LEVEL:
        return mean * target.terms[user]
    if target.shape == FAIR:
        return mean * target.terms[user] / per_user[user, PRICE]
    return spread(target.terms[user] + TINY)


@inner
def step_prices(target: Target, per_user: Array, sharpness: float) -> None:
    """A damped, diagonal Newton step in log prices: who lags gets dearer.

    Who lags also pulls harder than its price, as in an augmented Lagrangian. Without that, prices
    and hovering times chase each other in circles.
    """
    if target.shape == SUM:
        return
    mean, total, most = priced_rate(per_user), spread(0), min(6 / sharpness, 0.3)
    for user in range(len(per_user)):
        balanced = _balanced_rate(target, per_user, user, mean)
        # 2 * due would be fused and round otherwise, which moves the suites' scores as a seed does.
        response = 1.1 * sharpness * per_user[user, CONTESTED] + (balanced + balanced)
        change = (balanced - per_user[user, RATE]) / response + 0.25 * per_user[user, DRIFT]
        change = smaller(larger(change, -most), most)
        per_user[user, DRIFT] = change
        price = larger(per_user[user, PRICE] * (1 + change), 1e-9)
        per_user[user, WEIGHT] = larger(2 - per_user[user, RATE] / balanced, 0.5)  # the urgency
        if target.shape == DATA:  # no bit is worth more than 1, and so the dearest are
            price = smaller(price, 1)
            total = larger(total, price)
        else:
            total += price * target.terms[user] if target.shape == LEVEL else price
        per_user[user, PRICE] = price
    for user in range(len(per_user)):
        per_user[user, PRICE] /= total
        per_user[user, WEIGHT] *= per_user[user, PRICE]
        if target.shape == DATA:
            per_user[user, WEIGHT] = smaller(per_user[user, WEIGHT], 1)


@inner
def estimate(target: Target, per_user: Array, penalty: SimdBatch, final: bool) -> SimdBatch:
    """The target's value to expect of a flight, less a `penalty` in priced rate for broken limits.

    If it is not `final`, its shares can still be mended. Then that is the Lagrangian, less a
    second-order charge for the mending.
    """
    mean, terms = priced_rate(per_user), target.terms
    if final:
        penalty = 2 * larger(penalty, 0)
    if target.shape == SUM:
        return mean - penalty
    reached, uneven = mean if target.shape == LEVEL else spread(0), spread(0)
    for user in range(len(per_user)):
        rate, price = per_user[user, RATE], per_user[user, PRICE]
        balanced = _balanced_rate(target, per_user, user, mean)
        if target.shape == LEVEL:
            reached = smaller(reached, rate / terms[user])
            shortfall = balanced - rate
            uneven += price * (1 - rate / balanced) * shortfall / (rate + TINY) * terms[user]
        elif target.shape == FAIR:
            reached += terms[user] * log(rate + TINY)
        else:
            tradable = if_less(rate, balanced, if_less(price, 1, 1 - price, 0), price)
            reached += smaller(rate, balanced)
            miss = larger(rate - balanced, balanced - rate)
            uneven += tradable * miss * smaller(rate, balanced) / larger(rate, balanced)
    if target.shape == LEVEL:
        return reached - penalty if final else (mean - penalty) / (1 + uneven)
    if target.shape == FAIR:
        return exp(reached) * (1 - penalty / mean)
    return reached + (0.01 if final else 0.9) * uneven - penalty
