"""The figure of a sweep: score against a key, a line and a band for each agent."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, MaxNLocator

from uav_bench.ranking.standings import Ranking, Standing
from uav_bench.report.charts import CAVEATS
from uav_bench.report.figures import COLUMN_IN, PrintFigure, styled
from uav_bench.results import Label, point_name
from uav_env import InputError
from uav_env.base.errors import unknown
from uav_env.viewer.colours import UAV_COLOURS

MARKS = "os^vDP<>X"
DASHES = ("-", "--", "-.", ":")
PANELS_ACROSS, MAX_PANELS, MAX_TICKS, MAX_NAME = 3, 36, 8, 40
WORDS = {
    "n_uavs": "UAVs",
    "n_users": "users",
    "rician_k_db": "Rician K-factor (dB)",
    "ground_loss_exponent": "path-loss exponent on the ground",
    "arrival_bps": "arrival rate per user (bit/s)",
    "packet_bits": "packet size (bit)",
    "data_bits": "data per user (bit)",
    "user_cpu_hz": "user CPU speed (Hz)",
    "uav_cpu_hz": "UAV CPU speed (Hz)",
}
UNITS = {
    "s": "s",
    "m": "m",
    "mps": "m/s",
    "mps2": "m/s²",
    "w": "W",
    "db": "dB",
    "dbm": "dBm",
    "hz": "Hz",
    "j": "J",
}


def sweep_figure(ranking: Ranking, key: str | None = None) -> PrintFigure:
    """Plot the score against `key`, or the first. Each value of any other key gets a panel.

    So does each objective, always, and with a separate scale.
    """
    sweep = ranking.sweep
    if not sweep:
        raise InputError("nothing was swept, so there is no key to plot against")
    key = key or next((each for each in sweep if each != "objective"), "objective")
    if key not in sweep:
        raise unknown("swept key", key, sweep)
    panels: dict[str, list[Standing]] = {}
    for each in ranking.standings:
        others = tuple(pair for pair in each.point if pair[0] != key or key == "objective")
        panels.setdefault(point_name(others), []).append(each)
    titles = list(panels)[:MAX_PANELS]
    names, looks = _names(ranking), _looks(ranking.agents)
    across = 2 if len(titles) == 4 else min(len(titles), PANELS_ACROSS)
    down, width_in = math.ceil(len(titles) / across), COLUMN_IN * min(across, 2)
    columns = max(int(width_in / (0.55 + 0.06 * max(map(len, names.values())))), 1)
    legend_in = 0.1 + 0.17 * math.ceil(len(names) / columns)
    with styled():
        figure = PrintFigure((width_in, 0.2 + 2.2 * down + legend_in), layout="constrained")
        first: dict[Label, Axes] = {}  # by objective
        for index, title in enumerate(titles):
            sample = panels[title][0]
            objective = dict(sample.point).get("objective")
            axes = figure.add_subplot(down, across, index + 1, sharey=first.get(objective))
            first.setdefault(objective, axes)
            places = _set_axis(axes, key, [objective] if key == "objective" else sweep[key])
            for turn, (agent, look) in enumerate(looks.items()):
                by_label = {dict(s.point)[key]: s for s in panels[title] if s.agent == agent}
                _plot(axes, places, by_label, look, aside=0.6 * ((turn + 0.5) / len(looks) - 0.5))
            axes.set_title(_escaped(title))
            if key == "objective":  # which the title has
                axes.set(xlabel="", xticks=[])
            has_scale = index % across == 0 or "objective" in sweep
            axes.tick_params(labelleft=has_scale)
            axes.set_ylabel(_escaped(sample.measure.axis_title) if has_scale else "")
        if len(panels) > len(titles):
            figure.suptitle(f"The first {len(titles)} of {len(panels)} panels")
        keys = [Line2D([], [], **look) for look in looks.values()]
        legend = figure.legend(keys, ["-"] * len(keys), loc="outside lower center", ncols=columns)
        for text, name in zip(legend.get_texts(), names.values(), strict=True):
            text.set_text(_escaped(name))  # only now, as a legend skips a name that begins with _
    return figure


def _set_axis(axes: Axes, key: str, labels: Sequence[Label]) -> dict[Label, float]:
    """Where each value lies, from left to right. Words are evenly spaced, in the order given."""
    *words, suffix = key.split("_")
    title = f"{' '.join(words)} ({UNITS[suffix]})" if suffix in UNITS else key.replace("_", " ")
    axes.set_xlabel(WORDS.get(key, title))
    numbers = sorted(label for label in labels if isinstance(label, int | float))
    if len(numbers) < len(labels):
        texts = [_escaped(_short("none" if label is None else str(label))) for label in labels]
        slanted = len(texts) * max(map(len, texts)) > 36
        tilt: dict[str, Any] = {"rotation": 30, "ha": "right"} if slanted else {}
        axes.set_xticks(range(len(labels)), texts, **tilt)
        axes.set_xlim(-0.5, len(labels) - 0.5)
        return {label: place for place, label in enumerate(labels)}
    spread = np.array(numbers, float)
    if len(numbers) > 2 and numbers[0] > 0 and _least_gap(np.log(spread)) > 3 * _least_gap(spread):
        axes.set_xscale("log")
        spread = np.log(spread)
    prefixed = EngFormatter(sep="")  # 1.2M, as bits and hertz come in millions
    spell = prefixed if numbers[-1] >= 1e5 else "{:g}".format
    if spell is prefixed:
        axes.xaxis.set_major_formatter(prefixed)
    if len(numbers) <= MAX_TICKS and _least_gap(spread) > 0.08:
        axes.set_xticks(numbers, [spell(number) for number in numbers])
        axes.minorticks_off()
    elif axes.get_xscale() == "linear":
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    return {number: number for number in numbers}


def _plot(
    axes: Axes,
    places: dict[Label, float],
    by_label: dict[Label, Standing],
    look: dict[str, Any],
    aside: float,
) -> None:
    """A point at which a run failed is left out, as a crash has no true score.

    Over a word, the agents stand side by side, so that their intervals do not hide each other.
    """
    means = {label: each.mean for label, each in by_label.items() if not each.failed}
    mean, low, high = np.array([means.get(label, [None] * 3) for label in places], float).T
    are_numbers = all(isinstance(label, int | float) for label in places)
    across = np.array(list(places.values())) + (0 if are_numbers else aside)
    [line] = axes.plot(across, mean, **look)
    if not are_numbers:
        line.set_linestyle("none")
    colour, known = look["color"], np.pad(np.isfinite(low), 1)
    if are_numbers:
        axes.fill_between(across, low, high, color=colour, alpha=0.16, linewidth=0)
    alone = known[1:-1] & ~(are_numbers & (known[:-2] | known[2:]))  # a band needs a neighbour
    axes.vlines(across[alone], low[alone], high[alone], colors=[colour], alpha=0.3, linewidth=5)


def _names(ranking: Ranking) -> dict[str, str]:
    names = {}
    for agent in ranking.agents:
        marks = {mark for each in ranking.standings if each.agent == agent for mark in each.marks}
        caveats = [mark for mark in (*CAVEATS, "failed") if mark in marks]
        names[agent] = f"{_short(agent)} ({', '.join(caveats)})" if caveats else _short(agent)
    return names


def _looks(agents: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Marks and dashes as well as colours, for print in grey."""
    cycles = map(itertools.cycle, (UAV_COLOURS, MARKS, DASHES))
    return {
        agent: {"color": np.divide(rgb, 255), "marker": mark, "linestyle": dashes, "mfc": "white"}
        for agent, rgb, mark, dashes in zip(agents, *cycles, strict=False)
    }


def _least_gap(places: Any) -> float:
    """As a share of the axis."""
    return float(np.diff(places).min() / np.ptp(places)) if len(places) > 1 else 1.0


def _short(name: str) -> str:
    return name if len(name) <= MAX_NAME else f"…{name[-MAX_NAME:]}"


def _escaped(text: str) -> str:
    return text.replace("$", r"\$")
