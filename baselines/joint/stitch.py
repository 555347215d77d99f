"""The last improvement, on the true gains and the exact limits, where tables are too coarse.

Copies of a flight are shifted a little, and every slot of each is valued at the users' prices.
Dynamic programming then stitches the best flight that can be flown out of their pieces.
"""

from typing import NamedTuple

import numpy as np

from baselines.forecast import Forecast
from baselines.joint.descent import N_ACCOUNTS, N_SLOPES, N_TANKS, step_powers
from baselines.joint.gain_map import SNR_RANGE
from baselines.joint.prices import promise, step_prices
from baselines.joint.radio import (
    CONTESTED,
    DRIFT,
    GAIN,
    LINKS,
    PRICE,
    RATE,
    WEIGHT,
    share_out,
)
from baselines.joint.repair import MARGIN
from baselines.joint.scaled import HEIGHT, POWER, Site
from baselines.obstacle_repair import QUICK_WORK, corrected, escorted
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
SPELL = 8  # rounds, after which the env is asked whether it would fly the result
STALLED = 2e-3  # it stops once a spell gains less than this over the number of rounds
N_LINKS = len(LINKS)


class Draft(NamedTuple):
    """Flights in metres, each with its SNRs at full power, its powers and its users' prices."""

    places_m: Array  # (count, slots, uavs, 3)
    snrs: Array  # (count, slots, uavs, users)
    powers: Array  # (count, slots, uavs)
    prices: Array  # (count, users)


def stitched(
    plan: Plan, site: Site, forecast: Forecast, prices: Array, rounds: int, seed: int
) -> tuple[Plan, Array, float]:
    """A plan that is no worse by the site's target, its users' prices, and what it promises."""
    scenario, rng = plan.scenario, np.random.default_rng(seed)
    users_m = plan.links().users_m

    def snrs_at(places_m: Array) -> Array:
        by_slot_m = places_m.swapaxes(0, 1)
        gains = forecast.along(by_slot_m[..., :2], by_slot_m[..., 2], users_m).swapaxes(0, 1)
        return (
            (gains * (site.snr / scenario.model.channel.overhead_gain))
            .clip(*SNR_RANGE)
            .astype(np.float32)
        )

    places_m = np.dstack([plan.positions_m, plan.heights_m])[None]
    powers = (plan.power_w[None] / scenario.max_power_w).astype(np.float32)
    best = Draft(places_m, snrs_at(places_m), powers, prices[None, : scenario.n_users])
    best, value = _best_offer(site, scenario, best, 6 * PRICE_STEPS)
    lasts = np.full(scenario.n_uavs, scenario.n_slots - (site.held[1] or site.loop))
    for first in range(0, rounds, SPELL):
        draft, promised = best, value
        for turn in range(first, min(first + SPELL, rounds)):
            copies_m = _shifted(draft.places_m[0], scenario, rng, 1 - turn / rounds)
            snrs = snrs_at(copies_m)
            for uav, last in enumerate(lasts):
                copies = Draft(*(part.repeat(COPIES, axis=0) for part in draft))
                copies.places_m[:, :, uav] = copies_m[:, :, uav]
                copies.snrs[:, :, uav] = snrs[:, :, uav]
                offers = _offers(site, scenario, copies, uav, last, rng)
                if offers and (found := _best_offer(site, scenario, offers))[1] > -np.inf:
                    draft, promised = found
        wish = _as_plan(plan, draft)
        is_off = corrected(wish, escorted(wish, QUICK_WORK))
        if is_off.any():  # it cuts its way home finer than the env allows, so that part now stays
            lasts = np.minimum(lasts, np.where(is_off.any(axis=0), is_off.argmax(axis=0), lasts))
            continue
        best, value, gain = draft, promised, promised - value
        if gain < STALLED / rounds * abs(value):
            break
    return _as_plan(plan, best), best.prices[0].astype(float), value


def _as_plan(plan: Plan, draft: Draft) -> Plan:
    places_m, powers = draft.places_m[0], draft.powers[0].astype(float)
    power_w = plan.scenario.max_power_w * powers
    return plan.replace(
        positions_m=places_m[..., :2], altitudes_m=places_m[..., 2], power_w=power_w
    )


