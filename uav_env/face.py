"""The lazy link from an env to its viewer."""

from typing import TYPE_CHECKING, Any

from gymnasium.error import ResetNeeded

from uav_env.arrays import Array
from uav_env.errors import unknown

if TYPE_CHECKING:
    from uav_env.core.simulation import Simulation
    from uav_env.viewer import Viewer

METADATA = {"render_modes": ["human", "rgb_array"], "render_fps": 15}


class Screen:
    """Opens a viewer at the first frame. Copies and pickles of an env leave the viewer behind."""

    def __init__(self, render_mode: str | None) -> None:
        if render_mode not in (None, "human", "rgb_array"):
            raise unknown("render mode", render_mode, ["human", "rgb_array"])
        self._render_mode = render_mode
        self._viewer: Viewer | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Screen, (self._render_mode,)

    def render(self, simulation: "Simulation", episode: int = 0) -> Array | None:
        """Draw the slot that was served last."""
        if self._render_mode is None:
            return None
        if simulation.record is None:
            raise ResetNeeded("there is nothing to draw before reset()")
        if self._viewer is None:
            from uav_env.viewer import Viewer

            self._viewer = Viewer(self._render_mode)
        plan = simulation.record.plan(episode, simulation.slot)
        return self._viewer.render(plan, max(simulation.slot - 1, 0))

    def close(self) -> None:
        if self._viewer is not None:
            self._viewer.close()
            self._viewer = None
