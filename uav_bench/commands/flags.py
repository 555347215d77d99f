"""Each scenario key as a command-line flag, and how numbers are typed."""

import contextlib
import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import tyro

from uav_bench.commands import maps
from uav_bench.entrants import plugins
from uav_env import InputError, Plan, Scenario
from uav_env.city import CITIES
from uav_env.model.channel.links import CustomChannel
from uav_env.model.objectives.custom import CustomObjective
from uav_env.model.objectives.kinds import KINDS
from uav_env.readers import MAP_KEYS, TABLE_KEYS, read_scenario_fields
from uav_env.scenario import ScenarioLike, as_scenario

OBJECTIVES = f"{', '.join(KINDS)}, or your own f(rates, energy_j) as file.py:f."
MAP_FILE = "A map (GeoJSON, Shapefile, GeoPackage, KML, .osm or .pbf)"
BUILDINGS = f"{MAP_FILE}, or a generated city: {', '.join(CITIES)}."
ZONES = f"{MAP_FILE}, or a polygon's corners. Put '{maps.AND}' between several polygons."
NUMBERS = tyro.constructors.ConstructorRegistry()
"""Within it, a flag that takes a whole number also takes one such as 2e5."""


@NUMBERS.primitive_rule
def _whole_numbers(
    info: tyro.constructors.PrimitiveTypeInfo,
) -> tyro.constructors.PrimitiveConstructorSpec[int] | None:
    if info.type is not int:
        return None
    return tyro.constructors.PrimitiveConstructorSpec(
        nargs=1,
        metavar="INT",
        instance_from_str=lambda words: _whole(words[0]),
        is_instance=lambda given: isinstance(given, int),
        str_from_instance=lambda number: [str(number)],
    )


def _whole(word: str) -> int:
    with contextlib.suppress(ValueError):
        return int(word)
    with contextlib.suppress(ValueError):
        if (number := float(word)).is_integer() and abs(number) <= 2**53:  # and so exact
            return int(number)
    raise ValueError(f"{word!r} is not a whole number")


def _flag(key: str, metavar: str, note: str = "") -> Any:
    """A flag's help, from the scenario's own description and default."""
    field = Scenario.model_fields[key]
    default = f"{field.default:g}" if isinstance(field.default, float) else field.default
    usual = "" if field.is_required() or default is None else f"(usually {default})"
    return tyro.conf.arg(
        metavar=metavar, help=note or field.description, help_behavior_hint=usual, prefix_name=False
    )


