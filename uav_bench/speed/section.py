"""What each part of the benchmark hands back."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Section:
    """One table of measurements. The names of its columns carry the units."""

    title: str
    columns: tuple[str, ...]
    rows: list[tuple[str | int | float, ...]]
    note: str = ""
