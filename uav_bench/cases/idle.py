"""Refusing the sweep of a key that cannot change the score, whose figure would be a flat line."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from baselines.forecast import Forecast
from uav_bench.entrants import plugins
from uav_env import InputError, Scenario
from uav_env.model.channel.links import CustomChannel

if TYPE_CHECKING:
    from uav_bench.cases import Round

CHANNEL_KEYS = ("rician_k_db", "path_loss_exponent", "reference_gain_db", "blocked_loss_db")


def check_sweep(key: str, rounds: Sequence["Round"]) -> None:
    """Raise if the swept `key` has no effect at any point of the grid."""
    lines: dict[object, list[Round]] = {}
    for each in rounds:
        others = tuple(pair for pair in each.point if pair[0] != key)
        lines.setdefault(others, []).append(each)
    cause = None
    for line in lines.values():
        if len(line) == 1 or (cause := _cause_on(key, line)) is None:
            return
    raise InputError(f"sweeping {key} would change no score: {cause}")


def _cause_on(key: str, line: Sequence["Round"]) -> str | None:
    """Why `key` has no effect on rounds that differ in nothing else, if it has none."""
    channel, is_custom = line[0].channel, line[0].objective is not None
    if channel is not None and key in CHANNEL_KEYS:
        if isinstance(channel, str):
            channel = plugins.load_function("channel", channel)
        by_case = zip(*(each.cases for each in line), strict=True)
        if all(_gives_same_gains(channel, (case.scenario for case in row)) for row in by_case):
            return "your channel replaces that key, and does not read it"
        return None
    causes = [idle_cause(key, case.scenario, is_custom) for each in line for case in each.cases]
    return causes[0] if all(causes) else None


def idle_cause(key: str, scenario: Scenario, has_custom_objective: bool) -> str | None:
    """What `key` lacks to have an effect on the score, if it lacks anything."""
    objective = None if has_custom_objective else scenario.objective
    counts_energy = (
        objective in (None, "fair-bits-per-joule") or scenario.model.constraints.battery.is_used
    )
    has_fleet = scenario.n_uavs > 1
    needs = {
        "max_climb_mps": (scenario.model.vehicle.can_climb, "an altitude_range_m"),
        "blocked_loss_db": (scenario.buildings is not None, "buildings"),
        "mobility": (scenario.user_speed_mps > 0, "a user_speed_mps"),
        "data_bits": (objective == "data", "the objective data"),
        "bandwidth_hz": (
            objective in ("data", "fair-bits-per-joule"),
            "an objective that counts bits, since rates are in bit/s/Hz and noise_dbm is fixed",
        ),
        "min_separation_m": (has_fleet, "two UAVs or more"),
        "band": (has_fleet, "two UAVs or more"),
        "link": (
            (has_fleet and scenario.model.network.is_band_shared) or counts_energy,
            "UAVs that share a band, or energy that counts",
        ),
        "origin_deg": (
            scenario.model.constraints.has_map or scenario.users_origin_deg is not None,
            "a map",
        ),
    }
    is_met, need = needs.get(key, (True, ""))
    return None if is_met else f"it needs {need}"


def _gives_same_gains(channel: CustomChannel, scenarios: Iterable[Scenario]) -> bool:
    first, *others = (Forecast(scenario, channel).sample() for scenario in scenarios)
    return all(np.array_equal(first, other) for other in others)
