"""The best shares for a flight whose links are known, by any objective and on any link."""

from collections.abc import Callable

import numpy as np

from baselines.scheduling import mean_rates
from baselines.scheduling.delay import least_delay_shares
from baselines.scheduling.horizon import Allocation, Horizon
from baselines.scheduling.mean_rates import ROUNDS, first_allocation, improved
from uav_env import Plan, score
from uav_env.base.arrays import Array
from uav_env.model.objectives.kinds import AGES, DELAY, FINISH, TIMED_SHAPES

SETTLINGS = 4  # of a shared uplink's shares and the interference that they cause
EVENLY = 0.01  # of a slot: what counts as a share for a user who has none, in sharing out idle time
PASSES = 3  # of the search for the freshest updates, over the whole period


def scheduled(plan: Plan, is_rough: bool = False) -> Plan:
    """The plan with the best shares for its objective.

    On a shared uplink, for ages and for a custom objective they are a local optimum, and no worse
    than the plan's.
    """
    horizon, shares = Horizon.of(plan, is_rough), plan.server_shares.clip(0)
    shares = shares / max(*(shares.sum(axis=axis).max() for axis in (1, 2)), 1)
    given = Allocation(plan.power_w.clip(0), shares)
    if horizon.objective.shape in TIMED_SHAPES:
        allocation = _timed(horizon, given, ROUNDS, 1 if is_rough else PASSES)
    else:
        allocation = _for_mean_rates(horizon, given, ROUNDS)
    found = plan.with_server_shares(allocation.shares)
    computes_on_battery = plan.scenario.model.traffic.computing.draws_on_battery
    if computes_on_battery:
        found = _within_batteries(found, horizon)
    if computes_on_battery or (plan.objective is not None and horizon.objective.takes_outcome):
        # No LP knows the whole of these problems.
        return max(found, plan.with_server_shares(shares), key=rank)
    return found


def rank(plan: Plan) -> tuple[bool, float]:
    """A key by which the best plan is the largest, whatever its objective."""
    result = score(plan)
    merit = result.objective.merit_of(result.outcome)
    return result.feasible, float(np.nan_to_num(merit, nan=-np.inf))


def revised(horizon: Horizon, allocation: Allocation, rounds: int) -> Allocation:
    """Shares for a new horizon: the best, or where one LP is not exact, `rounds` on from these."""
    if horizon.objective.shape in TIMED_SHAPES:
        return _timed(horizon, allocation, rounds, passes=0)
    if mean_rates.needs_ascent(horizon):
        return improved(horizon, allocation, rounds)
    return first_allocation(horizon, allocation.power_w, allocation.prices)


def _for_mean_rates(horizon: Horizon, given: Allocation, rounds: int) -> Allocation:
    allocation = first_allocation(horizon, given.power_w)
    if not mean_rates.needs_ascent(horizon):
        return allocation
    is_given_better = horizon.value(given) > horizon.value(allocation)
    starts = [allocation, given] if is_given_better else [allocation]
    return max((improved(horizon, start, rounds) for start in starts), key=horizon.value)


def _timed(horizon: Horizon, given: Allocation, rounds: int, passes: int) -> Allocation:
    """For an objective to which it matters when the data comes."""
    if horizon.objective.shape == FINISH:
        return _soonest_finished(horizon, given, rounds)
    if horizon.objective.shape == DELAY:
        best = _settled(horizon, given, lambda rates: least_delay_shares(horizon, rates))
        return _with_spare_time(horizon, best, EVENLY)
    assert horizon.objective.shape == AGES
    from baselines.scheduling.ages import freshest_shares  # late, as it loads the simulation

    best = _settled(horizon, given, lambda rates: freshest_shares(horizon, rates, passes))
    return _with_spare_time(horizon, best, evenly=0.0)  # which would begin updates


