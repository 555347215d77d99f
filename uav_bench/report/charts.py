"""The geometry of the report's charts, which the page draws as SVG."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from uav_bench.ranking.standings import Standing
from uav_env.viewer.canvas import UAV_COLOURS
from uav_env.viewer.stage import round_below

LEFT, RIGHT, TOP, BOTTOM = 52, 520, 14, 290
_LETTER_WIDTH, _LINE_HEIGHT, _MAX_LABEL = 6.8, 14, 34


@dataclass(frozen=True)
class Axis:
    """From the first tick at `start` to the last at `end`, in the chart's units."""

    title: str
    ticks: dict[float, str]
    start: float
    end: float
    warp: Callable[[float], float] = float

    def at(self, amount: float) -> float:
        low, high = self.warp(min(self.ticks)), self.warp(max(self.ticks))
        part = (self.warp(amount) - low) / (high - low)
        return round(self.start + part * (self.end - self.start), 1)


class Point(NamedTuple):
    standing: Standing
    x: float
    label: str
    label_at: tuple[float, float]  # its left end


class Curve(NamedTuple):
    standing: Standing
    path: str


@dataclass(frozen=True)
class Chart:
    x: Axis
    y: Axis
    points: Sequence[Point] = ()
    curves: Sequence[Curve] = ()


def styles(standings: Sequence[Standing]) -> dict[str, dict[str, str]]:
    """Each agent's colour, and the dashes that tell it from others of that colour."""
    looks = itertools.cycle(itertools.product(["none", "7 4", "2 3"], UAV_COLOURS))
    return {
        each.agent: {"colour": f"rgb{colour}", "dashes": dashes}
        for each, (dashes, colour) in zip(standings, looks, strict=False)
    }


def ranking_axis(standings: Sequence[Standing]) -> Axis:
    """In percent of a table cell's width."""
    estimates = [estimate for each in standings for estimate in (each.mean, each.iqm)]
    top = max((max(each.value, each.high or 0) for each in estimates), default=1)
    return _linear("min rate", top, 2, 96)


def against_time(standings: Sequence[Standing]) -> Chart | None:
    """Only agents that were timed here: shipped rates come from another machine."""
    timed = [(s, s.seconds) for s in standings if s.seconds and "shipped" not in s.marks]
    if not timed:
        return None
    powers = [math.log10(seconds) for _, seconds in timed]
    decades = range(math.floor(min(powers) - 0.05), math.ceil(max(powers) + 0.05) + 1)
    ticks = {10.0**power: _decade_label(power) for power in decades}
    return _scatter(Axis("time per episode (median)", ticks, LEFT, RIGHT, math.log10), timed)


def against_energy(standings: Sequence[Standing]) -> Chart | None:
    spent = [(each, each.energy_j / 1e3) for each in standings if each.energy_j]
    if not spent:
        return None
    top = 1.02 * max(energy_kj for _, energy_kj in spent)
    return _scatter(_linear("energy per episode, kJ", top, LEFT, RIGHT), spent)


def profiles(standings: Sequence[Standing]) -> Chart:
    """For each fraction of the best known rate, the share of scenarios in which it is reached."""
    percent = {step / 5: f"{step / 5:.0%}" for step in range(6)}
    x = Axis("fraction of the best known rate", percent, LEFT, RIGHT)
    y = Axis("scenarios that reach it", percent, BOTTOM, TOP)
    curves = []
    for each in standings:
        shares = sorted(each.shares_of_best.values())
        steps = (
            f"H{x.at(min(share, 1))}V{y.at(1 - passed / len(shares))}"
            for passed, share in enumerate(shares, 1)
        )
        curves.append(Curve(each, f"M{x.at(0)} {y.at(1)}{''.join(steps)}"))
    return Chart(x, y, curves=curves)


def _linear(title: str, top: float, start: float, end: float) -> Axis:
    step = round_below((top or 1) / 3)
    ticks = [step * index for index in range(math.ceil((top or 1) / step) + 1)]
    return Axis(title, {tick: f"{tick:g}" for tick in ticks}, start, end)


def _decade_label(power: int) -> str:
    unit, shift = ("s", 0) if power >= 0 else ("ms", 3) if power >= -3 else ("µs", 6)
    return f"{10.0 ** (power + shift):g} {unit}"


def _scatter(x: Axis, amounts: Sequence[tuple[Standing, float]]) -> Chart:
    top = max(max(each.mean.value, each.mean.high or 0) for each, _ in amounts)
    y = _linear("min rate, bit/s/Hz", top * 1.03, BOTTOM, TOP)
    dots = [(x.at(amount), y.at(each.mean.value)) for each, amount in amounts]
    taken = [(across - 6, across + 6, down) for across, down in dots]
    points = []
    for (each, _), dot in zip(amounts, dots, strict=True):
        name = each.agent if len(each.agent) <= _MAX_LABEL else f"…{each.agent[-_MAX_LABEL:]}"
        label = name + "".join(f" ({m})" for m in ("hindsight", "partial") if m in each.marks)
        width = _LETTER_WIDTH * len(label)
        left, down = _free_place(dot, width, taken)
        taken.append((left, left + width, down))
        points.append(Point(each, dot[0], label, (round(left, 1), round(down, 1))))
    return Chart(x, y, points=points)


def _free_place(
    dot: tuple[float, float], width: float, taken: list[tuple[float, float, float]]
) -> tuple[float, float]:
    """The nearest place for a label that covers none of `taken`: (left, right, height) each."""
    for rise in sorted(range(-140, 141, 7), key=abs):
        for left in (dot[0] + 9, dot[0] - 9 - width):
            down = dot[1] + rise
            inside = left >= LEFT and left + width <= RIGHT + 20 and TOP - 6 <= down <= BOTTOM - 7
            if inside and not any(
                left < end and start < left + width and abs(down - level) < _LINE_HEIGHT
                for start, end, level in taken
            ):
                return left, down
    return dot[0] + 9, dot[1]
