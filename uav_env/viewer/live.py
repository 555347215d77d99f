"""An episode as it is played: what `env.render()` calls."""

import logging
import sys
from typing import Any

import pygame
from PIL import Image

from uav_env.arrays import Array
from uav_env.errors import unknown
from uav_env.plan import Plan
from uav_env.viewer.flight import Flight
from uav_env.viewer.frames import SLOTS_PER_S, Reel
from uav_env.viewer.window import Window, has_screen


class Viewer:
    """Draws a slot of a plan that may still be growing. A frame depends on nothing else.

    `rgb_array` returns the frame. `human` shows it in a window, or in a notebook under the cell.
    """

    def __init__(self, render_mode: str = "rgb_array") -> None:
        if render_mode not in ("human", "rgb_array"):
            raise unknown("render mode", render_mode, ["human", "rgb_array"])
        self._render_mode = render_mode
        self._flight: Flight | None = None
        self._window: Window | None = None
        self._output: Any = None
        self._warned = False

    def render(self, plan: Plan, slot: int) -> Array | None:
        if self._render_mode == "rgb_array":
            return self._reel(plan).draw(slot)
        if _in_notebook():
            self._show_in_notebook(Image.fromarray(self._reel(plan).draw(slot)))
        elif self._window is not None and not self._window.is_open:
            pass  # the window was closed by hand: the episodes go on, at full speed
        elif self._window is not None and pygame.display.get_init():
            self._window.follow(self._reel(plan), slot)
        elif not self._warned and has_screen():
            self._window = Window(reel := self._reel(plan), 1.0, SLOTS_PER_S)
            self._window.follow(reel, slot)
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

    def _show_in_notebook(self, image: Image.Image) -> None:
        from IPython.display import display

        if self._output is None:
            self._output = display(image, display_id=True)
        else:
            self._output.update(image)
        pygame.time.wait(500 // SLOTS_PER_S)  # encoding the picture takes the other half

    def _reel(self, plan: Plan) -> Reel:
        counts = ((plan.scenario.n_uavs, "UAV"), (plan.scenario.n_users, "user"))
        label = ", ".join(f"{count} {noun}{'s' * (count != 1)}" for count, noun in counts)
        self._flight = Flight(plan, self._flight)
        return Reel([self._flight], [label], live=True)


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")
