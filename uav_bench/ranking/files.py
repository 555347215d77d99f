"""A ranking in its folder."""

import dataclasses
from typing import Any

from uav_bench.ranking.formats import latex, markdown
from uav_bench.ranking.standings import Ranking, Standing
from uav_bench.results import write_csv
from uav_env.files import write_each, write_text


def write_tables(ranking: Ranking) -> None:
    """Write `results.csv`, and the ranking as `summary.csv`, `summary.md` and `summary.tex`."""
    folder = ranking.folder
    write_each(
        lambda: write_csv(folder / "results.csv", map(dataclasses.asdict, ranking.results)),
        lambda: write_csv(folder / "summary.csv", map(_numbers, ranking.standings)),
        lambda: write_text(folder / "summary.md", markdown(ranking)),
        lambda: write_text(folder / "summary.tex", latex(ranking)),
    )


def _numbers(standing: Standing) -> dict[str, Any]:
    """A standing as a flat row, at full precision."""
    row: dict[str, Any] = {}
    for name, item in vars(standing).items():
        if name in ("mean", "iqm", "to_reference", "to_best"):
            row |= zip((name, f"{name}_low", f"{name}_high"), item or [None] * 3, strict=True)
        elif not isinstance(item, dict):
            row[name] = "; ".join(item) if name == "marks" else item
    return row