def _offers(
    site: Site, scenario: Scenario, copies: Draft, uav: int, last: int, rng: np.random.Generator
) -> Draft | None:
    """The first copy; the best stitch up to the `last` slot; and parts of its changes."""
    kept = copies.powers[0].copy()
    if rng.random() < 0.5:  # a silent UAV gains nothing by any move
        copies.powers[1:] = copies.powers[1:].clip(0.05)
    copies, merits, _ = _appraised(site, copies, POWER_STEPS, False)
    copies.powers[0], data = kept, float(merits[0].sum())
    merits[1:] -= data / scenario.n_slots * 10 ** rng.uniform(-4, -1.5)  # no idle wandering
    merits[1:, 0] = merits[1:, last:] = -np.inf
    toll = site.fuel.counts * data / scenario.model.vehicle.hover_j * rng.lognormal(-1, 1.2)
    limits_m = scenario.max_move_m, scenario.max_climb_mps * scenario.slot_s
    rules = (*limits_m, site.gap * scenario.altitude_m, scenario.slot_s, toll)
    space = (
        None
        if scenario.model.constraints.obstacles is None
        else scenario.model.constraints.obstacles.airspace
    )
    chosen = _best_path(copies.places_m, uav, merits, space, rules)
    if not chosen.any():
        return None
    stretches = np.cumsum(np.diff(chosen > 0, prepend=False))
    taken = rng.random((WIDTH, stretches[-1] + 1)) < rng.random((WIDTH, 1))
    taken[0], taken[1] = False, True
    at = chosen * taken[:, stretches], np.arange(len(chosen))
    return Draft(copies.places_m[at], copies.snrs[at], copies.powers[at], copies.prices[:WIDTH])


def _best_offer(
    site: Site, scenario: Scenario, offers: Draft, steps: int = PRICE_STEPS
) -> tuple[Draft, float]:
    """With its promise, which is minus infinity if none has the charge."""
    appraised, _, values = _appraised(site, offers, steps, True)
    if site.fuel.counts:
        charge_j = (1 - MARGIN) * scenario.model.constraints.battery.capacity_j
        is_over = (_spent_j(scenario, appraised) > charge_j).any(axis=1)
        appraised.powers[is_over] = np.minimum(appraised.powers, offers.powers)[is_over]
        spent_j = _spent_j(scenario, appraised)
        values *= (spent_j.sum(axis=1) / scenario.model.vehicle.hover_j) ** -site.target.thrift
        values[(spent_j > charge_j).any(axis=1)] = -np.inf
    values = np.where(np.isnan(values), -np.inf, values)
    index = int(values.argmax())
    return Draft(*(part[index : index + 1] for part in appraised)), float(values[index])


def _spent_j(scenario: Scenario, draft: Draft) -> Array:
    """(count, uavs)."""
    moves_m = np.diff(draft.places_m, axis=1, append=draft.places_m[:, -1:])
    speeds_mps = np.hypot(moves_m[..., 0], moves_m[..., 1]) / scenario.slot_s
    radio_w = draft.powers * scenario.max_power_w * (scenario.link == "downlink")
    return np.asarray(slot_energy_j(speeds_mps, moves_m[..., 2], radio_w, scenario.slot_s).sum(1))


def _shifted(
    flight_m: Array, scenario: Scenario, rng: np.random.Generator, boldness: float
) -> Array:
    """The flight itself, a few copies shifted in time, and the rest shifted in space."""
    size_m = (
        scenario.altitude_m
        * SHIFTS[0]
        * (SHIFTS[1] / SHIFTS[0]) ** rng.uniform(0, 0.5 + boldness / 2)
    )
    shifts_m = size_m * rng.normal(size=(COPIES, 1, scenario.n_uavs, 3))
    shifts_m[:5], shifts_m[::2, ..., 2] = 0, 0
    copies_m = flight_m + shifts_m
    parts = np.array([1, rng.random()])[:, None, None, None]
    copies_m[1:3, :-1] += parts * np.diff(flight_m, axis=0)
    copies_m[3:5, 1:] -= parts * np.diff(flight_m, axis=0)
    copies_m[..., 2] = copies_m[..., 2].clip(*scenario.model.vehicle.altitude.limits_m)
    return np.asarray(copies_m)


def _appraised(site: Site, draft: Draft, steps: int, reprices: bool) -> tuple[Draft, Array, Array]:
    """With better powers and prices; what each slot earns (count, slots); and the promises."""
    count = len(draft.prices)
    snrs, powers, prices = map(simd.pack, draft[1:])
    merits, values = simd.pack(np.zeros(draft.powers.shape[:2])), simd.pack(np.zeros(count))
    _appraise(site, SHARPNESS, steps, reprices, snrs, powers, prices, merits, values)
    powers, prices, merits, values = (
        simd.unpack(x, count) for x in (powers, prices, merits, values)
    )
    return draft._replace(powers=powers, prices=prices), merits.astype(float), values.astype(float)