@dataclass(frozen=True, kw_only=True)
class ScenarioFlags:
    """Each of these replaces a key of the scenario."""

    users_m: Annotated[Path | None, _flag("users_m", "TABLE", "A table of users.")] = None
    n_uavs: Annotated[int | None, _flag("n_uavs", "INT")] = None
    period_s: Annotated[float | None, _flag("period_s", "FLOAT")] = None
    slot_s: Annotated[float | None, _flag("slot_s", "FLOAT")] = None
    altitude_m: Annotated[float | None, _flag("altitude_m", "FLOAT")] = None
    max_speed_mps: Annotated[float | None, _flag("max_speed_mps", "FLOAT")] = None
    min_separation_m: Annotated[float | None, _flag("min_separation_m", "FLOAT")] = None
    max_power_w: Annotated[float | None, _flag("max_power_w", "FLOAT")] = None
    noise_dbm: Annotated[float | None, _flag("noise_dbm", "FLOAT")] = None
    reference_gain_db: Annotated[float | None, _flag("reference_gain_db", "FLOAT")] = None
    start_m: Annotated[
        tuple[float, ...] | None,
        _flag("start_m", "[X Y ...]", "Each UAV's pinned start. With no numbers, it is unpinned."),
    ] = None
    bandwidth_hz: Annotated[float | None, _flag("bandwidth_hz", "FLOAT")] = None
    channel: Annotated[
        str | None,
        _flag(
            "channel",
            "NAME",
            "los, suburban, urban, dense-urban, high-rise, or your own as file.py:object.",
        ),
    ] = None
    rician_k_db: Annotated[float | None, _flag("rician_k_db", "FLOAT")] = None
    user_speed_mps: Annotated[float | None, _flag("user_speed_mps", "FLOAT")] = None
    mobility: Annotated[str | None, _flag("mobility", "{gauss-markov,random-waypoint}")] = None
    tracks: Annotated[Path | None, _flag("tracks", "TABLE", "A table of time, user, x, y.")] = None
    objective: Annotated[str | None, _flag("objective", "NAME", OBJECTIVES)] = None
    data_bits: Annotated[tuple[float, ...] | None, _flag("data_bits", "[BITS ...]")] = None
    link: Annotated[str | None, _flag("link", "{downlink,uplink}")] = None
    band: Annotated[str | None, _flag("band", "{shared,separate}")] = None
    path_loss_exponent: Annotated[float | None, _flag("path_loss_exponent", "FLOAT")] = None
    end_m: Annotated[
        tuple[float | Literal["anywhere"], ...] | None,
        _flag("end_m", "[X Y ...]|anywhere", "Each UAV's last place. With no numbers, its start."),
    ] = None
    battery_j: Annotated[float | Literal["none"] | None, _flag("battery_j", "FLOAT|none")] = None
    altitude_range_m: Annotated[
        tuple[float, ...] | None,
        _flag("altitude_range_m", "[LOW HIGH]", "Where UAVs may climb. With no numbers, nowhere."),
    ] = None
    max_climb_mps: Annotated[float | None, _flag("max_climb_mps", "FLOAT")] = None
    buildings: Annotated[
        tuple[str, ...] | None, _flag("buildings", "FILE|KIND [SIDE_M [SEED]]|none", BUILDINGS)
    ] = None
    blocked_loss_db: Annotated[float | None, _flag("blocked_loss_db", "FLOAT")] = None
    no_fly_m: Annotated[tuple[str, ...] | None, _flag("no_fly_m", "FILE|X Y ...|none", ZONES)] = (
        None
    )
    origin_deg: Annotated[tuple[float, ...] | None, _flag("origin_deg", "[LON LAT]")] = None

    def overrides(self) -> dict[str, Any]:
        """The scenario keys that were given. A user's own channel or objective is not one."""
        keys = (each.name for each in dataclasses.fields(ScenarioFlags))
        given = {key: item for key in keys if (item := getattr(self, key)) is not None}
        for key in ("channel", "objective"):
            if plugins.is_own(given.get(key)):
                del given[key]
        if self.start_m:
            given["start_m"] = _points("--start-m", self.start_m)
        if self.end_m:
            is_free = self.end_m == ("anywhere",)
            given["end_m"] = "anywhere" if is_free else _points("--end-m", self.end_m)
        if self.battery_j == "none":
            given["battery_j"] = None
        if self.data_bits and len(self.data_bits) == 1:
            [given["data_bits"]] = self.data_bits
        if self.altitude_range_m and len(self.altitude_range_m) != 2:
            raise InputError("--altitude-range-m takes the lowest and the highest altitude")
        if self.buildings:
            given["buildings"] = maps.buildings(self.buildings)
        if self.no_fly_m:
            given["no_fly_m"] = maps.zones(self.no_fly_m)
        if self.origin_deg and len(self.origin_deg) != 2:
            raise InputError("--origin-deg takes a longitude and a latitude")
        return {key: None if item == () else item for key, item in given.items()}

    def load(self, source: ScenarioLike) -> Scenario:
        """The scenario in a file or table (or a `Scenario`), with these flags applied."""
        return as_scenario(source, **self.overrides())

    def files(self, source: Path) -> list[Path]:
        """The scenario's file, those that it names, and those that these flags name."""
        named = read_scenario_fields(source) if source.is_file() else {}  # a pipe reads only once
        layers = named, self.overrides()
        given = [keys.get(key) for keys in layers for key in (*TABLE_KEYS, *MAP_KEYS)]
        codes = filter(None, (self.channel, self.objective))
        given += [plugins.source_of(name) for name in codes if plugins.is_own(name)]
        paths = (Path(each) for each in (source, *given) if isinstance(each, str | Path))
        return [path for path in paths if path.exists()]

    @property
    def own_channel_name(self) -> str | None:
        """`--channel`, if it names the user's own code."""
        return self.channel if plugins.is_own(self.channel) else None

    def own_channel(self) -> CustomChannel | None:
        """The user's own channel object, to pass to an env or to `fly_named`."""
        name = self.own_channel_name
        return plugins.as_channel(name, plugins.load_object(name)) if name else None

    def own_objective(self) -> CustomObjective | None:
        """The user's own objective, likewise."""
        return _own_objective(self.objective)


def scored_by(plan: Plan, objective: str | None) -> Plan:
    """A stored plan, with what `--objective` names in place of its own."""
    if objective is None:
        return plan
    notes = {key: note for key, note in plan.notes.items() if not key.startswith("own_")}
    if own := _own_objective(objective):
        return plan.replace(objective=own, notes=notes)
    return plan.replace(scenario=plan.scenario.replace(objective=objective), notes=notes)


def _own_objective(name: str | None) -> CustomObjective | None:
    if name is None or not plugins.is_plugin(name):
        return None
    return plugins.as_objective(name, plugins.load_object(name))


def _points(flag: str, numbers: tuple[Any, ...]) -> list[tuple[float, float]]:
    if len(numbers) % 2 or "anywhere" in numbers:
        raise InputError(f"{flag} takes an x and a y for each UAV")
    return list(zip(numbers[::2], numbers[1::2], strict=True))
