"""Setting names beside their marks, so that none covers a mark or another name."""

from functools import lru_cache

import pygame

from uav_env.viewer.canvas import FAINT, Box, Canvas, Colour, lettering

# From a mark to the nearest point of its label: beside it first, then at the end of a line.
_DIRECTIONS = (1 - 1j, -1 - 1j, 1 + 1j, -1 + 1j, 1, -1, -1j, 1j)
_FURTHER = (0, 7, 16, 28, 44)


class Labels:
    """The room that is left on a map. The report's replay does the same, in `panel.js`."""

    def __init__(self, canvas: Canvas, box: Box) -> None:
        self._canvas, self._map = canvas, canvas.rect(box)
        self._taken: list[pygame.Rect] = []

    def avoid(self, box: Box) -> None:
        self._taken.append(self._canvas.rect(box))

    def avoid_marks(self, points: list[complex], radius: float) -> None:
        scale = self._canvas.scale
        side, corner = round(2 * radius * scale), complex(radius, radius)
        corners = [(point - corner) * scale for point in points]
        self._taken += [pygame.Rect(round(at.real), round(at.imag), side, side) for at in corners]

    def put(self, words: pygame.Surface, mark: complex, radius: float) -> None:
        """At the nearest free place. With none near, it is left out."""
        canvas, (width, height) = self._canvas, words.get_size()
        for further in _FURTHER:
            for towards in _DIRECTIONS:
                near = mark + towards * (radius + 1 + further)
                left = round(near.real * canvas.scale + (towards.real - 1) * width / 2)
                top = round(near.imag * canvas.scale + (towards.imag - 1) * height / 2)
                place = pygame.Rect(left, top, width, height)
                if self._map.contains(place) and place.collidelist(self._taken) < 0:
                    if further > _FURTHER[1]:
                        canvas.line(FAINT, mark + towards / abs(towards) * radius, near)
                    canvas.surface.blit(words, place)
                    self._taken.append(place.inflate(4, 2))
                    return


@lru_cache(2048)
def tight_lettering(words: str, colour: Colour, size_px: float, bold: bool) -> pygame.Surface:
    """Without the blank above and below the letters, so that a label keeps close."""
    loose = lettering(words, colour, size_px, bold)
    return loose.subsurface(loose.get_bounding_rect())


@lru_cache(2048)
def fitted(words: str, width: float, size: float, bold: bool = False) -> str:
    """One line that fits. The middle goes, as paths, names and versions differ at their ends."""
    words = fitting = "".join(letter if letter.isprintable() else " " for letter in words)
    keep = min(len(words) // 2, 60)

    def is_too_long() -> bool:
        return len(fitting) > 121 or lettering(fitting, FAINT, size, bold).get_width() > width

    while keep and is_too_long():
        fitting, keep = f"{words[:keep]}…{words[-keep:]}", keep - 1
    return fitting