@threaded
def _appraise(
    site: Site,
    sharpness: float,
    steps: int,
    reprices: bool,
    all_snrs: Array,
    all_powers: Array,
    all_prices: Array,
    all_merits: Array,
    values: Array,
) -> None:
    _, n_slots, n_uavs, n_users, _ = all_snrs.shape
    flight, slopes = (
        simd.zeros((n_slots, n_uavs, HEIGHT)),
        simd.zeros((n_slots, n_uavs, N_SLOPES)),
    )
    links, accounts = simd.zeros((n_users, n_uavs, N_LINKS)), simd.zeros((n_users, N_ACCOUNTS))
    tanks = simd.zeros((n_uavs, N_TANKS))
    for batch in range(len(values)):
        snrs, powers = simd.over(all_snrs[batch]), simd.over(all_powers[batch])
        prices, merits = simd.over(all_prices[batch]), simd.over(all_merits[batch])
        for slot in range(n_slots):
            for uav in range(n_uavs):
                flight[slot, uav, POWER] = powers[slot, uav]
        for user in range(n_users):
            accounts[user, PRICE] = accounts[user, WEIGHT] = prices[user]
            accounts[user, DRIFT] = spread(0)
        for step in range(steps + 1):
            if step:
                step_powers(site, flight, slopes, tanks)
            if step and reprices:
                step_prices(site.target, accounts, sharpness)
            for user in range(n_users):
                accounts[user, RATE] = accounts[user, CONTESTED] = spread(0)
            for slot in range(n_slots):
                merit = spread(0)
                for user in range(n_users):
                    merit -= accounts[user, PRICE] * accounts[user, RATE]
                    for uav in range(n_uavs):
                        links[user, uav, GAIN] = snrs[slot, uav, user]
                share_out(site, flight, slot, sharpness, accounts, slopes, links)
                for user in range(n_users):
                    merit += accounts[user, PRICE] * accounts[user, RATE]
                merits[slot] = merit
            for user in range(n_users):
                accounts[user, RATE] = site.had[user] + accounts[user, RATE] * (1 / n_slots)
                accounts[user, CONTESTED] *= 1 / n_slots
        simd.over(values)[batch] = promise(site.target, accounts, spread(0), False)
        for slot in range(n_slots):
            for uav in range(n_uavs):
                powers[slot, uav] = flight[slot, uav, POWER]
        for user in range(n_users):
            prices[user] = accounts[user, PRICE]


@threaded
def _best_path(
    fleets_m: Array, uav: int, merits: Array, space: Airspace | None, rules: tuple[float, ...]
) -> Array:
    """Which copy one UAV is best in, slot by slot, by Viterbi's algorithm. The first is flyable."""
    reach_m, rise_m, gap_m, slot_s, toll = rules
    count, n_slots, n_uavs, _ = fleets_m.shape
    sources, totals = np.zeros((n_slots, count), np.int64), merits[:, 0].copy()
    for slot in range(1, n_slots):
        before, order = totals.copy(), _ranked(totals)
        for copy in range(count):
            there, best = fleets_m[copy, slot, uav], -np.inf
            is_apart = True
            for other in range(n_uavs if copy else 0):
                is_apart &= other == uav or _across2(there, fleets_m[0, slot, other]) >= gap_m**2
            for rank in range(count if is_apart else 0):
                source = order[rank]
                if before[source] <= best:
                    break
                here, total = fleets_m[source, slot - 1, uav], before[source]
                move2, risen_m = _across2(here, there), there[2] - here[2]
                is_new = copy + source > 0
                if is_new and (move2 > (reach_m + 1e-7) ** 2 or abs(risen_m) > rise_m + 1e-7):
                    continue
                if toll:
                    total -= toll * slot_energy_j(np.sqrt(move2) / slot_s, risen_m, 0.0, slot_s)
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


@inner
def _across2(one: Array, other: Array) -> float:
    return (one[0] - other[0]) ** 2 + (one[1] - other[1]) ** 2


@inlined
def _is_open(space: Airspace | None, here: Array, there: Array) -> bool:
    if space is None:
        return True
    return is_open(space, complex(here[0], here[1]), complex(there[0], there[1]), here[2], there[2])
