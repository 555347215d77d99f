"""What pygame-ce has and upstream pygame lacks. They share a name, so either may be installed."""

from typing import Any

import pygame

IS_CE = bool(getattr(pygame, "IS_CE", False))

# Upstream's smooth lines have no width, and speckle a frame of three bytes a pixel.
draw_line: Any = pygame.draw.aaline if IS_CE else pygame.draw.line
draw_lines: Any = pygame.draw.aalines if IS_CE else pygame.draw.lines


def open_window(title: str, size: tuple[int, int]) -> Any:
    """A resizable `pygame.Window`, or upstream's stand-in for one."""
    return pygame.Window(title, size, resizable=True) if IS_CE else _UpstreamWindow(title, size)


class _UpstreamWindow:
    """Upstream's one display, with the methods of `pygame.Window` that the viewer uses."""

    def __init__(self, title: str, size: tuple[int, int]) -> None:
        self.title, self._windowed = title, size
        self.set_windowed()

    @property
    def size(self) -> tuple[int, int]:
        return self.get_surface().get_size()

    def get_surface(self) -> pygame.Surface:
        return pygame.display.get_surface() or pygame.display.set_mode(self._windowed)

    def flip(self) -> None:
        pygame.display.set_caption(self.title)
        pygame.display.flip()

    def set_windowed(self) -> None:
        pygame.display.set_mode(self._windowed, pygame.RESIZABLE)

    def set_fullscreen(self, desktop: bool) -> None:
        self._windowed = self.size
        size = pygame.display.get_desktop_sizes()[0] if desktop else self.size
        pygame.display.set_mode(size, pygame.FULLSCREEN)

    def destroy(self) -> None:
        pygame.display.quit()
        pygame.display.init()  # as it is after pygame-ce's, with only the window gone
