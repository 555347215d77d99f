"""The lower bounds on delay, age, completion time and energy.

As in `model.flow`, an amount of 1 is what a slot carries at 1 bit/s/Hz.
"""

import bisect
import math

import numpy as np

from baselines.bound import reach
from baselines.bound.upper import most_score
from baselines.forecast import without
from uav_env import InputError, Scenario
from uav_env.base.arrays import Array
from uav_env.model.keys import FRACTION_TOLERANCE, LENGTH_TOLERANCE_M
from uav_env.model.network.budget import LinkBudget
from uav_env.model.objectives.kinds import AGES, DELAY, cap_of
from uav_env.model.traffic.flow import queue_levels
from uav_env.model.vehicle import Aircraft

LINKS_PER_EFFORT, SECONDS_PER_EFFORT = 40_000, 10  # the size of the delay's LP, and its time
SOLVER_TOLERANCE = 1e-6  # of a backlog, over the best link's rate: ten times the LP solver's own
PRICES = 400  # of a UAV's time, at which the age is bounded
SHORTFALL = 1e-3  # of the data, from which the upper bound counts as proof that time is too short


def least_score(scenario: Scenario, seconds: float | None, effort: float) -> float:
    objective = scenario.model.objective
    if objective.shape == DELAY:
        effort = effort if seconds is None else seconds / SECONDS_PER_EFFORT
        all_data = scenario.model.traffic.expected_bits.sum() / scenario.slot_bits
        return float(scenario.slot_s * _least_backlog(scenario, effort) / all_data)
    if objective.shape == AGES:
        return scenario.slot_s * _least_ages(scenario) / (scenario.n_slots * scenario.n_users)
    slots = _fewest_slots(scenario, seconds, effort)
    if slots > scenario.n_slots:  # no flight finishes
        lacking = _least_lacking(scenario, scenario.n_slots) - 2 * FRACTION_TOLERANCE
        return cap_of(scenario) * (1 + max(lacking, 0.0))
    if objective.name == "completion-time":
        return slots * scenario.slot_s
    fleet_w = scenario.n_uavs * reach.least_power_w(scenario) * (1 - FRACTION_TOLERANCE)
    return min(slots * scenario.slot_s * fleet_w, cap_of(scenario))


def _least_backlog(scenario: Scenario, effort: float) -> float:
    """Summed over the slots and the users."""
    flow, rates = scenario.model.flow, reach.best_link_rates(scenario, scenario.n_slots)
    coming = flow.inflows(flow.mean_arrivals(scenario.n_slots), flow.first_buffers())
    each_alone = queue_levels(coming - rates.max(axis=1)).sum()
    all_as_one = queue_levels(coming.sum(axis=1) - rates.max(axis=2).sum(axis=1)).sum()
    bound = float(max(each_alone, all_as_one))
    if rates.size > effort * LINKS_PER_EFFORT:
        return bound
    return max(bound, _least_backlog_by_lp(scenario, rates))


def _least_backlog_by_lp(scenario: Scenario, rates: Array) -> float:
    from baselines.scheduling.delay import least_backlog  # late, as they load a solver
    from baselines.scheduling.horizon import Course, Horizon

    model, n_slots = scenario.model, scenario.n_slots
    backhaul_rates = reach.best_backhaul_rates(scenario, n_slots)
    budget = LinkBudget(model.network, np.zeros(rates.shape), backhaul_rates=backhaul_rates)
    nothing_yet = np.zeros(scenario.n_users), Course(np.zeros(rates.shape[:2]), 0)
    traffic = model.flow.first_buffers(), model.flow.mean_arrivals(n_slots)
    horizon = Horizon(scenario, model.objective, budget, *nothing_yet, *traffic)
    backlog, _ = least_backlog(horizon, rates, np.ones(rates.shape, bool))
    n_backlogs = n_slots * (scenario.n_users + scenario.n_uavs)
    return float(backlog * (1 - SOLVER_TOLERANCE) - SOLVER_TOLERANCE * rates.max() * n_backlogs)


