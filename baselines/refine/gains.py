"""The mean channel gains of a flight of unknowns."""

import math

import numpy as np

from baselines.forecast import Forecast
from uav_env import Links, Scenario
from uav_env.base.arrays import Array
from uav_env.base.formulas import Number
from uav_env.model.flight import Flight

DRAWS = 16  # of a random custom channel
FAINTEST = 1e-9  # of the smooth gain


def mean_gains(
    forecast: Forecast, flight: Flight, near: Flight, users_m: Array, radius_m: float
) -> Number:
    """The gains (slots, uavs, users) in a period's last slots.

    They are exact for the channel parts that are smooth. What buildings or a custom channel add is
    fitted to samples around the flight `near`, and holds within about `radius_m` of it.
    """
    gains = smooth_gains(forecast.scenario, flight.positions_m, flight.heights_m, users_m)
    if is_smooth(forecast):
        return gains

    def log_factors(shift_m: Array) -> Array:
        positions_m, heights_m = near.positions_m + shift_m[:2], near.heights_m + shift_m[2]
        true = forecast.along(positions_m[:, None], heights_m[:, None], users_m, DRAWS)[:, 0]
        smooth = smooth_gains(forecast.scenario, positions_m, heights_m, users_m)
        return np.log((true / smooth).clip(FAINTEST))

    shifts_m = [flight.positions_m[..., axis] - near.positions_m[..., axis] for axis in (0, 1)]
    if forecast.scenario.model.vehicle.can_climb:
        shifts_m.append(flight.heights_m - near.heights_m)
    fitted = here = log_factors(np.zeros(3))
    steps_m = [radius_m, radius_m, min(radius_m, near.heights_m.min() / 2)]
    for shift_m, step_m, axis in zip(shifts_m, steps_m, np.eye(3), strict=False):
        ahead, behind = log_factors(step_m * axis) - here, here - log_factors(-step_m * axis)
        # The gentler slope of the two sides, so that the edge of a shadow promises no more light.
        slope = np.where(
            ahead * behind > 0, np.sign(ahead) * np.minimum(abs(ahead), abs(behind)), 0
        )
        steps = shift_m[..., None] / step_m
        fitted = fitted + slope * steps + (ahead - slope) * np.maximum(steps, 0) ** 2
        fitted = fitted + (slope - behind) * np.minimum(steps, 0) ** 2
    return gains * np.exp(fitted)


def is_smooth(forecast: Forecast) -> bool:
    """Whether `mean_gains` is exact everywhere."""
    parts = forecast.scenario.model.channel.parts
    return forecast.channel is None and all(part.is_smooth for part in parts)


def smooth_gains(
    scenario: Scenario, positions_m: Number, heights_m: Number, users_m: Array
) -> Number:
    """The mean gains by the channel parts that are smooth."""
    links = Links(scenario, positions_m, users_m, altitudes_m=heights_m)
    parts = (part for part in scenario.model.channel.parts if part.is_smooth)
    return math.prod(part.mean_gain_factor(links) for part in parts)
