"""An episode as it is played: what `env.render()` calls."""

import logging
import math
import numbers
import sys
from typing import Any

import pygame
from PIL import Image

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError, unknown
from uav_env.plan import Plan
from uav_env.viewer.frames import SLOTS_PER_S, Renderer
from uav_env.viewer.playback import Playback
from uav_env.viewer.window import Window, has_screen


class Viewer:
    """Draws a slot of a plan that may still be growing. A frame depends on nothing else.

    `rgb_array` returns the frame. `human` shows it in a window, or in a notebook under the cell.
    """

    def __init__(self, render_mode: str = "rgb_array") -> None:
        if render_mode not in ("human", "rgb_array"):
            raise unknown("render mode", render_mode, ["human", "rgb_array"])
        self.render_mode = render_mode
        self._playback: Playback | None = None
        self._window: Window | None = None
        self._output: Any = None
        self._cell: object = None
        self._warned = False

    def render(self, plan: Plan, slot: int, fps: float = SLOTS_PER_S) -> Array | None:
        """Draw a slot. With `human` it then waits, so that `fps` slots are shown a second."""
        if self.render_mode == "rgb_array":
            return self._renderer(plan, slot).draw(slot)
        if not (isinstance(fps, numbers.Real) and 0 < float(fps) < math.inf):
            raise InputError(f"render_fps must be a finite number above 0, not {fps!r}")
        if (notebook := _notebook()) is not None:
            self._show_in_notebook(Image.fromarray(self._renderer(plan, slot).draw(slot)), notebook)
            pygame.time.wait(int(500 / fps))  # encoding the picture takes the other half
        elif self._window is not None and not self._window.is_open:
            pass  # the window was closed by hand: the episodes go on, at full speed
        elif self._window is not None and pygame.display.get_init():
            self._window.follow(self._renderer(plan, slot), slot, fps)
        elif not self._warned and has_screen():
            self._window = Window(renderer := self._renderer(plan, slot), 1.0, fps)
            self._window.follow(renderer, slot, fps)
        elif not self._warned:
            self._warned = True
            logging.getLogger(__name__).warning(
                "There is no display, so render_mode='human' shows nothing. Use 'rgb_array'."
            )
        return None

    def close(self) -> None:
        if self._window is not None:
            self._window.close()
        self._window = self._output = None

    def _show_in_notebook(self, image: Image.Image, notebook: Any) -> None:
        from IPython.display import display

        if self._output is None or self._cell != notebook.execution_count:
            self._output, self._cell = display(image, display_id=True), notebook.execution_count
        else:
            self._output.update(image)

    def _renderer(self, plan: Plan, slot: int) -> Renderer:
        counts = ((plan.scenario.n_uavs, "UAV"), (plan.scenario.n_users, "user"))
        label = ", ".join(f"{count} {noun}{'' if count == 1 else 's'}" for count, noun in counts)
        self._playback = Playback(plan, self._playback, latest_slot=slot)
        return Renderer([self._playback], [label], live=True)


def _notebook() -> Any:
    """The shell of the notebook that this runs in, if any."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell if hasattr(shell, "kernel") else None
