"""Keys that cannot change the score: noting them, and refusing a sweep that would be flat."""

from collections.abc import Iterable, Sequence

import numpy as np

from baselines.forecast import Forecast
from uav_bench.cases.sources import CaseSet
from uav_bench.competitors import plugins
from uav_env import InputError, Scenario
from uav_env.model.channel.links import CustomChannel
from uav_env.model.channel.part import ChannelPart
from uav_env.model.objectives import Objective
from uav_env.model.objectives.custom import CustomObjective
from uav_env.model.objectives.kinds import DATA
from uav_env.model.registry import PARTS
from uav_env.readers import MAP_KEYS
from uav_env.scenario.remarks import remarks_on

_PROPAGATION = [part for part in PARTS if issubclass(part, ChannelPart) and part.is_propagation]
# The keys that a custom channel replaces. A map is still an obstacle, and `channel` selects it.
CHANNEL_KEYS = {"reference_gain_db"}.union(*(part.keys for part in _PROPAGATION))
CHANNEL_KEYS -= {"channel", *MAP_KEYS}
GROUND_KEYS = {"reference_gain_db", "path_loss_exponent"}  # which the ground network reads too
OUTCOME_KEYS = ("data_bits", "packet_bits")  # they set an `Outcome`'s backlogs and ages


def true_remarks(scenario: Scenario, custom: CustomObjective | None) -> list[str]:
    """The scenario's remarks, without those that a custom objective of an `Outcome` makes false."""
    notes = remarks_on(scenario)
    if custom is not None and Objective(scenario, custom).takes_outcome:
        return [note for note in notes if not note.startswith(OUTCOME_KEYS)]
    return notes


def check_sweep(key: str, case_sets: Sequence[CaseSet]) -> None:
    """Raise if the swept `key` has no effect at any point of the grid."""
    lines: dict[object, list[CaseSet]] = {}
    for each in case_sets:
        others = tuple(pair for pair in each.point if pair[0] != key)
        lines.setdefault(others, []).append(each)
    cause = None
    for line in lines.values():
        if len(line) == 1 or (cause := _cause_on(key, line)) is None:
            return
    raise InputError(f"sweeping {key} would change no score: {cause}")


def _cause_on(key: str, line: Sequence[CaseSet]) -> str | None:
    """Why `key` has no effect on sets that differ in nothing else, if it has none."""
    channel, custom = line[0].channel, line[0].loaded_objective
    has_ground = any(case.scenario.model.ground.parts for case in line[0].cases)
    # The links of the ground network keep their own law, whatever the UAVs' channel.
    if channel is not None and key in CHANNEL_KEYS and not (has_ground and key in GROUND_KEYS):
        if isinstance(channel, str):
            channel = plugins.load_function("channel", channel)
        by_case = zip(*(each.cases for each in line), strict=True)
        if all(_gives_same_gains(channel, (case.scenario for case in row)) for row in by_case):
            return "your channel replaces that key, and does not read it"
        return None
    causes = [idle_cause(key, case.scenario, custom) for each in line for case in each.cases]
    return causes[0] if all(causes) else None


def idle_cause(key: str, scenario: Scenario, custom: CustomObjective | None) -> str | None:
    """What `key` lacks to have an effect on the score, if it lacks anything."""
    model = scenario.model
    objective = Objective(scenario, custom)
    if custom is not None and objective.takes_outcome and key in OUTCOME_KEYS:
        return None
    needs = model.idle_keys() | objective.idle_keys()
    # No one part can tell for the keys below.
    counts_bits = objective.shape == DATA or objective.counts_energy or objective.takes_outcome
    if not (counts_bits or model.flow.has_queues or model.traffic.computing.is_used):
        needs["bandwidth_hz"] = (
            "an objective that counts bits, since rates are in bit/s/Hz and noise_dbm is fixed"
        )
    interferes = scenario.n_uavs > 1 and model.network.is_band_shared
    energy_matters = custom is not None or objective.counts_energy
    if not (
        interferes or energy_matters or model.constraints.battery.is_used or model.ground.parts
    ):
        needs["link"] = "UAVs that share a band, or energy that counts"
    may_be_on_earth = model.constraints.has_map or model.ground.stations.is_used
    if not may_be_on_earth and scenario.users_origin_deg is None:
        needs["origin_deg"] = "a map"
    return f"it needs {needs[key]}" if key in needs else None


def _gives_same_gains(channel: CustomChannel, scenarios: Iterable[Scenario]) -> bool:
    first, *others = (Forecast(scenario, channel).sample() for scenario in scenarios)
    return all(np.array_equal(first, other) for other in others)
