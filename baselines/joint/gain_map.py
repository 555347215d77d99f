"""The gain map: tables of what the search has no formula for, such as shadows or an antenna.

Shadows have edges and no slopes, so the search begins on a blurred table, which then sharpens.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from baselines.forecast import Forecast
from baselines.joint.clearance import Clearance, clearance_of
from baselines.joint.grid import Grid, grid_over
from uav_env import Links, Scenario
from uav_env.base.arrays import Array
from uav_env.base.compiling import inlined

BLURS = (0.55, 0.3, 0.15, 0.05)  # in altitudes, for one descent after another
CELL, BORDER = 0.125, 3.0  # in altitudes too
MAX_ENTRIES = 1_500_000
LEVEL_RATIO, MAX_LEVELS = 1.35, 7  # of the heights that are tabulated
DRAWS, BATCH_LINKS = 12, 100_000  # of an unsteady channel at each point, which a blur adds to
SNR_RANGE = (1e-9, 1e15)  # for float32


class GainMap(NamedTuple):
    """The gains beyond the smooth law, and the obstacles. A table that is not needed is empty."""

    grid: Grid
    excess: Array  # (blurs, levels, rows, columns, uavs or 1, users): log(gain / smooth gain)
    lowest: float  # the first level's log height
    per_level: float  # levels for each unit of that
    clearance: Clearance
    blur_index: int = 0  # which of the blurs is in use
    blur: float = BLURS[0]

    def at(self, index: int) -> "GainMap":
        return self._replace(blur_index=index, blur=max(BLURS[index], self.grid.cell / 2))


def gain_map_of(
    forecast: Forecast, origin_m: Array, users_m: Array, snr: float, entries: int = MAX_ENTRIES
) -> GainMap | None:
    """The map for users at these positions and an SNR overhead of `snr`, if one is needed."""
    scenario = forecast.scenario
    if not forecast.is_rough and scenario.model.constraints.obstacles is None:
        return None
    box = (_box_m(scenario, users_m) - origin_m) / scenario.altitude_m
    lowest_m, highest_m = scenario.model.vehicle.altitude.limits_m
    ratio = highest_m / lowest_m
    n_levels = min(int(np.ceil(np.log(ratio) / np.log(LEVEL_RATIO))) + 1, MAX_LEVELS)
    levels_m = np.geomspace(lowest_m, highest_m, n_levels)
    grid = grid_over(box, CELL, entries / n_levels / scenario.n_users)
    excess = np.zeros((0,) * 6, np.float32)
    if forecast.is_rough:
        positions_m = origin_m + scenario.altitude_m * grid.points()
        excess = _excess(forecast, positions_m, levels_m, users_m, snr, grid.cell)
    clearance = clearance_of(scenario, origin_m, box + np.array([[-BORDER], [BORDER]]) / 2)
    lowest = float(np.log(levels_m[0] / scenario.altitude_m))
    per_level = (n_levels - 1) / float(np.log(ratio) or 1)
    return GainMap(grid, excess, lowest, per_level, clearance)


def _box_m(scenario: Scenario, users_m: Array) -> Array:
    """The corners of where UAVs would want to go, and can."""
    given_m = [*(scenario.start_m or ()), *(scenario.model.constraints.ends.places_m or ())]
    wanted_m, border_m = np.array([*users_m, *given_m]), BORDER * scenario.altitude_m
    low_m, high_m = wanted_m.min(axis=0) - border_m, wanted_m.max(axis=0) + border_m
    if given_m:
        reach_m = scenario.max_speed_mps * scenario.period_s + scenario.altitude_m
        low_m = np.maximum(low_m, np.min(given_m, axis=0) - reach_m)
        high_m = np.minimum(high_m, np.max(given_m, axis=0) + reach_m)
    return np.array([low_m, high_m])


def _excess(
    forecast: Forecast, positions_m: Array, levels_m: Array, users_m: Array, snr: float, cell: float
) -> Array:
    scenario, flat_m, tables = forecast.scenario, positions_m.reshape(-1, 1, 2), []
    if forecast.channel is None:  # which is the same for all UAVs
        forecast = Forecast(scenario.replace(n_uavs=1, start_m=None, end_m=None, battery_j=None))
    n_uavs, scale = forecast.scenario.n_uavs, snr / scenario.model.channel.overhead_gain
    batches = np.array_split(flat_m, 1 + len(flat_m) * n_uavs * len(users_m) // BATCH_LINKS)
    for level_m in levels_m:
        gains = np.concatenate([_mean(forecast, each, level_m, users_m) for each in batches])
        smooth = _smooth_gains(Links(scenario, flat_m, users_m, altitudes_m=np.full(1, level_m)))
        ratios = (gains * scale).clip(*SNR_RANGE) / (smooth * scale).clip(1e-20)
        tables.append(ratios.astype(np.float32).reshape(*positions_m.shape[:2], n_uavs, -1))
    table = np.array(tables)
    table = table[..., :1, :] if (table == table[..., :1, :]).all() else table
    # The gains are blurred, and not their logarithms, in which a street in sight would vanish.
    sigmas = [(0, blur / cell, blur / cell, 0, 0) for blur in BLURS]
    return np.log([ndimage.gaussian_filter(table, x, mode="nearest", truncate=3) for x in sigmas])


def _smooth_gains(links: Links) -> Array:
    """The mean gains by the kernels' own law: path loss and blockage, at the true gain overhead."""
    channel = links.scenario.model.channel
    gains = channel.path_loss.gain_factor(links)
    if channel.blockage.is_used:
        gains = gains * channel.blockage.mean_gain_factor(links)
    return gains * (channel.overhead_gain / channel.path_loss.overhead_factor)


def _mean(forecast: Forecast, positions_m: Array, level_m: float, users_m: Array) -> Array:
    """Over the period and the seeds, with the whole fleet at each point (count, 1, 2)."""
    scenario, draws = forecast.scenario, 1 if forecast.is_steady else DRAWS
    fleets_m = positions_m.repeat(scenario.n_uavs, axis=1)
    heights_m = np.full(fleets_m.shape[:2], level_m)
    slots = ((np.arange(draws) + 0.5) * scenario.n_slots // draws).astype(int).tolist()
    each = (forecast.drawn(fleets_m, heights_m, users_m, slot, n) for n, slot in enumerate(slots))
    return np.asarray(sum(each) / draws)


@inlined
def is_rough(gain_map: GainMap | None) -> bool:
    """Whether it has gains. Numba compiles apart for None, and drops the code that needs them."""
    if gain_map is None:
        return False
    return gain_map.excess.size > 0
