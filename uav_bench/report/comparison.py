"""What `compare` returns, and how it shows itself in a notebook or a terminal."""

import base64
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from uav_bench.ranking import files, formats
from uav_bench.ranking.standings import Ranking
from uav_env.base.files import PathLike

if TYPE_CHECKING:
    from uav_bench.report.figures import PrintFigure


@dataclass(frozen=True, repr=False)
class Comparison:
    """Every run of a comparison, and the ranking. `pandas.DataFrame` takes either as it is."""

    _ranking: Ranking

    @classmethod
    def load(cls, folder: PathLike) -> Self:
        """Open the folder of an earlier `compare`, by the function or the command."""
        return cls(files.load_ranking(Path(folder)))

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dict for each run, as in `results.csv`. A blank number is None."""
        return [files.as_row(run) for run in self._ranking.results]

    @property
    def summary(self) -> list[dict[str, Any]]:
        """A dict for each agent at each point of the sweep, as in `summary.csv`."""
        return [files.as_row(standing) for standing in self._ranking.standings]

    @property
    def folder(self) -> Path:
        """Where the tables, the report and the plans are."""
        return self._ranking.folder

    def plot(self, key: str | None = None) -> "PrintFigure":
        """A Matplotlib figure of the score against a swept key: by default, the first."""
        from uav_bench.report.sweeps import sweep_figure  # late, as only sweeps need Matplotlib

        return sweep_figure(self._ranking, key)

    def __repr__(self) -> str:
        return formats.text(self._ranking)

    def _repr_html_(self) -> str:
        return formats.html(self._ranking, self._picture("png", "image/png"))

    def _picture(self, kind: str, media_type: str) -> str:
        """The plot as an `<img>` that holds it, if there is a sweep."""
        if not self._ranking.sweep:
            return ""
        figure = self.plot()
        source = f"data:{media_type};base64,{base64.b64encode(figure.encoded(kind)).decode()}"
        size = f'width="{figure.get_figwidth() * 150:.0f}" style="max-width:100%"'
        return f'<img alt="the score against the swept key" {size} src="{source}">'