def _settled(horizon: Horizon, given: Allocation, best_on: Callable[[Array], Array]) -> Allocation:
    """The best shares on the links' rates. If those depend on the shares, it alternates."""
    power_w = given.power_w
    found = [Allocation(power_w, best_on(horizon.link_rates(power_w))), given]
    if horizon.scenario.model.network.shares_interfere:
        last = max(found, key=horizon.value)
        rates = horizon.budget.rates(power_w, last.shares)
        for _ in range(SETTLINGS):
            found.append(last := Allocation(power_w, best_on(rates)))
            rates = np.minimum(now := horizon.budget.rates(power_w, last.shares), (rates + now) / 2)
    return max(found, key=horizon.value)


def _with_spare_time(horizon: Horizon, allocation: Allocation, evenly: float) -> Allocation:
    """With the idle time shared out too, in case more arrives or the links are worse than planned.

    That is left undone where it would raise the score, as by interference or a busy processor.
    """
    rates, shares = horizon.link_rates(allocation.power_w), allocation.shares
    wishes = shares + evenly * (rates == rates.max(axis=1, keepdims=True)) * (rates > 0)
    more = wishes / wishes.sum(axis=2, keepdims=True).clip(1e-100)
    more = more * (1 - shares.sum(axis=2, keepdims=True)).clip(0)
    free = (1 - shares.sum(axis=1, keepdims=True)).clip(0)
    more = more * (free / more.sum(axis=1, keepdims=True).clip(1e-100)).clip(max=1)
    least = horizon.value(allocation) * (1 + 1e-9)
    fuller = (allocation._replace(shares=shares + part * more) for part in (1, 0.25))
    return next((each for each in fuller if horizon.value(each) >= least), allocation)


def _soonest_finished(horizon: Horizon, given: Allocation, rounds: int) -> Allocation:
    """All the data in the fewest slots after which the fleet has landed, or else the most data.

    Any later slots are shared evenly, in case the links turn out worse than was planned for.
    """
    even = np.full(given.shares.shape, 1 / max(given.shares.shape[1:]))

    def within(slots: int) -> tuple[Allocation, bool]:
        part = horizon.for_the_data(slots)
        found = _for_mean_rates(
            part, Allocation(given.power_w[:slots], given.shares[:slots]), rounds
        )
        whole = Allocation(given.power_w, np.r_[found.shares, even[slots:]])
        return whole, not part.lacking(found)[-1]

    if not horizon.buffers.waiting.any():
        return given._replace(shares=even)
    slots = min(horizon.slots_to_land, horizon.n_slots)
    too_few, stride = slots - 1, 1
    best, is_enough = within(slots)
    while not is_enough and slots < horizon.n_slots:
        too_few, slots, stride = slots, min(slots + stride, horizon.n_slots), 4 * stride
        best, is_enough = within(slots)
    while is_enough and slots - too_few > 1:
        middle = (too_few + slots) // 2
        trial, fits = within(middle)
        best, too_few, slots = (trial, too_few, middle) if fits else (best, middle, slots)
    return max(best, given, key=horizon.value)


def _within_batteries(plan: Plan, horizon: Horizon) -> Plan:
    """With the shares of a UAV shortened evenly, if it lacks the charge to compute all that."""
    model = plan.scenario.model
    capacity_j = model.constraints.battery.capacity_j
    for _ in range(SETTLINGS):  # on a shared uplink, the other UAVs' rates then rise
        outcome = plan.outcome()
        excess_j = outcome.energies_j.sum(axis=0) - capacity_j
        if excess_j.max() <= 0:
            break
        spare_j = (capacity_j - horizon.course.energies_j.sum(axis=0)).clip(0)
        offered_j = model.flow.route.computing_j * (plan.shares * plan.link_rates()).sum(
            axis=(0, 2)
        )
        kept = np.where(excess_j > 0, spare_j / offered_j.clip(1e-300), 1.0).clip(max=1)
        plan = plan.replace(shares=plan.shares * kept[:, None] * (1 - 1e-9))
    return plan
