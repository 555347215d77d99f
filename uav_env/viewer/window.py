"""The window, with its keys and its time slider."""

import math
import os
import sys

import pygame

from uav_env.base.errors import InputError
from uav_env.viewer.canvas import Box, Canvas, as_surface
from uav_env.viewer.colours import GRID, GROUND, INK, PAPER
from uav_env.viewer.frames import Renderer
from uav_env.viewer.sprites import user as knob
from uav_env.viewer.upstream import open_window
from uav_env.viewer.video import HOLD_S

BAR_HEIGHT = 44
KEYS = (
    "space pause    ← → step    ↑ ↓ speed    drag to scrub    H heat map    F full screen    Q quit"
)


def has_screen() -> bool:
    """Whether a window would be seen. A driver named in SDL_VIDEODRIVER is taken on trust."""
    chosen = bool(os.environ.get("SDL_VIDEODRIVER"))
    named = chosen or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if sys.platform == "linux" and not named:
        return False  # SDL would print its failures, and then draw to nowhere
    os.environ.setdefault("SDL_NO_SIGNAL_HANDLERS", "1")  # or `kill` would only close the window
    try:
        pygame.display.init()
    except pygame.error:
        return False
    return chosen or pygame.display.get_driver() not in ("dummy", "offscreen")


def require_screen(advice: str) -> None:
    """Raise, with the advice, if no window would be seen."""
    if not has_screen():
        raise InputError(f"there is no display to open a window on: {advice}")


