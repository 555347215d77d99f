"""The features that the networks share. Each function takes NumPy's arrays or torch's tensors."""

from typing import Any

import numpy as np
import torch

from uav_env.core.observations import extra_columns
from uav_env.model.registry import PART_FIELDS


def part_fields(
    observations: Any, n_uavs: int, n_users: int, extras: tuple[str, ...]
) -> dict[str, Any]:
    """The fields that the parts append, each as (batch, uavs or 1, users or 1, width)."""
    axes = {"fleet": (1, 1), "uav": (n_uavs, 1), "user": (1, n_users), "link": (n_uavs, n_users)}
    fields = {}
    for name, columns in extra_columns(n_uavs, n_users, extras).items():
        field = PART_FIELDS[name]
        fields[name] = observations[:, columns].reshape(-1, *axes[field.per], field.width)
    return fields


def time_features(time_left: Any) -> list[Any]:
    """The time left, and how near the end is."""
    return [2 * time_left - 1, _library(time_left).exp(-10 * time_left)]


def rate_features(rates: Any) -> list[Any]:
    """Of rates (..., users): each one, its lead over the mean, and how near the lowest it is."""
    library = _library(rates)
    lead = rates - rates.mean(-1, keepdims=True)
    over_lowest = rates - library.amin(rates, -1, keepdims=True)
    return [
        (3 * rates - 1).clip(max=5),
        (4 * lead).clip(-4, 4),
        library.tanh(20 * lead),
        library.exp(-15 * over_lowest),
    ]


def least_of_others(distances: Any, if_alone: Any) -> Any:
    """For each UAV and user of (batch, uavs, users), the least distance of the other UAVs."""
    library = _library(distances)
    if distances.shape[1] == 1:
        return library.zeros_like(distances) + if_alone
    least = library.amin(distances, 1, keepdims=True)
    is_least = distances == least
    second = library.amin(library.where(is_least, np.inf, distances), 1, keepdims=True)
    return library.where(is_least & (is_least.sum(1, keepdims=True) == 1), second, least)


def _library(array: Any) -> Any:
    return torch if isinstance(array, torch.Tensor) else np
