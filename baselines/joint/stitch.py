"""The last improvement, on the true gains and the exact limits, where tables are too coarse.

Copies of a flight are shifted a little, and every slot of each is valued at the users' prices.
Dynamic programming then stitches the best flight that can be flown out of their pieces.
"""

from typing import NamedTuple

import numpy as np

from baselines.forecast import Forecast
from baselines.joint import gradients
from baselines.joint.energy import N_BATTERY
from baselines.joint.flight_step import step_powers
from baselines.joint.gain_map import SNR_RANGE
from baselines.joint.gradients import GAIN, N_LINKS, N_PER_USER, N_SLOPES, PRICE, RATE
from baselines.joint.mutations import ground_distance2
from baselines.joint.prices import estimate, set_prices, step_prices
from baselines.joint.repair import MARGIN
from baselines.joint.scaled import HEIGHT, POWER, ScaledProblem, spent_j
from baselines.obstacle_repair import QUICK_WORK, corrected, round_obstacles
from uav_env import Plan, Scenario
from uav_env.base import simd
from uav_env.base.arrays import Array
from uav_env.base.compiling import inlined, inner, threaded
from uav_env.base.simd import WIDTH, spread
from uav_env.city.airspace import Airspace, is_open
from uav_env.model.vehicle.rotary_wing import slot_energy_j

COPIES = 2 * WIDTH
SHIFTS = (0.01, 0.5)  # in altitudes: the least and the most that is usual in a round
SHARPNESS, POWER_STEPS, PRICE_STEPS = 100.0, 2, 10
CHECK_EVERY = 8  # rounds, after which the env is asked whether it would fly the result
STALLED = 2e-3  # it stops once so many rounds gain less than this over their whole number


class Draft(NamedTuple):
    """Flights in metres, each with its SNRs at full power, its powers and its users' prices."""

    positions_m: Array  # (count, slots, uavs, 3)
    snrs: Array  # (count, slots, uavs, users)
    powers: Array  # (count, slots, uavs)
    prices: Array  # (count, users)


def stitched(
    plan: Plan, problem: ScaledProblem, forecast: Forecast, prices: Array, rounds: int, seed: int
) -> tuple[Plan, Array, float]:
    """A plan that is no worse by the problem's target, its users' prices, and its estimate."""
    scenario, rng = plan.scenario, np.random.default_rng(seed)
    users_m = plan.links().users_m

    def snrs_at(positions_m: Array) -> Array:
        by_slot_m = positions_m.swapaxes(0, 1)
        gains = forecast.along(by_slot_m[..., :2], by_slot_m[..., 2], users_m).swapaxes(0, 1)
        snrs = gains * (problem.snr / scenario.model.channel.overhead_gain)
        return snrs.clip(*SNR_RANGE).astype(np.float32)

    positions_m = np.dstack([plan.positions_m, plan.heights_m])[None]
    powers = (plan.power_w[None] / scenario.max_power_w).astype(np.float32)
    best = Draft(positions_m, snrs_at(positions_m), powers, prices[None, : scenario.n_users])
    best, value = _best_draft(problem, scenario, best, 6 * PRICE_STEPS)
    first_held = scenario.n_slots - 1 if problem.held.must_land else scenario.n_slots
    lasts = np.full(scenario.n_uavs, first_held)
    for first in range(0, rounds, CHECK_EVERY):
        draft, draft_value = best, value
        for turn in range(first, min(first + CHECK_EVERY, rounds)):
            copies_m = _shifted(draft.positions_m[0], scenario, rng, 1 - turn / rounds)
            snrs = snrs_at(copies_m)
            for uav, last in enumerate(lasts):
                copies = Draft(*(part.repeat(COPIES, axis=0) for part in draft))
                copies.positions_m[:, :, uav] = copies_m[:, :, uav]
                copies.snrs[:, :, uav] = snrs[:, :, uav]
                splices = _splices(problem, scenario, copies, uav, last, rng)
                if splices and (found := _best_draft(problem, scenario, splices))[1] > -np.inf:
                    draft, draft_value = found
        wish = _as_plan(plan, draft)
        is_off = corrected(wish, round_obstacles(wish, QUICK_WORK))
        if is_off.any():  # it cuts its way home finer than the env allows, so that part now stays
            lasts = np.minimum(lasts, np.where(is_off.any(axis=0), is_off.argmax(axis=0), lasts))
            continue
        best, value, gain = draft, draft_value, draft_value - value
        if gain < STALLED / rounds * abs(value):
            break
    return _as_plan(plan, best), best.prices[0].astype(float), value


