"""Rate, time and peak memory of the planners, side by side, and how they grow."""

import math
import os
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import baselines
from baselines import scope
from baselines.registry import EFFORT
from uav_bench.processes import Answer, in_processes
from uav_bench.speed import Row, Section
from uav_env import Plan, Scenario, pinned, score
from uav_env.city.keys import read_maps
from uav_env.scenario.layouts import draw_users


class Planner(NamedTuple):
    """A method of `baselines.solve` with its options, or "bound" for the upper bound."""

    method: str
    effort: int = EFFORT
    threads: int = 1

    def __str__(self) -> str:
        return f"joint {self.effort}" if self.method == "joint" else self.method

    def rate(self, scenario: Scenario) -> float:
        if self.method == "bound":
            return baselines.upper_bound(scenario)
        options: dict[str, Any] = {}
        if self.method == "joint":
            options = {"effort": self.effort, "threads": self.threads}
        return score(baselines.solve(scenario, self.method, **options)).min_rate


class Size(NamedTuple):
    """The size of a problem."""

    uavs: int = 2
    users: int = 6
    slots: int = 90
    slot_s: float = 1.0

    def __str__(self) -> str:
        text = f"{self.uavs} x {self.users} x {self.slots}"
        return text if self.slot_s == 1 else f"{text} of {self.slot_s:g} s"

    def scenario(self, layout: int = 0, **keys: Any) -> Scenario:
        """Users uniform outdoors in a 2 km square, from a stream that no suite or tuning uses."""
        keys |= {"n_uavs": self.uavs, "period_s": self.slots * self.slot_s, "slot_s": self.slot_s}
        rng, buildings = np.random.default_rng([3, layout]), read_maps(keys, None).get("buildings")
        [users_m] = draw_users("uniform", rng, 1, self.users, 2000, buildings)
        return Scenario(users_m=users_m, **keys)


class Measurement(NamedTuple):
    """A planner's rates, time and memory on some scenarios."""

    rates: list[float]
    cpu_s: float  # a scenario
    wall_s: float
    peak_mb: float
    added_mb: float  # to the peak of the warm-up


TOUR, BCD, JOINT, BOUND = map(Planner, ("tour", "bcd", "joint", "bound"))
TINY, LARGE = Size(2, 3, 8), Size(8, 100, 300)
GROWTH = (Size(), Size(slots=900), Size(slots=900, slot_s=0.1), Size(users=60), Size(uavs=4), LARGE)

AIRCRAFT: dict[str, dict[str, Any]] = {
    "3 m/s^2": {"max_acceleration_mps2": 3},
    "fixed wing": {"airframe": "fixed-wing", "min_speed_mps": 15},
}


def measure(quick: bool, thorough: bool = False) -> list[Section]:
    """`thorough` takes more layouts and efforts, and lets `bcd` try all sizes but the largest."""
    if quick:
        return [_side_by_side(TINY, 1, [BCD, JOINT]), _growth([JOINT], (TINY, Size(2, 3, 80)))]
    efforts = [Planner("joint", effort) for effort in range(1, 5 if thorough else 4)]
    return [
        _side_by_side(Size(), 12 if thorough else 3, [BCD, TOUR, *efforts, BOUND]),
        _growth([TOUR, JOINT, BCD] if thorough else [TOUR, JOINT], GROWTH),
        _refiner_growth(),
        _threads(),
        _start_up(),
    ]


def timed_joint(scenarios: list[Scenario], **options: Any) -> tuple[list[Plan], float]:
    """`joint`'s plan for each scenario, and the mean CPU time of one."""
    began = time.process_time()
    plans = [baselines.solve(each, "joint", **options) for each in scenarios]
    return plans, (time.process_time() - began) / len(plans)


def _side_by_side(size: Size, layouts: int, planners: list[Planner]) -> Section:
    free = [size.scenario(layout) for layout in range(layouts)]
    runs = [_in_new_process(_run, each, [*free, *map(pinned, free)]) for each in planners]
    rows: list[Row] = []
    for planner, run in zip(planners, runs, strict=True):
        rates = f"{np.mean(run.rates[:layouts]):.4f}", f"{np.mean(run.rates[layouts:]):.4f}"
        rows.append((str(planner), *rates, run.cpu_s, runs[0].cpu_s / run.cpu_s, run.peak_mb))
    return Section(
        f"Planners, {size} (UAVs x users x slots)",
        ("planner", "rate, free", "rate, pinned", "CPU s", f"speed vs {planners[0]}", "peak MB"),
        rows,
        f"Means over {layouts} layout(s), with rates in bit/s/Hz. The start positions are chosen "
        "by the planner (free) or fixed (pinned). The number after joint is its effort. The row "
        "bound is the upper bound, not a plan. Each row is timed in a new process after a warm-up, "
        "and peak MB is the peak resident memory of that process.",
    )


