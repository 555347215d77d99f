"""The maps of a comparison, each read once however many cases and points of a sweep share it."""

import os
from collections.abc import Mapping
from typing import Any

from uav_env import Scenario
from uav_env.base.errors import naming
from uav_env.city.keys import read_maps
from uav_env.readers import MAP_KEYS, read_scenario_fields
from uav_env.scenario import ScenarioLike, as_scenario
from uav_env.scenario.merging import merged

NO_MAP: dict[str, Any] = dict.fromkeys(MAP_KEYS)


def needing_masts(keys: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that have to wait for the maps, as a table of masts is put in a map's frame."""
    if not isinstance(keys.get("stations"), str | os.PathLike):
        return {}
    return {key: keys.get(key) for key in ("stations", "backhaul")}


class MapCache:
    """Builds scenarios, and keeps the files and maps that it has read."""

    def __init__(self) -> None:
        self._files: dict[str, dict[str, Any]] = {}
        self._maps: dict[tuple[Any, ...], tuple[Any, dict[str, Any]]] = {}

    def scenario(self, source: ScenarioLike, keys: Mapping[str, Any]) -> Scenario:
        """What `as_scenario` gives."""
        if isinstance(source, str | os.PathLike):
            if (path := os.fspath(source)) not in self._files:
                self._files[path] = read_scenario_fields(source)
            with naming(source):
                return self.scenario(self._files[path], keys)
        given = merged(dict(source), keys)
        if all(given.get(key) is None for key in MAP_KEYS):
            return as_scenario(source, **keys)
        later = needing_masts(given)
        bare = as_scenario(source, **{**keys, **NO_MAP, **dict.fromkeys(later)})
        return bare.replace(**self.maps(given, bare), **later)

    def maps(self, keys: Mapping[str, Any], bare: Scenario) -> dict[str, Any]:
        """The maps among `keys`, in the frame of a scenario that has none yet."""
        found: dict[str, Any] = {}
        for key in MAP_KEYS:
            given = keys.get(key)
            origin = found.get("origin_deg") or bare.origin_deg or bare.users_origin_deg
            name = key, given if isinstance(given, str | os.PathLike) else id(given), origin
            if name not in self._maps:  # `given` is kept, so that nothing else gets its id
                self._maps[name] = given, read_maps({key: given}, origin)
            found |= self._maps[name][1]
        return found