def _as_plan(plan: Plan, draft: Draft) -> Plan:
    positions_m, powers = draft.positions_m[0], draft.powers[0].astype(float)
    power_w = plan.scenario.max_power_w * powers
    return plan.replace(
        positions_m=positions_m[..., :2], altitudes_m=positions_m[..., 2], power_w=power_w
    )


def _splices(
    problem: ScaledProblem,
    scenario: Scenario,
    copies: Draft,
    uav: int,
    last: int,
    rng: np.random.Generator,
) -> Draft | None:
    """The first copy; the best stitch up to the `last` slot; and parts of its changes."""
    kept = copies.powers[0].copy()
    if rng.random() < 0.5:  # a silent UAV gains nothing by any move
        copies.powers[1:] = copies.powers[1:].clip(0.05)
    copies, merits, _ = _evaluated(problem, copies, POWER_STEPS, False)
    copies.powers[0], data = kept, float(merits[0].sum())
    merits[1:] -= data / scenario.n_slots * 10 ** rng.uniform(-4, -1.5)  # no idle wandering
    merits[1:, 0] = merits[1:, last:] = -np.inf
    model, joule_price = scenario.model, rng.lognormal(-1, 1.2)
    joule_price *= data / model.vehicle.hover_j if problem.energy.counts else 0.0
    limits_m = scenario.max_move_m, model.vehicle.altitude.max_rise_m
    rules = (*limits_m, problem.gap * scenario.altitude_m, scenario.slot_s, joule_price)
    obstacles = model.constraints.obstacles
    space = None if obstacles is None else obstacles.airspace
    chosen = _best_path(copies.positions_m, uav, merits, space, rules)
    if not chosen.any():
        return None
    stretches = np.cumsum(np.diff(chosen > 0, prepend=False))
    taken = rng.random((WIDTH, stretches[-1] + 1)) < rng.random((WIDTH, 1))
    taken[0], taken[1] = False, True
    at = chosen * taken[:, stretches], np.arange(len(chosen))
    return Draft(copies.positions_m[at], copies.snrs[at], copies.powers[at], copies.prices[:WIDTH])


def _best_draft(
    problem: ScaledProblem, scenario: Scenario, splices: Draft, steps: int = PRICE_STEPS
) -> tuple[Draft, float]:
    """The best of some flights and its estimate, which is minus infinity if none has the charge."""
    evaluated, _, values = _evaluated(problem, splices, steps, True)
    if problem.energy.counts:
        charge_j = (1 - MARGIN) * scenario.model.constraints.battery.capacity_j
        is_over = (_energies_j(scenario, evaluated) > charge_j).any(axis=1)
        evaluated.powers[is_over] = np.minimum(evaluated.powers, splices.powers)[is_over]
        energies_j = _energies_j(scenario, evaluated)
        relative_energies = energies_j.sum(axis=1) / scenario.model.vehicle.hover_j
        values *= relative_energies**-problem.target.energy_weight
        values[(energies_j > charge_j).any(axis=1)] = -np.inf
    values = np.where(np.isnan(values), -np.inf, values)
    index = int(values.argmax())
    return Draft(*(part[index : index + 1] for part in evaluated)), float(values[index])


def _energies_j(scenario: Scenario, draft: Draft) -> Array:
    return spent_j(scenario, draft.positions_m.swapaxes(0, 1), draft.powers.swapaxes(0, 1))


def _shifted(flight_m: Array, scenario: Scenario, rng: np.random.Generator, scale: float) -> Array:
    """The flight itself, a few copies shifted in time, and the rest shifted in space."""
    growth = (SHIFTS[1] / SHIFTS[0]) ** rng.uniform(0, 0.5 + scale / 2)
    size_m = scenario.altitude_m * SHIFTS[0] * growth
    shifts_m = size_m * rng.normal(size=(COPIES, 1, scenario.n_uavs, 3))
    shifts_m[:5], shifts_m[::2, ..., 2] = 0, 0
    copies_m = flight_m + shifts_m
    parts = np.array([1, rng.random()])[:, None, None, None]
    copies_m[1:3, :-1] += parts * np.diff(flight_m, axis=0)
    copies_m[3:5, 1:] -= parts * np.diff(flight_m, axis=0)
    copies_m[..., 2] = copies_m[..., 2].clip(*scenario.model.vehicle.altitude.limits_m)
    return np.asarray(copies_m)


def _evaluated(
    problem: ScaledProblem, draft: Draft, steps: int, reprices: bool
) -> tuple[Draft, Array, Array]:
    """With better powers and prices; what each slot earns (count, slots); and the estimates."""
    count = len(draft.prices)
    inputs = [*draft[1:], np.zeros(draft.powers.shape[:2]), np.zeros(count)]
    packed = tuple(map(simd.pack, inputs))
    _evaluate(problem, SHARPNESS, steps, reprices, packed)
    powers, prices, merits, values = (simd.unpack(each, count) for each in packed[1:])
    return draft._replace(powers=powers, prices=prices), merits.astype(float), values.astype(float)


