"""Sweeps: the values of each key, and the grid of points that they make."""

import contextlib
import itertools
import json
import numbers
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

from uav_bench.cases import sites
from uav_bench.competitors.objects import name_of
from uav_bench.results import Label, Point, printable
from uav_env import InputError
from uav_env.base.errors import excerpt
from uav_env.base.sizes import check_limit
from uav_env.scenario.fields import sites_of

Axes: TypeAlias = dict[str, dict[Label, Any]]  # each key's values, by what its column says

MAX_VALUES = 1000
MAX_LABEL = 40


def axes(sweep: Mapping[str, Any]) -> Axes:
    """A key's values are a list, or a dict that gives each a label."""
    if not isinstance(sweep, Mapping):
        raise InputError(f'sweep must be a dict, as in {{"period_s": [30, 60]}}: {excerpt(sweep)}')
    return {key: _labelled(key, values) for key, values in sweep.items()}


def grid(axes: Axes) -> Iterator[tuple[Point, dict[str, Any]]]:
    """Each point, with the values that it gives the keys."""
    for labels in itertools.product(*axes.values()):
        point = tuple(zip(axes, labels, strict=True))
        yield point, {key: axes[key][label] for key, label in point}


def _labelled(key: str, values: Any) -> dict[Label, Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"the sweep of {key} needs a list of values, not {excerpt(values)}")
    given = list(itertools.islice(values, MAX_VALUES + 1))
    check_limit(f"values of {key}", len(given), MAX_VALUES)
    if not given:
        raise InputError(f"the sweep of {key} has no values")
    found: dict[Label, Any] = {}
    for index, name in enumerate(given):
        if (label := _label_of(key, name, index)) in found:
            raise InputError(f"the sweep of {key} has {label} twice")
        found[label] = values[name] if isinstance(values, Mapping) else name
    return found


def _label_of(key: str, value: Any, index: int) -> Label:
    if key in sites.NOUNS:
        with contextlib.suppress(InputError):  # a path, or a mistake that its scenario will name
            if (listed := sites_of(key, value)) is None:
                return None
            text = sites.in_full(listed)
            return text if len(text) <= MAX_LABEL else sites.by_count(key, listed)
    return _label(value, index)


def _label(value: Any, index: int) -> Label:
    """The same however a number was spelt, so that 30, 30.0 and 3e1 give one column."""
    if value is None:
        return None
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        return f"value {index}"
    if isinstance(value, numbers.Real):
        number = float(f"{float(value):.12g}")  # np.arange(0.1, 0.4, 0.1) holds 0.3 and rounding
        return int(number) if number.is_integer() and abs(number) < 1e15 else number
    if isinstance(value, str | os.PathLike):
        return printable(str(value))
    if callable(value):
        return printable(name_of(value))
    text = json.dumps(value.tolist() if isinstance(value, np.ndarray) else value, default=str)
    if isinstance(value, Mapping):  # such as a generated city's kind and side
        text = printable(" ".join(f"{key}={item}" for key, item in value.items()))
    return text if len(text) <= MAX_LABEL else f"value {index}"