def _growth(planners: list[Planner], sizes: tuple[Size, ...]) -> Section:
    rows: list[Row] = []
    for planner in planners:
        tried = [size for size in sizes if (planner, size) != (BCD, LARGE)]
        runs = [_in_new_process(_run, planner, [size.scenario()]) for size in tried]
        for size, run in zip(tried, runs, strict=True):
            costs = run.cpu_s, run.cpu_s / runs[0].cpu_s, run.peak_mb, run.added_mb
            rows.append((str(planner), str(size), f"{run.rates[0]:.4f}", *costs))
    return Section(
        "Growth",
        ("planner", "size", "rate", "CPU s", "relative CPU", "peak MB", "added MB"),
        rows,
        "A size is UAVs x users x slots. Each row is one layout with free start positions. "
        "Relative CPU is the CPU time divided by that of the planner's first row. Added MB is the "
        "peak memory minus that of a tiny problem.",
    )


def _refiner_growth() -> Section:
    rows: list[Row] = []
    for name, keys in AIRCRAFT.items():
        runs = [
            _in_new_process(_run, JOINT, [pinned(size.scenario(**keys))]) for size in GROWTH[:3]
        ]
        for size, run in zip(GROWTH, runs, strict=False):
            costs = run.cpu_s, run.cpu_s / runs[0].cpu_s, run.peak_mb, run.added_mb
            rows.append((name, str(size), f"{run.rates[0]:.4f}", *costs))
    return Section(
        "Growth of joint with the refiner",
        ("aircraft", "size", "rate", "CPU s", "relative CPU", "peak MB", "added MB"),
        rows,
        "As in the table above, but with fixed start positions.",
    )


def _threads() -> Section:
    counts = sorted({1, min(os.cpu_count() or 1, 6)})
    scenario = Size(4, 16).scenario()
    runs = [_in_new_process(_run, Planner("joint", 3, count), [scenario]) for count in counts]
    return Section(
        f"Threads: joint at effort 3, {Size(4, 16)}",
        ("threads", "rate", "wall s", "speed-up"),
        [
            (count, f"{run.rates[0]:.4f}", run.wall_s, runs[0].wall_s / run.wall_s)
            for count, run in zip(counts, runs, strict=True)
        ],
    )


def _start_up() -> Section:
    stages = ("compiling, once after an install", "loading from the cache")
    with tempfile.TemporaryDirectory() as cache:
        rows: list[Row] = [(stage, _in_new_process(_first_plan_s, cache)) for stage in stages]
    return Section("The joint planner's start-up", ("what", "CPU s"), rows)


def _in_new_process(function: Callable[..., Answer], *arguments: Any) -> Answer:
    [answer] = in_processes([partial(function, *arguments)], workers=1)
    return answer


def _first_plan_s(cache: str) -> float:
    os.environ["NUMBA_CACHE_DIR"] = cache
    began = time.process_time()
    Planner("joint", 1).rate(TINY.scenario())
    return time.process_time() - began


def _run(planner: Planner, scenarios: list[Scenario]) -> Measurement:
    warm_up = planner._replace(effort=1) if planner.method == "joint" else planner
    warm_up.rate(TINY.scenario())
    if scope.needs_refiner(scenarios[0]):
        warm_up.rate(TINY.scenario(max_acceleration_mps2=3))
    warm_mb, repeats = _peak_mb(), 0
    cpu_began, wall_began = time.process_time(), time.perf_counter()
    while not repeats or time.process_time() - cpu_began < 0.3:  # too short to time at one go
        rates, repeats = [planner.rate(scenario) for scenario in scenarios], repeats + 1
    cpu_s, wall_s = time.process_time() - cpu_began, time.perf_counter() - wall_began
    solves, peak_mb = repeats * len(scenarios), _peak_mb()
    return Measurement(rates, cpu_s / solves, wall_s / solves, peak_mb, peak_mb - warm_mb)


def _peak_mb() -> float:
    if sys.platform == "win32":
        return math.nan
    if sys.platform == "linux":  # where getrusage would count the parent's peak too
        status = Path("/proc/self/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
