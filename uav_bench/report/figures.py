"""Figures for print: a column wide, in type that publishers take."""

import contextlib
import io
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from uav_env.base.files import replacing

COLUMN_IN = 3.5
STYLE: dict[str, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "legend.columnspacing": 1.0,
    "legend.handletextpad": 0.5,
    "axes.grid": True,
    "grid.color": "0.9",
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # publishers refuse Type 3
    "savefig.dpi": 300,
}


def styled() -> contextlib.AbstractContextManager[None]:
    """A context in which Matplotlib uses `STYLE`, whatever the user's settings are."""
    return matplotlib.style.context(["default", STYLE])


class PrintFigure(Figure):
    """Keeps its style whoever saves it, and shows in a notebook without pyplot."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with styled():
            super().savefig(*args, **kwargs)

    def write(self, path: Path) -> None:
        """Save atomically, and without the date, so that equal figures are equal files."""
        with replacing(path) as draft:
            self.savefig(draft, metadata={"CreationDate": None})

    def encoded(self, kind: str) -> bytes:
        """The figure as the bytes of a file, such as a "png" or an "svg"."""
        self.savefig(file := io.BytesIO(), format=kind, dpi=150)
        return file.getvalue()

    def _repr_png_(self) -> bytes:
        return self.encoded("png")