class Window:
    """Shows a renderer's frames at a playhead, which time, the keys and the mouse move."""

    def __init__(
        self, renderer: Renderer, scale: float, slots_per_s: float, coverage: bool = False
    ) -> None:
        self.playhead, self.paused, self.speed, self.coverage = 0.0, False, 1.0, coverage
        self.is_open = True
        self._renderer, self._last, self._slots_per_s = renderer, renderer.n_slots - 1, slots_per_s
        self._dragging = self._full_screen = self._live = False
        self._shown: tuple[object, ...] = ()
        self._clock = pygame.time.Clock()
        width, height = renderer.layout(1).size
        self._box = Box(0, 0, width, height + BAR_HEIGHT)
        self._slider = Box(16, height + 10, width - 32, 4)
        scale = min(scale, 0.92 * self._scale_in(pygame.display.get_desktop_sizes()[0]))
        size = round(width * scale), round(self._box.height * scale)
        self._window = open_window("uav-env", size)
        pygame.key.set_repeat(300, 40)

    @property
    def slot(self) -> int:
        return min(int(self.playhead), self._last)

    def play(self) -> None:
        """Play over and over, until the window is closed."""
        while self.is_open:
            self._tick()
            if self.playhead >= self._last + 1 + HOLD_S * self._slots_per_s * self.speed:
                self.playhead = 0.0

    def follow(self, renderer: Renderer, slot: int, slots_per_s: float) -> None:
        """Show the newest slot of an episode, and return when the playhead has passed it."""
        self._renderer, self._last, self.playhead, self._live = renderer, slot, float(slot), True
        self._slots_per_s = slots_per_s
        while self.is_open and self.playhead < slot + 1:
            self._tick()

    def close(self) -> None:
        if self.is_open and pygame.display.get_init():
            self._window.destroy()
            pygame.event.pump()  # on macOS the window stays until then
        self.is_open = False

    def _tick(self) -> None:
        self._show()
        slots_per_s = self._slots_per_s * self.speed
        ticks_per_slot = math.ceil(60 / slots_per_s)
        elapsed_s = self._clock.tick(60 if self.paused else slots_per_s * ticks_per_slot) / 1000
        if not self.paused and not self._dragging:
            # A film keeps time by dropping slots; an episode shows every one.
            self.playhead += 1.001 / ticks_per_slot if self._live else elapsed_s * slots_per_s
        for event in pygame.event.get():
            window = getattr(event, "window", None)
            if window is None or window is self._window:
                self._handle(event)
            elif event.type in (pygame.KEYDOWN, pygame.WINDOWCLOSE):
                pygame.event.post(event)  # another env's window will want it

    def _handle(self, event: pygame.event.Event) -> None:
        if event.type in (pygame.QUIT, pygame.WINDOWCLOSE):
            self.close()
        elif not self.is_open:
            return
        elif event.type == pygame.KEYDOWN:
            self._press(event.key, 10 if event.mod & pygame.KMOD_SHIFT else 1)
        elif event.type == pygame.MOUSEBUTTONDOWN and event.button == pygame.BUTTON_LEFT:
            self._dragging = self._to_layout(event.pos).imag >= self._slider.top - 10
            if not self._dragging:
                self.paused = not self.paused
        elif event.type == pygame.MOUSEBUTTONUP:
            self._dragging = False
        elif event.type == pygame.WINDOWEXPOSED:
            self._shown = ()
        if self._dragging and event.type in (pygame.MOUSEBUTTONDOWN, pygame.MOUSEMOTION):
            along = (self._to_layout(event.pos).real - self._slider.left) / self._slider.width
            self.playhead = min(max(round(along * (self._renderer.n_slots - 1)), 0), self._last)

    def _press(self, key: int, stride: int) -> None:
        match key:
            case pygame.K_SPACE:
                self.paused, self.playhead = not self.paused, self.slot
            case pygame.K_RIGHT:  # past its newest slot, an episode takes a step
                farthest = self._last + 1 if self._live else self._last
                self.paused, self.playhead = True, min(self.slot + stride, farthest)
            case pygame.K_LEFT:
                self.paused, self.playhead = True, max(self.slot - stride, 0)
            case pygame.K_HOME:
                self.playhead = 0
            case pygame.K_END:
                self.paused, self.playhead = True, self._last
            case pygame.K_UP:
                self.speed = min(self.speed * 2, 16)
            case pygame.K_DOWN:
                self.speed = max(self.speed / 2, 1 / 16)
            case pygame.K_h:
                self.coverage = not self.coverage
            case pygame.K_f:
                self._full_screen = not self._full_screen
                if self._full_screen:
                    self._window.set_fullscreen(desktop=True)
                else:
                    self._window.set_windowed()
            case pygame.K_q | pygame.K_ESCAPE:
                self.close()

    def _show(self) -> None:
        size = self._window.size
        state = self._renderer, self.slot, self.paused, self.speed, self.coverage, size
        if state == self._shown:
            return
        self._shown, scale = state, self._scale_in(size)
        screen = self._window.get_surface()
        screen.fill(PAPER)
        corner = self._corner()
        frame = self._renderer.draw(self.slot, scale, self.coverage)
        screen.blit(as_surface(frame), (corner.real, corner.imag))
        status = f"{'paused, ' if self.paused else ''}{self.speed:g}x"
        self._draw_controls(Canvas(screen, scale), corner / scale, status)
        self._window.title = f"uav-env: slot {self.slot}, {status}"
        self._window.flip()

    def _draw_controls(self, canvas: Canvas, corner: complex, status: str) -> None:
        left, top, width, height = self._slider
        slider = Box(left + corner.real, top + corner.imag, width, height)
        canvas.fill(GROUND, Box(slider.left - 16, slider.top - 10, width + 32, BAR_HEIGHT))
        canvas.fill(GRID, slider)
        played = slider._replace(width=width * self.slot / max(self._renderer.n_slots - 1, 1))
        canvas.fill(INK, played)
        canvas.stamp(knob(INK, False, 1.3 * canvas.scale), played.centre + played.width / 2)
        canvas.text(KEYS, complex(slider.left, slider.top + 21))
        canvas.text(status, complex(slider.right, slider.top + 21), INK, align=1, bold=True)

    def _scale_in(self, size: tuple[int, int]) -> float:
        """Frames are drawn afresh at the window's size, and so stay sharp."""
        return max(min(size[0] / self._box.width, size[1] / self._box.height), 0.2)

    def _corner(self) -> complex:
        size = self._window.size
        return complex(*size) / 2 - self._box.centre * self._scale_in(size)

    def _to_layout(self, pixel: tuple[int, int]) -> complex:
        return (complex(*pixel) - self._corner()) / self._scale_in(self._window.size)
