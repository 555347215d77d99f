"""The benchmark behind `uav-bench speed`. Each module's `measure` returns its tables."""

from dataclasses import dataclass
from typing import TypeAlias

Row: TypeAlias = tuple[str | int | float, ...]


@dataclass(frozen=True)
class Section:
    """One table of measurements. The names of its columns carry the units."""

    title: str
    columns: tuple[str, ...]
    rows: list[Row]
    note: str = ""