@threaded
def _evaluate(
    problem: ScaledProblem, sharpness: float, steps: int, reprices: bool, packed: tuple[Array, ...]
) -> None:
    all_snrs, all_powers, all_prices, all_merits, values = packed
    _, n_slots, n_uavs, n_users, _ = all_snrs.shape
    flight = simd.zeros((n_slots, n_uavs, HEIGHT))
    slopes = simd.zeros((n_slots, n_uavs, N_SLOPES))
    links, per_user = simd.zeros((n_users, n_uavs, N_LINKS)), simd.zeros((n_users, N_PER_USER))
    batteries = simd.zeros((n_uavs, N_BATTERY))
    for batch in range(len(values)):
        snrs, powers = simd.over(all_snrs[batch]), simd.over(all_powers[batch])
        prices, merits = simd.over(all_prices[batch]), simd.over(all_merits[batch])
        for slot in range(n_slots):
            for uav in range(n_uavs):
                flight[slot, uav, POWER] = powers[slot, uav]
        set_prices(per_user, prices)
        for step in range(steps + 1):
            if step:
                step_powers(problem, flight, slopes, batteries)
            if step and reprices:
                step_prices(problem.target, per_user, sharpness)
            gradients.clear_rates(per_user)
            for slot in range(n_slots):
                merit = spread(0)
                for user in range(n_users):
                    merit -= per_user[user, PRICE] * per_user[user, RATE]
                    for uav in range(n_uavs):
                        links[user, uav, GAIN] = snrs[slot, uav, user]
                gradients.share_out(problem, flight, slot, sharpness, per_user, slopes, links)
                for user in range(n_users):
                    merit += per_user[user, PRICE] * per_user[user, RATE]
                merits[slot] = merit
            gradients.average_rates(problem, per_user, n_slots)
        simd.over(values)[batch] = estimate(problem.target, per_user, spread(0), False)
        for slot in range(n_slots):
            for uav in range(n_uavs):
                powers[slot, uav] = flight[slot, uav, POWER]
        for user in range(n_users):
            prices[user] = per_user[user, PRICE]


@threaded
def _best_path(
    fleets_m: Array, uav: int, merits: Array, space: Airspace | None, rules: tuple[float, ...]
) -> Array:
    """Which copy one UAV is best in, slot by slot, by Viterbi's algorithm. The first is flyable."""
    reach_m, rise_m, gap_m, slot_s, joule_price = rules
    count, n_slots, n_uavs, _ = fleets_m.shape
    sources, totals = np.zeros((n_slots, count), np.int64), merits[:, 0].copy()
    for slot in range(1, n_slots):
        before, order = totals.copy(), _ranked(totals)
        for copy in range(count):
            there, best = fleets_m[copy, slot, uav], -np.inf
            is_apart = True
            for other in range(n_uavs if copy else 0):
                if other != uav and ground_distance2(there, fleets_m[0, slot, other]) < gap_m**2:
                    is_apart = False
            for rank in range(count if is_apart else 0):
                source = order[rank]
                if before[source] <= best:
                    break
                here, total = fleets_m[source, slot - 1, uav], before[source]
                move2, risen_m = ground_distance2(here, there), there[2] - here[2]
                is_new = copy + source > 0
                if is_new and (move2 > (reach_m + 1e-7) ** 2 or abs(risen_m) > rise_m + 1e-7):
                    continue
                if joule_price:
                    speed_mps = np.sqrt(move2) / slot_s
                    total -= joule_price * slot_energy_j(speed_mps, risen_m, 0.0, slot_s)
                if total > best and (not is_new or _is_open(space, here, there)):
                    best, sources[slot, copy] = total, source
            totals[copy] = best + merits[copy, slot]
    chosen = np.full(n_slots, _ranked(totals)[0])
    for slot in range(n_slots - 1, 0, -1):
        chosen[slot - 1] = sources[slot, chosen[slot]]
    return chosen


@inner
def _ranked(totals: Array) -> Array:
    """Their indices, the highest first. NumPy's sort would take seconds to compile."""
    order = np.zeros(len(totals), np.int64)
    for index in range(len(totals)):
        at = index
        while at and totals[order[at - 1]] < totals[index]:
            order[at], at = order[at - 1], at - 1
        order[at] = index
    return order


@inlined
def _is_open(space: Airspace | None, here: Array, there: Array) -> bool:
    if space is None:
        return True
    return is_open(space, complex(here[0], here[1]), complex(there[0], there[1]), here[2], there[2])
