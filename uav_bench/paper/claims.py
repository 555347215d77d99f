"""The paper's results as claims, each with the test that it has to pass on a layout."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from baselines.timetable import add_timetable, as_timetabled
from uav_bench.paper.study import CLAIM_PERIODS_S, Plans, speeds_mps
from uav_env import score
from uav_env.base.arrays import Array

MARGIN = 1e-4  # Algorithm 1's own threshold: a smaller lead is a tie


class Finding(NamedTuple):
    """Whether a claim holds on one layout, and the numbers that show it."""

    holds: bool | np.bool_
    numbers: Sequence[float] | Array


class Claim(NamedTuple):
    figure: str
    statement: str
    paper: str  # the paper's own numbers, if it prints any
    template: str  # for the numbers of a finding
    test: Callable[[Plans], Finding]


def _rates(plans: Plans, method: str, n_uavs: int) -> dict[int, float]:
    periods_s = CLAIM_PERIODS_S[n_uavs]
    return {period_s: score(plans(method, n_uavs, period_s)).min_rate for period_s in periods_s}


def _rising(values: Sequence[float] | Array) -> bool:
    array = np.asarray(values)
    return bool((array[1:] > array[:-1] * (1 + MARGIN)).all())


def _ranked(n_uavs: int, shown_s: int, methods: Sequence[str], plans: Plans) -> Finding:
    """Each method beats the next at every period."""
    rates = [_rates(plans, method, n_uavs) for method in methods]
    table = np.array([list(each.values()) for each in rates])
    return Finding(_rising(table[::-1]), [each[shown_s] for each in rates])


def _full_speed(plans: Plans) -> Finding:
    slowest_mps = [speeds_mps(plans("bcd", 1, period_s)).min() for period_s in (30, 60)]
    return Finding(min(slowest_mps) >= 0.95 * 50, slowest_mps)


def _stops_above_users(plans: Plans) -> Finding:
    plan = plans("bcd", 1, 210)
    stops_m = plan.links().ground_m[:-1][speeds_mps(plan) < 1]
    visited = (stops_m < 10).any(axis=0)
    return Finding(visited.all(), [visited.sum()])


def _static_is_flat(plans: Plans) -> Finding:
    rates = np.array(list(_rates(plans, "static", 1).values()))
    return Finding(np.ptp(rates) < MARGIN * rates.min(), [rates.min(), rates.max()])


def _nears_the_bound(plans: Plans) -> Finding:
    rates, bound = _rates(plans, "bcd", 1), plans("bcd", 1, 800).scenario.rate_bound
    return Finding(_rising([*rates.values(), bound]) and rates[800] > 0.95 * bound, [rates[800]])


def _delay_grows(plans: Plans) -> Finding:
    delays_s = [score(plans("bcd", 1, each)).access_delays_s.mean() for each in CLAIM_PERIODS_S[1]]
    return Finding(_rising(delays_s), delays_s)


def _never_falls(plans: Plans) -> Finding:
    notes = plans("bcd", 2, 90).notes
    history = notes["history"]
    # A step that loses is recorded as a failure, and left out of the history.
    holds = history == sorted(history) and not notes["solver_failures"]
    return Finding(holds, [history[0], history[-1]])


def _settles(plans: Plans) -> Finding:
    notes = plans("bcd", 2, 90).notes
    iterations = len(notes["history"]) - 1
    return Finding(notes["converged"] and 20 <= iterations <= 60, [iterations])


def _printed_rates(plans: Plans) -> Finding:
    rates = [_rates(plans, method, 2)[90] for method in ("bcd", "bcd-full-power")]
    return Finding(np.allclose(rates, [1.8434, 1.5947], rtol=0.05), rates)


def _equal_rates(plans: Plans) -> Finding:
    rates = (score(plans(method, 2, 90)).user_rates for method in ("bcd", "bcd-full-power"))
    spread = max(np.ptp(each) / each.min() for each in rates)
    return Finding(spread < 0.01, [spread])


def _one_at_full_power(plans: Plans) -> Finding:
    plan = plans("bcd", 2, 90)
    full = plan.power_w.max(axis=1) >= 0.99 * plan.scenario.max_power_w
    return Finding(full.all(), [full.mean()])


def _one_uav_is_slow(plans: Plans) -> Finding:
    rates = _rates(plans, "bcd", 1)
    return Finding(max(rates.values()) < 1.6, [rates[800]])


def _two_uavs_are_fast(plans: Plans) -> Finding:
    rates = _rates(plans, "bcd", 2)
    return Finding(rates[50] < 1.6 <= rates[90], [rates[50], rates[70], rates[90]])


def _timetable_is_close(plans: Plans) -> Finding:
    relaxed = (plans("bcd", uavs, t) for uavs, periods in CLAIM_PERIODS_S.items() for t in periods)
    loss = max(
        1 - score(as_timetabled(add_timetable(plan, 100))).min_rate / score(plan).min_rate
        for plan in relaxed
    )
    return Finding(loss < 0.005, [loss])


CLAIMS = (
    Claim(
        "3, 4",
        "One UAV flies at full speed for T = 30 and 60 s (slowest move at least 47.5 m/s)",
        "50, 50 m/s",
        "{:.1f}, {:.1f} m/s",
        _full_speed,
    ),
    Claim(
        "3, 4",
        "For T = 210 s it stops above every user (under 1 m/s, within 10 m)",
        "6 users",
        "{:g} users",
        _stops_above_users,
    ),
    Claim(
        "5",
        "One UAV: optimised > circular > static (shown for 210 s)",
        "",
        "{:.3f}, {:.3f}, {:.3f}",
        functools.partial(_ranked, 1, 210, ("bcd", "circle", "static")),
    ),
    Claim("5", "The static rate does not depend on T", "", "{:.4f} to {:.4f}", _static_is_flat),
    Claim(
        "5",
        "The optimised rate rises towards the bound from below (within 5% at 800 s)",
        "1.6612",
        "{:.4f}",
        _nears_the_bound,
    ),
    Claim(
        "6",
        "Access delay grows with T (the users' mean)",
        "",
        "{:.0f}, {:.0f}, {:.0f}, {:.0f} s",
        _delay_grows,
    ),
    Claim("7", "The objective never falls", "", "{:.3f} to {:.3f}", _never_falls),
    Claim("7", "It settles in about 40 iterations (20 to 60)", "40", "{:g}", _settles),
    Claim(
        "8",
        "Scheme I > II > III (shown for 90 s)",
        "",
        "{:.3f}, {:.3f}, {:.3f}",
        functools.partial(_ranked, 2, 90, ("bcd", "bcd-full-power", "circle")),
    ),
    Claim(
        "9",
        "The rates with and without power control at 90 s (both within 5%)",
        "1.8434, 1.5947",
        "{:.4f}, {:.4f}",
        _printed_rates,
    ),
    Claim("9", "All users get the same rate (spread under 1%)", "0%", "{:.2%}", _equal_rates),
    Claim(
        "10",
        "In every slot one UAV is at full power (at least 99% of it)",
        "100% of slots",
        "{:.0%} of slots",
        _one_at_full_power,
    ),
    Claim(
        "11",
        "Two UAVs with power control: optimised > circular > static (shown for 90 s)",
        "",
        "{:.3f}, {:.3f}, {:.3f}",
        functools.partial(_ranked, 2, 90, ("bcd", "circle-power", "static")),
    ),
    Claim(
        "11",
        "Sharing the band beats orthogonal turns (shown for 90 s)",
        "",
        "{:.3f}, {:.3f}",
        functools.partial(_ranked, 2, 90, ("bcd", "orthogonal")),
    ),
    Claim(
        "text",
        "1.60 bit/s/Hz takes one UAV over 800 s (the rate at 800 s)",
        "under 1.60",
        "{:.4f}",
        _one_uav_is_slow,
    ),
    Claim(
        "text",
        "It takes two UAVs about 70 s (50 to 90 s; the rates at 50, 70 and 90 s)",
        "1.60 at 70 s",
        "{:.3f}, {:.3f}, {:.3f}",
        _two_uavs_are_fast,
    ),
    Claim(
        "III-F",
        "A timetable of 100 sub-slots loses next to nothing (under 0.5%; the worst period)",
        "",
        "{:.2%}",
        _timetable_is_close,
    ),
)
