"""The options of `reset`: what one batch of episodes plays in place of the env's own problem."""

import contextlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from uav_env.base.errors import InputError, check_count, unknown
from uav_env.core.settings import Settings

OPTIONS = ("scenario", "start_m", "repeats")


def chosen(settings: Settings, options: Mapping[str, Any], episodes: int) -> list[Settings]:
    """The settings of all the episodes, or of each."""
    # PettingZoo's own checker passes an option called "options".
    for name in options.keys() - {*OPTIONS, "options"}:
        raise unknown("reset option", name, OPTIONS)
    source = options.get("scenario")
    if source is None and "start_m" not in options:
        return [settings]
    sources = [{} if source is None else source]
    if isinstance(source, list | tuple):
        sources = _one_each("scenarios", source, episodes)
    changes = [{"start_m": each} for each in _starts(options, episodes)] or [{}]
    each = [
        settings.playing(sources[episode % len(sources)], **changes[episode % len(changes)])
        for episode in range(max(len(sources), len(changes)))
    ]
    if len(each) > 1 and len(set(map(_shared, each))) > 1:
        raise InputError("the scenarios of one batch may differ only in users_m and start_m")
    return each


def repeats_of(options: Mapping[str, Any], episodes: int) -> int:
    """How many episodes in a row share their drawn layout, walks and channel."""
    check_count("repeats", repeats := options.get("repeats", 1))
    if episodes % repeats:
        raise InputError(f"repeats ({repeats}) must divide the number of envs ({episodes})")
    return int(repeats)


def _starts(options: Mapping[str, Any], episodes: int) -> list[Any]:
    if "start_m" not in options:
        return []
    start_m, axes = options["start_m"], 0
    with contextlib.suppress(ValueError):  # rows of unequal length, which the scenario will name
        axes = np.ndim(start_m)
    return _one_each("starts", start_m, episodes) if axes == 3 else [start_m]


def _one_each(kind: str, given: Any, episodes: int) -> list[Any]:
    if len(given) != episodes:
        raise InputError(f"{len(given)} {kind} were given for {episodes} envs")
    return list(given)


def _shared(settings: Settings) -> tuple[Any, ...]:
    of_episode = "users_m", "start_m", "origin_deg"
    keys = (item for key, item in settings.scenario if key not in of_episode)
    return settings.layout is None, *keys
