"""What the Gymnasium, vector, SB3 and PettingZoo envs share: a simulation, a seed and a viewer."""

import dataclasses
import enum
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pydantic
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError, check_count, unknown
from uav_env.city.footprints import Buildings, Zones
from uav_env.core.settings import Settings
from uav_env.core.simulation import Simulation
from uav_env.scenario import Scenario

if TYPE_CHECKING:
    from uav_env.viewer import Viewer

METADATA: dict[str, Any] = {"render_modes": ["human", "rgb_array"], "render_fps": 15}


class Adapter:
    """`render_mode` and `metadata["render_fps"]` may be changed at any time."""

    metadata: dict[str, Any] = METADATA
    render_mode: str | None = None
    _np_random: np.random.Generator | None = None  # Gymnasium's names, which its checker reads
    _np_random_seed: int | None = None
    _seeded = False
    _spec: EnvSpec | None = None
    _viewer: "Viewer | None" = None

    def _open(
        self, settings: Settings, episodes: int, record: bool, render_mode: str | None
    ) -> None:
        self.metadata, self.render_mode = dict(self.metadata), render_mode
        self._check_render_mode()
        self._simulation = Simulation(settings, episodes, record or render_mode is not None)

    @property
    def np_random(self) -> np.random.Generator:
        if self._np_random is None:
            self._np_random, self._np_random_seed = seeding.np_random()
        return self._np_random

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self._np_random, self._np_random_seed, self._seeded = generator, -1, True

    @property
    def spec(self) -> EnvSpec | None:
        """Gymnasium's record of how the env was made, as plain data so that it goes to JSON."""
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = spec and dataclasses.replace(spec, kwargs=_plain(spec.kwargs))

    def __getstate__(self) -> dict[str, Any]:
        """A copy opens its own viewer and, if no seed was ever given, draws its own episodes."""
        left = {"_viewer"} if self._seeded else {"_viewer", "_np_random", "_np_random_seed"}
        return {name: item for name, item in vars(self).items() if name not in left}

    def _begin(self, seed: int | None = None, options: Mapping[str, Any] | None = None) -> Array:
        if seed is not None:
            check_count("seed", seed, least=0)
            self.np_random, self._np_random_seed = seeding.np_random(int(seed))
        self._simulation.records |= self.render_mode is not None
        return self._simulation.reset(self.np_random, self._np_random_seed, options)

    def _frame(self, episode: int = 0) -> Array | None:
        """Draw the slot that was served last."""
        simulation, mode = self._simulation, self.render_mode
        if mode is None:
            return None
        self._check_render_mode()
        if simulation.record is None:
            raise ResetNeeded("there is nothing to draw before reset()")
        if self._viewer is None or self._viewer.render_mode != mode:
            from uav_env.viewer import Viewer

            self._close_viewer()
            self._viewer = Viewer(mode)
        plan = simulation.record.plan(episode)
        return self._viewer.render(plan, max(simulation.slot - 1, 0), self.metadata["render_fps"])

    def _close_viewer(self) -> None:
        if self._viewer is not None:
            self._viewer.close()
            self._viewer = None

    def _check_render_mode(self) -> None:
        if self.render_mode not in (None, *METADATA["render_modes"]):
            raise unknown("render mode", self.render_mode, METADATA["render_modes"])


class BatchAdapter(Adapter):
    """An adapter with many episodes, which other libraries ask about as if each were an env."""

    def _of_episode(self, episode: int, name: str) -> Any:
        """The attribute that a single env would have."""
        simulation = self._simulation
        match name:
            case "plan":
                return lambda: simulation.plan(episode)
            case "render":
                return lambda: self._frame(episode)
            case "scenario":
                return simulation.played(episode)
            case "observation_space" | "action_space":
                return getattr(simulation, name)
        return getattr(self, name)

    def _call(self, episode: int, name: str, *args: Any, **kwargs: Any) -> Any:
        found = self._of_episode(episode, name)
        if callable(found) and name not in ("plan", "render"):
            raise InputError(f"a native batch has no separate envs to call {name} on")
        return found(*args, **kwargs) if callable(found) else found

    def _set(self, name: str, values: list[Any]) -> None:
        is_shared = values and values == values[:1] * self._simulation.episodes
        if name not in ("render_mode", "metadata") or not is_shared:
            raise InputError(
                f"a native batch has no separate envs to set {name} on: only render_mode and "
                "metadata can be set, to one value for the whole batch"
            )
        setattr(self, name, values[0])

    def _check_render_mode(self) -> None:
        if self.render_mode == "human":
            raise InputError("a batch renders only to rgb_array")
        super()._check_render_mode()


def _plain(argument: Any) -> Any:
    """An argument as JSON data that means the same. A function stays, for Gymnasium to name."""
    match argument:
        case Scenario():
            return argument.to_dict()
        case Buildings() | Zones():
            return argument.to_list()
        case pydantic.BaseModel():  # such as one of a scenario's stations
            return argument.model_dump(mode="json")
        case np.ndarray() | np.generic():
            return argument.tolist()
        case os.PathLike():
            return os.fspath(argument)
        case enum.Enum():
            return argument.value
        case Mapping():
            return {key: _plain(item) for key, item in argument.items()}
        case list() | tuple():
            return [_plain(item) for item in argument]
    return argument
