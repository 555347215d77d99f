"""Charts on paper: a column wide, and told apart by dashes and marks as well as by colour."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from uav_bench.paper.charts import Chart, Series
from uav_bench.report.figures import COLUMN_IN, PrintFigure, styled
from uav_env.base.arrays import Array

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7")  # Okabe and Ito's, for colour-blind readers
DASHES = ("-", "--", "-.", ":")
MARKS = ("o", "^", "v", "D")


def draw(chart: Chart, stem: Path) -> None:
    """Write the chart as PDF and PNG."""
    first = next(iter(chart.panels.values()))
    is_map = first[0].kind == "flight"
    with styled():
        size_in = (COLUMN_IN * len(chart.panels), 3.7 if is_map else 2.8)
        figure = PrintFigure(figsize=size_in, layout="constrained")
        panels = figure.subplots(1, len(chart.panels), sharex=True, sharey=True, squeeze=False)[0]
        for axes, (title, series) in zip(panels, chart.panels.items(), strict=True):
            for turn, each in enumerate(series):
                _plot(axes, each, turn)
            axes.set(title=title, xlabel=chart.x.label, ylabel=chart.y.label)
            axes.label_outer()
            if is_map:
                axes.margins(0.1)
                axes.set_aspect("equal")
            else:
                axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
        entries = panels[0].get_legend_handles_labels()
        figure.legend(*entries, loc="outside lower center", ncols=len(first))
        for suffix in (".pdf", ".png"):
            figure.write(stem.with_suffix(suffix))


def _plot(axes: Axes, series: Series, turn: int) -> None:
    label, x, y, kind = series
    if kind == "bound":
        axes.plot(x, y, color="0.2", linestyle=":", label=label)
    elif kind == "users":
        axes.plot(x, y, "ko", markersize=8, fillstyle="none", label=label)
        places_m = np.column_stack([x, y])
        for user, place_m in enumerate(places_m, 1):
            outward = place_m - places_m.mean(axis=0)  # flights mostly keep inside
            offset = tuple(10 * outward / np.linalg.norm(outward))
            number = axes.annotate(str(user), place_m, offset, textcoords="offset points")
            halo = withStroke(linewidth=3, foreground="white")
            number.set(ha="center", va="center_baseline", path_effects=[halo])
    else:
        (line,) = axes.plot(x, y, color=COLOURS[turn], linestyle=DASHES[turn], label=label)
        if kind == "points":
            line.set(marker=MARKS[turn], markerfacecolor="white")
        elif kind == "flight":
            line.set(marker=MARKS[turn], markersize=3, markevery=5)
            mark_start(axes, np.column_stack([x, y]), COLOURS[turn])


def mark_start(axes: Axes, places_m: Array, colour: str) -> None:
    """A square at the start, and an arrowhead on the first long move from it."""
    axes.plot(*places_m[0], "s", color=colour, markerfacecolor="white", markersize=5)
    away = np.linalg.norm(places_m - places_m[0], axis=1) > 100
    if slot := int(away.argmax()):
        arrow = {"arrowstyle": "-|>", "color": "black", "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", tuple(places_m[slot]), tuple(places_m[slot - 1]), arrowprops=arrow)