def _least_ages(scenario: Scenario) -> float:
    """In slots, summed over the slots and the users. Each update pays a price for its UAV time."""
    n_slots, size = scenario.n_slots, scenario.model.flow.route.update
    best_rates = reach.best_link_rates(scenario, n_slots).max(axis=(0, 1)).clip(1e-100)
    times = (size * (1 - 2 * FRACTION_TOLERANCE) / best_rates)[:, None]  # that an update takes
    spans = np.ceil(times).clip(1, n_slots + 1)
    # With so many updates, the ages below a span occur once, and each other one in every stretch.
    updates = np.arange(n_slots + 1)
    rounds, rest = np.divmod(n_slots - (spans - 1), updates + 1)
    ages = spans * (spans - 1) / 2 + rest * (spans + rounds)
    ages += (updates + 1) * rounds * (spans + (rounds - 1) / 2)
    ages[updates * spans > n_slots] = np.inf
    all_time = min(scenario.n_uavs, scenario.n_users) * n_slots
    prices = np.r_[0, np.geomspace(0.1 / times.max(), n_slots**2 / times.min(), PRICES)]
    costs = ((ages + price * times * updates).min(axis=1).sum() for price in prices)
    return float(max(cost - price * all_time for cost, price in zip(costs, prices, strict=True)))


def _fewest_slots(scenario: Scenario, seconds: float | None, effort: float) -> int:
    """No mission is finished sooner. A flight that finishes early is also finished later."""
    candidates = range(scenario.n_slots + 1)

    def may_finish(slots: int) -> bool:
        return _can_land(scenario, slots) and _least_lacking(scenario, slots) <= FRACTION_TOLERANCE

    fewest = bisect.bisect_left(candidates, True, lo=1, key=may_finish)
    if seconds == 0 or fewest > scenario.n_slots:
        return fewest
    tries = math.ceil(math.log2(len(candidates) - fewest + 1))
    work = (None, effort / tries) if seconds is None else (seconds / tries, 1)

    def may_finish_with_travel(slots: int) -> bool:
        return _most_data(scenario, slots, *work) >= 1 - SHORTFALL

    return bisect.bisect_left(candidates, True, lo=fewest, key=may_finish_with_travel)


def _can_land(scenario: Scenario, slots: int) -> bool:
    ends = scenario.model.constraints.ends
    if scenario.start_m is None or ends.places_m is None:
        return True
    reach_m = (slots - 1) * (scenario.max_move_m + LENGTH_TOLERANCE_M) + 2 * reach.SLACK_M
    return bool(ends.trips_m.max() <= reach_m)


def _least_lacking(scenario: Scenario, slots: int) -> float:
    """The share of `data_bits` that is undelivered, if the flight ends after so many slots."""
    flow, rates = scenario.model.flow, reach.best_link_rates(scenario, slots)
    needs = flow.first_buffers().waiting
    to_send = (needs - slots * flow.route.user_cpu).clip(0)
    by_users, by_uavs = np.minimum(to_send, rates.max(axis=1).sum(axis=0)), rates.max(axis=2).sum(0)
    if (outflows := reach.best_outflows(scenario, slots)) is not None:
        by_uavs = np.minimum(by_uavs, outflows.sum(axis=0))
    return float((to_send.sum() - min(by_users.sum(), by_uavs.sum())) / needs.sum())


def _most_data(scenario: Scenario, slots: int, seconds: float | None, effort: float) -> float:
    """The upper bound on the share of the data, in a period of so many slots."""
    period_s, slack_mps = slots * scenario.slot_s, reach.SLACK_M / scenario.slot_s
    try:
        shorter = without(scenario, Aircraft).replace(
            objective="data",
            period_s=period_s,
            max_speed_mps=scenario.max_speed_mps + slack_mps,
            battery_j=None,
        )
    except InputError:  # which proves nothing: a way round an obstacle may just not have been found
        return 1.0
    return most_score(shorter, seconds, effort)
