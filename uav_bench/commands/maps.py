"""The words after `--buildings` and `--no-fly-m`, as scenario keys."""

import itertools
from collections.abc import Sequence
from typing import Any

from uav_env import InputError
from uav_env.base.errors import excerpt
from uav_env.city.keys import RECIPE, is_path

NONE, AND = "none", "and"


def buildings(words: Sequence[str]) -> str | dict[str, Any] | None:
    """A file, or a generated city's kind with its side and its seed."""
    if len(words) <= 1:
        return _lone(words)
    try:
        if not is_path("buildings", words[0]) and len(words) <= len(RECIPE):
            recipe = words[0], float(words[1]), *map(int, words[2:])
            return dict(zip(RECIPE, recipe, strict=False))
    except ValueError:
        pass
    raise InputError(
        f"--buildings takes a map file, KIND [SIDE_M [SEED]] or {NONE}, "
        f"not {excerpt(' '.join(words))}"
    )


def zones(words: Sequence[str]) -> str | list[Any] | None:
    """A file, or each polygon's corners."""
    if len(words) <= 1:
        return _lone(words)
    polygons = (list(each) for parts, each in itertools.groupby(words, AND.__eq__) if not parts)
    return [_corners(each) for each in polygons] or [_corners(words)]


def _lone(words: Sequence[str]) -> str | None:
    return words[0] if words and words[0].lower() != NONE else None


def _corners(words: Sequence[str]) -> list[tuple[float, float]]:
    try:
        corners = list(zip(map(float, words[::2]), map(float, words[1::2]), strict=True))
    except ValueError:
        corners = []
    if len(corners) < 3:
        raise InputError(
            f"--no-fly-m takes a map file, or an x and a y for each of 3 or more corners, with "
            f"'{AND}' between polygons, not {excerpt(' '.join(words))}"
        )
    return corners
